"""What a node does with its cache: it serves hits, makes room, and stores copies."""

from collections.abc import Callable

import mesa

from emu.policy.blame import RuleBroken
from emu.policy.families import Eviction, defines
from emu.world.cache import Cache
from emu.world.catalog import Title
from emu.world.storage import Storage


class CachingAgent(mesa.Agent):
    """The part of a node that looks after its cache, and keeps that cache's eviction policy informed.

    `on_loss` is called with the node's name and each piece that it stops holding.
    """

    def __init__(self, model: mesa.Model, name: str, storage: Storage) -> None:
        super().__init__(model)
        self.name = name
        self.eviction: Eviction | None = None
        self.on_loss: Callable[[str, Title], None] | None = None
        self._storage = storage
        # Pieces that a step removed, while an eviction policy with no `on_remove` still believes them held.
        self._unreported: set[Title] = set()

    @property
    def cache(self) -> Cache | None:
        return self._storage.caches.get(self.name)

    def hit(self, piece: Title) -> None:
        """A request takes its first chunk of this piece from here."""
        if (eviction := self.eviction) is not None:
            victims = self._storage.caches[self.name].victims
            if piece in victims:  # the policy chose it to go next, and has forgotten it
                del victims[piece]
                eviction.on_miss(piece)
                eviction.on_insert(piece)
            eviction.on_hit(piece)

    def make_room(self, cache: Cache, piece: Title) -> bool:
        """Remove pieces until this one fits. One that is larger than the cache removes nothing, and gets False."""
        room, eviction = cache.capacity_bytes - cache.reserved_bytes - piece.size_bytes, self.eviction
        if room < 0:
            return False
        if eviction is not None and piece not in self._unreported:
            eviction.on_miss(piece)
        while cache.used_bytes > room:
            if cache.dropped or cache.victims:
                self.remove(cache, next(iter(cache.dropped or cache.victims)))
                continue
            victim = self._next_victim(cache)
            self._storage.remove(cache, victim)
            if self.on_loss is not None:
                self.on_loss(self.name, victim)
        return True

    def store(self, cache: Cache, piece: Title, number: int) -> None:
        """Hold a piece that there is room for. `number` is the request that it was admitted for, or 0."""
        self._storage.add(cache, piece, number)
        if (eviction := self.eviction) is None:
            return
        if piece in self._unreported:  # as far as the policy knows, it never left
            self._unreported.remove(piece)
            eviction.on_hit(piece)
        else:
            eviction.on_insert(piece)

    def remove(self, cache: Cache, piece: Title) -> None:
        """Stop holding a piece that a step dropped, or that the eviction policy chose earlier."""
        cache.dropped.pop(piece, None)
        self._storage.remove(cache, piece)
        if piece in cache.victims:
            del cache.victims[piece]
        elif self.eviction is not None and defines(self.eviction, "on_remove"):
            self.eviction.on_remove(piece)
        elif self.eviction is not None:
            self._unreported.add(piece)
        if self.on_loss is not None:
            self.on_loss(self.name, piece)

    def victims(self, piece: Title) -> list[Title] | None:
        """What `make_room` would remove. The eviction policy cannot take a choice back, so these stay first in line."""
        cache = self.cache
        if cache is None or self.eviction is None or self.name in self._storage.silent or cache.wants(piece):
            return None
        room = cache.capacity_bytes - cache.reserved_bytes - piece.size_bytes
        if room < 0 or piece in cache.pieces:
            return None
        chosen, left_bytes, in_line = [], cache.used_bytes, iter(cache.dropped | cache.victims)
        while left_bytes > room:
            if (victim := next(in_line, None)) is None:
                victim = self._next_victim(cache)
                cache.victims[victim] = None
            chosen.append(victim)
            left_bytes -= victim.size_bytes
        return chosen

    def _next_victim(self, cache: Cache) -> Title:
        assert self.eviction is not None  # without one, only steps fill the cache, and what they ask for fits
        while True:
            victim = self.eviction.evict()
            if victim in cache.pieces:
                return victim
            if victim not in self._unreported:
                rule = f"evict() should return a title that {self.name!r} holds, not {victim!r}"
                raise RuleBroken(self.eviction, rule)
            self._unreported.remove(victim)
