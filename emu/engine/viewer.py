"""The agent of one request: what it does in both modes of delivery."""

from collections.abc import Sequence
from typing import Any, Literal

import mesa

from emu.engine.agents import NodeAgent
from emu.engine.fill.base import Admission
from emu.engine.state import State
from emu.policy.readings import Download, Outcome, Playback
from emu.units import HOP, MBPS, MILLISECOND, SECOND
from emu.world.catalog import Title
from emu.world.link import Route
from emu.world.pieces import CutCatalog
from emu.world.request import Request

Ending = Literal["completed", "blocked", "dropped"]
MBPS_HOP = MBPS * HOP


class Viewer(mesa.Agent):
    """One request's agent, from its arrival to its end. `route` and `rate_bps` are those of its current chunk."""

    __slots__ = (
        "_admission", "_booked", "_delay_sum", "_length_sum", "_memory", "_occupation_sum", "_rate_sum", "_seen",
        "_state", "chunk", "counted", "enrolled", "first_source",
        "ladder_bps", "model", "rate_bps", "request", "route",
    )  # fmt: skip

    starts_at_lowest = False  # it takes its first chunk at the lowest rate, without asking adaptation

    def __init__(self, state: State, request: Request) -> None:
        self._state, self.model = state, state.model  # the roster does the rest of what Mesa's constructor does
        self.request, self.enrolled = request, False
        self.counted = state.traffic.counting
        self.ladder_bps = state.ladders[request.rate_bps]
        self.chunk = 0
        self.route: Route | None = None
        self.rate_bps = 0
        self.first_source: str | None = None
        self._booked = self._rate_sum = self._length_sum = self._occupation_sum = self._delay_sum = 0
        self._memory: dict[str, Any] | None = None
        self._admission: Admission | None = None  # the copies that come along with its current piece
        self._seen: dict[Title, Admission | None] | None = None  # the pieces of its current part that it has taken

    @property
    def proxy(self) -> NodeAgent:
        return self._state.nodes[self.request.node].proxy

    @property
    def chunks(self) -> int:
        """The chunks delivered so far."""
        return self._booked + self.unbooked()

    @property
    def buffer_s(self) -> float:
        return 0

    @property
    def downloads(self) -> Sequence[Download]:
        return ()

    @property
    def memory(self) -> dict[str, Any]:
        if self._memory is None:
            self._memory = {}
        return self._memory

    def remove(self) -> None:
        """Mesa's way to take an agent out. The request ends here, as dropped."""
        raise NotImplementedError

    def unbooked(self) -> int:
        """The chunks of the stretch that is still open."""
        return 0

    def unbooked_microbits(self) -> int:
        """What has travelled over `route` up to this moment, and is not booked yet."""
        raise NotImplementedError

    def stalled_us(self) -> int:
        """How long the stall has lasted that it is in now."""
        return 0

    def outcome_so_far(self) -> Outcome:
        return self._outcome("completed", self.unbooked())

    def _begin(self, route: Route) -> None:
        """The first chunk has a route."""
        state, request = self._state, self.request
        self.first_source = source = route.nodes[0]
        if self.counted:
            traffic = state.traffic
            traffic.first_chunks[route] += 1
            traffic.served[source] += 1
            traffic.served_title_bytes[source] += request.title.size_bytes
        if state.reactive and state.cut is None:
            self._admission = state.fill.admit(request, route, self.counted)

    def _take_piece(self, cut: CutCatalog, route: Route) -> None:
        """Reactive caches see a request once for each piece, at the first chunk that it takes from that piece."""
        wanted = cut.request_for(self.request, self.chunk, self.rate_bps)
        if self._seen is None:
            self._seen = {}
        if wanted.piece not in self._seen:
            self._seen[wanted.piece] = self._state.fill.admit(wanted, route, self.counted)
        self._admission = self._seen[wanted.piece]

    def _part_is_over(self, cut: CutCatalog) -> bool:
        """Is the next chunk in a later part than the pieces that the caches have seen it take?"""
        return bool(self._seen) and cut.part_at(self.request.title, self.chunk)[0] > next(iter(self._seen or ())).part

    def _leave_part(self) -> None:
        """Settle the copies that came along with the stream."""
        seen, self._seen, self._admission = self._seen or {}, None, None
        for admission in seen.values():
            if admission is not None:
                self._state.fill.settle(admission)

    def _report_chunks(self, route: Route, chunks: int, microbits: int) -> None:
        """Chunks came over `route` at the current rate."""
        if self._admission is not None:
            bits = self._admission.bits
            bits[route] = bits.get(route, 0) + microbits // SECOND
        if not self.counted:
            self._state.traffic.warmup_microbits[route] += microbits
        elif self._state.observers:
            for observer in self._state.observers:
                observer.on_chunks(self.request, route, self.rate_bps, chunks)

    def _book(self, route: Route, chunks: int, round_trip_us: int) -> None:
        """Add such chunks to the sums behind the request's means."""
        rate_bps, length = self.rate_bps, route.length
        self._booked += chunks
        self._rate_sum += chunks * rate_bps
        self._length_sum += chunks * length
        self._occupation_sum += chunks * rate_bps * length
        self._delay_sum += chunks * round_trip_us

    def _end(self, outcome: Outcome) -> None:
        if self._seen:
            self._leave_part()
        elif self._admission is not None:
            self._state.fill.settle(self._admission)
        self._state.on_end(outcome)

    def _outcome(self, how: Ending, unbooked: int = 0, playback: Playback | None = None) -> Outcome:
        """The means over the booked chunks, and so many more on the current route."""
        route, bps = self.route, self.rate_bps
        if unbooked and route is not None and not self._booked:  # as most requests, it kept one route and rate
            mbps, hops, ro = bps / MBPS, route.length / HOP, bps * route.length / MBPS_HOP
            delay_ms = route.delay_us / MILLISECOND
            return Outcome(self.request, how, self.first_source, unbooked, mbps, hops, ro, playback, delay_ms)
        chunks = self._booked + unbooked
        length, delay_us = (route.length, route.delay_us) if route else (0, 0)
        n = chunks or 1
        mbps = (self._rate_sum + unbooked * bps) / (n * MBPS)
        hops = (self._length_sum + unbooked * length) / (n * HOP)
        ro = (self._occupation_sum + unbooked * bps * length) / (n * MBPS_HOP)
        delay_ms = (self._delay_sum + unbooked * 2 * delay_us) / (n * 2 * MILLISECOND)
        return Outcome(self.request, how, self.first_source, chunks, mbps, hops, ro, playback, delay_ms)
