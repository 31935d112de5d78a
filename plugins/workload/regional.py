"""Popularity that differs from place to place."""

from collections.abc import Iterator

import numpy as np

from emu import Arrival, InputError, Policy, hookimpl

from .reshaped import Reshaped, Share


class Regional(Reshaped):
    """A share of the requests follows a ranking of the region's own."""

    name = "regional"
    local_share: Share = 0.5
    region_by: str = "ring"  # a node attribute. A node without it is a region by itself.

    def reshape(self, arrivals: Iterator[Arrival], rng: np.random.Generator) -> Iterator[Arrival]:
        catalog, shifts = self.catalog, self._shifts()

        def localised(arrival: Arrival) -> Arrival:
            if rng.random() >= self.local_share:
                return arrival
            return arrival.replace(title=catalog[(arrival.title.rank - 1 + shifts[arrival.node]) % len(catalog)])

        return map(localised, arrivals)

    def _shifts(self) -> dict[str, int]:
        """A region's ranking is the catalog's, rotated to start at another title. The starts are evenly spaced."""
        nodes = [self.network.nodes[name] for name in self.network.demand]
        if not any(self.region_by in node.attributes for node in nodes):
            if self.region_by != Regional.region_by:
                known = sorted({key for node in nodes for key in node.attributes})
                raise InputError(
                    f'workload.region_by = "{self.region_by}": should be an attribute of the nodes with demand; '
                    f"they have {', '.join(known) or 'none'}"
                )
            self.note("No node with demand has a `ring`, so each is a region by itself; see `region_by`.")
        regions = {node.name: str(node.attributes.get(self.region_by, node.name)) for node in nodes}
        numbers = {region: number for number, region in enumerate(dict.fromkeys(regions.values()), 1)}
        return {name: numbers[region] * len(self.catalog) // (len(numbers) + 1) for name, region in regions.items()}


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Regional]
