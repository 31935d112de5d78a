"""The counters of a run. Requests of the warm-up never reach them.

Chunks are booked a stretch at a time: a viewer's chunks in a row over one route at one rate. Whatever is read also
includes the open stretches up to this moment, so nobody can tell whether a viewer slept. All sums of chunks are
integers, so that how they were grouped cannot show.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from emu.engine.clock import Clock
from emu.policy.readings import Outcome
from emu.units import GB, SECOND
from emu.world.link import Link, Route
from emu.world.request import Request

Grade = tuple[int, int, bool]  # of a chunk: its rate, its route's length, and whether it is degraded


class Live(Protocol):
    """What the ledger reads of a viewer."""

    request: Request
    counted: bool
    route: Route | None
    rate_bps: int

    def unbooked(self) -> int: ...
    def outcome_so_far(self) -> Outcome: ...


class ChunkTotals(NamedTuple):
    chunks: int
    degraded: int
    rate_bps: int
    occupation: int  # rate × length


@dataclass(slots=True)
class _Meter:
    """An open stretch gains one chunk a period, so at the start of period n they have `open` × n − `opened` in all."""

    booked: int = 0
    open: int = 0
    opened: int = 0


@dataclass(slots=True)
class Account:
    """The chunks of the closed stretches over one route at one rate."""

    route: Route
    rate_bps: int
    meter: _Meter
    chunks: int = 0


@dataclass(slots=True)
class RequestSums:
    """Sums over the requests that got at least one chunk."""

    count: int = 0
    ro: float = 0
    mbps: float = 0
    mbps_squared: float = 0
    hops: float = 0
    startup_s: float = 0
    stall_s: float = 0
    stalls: int = 0
    stalled: int = 0
    switches: int = 0
    qoe: float = 0

    def add(self, outcome: Outcome) -> None:
        if not outcome.chunks:
            return
        self.count += 1
        self.ro += outcome.ro
        self.mbps += outcome.mean_mbps
        self.hops += outcome.mean_hops
        if (playback := outcome.playback) is not None:
            self.mbps_squared += outcome.mean_mbps**2
            self.startup_s += playback.startup_s
            self.stall_s += playback.stall_s
            self.stalls += playback.stalls
            self.stalled += playback.stalls > 0
            self.switches += playback.switches
            self.qoe += playback.qoe


class Traffic:
    def __init__(self, clock: Clock, chunk_us: int) -> None:
        self.viewers: Mapping[int, Live] = {}
        self.start_us = 0  # when the warm-up ended
        self.requests = self.completed = self.blocked = self.dropped = self.stall_us = 0
        self.ended = RequestSums()
        # By node: requests that started there and that were lost, first chunks served, and bytes written.
        self.asked: defaultdict[str, int] = defaultdict(int)
        self.lost: defaultdict[str, int] = defaultdict(int)
        self.served: defaultdict[str, int] = defaultdict(int)
        self.served_title_bytes: defaultdict[str, int] = defaultdict(int)
        self.filled_bytes: defaultdict[str, int] = defaultdict(int)
        self._clock, self._chunk_us = clock, chunk_us
        self._meters: defaultdict[Grade, _Meter] = defaultdict(_Meter)
        self._accounts: dict[tuple[Route, int, bool], Account] = {}
        self._downloaded_bits: defaultdict[Route, int] = defaultdict(int)

    def arrive(self, request: Request) -> None:
        if not self.requests:
            self.start_us = request.time_us
        self.requests += 1
        self.asked[request.node] += 1

    def open(self, route: Route, rate_bps: int, request: Request) -> Account:
        """A stretch starts now."""
        key = route, rate_bps, rate_bps < request.rate_bps
        account = self._accounts.get(key)
        if account is None:
            account = self._accounts[key] = Account(route, rate_bps, self._meters[rate_bps, route.length, key[2]])
        meter = account.meter
        meter.open += 1
        meter.opened += self._clock.now_us // self._chunk_us
        return account

    def close(self, account: Account, chunks: int) -> None:
        """A stretch of so many chunks is over."""
        meter = account.meter
        meter.open -= 1
        meter.opened -= self._clock.now_us // self._chunk_us - chunks
        meter.booked += chunks
        account.chunks += chunks

    def download(self, route: Route, rate_bps: int, request: Request, bits: int) -> None:
        """A chunk of shared delivery has arrived."""
        self._meters[rate_bps, route.length, rate_bps < request.rate_bps].booked += 1
        self._downloaded_bits[route] += bits

    def end(self, outcome: Outcome) -> None:
        self.ended.add(outcome)
        if outcome.outcome == "completed":
            self.completed += 1
            return
        self.lost[outcome.request.node] += 1
        self.blocked += outcome.outcome == "blocked"
        self.dropped += outcome.outcome == "dropped"

    @property
    def chunks(self) -> int:
        return self.chunk_totals().chunks

    def chunks_by_grade(self) -> dict[Grade, int]:
        period, phase = divmod(self._clock.now_us, self._chunk_us)
        if phase == 0 and self._clock.turn < 0:
            return {grade: m.booked + m.open * period - m.opened for grade, m in self._meters.items()}
        chunks = {grade: meter.booked for grade, meter in self._meters.items()}
        for viewer, route, count in self._open_stretches():
            chunks[viewer.rate_bps, route.length, viewer.rate_bps < viewer.request.rate_bps] += count
        return chunks

    def chunk_totals(self) -> ChunkTotals:
        grades = self.chunks_by_grade().items()
        return ChunkTotals(
            sum(count for _, count in grades),
            sum(count for (_, _, degraded), count in grades if degraded),
            sum(count * rate for (rate, _, _), count in grades),
            sum(count * rate * length for (rate, length, _), count in grades),
        )

    def request_sums(self) -> RequestSums:
        """Over the requests that have ended, and over the chunks so far of those that have not."""
        sums = RequestSums(*(getattr(self.ended, name) for name in RequestSums.__slots__))
        for viewer in self.viewers.values():
            if viewer.counted:
                sums.add(viewer.outcome_so_far())
        return sums

    def carried_gb(self) -> dict[Link, float]:
        links: defaultdict[Link, int] = defaultdict(int)
        for route, microbits in self._microbits_by_route().items():
            for link in route.links:
                links[link] += microbits
        return defaultdict(float, {link: total / (8 * SECOND * GB) for link, total in links.items()})

    def served_gb(self) -> dict[str, float]:
        sources: defaultdict[str, int] = defaultdict(int)
        for route, microbits in self._microbits_by_route().items():
            sources[route.source] += microbits
        return defaultdict(float, {name: total / (8 * SECOND * GB) for name, total in sources.items()})

    def _microbits_by_route(self) -> dict[Route, int]:
        """In bit/s × µs, which keeps the sums whole."""
        totals = defaultdict(int, {route: bits * SECOND for route, bits in self._downloaded_bits.items()})
        for account in self._accounts.values():
            totals[account.route] += account.chunks * account.rate_bps * self._chunk_us
        for viewer, route, count in self._open_stretches():
            totals[route] += count * viewer.rate_bps * self._chunk_us
        return totals

    def _open_stretches(self) -> Iterator[tuple[Live, Route, int]]:
        for viewer in self.viewers.values():
            if viewer.counted and viewer.route is not None and (count := viewer.unbooked()):
                yield viewer, viewer.route, count
