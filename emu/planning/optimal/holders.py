"""Where one title goes when a copy at each site has a rent: the facility location problem, by heuristics."""

from collections.abc import Iterator
from heapq import heapify, heappop, heappush

import numpy as np

from emu.planning.distances import Floats, Ints
from emu.planning.optimal.problem import Holders, Problem


def growing(problem: Problem, sites: Ints) -> Iterator[Holders]:
    """One copy among `sites`, then two, and so on, each put where it saves the most."""
    holders, nearest = np.zeros(len(problem.sites), dtype=bool), problem.dc_hops
    queue = [(-np.inf, site) for site in sites.tolist()]
    heapify(queue)
    while queue:
        _, site = heappop(queue)
        saving = float(np.maximum(nearest - problem.hops[site], 0).sum())
        if queue and -saving > queue[0][0]:  # savings only shrink, so only the head of the queue need be fresh
            heappush(queue, (-saving, site))
        elif saving > 0:
            holders[site], nearest = True, np.minimum(nearest, problem.hops[site])
            yield holders


def improving(problem: Problem, holders: Holders, rents: Floats) -> Iterator[Holders]:
    """Ever cheaper holders, each by the best addition, removal or swap of a site. `rents` are in hops."""
    holders, askers = holders.copy(), np.arange(len(problem.dc_hops))
    # The DC is one more site, free of rent: to bring it in or to take it out is to do nothing.
    dc, hops, rents = len(holders), np.vstack([problem.hops, problem.dc_hops]), np.append(rents, 0)
    least_saving = 1e-10 * problem.dc_hops.sum()
    while True:
        held = np.append(np.flatnonzero(holders), dc)
        offers = hops[held]
        server, first = offers.argmin(axis=0), offers.min(axis=0)
        offers[server, askers] = problem.dc_hops
        with_new = np.minimum(hops, first)
        loss = (np.minimum(hops, offers.min(axis=0)) - with_new) @ (server[:, None] == np.arange(len(held)))
        change = (with_new.sum(axis=1) - first.sum() + rents)[:, None] + loss - rents[held]
        change[held[:-1]] = np.inf
        new, old = divmod(int(change.argmin()), len(held))
        if change[new, old] > -least_saving:
            return
        holders[[site for site in (new, held[old]) if site != dc]] ^= True
        yield holders


def dual_bound(problem: Problem, rents: Floats, known: Holders, steps: int) -> float:
    """A cost that no holders can beat, with no solver.

    Let each asker bid some hops, no more than the DC costs it. A site collects what the bids exceed its hops by. Any
    holders cost at least the bids less the sites' profits, whatever the bids; subgradient steps look for good ones.
    """
    bids = problem.nearest(known)
    target, best, stride = bids.sum() + rents[known].sum(), 0.0, 1.0
    for _ in range(steps):
        surplus = np.maximum(bids - problem.hops, 0)
        profit = surplus.sum(axis=1) - rents
        bound = bids.sum() - profit[profit > 0].sum()
        best, stride = max(best, bound), stride if bound > best else stride * 0.85
        slope = 1.0 - np.count_nonzero(surplus[profit > 0], axis=0)
        slope[(bids >= problem.dc_hops) & (slope > 0)] = 0
        if not slope.any():
            break
        scaled = slope * problem.dc_hops  # askers differ in demand, and their bids should move in proportion
        bids = np.clip(bids + stride * (target - bound) / (scaled @ slope) * scaled, 0, problem.dc_hops)
    return float(best)
