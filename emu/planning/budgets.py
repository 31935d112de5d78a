"""What more or less storage would buy: the RO and the load carried at other budgets."""

from dataclasses import dataclass

from emu.planning.balanced.search import arrivals_bound, balanced_placement
from emu.planning.capacity import finite
from emu.planning.deployments import Deployments
from emu.planning.forecast import Forecast, forecast, mean_mbps
from emu.planning.optimal.search import optimal_placement

MULTIPLES = (0, 0.125, 0.25, 0.5, 1, 2, 4)


@dataclass(frozen=True)
class AtBudget:
    """`k-optimized`, `optimal` and `balanced` at one budget, and the bounds there."""

    budget_gb: float
    placements: dict[str, Forecast]
    ro_lower_bound: float | None
    arrivals_per_s_bound: float | None


def budgets_to_try(deployments: Deployments) -> list[float]:
    """Multiples of the scenario's budget. If that is 0, or more than the sites could use, of the catalog's size."""
    catalog_gb, budget_gb = deployments.world.catalog.size_gb, deployments.budget_gb
    most_gb = catalog_gb * max(1, len(deployments.world.storage.sites))
    middle_gb = budget_gb if 0 < budget_gb <= most_gb else catalog_gb
    return sorted({min(multiple * middle_gb, most_gb) for multiple in MULTIPLES})


def at_budget(deployments: Deployments, budget_gb: float) -> AtBudget:
    network, catalog = deployments.world.network, deployments.world.catalog
    family = deployments.family(deployments.amen_caches, budget_gb)
    placements = {"k-optimized": deployments.forecast(family, family.best_k())}
    if deployments.what_if:
        return AtBudget(budget_gb, placements, None, None)
    optimum = optimal_placement(network, catalog, budget_gb)
    for name, best in ("optimal", optimum), ("balanced", balanced_placement(network, catalog, budget_gb)):
        placements[name] = forecast(deployments.distances, catalog, best.positions)
    least_ro = mean_mbps(catalog, "ro_per_request") * optimum.least_hops
    return AtBudget(budget_gb, placements, least_ro, finite(arrivals_bound(network, catalog, budget_gb)))
