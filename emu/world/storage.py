"""The caches, what they hold, and the rules that a placement must keep."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import isfinite
from numbers import Real
from operator import attrgetter
from typing import TypeAlias

from emu.errors import InputError
from emu.units import GB
from emu.world.catalog import Catalog, Title
from emu.world.network import Network
from emu.world.request import Request

# What a placement returns: for each node, titles or their names.
Contents: TypeAlias = Mapping[str, Iterable[Title | str | int]]


@dataclass(slots=True, eq=False)
class Cache:
    """`titles` maps each title held to the request that it was admitted for, or to 0 if it was placed."""

    node: str
    capacity_bytes: int
    used_bytes: int = 0
    titles: dict[Title, int] = field(default_factory=dict)


class Storage:
    """Every cache by its node's name, and who can serve what."""

    def __init__(self, network: Network, catalog: Catalog, budget_gb: float) -> None:
        self.budget_gb = budget_gb
        self.silent: frozenset[str] = frozenset()  # holders that have failed
        self._network, self._catalog = network, catalog
        self._dcs = frozenset(network.with_role("dc"))
        self._placed: dict[Title, frozenset[str]] = {}  # who holds a title by placement, the DCs included
        self._admitted: defaultdict[Title, set[str]] = defaultdict(set)
        self._newest = 0  # the last request that a copy was admitted for
        self._sized = {name: round(node.cache_gb * GB) for name, node in network.nodes.items() if node.cache_gb}
        self.caches = {name: Cache(name, size) for name, size in self._sized.items() if name not in self._dcs}

    @property
    def used_gb(self) -> float:
        return sum(cache.used_bytes for cache in self.caches.values()) / GB

    @property
    def sites(self) -> list[str]:
        """The nodes that may be given storage out of the budget: AMENs and MCENs with no `cache_gb`."""
        return [name for name in self._network.with_role("amen", "mcen") if self._network.nodes[name].cache_gb is None]

    @property
    def fixed_gb(self) -> dict[str, float]:
        """The caches of a fixed size, which stand outside the budget."""
        return {name: gb for name in self.caches if (gb := self._network.nodes[name].cache_gb)}

    def holders(self, request: Request) -> frozenset[str]:
        """The nodes that can serve this request now. A copy admitted for request r serves only later requests."""
        title = request.title
        holders = self._placed.get(title, self._dcs)
        if copies := self._admitted.get(title):
            if self._newest >= request.number:
                copies = self._admitted_before(request)
            holders = holders | copies
        return holders - self.silent if self.silent else holders

    def add(self, cache: Cache, request: Request) -> None:
        title = request.title
        cache.titles[title] = self._newest = request.number
        cache.used_bytes += title.size_bytes
        self._admitted[title].add(cache.node)

    def remove(self, cache: Cache, title: Title) -> None:
        if cache.titles.pop(title):
            self._admitted[title].remove(cache.node)
        else:
            self._placed[title] -= {cache.node}
        cache.used_bytes -= title.size_bytes

    def size(self, sizes_gb: Mapping[str, float]) -> None:
        """Give caches their capacity out of the budget. Raises ValueError with the rule that the sizes break."""
        for name, gb in _items(sizes_gb, "GB"):
            if not isinstance(gb, Real) or not isfinite(gb) or gb < 0:
                raise ValueError(f"the size of {name!r} should be a number of GB, 0 or more, not {gb!r}")
            if gb and self._fixed_bytes(name) is None:
                self._sized[name] = round(float(gb) * GB)
                self.caches[name] = Cache(name, self._sized[name])
        self.check({})

    def check(self, contents: Contents) -> dict[str, list[Title]]:
        """The titles for each node, most popular first. Raises ValueError with the rule that `contents` break."""
        checked, needed = {}, dict(self._sized)
        for name, titles in _items(contents, "titles"):
            self._network.node(name)
            if isinstance(titles, str) or not isinstance(titles, Iterable):
                raise ValueError(f"{name!r} should get a list of titles, not {titles!r}")
            held = dict.fromkeys(t if t in self._catalog else self._catalog.title(t) for t in titles)
            if not held:
                continue
            checked[name] = sorted(held, key=attrgetter("rank"))
            size, fixed = sum(title.size_bytes for title in held), self._fixed_bytes(name)
            if fixed is not None and size > fixed:
                raise ValueError(
                    f"{size / GB:,.9g} GB of titles overfill {name!r}, whose cache_gb is {fixed / GB:,.9g} "
                    "(storage.fixed_gb has such caches, and storage.sites the others)"
                )
            needed[name] = max(size, needed.get(name, 0))
        spent = sum(size for name, size in needed.items() if self._network.nodes[name].cache_gb is None)
        if spent > self.budget_gb * GB * (1 + 1e-12) + len(needed) / 2:  # each size was rounded to a whole byte
            raise ValueError(f"{spent / GB:,.12g} GB of storage is over the budget of {self.budget_gb:,.12g} GB")
        return checked

    def place(self, contents: Contents) -> dict[str, int]:
        """Replace what all caches hold. Returns, for each cache that changed, the bytes written into it."""
        checked, written = self.check(contents), {}
        for name in dict.fromkeys([*self.caches, *checked]):
            cache, titles = self.caches.setdefault(name, Cache(name, 0)), checked.get(name, [])
            if cache.titles.keys() != set(titles):
                written[name] = sum(title.size_bytes for title in titles if title not in cache.titles)
                cache.titles = {title: cache.titles.get(title, 0) for title in titles}
                cache.used_bytes = sum(title.size_bytes for title in titles)
                cache.capacity_bytes = max(cache.used_bytes, self._sized.get(name, 0))
        if written:
            self._index()
        return written

    def _admitted_before(self, request: Request) -> set[str]:
        title = request.title
        return {name for name in self._admitted[title] if self.caches[name].titles[title] < request.number}

    def _index(self) -> None:
        placed: defaultdict[Title, tuple[str, ...]] = defaultdict(tuple)
        self._admitted.clear()
        for name, cache in self.caches.items():
            for title, number in cache.titles.items():
                if number:
                    self._admitted[title].add(name)
                else:
                    placed[title] += (name,)
        sets = {names: self._dcs.union(names) for names in set(placed.values())}  # titles placed alike share one set
        self._placed = {title: sets[names] for title, names in placed.items()}

    def _fixed_bytes(self, name: str) -> int | None:
        """The fixed size of a node's cache, or None if it draws on the budget."""
        node = self._network.node(name)
        if node.role == "dc":
            raise ValueError(f"{name!r} is a dc, which holds every title already")
        if node.cache_gb is None and node.role not in ("amen", "mcen"):
            raise ValueError(f"{name!r} has the role {node.role} and no cache_gb; only amen and mcen share the budget")
        return None if node.cache_gb is None else round(node.cache_gb * GB)


def check_amen_caches(network: Network, count: int | None) -> None:
    """Refuse more caching AMENs than there are AMENs."""
    if count is not None and count > (amens := len(network.with_role("amen"))):
        raise InputError(f"storage.amen_caches = {count}: should be at most {amens}, the network's AMENs")


def _items(answer: object, values: str) -> Iterable[tuple[str, object]]:
    if not isinstance(answer, Mapping):
        raise ValueError(f"the answer should be a dict from node names to {values}, not {type(answer).__name__}")
    return answer.items()
