"""The labs that come with emu, and copying one into a student's folder."""

import os
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from emu.errors import InputError
from emu.teaching.forms import Form

SHEET, PRIMER = "lab.md", "primer.md"
SUFFIXES = (".md", ".toml", ".csv", ".py", ".png")  # pip leaves bytecode beside them


@dataclass(frozen=True)
class Lab:
    """A folder such as `1-one-video`. Its worked answers are under `answers`, and its form is under `forms`."""

    source: Path

    @property
    def number(self) -> int:
        return int(self.source.name.partition("-")[0])

    @property
    def title(self) -> str:
        """The sheet's heading, after its `Lab N:`."""
        return (self.source / SHEET).read_text(encoding="utf-8").partition("\n")[0].partition(": ")[2]

    @property
    def has_form(self) -> bool:
        return self._form_file.is_file()

    @property
    def _form_file(self) -> Path:
        return self.source.parent / "forms" / f"{self.source.name}.toml"

    def form(self) -> Form:
        if not self.has_form:
            raise InputError(f"lab {self.number} has no form: students hand in a policy, which `emu grade` marks")
        return Form.read(self.number, self.source, self._form_file)

    def copy(self, folder: Path, *, answers: bool = False, student_id: str | None = None) -> list[Path]:
        """Write the lab's files into `folder`, or none of them if one is there already. Returns their names.

        With a `student_id` the form is written too, and only the form if the folder has this lab already.
        """
        course = self.source.parent
        sources = [self.source, course / "primer", *([course / "answers" / self.source.name] if answers else [])]
        files = {
            path.relative_to(source): _content(path)
            for source in sources
            for path in sorted(source.rglob("*"))
            if path.suffix in SUFFIXES
        }
        if student_id is not None and self.has_form:
            if (folder / SHEET).is_file() and (folder / self.form().scenario.name).is_file():
                files = {name: content for name, content in files.items() if not os.path.lexists(folder / name)}
            files |= {Path(name): text.encode() for name, text in self.form().files(student_id).items()}
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; name a folder for the lab")
        if taken := [str(name) for name in files if os.path.lexists(folder / name)]:
            raise InputError(f"{folder} already has {', '.join(taken)}; nothing was copied. Name another folder")
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("xb") as copy:  # the bytes alone, since an install may be read-only
                copy.write(content)
        return list(files)


def _content(path: Path) -> bytes:
    """In a student's folder the primer lies beside the sheet, so the sheet's links to it change."""
    return path.read_bytes().replace(b"](../primer/", b"](") if path.name == SHEET else path.read_bytes()


def labs() -> list[Lab]:
    """The course, in order."""
    course = Path(import_module("emu_labs").__path__[0])
    return sorted((Lab(sheet.parent) for sheet in course.glob(f"*/{SHEET}")), key=lambda lab: lab.number)


def find_lab(number: int) -> Lab:
    """The lab of that number, or an InputError."""
    for lab in (course := labs()):
        if lab.number == number:
            return lab
    raise InputError(f"there is no lab {number}; choose from 1 to {len(course)}, which `emu lab` lists")
