"""Leaving copies along the route of a request's first chunk.

`lce` and `lcd`: Laoutaris, Che and Stavrakakis, Performance Evaluation 63(7), 2006.
`edge`: Fayazbakhsh et al., ACM SIGCOMM 2013. `cl4m`: Chai, He, Psaras and Pavlou, IFIP Networking 2012.
"""

from emu import Policy, Request, Route, hookimpl

from .sizing import Sized


class _EnRoute(Sized):
    def start(self) -> None:
        self._chosen: dict[Route, list[str]] = {}

    def choose(self, below: list[str]) -> list[str]:
        """Which of the caches below the source keep a copy. They are in order, from the source to the viewer."""
        raise NotImplementedError

    def admit(self, request: Request, route: Route) -> list[str]:
        chosen = self._chosen.get(route)
        if chosen is None:
            below = [node for node in route.nodes[1:] if node in self.storage.caches]
            chosen = self._chosen[route] = self.choose(below) if below else []
        return chosen


class LeaveCopyEverywhere(_EnRoute):
    """Leave a copy in every cache between the source and the viewer."""

    name = "lce"

    def choose(self, below: list[str]) -> list[str]:
        return below


class LeaveCopyDown(_EnRoute):
    """Leave a copy in the first cache below the source: each hit brings a title one cache nearer."""

    name = "lcd"

    def choose(self, below: list[str]) -> list[str]:
        return below[:1]


class Edge(_EnRoute):
    """Leave a copy only in the last cache before the viewer."""

    name = "edge"

    def choose(self, below: list[str]) -> list[str]:
        return below[-1:]


class CacheLessForMore(_EnRoute):
    """Leave a copy in the cache on the route with the highest betweenness."""

    name = "cl4m"

    def choose(self, below: list[str]) -> list[str]:
        return [max(reversed(below), key=self.betweenness.__getitem__)]  # of equals, the one nearest the viewer


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [LeaveCopyEverywhere, LeaveCopyDown, Edge, CacheLessForMore]
