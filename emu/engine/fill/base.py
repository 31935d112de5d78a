"""What instant and real fill share. Copies come from a placement's admissions and from its steps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from msgspec import Struct

from emu.engine.agents import NodeAgent
from emu.engine.clock import Clock
from emu.engine.events import Copy, Stage
from emu.engine.fill.transfer import Transfer
from emu.engine.keeper import CacheKeeper, OnLoss, OnStored
from emu.engine.traffic import Traffic
from emu.policy.blame import RuleBroken
from emu.policy.families import Placement, defines
from emu.setup.world import World
from emu.world.catalog import Title
from emu.world.link import Route
from emu.world.request import Request
from emu.world.storage import Revision

Stop = tuple[CacheKeeper, Route]  # a cache that takes a copy, and the way that the copy comes to it
_Answer = tuple[list[str], list[Stop], list[str]]  # the names that `admit` gave, sorted out: on the route, and off it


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
    """Listeners in `on_stored` hear of every copy that is whole, and those in `on_loss` of every piece that goes."""

    def __init__(
        self, world: World, clock: Clock, traffic: Traffic, placement: Placement, nodes: dict[str, NodeAgent]
    ) -> None:
        self.on_stored: list[OnStored] = []
        self.on_loss: list[OnLoss] = []
        self._keepers: dict[str, CacheKeeper] = {}
        self._on_copy: Callable[[Copy], None] | None = None
        self._network, self._storage, self._clock, self._traffic = world.network, world.storage, clock, traffic
        self._placement, self._nodes = placement, nodes
        self._sorted_out = lru_cache(maxsize=2**14)(self._sort_out)
        self._last_answers: dict[Route, _Answer] = {}  # most placements always give the same answer for a route
        world.storage.victims = self._victims
        if defines(placement, "on_stored"):
            self.on_stored.append(lambda node, piece, *_: placement.on_stored(node, piece))

    def open_cache(self, name: str) -> CacheKeeper:
        keeper = CacheKeeper(self._storage.caches[name], self._storage.index, self.on_loss, self.on_stored)
        self._keepers[name] = self._nodes[name].keeper = keeper
        self._forget_answers()
        return keeper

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
        piece, index = request.piece, self._storage.index
        if (source := self._keepers.get(route.nodes[0])) is not None:
            source.hit(piece)
        names: Any = self._placement.admit(request, route)
        last = self._last_answers.get(route)
        if last is None or type(names) is not list or names != last[0]:
            last = self._last_answers[route] = self._checked(route, names)
        _, stops, elsewhere = last
        if not (stops or elsewhere):
            return None
        if request.number > index.newest:
            index.newest = request.number
        admission = Admission(piece, request.number, counted, [], {route: 0})
        self._admit(admission, stops, elsewhere)
        return admission if admission.stops else None

    @abstractmethod
    def settle(self, admission: Admission) -> None:
        """The request has left the piece."""

    @abstractmethod
    def revise(self, revisions: Mapping[str, Revision]) -> None:
        """Carry out a step of the placement."""

    def on_fault(self) -> None:
        """Something has failed, or was repaired."""
        self._forget_answers()

    @abstractmethod
    def _admit(self, admission: Admission, stops: list[Stop], elsewhere: list[str]) -> None:
        """Take copies for the caches on the route, which join the admission's stops, and for those `elsewhere`."""

    def _checked(self, route: Route, names: Any) -> _Answer:
        if isinstance(names, str) or not isinstance(names, Iterable):
            raise RuleBroken(self._placement, f"admit() should return a list of node names, not {names!r}")
        names = tuple(names)
        try:
            return self._sorted_out(route, names)
        except TypeError:
            raise RuleBroken(self._placement, f"admit() should return node names, not {list(names)!r}") from None

    def _forget_answers(self) -> None:
        self._last_answers.clear()
        self._sorted_out.cache_clear()

    def _sort_out(self, route: Route, names: tuple[str, ...]) -> _Answer:
        """The working caches among `names`: those on the route from the source down, and the others."""
        for name in names:
            if name not in self._nodes:
                raise RuleBroken(self._placement, f"admit() named {name!r}, which is not a node of the network")
        working = dict.fromkeys(name for name in names if name in self._keepers and name not in self._storage.silent)
        ways = (route.nodes[:end] for end, name in enumerate(route.nodes, 1) if name in working)
        stops = [(self._keepers[way[-1]], self._network.route(way)) for way in ways]
        return list(names), stops, [name for name in working if name not in route.nodes]

    def _victims(self, name: str, piece: Title) -> list[Title] | None:
        keeper = self._keepers.get(self._network.node(name).name)
        return None if keeper is None or name in self._storage.silent else keeper.victims(piece)

    def _report(self, name: str, piece: Title, stage: Stage, route: Route | None, left_bytes: int) -> None:
        if self._on_copy is not None:
            self._on_copy(Copy(self._clock.now_s, name, piece, stage, route, left_bytes))

    def _report_stored(self, name: str, piece: Title, _number: int, route: Route) -> None:
        self._report(name, piece, "stored", route, 0)
