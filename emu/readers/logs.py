"""Request logs: a row a request."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain
from pathlib import Path
from sys import intern
from typing import NamedTuple

import numpy as np

from emu import limits
from emu.errors import InputError
from emu.readers.catalogs import DURATION, SIZE, TITLE
from emu.readers.formats.columns import Column, Wanted
from emu.readers.formats.numerals import BITS_PER_S, SECONDS
from emu.readers.formats.tables import Batch, DataTable
from emu.readers.records import LogRow
from emu.readers.times import TimeColumn

COLUMNS = (
    Column("time_s", "time timestamp ts datetime date_time time_stamp arrival start date t", True, "s", SECONDS),
    Column("node", "node_id node_name access_node site pop"),
    TITLE,
    Column(
        "mbps",
        "requested bitrate bit_rate rate",
        unit="mbps",
        units=BITS_PER_S,
        likely_units=((1e5, "bps"), (200, "kbps"), (0, "mbps")),
    ),
    DURATION,
    replace(SIZE, likely_units=((200, "bytes"), (0, "gb"))),
    Column("date", "day"),
)
LIBCACHESIM = ("time_s", "title", "size_bytes")
_EXACT_RATES = 1000  # measured rates are all different; beyond so many, they are counted to three digits


class Log:
    """A request log that has been checked from end to end. Iterating gives its rows in time order, as often as asked.

    `titles`, `nodes` and `rates` count requests; titles are in order of first appearance. `sizes_gb` has the titles
    for which the log gives a size. Only a log that is out of order is ever held in memory.
    """

    def __init__(
        self, path: Path, *, columns: Mapping[str, str] = {}, sheet: str | None = None, encoding: str | None = None
    ) -> None:
        if not Path(path).is_file():  # a pipe will not do either, as a log is read more than once
            raise InputError(f"there is no file {Path(path).absolute()}")
        status = Path(path).stat()
        version = (status.st_ino, status.st_mtime_ns, status.st_size)
        self._scan = scan = _scanned(Path(path).resolve(), version, tuple(columns.items()), sheet, encoding)
        self.name = Path(path).name
        self.rows = scan.rows
        self.titles: dict[str, int] = scan.titles
        self.nodes: dict[str, int] = scan.nodes
        self.rates: dict[float, int] = scan.rates
        self.sizes_gb = scan.sizes_gb
        self.longest_s = scan.longest_s or None
        self.first_s, self.last_s = scan.shifted([scan.earliest, scan.latest])
        self.notes = scan.notes()

    def __iter__(self) -> Iterator[LogRow]:
        return iter(self._scan)

    def row_of_node(self, name: str) -> int:
        """The row of the file on which a node of `nodes` first stands."""
        return self._scan.row_of("node", name)

    def row_of_title(self, name: str) -> int:
        """The row of the file on which a title of `titles` first stands."""
        return self._scan.row_of("title", name)


class _Requests(NamedTuple):
    """Some requests, column by column in the order of a LogRow."""

    times: list[float]
    nodes: list[str | None]
    titles: list[str]
    rates: list[float | None]
    durations: list[float | None]


class _Scan:
    """What one pass over a log finds out, and with that the means to read it again."""

    def __init__(self, table: DataTable) -> None:
        first = next(table.batches(), None)
        if first is None:
            raise InputError(f"{table.label}: has a header but no requests")
        self.table, self.clock = table, TimeColumn(table, first)
        self.rows = self.late_row = 0
        self.titles: Counter[str] = Counter()
        self.nodes: Counter[str] = Counter()
        self.rates: Counter[float] = Counter()
        self.sizes_gb: dict[str, float] = {}
        self.resized: set[str] = set()
        self.longest_s, self.earliest, self.latest = 0.0, np.inf, -np.inf
        for batch in table.batches():
            self._count(batch, self._requests(batch))
        if self.latest - self.earliest > limits.SECONDS:
            raise InputError(f"{table.label}: its times span more than the limit of {limits.SECONDS:,.0f} s")
        if self.late_row:
            self.titles = Counter(row.title for row in self)

    def __iter__(self) -> Iterator[LogRow]:
        parts = self._sorted() if self.late_row else map(self._requests, self.table.batches())
        as_row = partial(tuple.__new__, LogRow)  # several times quicker than calling LogRow
        return chain.from_iterable(map(as_row, zip(self.shifted(part.times), *part[1:], strict=True)) for part in parts)

    def shifted(self, times: list[float]) -> list[float]:
        """Times in the run. Rounding to microseconds takes off what a float loses at the size of an epoch time."""
        if self.clock.written_as is None:
            return times
        shifted: list[float] = (np.array(times) - self.earliest).round(6).tolist()
        return shifted

    def row_of(self, column: str, name: str) -> int:
        for batch in self.table.batches():
            if name in (names := self.table.names(batch, column)):
                return batch.rows[names.index(name)]
        raise KeyError(name)

    def notes(self) -> list[str]:
        label, notes = self.table.label, self.table.notes
        if self.clock.written_as:
            notes.append(f"{label}: times are {self.clock.written_as}; the run starts at the first request.")
        if self.late_row:
            notes.append(f"{label} is out of time order, first at row {self.late_row:,}; it was sorted in memory.")
        if self.nodes and (nodeless := self.rows - self.nodes.total()):
            notes.append(f"{label} names no node in {nodeless:,} of its rows; those are spread by demand.")
        if self.resized:
            notes.append(f"{label} gives several sizes for {len(self.resized):,} of its titles; the largest counts.")
        return notes

    def _requests(self, batch: Batch) -> _Requests:
        table = self.table
        return _Requests(
            self.clock.seconds(batch),
            [node or None for node in table.names(batch, "node")],
            table.names(batch, "title"),
            table.numbers(batch, "mbps", 1e-6, 1e6),
            table.numbers(batch, "duration_s", 1e-6, limits.SECONDS),
        )

    def _count(self, batch: Batch, requests: _Requests) -> None:
        times = requests.times
        if not self.late_row and (steps_back := np.flatnonzero(np.diff([self.latest, *times]) < 0)).size:
            self.late_row = batch.rows[steps_back[0]]
        self.earliest, self.latest = min(self.earliest, *times), max(self.latest, *times)
        self.rows += len(times)
        self.titles.update(requests.titles)
        self.nodes.update(filter(None, requests.nodes))
        rates = filter(None, requests.rates)
        self.rates.update(rates if len(self.rates) < _EXACT_RATES else (float(f"{rate:.3g}") for rate in rates))
        self.longest_s = max([self.longest_s, *filter(None, requests.durations)])
        if "size_gb" in self.table:
            self._note_sizes(requests.titles, self.table.numbers(batch, "size_gb", 0, limits.TITLE_GB))
        for what, found, limit in (("titles", self.titles, limits.TITLES), ("nodes", self.nodes, limits.NODES)):
            if len(found) > limit:
                raise InputError(f"{self.table.place(batch.rows[-1])}: has more than the limit of {limit:,} {what}")

    def _note_sizes(self, titles: list[str], sizes_gb: list[float | None]) -> None:
        for title, size_gb in zip(titles, sizes_gb, strict=True):
            if size_gb and (known := self.sizes_gb.setdefault(title, size_gb)) != size_gb:  # traces write 0 for unknown
                self.sizes_gb[title] = max(known, size_gb)
                self.resized.add(title)

    def _sorted(self) -> Iterator[_Requests]:
        """Sorting holds columns, not rows, and one copy of each name: about 60 bytes a request."""
        names, numbers = np.empty((2, self.rows), object), np.empty((3, self.rows))
        done = 0
        for part in map(self._requests, self.table.batches()):
            span = slice(done, done := done + len(part.times))
            names[:, span] = [[node and intern(node) for node in part.nodes], list(map(intern, part.titles))]
            numbers[:, span] = [part.times, [x or 0 for x in part.rates], [x or 0 for x in part.durations]]
        for order in np.array_split(np.argsort(numbers[0], kind="stable"), self.rows // 1000 + 1):
            (nodes, titles), (times, rates, durations) = names[:, order].tolist(), numbers[:, order].tolist()
            yield _Requests(times, nodes, titles, [x or None for x in rates], [x or None for x in durations])


@lru_cache(maxsize=2)
def _scanned(
    path: Path, version: object, columns: tuple[tuple[str, str], ...], sheet: str | None, encoding: str | None
) -> _Scan:
    """The runs of a sweep share one scan, for as long as the file stays at the same `version`."""
    return _Scan(DataTable.open(path, Wanted(COLUMNS, dict(columns), "workload.columns", LIBCACHESIM), sheet, encoding))
