"""The paper's family of placements, and its choice of AMENs, against brute force and the paper's distances."""

from itertools import combinations

import pytest
from planning.small_worlds import distances, plain_hops, small_world

import emu
from emu.planning import sites
from emu.planning.sites import Sites


def held(source, **keys):
    world = emu.World(emu.load(source, {key.replace("__", "."): value for key, value in keys.items()}))
    world.place()
    return {name: [title.rank for title in cache.titles] for name, cache in world.storage.caches.items()}


@pytest.mark.parametrize("seed", range(40))
def test_the_curve_is_the_cost_of_the_contents_at_every_k(seed):
    world = small_world(seed, nodes=8, titles=12, fixed=0.4)
    count = None if seed % 3 else 1
    family = emu.TopKFamily(world.network, world.catalog, world.storage.budget_gb, count)
    costs = [plain_hops(world, world.storage.check(family.contents(k))) for k in range(family.max_k + 1)]
    assert family.mean_hops() == pytest.approx(costs)
    assert costs[family.best_k()] == pytest.approx(min(costs))


@pytest.mark.parametrize(
    ("keys", "amen", "mcen"),
    [
        ({"placement__k": 1}, [1], [2, 3]),
        ({"placement__policy": "only-mcen"}, None, [1, 2, 3, 4]),
        ({"placement__policy": "only-amens"}, [1, 2], None),
        ({"placement__policy": "only-amens", "storage__budget_gb": 5}, [1, 2], [3]),
        ({"placement__k": 99, "storage__budget_gb": 99}, [1, 2, 3, 4, 5, 6], None),
    ],
)
def test_four_copies_over_two_amens_and_an_mcen(keys, amen, mcen):
    caches = held("tiny", **keys)
    assert (caches.get("e1"), caches.get("e2"), caches.get("mcen")) == (amen, amen, mcen)


def test_the_sizes_of_the_conference_paper():
    caches = held("paper-2", placement__policy="top-k", placement__k=615)
    assert 6 * len(caches.pop("mcen")) == 60_960
    assert [6 * len(titles) for titles in caches.values()] == [3690] * 16


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"placement__k": 3}, "placement.k = 3: should be at most 2"), ({"storage__amen_caches": 3}, "at most 2")],
)
def test_more_than_there_is_is_refused(keys, message):
    with pytest.raises(emu.InputError, match=message):
        held("tiny", **keys)


@pytest.mark.parametrize(("count", "h_access"), [(32, 1), (16, 1.5), (8, 2)])
def test_the_papers_distances_to_the_amen_caches(count, h_access):
    world = emu.World("paper-1")
    chosen, hops = Sites(world.network, world.network.with_role("amen")).choose(count), distances(world)
    assert len(set(chosen)) == count
    assert sum(min(hops[site][an] for site in chosen) for an in world.network.demand) / 96 == h_access


@pytest.mark.parametrize("seed", range(12))
def test_sites_have_the_least_worst_distance_and_then_the_least_mean(seed, monkeypatch):
    world = small_world(seed, nodes=12)
    amens, hops, demand = world.network.with_role("amen"), distances(world), world.network.demand

    def score(chosen):
        nearest = {node: min(hops[site][node] for site in chosen) for node in demand}
        return max(nearest.values()), round(sum(demand[node] * nearest[node] for node in demand), 9)

    for count in range(1, len(amens)):
        assert score(Sites(world.network, amens).choose(count)) == min(map(score, combinations(amens, count)))

    monkeypatch.setattr(sites, "EXACT_PAIRS", 0)
    for count in range(1, len(amens)):
        chosen = set(Sites(world.network, amens).choose(count))
        swaps = [chosen - {old} | {new} for old in chosen for new in set(amens) - chosen]
        assert len(chosen) == count
        assert score(chosen) <= min(map(score, swaps))


def test_a_heuristic_choice_says_so():
    world = emu.World(emu.load("paper-1", {"network.rings": 10, "storage.amen_caches": 20}))
    world.place()
    assert "heuristic" in world.notes[-1]
