"""The reactive, static and stepped placements, on cases small enough to work out."""

import json
import os
import subprocess
import sys
from collections import Counter

import pytest
from library import chain, held, in_turn, play, scripted, sources

import emu

REACTIVE = ["lce", "lcd", "edge", "cl4m", "probcache", "hash"]

#        ┌ e1 ─ a1 (demand 3)
# dc ─ m ┤
#        └ e2 ─ a2, a3 (demand 1 and 0)
FORK = {
    "nodes": [
        {"name": "dc", "role": "dc"},
        {"name": "m", "role": "mcen"},
        {"name": "e1", "role": "amen"},
        {"name": "e2", "role": "amen"},
        {"name": "a1", "role": "an", "demand": 3, "cache_gb": 2},
        {"name": "a2", "role": "an"},
        {"name": "a3", "role": "an", "demand": 0},
    ],
    "links": [
        {"a": a, "b": b, "gbps": 10}
        for a, b in [("dc", "m"), ("m", "e1"), ("m", "e2"), ("e1", "a1"), ("e2", "a2"), ("e2", "a3")]
    ],
}


def placed(placement, **tables):
    world = emu.World({"placement": placement, **tables})
    world.place()
    return world


def sizes_gb(world):
    return {node: cache.capacity_bytes / emu.GB for node, cache in world.storage.caches.items()}


@pytest.mark.parametrize("routing", ["nearest", "on-path"])
@pytest.mark.parametrize(
    ("placement", "served_by", "copies"),
    [
        ("lce", ["dc", "c5", "c5", "c5"], 3),
        ("lcd", ["dc", "c2", "c3", "c5"], 3),
        ("edge", ["dc", "c5", "c5", "c5"], 1),
        ("cl4m", ["dc", "c3", "c5", "c5"], 2),
    ],
)
def test_where_copies_are_left_passing_over_nodes_with_no_cache(placement, routing, served_by, copies):
    result = play(chain(None, 5, 5, None, 5, None), in_turn([1] * 4), placement, routing__policy=routing)
    assert sources(result) == served_by
    assert result.summary["fill_gb"] == copies


def test_cl4m_gives_a_tie_to_the_cache_nearer_the_viewer():
    assert sources(play(chain(5, 5), in_turn([1, 1]), "cl4m")) == ["dc", "c2"]


@pytest.mark.parametrize("placement", REACTIVE)
def test_a_miss_is_charged_its_full_distance_for_the_whole_video(placement):
    rows = [(0, "a", 1, 6, 600), (1, "a", 1, 6, 600)]
    certain = {"placement__window": 0.1} if placement == "probcache" else {}
    requests = play(chain(None, None, 5), rows, placement, **certain).table("requests")
    assert requests.chunks.tolist() == [400, 400]
    assert requests.ro.tolist() == [6 * 4, 6 * 1]


def test_probcache_chances_follow_the_formula():
    world = emu.World({"network": chain(10, None, 20, 40), "placement": {"policy": "probcache"}})
    chances, route = world.place().chances, world.network.route
    from_dc = {"c1": 70 / 100 * (1 / 3) ** 3, "c3": 60 / 200 * (2 / 3) ** 3, "c4": 60 / 400}
    assert chances(route(["dc", "c1", "c2", "c3", "c4", "a"])) == pytest.approx(from_dc)
    assert chances(route(["c3", "c4", "a"])) == pytest.approx({"c4": 60 / 400 * (1 / 2) ** 2})


@pytest.mark.parametrize(
    ("sizing", "weights"),
    [
        ("uniform", {"m": 1, "e1": 1, "e2": 1}),
        ("degree", {"m": 3, "e1": 2, "e2": 3}),
        ("betweenness", {"m": 1 * 2 + 1 * 3 + 2 * 3, "e1": 1 * 5, "e2": 4 + 4 + 1}),  # the pairs that each separates
        ("demand", {"e1": 3, "e2": 1}),
    ],
)
@pytest.mark.parametrize("placement", ["lce", "most-popular"])
def test_sizing_shares_the_budget_and_leaves_fixed_caches_alone(placement, sizing, weights):
    world = placed({"policy": placement, "sizing": sizing}, network=FORK, storage={"budget_gb": 600})
    shares = {node: 600 * weight / sum(weights.values()) for node, weight in weights.items()}
    assert sizes_gb(world) == pytest.approx(shares | {"a1": 2})


def test_sizing_as_k_optimized_gives_the_papers_sizes():
    sizes = sizes_gb(placed({"policy": "lcd", "sizing": "k-optimized"}))
    assert sizes.pop("mcen") == 160_000 - 32 * 261 * 8
    assert list(sizes.values()) == [261 * 8] * 32


def test_sizing_by_a_weight_that_no_site_has_is_even_and_says_so():
    nodes = [{"name": name, "role": role} for name, role in [("dc", "dc"), ("a", "an"), ("e", "amen")]]
    network = {"nodes": nodes, "links": [{"a": "dc", "b": "a", "gbps": 1}, {"a": "dc", "b": "e", "gbps": 1}]}
    world = placed({"policy": "lce", "sizing": "betweenness"}, network=network, storage={"budget_gb": 16})
    assert sizes_gb(world) == {"e": 16}
    assert "split evenly" in world.notes[-1]


def finished(overrides):
    model = emu.Emulator("paper-1", {"catalog.titles": 400, "workload.requests": 3000, **overrides})
    model.advance()
    return model


def test_hash_keeps_one_copy_a_ring_and_uses_every_cache():
    model = finished({"placement.policy": "hash"})
    contents = held(model.storage)
    assert all(contents.values())
    for ring in range(4):
        copies = Counter(title for n in range(1, 9) for title in contents[f"amen{8 * ring + n}"])
        assert set(copies.values()) == {1}
        assert "1" in copies
    assert not model.world.notes


def test_hash_without_rings_shards_each_role_by_size_and_says_so():
    network = {"network": FORK, "storage.budget_gb": 40_000, "catalog.zipf_alpha": 0}
    model = finished({"placement.policy": "hash", "placement.sizing": "degree", **network})
    contents = held(model.storage)
    assert set(contents["e1"]).isdisjoint(contents["e2"])
    assert "all caches of one role as a group" in model.world.notes[0]

    rows = in_turn(range(1, 1001))
    filled = {
        node["name"]: node["titles"] for node in play(chain(3000, 1000), rows, "hash", catalog__titles=1000).nodes
    }
    assert filled["c1"] + filled["c2"] == 1000
    assert filled["c1"] == pytest.approx(750, abs=45)


def test_hash_refuses_an_attribute_that_no_node_has():
    with pytest.raises(emu.InputError, match=r'placement.group_by = "rnig".*they have ring'):
        finished({"placement.policy": "hash", "placement.group_by": "rnig"})


def test_results_do_not_depend_on_the_hash_seed():
    script = """
import json, emu
small = {"catalog.titles": 300, "storage.budget_gb": 1500, "workload.requests": 500, "workload.arrivals_per_s": 0.1}
for more in (
    {"placement.policy": "hash", "eviction.policy": "sieve", "workload.policy": "regional"},
    {"placement.policy": "cl4m", "eviction.policy": "belady", "routing.policy": "lowest-delay"},
    {"placement.policy": "probcache", "eviction.policy": "random", "placement.sizing": "demand"},
    {"placement.policy": "periodic", "placement.every_s": 500},
    {"placement.policy": "random", "routing.policy": "least-loaded", "video.chunk_s": 1000},
):
    print(json.dumps(emu.run("paper-1", small | more).nodes))
"""
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}).splitlines()
        for seed in ("1", "2")
    )
    assert first == second
    assert all(sum(node["titles"] for node in json.loads(line)) for line in first)


def test_most_popular_fills_every_cache_and_passes_over_what_does_not_fit(tmp_path):
    (tmp_path / "titles.csv").write_text("title,size_gb,popularity\nA,3,9\nB,4,8\nC,1,7\nD,2,6\nE,1,5\n")
    catalog = {"file": str(tmp_path / "titles.csv")}
    world = placed({"policy": "most-popular"}, network=FORK, catalog=catalog, storage={"budget_gb": 15})
    assert held(world.storage) == {"a1": ["C", "E"]} | {node: ["A", "C", "E"] for node in ("m", "e1", "e2")}


def test_random_fills_every_cache_with_no_regard_for_popularity():
    contents = held(placed({"policy": "random"}).storage)
    ranks = [int(title) for titles in contents.values() for title in titles]
    assert {len(titles) for titles in contents.values()} == {160_000 // 33 // 8}
    assert sum(ranks) / len(ranks) == pytest.approx(10_000, abs=150)
    assert contents["amen1"] != contents["amen2"]


def test_periodic_starts_empty_follows_the_requests_and_pays_for_each_copy():
    titles = [90, 90, 1, 90, 90, 80, 80, 80, 80, 80, 90, 1]  # three a period
    result = play(chain(1), in_turn(titles), "periodic", placement__every_s=30)
    assert sources(result) == ["dc"] * 3 + ["c1", "c1", "dc"] + ["dc"] * 3 + ["c1", "dc", "dc"]
    assert result.summary["fill_gb"] == 2


@pytest.mark.parametrize(("memory", "last_source"), [(0, "c1"), (0.5, "c1"), (1, "dc")])
def test_periodic_forgets_as_its_memory_says(memory, last_source):
    rows = in_turn([1, 1, 1, 2, 2, 3, 2])
    result = play(chain(1), rows, "periodic", placement__every_s=30, placement__memory=memory)
    assert sources(result)[-1] == last_source


def test_periodic_does_the_same_whatever_the_true_ranks():
    def run(name_of):
        rows = [(n, f"an{1 + n % 96}", name_of(1 + n * n % 97)) for n in range(400)]  # many ties
        return play({"topology": "metro"}, rows, "periodic", placement__every_s=40, storage__budget_gb=200)

    straight, mirrored = run(lambda n: n), run(lambda n: 101 - n)
    assert straight.summary["hits"] > 100
    assert sources(straight) == sources(mirrored)
    assert straight.summary == mirrored.summary


def test_periodic_given_exact_counts_places_as_k_optimized():
    asked = [title for title in range(1, 7) for _ in range(60 // title)]  # Zipf's law at α = 1
    tables = {"network": FORK, "catalog": {"titles": 6, "zipf_alpha": 1, "title_gb": 1}, "storage": {"budget_gb": 5}}
    periodic = {"placement": {"policy": "periodic", "every_s": 10}, "workload": {"policy": "scripted"}}
    model = emu.Emulator(tables | periodic, plugins=[scripted([(0, "a2", title) for title in reversed(asked)])])
    model.advance(11)
    assert held(model.storage) == held(placed({"policy": "k-optimized"}, **tables).storage)
