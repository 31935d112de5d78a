"""How the figures of many runs are named and written, in tables and on axes."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from math import floor, log10

from rich import box
from rich.table import Table
from rich.text import Text

from emu.experiments.intervals import Estimate
from emu.results.metrics import OWN_FIGURES
from emu.views.terminal.console import RO_UNIT, plain


@dataclass(frozen=True)
class Measure:
    """A figure of the summary, as people read it."""

    key: str
    title: str
    unit: str = ""
    digits: int | None = None  # after the point; None lets the value decide

    @property
    def scale(self) -> int:
        return 100 if self.unit == "%" else 1

    @property
    def axis(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def heading(self) -> str:
        return self.title if self.unit in ("", RO_UNIT) else f"{self.title} {self.unit}"

    def text(self, found: Estimate | None, *, signed: bool = False, interval: bool = True) -> str:
        """`mean ± interval`. What is not quite 0 gets the digits to show it."""
        if found is None:
            return "–"
        mean, width = found.mean * self.scale, (found.ci95 or 0) * self.scale
        size = max(abs(mean), width)
        if size < 1e-9:
            return "0"
        first = -floor(log10(size))
        digits = max(0, first + 3) if self.digits is None else max(self.digits, first + (first > self.digits))
        shown = f"{mean:{'+' * signed},.{digits}f}"
        return f"{shown} ± {width:,.{digits}f}" if interval and width else shown


RO = Measure("ro_per_request", "RO", RO_UNIT, 3)
BLOCKING = Measure("blocking_probability", "blocking", "%", 2)
HITS = Measure("hit_ratio", "hit ratio", "%", 1)
RATE = Measure("mean_mbps", "rate", "Mbit/s", 2)
STORAGE = Measure("storage_used_gb", "storage", "GB", 0)
FILL = Measure("fill_gb", "fill", "GB", 0)
PLAYBACK = (
    Measure("qoe", "QoE", "", 2),
    Measure("startup_s", "start-up", "s", 2),
    Measure("stall_s", "stalled", "s", 2),
    Measure("switches", "switches", "", 1),
    Measure("jain_fairness", "fairness", "", 3),
)


def further_measures(keys: Collection[str]) -> list[Measure]:
    """Shared delivery's figures, where the runs have them, and the observers'."""
    observed = [key for key in keys if key not in OWN_FIGURES and not key.startswith("served_share.")]
    return [*(measure for measure in PLAYBACK if measure.key in keys), *(Measure(key, key) for key in observed)]


def tables_within(
    width: int, labels: Sequence[tuple[str, Sequence[str]]], columns: Sequence[tuple[str, Sequence[str]]]
) -> Iterator[Table]:
    """Columns, each a heading with its cells, in as many tables as `width` needs. Each starts with the `labels`."""

    def room(column: tuple[str, Sequence[str]]) -> int:
        return 2 + max(plain(text).cell_len for text in (column[0], *column[1]))

    left = min(sum(map(room, labels)), width // 2) - 2
    groups: list[list[tuple[str, Sequence[str]]]] = [[]]
    for column in columns:
        if len(groups[-1]) > 1 and left + sum(map(room, (*groups[-1], column))) > width:
            groups.append([])
        groups[-1].append(column)
    for group in groups:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for title, _ in labels:
            table.add_column(plain(title), overflow="fold")
        for title, _ in group:
            table.add_column(plain(title), justify="right", overflow="fold", no_wrap=len(title) < 25)
        for cells in zip(*(cells for _, cells in (*labels, *group)), strict=True):
            table.add_row(*map(plain, cells))
        yield table


def heading(name: str, details: str) -> Text:
    return Text.assemble(plain(name, "bold"), plain(f"  {details}", "dim"))
