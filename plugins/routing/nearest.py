"""The routing of Algorithm 1 (Ayoub et al., Applied Sciences 10(6), 2020)."""

from functools import lru_cache

from emu import Link, Policy, Request, Route, Routing, hookimpl

DETOURS_REMEMBERED = 6  # with more full links than this in the way, one search is quicker than finding them one by one


class Nearest(Routing):
    """The fewest hops from any holder, over the links with room."""

    name = "nearest"
    steady = True

    def start(self) -> None:
        self._best = lru_cache(maxsize=2**16)(self._best_without)

    def route(self, request: Request, holders: frozenset[str], rate_bps: int) -> Route | None:
        # The best route that avoids some full links is the best of all if it has room. That way the searches do not
        # depend on the load, and can be remembered.
        full: tuple[Link, ...] = ()
        while len(full) <= DETOURS_REMEMBERED:
            route = self._best(request.node, holders, full)
            if route is None or (link := route.blocker(rate_bps)) is None:
                return route
            full += (link,)
        return self.network.nearest_route(request.node, holders, lambda link: link.fits(rate_bps))

    def _best_without(self, node: str, holders: frozenset[str], full: tuple[Link, ...]) -> Route | None:
        return self.network.nearest_route(node, holders, (lambda link: link not in full) if full else None)


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Nearest]
