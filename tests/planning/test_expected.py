"""Expected figures against a plain sum, and against the emulator."""

import numpy as np
import pytest
from planning.small_worlds import plain_hops, small_world

import emu
from emu.planning.distances import Distances


def scattered(world, seed):
    rng = np.random.default_rng(seed)
    return {site: [title for title in world.catalog if rng.random() < 0.3] for site in world.storage.sites}


@pytest.mark.parametrize("seed", range(10))
def test_any_placement_under_the_law(seed):
    world = small_world(seed, nodes=10, titles=20)
    contents = scattered(world, seed)
    assert emu.expected_ro(world, contents) == pytest.approx(6 * plain_hops(world, contents))


@pytest.mark.parametrize("seed", range(4))
def test_any_placement_under_a_stream_is_what_the_emulator_measures(seed):
    world = small_world(seed, nodes=10, titles=20)
    names = {site: [title.name for title in titles] for site, titles in scattered(world, seed).items()}
    keys = {"placement": {"policy": "fixed", "titles": names}, "storage.budget_gb": 1e6}
    measured = emu.run(world.scenario, keys).summary["ro_per_request"]
    assert emu.expected_ro(world, names, world.requests()) == pytest.approx(measured, rel=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_links_carry_what_the_nearest_routes_put_on_them(seed):
    network = small_world(seed, nodes=14).network
    distances, holders = Distances(network), ["dc", "n2", "n5"]
    routes = {node: network.nearest_route(node, holders, lambda link: True) for node in network.demand}
    served, carried = np.split(distances.flows(distances.holding(holders))[0], [len(network.nodes)])
    for link, share in zip(distances.links, carried, strict=True):
        assert share == pytest.approx(sum(network.demand[node] for node in routes if link in routes[node].links))
    for name, share in zip(distances.names, served, strict=True):
        assert share == pytest.approx(sum(network.demand[node] for node in routes if routes[node].source == name))


def test_left_out_the_contents_are_those_in_the_caches():
    world = emu.World("paper-1")
    assert emu.expected_ro(world) == pytest.approx(6 * 8)
    world.place()
    assert emu.expected_ro(world) == pytest.approx(19.007, abs=5e-4)


@pytest.mark.parametrize(
    ("arguments", "message"), [(({"e9": [1]},), "no node 'e9'"), (({"e1": [7]},), "no title '7'"), (({}, []), "none")]
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(emu.InputError, match=message):
        emu.expected_ro(emu.World("tiny"), *arguments)
