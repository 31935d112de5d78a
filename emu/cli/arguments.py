"""The arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from emu.scenario.schema import Scenario

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A scenario file, or a shipped name such as paper-1 or tiny.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key, as in --set catalog.zipf_alpha=1.1. Repeatable."),
]
Plugins = Annotated[list[Path] | None, Option("--plugin", metavar="FILE", help="A file of policies. Repeatable.")]
AsJson = Annotated[bool, Option("--json", metavar="", help="Print one JSON object and nothing else.")]
Force = Annotated[bool, Option("--force", metavar="", help="Replace what an earlier run left in --out.")]


def loaded(name: str, settings: list[str] | None, plugins: list[Path] | None) -> "Scenario":
    """The scenario that these three arguments describe."""
    from emu.scenario.overrides import parse_overrides
    from emu.setup.loading import load

    return load(name, parse_overrides(settings or ()), plugins=plugins or ())
