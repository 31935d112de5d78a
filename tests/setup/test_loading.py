"""Loading a scenario: overrides, options, and what a mistake is told."""

import networkx as nx
import pytest

import emu
from emu.scenario.overrides import parse_overrides

MISTAKES = [
    ("catalog.zipf_alfa=1", "catalog.zipf_alfa = 1: unknown key; did you mean `zipf_alpha`?"),
    ("catalgo.titles=1", "did you mean `catalog`?"),
    ("catalog.zipf_alpha=-1", "catalog.zipf_alpha = -1: should be greater than or equal to 0"),
    ("catalog.zipf_alpha=nan", "catalog.zipf_alpha = nan: should be a finite number"),
    ("storage.budget_gb=inf", "storage.budget_gb = inf: should be a finite number"),
    ("catalog.titles=true", "catalog.titles = true: should be a number"),
    ("catalog.titles=10000001", "less than or equal to 10000000"),
    ("catalog.title_gb=big", "'by-duration'"),
    ("catalog.min_duration_s=10", "should be at most max_duration_s"),
    ("catalog.file=absent.csv", 'catalog.file = "absent.csv": there is no file'),
    ("catalog.file=" + "x" * 300, "cannot be read: File name too long"),
    ("video.ladder_mbps=[6, 3]", "should rise"),
    ("video.request_shares=[0.5, 0.5]", "one share for each of the ladder's 3 rates"),
    ("video.request_shares=[1, 1, 1]", "should add up to 1"),
    ("video.chunk_s=0.000001", "1,000,000 chunks"),
    ("workload.warmup=12", "should be below requests (12)"),
    ("workload.request=5", "did you mean `requests`?"),
    ("placement.policy=top-kk", "did you mean `top-k`?"),
    ("placement.kk=1", "placement.kk = 1: unknown key for placement `top-k`; did you mean `k`?"),
    ("placement.k=many", 'placement.k = "many": should be a valid integer'),
    ("placement.k=true", "placement.k = true: should be a number"),
    ("placement.k=3", "placement.k = 3: should be at most 2"),
    ("placement={policy='fixed', titles={e1=[9]}}", "placement.titles: the catalog has no title '9'"),
    ("placement={policy='fixed', titles={e1=[1, 2, 3, 4, 5]}}", "over the budget of 4 GB"),
    ("placement=3", "placement = 3: should be a table"),
    ("storage.amen_caches=3", "storage.amen_caches = 3: should be at most 2"),
    ("network.rings=2", "network.rings = 2: unknown key without a topology"),
    ("network={topology='metro', rings=5000}", "50,000 nodes"),
    ("network.nodes.2.role=hub", 'network.nodes[2].role = "hub": should be'),
    ("network.nodes.2.cache_bg=1", "did you mean `cache_gb`?"),
    ("network.nodes.1.role=mn", 'no node has role = "dc"'),
    ("network.nodes.9.role=mn", "a position in a list of 6"),
    ("network.links=[]", "the demand at 'a1', 'a2' cannot reach a dc"),
    ("network.links.1.gbps=0", "network.links[1].gbps = 0: should be above 0"),
    ("faults=[{link=['dc', 'a1']}]", "faults[1].link: no link joins 'dc' and 'a1'"),
    ("faults=[{node='e11'}]", "faults[1].node: the network has no node 'e11'; did you mean `e1`?"),
    ("faults=[{cache='a1'}]", "no cache"),
    ("faults=[{at_s=3}]", "exactly one of"),
    ("faults={node='e1'}", "head each item with [[faults]]"),
    ("placement={policy='none', k=3}", "placement `none` has no such option, but `top-k` has"),
    ("observers=['nobody']", "no observer policy `nobody`"),
    ("seed.x=1", "is a value, not a table"),
    ("seed", "should be key=value"),
]


@pytest.mark.parametrize(("setting", "message"), MISTAKES)
def test_a_mistake_exits_with_2_and_says_what_would_be_right(setting, message, cli):
    done = cli("run", "tiny", "--json", "--set", setting)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_file_of_a_later_format_is_refused_as_that(cli, tmp_path):
    (tmp_path / "new.toml").write_text("format = 2\n[galaxy]\nsize = 1\n")
    assert "format = 2 is from a later emu" in cli("run", "new.toml").stderr


def test_a_trace_is_refused_under_reserved_delivery(cli, tmp_path):
    (tmp_path / "t.json").write_text('[{"duration_ms": 1000, "bandwidth_kbps": 10, "latency_ms": 0}]')
    assert 'set delivery.mode = "shared"' in cli("run", "tiny", "--set", "network.links.1.trace=t.json").stderr


def test_a_value_is_toml_or_else_text():
    parsed = parse_overrides(["a=1.5", "b=[1, 2]", "c=top-k", "d='7'", "e=x=y", "f=007"])
    assert parsed == {"a": 1.5, "b": [1, 2], "c": "top-k", "d": "7", "e": "x=y", "f": "007"}


def test_options_of_the_files_policy_give_way_to_another_policy():
    other = emu.load("tiny", {"placement.policy": "none"})
    assert dict(other.placement) == {"policy": "none"}
    assert emu.load(other, {"seed": 2}).placement.policy == "none"
    assert emu.load("tiny", {"placement.policy": "top-k"}).placement.k == 1
    with pytest.raises(emu.InputError, match=r"placement\.k = 2: .* no such option"):
        emu.load("tiny", {"placement.policy": "none", "placement.k": 2})


def test_a_typo_in_the_file_is_not_lost_when_the_policy_stays():
    with pytest.raises(emu.InputError, match="did you mean `k`"):
        emu.load({"placement": {"policy": "top-k", "kk": 1}}, {"placement.policy": "top-k"})


def test_another_source_replaces_the_files_network():
    assert len(emu.World(emu.load("tiny", {"network.topology": "tree"})).network.nodes) == 15
    assert len(emu.World(emu.load("evening-peak", {"network.topology": "tree"})).network.nodes) == 15


def test_defaults_follow_a_later_override():
    assert emu.load(emu.load({}), {"delivery.mode": "shared"}).adaptation.policy == "throughput"


def test_paths_start_at_the_scenario_file_and_typed_ones_also_at_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/s.toml").write_text('[workload]\nfile = "log.csv"\n')
    for name in "study/log.csv", "log.csv", "other.csv":
        (tmp_path / name).write_text("time_s,node,title\n0,an1,1\n")
    monkeypatch.chdir(tmp_path)
    assert emu.load("study/s.toml").files() == [tmp_path / "study/log.csv"]
    assert emu.load("study/s.toml", {"workload.file": "log.csv"}).files() == [tmp_path / "study/log.csv"]
    assert emu.load("study/s.toml", {"workload.file": "other.csv"}).files() == [tmp_path / "other.csv"]


def test_a_networkx_graph_is_a_network_and_its_folder_reruns(tmp_path):
    result = emu.run({"network": nx.petersen_graph()}, {"workload.requests": 50}, out=tmp_path)
    assert len(result.nodes) >= 10
    assert any("dc" in note.lower() for note in result.notes)
    assert emu.run(tmp_path).summary == result.summary


def test_an_attribute_with_no_type_is_told_how_to_become_an_option():
    class Untyped(emu.Placement):
        name = "untyped"
        share = 0.5

        def place(self, network, catalog, budget_gb):
            return {}

    with pytest.raises(emu.InputError, match=r"give it a type: share: float = 0\.5"):
        emu.load("tiny", {"placement.policy": "untyped", "placement.share": 1}, plugins=[Untyped])


def test_amen_caches_may_be_all_and_never_more():
    assert emu.load("paper-2", {"storage.amen_caches": "all"}).storage.amen_caches is None
    with pytest.raises(emu.InputError, match="at most 2"):
        emu.run("tiny", {"placement.policy": "lce", "storage.amen_caches": 3})


@pytest.mark.parametrize("scenario", ["evening-peak", "misleading-cache"])
def test_the_shipped_players_can_switch_to_reserved_delivery(scenario):
    assert emu.load(scenario, {"delivery.mode": "reserved"}).adaptation.policy == "requested-or-lowest"


@pytest.mark.parametrize(("placement", "note"), [("k-optimized", "stores nothing"), ("lce", "keeps nothing")])
def test_a_budget_that_buys_nothing_is_pointed_out(placement, note):
    assert note in emu.run("tiny", {"placement.policy": placement, "storage.budget_gb": 0.9}).notes[0]
