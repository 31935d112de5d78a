"""What a node does with its cache: it serves hits, makes room, and stores copies."""

from collections.abc import Callable

from emu.policy.blame import RuleBroken
from emu.policy.families import Eviction
from emu.world.cache import Cache, Holders
from emu.world.catalog import Title
from emu.world.link import Route

NO_EVICTION = Eviction()  # for a cache that only steps fill: it ignores what it is told, and is never asked


OnLoss = Callable[[str, Title], None]  # the node, and the piece that it stopped holding
OnStored = Callable[[str, Title, int, Route], None]  # the node, the piece, the request's number, and the way it came


class CacheKeeper:
    """Changes one cache, and tells its eviction policy, the index of holders, and those who listen."""

    __slots__ = ("_hears_misses", "_holders", "_on_loss", "_on_stored", "cache", "eviction")

    def __init__(self, cache: Cache, holders: Holders, on_loss: list[OnLoss], on_stored: list[OnStored]) -> None:
        self.cache, self.eviction, self._hears_misses = cache, NO_EVICTION, False
        self._holders, self._on_loss, self._on_stored = holders, on_loss, on_stored

    def evict_by(self, eviction: Eviction) -> None:
        """Most policies have no `on_miss` of their own, and the empty one is not called, to save time."""
        self.eviction = eviction
        self._hears_misses = getattr(eviction.on_miss, "__func__", None) is not Eviction.on_miss

    def hit(self, piece: Title) -> None:
        """A request takes its first chunk of this piece from here."""
        if piece in self.cache.victims:  # the policy chose it to go next, and has forgotten it
            del self.cache.victims[piece]
            self.eviction.on_miss(piece)
            self.eviction.on_insert(piece)
        self.eviction.on_hit(piece)

    def make_room(self, piece: Title) -> bool:
        """Remove pieces until this one fits. False, with nothing removed, if it is held already or can never fit."""
        cache = self.cache
        room = cache.capacity_bytes - cache.reserved_bytes - piece.size_bytes
        if room < 0 or piece in cache.pieces:
            return False
        if self._hears_misses:
            self.eviction.on_miss(piece)
        while cache.used_bytes > room:
            if cache.dropped or cache.victims:
                self.remove(next(iter(cache.dropped or cache.victims)))
            else:
                self._discard(self.eviction.evict())
        return True

    def store(self, piece: Title, number: int, counted: bool, way: Route) -> None:
        """Hold a copy that there is room for. `number` is the request that it was admitted for, or 0."""
        cache = self.cache
        cache.pieces[piece] = number
        cache.used_bytes += piece.size_bytes
        if counted:
            cache.filled_bytes += piece.size_bytes
        if number:
            self._holders.admitted[piece].append(cache.node)
        else:
            self._holders.placed[piece] = self._holders.placed.get(piece, self._holders.dcs) | {cache.node}
        self.eviction.on_insert(piece)
        if self._on_stored:
            for listener in self._on_stored:
                listener(cache.node, piece, number, way)

    def remove(self, piece: Title) -> None:
        """Stop holding a piece that a step dropped, or that the eviction policy chose earlier."""
        self.cache.dropped.pop(piece, None)
        self._discard(piece)
        if piece in self.cache.victims:
            del self.cache.victims[piece]
        else:
            self.eviction.on_remove(piece)

    def victims(self, piece: Title) -> list[Title] | None:
        """What `make_room` would remove. The eviction policy cannot take a choice back, so these stay first in line."""
        cache = self.cache
        room = cache.capacity_bytes - cache.reserved_bytes - piece.size_bytes
        if self.eviction is NO_EVICTION or room < 0 or piece in cache.pieces or piece in cache.incoming:
            return None
        chosen, left_bytes, in_line = [], cache.used_bytes, iter(cache.dropped | cache.victims)
        while left_bytes > room:
            if (victim := next(in_line, None)) is None:
                victim = self.eviction.evict()
                if not isinstance(victim, Title) or victim not in cache.pieces:
                    raise self._wrong_victim(victim)
                if victim in cache.victims:  # it will not name another while this one is held
                    break
                cache.victims[victim] = None
            chosen.append(victim)
            left_bytes -= victim.size_bytes
        return chosen

    def _discard(self, piece: Title) -> None:
        cache = self.cache
        try:
            admitted = cache.pieces.pop(piece)
        except (KeyError, TypeError):
            raise self._wrong_victim(piece) from None
        cache.used_bytes -= piece.size_bytes
        if admitted:
            self._holders.admitted[piece].remove(cache.node)
        else:
            self._holders.placed[piece] -= {cache.node}
        if self._on_loss:
            for listener in self._on_loss:
                listener(cache.node, piece)

    def _wrong_victim(self, victim: object) -> RuleBroken:
        rule = f"evict() should return a title that {self.cache.node!r} holds, not {victim!r}"
        return RuleBroken(self.eviction, rule)
