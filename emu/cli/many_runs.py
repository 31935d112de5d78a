"""The arguments of the commands that make many runs."""

from typing import Annotated

from typer import Option

Seeds = Annotated[
    str,
    Option(
        metavar="N", help="How many seeds, or which ones: 7,8,20 or 101..105. Each seed gives other random requests."
    ),
]
Jobs = Annotated[
    int | None, Option(metavar="N", min=1, help="How many runs at the same time. Default: one for each CPU core.")
]
TimeLimit = Annotated[float, Option("--time-limit", metavar="SECONDS", help="Stop a run that takes longer than this.")]
