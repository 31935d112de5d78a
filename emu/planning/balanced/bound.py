"""An arrival rate that no static placement within the storage can pass, under any routing.

Give each arc any price for a bit. In a second the arcs carry at most their capacities, which have some total price.
A request's bits cost at least what they do on the cheapest routes of the cheapest placement, and `optimal` proves a
lower bound on that, with the prices as lengths. The first divided by the second bounds the requests a second.
"""

from math import inf

import numpy as np

from emu.planning.distances import Distances, Floats
from emu.planning.optimal.bound import plain_bound
from emu.planning.optimal.problem import Budget, Locations, Problem, sites_of
from emu.planning.optimal.search import MOST_PAIRS, solve, weights_of
from emu.units import HOP
from emu.world.catalog import Catalog

HIGHEST_PRICE = 1e9  # prices of arcs are scaled up to this and rounded up, so that sums of them are exact


def as_lengths(prices: Floats) -> tuple[Floats, float]:
    """Prices of arcs as lengths for `Distances`, and the hops that a price of 1 becomes."""
    scale = HIGHEST_PRICE / prices.max()
    return np.floor(prices * scale) + 1, scale / HOP


def rate_bound(distances: Distances, budgets: list[Budget], catalog: Catalog, prices: Floats) -> float:
    """The bound at these prices, which are 0 for arcs with no capacity."""
    if not prices.any():
        return inf
    (lengths, unit), weights = as_lengths(prices), weights_of(catalog, "total_ro")
    priced = distances.with_lengths(lengths)
    least = plain_bound(priced, budgets, weights, catalog.pieces.size_bytes)
    searchable = 0 < len(sites_of(budgets)) * np.count_nonzero(distances.demand) <= MOST_PAIRS
    if searchable and (locations := Locations.of(priced, budgets)).dc_hops.any():
        least = max(least, locations.floor + solve(Problem(locations, catalog.pieces, weights))[1])
    least -= (len(distances.names) + 1) / HOP  # what rounding up can have added to a route
    worth = prices[prices > 0] @ distances.capacity_bps[prices > 0]
    return float(worth * unit / least / catalog.expected.bits.sum()) if least > 0 else inf
