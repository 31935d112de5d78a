"""What the catalog and the demand take from a log: all of it, or its warm-up alone."""

import pytest

import emu

NETWORK = {
    "nodes": [{"name": "dc", "role": "dc"}, {"name": "e1", "role": "amen", "cache_gb": 16}]
    + [{"name": name, "role": "an"} for name in ("a1", "a2")],
    "links": [{"a": "dc", "b": "e1"}, {"a": "e1", "b": "a1"}, {"a": "e1", "b": "a2"}],
}
WARMUP = "time_s,node,title,mbps\n0,a1,old,3\n1,a1,hit,3\n2,a1,hit,6\n"
LEARN = {"catalog.learn_from": "warmup"}


@pytest.fixture
def scenario(tmp_path):
    def scenario(later, overrides):
        path = tmp_path / f"{later}.csv"
        path.write_text(WARMUP + "".join(f"{3 + at},a2,{title},12\n" for at, title in enumerate(later)))
        keys = {"network": NETWORK, "workload": {"file": str(path)}, "placement": {"policy": "none"}}
        return emu.load(keys | {"storage": {"budget_gb": 0}}, overrides)

    return scenario


@pytest.mark.parametrize("warmup", [{"workload.warmup": 3}, {"workload.warmup_s": 3}])
@pytest.mark.parametrize("later", ["zzzyx", "xyyz"])
def test_nothing_after_the_warm_up_shows_in_popularity_rank_demand_or_rates(scenario, warmup, later):
    world = emu.World(scenario(later, LEARN | warmup))
    assert [title.name for title in world.catalog] == ["hit", "old", "x", "y", "z"]
    assert world.catalog.popularity.tolist() == pytest.approx([2 / 3, 1 / 3, 0, 0, 0])
    assert (dict(world.network.demand), world.census.warmup.mbps) == ({"a1": 1}, {3: 2, 6: 1})


def test_the_same_requests_play_whatever_is_learnt(scenario):
    learnt, known = (emu.run(scenario("zzyx", keys | {"workload.warmup": 3})) for keys in (LEARN, {}))
    assert learnt.summary["completed"] == 4
    assert learnt.summary["chunks"] == known.summary["chunks"]


def test_learning_needs_a_warm_up(scenario):
    with pytest.raises(emu.InputError, match=r"learn_from.*workload\.warmup"):
        emu.World(scenario("x", LEARN))


def test_a_warm_up_is_a_count_or_a_time_and_an_override_picks_one(scenario):
    with pytest.raises(emu.InputError, match="one of the two"):
        scenario("x", {"workload.warmup": 1, "workload.warmup_s": 1})
    timed = emu.load(scenario("x", {"workload.warmup": 1}), {"workload.warmup_s": 2})
    counted = emu.load(timed, {"workload.warmup": 3})
    assert [(s.workload.warmup, s.workload.warmup_s) for s in (timed, counted)] == [(0, 2), (3, None)]


def test_titles_that_the_catalog_file_lacks_join_with_popularity_0(scenario, tmp_path):
    (tmp_path / "titles.csv").write_text("title,size_gb,popularity\nold,1,10\nunasked,1,30\n")
    world = emu.World(scenario("zx", {"catalog.file": tmp_path / "titles.csv"}))
    ranked = [(title.name, title.popularity) for title in world.catalog]
    assert ranked == [("unasked", 0.75), ("old", 0.25), ("hit", 0), ("x", 0), ("z", 0)]
    assert any("lacks 3 titles" in note for note in world.notes)
