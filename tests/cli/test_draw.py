import math
from pathlib import Path

import networkx as nx
import pytest

from emu.readers.networks import layout_of
from emu.views.plots.positions import positions
from emu.world.network import Network

SCENARIO = r"""
[network]
nodes = [{ name = "dc", role = "dc" }, { name = '$\bad{$', role = "amen", cache_gb = 16 },
         { name = "東京", role = "an" }]
links = [{ a = "dc", b = '$\bad{$' }, { a = '$\bad{$', b = "東京", gbps = 0.5 }]
[workload]
requests = 20
[placement]
policy = "none"
"""


def test_roles_and_caches_are_drawn_and_load_after_a_run(cli):
    Path("s.toml").write_text(SCENARIO, encoding="utf-8")
    assert cli("draw", "s.toml", "--out", "s.svg").exit_code == 0
    before = Path("s.svg").read_text(encoding="utf-8")
    assert "1 AMEN: cache of 16 GB" in before and "0.5 Gbit/s" in before and "Peak load" not in before
    refused = cli("draw", "s.toml", "--out", "s.svg")
    assert (refused.exit_code, "--out" in refused.stderr) == (2, True)
    cli("run", "s.toml", "--out", "results")
    assert cli("draw", "results", "--out", "s.svg", "--force").exit_code == 0
    assert "Peak load" in Path("s.svg").read_text(encoding="utf-8")
    assert cli("draw", "s.toml", "--run").exit_code == 0
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


def test_coordinates_are_followed_and_a_node_without_them_goes_between_its_neighbours():
    graph = nx.Graph([("west", "between"), ("between", "east"), ("east", "north")])
    nx.set_node_attributes(graph, {"west": {"pos": [0, -1]}, "east": {"lon": 4, "lat": -1}, "north": {"x": 4, "y": 2}})
    at = positions(Network(layout_of(graph)).graph)
    assert at == {"west": (0, -1), "between": (2, -1), "east": (4, -1), "north": (4, 2)}


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.path_graph(5), nx.cycle_graph(12), nx.balanced_tree(3, 6)])
def test_without_coordinates_no_two_nodes_share_a_place(graph):
    at = positions(Network(layout_of(graph)).graph)
    assert len({(round(x, 3), round(y, 3)) for x, y in at.values() if math.isfinite(x + y)}) == len(graph)
