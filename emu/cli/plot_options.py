"""The options that choose what `compare` and `sweep` show, and how they plot it."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Option

from emu.errors import InputError, suggest

Plot = Annotated[
    Path | None,
    Option(metavar="FILE", help="Save a plot: .png for the screen, or .pdf or .svg for one column of a paper."),
]
FigureNames = Annotated[
    list[str] | None,
    Option("--figures", metavar="A,B", help="The figures to show and to plot, such as total_ro,offload."),
]
Width = Annotated[
    float | None,
    Option("--width", metavar="MM", min=50, max=1000, help="The plot's width. Default: 88, or 200 for .png."),
]
Title = Annotated[str | None, Option("--title", metavar="TEXT", help="A title for the plot.")]


@contextmanager
def figure_names(figures: list[str] | None, known: Collection[str]) -> Iterator[list[str]]:
    """The names in `--figures`. An unknown one is an error only after the block, which shows what the runs gave."""
    names = [name.strip() for text in figures or () for name in text.split(",") if name.strip()]
    yield [name for name in names if name in known]
    for name in names:
        if name not in known:
            raise InputError(f"--figures {name}: the runs have no such figure; {suggest(name, known)}")


def check_plot(plot: Path | None, out: Path | None, *, force: bool) -> None:
    """Find out before the runs whether the plot could be saved. It may go into `out`, which the runs will make."""
    if plot is not None:
        from emu.results.writing import refuse_to_replace
        from emu.views.plots.style import check_picture

        goes_into_out = out is not None and plot.resolve().parent == out.resolve()
        check_picture(Path(plot.name) if goes_into_out else plot)
        refuse_to_replace(plot, "--plot", force=force)
