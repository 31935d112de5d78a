"""Instant fill: a copy is there at once and takes no room on links, but the way that it would travel is charged."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, lru_cache

from emu.engine.fill.base import Admission, Fill, Stop
from emu.engine.fill.spreading import spread
from emu.engine.keeper import NO_EVICTION
from emu.world.catalog import Title
from emu.world.storage import Revision


class InstantFill(Fill):
    def settle(self, admission: Admission) -> None:
        """Each link up to the last cache is charged for what the stream did not carry over it."""
        if not admission.counted:
            return
        size_bits, carried, way = admission.piece.size_bytes * 8, admission.bits, admission.stops[-1][1]
        if len(carried) == 1:  # as usual, the stream kept to the route that its copies came by
            [bits] = carried.values()
            if bits < size_bits:
                self._traffic.fill_bit_lengths += (size_bits - bits) * way.length
            return
        for link in way.links:
            missing_bits = size_bits - sum(bits for route, bits in carried.items() if link in route.links)
            self._traffic.fill_bit_lengths += max(0, missing_bits) * link.length

    def revise(self, revisions: Mapping[str, Revision]) -> None:
        counted, receivers = self._traffic.counting, defaultdict(list)
        for name, revision in revisions.items():
            for piece in revision.add:
                receivers[piece].append(name)
        # The copies are made from what was held before the step. Eviction hears of the least popular first.
        pieces = sorted(receivers, key=lambda piece: -piece.rank)
        copies = [(piece, self._travel(piece, receivers[piece], counted)) for piece in pieces]
        for name, revision in revisions.items():
            cache = self._storage.caches[name]
            cache.capacity_bytes = revision.capacity_bytes
            for piece in revision.drop:
                self._keepers[name].remove(piece)
        for piece, arrivals in copies:
            for keeper, way in arrivals:
                keeper.make_room(piece)
                keeper.store(piece, 0, counted, way)
        for name, revision in revisions.items():
            if revision.add and self._keepers[name].eviction is NO_EVICTION:
                self._storage.caches[name].sort()

    def _admit(self, admission: Admission, stops: list[Stop], elsewhere: list[str]) -> None:
        piece, number, counted = admission.piece, admission.number, admission.counted
        for stop in stops:
            keeper, way = stop
            if keeper.make_room(piece):
                keeper.store(piece, number, counted, way)
                admission.stops.append(stop)
        if elsewhere:
            caches = map(self._storage.caches.__getitem__, elsewhere)
            takers = [c.node for c in caches if piece not in c.pieces and piece.size_bytes <= c.capacity_bytes]
            for keeper, way in self._travel(piece, takers, counted):
                keeper.make_room(piece)
                keeper.store(piece, number, counted, way)

    def _travel(self, piece: Title, receivers: Iterable[str], counted: bool) -> list[Stop]:
        """Charge the copies of a piece for those of the receivers that work, and that a holder can reach."""
        holders, working = self._storage.holders_of(piece), frozenset(receivers) - self._storage.silent
        copies: list[Stop] = []
        for name, length in self._spread(holders, working, self._network.changes):
            if counted:
                self._traffic.fill_bit_lengths += piece.size_bytes * 8 * length
            route = None
            if self._on_copy is not None:  # the way itself is of interest only to somebody who watches
                route, holders = self._network.nearest_route(name, holders, lambda link: link.up), holders | {name}
            copies.append((self._keepers[name], route or self._network.route([name])))
        return copies

    @cached_property
    def _spread(self) -> Callable[[frozenset[str], frozenset[str], int], list[tuple[str, int]]]:
        """`spread`, remembered until something fails or is repaired."""
        return lru_cache(maxsize=2**14)(lambda holders, receivers, _: spread(self._network, holders, receivers))
