"""What a node does with its cache: it serves hits, makes room, and stores copies."""

from collections.abc import Callable

import mesa

from emu.policy.blame import RuleBroken
from emu.policy.families import Eviction
from emu.world.cache import Cache
from emu.world.catalog import Title
from emu.world.storage import Storage

NO_EVICTION = Eviction()  # for a cache that only steps fill: it ignores what it is told, and is never asked


class CachingAgent(mesa.Agent):
    """The part of a node that looks after its cache, and keeps that cache's eviction policy informed.

    `on_loss` is called with the node's name and each piece that it stops holding.
    """

    on_loss: Callable[[str, Title], None]

    def __init__(self, model: mesa.Model, name: str, storage: Storage) -> None:
        super().__init__(model)
        self.name = name
        self.cache: Cache | None = storage.caches.get(name)
        self.eviction = NO_EVICTION
        self._storage = storage

    def hit(self, cache: Cache, piece: Title) -> None:
        """A request takes its first chunk of this piece from here."""
        if piece in cache.victims:  # the policy chose it to go next, and has forgotten it
            del cache.victims[piece]
            self.eviction.on_miss(piece)
            self.eviction.on_insert(piece)
        self.eviction.on_hit(piece)

    def make_room(self, cache: Cache, piece: Title) -> bool:
        """Remove pieces until this one fits. One that is larger than the cache removes nothing, and gets False."""
        room = cache.capacity_bytes - cache.reserved_bytes - piece.size_bytes
        if room < 0:
            return False
        self.eviction.on_miss(piece)
        while cache.used_bytes > room:
            if cache.dropped or cache.victims:
                self.remove(cache, next(iter(cache.dropped or cache.victims)))
            elif (victim := self.eviction.evict()) in cache.pieces:
                self._storage.remove(cache, victim)
                self.on_loss(self.name, victim)
            else:
                raise self._wrong_victim(victim)
        return True

    def remove(self, cache: Cache, piece: Title) -> None:
        """Stop holding a piece that a step dropped, or that the eviction policy chose earlier."""
        cache.dropped.pop(piece, None)
        self._storage.remove(cache, piece)
        if piece in cache.victims:
            del cache.victims[piece]
        else:
            self.eviction.on_remove(piece)
        self.on_loss(self.name, piece)

    def victims(self, piece: Title) -> list[Title] | None:
        """What `make_room` would remove. The eviction policy cannot take a choice back, so these stay first in line."""
        cache = self.cache
        if cache is None or self.eviction is NO_EVICTION or self.name in self._storage.silent:
            return None
        room = cache.capacity_bytes - cache.reserved_bytes - piece.size_bytes
        if room < 0 or piece in cache.pieces or piece in cache.incoming:
            return None
        chosen, left_bytes, in_line = [], cache.used_bytes, iter(cache.dropped | cache.victims)
        while left_bytes > room:
            if (victim := next(in_line, None)) is None:
                if (victim := self.eviction.evict()) not in cache.pieces:
                    raise self._wrong_victim(victim)
                if victim in cache.victims:  # it will not name another while this one is held
                    break
                cache.victims[victim] = None
            chosen.append(victim)
            left_bytes -= victim.size_bytes
        return chosen

    def _wrong_victim(self, victim: object) -> RuleBroken:
        return RuleBroken(self.eviction, f"evict() should return a title that {self.name!r} holds, not {victim!r}")
