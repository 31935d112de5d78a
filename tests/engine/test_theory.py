"""The engine against queueing theory, the paper and shortest paths."""

import csv

import networkx as nx
import numpy as np
import pytest
from reference.cases import line

import emu


def one_link(mbps, ladder, shares, erlangs):
    return line(
        "an",
        gbps=mbps / 1000,
        catalog={"titles": 1, "min_duration_s": 30, "max_duration_s": 30},
        video={"ladder_mbps": ladder, "request_shares": shares},
        workload={"requests": 60_000, "warmup": 1000, "arrivals_per_s": erlangs / 30},
        adaptation={"policy": "requested-only"},
    )


def erlang_b(circuits, erlangs):
    blocking = 1.0
    for count in range(1, circuits + 1):
        blocking = erlangs * blocking / (count + erlangs * blocking)
    return blocking


def test_one_link_blocks_as_erlang_b_says():
    assert erlang_b(10, 8) == pytest.approx(0.1217, abs=1e-4)  # as printed in Erlang B tables
    summary = emu.run(one_link(30, [3], [1], 8)).summary
    assert summary["blocking_probability"] == pytest.approx(erlang_b(10, 8), rel=0.04)


def test_one_server_blocks_as_erlang_b_says():
    result = emu.run(one_link(1000, [3], [1], 5), {"network.nodes.1.serve_gbps": 0.015, "workload.requests": 20_000})
    assert result.summary["blocking_probability"] == pytest.approx(erlang_b(5, 5), rel=0.04)
    assert result.nodes[0]["serve_mean_load"] == pytest.approx(1 - erlang_b(5, 5), rel=0.04)


def test_mixed_rates_block_as_kaufman_roberts_says():
    units, loads = 20, {1: 4, 2: 2, 4: 2}  # in 3 Mbit/s, and in erlangs
    busy = [1.0]
    for used in range(1, units + 1):
        busy.append(sum(load * size * busy[used - size] for size, load in loads.items() if size <= used) / used)
    requests = emu.run(one_link(60, [3, 6, 12], [0.5, 0.25, 0.25], 8), keep_requests=True).table("requests")
    blocked = (requests.outcome == "blocked").groupby(requests.requested_mbps).mean()
    for size in loads:
        assert blocked[3.0 * size] == pytest.approx(sum(busy[-size:]) / sum(busy), rel=0.07)


PAPER = {
    "paper-1": {"k-optimized": 19.007, "only-mcen": 27, "only-amens": 24.930},
    "paper-2": {"k-optimized": 16.218, "only-mcen": 27, "only-amens": 19.316},
    "paper-3": {"k-optimized": 12.575, "only-mcen": 27, "only-amens": 15.404},
}


@pytest.mark.full_size
def test_the_papers_first_case_at_full_size():
    summary = emu.run("paper-1").summary
    assert summary["requests"] == 500_000
    assert summary["ro_per_request"] == pytest.approx(PAPER["paper-1"]["k-optimized"], rel=0.007)
    assert summary["blocking_probability"] < 0.001


@pytest.mark.full_size
@pytest.mark.parametrize("case", PAPER)
def test_the_papers_cases_at_full_size(case):
    """All 500,000 requests cost what the paper says by shortest paths, and emu charges each of the first 15,000 that.

    The links have their steady load after 8,400 requests, which is the duration of the longest title.
    """
    world = emu.World(emu.load(case))
    nodes, graph = list(world.network.demand), nx.Graph()
    graph.add_weighted_edges_from((link.a, link.b, link.hops) for link in world.network.links.values())
    hops_from = {name: [hops[node] for node in nodes] for name, hops in nx.all_pairs_dijkstra_path_length(graph)}
    column = {node: number for number, node in enumerate(nodes)}
    ranks, columns, rates = np.array([(r.title.rank, column[r.node], r.rate_bps) for r in world.requests()]).T
    assert len(ranks) == 500_000
    for placement, ro in PAPER[case].items():
        short = emu.load(case, {"placement.policy": placement, "workload.requests": 15_000})
        hops = np.tile(hops_from["dc"], (len(world.catalog) + 1, 1))
        for name, cache in emu.Emulator(short).storage.caches.items():
            held = [title.rank for title in cache.titles]
            hops[held] = np.minimum(hops[held], hops_from[name])
        each = rates / 1e6 * hops[ranks, columns]
        assert each.mean() == pytest.approx(ro, rel=0.007), placement
        emulated = emu.run(short, keep_requests=True).table("requests").sort_values("request").ro
        np.testing.assert_allclose(emulated, each[:15_000], err_msg=placement)


def test_the_defaults_make_the_first_case():
    stated = {"catalog": {"duration_from_size"}}  # it records only whether a file states its durations
    assert emu.load({}).model_dump(exclude=stated) == emu.load("paper-1").model_dump(exclude=stated)


def test_metro_haul_costs_what_its_shortest_paths_say(reference):
    nodes, links = reference / "metro-haul/nodes.csv", reference / "metro-haul/links.csv"
    scenario = {"network": {"nodes": nodes, "links": links}, "placement": {"policy": "top-k", "k": 200}}
    result = emu.run(scenario, {"workload.requests": 60_000}, keep_requests=True)

    graph = nx.Graph()
    graph.add_weighted_edges_from((r["a"], r["b"], float(r["hops"])) for r in csv.DictReader(links.read_text().split()))
    rows = list(csv.DictReader(nodes.read_text().split()))
    hops = {
        role: nx.multi_source_dijkstra_path_length(graph, {row["name"] for row in rows if row["role"] in (role, "dc")})
        for role in ("amen", "mcen", "dc")
    }
    # 20,000 copies: 200 titles in each of 50 AMENs, and the next 5,000 in each of 2 MCENs.
    level = np.repeat(["amen", "mcen", "dc"], [200, 5000, 14_800])
    requests = result.table("requests")
    each = [row.requested_mbps * hops[level[int(row.title) - 1]][row.node] for row in requests.itertuples()]
    assert requests.ro.tolist() == pytest.approx(each)

    zipf = np.arange(1, 20_001) ** -0.9
    demand = {row["name"]: float(row["demand"] or 0) for row in rows}
    mean = sum(zipf[level == role].sum() * share * hops[role][n] for role in hops for n, share in demand.items())
    assert result.summary["ro_per_request"] == pytest.approx(6 * mean / zipf.sum() / sum(demand.values()), rel=0.02)
