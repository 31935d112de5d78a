"""One cache: as the engine keeps it, and as a policy sees it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from emu.world.catalog import Catalog, Title
from emu.world.held_titles import HeldTitles
from emu.world.read_only import read_only


@dataclass(slots=True, eq=False)
class Holders:
    """For each piece, the nodes that hold it. Whoever changes a cache keeps this up to date."""

    dcs: frozenset[str]
    placed: dict[Title, frozenset[str]] = field(default_factory=dict)  # at the start or by a step, and the DCs
    admitted: defaultdict[Title, list[str]] = field(default_factory=lambda: defaultdict(list))
    newest: int = 0  # no copy was admitted for a later request than this


@dataclass(slots=True, eq=False)
class Cache:
    """`pieces` maps each piece held to the request that it was admitted for, or to 0 if it was placed.

    The last three are dicts only to keep their order. The pieces of `dropped` and `victims` still serve.
    """

    node: str
    catalog: Catalog = field(repr=False)
    capacity_bytes: int = 0
    used_bytes: int = 0
    filled_bytes: int = 0  # written into it since the warm-up
    reserved_bytes: int = 0  # room kept for the copy that is on its way
    pieces: dict[Title, int] = field(default_factory=dict, repr=False)
    incoming: dict[Title, None] = field(default_factory=dict, repr=False)  # on its way, and then those in the queue
    dropped: dict[Title, None] = field(default_factory=dict, repr=False)  # by a step, but their room is not yet needed
    victims: dict[Title, None] = field(default_factory=dict, repr=False)  # chosen by eviction, and the next to go

    @property
    def titles(self) -> Mapping[Title, int]:
        return HeldTitles(self.pieces, self.catalog) if self.catalog.is_cut else MappingProxyType(self.pieces)

    def sort(self) -> None:
        """Put the most popular first. A cache that evicts stays in the order in which its pieces came."""
        ranked = sorted(self.pieces.items(), key=lambda item: item[0].rank)
        self.pieces.clear()
        self.pieces.update(ranked)

    def wants(self, piece: Title) -> bool:
        """Will it hold this piece once its queue is done?"""
        return piece in self.incoming or (piece in self.pieces and piece not in self.dropped)

    @property
    def wanted_bytes(self) -> int:
        coming, going = (sum(piece.size_bytes for piece in pieces) for pieces in (self.incoming, self.dropped))
        return self.used_bytes + coming - going


class CacheView:
    """A cache as a policy reads it."""

    __slots__ = ("_cache", "_incoming", "_pieces")

    node: str = read_only("cache.node", "_cache.node")
    capacity_bytes: int = read_only("cache.capacity_bytes", "_cache.capacity_bytes")
    used_bytes: int = read_only("cache.used_bytes", "_cache.used_bytes")
    titles: Mapping[Title, int] = read_only("cache.titles", "_titles")
    pieces: Mapping[Title, int] = read_only("cache.pieces", "_pieces")
    incoming: Mapping[Title, None] = read_only("cache.incoming", "_incoming")

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._pieces, self._incoming = MappingProxyType(cache.pieces), MappingProxyType(cache.incoming)

    @property
    def _titles(self) -> Mapping[Title, int]:
        return self._cache.titles


class EvictionView(CacheView):
    """`self.cache` of an eviction policy. Its `titles` are the pieces that it can still choose from."""

    __slots__ = ()

    @property
    def _titles(self) -> Mapping[Title, int]:
        if victims := self._cache.victims:
            return MappingProxyType({piece: number for piece, number in self._pieces.items() if piece not in victims})
        return self._pieces
