import csv
import sys
from pathlib import Path

import pytest

from emu.experiments.comparing import standing
from emu.teaching.checks.checking import Finding
from emu.teaching.grading import _graded

# Two titles, equally popular, and room for two copies. The paper's placement puts title 1 in both AMENs: half the
# requests travel 1 hop and half 11, so RO = 3 × 6. With a title in each they travel 1 or 2, and RO = 3 × 1.5.
SCENARIO = """
[network]
nodes = [
    { name = "dc", role = "dc" }, { name = "e1", role = "amen" }, { name = "e2", role = "amen" },
    { name = "a1", role = "an" }, { name = "a2", role = "an" },
]
links = [
    { a = "dc", b = "e1", hops = 10 }, { a = "dc", b = "e2", hops = 10 }, { a = "e1", b = "e2" },
    { a = "e1", b = "a1" }, { a = "e2", b = "a2" },
]
[catalog]
titles = 2
zipf_alpha = 0
[video]
ladder_mbps = [3]
[workload]
requests = 400
[storage]
budget_gb = 16
"""
FILE = """
import os, random, time
from emu import Placement, hookimpl

class Mine(Placement):
    name = "mine"
    def place(self, network, catalog, budget_gb):
        print("chatter")
        {}

@hookimpl
def emu_policies():
    return [Mine]
"""
CLASS = {
    "=ada.py": ("return {'e1': [1], 'e2': [2]}", "beats the paper's"),
    "copy.py": ("return {'e1': [1], 'e2': [1]}", "level with the paper's"),
    "idle.py": ("return {}", "behind the paper's"),
    "greedy.py": ("return {'e1': [1, 2], 'e2': [2]}", "over the budget"),
    "crash.py": ("os._exit(1)", "exited with code 1"),
    "hang.py": ("time.sleep(600)", "time limit of 5 s"),
    "hog.py": ("hoard = b'x' * 300_000_000; return {}", "memory limit of 300 MB"),
    "lucky.py": ("return {'e1': [1 + (random.random() < 0.5)]}", "draws from `random`"),
    "moody.py": ("return 1 / (self.scenario.seed - 8) and {}", "seed 8: placement `mine` raised ZeroDivisionError"),
    "syntax.py": ("return {", "does not load: SyntaxError"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the memory limit")
def test_a_class_is_graded_and_each_failure_has_its_reason(cli):
    Path("exam.toml").write_text(SCENARIO)
    Path("class").mkdir()
    for name, (body, _) in CLASS.items():
        Path("class", name).write_text(FILE.format(body))
    limits = "--time-limit", 5, "--memory-limit", 300, "--jobs", 1
    result = cli("grade", "exam.toml", "class", "--seeds", "7..9", *limits)
    assert result.exit_code == 0
    assert "no sandbox" in result.stderr
    assert "chatter" not in result.output

    with Path("grades.csv").open(encoding="utf-8") as file:
        rows = {row["file"].removeprefix("'"): row for row in csv.DictReader(file)}
    assert {name: rows[name]["remark"] for name, (_, told) in CLASS.items() if told not in rows[name]["remark"]} == {}
    assert {name: row["rank"] for name, row in rows.items() if row["rank"]} == {
        "=ada.py": "1",
        "copy.py": "2",
        "idle.py": "3",
    }
    best = rows["=ada.py"]
    assert (best["file"], best["seeds"]) == ("'=ada.py", "7 8 9")
    assert float(best["ro_lower_bound"]) == pytest.approx(4.5, rel=0.01)
    assert float(best["ro_per_request"]) == pytest.approx(4.5, rel=0.05)
    assert float(best["gap_closed"]) == pytest.approx(1, abs=0.15)
    assert float(rows["idle.py"]["ro_per_request"]) == 33
    assert all(name in result.stdout for name in CLASS)


def test_an_ro_bought_by_blocking_gets_no_rank():
    papers = [{"ro_per_request": 20, "blocking_probability": 0, "mean_mbps": 6}] * 2
    own = [{"ro_per_request": 10, "blocking_probability": 0.3, "mean_mbps": 6}] * 2
    grade = _graded(Finding("ada.py", "placement", "mine", "passed"), own, standing("paper", papers, papers), room=2)
    assert (grade.rank, grade.gap_closed) == (None, None)
    assert "loses more requests" in grade.remark


def test_earlier_grades_stay_and_an_empty_folder_is_a_mistake(cli):
    assert "students' policy files" in cli("grade", "tiny", ".").stderr
    Path("grades.csv").write_text("precious")
    result = cli("grade", "tiny", ".")
    assert (result.exit_code, Path("grades.csv").read_text()) == (2, "precious")
    assert "--force" in result.stderr
