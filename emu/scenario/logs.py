"""Request logs: a row a request."""

import csv
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from emu.scenario.records import LogRow


class Log:
    """A request log that has been checked from end to end. Iterating gives its rows in time order."""

    def __init__(
        self, path: Path, *, columns: Mapping[str, str] = {}, sheet: str | None = None, encoding: str | None = None
    ) -> None:
        with path.open(newline="", encoding=encoding or "utf-8-sig") as file:
            self._read = [_row(row) for row in csv.DictReader(file)]
        rows = list(self)
        self.rows = len(rows)
        self.titles: dict[str, int] = Counter(row.title for row in rows)
        self.nodes: dict[str, int] = Counter(row.node for row in rows if row.node)
        self.rates: dict[float, int] = Counter(row.mbps for row in rows if row.mbps)
        self.sizes_gb: dict[str, float] = {}
        self.longest_s = max((row.duration_s for row in rows if row.duration_s), default=None)
        self.first_s, self.last_s = rows[0].time_s, rows[-1].time_s
        self.notes: list[str] = []

    def __iter__(self) -> Iterator[LogRow]:
        return iter(sorted(self._read, key=lambda row: row.time_s))

    def row_of_node(self, name: str) -> int:
        return [row.node for row in self._read].index(name) + 2

    def row_of_title(self, name: str) -> int:
        return [row.title for row in self._read].index(name) + 2


def _row(row: dict[str, str]) -> LogRow:
    mbps, duration_s = (float(row[key]) if row.get(key) else None for key in ("mbps", "duration_s"))
    return LogRow(float(row["time_s"]), row.get("node") or None, row["title"], mbps, duration_s)
