import json
import re
from pathlib import Path

import pytest

import emu
from emu.experiments.comparing import QOE, RO, judge, ranked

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


def runs(values, lost=0, mbps=6, by=RO):
    return [{by: value, "blocking_probability": lost, "mean_mbps": mbps} for value in values]


@pytest.mark.parametrize(
    ("mine", "winner", "told"),
    [
        (runs([9, 19, 28.9]), "mine", "mine wins"),  # the unpaired intervals overlap widely
        (runs([11, 21, 31.1]), "first", "first wins"),
        (runs([8, 21, 28]), None, "inside the noise"),
        (runs([10, 20, 30]), None, "the very same results"),
        (runs([5, 15, 25], lost=0.002), None, "mine has the lowest RO, but it loses more requests than first"),
        (runs([5, 15, 25], mbps=3), None, "delivers lower rates"),
        (runs([None] * 3, lost=1, mbps=None), None, "under mine, no request was served"),
    ],
)
def test_the_verdict(mine, winner, told):
    found, verdict = judge(ranked({"first": runs([10, 20, 30]), "mine": mine}, RO), RO)
    assert found == winner
    assert told in verdict


def test_a_winner_beats_the_runner_up_and_not_just_the_baseline():
    field = {"first": runs([20, 20, 20]), "a": runs([10, 11, 10]), "b": runs([11, 10, 11])}
    assert judge(ranked(field, RO), RO)[0] is None


def test_one_seed_has_no_winner():
    assert judge(ranked({"a": runs([1]), "b": runs([100])}, RO), RO)[0] is None


def test_the_higher_qoe_wins():
    assert judge(ranked({"a": runs([1, 2], by=QOE), "b": runs([3, 4], by=QOE)}, QOE), QOE)[0] == "b"


def test_json_table_and_plot(cli, jobs_run):
    Path("line.toml").write_text(LINE)
    command = "compare", "line.toml", "none", "fixed:titles={e=[1]}", "top-k:k=0", "--seeds", 2
    found = json.loads(cli(*command, "--json").stdout)
    best = found["standings"][0]
    assert (found["winner"], found["baseline"], found["seeds"]) == ("fixed:titles={e=[1]}", "none", [1, 2])
    assert best["means"][RO] == {"mean": 3, "ci95": 0}
    assert best["differences"][RO] == {"mean": -9, "ci95": 0}

    table = cli(*command, "--plot", "plot.svg").stdout
    assert re.search(r"1 fixed:titles=\{e=\[1\]\} +3.000 +0 +100.0 +8 +0", table)
    assert re.search(r"fixed:titles=\{e=\[1\]\} +-9.000", table)
    assert "paired RO difference from none" in Path("plot.svg").read_text()
    jobs_run.clear()
    assert cli(*command, "--plot", "plot.svg").exit_code == 2
    assert not jobs_run


def test_players_are_ranked_by_qoe_beside_the_observers_figures(cli, jobs_run):
    settings = "--set", "delivery.mode=shared", "--set", "observers=distance"
    table = cli("compare", "tiny", "throughput", "bola", "--family", "adaptation", "--seeds", 2, *settings).stdout
    assert re.search(r"adaptation +QoE +RO", table)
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
