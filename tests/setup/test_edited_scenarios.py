"""A loaded scenario that was changed with `model_copy`, and options that have one of emu's own names."""

import pickle

import pytest

import emu
from emu.workers.runner import Job

OVERRIDES = {"seed": 7, "catalog.zipf_alpha": 2, "placement.k": 2, "faults": [{"cache": "e1", "at_s": 3}]}


def changed(table, **keys):
    return table.model_copy(update=keys)


@pytest.fixture
def edited():
    tiny = emu.load("tiny")
    tables = {"catalog": changed(tiny.catalog, zipf_alpha=2), "placement": changed(tiny.placement, k=2)}
    return changed(tiny, seed=7, faults=[emu.Fault(cache="e1", at_s=3)], **tables)


def test_overrides_come_on_top_of_the_changes(edited):
    more = {"workload.requests": 30, "placement.k": 0}
    assert emu.load(edited, more).model_dump() == emu.load("tiny", OVERRIDES | more).model_dump()
    assert emu.load(edited.model_copy(deep=True), more).model_dump() == emu.load(edited, more).model_dump()


def test_run_sweep_and_compare_play_the_changed_scenario(edited, jobs_run, tmp_path):
    expected = emu.run("tiny", OVERRIDES).summary["ro_per_request"]
    assert expected != emu.run("tiny").summary["ro_per_request"]
    assert emu.run(edited, out=tmp_path).summary["ro_per_request"] == expected
    assert emu.run(tmp_path).summary["ro_per_request"] == expected
    assert pickle.loads(pickle.dumps(Job(edited)))().summary["ro_per_request"] == expected
    assert emu.sweep(edited, {"storage.budget_gb": [4]}).runs[0]["ro_per_request"] == expected
    assert emu.compare(edited, ["top-k"], seeds=1).standings[0].runs[0]["ro_per_request"] == expected


def test_a_change_deep_in_a_list_of_tables():
    tiny = emu.load("tiny")
    links = [changed(tiny.network.links[0], hops=9), *tiny.network.links[1:]]
    edited = changed(tiny, network=changed(tiny.network, links=links))
    assert emu.run(edited, {"seed": 2}).summary == emu.run("tiny", {"network.links.1.hops": 9, "seed": 2}).summary


def test_what_was_not_changed_stays():
    tiny = emu.load("tiny")
    edited = changed(
        tiny, delivery=changed(tiny.delivery, mode="shared"), placement=changed(tiny.placement, policy="lce")
    )
    loaded = emu.load(edited, {"seed": 2})
    assert (loaded.adaptation.policy, loaded.placement.policy) == ("requested-or-lowest", "lce")


def test_a_wrong_change_is_named():
    tiny = emu.load("tiny")
    with pytest.raises(emu.InputError, match="did you mean `zipf_alpha`"):
        emu.run(changed(tiny, catalog=changed(tiny.catalog, zipf_alfa=1)))


class Ramp(emu.Workload):
    name = "ramp"
    warmup_s: list[int] = [1]

    def arrivals(self):
        return [emu.Arrival(time_s, "a1", self.catalog[0]) for time_s in self.warmup_s]


def test_a_workloads_option_wins_over_a_key_of_its_table(tmp_path):
    overrides = {"workload": {"policy": "ramp", "warmup_s": [0, 5, 50], "requests": 9}}
    result = emu.run("tiny", overrides, plugins=[Ramp], out=tmp_path)
    assert list(result.table("requests")["time_s"]) == [0, 5, 50]
    assert any("workload.warmup_s sets the option of workload `ramp`" in note for note in result.notes)
    assert emu.run(tmp_path, plugins=[Ramp]).summary == result.summary


@pytest.mark.parametrize(("family", "name"), [(emu.Placement, "on_stored"), (emu.Eviction, "on_remove")])
def test_an_option_wins_over_a_method_that_its_base_class_has_gained(family, name):
    methods = {
        "start": lambda self: self.note(f"it is {getattr(self, name)}"),
        "size": lambda self, *_: {"e1": 1},
        "admit": lambda self, *_: ["e1"],
        "evict": lambda self: next(iter(self.cache.titles)),
    }
    mine = type("Mine", (family,), {"name": "mine", "__annotations__": {name: int}, name: 1, **methods})
    overrides = {"placement.policy": "lce", f"{family.family}.policy": "mine", f"{family.family}.{name}": 5}
    notes = emu.run("tiny", overrides, plugins=[mine]).notes
    assert "it is 5" in notes
    assert any(f"`{name}` is an option" in note for note in notes)
