"""Eviction that knows the future (Belady, IBM Systems Journal 5(2), 1966).

No eviction hits more often, provided that titles are equal in size and that the cache is the first on its viewers'
way and admits each of their misses. What a cache further up will see depends on the ones below, and is not known.
"""

from bisect import bisect_right, insort
from collections import defaultdict
from math import inf
from typing import NamedTuple
from weakref import WeakKeyDictionary

from emu import Eviction, Policy, Title, hookimpl


class _Asker(NamedTuple):
    """A node where requests start: the caches on its way to a DC, nearest first, and its requests by title."""

    caches: list[str]
    numbers: dict[Title, list[int]]


# The caches of one run share one pass over its requests, which goes when the run does.
_ASKERS: WeakKeyDictionary[object, list[_Asker]] = WeakKeyDictionary()


class Belady(Eviction):
    """Evict the title whose next request is farthest away: a bound for edge caches, as it reads the future."""

    name = "belady"

    def start(self) -> None:
        if self.storage not in _ASKERS:
            _ASKERS[self.storage] = self._read_future()
        here = self.cache.node
        passing = [asker for asker in _ASKERS[self.storage] if here in asker.caches]
        own = [asker for asker in passing if asker.caches[0] == here]
        if len(own) < len(passing):
            self.note("`belady` is a bound only for edge caches, and some caches here also get the misses of others.")
        self._numbers: defaultdict[Title, list[int]] = defaultdict(list)
        for asker in own or passing:
            for title, numbers in asker.numbers.items():
                self._numbers[title] += numbers
        for numbers in self._numbers.values():
            numbers.sort()
        self._by_next: list[tuple[float, int, Title]] = []

    def on_insert(self, title: Title) -> None:
        numbers = self._numbers.get(title, ())
        index = bisect_right(numbers, self.clock.request or 0)
        insort(self._by_next, (numbers[index] if index < len(numbers) else inf, title.rank, title))

    def on_remove(self, title: Title) -> None:
        self._by_next = [entry for entry in self._by_next if entry[2] is not title]

    def evict(self) -> Title:
        # Brought up to date here and not on a hit: an awaited request may have been blocked, or served elsewhere.
        while self._by_next[0][0] <= (self.clock.request or 0):
            self.on_insert(self._by_next.pop(0)[2])
        return self._by_next.pop()[2]

    def _read_future(self) -> list[_Asker]:
        askers: dict[str, _Asker] = {}
        dcs = self.network.with_role("dc")
        for request in self.all_requests():
            if request.node not in askers:
                route = self.network.nearest_route(request.node, dcs)
                way = reversed(route.nodes) if route else ()
                askers[request.node] = _Asker([node for node in way if node in self.storage.caches], {})
            askers[request.node].numbers.setdefault(request.title, []).append(request.number)
        return list(askers.values())


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Belady]
