"""The optimal placement and its bound, against a textbook integer program, the paper's cases and the emulator."""

import subprocess
import sys
from functools import cache
from itertools import product

import numpy as np
import pytest
from planning.small_worlds import distances, plain_hops, small_world
from scipy.optimize import LinearConstraint, milp

import emu
from emu.planning.optimal import search


def optimum_of(world):
    optimum = emu.optimal_placement(world.network, world.catalog, world.storage.budget_gb)
    world.storage.check(optimum.contents)
    return optimum


@cache
def true_least_hops(seed):
    """A variable for each title at each site, and one for each title, site and node that it could serve."""
    world = small_world(seed)
    storage, demand, hops = world.storage, world.network.demand, distances(world)
    sites = [*storage.sites, *storage.fixed_gb]
    holds, serves = list(product(world.catalog, sites)), list(product(world.catalog, [*sites, "dc"], demand))
    variables = [*holds, *serves]

    def rule(weights, **bounds):
        return LinearConstraint([weights.get(variable, 0) for variable in variables], **bounds)

    rules = [rule({(t, s, n): 1 for s in [*sites, "dc"]}, lb=1) for t, n in product(world.catalog, demand)]
    rules += [rule({(t, s, n): 1, (t, s): -1}, ub=0) for t, s, n in serves if s != "dc"]
    for names, gb in [(storage.sites, storage.budget_gb), *(([name], gb) for name, gb in storage.fixed_gb.items())]:
        rules.append(rule({(t, s): t.size_gb for t, s in holds if s in names}, ub=gb))
    costs = [0] * len(holds) + [1000 * t.popularity * demand[n] * hops[s][n] for t, s, n in serves]
    whole = np.arange(len(variables)) < len(holds)
    return milp(costs, constraints=rules, integrality=whole, bounds=(0, 1), options={"mip_rel_gap": 0}).fun / 1000


@pytest.mark.parametrize("seed", range(16))
def test_small_instances_are_solved_exactly(seed):
    world = small_world(seed)
    optimum = optimum_of(world)
    assert optimum.hops == pytest.approx(plain_hops(world, optimum.contents))
    assert optimum.hops == pytest.approx(true_least_hops(seed), rel=2e-4, abs=1e-9)
    assert true_least_hops(seed) * 0.98 <= optimum.least_hops <= true_least_hops(seed) + 1e-8


@pytest.mark.parametrize("limit", ["WHOLE_VARIABLES", "SOLVER_PAIRS", "MOST_PAIRS"])
@pytest.mark.parametrize("seed", range(10))
def test_the_methods_for_larger_instances_bracket_the_truth_and_say_how_widely(seed, limit, monkeypatch):
    monkeypatch.setattr(search, limit, 0)
    world = small_world(seed)
    optimum = optimum_of(world)
    assert optimum.hops == pytest.approx(plain_hops(world, optimum.contents))
    assert optimum.least_hops - 1e-8 <= true_least_hops(seed) <= optimum.hops + 1e-8
    assert any("proven bound" in note for note in optimum.notes) == (optimum.hops > 1.02 * optimum.least_hops)


@pytest.mark.parametrize("seed", range(6))
def test_unequal_titles_fixed_caches_and_uneven_demand_stay_within_2_percent(seed):
    world = small_world(seed, nodes=10, titles=400)
    optimum = optimum_of(world)
    assert optimum.least_hops <= optimum.hops <= 1.02 * optimum.least_hops


@pytest.mark.parametrize(("case", "ro"), [(1, 17.520), (2, 14.400), (3, 11.627)])
def test_the_papers_cases(case, ro):
    world = emu.World(f"paper-{case}")
    optimum = optimum_of(world)
    assert [emu.expected_ro(world, optimum.contents), 6 * optimum.least_hops] == pytest.approx([ro, ro], abs=6e-4)
    assert not optimum.notes


def test_the_emulator_measures_it_within_sampling_noise():
    result = emu.run("paper-1", {"placement.policy": "optimal", "workload.requests": 20_000}, keep_requests=True)
    assert result.summary["blocking_probability"] == 0
    assert result.summary["ro_per_request"] == pytest.approx(17.520, abs=3 * result.table("requests")["ro"].sem())


def test_with_no_popular_titles_one_copy_of_each_in_the_mcen_is_proven_best():
    optimum = optimum_of(emu.World(emu.load("paper-1", {"catalog.zipf_alpha": 0})))
    assert [optimum.hops, optimum.least_hops] == pytest.approx([4.5, 4.5])


def test_metro_haul(reference):
    network = {table: str(reference / "metro-haul" / f"{table}.csv") for table in ("nodes", "links")}
    optimum = optimum_of(emu.World({"network": network, "catalog": {"title_gb": "by-duration"}}))
    assert optimum.least_hops <= optimum.hops <= 1.002 * optimum.least_hops


@pytest.mark.parametrize(("rings", "method"), [(15, "a quick heuristic"), (200, "k-optimized")])
def test_a_far_larger_network_falls_back_and_says_so(rings, method):
    world = emu.World(emu.load("paper-1", {"network.rings": rings, "placement.policy": "optimal"}))
    world.place()
    assert f"falls back to {method}" in world.notes[0]
    assert world.storage.used_gb == pytest.approx(160_000, abs=8)


def test_what_the_solver_prints_from_c_does_not_reach_stdout():
    script = """
from scipy import optimize
from emu.planning import solver
plain = optimize.milp
optimize.milp = lambda *arguments, **keywords: plain(*arguments, **keywords | {"options": {"disp": True}})
print(solver.milp([-1], integrality=1, bounds=(0, 1.5)).x)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[1.]\n"
