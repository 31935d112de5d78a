"""`emu plan`"""

import json
from pathlib import Path

import pytest

from emu.planning.balanced import search


def test_json_has_the_agreed_names(cli):
    plan = json.loads(cli("plan", "paper-2", "--json").stdout)
    expected = {
        "h_access": 1.5, "h_metro": 4.5, "h_server": 8, "k_model": 614.415, "k": 615, "amen_gb": 3690,
        "mcen_gb": 60_960, "ro_per_request": 16.218, "ro_optimal": 14.400, "ro_lower_bound": 14.400,
    }  # fmt: skip
    assert {name: plan[name] for name in expected} == pytest.approx(expected, abs=5e-4)
    assert max(each["arrivals_per_s"] for each in plan["placements"].values()) < plan["arrivals_per_s_bound"]


def test_the_answer_in_words(cli):
    result = cli("plan", "tiny", "--target-ro", 1)
    for words in "1 / 2 / 5 hops", "top-k, ", "above the bound", "only-amens", "dc → mcen", "(best)", "out of reach":
        assert words in result.stdout
    assert "formula does not apply" in result.stderr


def test_what_if(cli):
    stdout = cli("plan", "tiny", "--h-access", 1.25, "--h-metro", 3.5, "--target-ro", 20).stdout
    assert "1.25 / 3.5 / 5 hops" in stdout
    assert "bound" not in stdout


@pytest.mark.parametrize("option", ["--h-metro=-1", "--h-access=nan", "--h-server=inf", "--target-ro=-2"])
def test_a_figure_that_makes_no_sense_is_refused(cli, option):
    result = cli("plan", "tiny", option)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "should be a number from 0" in result.stderr


def test_the_plot_has_both_panels_and_leaves_the_json_whole(cli):
    plan = json.loads(cli("plan", "tiny", "--plot", "plan.svg", "--set", "catalog.titles=1", "--json").stdout)
    assert plan["by_budget"][0]["placements"]["balanced"]["ro_per_request"] == pytest.approx(6 * 5)
    picture = Path("plan.svg").read_text(encoding="utf-8")
    assert all(words in picture for words in ("RO per request", "Requests a second", "balanced"))


def test_on_a_large_network_the_bound_on_load_comes_on_request(cli, monkeypatch):
    monkeypatch.setattr(search, "QUICK_PAIRS", 0)
    quick, asked = cli("plan", "tiny"), cli("plan", "tiny", "--capacity")
    assert ("--capacity" in quick.stderr, "Most load" in quick.stdout) == (True, False)
    assert all(words in asked.stdout for words in ("Most load", "balanced"))
