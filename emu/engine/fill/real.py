"""Real fill: a copy is a transfer that competes with viewers, and it serves once it is whole."""

from collections.abc import Callable, Mapping, Sequence

import networkx as nx

from emu.engine.agents import NodeAgent
from emu.engine.clock import Clock
from emu.engine.events import Stage
from emu.engine.fill.base import Admission, Fill, Stop
from emu.engine.fill.transfer import Order, Transfer
from emu.engine.traffic import Traffic
from emu.errors import InputError
from emu.policy.families import Placement, defines
from emu.setup.world import World
from emu.units import MBPS
from emu.world.cache import Cache
from emu.world.catalog import Title
from emu.world.storage import Revision


class RealFill(Fill):
    """A cache fetches one copy at a time. `start_transfer` is the delivery mode's way to move one."""

    start_transfer: Callable[[Order], Transfer]

    def __init__(
        self, world: World, clock: Clock, traffic: Traffic, placement: Placement, nodes: dict[str, NodeAgent]
    ) -> None:
        super().__init__(world, clock, traffic, placement, nodes)
        self._rate_bps = max(1, round((world.scenario.fill.mbps or 0) * MBPS))
        self._turns = {name: turn for turn, name in enumerate(sorted(nodes), -len(nodes))}
        self._fetching: dict[str, Transfer] = {}
        self._fetchers: dict[Title, dict[str, Transfer]] = {}  # the same, by piece
        self._parts_of_network: tuple[int, dict[str, int]] = -1, {}
        if world.scenario.delivery.mode == "reserved":
            self._check_rate(world.scenario.name)
        self.on_stored.append(self._on_holders)
        self.on_loss.append(self._on_holders)
        traffic.book_copies = self._book

    @property
    def transfers(self) -> Sequence[Transfer]:
        return list(self._fetching.values())

    def settle(self, admission: Admission) -> None:
        """A cache on the route stores the piece if the stream brought all of it, and otherwise fetches the rest."""
        piece = admission.piece
        for keeper, way in admission.stops:
            name = keeper.cache.node
            brought_bits = sum(bits for route, bits in admission.bits.items() if name in route.nodes[1:])
            missing_bits = piece.size_bytes * 8 - brought_bits
            if missing_bits > 0:
                self._fetch_admitted(name, admission, missing_bits)
            elif self._lacks(keeper.cache, piece) and keeper.make_room(piece):
                keeper.store(piece, admission.number, admission.counted, way)

    def revise(self, revisions: Mapping[str, Revision]) -> None:
        # Whether a holder can reach a cache is judged by what was held before the step.
        taken = {name: [p for p in revision.add if self._can_get(name, p)] for name, revision in revisions.items()}
        for name, revision in revisions.items():
            cache = self._storage.caches[name]
            cache.capacity_bytes = revision.capacity_bytes
            for piece in revision.drop:
                self._give_up(cache, piece)
            dropped = (cache.dropped.keys() | cache.pieces.keys() & revision.drop) - set(revision.add)
            cache.dropped = dict.fromkeys(sorted(dropped, key=lambda piece: -piece.rank))
            self._queue(cache, [piece for piece in taken[name] if piece not in cache.pieces])
            while cache.dropped and cache.used_bytes + cache.reserved_bytes > cache.capacity_bytes:
                self._keepers[name].remove(next(iter(cache.dropped)))
            self._go_on(cache)

    def on_fault(self) -> None:
        super().on_fault()
        for transfer in self._fetching.values():
            transfer.wake()

    def _on_holders(self, node: str, piece: Title, *_: object) -> None:
        """The holders of a piece have changed."""
        if piece in self._fetchers:
            for transfer in self._fetchers[piece].values():
                transfer.wake()

    def _admit(self, admission: Admission, stops: list[Stop], elsewhere: list[str]) -> None:
        admission.stops += [(keeper, way) for keeper, way in stops if admission.piece not in keeper.cache.pieces]
        for name in elsewhere:
            self._fetch_admitted(name, admission, admission.piece.size_bytes * 8)

    def _fetch_admitted(self, name: str, admission: Admission, bits: int) -> None:
        """A cache that is busy turns it down: in a queue, admitted copies would evict each other before they came."""
        cache, piece = self._storage.caches[name], admission.piece
        if name not in self._fetching and self._lacks(cache, piece) and self._can_get(name, piece):
            self._fetch(cache, piece, bits, admission.number, free=not admission.counted)

    def _fetch(self, cache: Cache, piece: Title, bits: int, number: int, *, free: bool) -> None:
        name = cache.node
        if self._keepers[name].make_room(piece):
            cache.incoming[piece], cache.reserved_bytes = None, piece.size_bytes
            order = Order(name, piece, bits, number, free, self._turns[name], self._rate_bps, self._on_stage)
            self._fetching[name] = self._fetchers.setdefault(piece, {})[name] = self.start_transfer(order)

    def _queue(self, cache: Cache, pieces: list[Title]) -> None:
        """The copy on its way stays first, and the others follow by popularity."""
        if pieces:
            under_way = [self._fetching[cache.node].piece] if cache.node in self._fetching else []
            queue = sorted([*cache.incoming, *pieces], key=lambda piece: piece.rank)
            cache.incoming.clear()
            cache.incoming.update(dict.fromkeys([*under_way, *queue]))

    def _go_on(self, cache: Cache) -> None:
        """Start the next copy of the queue. When no step's copy is left, what the steps dropped goes."""
        transfer = self._fetching.get(cache.node)
        if transfer is None and cache.incoming:
            piece = next(iter(cache.incoming))
            self._fetch(cache, piece, piece.size_bytes * 8, 0, free=False)
        elif transfer is None or (transfer.order.number and len(cache.incoming) == 1):
            for piece in list(cache.dropped):
                self._keepers[cache.node].remove(piece)

    def _give_up(self, cache: Cache, piece: Title) -> None:
        transfer = self._fetching.get(cache.node)
        if transfer is not None and transfer.piece is piece:
            transfer.cancel()
            self._report(cache.node, piece, "cancelled", transfer.route, transfer.left_bytes)
            self._forget(cache, transfer)
        cache.incoming.pop(piece, None)

    def _on_stage(self, name: str, stage: Stage) -> None:
        cache, transfer = self._storage.caches[name], self._fetching[name]
        if stage != "stored":
            self._report(name, transfer.piece, stage, transfer.route, transfer.left_bytes)
            return
        self._forget(cache, transfer)
        counted = self._traffic.counting and not transfer.order.free
        assert transfer.route is not None
        self._keepers[name].store(transfer.piece, transfer.order.number, counted, transfer.route)
        self._go_on(cache)

    def _forget(self, cache: Cache, transfer: Transfer) -> None:
        piece, cache.reserved_bytes = transfer.piece, 0
        del self._fetching[cache.node], self._fetchers[piece][cache.node], cache.incoming[piece]
        if not self._fetchers[piece]:
            del self._fetchers[piece]

    def _lacks(self, cache: Cache, piece: Title) -> bool:
        return piece not in cache.pieces and piece not in cache.incoming and cache.node not in self._storage.silent

    def _can_get(self, name: str, piece: Title) -> bool:
        """Does the cache work, and can a holder reach it?"""
        network = self._network
        if self._parts_of_network[0] != network.changes:
            working = nx.subgraph_view(network.graph, filter_edge=lambda a, b: network.links[a, b].up)
            parts = enumerate(nx.connected_components(working))
            self._parts_of_network = network.changes, {node: number for number, part in parts for node in part}
        part_of, holders = self._parts_of_network[1], self._storage.holders_of(piece)
        return name not in self._storage.silent and any(part_of[holder] == part_of[name] for holder in holders)

    def _book(self) -> None:
        for transfer in self._fetching.values():
            transfer.book()

    def _check_rate(self, scenario: str) -> None:
        """Refuse a rate that a cache could never reserve, as its copies would wait for ever."""
        network, rate_bps, dcs = self._network, self._rate_bps, self._network.with_role("dc")
        wide = nx.DiGraph([pair for pair, link in network.links.items() if link.capacity_bps >= rate_bps])
        wide.add_nodes_from(dcs)
        strong = [dc for dc in dcs if dc not in network.servers or network.servers[dc].capacity_bps >= rate_bps]
        reached = {name for dc in strong for name in nx.descendants(wide, dc)}
        connected = {name for dc in dcs for name in nx.descendants(network.graph, dc)}
        sites = self._storage.sites if defines(self._placement, "step") else []
        for name in [*self._storage.caches, *sites]:
            if name in connected and name not in reached:
                raise InputError(
                    f"{scenario}: fill.mbps = {rate_bps / MBPS:g}: no route from a dc to the cache of {name!r} can "
                    "carry that rate, even when it is empty; choose a lower rate, or give the route more capacity"
                )
