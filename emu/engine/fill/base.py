"""What instant and real fill share. Copies come from a placement's admissions and from its steps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from msgspec import Struct

from emu.engine.agents import NodeAgent
from emu.engine.clock import Clock
from emu.engine.events import Copy, Stage
from emu.engine.fill.transfer import Transfer
from emu.engine.traffic import Traffic
from emu.policy.blame import RuleBroken
from emu.policy.families import Placement, defines
from emu.setup.world import World
from emu.world.catalog import Title
from emu.world.link import Route
from emu.world.request import Request
from emu.world.storage import Revision


class Admission(Struct, gc=False):
    """Copies that come along with a request's stream. They are settled when the request leaves the piece.

    `stops` are the places of their caches in `route.nodes`, and `bits` is what the request carried over each route.
    """

    piece: Title
    number: int
    counted: bool
    route: Route
    stops: list[int]
    bits: dict[Route, int]


class Fill(ABC):
    """`on_gain` is told of each piece that gets a new holder, with the request that it was admitted for, or 0."""

    def __init__(
        self, world: World, clock: Clock, traffic: Traffic, placement: Placement, nodes: dict[str, NodeAgent]
    ) -> None:
        self.on_gain: Callable[[Title, int], None] | None = None
        self.on_copy: Callable[[Copy], None] | None = None
        self._network, self._storage, self._clock, self._traffic = world.network, world.storage, clock, traffic
        self._placement, self._nodes = placement, nodes
        self._tells_placement = defines(placement, "on_stored")

    @property
    def transfers(self) -> Sequence[Transfer]:
        """The copies that are on their way."""
        return ()

    def filling(self, piece: Title) -> frozenset[str]:
        """The caches that are fetching this piece, or have it in their queue."""
        return frozenset(copy.node for copy in self.transfers if piece in self._storage.caches[copy.node].incoming)

    def admit(self, request: Request, route: Route, counted: bool) -> Admission | None:
        """A request takes its first chunk of a piece: it is a hit at the source, and copies may be admitted."""
        piece, way, caches, silent = request.piece, route.nodes, self._storage.caches, self._storage.silent
        self._nodes[way[0]].hit(piece)
        names: Any = self._placement.admit(request, route)
        if type(names) is not list and (isinstance(names, str) or not isinstance(names, Iterable)):
            raise RuleBroken(self._placement, f"admit() should return a list of node names, not {names!r}")
        stops, elsewhere = [], []
        for name in names:
            if not isinstance(name, str) or name not in self._nodes:
                raise RuleBroken(self._placement, f"admit() named {name!r}, which is not a node of the network")
            cache = caches.get(name)
            if cache is None or piece in cache.pieces or piece.size_bytes > cache.capacity_bytes or name in silent:
                continue
            if name not in way:
                elsewhere.append(name)
            elif (stop := way.index(name)) not in stops:
                stops.append(stop)
        admission = Admission(piece, request.number, counted, route, stops, {})
        self._admit(admission, elsewhere)
        return admission if stops else None

    @abstractmethod
    def settle(self, admission: Admission) -> None:
        """The request has left the piece."""

    @abstractmethod
    def revise(self, revisions: Mapping[str, Revision]) -> None:
        """Carry out a step of the placement."""

    def on_fault(self) -> None:  # noqa: B027
        """Something has failed, or was repaired."""

    @abstractmethod
    def _admit(self, admission: Admission, elsewhere: list[str]) -> None:
        """Take the copies on the route, and those for the caches `elsewhere`."""

    def _store(self, name: str, piece: Title, number: int, counted: bool, route: Route | None) -> None:
        """A copy that there is room for is whole."""
        self._nodes[name].store(self._storage.caches[name], piece, number)
        if counted:
            self._traffic.filled_bytes[name] += piece.size_bytes
        if self.on_gain is not None:
            self.on_gain(piece, number)
        if self.on_copy is not None:
            self._report(name, piece, "stored", route, 0)
        if self._tells_placement:
            self._placement.on_stored(name, piece)

    def _report(self, name: str, piece: Title, stage: Stage, route: Route | None, left_bytes: int) -> None:
        if self.on_copy is not None:
            self.on_copy(Copy(self._clock.now_s, name, piece, stage, route, left_bytes))
