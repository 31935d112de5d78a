"""The planners on titles that are cut, and on titles that nobody has asked for yet."""

from pathlib import Path

import numpy as np
import pytest
from planning.small_worlds import small_world

import emu

CUTS = [{"catalog.part_s": 900}, {"catalog.by_rate": True}, {"catalog.part_s": [60, 240], "catalog.by_rate": True}]
PLANNED = ["k-optimized", "only-mcen", "only-amens", "top-k", "optimal", "balanced"]


@pytest.mark.parametrize("cut", CUTS)
def test_the_expected_figures_of_scattered_pieces_are_what_the_emulator_measures(cut):
    keys = cut | {"workload.policy": "early-stop", "workload.requests": 4000, "storage.budget_gb": 1e6}

    class Scattered(emu.Placement):
        """Random pieces."""

        name = "scattered"

        def place(self, network, catalog, budget_gb):
            rng = np.random.default_rng(1)
            return {site: [piece for piece in catalog.pieces if rng.random() < 0.3] for site in self.storage.sites}

    scenario = small_world(1, nodes=8, keys=keys).scenario
    scenario = emu.load(scenario, {"placement.policy": "scattered"}, plugins=[Scattered])
    world, measured = emu.World(scenario), emu.run(scenario).summary
    world.place()
    assert emu.expected_ro(world, requests=world.requests()) == pytest.approx(measured["ro_per_request"], rel=1e-9)
    planned = emu.plan(scenario, capacity=False).placements["scattered"]
    assert emu.expected_ro(world) == pytest.approx(planned.ro_per_request)
    for figure in "ro_per_request", "total_ro":
        assert getattr(planned, figure) == pytest.approx(measured[figure], rel=0.05)
    assert planned.served_share["dc"] == pytest.approx(measured["served_share"]["dc"], abs=0.03)


@pytest.mark.parametrize(("minimise", "least"), [("ro_per_request", 15.433), ("total_ro", 15.639)])
def test_the_papers_case_in_parts_under_early_leavers(minimise, least, paper_in_parts):
    world = paper_in_parts
    optimum, expected = emu.optimal_placement(world.network, world.catalog, 160_000, minimise), world.catalog.expected
    mbps = expected.mbps.sum() if minimise == "ro_per_request" else expected.bits.sum() / expected.seconds / 1e6
    assert [mbps * optimum.hops, mbps * optimum.least_hops] == pytest.approx([least, least], rel=0.005)


@pytest.fixture(scope="module")
def paper_in_parts():
    keys = {"workload.policy": "early-stop", "workload.requests": 50_000, "catalog.part_s": 300}
    return emu.World(emu.load("paper-1", keys))


def held(source, keys):
    world = emu.World(emu.load(source, keys))
    world.place()
    return {
        name: [piece.name for piece in cache.pieces] for name, cache in world.storage.caches.items() if cache.pieces
    }


def test_the_option_k_counts_titles_and_the_best_k_pieces():
    keys = {"catalog.by_rate": True, "video.request_shares": [1, 0, 0]}
    assert held("tiny", keys | {"placement.k": 1})["e1"] == [f"1 at {mbps} Mbit/s" for mbps in (3, 6, 12)]
    best = held("tiny", keys | {"placement": {"policy": "k-optimized"}})
    assert best["e1"][:6] == [f"{title} at 3 Mbit/s" for title in range(1, 7)]


@pytest.mark.parametrize("cut", [{}, {"catalog.part_s": 6}], ids=["whole", "cut"])
@pytest.mark.parametrize("policy", PLANNED)
def test_a_title_that_the_warm_up_did_not_see_is_not_stored(policy, cut, tmp_path):
    Path(log := tmp_path / "log.csv").write_text("time_s,node,title\n0,a1,x\n1,a2,x\n2,a1,y\n3,a2,z\n4,a1,y\n")
    scenario = emu.load("tiny").model_dump(include={"network"}, exclude_defaults=True)
    keys = cut | {"workload": {"file": str(log), "warmup": 2}, "catalog.learn_from": "warmup"}
    stored = held(scenario, keys | {"placement.policy": policy})
    assert {name.split()[0] for names in stored.values() for name in names} == {"x"}


def test_with_no_known_demand_nothing_is_stored():
    network, catalog = emu.World("tiny").network, emu.Catalog(np.zeros(3), np.full(3, 10**9), np.full(3, 10**7))
    catalog.known = 0
    family = emu.TopKFamily(network, catalog, 4)
    assert not any(family.contents(family.best_k()).values())
    assert emu.optimal_placement(network, catalog, 4, "total_ro").contents == {}
    assert emu.balanced_placement(network, catalog, 4).contents == {}
