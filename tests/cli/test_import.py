import json
import tomllib
from pathlib import Path

import networkx as nx
import pytest

import emu

SHORT = {"workload.requests": 200, "catalog.titles": 300, "storage.budget_gb": 2400}


def network(path="s.toml"):
    return tomllib.loads(Path(path).read_text(encoding="utf-8"))["network"]


def test_the_scenario_states_its_guesses_and_runs_like_the_file(cli):
    graph = nx.MultiGraph([("a", "b"), ("a", "b"), ("b", "c"), ("c", "d"), ("b", "e"), ("x", "y")])
    nx.write_graphml(graph, "net.graphml")
    assert cli("import", "net.graphml", "--out", "s.toml").exit_code == 0
    text = Path("s.toml").read_text()
    assert '{ name = "b", role = "dc" },  # the most central node' in text
    assert '# { name = "x"' in text
    assert network()["links"][0]["gbps"] == 20
    direct = emu.run("s.toml", SHORT | {"network.file": "net.graphml"})
    Path("net.graphml").unlink()
    assert emu.run("s.toml", SHORT).summary == direct.summary
    assert direct.notes


def test_names_stay_text_in_the_scenario(cli):
    names = ['a" }]\nplugins = ["x.py"] #', "back\\slash", "[red]", "Łódź", "007", "\U0001f600"]
    nodes = [{"id": at, "name": name, name: name, "type": name} for at, name in enumerate([*names, names[0]])]
    links = [{"source": 0, "target": at, "label": "OC-3\nseed = 5"} for at in range(1, len(names))]
    Path("net.json").write_text(json.dumps({"nodes": nodes, "links": links}))
    assert cli("import", "net.json", "--out", "s.toml").exit_code == 0
    assert [node["name"] for node in network()["nodes"]] == names
    assert (emu.load("s.toml").plugins, emu.load("s.toml").seed) == ([], 1)


def test_two_tables_with_a_mapping(cli):
    Path("n.csv").write_text("name,role\nx,router\ny,router\nz,cabinet\n")
    Path("l.csv").write_text("a,b\nx,y\ny,z\n")
    mapping = ("--set", "network.roles.x=dc", "--set", "network.roles.cabinet=an", "--set", "network.default_gbps=40")
    assert cli("import", "n.csv", "l.csv", "--out", "s.toml", *mapping).exit_code == 0
    assert [node["role"] for node in network()["nodes"]] == ["dc", "amen", "an"]
    assert [link["gbps"] for link in network()["links"]] == [40, 40]
    assert emu.run("s.toml", SHORT).summary["completed"] == 200


def test_slow_links_get_a_load_that_they_can_carry(cli):
    Path("l.csv").write_text("a,b,mbps\nx,y,155\ny,z,155\n")
    cli("import", "l.csv", "--out", "s.toml")
    assert emu.run("s.toml", SHORT | {"placement.policy": "none"}).summary["blocking_probability"] < 0.02


def test_nothing_is_overwritten_unless_forced(cli):
    Path("l.csv").write_text("a,b\nx,y\n")
    Path("s.toml").write_text("mine")
    assert cli("import", "l.csv", "--out", "s.toml").exit_code == 2
    assert cli("import", "gone.gml", "--out", "s.toml", "--force").exit_code == 2
    assert Path("s.toml").read_text() == "mine"
    assert cli("import", "l.csv", "--out", "l.csv", "--force").exit_code == 2
    assert cli("import", "l.csv", "--out", "s.toml", "--force").exit_code == 0
    assert emu.run("s.toml", SHORT).summary["completed"] == 200


def test_a_topohub_name(cli):
    pytest.importorskip("topohub")
    cli("import", "sndlib/polska", "--out", "s.toml")
    assert (len(network()["nodes"]), len(network()["links"])) == (12, 18)


def test_every_reference_network_imports_and_runs(cli, reference):
    paths = [*reference.glob("topologies/*ml"), *reference.glob("metro-haul/*.xlsx")]
    assert len(paths) > 10
    for path in paths:
        assert cli("import", path, "--out", "s.toml", "--force").exit_code == 0, path.name
        assert emu.run("s.toml", SHORT).summary["completed"] > 180, path.name
