"""Instant fill: a copy is there at once and takes no room on links, but the way that it would travel is charged."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, lru_cache

from emu.engine.fill.base import Admission, Fill
from emu.engine.fill.spreading import spread
from emu.world.catalog import Title
from emu.world.link import Route
from emu.world.storage import Revision

_Copy = tuple[str, Route | None]  # the receiver and, if somebody watches, the way that its copy came


class InstantFill(Fill):
    def settle(self, admission: Admission) -> None:
        """Each link up to the last cache is charged for what the stream did not carry over it."""
        if not admission.counted:
            return
        size_bits, carried, route = admission.piece.size_bytes * 8, admission.bits, admission.route
        if carried.get(route, 0) < size_bits:
            for link in route.links[: max(admission.stops)]:
                missing_bits = size_bits
                for way, bits in carried.items():
                    if way is route or link in way.links:
                        missing_bits -= bits
                if missing_bits > 0:
                    self._traffic.fill_bit_lengths += missing_bits * link.length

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
                self._nodes[name].remove(cache, piece)
        for piece, arrivals in copies:
            for name, route in arrivals:
                self._nodes[name].make_room(self._storage.caches[name], piece)
                self._store(name, piece, 0, counted, route)
        for name, revision in revisions.items():
            if revision.add and self._nodes[name].eviction is None:
                self._storage.caches[name].sort()

    def _admit(self, admission: Admission, elsewhere: list[str]) -> None:
        piece, number, counted, route = admission.piece, admission.number, admission.counted, admission.route
        nodes, caches = self._nodes, self._storage.caches
        for stop in admission.stops:
            name = route.nodes[stop]
            nodes[name].make_room(caches[name], piece)
            self._store(name, piece, number, counted, self.on_copy and self._network.route(route.nodes[: stop + 1]))
        for name, way in self._travel(piece, elsewhere, counted) if elsewhere else ():
            nodes[name].make_room(caches[name], piece)
            self._store(name, piece, number, counted, way)

    def _travel(self, piece: Title, receivers: Iterable[str], counted: bool) -> list[_Copy]:
        """Charge the copies of a piece for those of the receivers that work, and that a holder can reach."""
        holders, working = self._storage.holders_of(piece), frozenset(receivers) - self._storage.silent
        copies: list[_Copy] = []
        for name, length in self._spread(holders, working, self._network.changes):
            if counted:
                self._traffic.fill_bit_lengths += piece.size_bytes * 8 * length
            route = None
            if self.on_copy is not None:
                route, holders = self._network.nearest_route(name, holders, lambda link: link.up), holders | {name}
            copies.append((name, route))
        return copies

    @cached_property
    def _spread(self) -> Callable[[frozenset[str], frozenset[str], int], list[tuple[str, int]]]:
        """`spread`, remembered until something fails or is repaired."""
        return lru_cache(maxsize=2**14)(lambda holders, receivers, _: spread(self._network, holders, receivers))
