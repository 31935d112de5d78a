"""Where nodes and links are drawn."""

from collections import Counter
from itertools import pairwise

import networkx as nx
import pytest

import emu
from emu.readers.networks import layout_of
from emu.views.watch.diagram import diagram
from emu.views.watch.network import short_labels
from emu.world.network import Network


def diagram_of(network, width, height):
    return diagram(network, {name: name for name in network.nodes}, width, height)


def test_the_metro_network_has_a_row_for_each_ring():
    found = diagram_of(emu.World("paper-1").network, 80, 10)
    rows = {}
    for name, (_, y) in sorted(found.nodes.items(), key=lambda entry: entry[1][::-1]):
        rows.setdefault(y, []).append(name)
    rings = [[f"mn{r + 1}", *(f"amen{8 * r + n + 1}" for n in range(8))] for r in range(4)]
    assert list(rows.values()) == [*rings[:2], ["mcen", "dc"], *rings[2:]]
    assert found.behind["amen2"] == [("amen2", "an4"), ("amen2", "an5"), ("amen2", "an6")]


SMALL_GRAPHS = [nx.empty_graph(1), nx.complete_graph(4), nx.cycle_graph(6), nx.star_graph(4), nx.wheel_graph(5)]
SMALL_GRAPHS += [nx.connected_watts_strogatz_graph(6, 2, 0.5, seed=seed) for seed in range(3)]
SMALL_GRAPHS += [graph for seed in range(20) if nx.is_connected(graph := nx.gnm_random_graph(6, 7, seed=seed))]


@pytest.mark.parametrize("graph", SMALL_GRAPHS)
def test_a_small_network_is_drawn_whole_and_each_link_is_an_unbroken_line_with_its_own_load(graph):
    network = Network(layout_of(graph))
    found = diagram_of(network, 80, 10)
    assert len(set(found.nodes.values())) == len(network.nodes)
    wires = found.wiring.wires
    assert sorted(sorted(wire.link) for wire in wires) == sorted(map(sorted, network.graph.edges))
    users = Counter(cell for wire in wires for cell in wire.cells)
    for wire in wires:
        assert all(abs(x - u) + abs(y - v) == 1 for (x, y), (u, v) in pairwise(wire.cells))
        assert wire.cells[0] == found.nodes[wire.link[0]]
        assert wire.cells[-1] == found.nodes[wire.link[1]] or wire.link in found.closing
        assert set(found.nodes.values()).isdisjoint(wire.cells[1:-1])
        x, y = wire.load_at
        assert [users[x + offset, y] for offset in range(4)] == [int(wire.load_is_on_the_line)] * 4


def test_a_dense_mesh_gets_no_diagram():
    assert diagram_of(Network(layout_of(nx.complete_graph(8))), 130, 25) is None


def test_long_names_lose_what_they_share_and_then_their_middle():
    names = ["dc", "S_Node_AG_001", "S_Node_BB_002", "S_Node_Llanfairpwllgwyngyll"]
    assert list(short_labels(names, 12).values()) == ["dc", "AG_001", "BB_002", "Llanfair…yll"]
