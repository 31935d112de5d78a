"""The labs that come with emu, and copying one into a student's folder."""

import os
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from emu.errors import InputError

SHEET = "lab.md"
SUFFIXES = (".md", ".toml", ".csv", ".py")  # pip leaves bytecode beside them


@dataclass(frozen=True)
class Lab:
    """A folder such as `1-one-video`. The folder of the same name under `answers` is for teachers."""

    source: Path

    @property
    def number(self) -> int:
        return int(self.source.name.partition("-")[0])

    @property
    def title(self) -> str:
        """The sheet's heading, after its `Lab N:`."""
        return (self.source / SHEET).read_text(encoding="utf-8").partition("\n")[0].partition(": ")[2]

    def copy(self, folder: Path, *, answers: bool = False) -> list[Path]:
        """Write the lab's files into `folder`, or none of them if one is there already. Returns their names."""
        sources = [self.source, self.source.parent / "answers" / self.source.name] if answers else [self.source]
        files = {
            path.relative_to(source): path
            for source in sources
            for path in sorted(source.rglob("*"))
            if path.suffix in SUFFIXES
        }
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; name a folder for the lab")
        if taken := [str(name) for name in files if os.path.lexists(folder / name)]:
            raise InputError(f"{folder} already has {', '.join(taken)}; nothing was copied. Name another folder")
        for name, path in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("xb") as copy:  # the bytes alone, since an install may be read-only
                copy.write(path.read_bytes())
        return list(files)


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
