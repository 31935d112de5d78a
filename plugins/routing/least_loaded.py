"""Least-congested-path routing (Chan and Yum, IEEE INFOCOM 1994) among the k shortest (Yen, Manag. Sci. 17, 1971)."""

from functools import lru_cache
from typing import Annotated

from pydantic import Field

from emu import Link, Policy, Request, Route, Routing, hookimpl

Path = tuple[str, ...]  # from the viewer to the source, which is how equal routes are sorted


class LeastLoaded(Routing):
    """Of the k shortest routes from any holders, the one whose busiest link is least loaded."""

    name = "least-loaded"  # not steady: any change of load may change its answer
    k: Annotated[int, Field(ge=1, le=100)] = 3

    def start(self) -> None:
        self._shortest = lru_cache(maxsize=2**16)(self._k_shortest)

    def route(self, request: Request, holders: frozenset[str], rate_bps: int) -> Route | None:
        routes = self._shortest(request.node, holders, self.network.changes)
        return min((route for route in routes if route.fits(rate_bps)), key=_loads, default=None)

    def _k_shortest(self, node: str, holders: frozenset[str], _changes: int) -> list[Route]:
        """Yen's algorithm over the working links: each next route leaves an earlier one somewhere."""
        found: list[Path] = []
        candidates = self._onward((node,), found, holders)
        while candidates:
            candidates.remove(best := min(candidates))
            found.append(path := best[1])
            if len(found) == self.k:
                break
            for end in range(1, len(path)):
                candidates |= self._onward(path[:end], found, holders)
        return [self.network.route(reversed(path)) for path in found]

    def _onward(self, root: Path, found: list[Path], holders: frozenset[str]) -> set[tuple[int, Path]]:
        """The shortest new path that begins with `root`, and its length, if there is one."""
        taken = {(path[len(root)], root[-1]) for path in found if path[: len(root)] == root}

        def usable(link: Link) -> bool:
            return link.up and link.a not in root and (link.a, link.b) not in taken

        rest = self.network.nearest_route(root[-1], holders, usable)
        if rest is None:
            return set()
        path = root[:-1] + rest.nodes[::-1]
        return {(self.network.route(reversed(path)).length, path)}


def _loads(route: Route) -> list[float]:
    """Busiest first. Routes often share their busiest link, and then the next busiest decides."""
    return sorted([load for link in route.links if (load := link.load)], reverse=True)


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [LeastLoaded]
