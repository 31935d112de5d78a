"""Request logs: tables of requests, lists of ids, and servers' access logs."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import chain
from pathlib import Path
from typing import Any, Self, get_args

import numpy as np

from emu.errors import InputError, suggest
from emu.readers.catalogs import gives_durations
from emu.readers.formats.server_logs import ADDRESS
from emu.readers.logfiles.notes import notes_of
from emu.readers.logfiles.row_kinds import RowKind
from emu.readers.logfiles.scan import Options, Scan
from emu.readers.logfiles.time_order import Records
from emu.readers.records import LogRow
from emu.scenario.fields import shown
from emu.scenario.schema import Scenario
from emu.units import GB

_EXACT_RATES = 1000  # measured rates are all different; beyond so many, they are counted to three digits


class Log:
    """A request log that has been checked from end to end. Iterating gives its requests in time order.

    `path` is a file, or the files of a rotated log in any order. The other arguments are keys of `[workload]`.
    Without `rows`, a row is a viewing, unless `guess` lets emu decide; `row_kind` has the outcome.

    `rows` is the number of requests. `titles`, `nodes` and `rates` count them; titles are in order of first appearance.
    `sizes_gb` and `durations_s` have the titles for which the log shows those. Times are 0 unless it `has_times`.
    """

    def __init__(
        self,
        path: Path | Sequence[Path],
        *,
        columns: Mapping[str, str | int] = {},
        sheet: str | None = None,
        encoding: str | None = None,
        rows: RowKind | None = None,
        pattern: str | None = None,
        segment_s: float | None = None,
        guess: bool = False,
    ) -> None:
        if rows not in (None, *get_args(RowKind)):
            raise InputError(f"workload.rows = {shown(rows)}: {suggest(rows, get_args(RowKind))}")
        options = Options(tuple(columns.items()), sheet, encoding, rows, pattern, segment_s, guess)
        self._scan, counts = _scanned(_versions(path), options)
        scan, self._title_names, self._node_names = self._scan, counts.title_names, counts.node_names
        self.name, self.rows, self.row_kind = scan.name, scan.requests.count, scan.rows
        self.titles: dict[str, int] = counts.titles
        self.nodes: dict[str, int] = counts.nodes
        self.rates: dict[float, int] = counts.rates
        self.sizes_gb, self.durations_s, self.longest_s = counts.sizes_gb, counts.durations_s, counts.longest_s or None
        self.all_have_durations = counts.all_have_durations
        self.has_times = scan.clocks[0].is_timed
        self._start_s = scan.earliest_s if scan.clocks[0].written_as else None
        self.first_s, self.last_s = self._in_run(counts.ends_s)
        self.unused_columns = list(scan.files[0].table.unused().values())
        self.notes = list(dict.fromkeys(notes_of(scan, options)))
        if self.nodes and (nodeless := self.rows - counts.nodes.total()):
            self.notes.append(f"{self.name} names no node in {nodeless:,} of its rows; those are spread by demand.")

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """The log that a scenario's `log` workload names. What a row is is guessed only if it gives no durations."""
        keys = dict(scenario.workload)
        if not keys.get("file"):
            raise InputError('workload.file is missing; the `log` workload needs one, as in file = "log.csv"')
        catalog = scenario.catalog
        own_durations = not catalog.duration_from_size or scenario.video.file or gives_durations(catalog)
        options = {key: keys[key] for key in Options.__annotations__ if keys.get(key) is not None}
        return cls(keys["file"], **options, guess=not own_durations or bool(options.keys() & {"pattern", "segment_s"}))

    def __iter__(self) -> Iterator[LogRow]:
        as_row = partial(tuple.__new__, LogRow)  # several times quicker than calling LogRow
        return chain.from_iterable(
            map(as_row, zip(*self._columns(block), strict=True)) for block in self._scan.requests
        )

    def with_bytes(self) -> Iterator[tuple[Any, ...]]:
        """Each request's fields, and then the bytes that it has to deliver, or 0 if its duration counts instead."""
        blocks = (
            zip(*self._columns(block), block["size_bytes"].tolist(), strict=True) for block in self._scan.requests
        )
        return chain.from_iterable(blocks)

    def row_of_node(self, name: str) -> int:
        """The row of the file on which a node of `nodes` first stands."""
        return self._find("node", name)[1]

    def row_of_title(self, name: str) -> int:
        """The row of the file on which a title of `titles` first stands."""
        return self._find("title", name)[1]

    def place_of_node(self, name: str) -> str:
        """The file and the row of a node's first request, for a message."""
        return "{}, row {}".format(*self._find("node", name))

    def _find(self, column: str, name: str) -> tuple[str, int]:
        for file in self._scan.files:
            for batch, titles, _ in self._scan.titled(file):
                if name in (names := titles if column == "title" else file.table.names(batch, column)):
                    return file.table.label, batch.rows[names.index(name)]
        raise KeyError(name)

    def _columns(self, block: Records) -> tuple[Any, ...]:
        return (
            self._in_run(block["time_s"]),
            map(self._node_names.__getitem__, block["node"].tolist()),
            map(self._title_names.__getitem__, block["title"].tolist()),
            [mbps or None for mbps in block["mbps"].tolist()],
            [duration_s or None for duration_s in block["duration_s"].tolist()],
        )

    def _in_run(self, times_s: Records) -> list[float]:
        """Rounding to microseconds takes off what a float loses at the size of an epoch time."""
        shifted: list[float] = (times_s if self._start_s is None else (times_s - self._start_s).round(6)).tolist()
        return shifted


class _Counts:
    """The requests of a scan, counted by name."""

    def __init__(self, scan: Scan) -> None:
        self.title_names = ["", *scan.title_numbers]
        self.node_names = [name or None for name in scan.node_numbers]
        self.titles, self.nodes, self.rates = Counter[str](), Counter[str](), Counter[float]()
        self.longest_s, self.ends_s = 0.0, np.full(2, scan.earliest_s)
        self.all_have_durations = True
        for block in scan.requests:
            self.all_have_durations &= bool((block["duration_s"] + block["size_bytes"]).all())
            self.titles.update(map(self.title_names.__getitem__, block["title"].tolist()))
            self.nodes.update(filter(None, map(self.node_names.__getitem__, block["node"].tolist())))
            rates = filter(None, block["mbps"].tolist())
            self.rates.update(rates if len(self.rates) < _EXACT_RATES else (float(f"{rate:.3g}") for rate in rates))
            self.longest_s, self.ends_s[1] = max(self.longest_s, float(block["duration_s"].max())), block["time_s"][-1]
        self.sizes_gb = scan.sizes_gb
        self.durations_s: dict[str, float] = {}
        if viewings := scan.viewings:
            self.sizes_gb = {self.title_names[at]: size / GB for at, size in viewings.sizes_bytes.items() if size}
            self.durations_s = {self.title_names[at]: length for at, length in viewings.durations_s.items() if length}


def _versions(given: Path | Sequence[Path]) -> tuple[tuple[Path, object], ...]:
    """Each file once, with what changes when the file does."""
    versions: dict[Path, object] = {}
    for path in map(Path, [given] if isinstance(given, str | os.PathLike) else given):
        if not path.is_file():  # a pipe will not do either, as a log is read more than once
            raise InputError(f"there is no file {path.absolute()}")
        status = path.stat()
        versions[path.resolve()] = (status.st_ino, status.st_mtime_ns, status.st_size)
    if not versions:
        raise InputError("a log needs one file or more")
    return tuple(versions.items())


@lru_cache(maxsize=2)
def _scanned(versions: tuple[tuple[Path, object], ...], options: Options) -> tuple[Scan, _Counts]:
    """The runs of a sweep share one scan, for as long as the files do not change."""
    try:
        scan = Scan([path for path, _ in versions], options)
    except InputError as error:  # it may quote a row, and a sweep saves its errors
        raise InputError(ADDRESS.sub("address", str(error))) from None
    return scan, _Counts(scan)
