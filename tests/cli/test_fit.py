import json
from pathlib import Path

import numpy as np
import pytest

import emu


@pytest.fixture
def log(cli):
    rng, weights, count = np.random.default_rng(2), np.arange(1.0, 501) ** -1.1, 20_000
    times = 1_700_000_000 + rng.exponential(1 / 4, count).cumsum()
    titles, rates = rng.choice(500, count, p=weights / weights.sum()), rng.choice([2, 8], count, p=[0.7, 0.3])
    rows = (f"{time},t{title},{rate},600\n" for time, title, rate in zip(times, titles, rates, strict=True))
    Path("$log$.csv").write_text("time_s,clip,mbps,duration_s\n" + "".join(rows))
    return "$log$.csv", "--set", "workload.columns.title=clip"


def test_known_values_are_recovered(cli, log):
    fit = json.loads(cli("fit", *log, "--json").stdout)
    assert fit["zipf_alpha"] == pytest.approx(1.1, abs=0.02)
    assert fit["arrivals_per_s"] == pytest.approx(4, rel=0.03)
    assert fit["request_shares"] == pytest.approx([0.7, 0.3], abs=0.01)
    assert (fit["ladder_mbps"], fit["mean_duration_s"], fit["requests"]) == ([2, 8], 600, 20_000)


def test_the_folder_has_a_plot_and_is_a_scenario(cli, log):
    assert "Zipf α" in cli("fit", *log, "--out", "fitted").stdout
    assert Path("fitted/popularity.png").read_bytes().startswith(b"\x89PNG")
    scenario = emu.load("fitted")
    assert scenario.catalog.titles == pytest.approx(500, abs=5)
    assert scenario.video.ladder_mbps == [2, 8]
    assert cli("fit", *log, "--out", "fitted").exit_code == 2


def test_a_missing_log_or_a_wrong_key_is_a_mistake(cli):
    assert cli("fit", "gone.csv").exit_code == 2
    assert "did you mean `columns`" in cli("fit", "gone.csv", "--set", "workload.colums.title=x").stderr
