"""What `emu grade` and `emu mark` share: the download that they read, and the gradebook that they write."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from emu.errors import InputError

if TYPE_CHECKING:
    from emu.teaching.marking.gradebook import Grade
    from emu.teaching.marking.submissions import Submission

ClassFolder = Annotated[
    Path,
    Argument(metavar="FOLDER", help="The students' files: a folder or a zip, from Moodle, Canvas or GitHub Classroom."),
]
GradesFile = Annotated[
    Path, Option("--out", metavar="FILE", help="The CSV file of the marks. The feedback goes into a folder beside it.")
]


@contextmanager
def marking(
    folder: Path, suffixes: Collection[str], wanted: str, out: Path, *, force: bool
) -> Iterator[tuple[list["Submission"], list["Grade"]]]:
    """The students' submissions, and a list for their grades, which is saved when the block ends."""
    from emu.teaching.marking.gradebook import writing
    from emu.teaching.marking.submissions import opened
    from emu.views.terminal.console import tell

    with writing(out, force=force) as book, opened(folder, suffixes, book.outputs()) as download:
        if not download.submissions:
            raise InputError(f"{folder}: should be a folder or a zip with the students' {wanted}")
        if download.others:
            tell("note", f"not counted as students: {', '.join(download.others)}")
        yield download.submissions, book.grades
    tell("saved", f"{out}, and feedback for each student in {book.feedback}")
