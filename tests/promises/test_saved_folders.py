"""The folders of each release open whole, and those that hold their inputs run again to the same figures.

Nothing in release-1/ or release-2/ may be edited. The sweep in release-2/ lacks only its picture.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

import emu
from emu.experiments.intervals import figures_of

HERE = Path(__file__).parent
SECOND = HERE / "release-2"


@pytest.fixture
def no_plugins(monkeypatch):
    monkeypatch.setattr("emu.policy.registry.file_module", lambda path: pytest.fail(f"{path} was run"))


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def assert_holds(now, table):
    """`now` has every cell of a CSV file, and may have more columns."""
    saved = rows(table)
    assert len(now) == len(saved) > 0
    for new, old in zip(now, saved, strict=True):
        texts = {key: cell for key, cell in old.items() if isinstance(new[key], str)}
        assert {key: new[key] for key in texts} == texts
        numbers = {key: json.loads(cell or "null") for key, cell in old.items() if key not in texts}
        assert {key: new[key] for key in numbers} == pytest.approx(numbers)


def assert_same_figures(now, then):
    then = figures_of(then)
    assert {name: figures_of(now)[name] for name in then} == pytest.approx(then)


@pytest.mark.parametrize("name", ["format-1/result", "release-2/result", "release-2/result-without-log"])
def test_a_result_opens_whole(name, no_plugins):
    folder = HERE / name
    result, saved = emu.Result.open(folder), json.loads((folder / "result.json").read_text(encoding="utf-8"))
    assert saved.items() <= json.loads(result.to_json()).items()
    for table in "nodes", "links", "timeline":
        assert_holds(getattr(result, table), folder / f"{table}.csv")
    assert len(result.table("requests")) == len(rows(folder / "requests.csv"))
    assert (result.replay is not None) == (folder / "replay.json").exists()


@pytest.mark.parametrize("release", ["release-1", "release-2"])
def test_a_sweep_opens_whole(release, no_plugins):
    sweep = emu.Sweep.open(HERE / release / "sweep")
    assert (sweep.scenario, sweep.failures) == ("tiny", [])
    assert_holds(sweep.runs, HERE / release / "sweep/runs.csv")
    means = [row["ro_per_request_ci95"] for row in rows(HERE / release / "sweep/means.csv")]
    assert [row["ro_per_request_ci95"] for row in sweep.means] == pytest.approx(list(map(float, means)))


def test_a_comparison_opens_whole(no_plugins):
    saved = json.loads((SECOND / "comparison/comparison.json").read_text(encoding="utf-8"))
    assert saved.items() <= json.loads(emu.Comparison.open(SECOND / "comparison").to_json()).items()


def test_results_run_again():
    assert_same_figures(emu.run(SECOND / "result").summary, emu.Result.open(SECOND / "result").summary)
    folder = SECOND / "result-without-log"
    with pytest.raises(emu.InputError, match=r"no copy of clients\.csv"):
        emu.run(folder)
    again = emu.run(folder, {"workload.file": SECOND / "kept-apart/clients.csv"})
    assert_same_figures(again.summary, emu.Result.open(folder).summary)


def test_experiments_go_on_in_their_folders(tmp_path, jobs_run):
    first = shutil.copytree(HERE / "release-1/sweep", tmp_path / "first")
    again = emu.sweep("tiny", {"storage.budget_gb": [4, 8]}, seeds=2, out=first)
    assert_holds(again.runs, HERE / "release-1/sweep/runs.csv")
    second = shutil.copytree(SECOND / "sweep", tmp_path / "second")
    assert_holds(emu.sweep(second, {}, out=second).runs, SECOND / "sweep/runs.csv")
    comparison = shutil.copytree(SECOND / "comparison", tmp_path / "comparison")
    emu.compare(comparison, [], out=comparison)
    assert_holds(emu.Comparison.open(comparison).table().to_dict("records"), SECOND / "comparison/runs.csv")
