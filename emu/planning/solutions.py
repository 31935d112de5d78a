"""The parts of a plan that need a solver: `optimal`, `balanced` and the bounds. Their notes go to the world."""

import numpy as np

from emu.planning.balanced.search import arrivals_bound, balanced_placement, bound_is_quick
from emu.planning.capacity import finite
from emu.planning.deployments import Deployments
from emu.planning.forecast import Forecast, forecast, mean_mbps
from emu.planning.optimal.search import optimal_placement, weights_of


def optimal_and_bounds(deployments: Deployments) -> tuple[Forecast, float, float, float]:
    """`optimal` and the bound on its RO per request; then the least total RO found, and the bound on that."""
    world, catalog = deployments.world, deployments.world.catalog
    for_requests = for_bits = optimal_placement(world.network, catalog, deployments.budget_gb)
    if not np.allclose(weights_of(catalog, "ro_per_request"), weights_of(catalog, "total_ro"), rtol=1e-12, atol=0):
        for_bits = optimal_placement(world.network, catalog, deployments.budget_gb, "total_ro")
    for note in for_requests.notes:
        world.note(note)
    optimal, mbps = forecast(deployments.distances, catalog, for_requests.positions), mean_mbps(catalog, "total_ro")
    bound = optimal.ro_per_request * (for_requests.least_hops / (for_requests.hops or 1))
    return optimal, bound, mbps * for_bits.hops, mbps * for_bits.least_hops


def capacity_bound(deployments: Deployments, capacity: bool | None) -> float | None:
    """`arrivals_per_s_bound` if `capacity` asks for it. None asks for it if it is quick."""
    world = deployments.world
    problem = world.network, world.catalog, deployments.budget_gb
    if capacity is None and not (capacity := bound_is_quick(*problem)):
        world.note("On a network this large the bound on requests a second takes a while. Add --capacity to get it.")
    return finite(arrivals_bound(*problem)) if capacity else None


def balanced_forecast(deployments: Deployments) -> Forecast:
    world = deployments.world
    balanced = balanced_placement(world.network, world.catalog, deployments.budget_gb)
    for note in balanced.notes:
        world.note(note)
    return forecast(deployments.distances, world.catalog, balanced.positions)
