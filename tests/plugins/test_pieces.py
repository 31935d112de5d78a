"""The shipped policies on parts of titles, and on single rates."""

import pytest
from library import chain, play, shipped, sources

import emu

# Each title is three parts of 1 GB.
PARTS = {"titles": 4, "title_gb": 3, "min_duration_s": 9, "max_duration_s": 9, "part_s": 3}


def placed(placement, network, **catalog):
    world = emu.World({"network": network, "catalog": PARTS | catalog, "placement": placement})
    world.place()
    return world


def parts(storage):
    return {node: sorted((p.title.name, p.part) for p in cache.pieces) for node, cache in storage.caches.items()}


def test_prefix_puts_the_starts_at_the_edge_and_the_rest_behind():
    contents = parts(placed({"policy": "prefix"}, chain(3, 3), zipf_alpha=0.1).storage)
    assert contents["c2"] == [("1", 1), ("2", 1), ("3", 1)]
    assert contents["c1"][:2] == [("1", 2), ("1", 3)] and contents["c1"][2] in [("2", 2), ("2", 3)]


def test_prefix_takes_as_many_parts_as_it_is_told():
    contents = parts(placed({"policy": "prefix", "parts": 2}, chain(4)).storage)
    assert contents["c1"] == [("1", 1), ("1", 2), ("2", 1), ("2", 2)]


def test_prefix_says_so_when_titles_are_whole():
    world = placed({"policy": "prefix"}, chain(3, 3), part_s=None)
    assert parts(world.storage) == {"c1": [("2", 1)], "c2": [("1", 1)]}
    assert "catalog.part_s" in world.notes[-1]


def test_fixed_takes_parts_and_rates_beside_names():
    titles = {"c1": [1, {"title": 2, "parts": [1], "mbps": [3]}]}
    pieces = placed({"policy": "fixed", "titles": titles}, chain(20), by_rate=True).storage.caches["c1"].pieces
    assert [(p.part, p.rate_bps) for p in pieces if p.title.name == "2"] == [(1, 3 * emu.MBPS)]
    assert len(pieces) == 3 * 3 + 1


@pytest.mark.parametrize("choice", [{"title": 2, "parts": [4]}, {"title": 2, "part": 1}, {"parts": [1]}])
def test_fixed_names_a_wrong_choice_of_pieces(choice):
    with pytest.raises(emu.InputError, match=r"placement\.titles"):
        placed({"policy": "fixed", "titles": {"c1": [choice]}}, chain(20))


@pytest.mark.parametrize("cut", [{}, {"part_s": 3}])
@pytest.mark.parametrize("placement", ["most-popular", "random", "prefix"])
def test_no_title_is_stored_that_the_warm_up_has_not_seen(placement, cut, tmp_path):
    (tmp_path / "log.csv").write_text("time_s,title\n0,A\n1,B\n2,A\n3,C\n4,C\n5,D\n")
    world = emu.World({
        "network": chain(100, 100),
        "catalog": {"learn_from": "warmup", "min_duration_s": 9, "max_duration_s": 9} | cut,
        "workload": {"file": str(tmp_path / "log.csv"), "warmup": 3},
        "placement": {"policy": placement},
    })  # fmt: skip
    world.place()
    assert {title for contents in parts(world.storage).values() for title, _ in contents} == {"A", "B"}


def test_periodic_counts_only_the_parts_that_viewers_have_reached():
    rows = [(0, "a", 1, 3, 3), (1, "a", 2, 3, 6), (9, "a", 3, 3, 9)]
    result = play(chain(9), rows, "periodic", catalog=PARTS, placement__every_s=10)
    assert result.summary["fill_gb"] == 1 + 2 + 1


def test_belady_knows_which_parts_will_be_watched():
    """The cache has room for two parts. Part 2 of title 1 is never watched again, so it is the one to go."""
    rows = [(0, "a", 1, 3, 6), (10, "a", 2, 3, 3), (20, "a", 1, 3, 3), (30, "a", 2, 3, 3)]
    assert sources(play(chain(2), rows, "lce", catalog=PARTS, eviction__policy="belady")) == ["dc", "dc", "c1", "c1"]


def test_hash_gives_each_piece_one_home():
    rows = [(10 * number, "a", 1 + number % 4) for number in range(12)]
    result = play(chain(100, 100), rows, "hash", catalog=PARTS)
    counts = [node["pieces"] for node in result.nodes if node["name"] in ("c1", "c2")]
    assert sum(counts) == 12 and min(counts) > 0


@pytest.mark.parametrize("mode", ["reserved", "shared"])
@pytest.mark.parametrize("placement", sorted(shipped("placement").keys() - {"none", "fixed", "optimal", "balanced"}))
def test_every_placement_serves_pieces_under_both_deliveries(placement, mode):
    options = {"periodic": {"every_s": 10}, "nightly": {"day_s": 20}, "top-k": {"k": 1}, "probcache": {"window": 1}}
    summary = emu.run({
        "network": {"topology": "tree", "fanout": 1},
        "catalog": PARTS | {"title_gb": "by-duration", "by_rate": True},
        "workload": {"requests": 30, "arrivals_per_s": 0.5},
        "storage": {"budget_gb": 0.08},
        "delivery": {"mode": mode},
        "placement": {"policy": placement} | options.get(placement, {}),
    }).summary  # fmt: skip
    assert summary["completed"] == 30
    assert summary["offload"] > 0
