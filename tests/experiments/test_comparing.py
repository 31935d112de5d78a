import json
import re
from pathlib import Path

import pytest

import emu
from emu.experiments.ranking import RO

# Every request is for the one title at 3 Mbit/s. It comes over 1 hop from the AMEN, or over 4 from the DC.
LINE = """
[network]
nodes = [{ name = "dc", role = "dc" }, { name = "e", role = "amen" }, { name = "a", role = "an" }]
links = [{ a = "dc", b = "e", hops = 3 }, { a = "e", b = "a" }]
[catalog]
titles = 1
[video]
ladder_mbps = [3]
[workload]
requests = 10
"""


def test_json_table_and_plot(cli, jobs_run):
    Path("line.toml").write_text(LINE)
    command = "compare", "line.toml", "none", "fixed:titles={e=[1]}", "top-k:k=0", "--seeds", 2
    found = json.loads(cli(*command, "--json").stdout)
    best = found["standings"][0]
    assert (found["winner"], found["baseline"], found["seeds"]) == ("fixed:titles={e=[1]}", "none", [1, 2])
    assert best["means"][RO] == {"mean": 3, "ci95": 0}
    assert best["differences"][RO] == {"mean": -9, "ci95": 0}

    table = cli(*command, "--plot", "plot.svg").stdout
    assert re.search(r"1 fixed:titles=\{e=\[1\]\} +3.000 +-9.000 +0 +100.0", table)
    assert "difference from none" in Path("plot.svg").read_text()
    jobs_run.clear()
    assert cli(*command, "--plot", "plot.svg").exit_code == 2
    assert not jobs_run


def test_players_are_ranked_by_qoe_beside_the_observers_figures(cli, jobs_run):
    settings = "--set", "delivery.mode=shared", "--set", "observers=distance"
    table = cli("compare", "tiny", "throughput", "bola", "--family", "adaptation", "--seeds", 2, *settings).stdout
    assert re.search(r"adaptation +QoE +difference", table)
    assert all(title in table for title in ("start-up s", "stalled s", "hops_p95"))


def test_a_class_is_compared_and_an_option_goes_to_the_policy_that_has_it(jobs_run):
    class Nothing(emu.Placement):
        name = "nothing"

        def place(self, network, catalog, budget_gb):
            return {}

    table = emu.compare("tiny", [Nothing, "top-k"], {"placement.k": 2}, seeds=[7]).table().set_index("policy")
    assert table.loc["nothing", "hits"] == 0
    assert table.loc["top-k", RO] == emu.run("tiny", {"placement.k": 2, "seed": 7}).summary[RO]


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["none", "top_k"], "did you mean `top-k`?"),
        (["none", "none"], "name each policy once"),
        (["none", "top-k:kk=1"], "did you mean `k`?"),
        (["none", "top-k:100"], "as in top-k:k=100"),
        (["nearest", "on-path"], "of the routing family"),
        (["none", "--family", "ruting"], "did you mean `routing`?"),
        (["none", "--seeds", "100000", "lce"], "the limit is 100,000"),
    ],
)
def test_mistakes_come_before_any_run(cli, jobs_run, arguments, told):
    result = cli("compare", "tiny", *arguments)
    assert (result.exit_code, jobs_run) == (2, [])
    assert told in result.stderr


def test_a_policy_that_cannot_run_stops_the_comparison_early(cli, jobs_run):
    result = cli("compare", "tiny", "none", "top-k:k=5")
    assert (result.exit_code, len(jobs_run)) == (2, 2)
    assert "top-k:k=5, seed 1: placement.k = 5: should be at most 2" in result.stderr
