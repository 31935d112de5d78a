"""Joining a log's segments and byte ranges into viewings. Memory holds only the viewings that are open."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

import numpy as np

from emu.readers.logfiles.time_order import BLOCK, Records, TimeOrder, records_of
from emu.readers.logfiles.urls import Kind

# Nodes and titles are numbered, and 0 stands for what is not known.
_SHARED = [("time_s", "f8"), ("node", "i4"), ("title", "i4"), ("mbps", "f8"), ("size_bytes", "f8")]
REQUEST = np.dtype([*_SHARED, ("duration_s", "f8")])
PART = np.dtype([*_SHARED, ("client", "i8"), ("segment", "i8"), ("height", "i2"), ("kind", "i1")])
_JOINED = np.dtype([*_SHARED, ("segments", "i8"), ("span_s", "f8"), ("height", "f8")])

PAUSE_S = 300  # a client that is silent for longer has ended its viewing
USUAL_SEGMENT_S = 4
_RECENT = 32  # a segment among so many of the last is the same moment again: a retry, or another rate
_GAPS_KEPT = 200
_ENOUGH_GAPS = 5  # for a title to get a segment length of its own


@dataclass(slots=True)
class _Viewing:
    start_s: float
    last_s: float
    node: int
    title: int
    size_bytes: float = 0
    file_rows: int = 0
    mbps_sum: float = 0
    height_sum: float = 0
    rated_rows: int = 0
    tracks: dict[int, "_Track"] = field(default_factory=dict)  # video and audio, by their Kind


@dataclass(slots=True)
class _Track:
    times_s: list[float] = field(default_factory=list)  # of the first segments
    recent: deque[int] = field(default_factory=lambda: deque(maxlen=_RECENT))
    segments: int = 0


class Viewings:
    """The viewings in `parts`: the rows of one client for one title, up to a pause.

    `segment_s` is the length of a segment. Without it, each title's is measured from the times between its segments.
    """

    def __init__(self, parts: Iterable[Records], segment_s: float | None) -> None:
        self._joined, self._stated_s = TimeOrder(_JOINED), segment_s
        self._lengths_s: dict[int, Counter[float]] = defaultdict(Counter)  # by title, with the gaps that show each
        self.sizes_bytes: dict[int, float] = {}  # of each title's largest viewing
        self.durations_s: dict[int, float] = {}  # and of its longest
        self.sources: Counter[str] = Counter()  # how many viewings have their rate from what
        self.has_segments = self.has_ranges = False
        ended = []
        for viewing in _joined(parts):
            ended.append(self._record(viewing))
            if len(ended) == BLOCK:
                self._joined.add(np.array(ended, _JOINED))
                ended.clear()
        self._joined.add(np.array(ended, _JOINED))
        overall = Counter[float]()
        for lengths_s in self._lengths_s.values():
            overall.update(lengths_s)
        self.measured_s = _middle(overall) if overall else None

    def requests(self) -> Iterator[Records]:
        """The viewings as REQUEST records. Only those made of byte ranges keep their size, which sets their length."""
        usual_s = self._stated_s or self.measured_s or USUAL_SEGMENT_S
        own_s = {title: _middle(found) for title, found in self._lengths_s.items() if found.total() >= _ENOUGH_GAPS}
        for block in self._joined:
            titles, segmented, size_bytes = block["title"].tolist(), block["segments"] > 0, block["size_bytes"]
            segment_s = np.array([self._stated_s or own_s.get(title, usual_s) for title in titles])
            duration_s = np.where(segmented, block["segments"] * segment_s, block["span_s"])
            mbps = np.zeros(len(block))
            for source, values in {
                "a column or the URL": block["mbps"],
                "bytes over time": np.divide(size_bytes * 8e-6, duration_s, out=mbps.copy(), where=duration_s > 0),
                # 3 Mbit/s for 720p and 6 for 1080p, and alike for other heights
                "the picture's height": 3 * (block["height"] / 720) ** (np.log(2) / np.log(1.5)),
            }.items():
                self.sources[source] += int(((mbps == 0) & (values > 0)).sum())
                mbps = np.where(mbps == 0, values, mbps)
            for title, size, length_s in zip(
                titles, size_bytes.tolist(), (duration_s * segmented).tolist(), strict=True
            ):
                self.sizes_bytes[title] = max(size, self.sizes_bytes.get(title, 0))
                self.durations_s[title] = max(length_s, self.durations_s.get(title, 0))
            yield records_of(
                REQUEST,
                **{name: block[name] for name in ("time_s", "node", "title")},
                mbps=[float(f"{rate:.3g}") for rate in mbps.tolist()],
                size_bytes=np.where(segmented, 0, size_bytes),
                duration_s=duration_s,
            )

    def _record(self, viewing: _Viewing) -> tuple[float, ...]:
        track = viewing.tracks.get(Kind.SEGMENT) or viewing.tracks.get(Kind.AUDIO_SEGMENT)
        if track and (length_s := _segment_length_s(track.times_s)):
            self._lengths_s[viewing.title][length_s] += len(track.times_s) - 1
        self.has_segments, self.has_ranges = self.has_segments or bool(track), self.has_ranges or not track
        rows, rated = viewing.file_rows, viewing.rated_rows or 1
        span_s = (viewing.last_s - viewing.start_s) * rows / (rows - 1) if rows > 1 else 0  # the last range plays too
        known = viewing.start_s, viewing.node, viewing.title, viewing.mbps_sum / rated, viewing.size_bytes
        return *known, track.segments if track else 0, span_s, viewing.height_sum / rated


def _joined(parts: Iterable[Records]) -> Iterator[_Viewing]:
    """Each viewing, some time after it has ended."""
    watching: dict[tuple[int, int], _Viewing] = {}
    swept_s, audio, whole_file = -np.inf, int(Kind.AUDIO_SEGMENT), int(Kind.FILE)
    for block in parts:
        for time_s, node, title, mbps, size_bytes, client, segment, height, kind in block.tolist():
            viewing = watching.get((client, title))
            if viewing is None or time_s - viewing.last_s > PAUSE_S or (kind == whole_file and not viewing.tracks):
                if viewing:
                    yield viewing
                viewing = watching[client, title] = _Viewing(time_s, time_s, node, title)
            viewing.last_s = time_s
            viewing.size_bytes += size_bytes
            if (mbps or height) and kind != audio:
                viewing.mbps_sum += mbps
                viewing.height_sum += height
                viewing.rated_rows += 1
            if kind >= whole_file:
                viewing.file_rows += 1
                continue
            track = viewing.tracks.get(kind) or viewing.tracks.setdefault(kind, _Track())
            if segment not in track.recent:
                track.recent.append(segment)
                track.segments += 1
                if track.segments <= _GAPS_KEPT:
                    track.times_s.append(time_s)
        if time_s - swept_s > PAUSE_S / 4:
            swept_s = time_s
            for key in [key for key, viewing in watching.items() if time_s - viewing.last_s > PAUSE_S]:
                yield watching.pop(key)
    yield from watching.values()


def _segment_length_s(times_s: list[float]) -> float | None:
    """Once its buffer is full, a player asks for one segment in each segment's time. Below 1 s it is still filling."""
    if len(times_s) < 2:
        return None
    steady = times_s[len(times_s) // 2 - 1 :]
    gaps_s = [later - earlier for earlier, later in pairwise(steady)]
    usual_s, longest_s = median(gaps_s), max(gaps_s)
    if usual_s < 1 and longest_s:  # a player that fetches several segments at once, and then rests
        rests = [index for index, gap_s in enumerate(gaps_s) if gap_s > longest_s / 2]
        usual_s = (steady[rests[-1]] - steady[rests[0]]) / (rests[-1] - rests[0] or 1)
    if usual_s < 0.9:
        return None
    return round(usual_s) if abs(usual_s / round(usual_s) - 1) < 0.1 else round(usual_s, 1)


def _middle(counts: Counter[float]) -> float:
    """The weighted median."""
    values = sorted(counts)
    return values[int(np.searchsorted(np.cumsum([counts[value] for value in values]), counts.total() / 2))]
