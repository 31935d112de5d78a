"""Shortest paths (Dijkstra, Numerische Mathematik 1, 1959) by propagation delay."""

from collections.abc import Callable
from functools import lru_cache
from heapq import heappop, heappush

from emu import Link, Policy, Request, Route, Routing, hookimpl


class LowestDelay(Routing):
    """The least delay from any holder, over the links with room; of equal routes, the one `nearest` would take."""

    name = "lowest-delay"
    steady = True  # delays do not depend on the load, and ties are broken by hops and names

    def start(self) -> None:
        self._unloaded = lru_cache(maxsize=2**16)(self._search)
        if not any(link.delay_us for link in self.network.links.values()):
            self.note("No link has a `delay_ms` or `km`, so `lowest-delay` chooses as `nearest` does.")

    def route(self, request: Request, holders: frozenset[str], rate_bps: int) -> Route | None:
        route = self._unloaded(request.node, holders)
        if route is None or route.fits(rate_bps):
            return route
        return self._search(request.node, holders, lambda link: link.fits(rate_bps))

    def _search(self, node: str, holders: frozenset[str], usable: Callable[[Link], bool] | None = None) -> Route | None:
        network = self.network
        reached: set[str] = set()
        frontier: list[tuple[int, int, tuple[str, ...]]] = [(0, 0, (node,))]
        while frontier:
            delay_us, length, path = heappop(frontier)
            here = path[-1]
            if here in holders:
                return network.route(reversed(path))
            if here in reached:
                continue
            reached.add(here)
            for there in network.graph[here]:
                link = network.links[there, here]
                if there not in reached and (usable is None or usable(link)):
                    heappush(frontier, (delay_us + link.delay_us, length + link.length, (*path, there)))
        return None


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [LowestDelay]
