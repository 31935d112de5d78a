"""The counters of a run. Requests of the warm-up reach none of them, but they do count as load on the links.

Chunks are booked a stretch at a time: a viewer's chunks in a row over one route at one rate. Whatever is read also
includes the open stretches up to this moment, so nobody can tell whether a viewer slept. All sums of chunks are
integers, so that how they were grouped cannot show. For the same reason data is summed in microbits: bit/s × µs.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from emu.engine.clock import Clock
from emu.engine.request_sums import RequestSums
from emu.policy.readings import Outcome
from emu.units import GB, HOP, SECOND
from emu.world.link import Link, Route
from emu.world.request import Request

MICROBITS_PER_GB = 8 * SECOND * GB


class Live(Protocol):
    """What the counters read of a viewer."""

    request: Request
    counted: bool
    route: Route | None
    rate_bps: int

    def unbooked(self) -> int: ...
    def unbooked_microbits(self) -> int: ...
    def stalled_us(self) -> int: ...
    def outcome_so_far(self) -> Outcome: ...


class ChunkKind(NamedTuple):
    rate_bps: int
    length: int
    degraded: bool
    cached: bool  # it came from a cache, and not from a DC


class ChunkTotals(NamedTuple):
    chunks: int
    degraded: int
    rate_bps: int
    occupation: int  # rate × length
    microbits: int = 0
    cached_microbits: int = 0
    microbit_lengths: int = 0


@dataclass(slots=True)
class _Meter:
    """An open stretch gains one chunk a period, so at the start of period n they have `open` × n − `opened` in all."""

    booked: int = 0
    open: int = 0
    opened: int = 0
    downloaded_bits: int = 0  # under shared delivery, where chunks of one rate may differ in size


@dataclass(slots=True)
class Account:
    """The chunks of the closed stretches over one route at one rate."""

    route: Route
    rate_bps: int
    meter: _Meter
    chunks: int = 0
    downloaded_bits: int = 0


class Traffic:
    """`counting` is False during the warm-up. `book_copies` brings the copies that are on their way up to date."""

    def __init__(self, clock: Clock, chunk_us: int, dcs: Collection[str], *, counting: bool) -> None:
        self.viewers: Mapping[int, Live] = {}
        self.book_copies: Callable[[], None] = lambda: None
        self.counting = counting
        self.start_us = 0  # when the first counted request came
        self.requests = self.completed = self.blocked = self.dropped = self.stall_us = self.fill_bit_lengths = 0
        self.ended = RequestSums()
        # By node: requests that were blocked there and that were lost, and first chunks served.
        self.blocked_at: defaultdict[str, int] = defaultdict(int)
        self.lost: defaultdict[str, int] = defaultdict(int)
        self.served: defaultdict[str, int] = defaultdict(int)
        self.served_title_bytes: defaultdict[str, int] = defaultdict(int)
        self.first_chunks: defaultdict[Route, int] = defaultdict(int)
        self.warmup_microbits: defaultdict[Route, int] = defaultdict(int)  # since `start_us`, once that has come
        self._clock, self._chunk_us, self._dcs = clock, chunk_us, frozenset(dcs)
        self._meters: defaultdict[ChunkKind, _Meter] = defaultdict(_Meter)
        self._accounts: dict[tuple[Route, int, bool], Account] = {}
        self._charged_copy_bits: defaultdict[Route, int] = defaultdict(int)
        self._copy_bits: defaultdict[Route, int] = defaultdict(int)  # charged or not, since `start_us`

    def start_counting(self) -> None:
        """The first request after the warm-up has come."""
        self.book_copies()
        self.counting, self.start_us = True, self._clock.now_us
        self._copy_bits.clear()
        self.warmup_microbits.clear()
        for viewer in self.viewers.values():
            if viewer.route is not None:  # that part will be booked later, but has travelled already
                self.warmup_microbits[viewer.route] -= viewer.unbooked_microbits()

    def open(self, route: Route, rate_bps: int, request: Request) -> Account:
        """A stretch starts now."""
        key = route, rate_bps, rate_bps < request.rate_bps
        account = self._accounts.get(key) or self._new_account(*key)
        meter = account.meter
        meter.open += 1
        meter.opened += self._clock.now_us // self._chunk_us
        return account

    def close(self, account: Account, start_us: int, chunks: int) -> None:
        """A stretch of so many chunks is over."""
        meter = account.meter
        meter.open -= 1
        meter.opened -= start_us // self._chunk_us
        meter.booked += chunks
        account.chunks += chunks

    def download(self, route: Route, rate_bps: int, request: Request, bits: int) -> None:
        """A chunk of shared delivery has arrived."""
        key = route, rate_bps, rate_bps < request.rate_bps
        account = self._accounts.get(key) or self._new_account(*key)
        account.downloaded_bits += bits
        account.meter.booked += 1
        account.meter.downloaded_bits += bits

    def copied(self, route: Route, bits: int, *, free: bool) -> None:
        """So much of a real copy has travelled."""
        self._copy_bits[route] += bits
        if self.counting and not free:
            self._charged_copy_bits[route] += bits
            self.fill_bit_lengths += bits * route.length

    def end(self, outcome: Outcome) -> None:
        self.ended.add(outcome)
        if outcome.outcome == "completed":
            self.completed += 1
            return
        self.lost[outcome.request.node] += 1
        if outcome.outcome == "blocked":
            self.blocked += 1
            self.blocked_at[outcome.request.node] += 1
        else:
            self.dropped += 1

    @property
    def chunks(self) -> int:
        return sum(self.chunks_by_kind().values())

    def chunks_by_kind(self) -> dict[ChunkKind, int]:
        period, phase = divmod(self._clock.now_us, self._chunk_us)
        if phase == 0 and self._clock.turn < 0:
            return {kind: m.booked + m.open * period - m.opened for kind, m in self._meters.items()}
        chunks = {kind: meter.booked for kind, meter in self._meters.items()}
        for viewer, route, count in self._open_stretches():
            chunks[self._kind(route, viewer.rate_bps, viewer.rate_bps < viewer.request.rate_bps)] += count
        return chunks

    def chunk_totals(self) -> ChunkTotals:
        chunks = degraded = rates = occupation = microbits = cached = microbit_lengths = 0
        for kind, count in self.chunks_by_kind().items():
            rate = count * kind.rate_bps
            data = self._meters[kind].downloaded_bits * SECOND or rate * self._chunk_us
            chunks, degraded, rates = chunks + count, degraded + count * kind.degraded, rates + rate
            occupation, microbit_lengths = occupation + rate * kind.length, microbit_lengths + data * kind.length
            microbits, cached = microbits + data, cached + data * kind.cached
        return ChunkTotals(chunks, degraded, rates, occupation, microbits, cached, microbit_lengths)

    def request_sums(self) -> RequestSums:
        """Over the requests that have ended, and over the chunks so far of those that have not."""
        sums = replace(self.ended)
        for viewer in self.viewers.values():
            if viewer.counted:
                sums.add(viewer.outcome_so_far())
        return sums

    def stalled_us(self) -> int:
        """The time that players have stalled, with the stalls that still last."""
        return self.stall_us + sum([viewer.stalled_us() for viewer in self.viewers.values() if viewer.counted])

    def fill_gb_hops(self) -> float:
        self.book_copies()
        return self.fill_bit_lengths / (8 * GB * HOP)

    def gb_hops(self) -> float:
        """All that has moved: streams and fill."""
        return self.chunk_totals().microbit_lengths / (MICROBITS_PER_GB * HOP) + self.fill_gb_hops()

    def carried_gb(self) -> dict[Link, float]:
        """The chunks of the counted requests, on each link."""
        return _by_link(self.microbits_by_route(), servers=False)

    def copied_gb(self) -> dict[Link, float]:
        """The real copies that were charged, on each link."""
        self.book_copies()
        return _by_link({route: bits * SECOND for route, bits in self._charged_copy_bits.items()}, servers=False)

    def load_gb(self) -> dict[Link, float]:
        """All that each link and server has carried since `start_us`: copies and viewers of the warm-up too."""
        self.book_copies()
        totals = self.microbits_by_route()
        for route, microbits in self.warmup_microbits.items():
            totals[route] += microbits
        for viewer in self.viewers.values():
            if not viewer.counted and viewer.route is not None:
                totals[viewer.route] += viewer.unbooked_microbits()
        for route, bits in self._copy_bits.items():
            totals[route] += bits * SECOND
        return _by_link(totals, servers=True)

    def served_gb(self) -> dict[str, float]:
        sources: defaultdict[str, int] = defaultdict(int)
        for route, microbits in self.microbits_by_route().items():
            sources[route.source] += microbits
        return defaultdict(float, {name: total / MICROBITS_PER_GB for name, total in sources.items()})

    def microbits_by_route(self) -> defaultdict[Route, int]:
        totals: defaultdict[Route, int] = defaultdict(int)
        for account in self._accounts.values():
            totals[account.route] += (
                account.downloaded_bits * SECOND + account.chunks * account.rate_bps * self._chunk_us
            )
        for viewer, route, count in self._open_stretches():
            totals[route] += count * viewer.rate_bps * self._chunk_us
        return totals

    def _kind(self, route: Route, rate_bps: int, degraded: bool) -> ChunkKind:
        return ChunkKind(rate_bps, route.length, degraded, route.nodes[0] not in self._dcs)

    def _new_account(self, route: Route, rate_bps: int, degraded: bool) -> Account:
        meter = self._meters[self._kind(route, rate_bps, degraded)]
        account = self._accounts[route, rate_bps, degraded] = Account(route, rate_bps, meter)
        return account

    def _open_stretches(self) -> Iterator[tuple[Live, Route, int]]:
        for viewer in self.viewers.values():
            if viewer.counted and viewer.route is not None and (count := viewer.unbooked()):
                yield viewer, viewer.route, count


def _by_link(microbits: Mapping[Route, int], *, servers: bool) -> dict[Link, float]:
    links: defaultdict[Link, int] = defaultdict(int)
    for route, amount in microbits.items():
        for link in route.limits if servers else route.links:
            links[link] += amount
    return defaultdict(float, {link: total / MICROBITS_PER_GB for link, total in links.items()})
