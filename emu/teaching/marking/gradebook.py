"""The marks of a class: a CSV file with one row for each student, and a feedback file for each."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from emu.results.metrics import Row
from emu.results.writing import refuse_to_replace, whole_folder, write_csv
from emu.teaching.marking.submissions import Submission

NAMES_SHOWN = 5


@dataclass
class Grade:
    """One student's result. `flags` are for the teacher alone, and `feedback` has the lines for the student."""

    submission: Submission
    mark: float = 0
    remark: str = ""
    flags: list[str] = field(default_factory=list)
    feedback: list[str] = field(default_factory=list)
    details: Row = field(default_factory=dict)  # further columns

    def row(self) -> Row:
        who = self.submission
        flags = [*self.flags, *(["handed in late"] if who.late else []), *(who.problems[:3] if self.mark else [])]
        row = {"student": who.student, "student_id": who.student_id, "mark": self.mark, "file": who.file}
        return row | {"remark": self.remark, "flags": "; ".join(flags)} | self.details


def flag_groups(groups: Sequence[Sequence[Grade]], what: str) -> None:
    """Flag each student of a group with the names of the others: "`what` as Ada, Bob"."""
    for group in groups:
        for grade in group:
            if others := [other.submission.label for other in group if other is not grade]:
                more = f" and {len(others) - NAMES_SHOWN} more" if len(others) > NAMES_SHOWN else ""
                grade.flags.append(f"{what} as {', '.join(others[:NAMES_SHOWN])}{more}")


@dataclass(frozen=True)
class Gradebook:
    """Where the marks go. Add them to `grades` inside the block of `writing`."""

    file: Path
    feedback: Path
    grades: list[Grade] = field(default_factory=list)

    def outputs(self) -> list[Path]:
        """What this marking and earlier ones wrote, which must not be taken for students."""
        return [self.file, *(p for p in self.file.parent.iterdir() if p.name.startswith(f"{self.file.stem}-feedback"))]


@contextmanager
def writing(file: Path, *, force: bool) -> Iterator[Gradebook]:
    """Find out at once whether the files can be written, and write them when the block has ended well.

    Without `force`, feedback from an earlier marking stays, and the new folder gets a number.
    """
    refuse_to_replace(file, "--out", force=force)
    folders = (file.with_name(f"{file.stem}-feedback" + (f"-{number}" if number > 1 else "")) for number in count(1))
    book = Gradebook(file, next(folder for folder in folders if force or not folder.exists()))
    with whole_folder(file.parent, [file.name], force=force) as draft:
        yield book
        names = _file_names(book.grades)
        rows = [grade.row() | {"feedback": name} for grade, name in zip(book.grades, names, strict=True)]
        write_csv(draft / file.name, rows)
        with whole_folder(book.feedback, names, force=force) as feedback:
            for grade, name in zip(book.grades, names, strict=True):
                (feedback / name).write_text(_letter(grade), encoding="utf-8", errors="replace")


def _letter(grade: Grade) -> str:
    who = grade.submission
    lines = [f"Feedback for {who.student}", f"Mark: {grade.mark:g}", "", *grade.feedback]
    lines += [f"Note: {problem}" for problem in who.problems[:3] if problem not in grade.remark]
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", "\n".join(lines)) + "\n"


def _file_names(grades: Sequence[Grade]) -> list[str]:
    """Names that every system takes, and that differ even where upper and lower case are the same."""
    names: dict[str, str] = {}
    for grade in grades:
        who = grade.submission
        stem = re.sub(r"[^\w-]+", "_", f"{who.student[:50]} {who.student_id or ''}").strip("_-") or "student"
        choices = (f"{stem}-{number}.txt" if number > 1 else f"{stem}.txt" for number in count(1))
        name = next(name for name in choices if name.casefold() not in names)
        names[name.casefold()] = name
    return list(names.values())
