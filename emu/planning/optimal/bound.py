"""Lower bounds on the hops of a request, for every static placement within the storage."""

import numpy as np

from emu.planning.distances import Floats
from emu.planning.optimal.holders import dual_bound
from emu.planning.optimal.problem import Budget, Patterns, Problem
from emu.planning.optimal.program import Program
from emu.world.catalog import Catalog
from emu.world.network import Network

SOLVER_PROBES = 80
DUAL_PROBES = 16
DUAL_WORK = 3e7  # site-asker pairs looked at for one probe
CLOSE_ENOUGH = 1e-6


def plain_bound(network: Network, catalog: Catalog, pools: list[Budget]) -> float:
    """As if one copy of a title, in any pool, put it at every site."""
    demand, dcs = np.array(list(network.demand.values())), network.with_role("dc")
    far = demand @ network.hops_from(dcs)
    near = demand @ network.hops_from(dcs + [site for pool in pools for site in pool.sites])
    order = np.argsort(-catalog.popularity / catalog.size_bytes)
    sizes, shares = (np.append(0, np.cumsum(values[order])) for values in (catalog.size_bytes, catalog.popularity))
    cached = min(1.0, np.interp(float(sum(pool.room_bytes for pool in pools)), sizes, shares))
    return float(near * cached + far * (1 - cached))


def priced_bound(problem: Problem, patterns: Patterns, prices: Floats, program: Program | None) -> float:
    """The Lagrangian bound, which holds at any prices. Better patterns met on the way are added to `patterns`.

    A placement that fits pays no more rent than all the room is worth. So its hops are at least the least that each
    title can cost in hops plus rent, less that worth. Per byte this least cost is a minimum of lines in the density,
    and so concave: bounds proven at a few densities hold along the straight lines between them.
    """
    rising = problem.density[::-1]
    proven = {0.0: 0.0}
    density = float(rising[-1])
    for _ in range(DUAL_PROBES if program is None else SOLVER_PROBES):
        proven[density] = density * _least_cost(problem, patterns, prices, density, program)
        xs, ys = np.array(sorted(proven.items())).T

        # Probe next where the known patterns stand highest above what is proven, over the most bytes.
        untried = np.setdiff1d(np.clip(patterns.envelope(prices)[1], rising[0], rising[-1]), xs)
        hops, rent = patterns.lines(prices)
        doubt = (np.outer(untried, hops) + rent).min(axis=1) - np.interp(untried, xs, ys)
        denser_bytes = problem.cumulative_bytes[len(rising) - np.searchsorted(rising, xs)]
        doubt *= -np.diff(denser_bytes)[np.searchsorted(xs, untried) - 1]
        if doubt.max(initial=0) <= CLOSE_ENOUGH * problem.dc_hops.sum():
            break
        density = float(untried[doubt.argmax()])
    return float(problem.size_bytes @ np.interp(problem.density, xs, ys) - prices @ problem.room)


def _least_cost(problem: Problem, patterns: Patterns, prices: Floats, density: float, program: Program | None) -> float:
    rents = prices[problem.pool] / density
    if program is None:
        hops, rent = patterns.lines(prices)
        known = patterns.holders[int(np.argmin(density * hops + rent))]
        return dual_bound(problem, rents, known, steps=int(np.clip(DUAL_WORK / problem.hops.size, 10, 200)))
    holders, bound = program.best_holders(rents)
    if holders is not None:
        patterns.add(holders)
    return bound
