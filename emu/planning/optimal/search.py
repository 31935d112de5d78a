"""The steps from a network and a catalog to the best placement found and its bound.

Every step is limited by work and none by time, so the answer does not depend on the machine's load.
"""

from dataclasses import dataclass, field

import numpy as np

from emu.planning.expected import expected_hops
from emu.planning.optimal.bound import plain_bound, priced_bound
from emu.planning.optimal.column_generation import Market
from emu.planning.optimal.knapsack import Packing
from emu.planning.optimal.problem import Problem, pools_of
from emu.planning.optimal.program import Program
from emu.planning.top_k import TopKFamily
from emu.world.catalog import Catalog, Title
from emu.world.network import Network

MOST_PAIRS = 5_000_000  # sites × nodes with demand, for which distances are kept
SOLVER_PAIRS = 12_000  # sites × askers, for which the solver proves the bound
WHOLE_VARIABLES = 2000  # for which the whole problem goes to the solver
GAP_PER_VARIABLE = 1e-6  # the larger that program, the wider the gap must be to be worth it
PROOFS = 3
CLOSE_ENOUGH = 1e-4
WORTH_SAYING = 0.02


@dataclass(frozen=True)
class Optimum:
    """The titles in each cache, and the expected `hops` of a request. No static placement has under `least_hops`."""

    contents: dict[str, list[Title]] = field(repr=False)
    hops: float
    least_hops: float
    notes: list[str]


def optimal_placement(network: Network, catalog: Catalog, budget_gb: float) -> Optimum:
    """Choose cache sizes and contents together for the least expected RO, and prove a lower bound.

    It is never worse than the paper's placement with every AMEN caching. Link capacities play no part.
    """
    family = TopKFamily(network, catalog, budget_gb)
    contents = family.contents(family.best_k())
    pools, notes = pools_of(network, catalog, budget_gb), []
    hops, least = expected_hops(network, catalog, contents), plain_bound(network, catalog, pools)
    sites = sum(len(pool.sites) for pool in pools)
    if sites * len(network.demand) > MOST_PAIRS:
        notes.append(f"With {sites:,} sites the network is too large to optimise: `optimal` falls back to k-optimized.")
    elif hops > least * (1 + 1e-12) and (problem := Problem.of(network, catalog, pools)).dc_hops.any():
        program = Program(problem) if problem.hops.size <= SOLVER_PAIRS else None
        if program is None:
            notes.append(f"With {sites:,} sites `optimal` falls back to a quick heuristic and a looser bound.")
        packing, bound = _search(problem, program)
        least = max(least, problem.floor + bound)
        if problem.floor + packing.hops < hops:
            hops = problem.floor + packing.hops
            contents = {
                name: [catalog[title] for title in packing.titles_at(site).tolist()]
                for site, name in enumerate(problem.sites)
            }
    if hops > least * (1 + WORTH_SAYING):
        notes.append(f"`optimal` expects {hops:.4g} hops a request; its proven bound is {1 - least / hops:.1%} lower.")
    if hops < least < hops * (1 + 1e-6):  # rounding; a larger excess would be a fault, and should show
        least = hops
    return Optimum({name: titles for name, titles in contents.items() if titles}, float(hops), float(least), notes)


def _search(problem: Problem, program: Program | None) -> tuple[Packing, float]:
    market, one_price = Market(problem), len(problem.room) == 1
    patterns, prices = market.patterns, market.explore()
    market.settle()
    bound = 0.0
    for _ in range(PROOFS if one_price and program is not None else 1):
        bound = max(bound, priced_bound(problem, patterns, market.prices if one_price else prices, program))
        market.settle()  # the proof may have met better patterns, which move the prices
        if market.hops - bound < CLOSE_ENOUGH * (problem.floor + bound):
            break
    packing = Packing(problem, patterns, market.rounded())

    if not one_price and packing.hops - bound > WORTH_SAYING * (problem.floor + bound):
        bound = max(bound, priced_bound(problem, patterns, packing.prices(), program))  # the market did not settle

    # Prices cannot see that titles are whole, which matters when there are few.
    size, gap = 0 if program is None else program.variables * len(problem.titles), packing.hops - bound
    if program and size <= WHOLE_VARIABLES and gap > GAP_PER_VARIABLE * size * (problem.floor + bound):
        holders, proven = program.best_placement()
        bound = max(bound, proven)
        if holders is not None:
            solved = Packing(problem, patterns, np.array([patterns.add(row) for row in holders]))
            packing = min(packing, solved, key=lambda candidate: candidate.hops)
    return packing, bound
