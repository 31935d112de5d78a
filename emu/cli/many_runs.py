"""The arguments of the commands that make many runs."""

from typing import Annotated

from typer import Option

Seeds = Annotated[
    str, Option(metavar="N", help="How many seeds, from the scenario's own; or which: 7,8,20 or 101..105.")
]
Jobs = Annotated[int | None, Option(metavar="N", min=1, help="How many runs at a time. Default: one a core.")]
TimeLimit = Annotated[float, Option("--time-limit", metavar="SECONDS", help="The longest that one run may take.")]
