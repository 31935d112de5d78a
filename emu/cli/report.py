"""`emu report`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    result: Annotated[Path, Argument(metavar="RESULT", help="A folder that --out of run, compare or sweep wrote.")],
    out: Annotated[Path, Option(metavar="FILE", help="The page to write.")] = Path("report.html"),
    force: Annotated[bool, Option("--force", metavar="", help="Replace the file if it exists.")] = False,
) -> None:
    """Make one HTML page of a result, with a map and plots. It needs no network and no server."""
    from emu.errors import InputError
    from emu.results.writing import refuse_to_replace
    from emu.views.report.pages import report
    from emu.views.terminal.console import tell

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: the name of a page should end in .html")
    refuse_to_replace(out, "--out", force=force)
    report(result).save(out, force=force)
    tell("saved", f"{out}; open it in a web browser")
