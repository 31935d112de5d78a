"""What instant and real fill share. Copies come from a placement's admissions and from its steps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from msgspec import Struct

from emu.engine.agents import NodeAgent
from emu.engine.clock import Clock
from emu.engine.events import Copy, Stage
from emu.engine.fill.transfer import Transfer
from emu.engine.traffic import Traffic
from emu.policy.blame import RuleBroken
from emu.policy.families import Placement, defines
from emu.setup.world import World
from emu.world.cache import Cache
from emu.world.catalog import Title
from emu.world.link import Route
from emu.world.request import Request
from emu.world.storage import Revision


class Stop(NamedTuple):
    """A cache on a request's route, and the part of that route from the source to it."""

    agent: NodeAgent
    cache: Cache
    way: Route


class Admission(Struct):
    """Copies that come along with a request's stream. They are settled when the request leaves the piece.

    `stops` are their caches, and `bits` is what the request has carried over each route.
    """

    piece: Title
    number: int
    counted: bool
    stops: list[Stop]
    bits: dict[Route, int]


class Fill(ABC):
    """Each of `on_stored` is told of every copy that is whole: its node, piece, request number and route."""

    def __init__(
        self, world: World, clock: Clock, traffic: Traffic, placement: Placement, nodes: dict[str, NodeAgent]
    ) -> None:
        self.on_stored: list[Callable[[str, Title, int, Route], None]] = []
        self._on_copy: Callable[[Copy], None] | None = None
        self._network, self._storage, self._clock, self._traffic = world.network, world.storage, clock, traffic
        self._placement, self._nodes = placement, nodes
        self._sorted_out = lru_cache(maxsize=2**14)(self._sort_out)
        if defines(placement, "on_stored"):
            self.on_stored.append(lambda node, piece, *_: placement.on_stored(node, piece))

    def follow(self, on_copy: Callable[[Copy], None] | None) -> None:
        if on_copy is not None and self._report_stored not in self.on_stored:
            self.on_stored.append(self._report_stored)
        self._on_copy = on_copy

    @property
    def transfers(self) -> Sequence[Transfer]:
        """The copies that are on their way."""
        return ()

    def filling(self, piece: Title) -> frozenset[str]:
        """The caches that are fetching this piece, or have it in their queue."""
        return frozenset(copy.node for copy in self.transfers if piece in self._storage.caches[copy.node].incoming)

    def admit(self, request: Request, route: Route, counted: bool) -> Admission | None:
        """A request takes its first chunk of a piece: it is a hit at the source, and copies may be admitted."""
        piece, source = request.piece, self._nodes[route.nodes[0]]
        if source.cache is not None:
            source.hit(source.cache, piece)
        names: Any = self._placement.admit(request, route)
        if type(names) is not list and (isinstance(names, str) or not isinstance(names, Iterable)):
            raise RuleBroken(self._placement, f"admit() should return a list of node names, not {names!r}")
        names = tuple(names)
        if not names:
            return None
        try:
            stops, elsewhere = self._sorted_out(route, names, len(self._storage.caches), self._storage.silent)
        except TypeError:
            raise RuleBroken(self._placement, f"admit() should return node names, not {list(names)!r}") from None
        admission = Admission(piece, request.number, counted, [], {route: 0})
        self._admit(admission, stops, elsewhere)
        return admission if admission.stops else None

    @abstractmethod
    def settle(self, admission: Admission) -> None:
        """The request has left the piece."""

    @abstractmethod
    def revise(self, revisions: Mapping[str, Revision]) -> None:
        """Carry out a step of the placement."""

    def on_fault(self) -> None:  # noqa: B027
        """Something has failed, or was repaired."""

    @abstractmethod
    def _admit(self, admission: Admission, stops: list[Stop], elsewhere: list[str]) -> None:
        """Take copies for the caches on the route, which join the admission's stops, and for those `elsewhere`."""

    def _sort_out(
        self, route: Route, names: tuple[str, ...], _caches: int, silent: frozenset[str]
    ) -> tuple[list[Stop], list[str]]:
        """The working caches among `names`: those on the route from the source down, and the others."""
        for name in names:
            if name not in self._nodes:
                raise RuleBroken(self._placement, f"admit() named {name!r}, which is not a node of the network")
        known = self._storage.caches
        caches = {name: known[name] for name in names if name in known and name not in silent}
        stops = [
            Stop(self._nodes[name], caches[name], self._network.route(route.nodes[: index + 1]))
            for index, name in enumerate(route.nodes)
            if name in caches
        ]
        return stops, [name for name in caches if name not in route.nodes]

    def _store(self, stop: Stop, piece: Title, number: int, counted: bool) -> None:
        """A copy that there is room for is whole. `number` is the request that it was admitted for, or 0."""
        agent, cache, way = stop
        self._storage.add(cache, piece, number)
        agent.eviction.on_insert(piece)
        if counted:
            self._traffic.filled_bytes[cache.node] += piece.size_bytes
        for listener in self.on_stored:
            listener(cache.node, piece, number, way)

    def _stop(self, name: str, way: Route | None) -> Stop:
        return Stop(self._nodes[name], self._storage.caches[name], way or self._network.route([name]))

    def _report(self, name: str, piece: Title, stage: Stage, route: Route | None, left_bytes: int) -> None:
        if self._on_copy is not None:
            self._on_copy(Copy(self._clock.now_s, name, piece, stage, route, left_bytes))

    def _report_stored(self, name: str, piece: Title, _number: int, route: Route) -> None:
        self._report(name, piece, "stored", route, 0)
