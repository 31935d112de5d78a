"""The agent of one request: what it does in both modes of delivery."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, Protocol

import mesa

from emu.engine.agents import NodeAgent
from emu.engine.events import Chunk
from emu.engine.state import State
from emu.policy.blame import RuleBroken
from emu.policy.readings import Download, Outcome, Playback
from emu.units import HOP, MBPS
from emu.world.catalog import Title
from emu.world.link import Link, Route
from emu.world.request import Request


class Delivery(Protocol):
    """A mode of delivery, as the model sees it."""

    def start(self, request: Request) -> None:
        """Make the request's viewer, and let it ask for its first chunk."""

    @property
    def on_eviction(self) -> Callable[[str, Title], None]:
        """To call when a node loses a title."""

    @property
    def on_change(self) -> Callable[[], None]:
        """To call when any viewer's answer may have changed: after a fault, a repair or a new placement."""

    def mean_capacity_bps(self, link: Link) -> float: ...

    def peak_load(self, link: Link) -> float: ...

    def reset_peaks(self) -> None: ...


class Viewer(mesa.Agent):
    """One request's agent, from its arrival to its end. `route` and `rate_bps` are those of its current chunk."""

    __slots__ = (
        "_booked", "_length_sum", "_memory", "_occupation_sum", "_rate_sum", "chunk", "counted", "first_source",
        "ladder_bps", "model", "rate_bps", "request", "route", "state",
    )  # fmt: skip

    def __init__(self, state: State, request: Request) -> None:
        self.state, self.model = state, state.model  # the roster does the rest of what Mesa's constructor does
        self.request = request
        self.counted = request.number > state.warmup
        self.ladder_bps = state.video.ladders[request.rate_bps]
        self.chunk = 0
        self.route: Route | None = None
        self.rate_bps = 0
        self.first_source: str | None = None
        self._booked = self._rate_sum = self._length_sum = self._occupation_sum = 0
        self._memory: dict[str, Any] | None = None

    @property
    def proxy(self) -> NodeAgent:
        return self.state.nodes[self.request.node].proxy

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

    def unbooked(self) -> int:
        """The chunks of the stretch that is still open."""
        return 0

    def outcome_so_far(self) -> Outcome:
        return self._outcome("completed", self.unbooked())

    def _playback(self) -> Playback | None:
        return None

    def _begin(self, route: Route) -> None:
        """The first chunk has a route: its source serves the request, and the placement may leave copies."""
        state, request = self.state, self.request
        self.first_source = route.nodes[0]
        state.nodes[self.first_source].serve(request, self.counted)
        if state.reactive:
            names = state.placement.admit(request, route)
            if type(names) is not list and (isinstance(names, str) or not isinstance(names, Iterable)):
                raise RuleBroken(state.placement, f"admit() should return a list of node names, not {names!r}")
            for name in names:
                if not isinstance(name, str) or name not in state.nodes:
                    raise RuleBroken(state.placement, f"admit() named {name!r}, which is not a node of the network")
                state.nodes[name].store(request, self.counted)

    def _book(self, route: Route, chunks: int) -> None:
        """Count chunks that came over `route` at the current rate."""
        rate_bps, length = self.rate_bps, route.length
        self._booked += chunks
        self._rate_sum += chunks * rate_bps
        self._length_sum += chunks * length
        self._occupation_sum += chunks * rate_bps * length
        if self.counted:
            for observer in self.state.observers:
                observer.on_chunks(self.request, route, rate_bps, chunks)

    def _end(self, how: Literal["completed", "blocked", "dropped"]) -> None:
        self.state.on_end(self._outcome(how, 0))

    def _outcome(self, how: Literal["completed", "blocked", "dropped"], unbooked: int) -> Outcome:
        chunks, rate, length, occupation = self._booked, self._rate_sum, self._length_sum, self._occupation_sum
        if unbooked and self.route is not None:
            chunks += unbooked
            rate += unbooked * self.rate_bps
            length += unbooked * self.route.length
            occupation += unbooked * self.rate_bps * self.route.length
        n = chunks or 1
        mbps, hops, ro = rate / (n * MBPS), length / (n * HOP), occupation / (n * MBPS * HOP)
        return Outcome(self.request, how, self.first_source, chunks, mbps, hops, ro, self._playback())

    def _describe(self, rates_bps: list[int], route: Route | None, rate_bps: int) -> Chunk:
        """The decision just made, for a tap."""
        state, request = self.state, self.request
        holders, refusals = state.storage.holders(request), tuple(dict.fromkeys(state.network.refusals))
        if route is None:
            flags = ["dropped" if self.first_source else "blocked"]
        else:
            rates_bps = rates_bps[: rates_bps.index(rate_bps) + 1]
            flags = ["degraded"] if rate_bps < request.rate_bps else []
            refused = any(refusal.rate_bps == rate_bps for refusal in refusals)
            if refused and route is not state.network.nearest_route(request.node, holders):
                flags.append("detoured")
        return Chunk(
            state.clock.now_s, request, self.chunk + 1, route, rate_bps, holders, (*rates_bps,), refusals, (*flags,)
        )
