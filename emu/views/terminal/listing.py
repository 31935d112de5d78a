"""The policies and scenarios that there are to choose from."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from emu.policy.registry import Entry
from emu.scenario.fields import shown
from emu.views.terminal.console import plain


def policies_view(family: str, entries: Iterable[Entry]) -> RenderableType:
    """Each policy's summary, options with their defaults, and where it came from."""
    table = _listing(family)
    for entry in sorted(entries, key=lambda entry: entry.policy.name):
        about = Text.assemble(plain(entry.summary), plain(f" ({entry.origin})", "dim"))
        options = (f"{name}={'unset' if value is None else shown(value)}" for name, value in entry.options.items())
        if entry.options:
            about += Text("\n") + plain("  ".join(options), "green")
        table.add_row(plain(entry.policy.name), about)
    return table


def scenarios_view(scenarios: Mapping[str, Path]) -> RenderableType:
    """A shipped scenario's first line is a comment that says what it is."""
    table = _listing("scenarios")
    for name, path in scenarios.items():
        table.add_row(name, path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# "))
    table.add_row("", plain(f"To copy and edit: {next(iter(scenarios.values())).parent}", "dim"))
    return table


def _listing(title: str) -> Table:
    table = Table(box=None, header_style="bold underline", pad_edge=False)
    table.add_column(title, style="bold cyan", min_width=19, no_wrap=True)
    table.add_column(overflow="fold")
    return table
