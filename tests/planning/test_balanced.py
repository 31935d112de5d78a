"""The balanced placement and the bound on the arrival rate, against an integer program, hand cases and the emulator."""

from itertools import product
from math import inf

import numpy as np
import pytest
from planning.small_worlds import small_world
from scipy.optimize import LinearConstraint, milp

import emu
from emu.planning.balanced import search
from emu.planning.balanced.search import arrivals_bound

VIEWING_GBIT = 6e-3 * 150  # of a title in `network` below


def problem(world):
    return world.network, world.catalog, world.storage.budget_gb


def highest_rate(world, contents=None):
    """Under ideal routing, for these contents or the best: a flow for each piece on each link, and from each node."""
    network, storage, pieces = world.network, world.storage, world.catalog.pieces
    gbit = dict(zip(pieces, world.catalog.expected.bits / 1e9, strict=True))
    sites, sources = [*storage.sites, *storage.fixed_gb], [*storage.sites, *storage.fixed_gb, *network.with_role("dc")]
    holds = list(product(["holds"], pieces, sites))
    variables = [*holds, *product(["serves"], pieces, sources), *product(["flows"], pieces, network.links), "load"]

    def rule(weights, **bounds):
        return LinearConstraint([weights.get(variable, 0) for variable in variables], **bounds)

    rules = [rule({("serves", p, s): 1, ("holds", p, s): -1}, ub=0) for _, p, s in holds]
    for p, node in product(pieces, network.nodes):
        flows = {("flows", p, (a, b)): (b == node) - (a == node) for a, b in network.links}
        rules.append(rule(flows | {("serves", p, node): 1}, lb=network.demand.get(node, 0)))
    for kind, limited in ("flows", network.links), ("serves", network.servers):
        for key, link in limited.items():
            rules.append(rule({(kind, p, key): gbit[p] for p in pieces} | {"load": -link.capacity_bps / 1e9}, ub=0))
    for names, gb in [(storage.sites, storage.budget_gb), *(([name], gb) for name, gb in storage.fixed_gb.items())]:
        rules.append(rule({("holds", p, s): p.size_gb for _, p, s in holds if s in names}, ub=gb))
    upper = [contents is None or p in contents.get(s, ()) for _, p, s in holds] + [inf] * (len(variables) - len(holds))
    costs, whole = [1000 * (variable == "load") for variable in variables], np.arange(len(variables)) < len(holds)
    load = milp(costs, constraints=rules, integrality=whole, bounds=(0, upper), options={"mip_rel_gap": 0}).fun / 1000
    return 1 / load if load > 1e-9 else inf


def network(links, budget_gb=0, titles=4, **nodes):
    """`links` is like "dc-e:2", in Gbit/s. Names that start with e are AMENs with demand. Equal 1 GB titles."""
    links = [(*ends.split("-"), float(gbps)) for ends, gbps in (link.split(":") for link in links.split())]
    roles = {"d": {"role": "dc"}, "e": {"role": "amen", "demand": 1}, "m": {"role": "mn"}}
    names = dict.fromkeys(name for link in links for name in link[:2])
    return {
        "network": {
            "nodes": [{"name": name} | roles[name[0]] | nodes.get(name, {}) for name in names],
            "links": [{"a": a, "b": b, "gbps": gbps} for a, b, gbps in links],
        },
        "catalog": {"titles": titles, "zipf_alpha": 0, "title_gb": 1, "min_duration_s": 150, "max_duration_s": 150},
        "storage": {"budget_gb": budget_gb},
    }


@pytest.mark.parametrize("seed", range(6))
def test_small_instances_against_the_full_integer_program(seed):
    cut = {"catalog.part_s": [600], "workload.policy": "early-stop"} if seed % 3 == 1 else {}
    world = small_world(seed, nodes=5, titles=3 if cut else 5, limited=True, keys=cut)
    balanced, best = emu.balanced_placement(*problem(world)), highest_rate(world)
    ideally_routed = highest_rate(world, world.storage.check(balanced.contents))
    assert balanced.arrivals_per_s <= ideally_routed * (1 + 1e-6)
    assert 0.9 * best <= ideally_routed <= best * (1 + 1e-6)
    assert best * (1 - 1e-6) <= arrivals_bound(*problem(world)) <= 1.5 * best


def test_storage_goes_behind_the_thin_link_though_the_other_node_asks_more():
    scenario = network("dc-e1:1 dc-e2:90", budget_gb=3, e2={"demand": 3})
    plan = emu.plan(scenario, capacity=True)
    optimal, balanced = plan.placements["optimal"], plan.placements["balanced"]
    assert (optimal.cache_gb, balanced.cache_gb) == ({"e2": 3}, {"e1": 3})
    assert optimal.arrivals_per_s == pytest.approx(1 / (VIEWING_GBIT / 4))
    assert [balanced.arrivals_per_s, plan.arrivals_per_s_bound] == pytest.approx(
        [1 / (VIEWING_GBIT / 16)] * 2, rel=1e-3
    )


def test_a_thin_link_with_a_wide_detour_gets_no_storage():
    world = emu.World(network("dc-e1:0.1 dc-m:90 m-e1:90 dc-e2:2", budget_gb=40, titles=80))
    balanced = emu.balanced_placement(*problem(world))
    assert list(balanced.contents) == ["e2"]
    assert balanced.arrivals_per_s == pytest.approx(2 / (VIEWING_GBIT / 4))


def test_a_second_cache_relieves_a_full_server_though_every_request_could_be_served_at_0_hops():
    scenario = network("dc-e:0.1 e-m:5", budget_gb=8, e={"serve_gbps": 1}, m={"role": "mcen"})
    balanced = emu.plan(scenario, capacity=True).placements["balanced"]
    assert (balanced.cache_gb, balanced.ro_per_request) == ({"e": 4, "m": 4}, 0)
    assert balanced.arrivals_per_s == pytest.approx((1 + 5 + 0.1) / VIEWING_GBIT)


def test_where_no_storage_can_raise_the_rate_the_ro_is_the_least():
    world = emu.World(emu.load("paper-1", {"network.rings": 1, "network.access_gbps": 0.01, "catalog.titles": 2000}))
    arguments = world.network, world.catalog, 4000
    assert emu.balanced_placement(*arguments).hops == pytest.approx(emu.optimal_placement(*arguments).hops, rel=1e-3)


@pytest.mark.parametrize(
    ("scenario", "gbps", "first"),
    [
        (network("dc-e:9", dc={"serve_gbps": 2}), 2, ("dc", "dc")),
        (network("dc-e:1 dc-m:2 m-e:5"), 3, ("dc", "e")),
        (network("dc-e:1 dc2-m:9 m-e:5", dc2={"serve_gbps": 4}), 5, ("dc", "e")),
        (network("dc-e:1", budget_gb=4, e={"serve_gbps": 2}), 3, ("e", "e")),
    ],
    ids=["a server", "a detour", "two DCs", "a cache's own viewers"],
)
def test_the_rate_is_the_least_cut_over_the_bits_of_a_viewing(scenario, gbps, first):
    plan = emu.plan(scenario)
    optimal = plan.placements["optimal"]
    assert [optimal.arrivals_per_s, plan.arrivals_per_s_bound] == pytest.approx([gbps / VIEWING_GBIT] * 2, rel=1e-3)
    assert (optimal.fills_first.a, optimal.fills_first.b) == first


def test_the_bound_prices_every_way_round_the_last_missing_copy():
    """Nine copies of five titles at two nodes: a fifth of one node's demand comes over its three links."""
    plan = emu.plan(network("dc-e1:1 dc-e2:1 e1-e2:1 dc-m:100 m-e2:10", budget_gb=9, titles=5))
    assert 12 / (VIEWING_GBIT / 10) <= plan.arrivals_per_s_bound <= 14.01 / (VIEWING_GBIT / 10)


def test_each_direction_of_a_link_has_its_own_capacity():
    scenario = network("e-dc:1")
    scenario["network"]["links"][0]["reverse_gbps"] = 7
    plan = emu.plan(scenario)
    rates = [plan.placements["k-optimized"].arrivals_per_s, plan.arrivals_per_s_bound]
    assert rates == pytest.approx([7 / VIEWING_GBIT] * 2)


def test_viewers_who_leave_early_let_more_arrive():
    plan = emu.plan(network("dc-e:1", titles=1), {"workload.policy": "early-stop", "workload.requests": 20_000})
    assert plan.arrivals_per_s_bound == pytest.approx(1 / VIEWING_GBIT / (0.4 + 0.6 * 0.2), rel=0.03)


def test_a_logs_viewings_give_the_bits_of_a_request(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("time_s,node,title,mbps,duration_s\n0,e,x,12,30\n1,e,x,12,60\n2,e,y,12,150\n")
    scenario = network("dc-e:1", budget_gb=1) | {"catalog": {"title_gb": 1}, "workload": {"file": str(log)}}
    plan = emu.plan(scenario, capacity=True)  # the one copy is of y, which has fewer requests but more bits
    rates = [plan.placements["balanced"].arrivals_per_s, plan.arrivals_per_s_bound]
    assert rates == pytest.approx([1000 / (12 * (30 + 60) / 3)] * 2)
    assert plan.placements["optimal"].arrivals_per_s == pytest.approx(1000 / (12 * 150 / 3))


@pytest.mark.parametrize(("budget_gb", "mbit"), [(0, 360 + 450 + 720 + 900), (1, 450)])
def test_a_log_may_have_other_rates_for_long_viewings_and_for_each_title(budget_gb, mbit, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("time_s,node,title,mbps,duration_s\n0,e,x,12,30\n1,e,y,3,150\n2,e,x,12,60\n3,e,x,6,150\n")
    scenario = network("dc-e:1", budget_gb=budget_gb) | {"catalog": {"title_gb": 1}, "workload": {"file": str(log)}}
    assert emu.plan(scenario).arrivals_per_s_bound == pytest.approx(1000 / (mbit / 4), rel=1e-3)


def test_with_every_title_at_every_viewer_nothing_limits_the_rate():
    plan = emu.plan(network("dc-e:1", budget_gb=4), capacity=True)
    assert plan.arrivals_per_s_bound is plan.placements["balanced"].arrivals_per_s is None


def test_the_emulator_carries_what_it_is_said_to():
    keys = {"network.rings": 2, "network.amens_per_ring": 4, "catalog.titles": 1000, "storage.budget_gb": 4000}
    keys |= {f"network.{link}_gbps": gbps for link, gbps in (("core", 2), ("metro", 2), ("ring", 1))}
    world = emu.World(emu.load("paper-1", keys))
    balanced = emu.balanced_placement(*problem(world))
    fixed = {"policy": "fixed", "titles": {node: [t.name for t in held] for node, held in balanced.contents.items()}}

    def lost(placement, load):
        run = {"requests": 12_000, "warmup": 6000, "arrivals_per_s": load * balanced.arrivals_per_s}
        return emu.run(world.scenario, {"placement": placement, "workload": run}).summary["blocking_probability"]

    assert lost(fixed, 0.85) < 0.005 < 0.03 < min(lost(fixed, 1.2), lost({"policy": "optimal"}, 0.85))


def test_a_far_larger_network_falls_back_and_says_so_and_its_bound_still_holds(monkeypatch):
    monkeypatch.setattr(search, "MOST_PAIRS", 0)
    world = small_world(1, nodes=5, titles=5, limited=True, keys={"placement.policy": "balanced"})
    world.place()
    assert "falls back to `optimal`" in world.notes[0]
    assert highest_rate(world) * (1 - 1e-6) <= arrivals_bound(*problem(world)) < inf
