"""A folder of results opens, reruns and resumes on a machine that has none of the original files."""

import hashlib
import json
import shutil
import sys
from pathlib import Path

import pytest

import emu

PLUGIN = """
from pathlib import Path
from emu import Observer, hookimpl

Path("plugin-was-run").touch()

class Mine(Observer):
    name = "mine"
    weights: Path | None = None

    def metrics(self):
        from parts.factor import FACTOR
        import far_away
        return {"answer": FACTOR * far_away.N * int(self.weights.read_text())}

@hookimpl
def emu_policies():
    return [Mine]
"""
STUDY = {
    "s.toml": """
plugins = ["code/mine.py"]
observers = [{ policy = "mine", weights = "b/log.csv" }]
network = { nodes = "nodes.csv", links = "links.csv" }
workload = { file = "a/log.csv" }
catalog = { min_duration_s = 3, max_duration_s = 6, title_gb = 1 }
storage = { budget_gb = 1 }
delivery = { mode = "shared" }
placement = { policy = "none" }
""",
    "code/mine.py": PLUGIN,
    "code/parts/factor.py": "FACTOR = 2\n",
    "code/unrelated.py": "",
    "lib/far_away.py": "N = 3\n",
    "nodes.csv": "name,role\ndc,dc\ne,amen\na,an\n",
    "a/log.csv": "time_s,node,title\n0,a,x\n9,a,y\n20,a,x\n",
    "b/log.csv": "7",
    "slow.csv": "time_s,mbps\n0,10\n5,4\n",
}
ACCESS_LOG = "time_s,title,client_ip\n0,x,203.0.113.7\n5,y,203.0.113.8\n"


@pytest.fixture
def study(cli, tmp_path, monkeypatch):
    """The files of a study. Calling it takes them all away, and moves the folder `out` to `moved`."""
    home = tmp_path / "home"
    for name, text in (STUDY | {"links.csv": f"a,b,gbps,trace\ndc,e,1,{home / 'slow.csv'}\ne,a,1,\n"}).items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    monkeypatch.syspath_prepend(home / "lib")

    def leave():
        shutil.rmtree(home)
        shutil.move("out", "moved")
        Path("plugin-was-run").unlink()
        sys.modules.pop("far_away")
        assert not any(str(tmp_path) in text for text in texts("moved"))

    yield leave
    sys.modules.pop("far_away", None)


def texts(folder):
    return [path.read_text(errors="replace") for path in Path(folder).rglob("*") if path.is_file()]


def listing(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_result_opens_with_no_code_run_and_reruns(study):
    saved = emu.run("home/s.toml", {"seed": 4}, out="out")
    study()
    assert emu.Result.open("moved").summary == saved.summary
    assert not Path("plugin-was-run").exists()
    assert emu.run("moved").summary == saved.summary
    assert saved.summary["answer"] == 2 * 3 * 7
    assert json.loads(Path("moved/inputs.json").read_text())["set"] == {"seed": 4}
    copies = {"slow.csv", "log.csv", "2/log.csv", "mine.py", "parts/factor.py", "far_away.py"}
    assert listing("moved/inputs") == copies


def test_a_sweep_opens_and_resumes(study, cli, jobs_run):
    vary = {"placement.policy": ["none", "periodic"]}
    saved = emu.sweep("home/s.toml", vary, {"placement.every_s": 4}, seeds=2, out="out")
    study()
    opened = emu.Sweep.open("moved")
    assert (opened.runs, opened.means, opened.scenario) == (saved.runs, saved.means, "s.toml")
    assert not Path("plugin-was-run").exists()
    assert emu.sweep("moved", {}, seeds=3, out="moved").reused == 4
    assert [job.overrides["seed"] for job in jobs_run[4:]] == [3, 3]
    assert len(emu.sweep("moved", {}, out="moved").runs) == 6
    with pytest.raises(emu.InputError, match="cannot change it for all"):
        emu.sweep("moved", {}, {"placement.policy": "lce"})
    assert emu.sweep("moved", {}, seeds=2, out="again").runs == saved.runs
    assert json.loads(Path("moved/sweep.json").read_text())["set"] == {"placement.every_s": 4}


def test_a_moved_sweep_takes_more_values(study, jobs_run):
    emu.sweep("home/s.toml", {"storage.budget_gb": [1]}, out="out")
    study()
    assert emu.sweep("moved/scenario.toml", {"storage.budget_gb": [1, 2]}, out="moved").reused == 1


def test_a_comparison_resumes(study, cli, jobs_run):
    first = cli("compare", "home/s.toml", "none", "lce", "--seeds", 2, "--out", "out", "--json").stdout
    study()
    again = cli("compare", "moved", "--out", "moved", "--json").stdout
    assert (json.loads(again)["standings"], len(jobs_run)) == (json.loads(first)["standings"], 4)


def test_the_original_plugin_takes_the_place_of_its_copy(study):
    emu.run("home/s.toml", out="out")
    Path("home/code/parts/factor.py").write_text("FACTOR = 1")
    assert emu.run("out", plugins=["home/code/mine.py"]).summary["answer"] == 3 * 7


@pytest.mark.parametrize("reason", ["clients' addresses", "larger than"])
def test_a_file_that_is_not_copied_is_asked_for(cli, monkeypatch, reason):
    text = ACCESS_LOG if "clients" in reason else "time_s,title\n0,x\n5,y\n"
    if "larger" in reason:
        monkeypatch.setattr("emu.results.copies.LARGEST_COPY_MB", 1e-5)
    Path("data").mkdir()
    log = Path("data/may.csv")
    log.write_bytes(text.encode())
    saved = emu.run("tiny", {"workload.file": log}, out="out").summary
    assert not Path("out/inputs").exists()
    assert not any("203.0.113" in text for text in texts("out"))
    assert emu.run("out").summary == saved  # the file is still where it was

    log = Path("data").rename("elsewhere") / log.name
    asked = cli("run", "out")
    assert asked.exit_code == 2
    assert all(part in asked.stderr for part in ("may.csv", reason, hashlib.sha256(text.encode()).hexdigest()))
    assert emu.run("out", {"workload.file": log}).summary == saved
    Path("out/inputs").mkdir()
    shutil.copy(log, "out/inputs")
    assert emu.run("out").summary == saved

    for path in log, Path("out/inputs/may.csv"):
        path.write_text(text.replace("5,y", "6,y"))
    assert "has other content" in cli("run", "out").stderr
    assert "its digest differs" in cli("run", "out", "--set", f"workload.file={log}").stderr


class FromPython(emu.Placement):
    name = "from-python"

    def place(self, network, catalog, budget_gb):
        return {}


def test_a_class_from_python_is_asked_for(tmp_path):
    saved = emu.run("tiny", {"placement.policy": "from-python"}, plugins=[FromPython], out=tmp_path)
    with pytest.raises(emu.InputError, match="the class FromPython of a script or a notebook"):
        emu.run(tmp_path)
    assert emu.run(tmp_path, plugins=[FromPython]).summary == saved.summary


def test_an_earlier_runs_copies_go_and_the_users_files_stay(cli):
    for name in "one.csv", "two.csv", "out/inputs/own.csv":
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"time_s,title\n0,{name}\n")
    for log in "out/inputs/own.csv", "one.csv", "two.csv":
        emu.run("tiny", {"workload.file": log}, out="out", force=True)
    assert listing("out/inputs") == {"own.csv", "two.csv"}
    with pytest.raises(emu.InputError, match=r"own\.csv is not from an earlier run"):
        emu.run("tiny", {"workload.file": Path("one.csv").rename("own.csv")}, out="out", force=True)


def test_a_sweep_leaves_the_users_scenario_alone(cli, jobs_run):
    Path("scenario.toml").write_text(own := '# mine\n[network]\ntopology = "tree"\n[workload]\nrequests = 2\n')
    emu.sweep("scenario.toml", {}, {"catalog.titles": 3}, out=".", force=True)
    assert (emu.sweep(".", {}, out=".").reused, Path("scenario.toml").read_text()) == (1, own)

    emu.sweep("tiny", {}, out="out")
    Path("out/scenario.toml").write_text(own)
    with pytest.raises(emu.InputError, match="was changed after it was saved"):
        emu.sweep("tiny", {}, out="out")


def test_an_index_cannot_name_a_file_outside_its_folder(cli):
    emu.run("tiny", out="out")
    Path("precious").write_text("x")
    index = json.loads(Path("out/inputs.json").read_text())
    index["files"] = [{"name": "inputs/../../precious", "bytes": 1, "sha256": hashlib.sha256(b"x").hexdigest()}]
    Path("out/inputs.json").write_text(json.dumps(index))
    Path("out/inputs").mkdir()
    emu.run("tiny", out="out", force=True)
    assert Path("precious").exists()
