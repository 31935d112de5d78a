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


class Viewer(mesa.Agent):
    """One request's agent, from its arrival to its end. `route` and `rate_bps` are those of its current chunk."""

    __slots__ = (
        "_admission", "_booked", "_delay_sum", "_length_sum", "_memory", "_occupation_sum", "_rate_sum", "_seen",
        "_state", "chunk", "counted", "first_source", "ladder_bps", "model", "rate_bps", "request", "route",
    )  # fmt: skip

    starts_at_lowest = False  # it takes its first chunk at the lowest rate, without asking adaptation

    def __init__(self, state: State, request: Request) -> None:
        self._state, self.model = state, state.model  # the roster does the rest of what Mesa's constructor does
        self.request = request
        self.counted = state.traffic.counting
        self.ladder_bps = state.video.ladders[request.rate_bps]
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

    def _playback(self) -> Playback | None:
        return None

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
        admissions, self._seen = self._seen.values() if self._seen else (self._admission,), None
        self._admission = None
        for admission in admissions:
            if admission is not None:
                self._state.fill.settle(admission)

    def _book(self, route: Route, chunks: int, microbits: int, round_trip_us: int) -> None:
        """Count chunks that came over `route` at the current rate."""
        rate_bps, length = self.rate_bps, route.length
        self._booked += chunks
        self._rate_sum += chunks * rate_bps
        self._length_sum += chunks * length
        self._occupation_sum += chunks * rate_bps * length
        self._delay_sum += chunks * round_trip_us
        if self._admission is not None:
            bits = self._admission.bits
            bits[route] = bits.get(route, 0) + microbits // SECOND
        if self.counted:
            for observer in self._state.observers:
                observer.on_chunks(self.request, route, rate_bps, chunks)
        else:
            self._state.traffic.warmup_microbits[route] += microbits

    def _end(self, how: Ending) -> None:
        if self._admission is not None or self._seen:
            self._leave_part()
        self._state.on_end(self._outcome(how, 0))

    def _outcome(self, how: Ending, unbooked: int) -> Outcome:
        chunks, rate, length, occupation = self._booked, self._rate_sum, self._length_sum, self._occupation_sum
        round_trips = self._delay_sum
        if unbooked and self.route is not None:
            chunks += unbooked
            rate += unbooked * self.rate_bps
            length += unbooked * self.route.length
            occupation += unbooked * self.rate_bps * self.route.length
            round_trips += unbooked * 2 * self.route.delay_us
        n = chunks or 1
        mbps, hops, ro = rate / (n * MBPS), length / (n * HOP), occupation / (n * MBPS * HOP)
        delay_ms = round_trips / (n * 2 * MILLISECOND)
        return Outcome(self.request, how, self.first_source, chunks, mbps, hops, ro, self._playback(), delay_ms)
