"""Which AMENs get a cache when only some may: those with the least worst distance, and then the least mean."""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from emu.world.network import Network

EXACT_PAIRS = 5000  # sites × groups of askers: HiGHS takes about a second at this size
SWAP_WORK = 2e8


def choose_sites(network: Network, candidates: list[str], count: int) -> tuple[list[str], bool]:
    """`count` of the candidates, and whether they are proven to be the best."""
    if count in (0, len(candidates)):
        return candidates[:count], True
    hops = np.array([network.hops_from([site]) for site in candidates])
    hops[np.isinf(hops)] = 1000 * (1 + hops[np.isfinite(hops)].max(initial=0))
    hops, group = np.unique(hops, axis=1, return_inverse=True)  # the ANs of one AMEN are one asker
    weights = np.bincount(group.ravel(), list(network.demand.values())).astype(float)
    exact = hops.size <= EXACT_PAIRS
    chosen = _solve(hops, weights, count) if exact else _search(hops, weights, count)
    return [candidates[site] for site in sorted(chosen)], exact


def _solve(hops: NDArray[np.float64], weights: NDArray[np.float64], count: int) -> list[int]:
    """The p-centre radius by bisection over set covers, and then the p-median within that radius."""
    from scipy import sparse
    from scipy.optimize import LinearConstraint, milp

    sites, askers = hops.shape

    def covers(radius: float) -> bool:
        cover = milp(np.ones(sites), constraints=LinearConstraint((hops <= radius).T, lb=1), integrality=1)
        return bool(cover.success and cover.fun < count + 0.5)

    radii = np.unique(hops)
    site, asker = np.nonzero(hops <= radii[bisect_left(radii.tolist(), True, key=covers)])
    pairs = len(site)
    # The variables: whether each site is open, and then whether each pair within the radius is used.
    opened, used = sparse.eye(sites, sites + pairs, format="csr"), sparse.eye(pairs, sites + pairs, sites, format="csr")
    by_asker = sparse.csr_array((np.ones(pairs), (asker, np.arange(pairs))), shape=(askers, pairs))
    best = milp(
        used.T @ (hops[site, asker] * weights[asker] * 1000),
        constraints=[
            LinearConstraint(opened.sum(axis=0), count, count),
            LinearConstraint(by_asker @ used, 1, 1),
            LinearConstraint(used - opened[site], ub=0),
        ],
        integrality=np.arange(sites + pairs) < sites,
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    )
    return [int(index) for index in np.flatnonzero(best.x[:sites] > 0.5)]


def _search(hops: NDArray[np.float64], weights: NDArray[np.float64], count: int) -> list[int]:
    """Serve the farthest asker next, and then swap one site at a time for as long as that helps."""
    chosen: list[int] = []
    nearest = np.full(hops.shape[1], np.inf)
    while len(chosen) < count:
        to_farthest = hops[:, nearest.argmax()].copy()
        to_farthest[chosen] = np.inf
        chosen.append(int(to_farthest.argmin()))
        nearest = np.minimum(nearest, hops[chosen[-1]])

    unchanged = 0
    for _ in range(int(SWAP_WORK // hops.size)):
        out = chosen.pop(0)
        trials = np.minimum(hops, hops[chosen].min(axis=0, initial=np.inf))
        worst = trials.max(axis=1)
        worst[chosen] = np.inf
        keep_on_ties = np.arange(len(hops)) != out
        chosen.append(int(np.lexsort((keep_on_ties, np.round(trials @ weights, 12), worst))[0]))
        unchanged = unchanged + 1 if chosen[-1] == out else 0
        if unchanged == count:
            break
    return chosen
