"""`emu lab`"""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    number: Annotated[int | None, Argument(metavar="N", help="The lab to copy. Left out: list them.")] = None,
    folder: Annotated[
        Path | None, Argument(metavar="FOLDER", help="Where to. Default: a folder named after the lab.")
    ] = None,
    answers: Annotated[
        bool, Option("--answers", metavar="", help="For teachers: copy the worked answers too.")
    ] = False,
) -> None:
    """Copy a lab of the course into a folder. It never overwrites."""
    from emu.teaching.course import SHEET, find_lab, labs

    if number is None:
        for lab in labs():
            print(f"{lab.number}  {lab.title}")
        print("\nStart with: emu lab 1")
        return
    lab = find_lab(number)
    folder = folder or Path(lab.source.name)
    written = lab.copy(folder, answers=answers)
    print(f"Lab {lab.number}: {lab.title}")
    print(f"Copied {', '.join(map(str, written))}.")
    print(f"Next: cd {shlex.quote(str(folder))} and read {SHEET}")
