from itertools import pairwise

import networkx as nx
import pytest

import emu
from emu.views.watch.chains import outline
from emu.views.watch.network import short_labels


def test_the_metro_network_falls_into_its_rings():
    found = outline(emu.World("paper-1").network, fold=True)
    assert found.chains[:3] == [("dc", "mcen"), ("mcen", "mn1", "mn2", "mcen"), ("mcen", "mn3", "mn4", "mcen")]
    assert found.chains[3:] == [
        (f"mn{r + 1}", *(f"amen{8 * r + n + 1}" for n in range(8)), f"mn{r + 1}") for r in range(4)
    ]
    assert found.behind["amen2"] == [("amen2", "an4"), ("amen2", "an5"), ("amen2", "an6")]


@pytest.mark.parametrize("fold", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_every_link_of_any_graph_appears_once(seed, fold):
    graph = nx.gnm_random_graph(20, 14 + 2 * seed, seed=seed)  # the sparser ones fall apart
    roles = ["amen", "an", "user"]
    nodes = [{"name": f"n{n}", "role": roles[n % 3] if n else "dc", "demand": int(n == 0)} for n in graph]
    links = [{"a": f"n{a}", "b": f"n{b}", "gbps": 1} for a, b in graph.edges]
    network = emu.World(emu.load("tiny", {"network.nodes": nodes, "network.links": links})).network
    found = outline(network, fold=fold)
    drawn = [ends for chain in found.chains for ends in pairwise(chain)]
    hidden = [ends for behind in found.behind.values() for ends in behind]
    assert sorted(map(sorted, drawn + hidden)) == sorted(map(sorted, network.graph.edges))
    assert found.behind.keys() <= {name for chain in found.chains for name in chain}


def test_long_names_lose_what_they_share_and_then_their_middle():
    names = ["dc", "S_Node_AG_001", "S_Node_BB_002", "S_Node_Llanfairpwllgwyngyll"]
    assert list(short_labels(names).values()) == ["dc", "AG_001", "BB_002", "Llanfair…yll"]
