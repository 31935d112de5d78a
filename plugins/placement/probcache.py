"""ProbCache (Psaras, Chai and Pavlou, ACM ICN workshop 2012), in the extended form that Icarus has."""

from functools import cache
from typing import Annotated

from pydantic import Field

from emu import Policy, Request, Route, hookimpl

from .sizing import Sized


class ProbCache(Sized):
    """Leave copies by chance: more likely near the viewer, and where the route has much storage left."""

    name = "probcache"
    window: Annotated[float, Field(gt=0)] = 10  # the paper's target time window: the larger, the fewer copies

    def start(self) -> None:
        self._chances = cache(self.chances)

    def admit(self, request: Request, route: Route) -> list[str]:
        return [node for node, chance in self._chances(route).items() if self.rng.random() < chance]

    def chances(self, route: Route) -> dict[str, float]:
        """For each cache below the source, the probability that it keeps a copy."""
        caches = self.storage.caches
        sizes = [caches[node].capacity_bytes if node in caches else 0 for node in route.nodes]
        on_route = sum(size > 0 for size in sizes)
        below = [hop for hop in range(1, len(sizes)) if sizes[hop]]
        chances = {}
        for reached, hop in enumerate(below, 1):
            times_in = sum(sizes[hop - 1 :]) / (self.window * sizes[hop])
            chances[route.nodes[hop]] = times_in * (reached / on_route) ** on_route
        return chances


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [ProbCache]
