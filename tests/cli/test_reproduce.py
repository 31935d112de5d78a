"""`emu reproduce`, once, with far fewer requests and rates than even `--quick` has."""

import re

import pandas as pd
import pytest
from typer.testing import CliRunner

from emu.cli.app import app
from emu.paper import experiments


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper")
    with pytest.MonkeyPatch.context() as patch:
        # A ring link then has room for 16 viewers. With much less, chance blocks more requests than mean load does.
        patch.setattr(experiments, "QUICK", experiments.Effort(requests=1000, seeds=2, shrink=100))
        patch.setattr(experiments, "BLOCKING_REQUESTS", 260_000)
        patch.setattr(experiments, "ARRIVALS_PER_S", (10, 100))
        result = CliRunner().invoke(app, ["reproduce", "--quick", "--out", str(out)], catch_exceptions=False)
    assert result.exit_code == 0
    return out


def test_every_figure_comes_in_both_formats_with_its_numbers(folder):
    for name in "figure-2", "figure-4", "figure-5", "figure-6", "figure-7", "network", "blocking":
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert "<svg" in (folder / f"{name}.svg").read_text()
        assert len(pd.read_csv(folder / f"{name}.csv")) >= 8


def test_figure_4_covers_every_k_and_the_runs_lie_on_it(folder):
    sheet = pd.read_csv(folder / "figure-4.csv")
    assert sheet.groupby("case")["k"].agg(list).tolist() == [list(range(last + 1)) for last in (625, 1250, 625)]
    runs = sheet.dropna(subset="ro_emulated")
    assert len(runs) == 15
    assert runs["ro_emulated"].tolist() == pytest.approx(runs["ro_stream"].tolist(), rel=1e-12)


def test_the_tables_follow_from_the_arithmetic(folder):
    assert pd.read_csv(folder / "table-3.csv")["k_exact"].tolist() == [261, 615, 372]
    expected = [27, 24.930, 19.007, 17.520, 27, 19.316, 16.218, 14.400, 27, 15.404, 12.575, 11.627]
    assert pd.read_csv(folder / "table-4.csv")["ro_expected"].tolist() == pytest.approx(expected, abs=6e-4)
    best = pd.read_csv(folder / "table-5.csv", index_col=["alpha", "h_metro"])["amen_caches"]
    assert [best[1, 5.5], best[1, 6.5], best[0.8, 4.5], best[1.1, 7.5]] == [32, 16, 8, 32]


def test_differences_from_the_paper_are_reported(folder):
    lines = pd.read_csv(folder / "comparison.csv", index_col="quantity")
    assert lines.loc["T = 160,000: k", "difference"] == 1
    assert lines.loc["T = 120,000: GB in the MCEN", "difference"] == 0
    off = lines.index[lines["remark"].str.contains("is wrong", na=False) & lines.index.str.endswith("RO")]
    assert off.tolist() == ["Case 1, only-amens: RO", "Case 3, only-amens: RO"]
    assert "| Section 4.2 | T = 160,000: k | 818 | 819 | +1 |" in (folder / "comparison.md").read_text("utf-8")


def test_scaled_down_capacities_block_in_the_papers_order(folder):
    runs = pd.read_csv(folder / "blocking.csv")
    settled = runs[runs["settled"]].sort_values("blocking_probability", ascending=False)
    assert settled["arrivals_per_s"].tolist() == [10] * 5
    assert settled["placement"].tolist() == ["only-mcen", "only-amens", "k-optimized", "optimal", "balanced"]


def test_the_page_needs_no_other_file(folder):
    page = (folder / "index.html").read_text("utf-8")
    assert sorted(set(re.findall(r'(?:src|href)="(#|\w*)', page))) == ["#", "data"]
    assert page.count("<img") == 7
    assert "only-mcen &gt; only-amens" in page


def test_an_earlier_reproduction_is_kept_without_force(folder, cli):
    result = cli("reproduce", "--quick", "--out", folder)
    assert result.exit_code == 2
    assert "--force" in result.stderr
