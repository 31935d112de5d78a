"""One pass over the files of a log, which checks every row and leaves the requests in time order."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from pathlib import Path

import numpy as np

from emu import limits
from emu.errors import InputError
from emu.readers.draft import counted
from emu.readers.formats.grids import EmptyFile
from emu.readers.formats.tables import Batch
from emu.readers.logfiles.files import LogTable, MediaOf, left_out_text
from emu.readers.logfiles.renditions import Renditions
from emu.readers.logfiles.row_kinds import RowKind, guess_rows
from emu.readers.logfiles.time_order import Records, TimeOrder, records_of
from emu.readers.logfiles.times import TimeColumn
from emu.readers.logfiles.urls import Kind, Media, UrlPattern, path_of
from emu.readers.logfiles.viewings import PART, REQUEST, Viewings
from emu.units import GB


@dataclass(frozen=True)
class Options:
    """The keys of `[workload]` that say how to read a log. With `guess`, a missing `rows` is guessed."""

    columns: tuple[tuple[str, str | int], ...]
    sheet: str | None
    encoding: str | None
    rows: RowKind | None
    pattern: str | None
    segment_s: float | None
    guess: bool


class Scan:
    """`requests` has REQUEST records, whose titles and nodes are numbered by `title_numbers` and `node_numbers`."""

    def __init__(self, paths: Sequence[Path], options: Options) -> None:
        self.name = paths[0].name + (f" and {counted(len(paths) - 1, 'more file')}" if len(paths) > 1 else "")
        self.files = _opened(paths, options)
        self.pattern = UrlPattern(options.pattern) if options.pattern else None
        self._renditions = Renditions()
        self._media_of = self._reader_of_urls()
        self.likely_rows, self.reason = guess_rows(self.files, self._media_of)
        self.rows: RowKind = options.rows or (self.likely_rows if options.guess else "viewing")
        self.has_media = self._media_of is not None
        for file in self.files if self.rows == "viewing" and not self.pattern else ():
            file.play_every_row()

        self.title_numbers: dict[str, int] = defaultdict(count(1).__next__)
        self.node_numbers: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
        self.merged: dict[str, str] = {}  # the names that turned out to be renditions, each with its title
        self.sizes_gb: dict[str, float] = {}
        self.resized: set[str] = set()
        self.left_out: Counter[str] = Counter()
        self.clocks: list[TimeColumn] = []
        self.first_late: str | None = None
        self.earliest_s, self.latest_s = np.inf, -np.inf
        kept = TimeOrder(PART if self.rows == "segment" else REQUEST)
        for file in self.files:
            for records in self._records(file):
                kept.add(records)
        self.rows_kept = kept.count
        self._check_whole()

        self.viewings = Viewings(self._by_title(kept), options.segment_s) if self.rows == "segment" else None
        self.requests = TimeOrder(REQUEST) if self.viewings else kept
        for records in self.viewings.requests() if self.viewings else ():
            self.requests.add(records)

    def titled(
        self, file: LogTable, left_out: Counter[str] | None = None
    ) -> Iterator[tuple[Batch, list[str], list[Media]]]:
        """The rows that play, with their titles, and with what their URLs say if that was looked at."""
        table = file.table
        if not (file.is_access_log or self.pattern or (self.rows == "segment" and self.has_media)):
            yield from ((batch, table.names(batch, "title"), []) for batch in table.batches())
            return
        for batch, found in file.media_rows(self._media_of or _any_path, left_out):
            if self.rows == "segment" or self.pattern:
                yield batch, [self.merged.get(media.title, media.title) for media in found], found
            else:
                yield batch, list(map(path_of, table.cells(batch, "title"))), found

    def _by_title(self, parts: TimeOrder) -> Iterator[Records]:
        """The parts, with one number for all the renditions of a title."""
        names = list(self.title_numbers)
        self.merged = self._renditions.titles_of(names) if self.has_media and not self.pattern else {}
        self.title_numbers = defaultdict(count(1).__next__)
        numbers = np.array([0, *(self.title_numbers[self.merged.get(name, name)] for name in names)])
        for block in parts:
            block["title"] = numbers[block["title"]]
            yield block

    def _reader_of_urls(self) -> MediaOf | None:
        """None if no row names a video or audio file. Only an access log is searched to its end for one."""
        reader = lru_cache(maxsize=1 << 14)((self.pattern or self._renditions).media_of)
        for file in self.files:
            if file.is_access_log or self.pattern:
                if any(file.media_rows(reader)):
                    return reader
            elif any(map(reader, file.table.cells(file.table.sample, "title"))):
                return reader
        return None

    def _records(self, file: LogTable) -> Iterator[Records]:
        table, clock, latest_s = file.table, None, -np.inf
        if self.rows == "segment" and (lacking := [name for name in ("time_s", "client") if name not in table]):
            raise InputError(
                f"{table.label}: has no column `{lacking[0]}`, which is needed to join segments into viewings; "
                f'map it with workload.columns = {{ {lacking[0]} = "its heading" }}, or set workload.rows = "object"'
            )
        for batch, titles, found in self.titled(file, self.left_out):
            if clock is None:
                self.clocks.append(clock := TimeColumn(table, batch))
            times_s = np.array(clock.seconds(batch))
            if not self.first_late and (late := np.flatnonzero(np.diff(times_s, prepend=latest_s) < 0)).size:
                self.first_late = table.place(batch.rows[late[0]])
            latest_s = max(latest_s, times_s.max())
            self.earliest_s, self.latest_s = min(self.earliest_s, times_s.min()), max(self.latest_s, latest_s)
            columns = {"time_s": times_s, "title": list(map(self.title_numbers.__getitem__, titles))}
            if "node" in table:
                columns["node"] = list(map(self.node_numbers.__getitem__, table.names(batch, "node")))
            for name, key, bounds in _NUMBERS:
                if name in table and not (key == "duration_s" and self.rows == "segment"):
                    columns[key] = np.nan_to_num(np.array(table.numbers(batch, name, *bounds), dtype=float))
            records = records_of(PART if self.rows == "segment" else REQUEST, **columns)
            if self.rows == "segment":
                _describe_parts(records, file, batch, found)
            elif "size_gb" in table:
                self._keep_sizes(titles, records["size_bytes"].tolist())
            plays_its_bytes = self.rows == "segment" or (self.rows == "object" and "duration_s" not in table)
            records["size_bytes"] = np.rint(records["size_bytes"] * GB) if plays_its_bytes else 0
            self._check_limits(table.place(batch.rows[-1]))
            yield records

    def _keep_sizes(self, titles: list[str], sizes_gb: list[float]) -> None:
        for title, size_gb in zip(titles, sizes_gb, strict=True):
            if size_gb and (known := self.sizes_gb.setdefault(title, size_gb)) != size_gb:  # logs write 0 for unknown
                self.sizes_gb[title] = max(known, size_gb)
                self.resized.add(title)

    def _check_limits(self, place: str) -> None:
        for what, found, limit in (
            ("titles", len(self.title_numbers), limits.TITLES),
            ("nodes", len(self.node_numbers) - 1, limits.NODES),
        ):
            if found > limit:
                raise InputError(f"{place}: has more than the limit of {limit:,} {what}")

    def _check_whole(self) -> None:
        if not self.rows_kept:
            rest = left_out_text(self.left_out)
            raise InputError(f"{self.name}: has no requests to play" + (f", only {rest}" if rest else ""))
        if self.pattern and not self.pattern.matched:
            raise InputError(f"{self.name}: workload.pattern matches no request for video")
        if len({(clock.is_timed, clock.written_as is None) for clock in self.clocks}) > 1:
            raise InputError(f"{self.name}: some of the files have dates or epoch times, and some do not")
        if self.latest_s - self.earliest_s > limits.SECONDS:
            raise InputError(f"{self.name}: its times span more than the limit of {limits.SECONDS:,.0f} s")
        self.clocks[0].refuse_serial_dates(self.earliest_s, self.latest_s)


# A column, its field in a record, and its bounds. Sizes are in GB until the record is complete.
_NUMBERS = (
    ("mbps", "mbps", (1e-6, 1e6)),
    ("duration_s", "duration_s", (1e-6, limits.SECONDS)),
    ("size_gb", "size_bytes", (0, limits.TITLE_GB)),
)


def _opened(paths: Sequence[Path], options: Options) -> list[LogTable]:
    """Of a rotated log, the newest file may still be empty."""
    files = []
    for path in paths:
        try:
            files.append(LogTable(path, dict(options.columns), options.sheet, options.encoding))
        except EmptyFile:
            if not files and path == paths[-1]:
                raise
    return files


def _any_path(url: str) -> Media:
    return Media(path_of(url) or "/", Kind.FILE)


def _describe_parts(records: Records, file: LogTable, batch: Batch, found: list[Media]) -> None:
    """Add each row's client, and what its URL or its column `segment` says. A row with neither is one more segment."""
    records["client"] = file.clients(batch)
    if found:
        _, kinds, records["segment"], mbps, records["height"] = zip(*found, strict=True)
        records["kind"], records["mbps"] = kinds, np.where(records["mbps"] > 0, records["mbps"], mbps)
        if "status" not in file.table:  # nothing tells a whole file from a part of it
            records["kind"][records["kind"] == Kind.FILE] = Kind.RANGE
    else:
        records["segment"] = [hash((file.table.label, row)) for row in batch.rows]
    if "segment" in file.table:
        records["segment"] = list(map(hash, file.table.cells(batch, "segment")))
        records["kind"][records["kind"] >= Kind.FILE] = Kind.SEGMENT
