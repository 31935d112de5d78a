"""The options that choose what `compare` and `sweep` show, and how they plot it."""

from pathlib import Path
from typing import Annotated

from typer import Option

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


def figure_names(figures: list[str] | None) -> list[str]:
    """The names in `--figures`, which may be given more than once."""
    return [name.strip() for text in figures or () for name in text.split(",") if name.strip()]


def check_plot(plot: Path | None, *, force: bool) -> None:
    """Find out before the runs whether the plot could be saved."""
    if plot is not None:
        from emu.results.writing import refuse_to_replace
        from emu.views.plots.style import check_picture

        check_picture(plot)
        refuse_to_replace(plot, "--plot", force=force)
