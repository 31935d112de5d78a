"""Networks and catalogs, as the built-in topologies and a scenario's laws make them."""

import random

import networkx as nx
import numpy as np
import pytest
from reference.cases import mesh, with_log

import emu


def world(**tables):
    return emu.World(tables)


def test_the_metro_network_has_the_papers_distances():
    network = world().network
    assert [len(network.with_role(role)) for role in ("dc", "mcen", "mn", "amen", "an")] == [1, 1, 4, 32, 96]
    assert [network.hops_from(network.with_role(role)).mean() for role in ("amen", "mcen", "dc")] == [1, 4.5, 8]


def test_homes_take_over_the_demand_and_may_cache():
    built = world(network={"rings": 1, "amens_per_ring": 1, "homes_per_an": 2, "home_cache_gb": 16})
    built.place()
    assert list(built.network.demand) == [f"home{n}" for n in range(1, 7)]
    assert [title.name for title in built.storage.caches["home6"].titles] == ["1", "2"]


def test_the_tree():
    network = world(network={"topology": "tree", "levels": 5}).network
    assert (len(network.nodes), len(network.with_role("amen", "mcen")), network.hops("dc", "an64")) == (127, 62, 6)


@pytest.mark.parametrize("seed", range(10))
def test_both_ways_to_the_nearest_route_break_ties_by_name(seed):
    network, rng = world(**mesh(seed)[0]).network, random.Random(seed)
    for node in network.nodes:
        sources = rng.sample(sorted(network.nodes), rng.randint(1, 4))
        paths = [path for source in sources for path in nx.all_shortest_paths(network.graph, node, source, "hops")]
        best = min(paths, key=lambda path: (nx.path_weight(network.graph, path, "hops"), path))
        assert network.nearest_route(node, sources).nodes == tuple(reversed(best))
        assert network.nearest_route(node, sources, lambda link: True).nodes == tuple(reversed(best))


@pytest.mark.parametrize(("exponent", "mean_s"), [(1, 7200 / np.log(7)), (0, 4800), (2, np.log(7) * 1400)])
def test_durations_follow_their_law(exponent, mean_s):
    durations_s = world(catalog={"duration_exponent": exponent}).catalog.duration_us / 1e6
    assert durations_s.mean() == pytest.approx(mean_s, rel=0.015)
    assert 1200 <= durations_s.min() < durations_s.max() <= 8400


def test_a_title_by_duration_is_its_length_at_the_top_rate():
    title = world(catalog={"title_gb": "by-duration"}).catalog[17]
    assert title.size_gb == pytest.approx(title.duration_s * 12 / 8000)


def test_the_top_tenth_of_a_zipf_catalog():
    assert world(catalog={"zipf_alpha": 0.8}).catalog.popularity[:2000].sum() == pytest.approx(0.579, abs=5e-4)


def test_most_popular_stops_at_the_first_title_that_does_not_fit(tmp_path):
    (tmp_path / "titles.csv").write_text("title,size_gb,popularity\nsmall,0.1,1\n2,0.1,9\nbig,5,2\n1,0.2,8\n")
    catalog = world(catalog={"file": tmp_path / "titles.csv"}).catalog
    assert [[title.name for title in catalog.most_popular(*ask)] for ask in [(0.3,), (1,), (0,), (9, 2), (9, 7)]] == [
        ["2", "1"], ["2", "1"], [], ["big", "small"], [],
    ]  # fmt: skip
    assert catalog.title(1).rank == 2


def test_a_logs_titles_are_ranked_by_count_and_its_rates_snap_to_the_ladder(tmp_path):
    log = [(0, "an1", "b", 1, 3), (1, "an1", "07", 7, 3), (2, "an1", "07", 99, 3)]
    built = emu.World(with_log({}, log, tmp_path))
    assert [(title.name, title.popularity) for title in built.catalog] == [("07", 2 / 3), ("b", 1 / 3)]
    assert [request.rate_bps for request in built.requests()] == [3e6, 6e6, 12e6]
    assert "3 of its rates are off the ladder" in built.notes[-1]


def test_a_log_with_no_nodes_is_spread_by_demand_and_says_so(tmp_path):
    (tmp_path / "log.csv").write_text("time_s,title\n" + "".join(f"{n},1\n" for n in range(2000)))
    built = emu.World(emu.load("tiny", {"workload": {"file": tmp_path / "log.csv"}, "network.nodes.5.demand": 3}))
    assert np.mean([request.node == "a1" for request in built.requests()]) == pytest.approx(0.75, abs=0.03)
    assert "by demand" in built.notes[-1]


def test_an_unknown_node_in_a_log_is_found_with_its_row_before_the_run(tmp_path):
    with pytest.raises(emu.InputError, match=r"log\.csv, row 3: the network has no node 'an0'"):
        emu.Emulator(with_log({}, [(0, "an1", 1, 3, 3), (1, "an0", 1, 3, 3)], tmp_path))


def test_what_was_guessed_about_a_catalog_file_is_told(tmp_path):
    (tmp_path / "titles.csv").write_text("title,size_gb\nAmélie,2\n", encoding="cp1252")
    built = world(catalog={"file": tmp_path / "titles.csv"})
    assert (built.catalog[0].name, "1252" in built.notes[0]) == ("Amélie", True)


def test_a_log_that_names_its_nodes_is_the_demand_for_plans_and_runs_alike(tmp_path):
    log = [(time_s, node, 1, 3, 3) for time_s, node in enumerate(["an96", "an96", "an96", "an1"])]
    scenario = with_log({"storage": {"budget_gb": 8}, "placement": {"policy": "optimal"}}, log, tmp_path)
    # The one copy goes to an96's AMEN. From there an1 is five hops away, round the core, against eight to the DC.
    result = emu.run(scenario)
    assert [node["name"] for node in result.nodes if node["titles"]] == ["amen32"]
    assert result.summary["ro_per_request"] == 3 * (1 + 1 + 1 + 5) / 4 == pytest.approx(emu.plan(scenario).ro_optimal)
