"""A saved run is reused while the code that made it is the same, and never after."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import emu

PLUGIN = """
import importlib, runpy, sys
from pathlib import Path
from emu import Observer, hookimpl

class Mine(Observer):
    name = "mine"
    def metrics(self):
        {}
        return dict(answer=K)

@hookimpl
def emu_policies():
    return [Mine]
"""


@pytest.mark.parametrize(
    ("helper", "line"),
    [
        ("own_helper.py", "from own_helper import K"),
        ("on_path/own_helper.py", "from own_helper import K"),
        ("on_path/own_helper.py", "from own_between import K"),
        ("on_path/own_helper.py", "K = importlib.import_module('own_' + 'helper').K"),
        ("off_path/own_helper.py", "sys.path.append('off_path'); from own_helper import K"),
        ("own_helper.py", "K = runpy.run_path(Path(__file__).with_name('own_helper.py'))['K']"),
    ],
)
def test_code_that_is_imported_inside_a_method(cli, jobs_run, monkeypatch, helper, line):
    def sweep(**more):
        path = list(sys.path)
        result = emu.sweep("tiny", {}, {"observers": "mine"}, plugins="p.py", out="out", **more)
        sys.path[:] = path
        for name in "own_helper", "own_between":  # as if the run had had a process of its own
            sys.modules.pop(name, None)
        return result.reused, result.runs[0]["answer"]

    for folder in "on_path", "off_path":
        Path(folder).mkdir()
    Path("p.py").write_text(PLUGIN.format(line))
    Path("on_path/own_between.py").write_text("from own_helper import K")
    Path(helper).write_text("K = 4")
    monkeypatch.syspath_prepend(Path("on_path").absolute())
    monkeypatch.setattr(sys, "path_importer_cache", {})
    assert [sweep(), sweep(), sweep(force=True)] == [(0, 4), (1, 4), (0, 4)]
    Path(helper).write_text("K = 10")
    assert sweep() == (0, 10)


NOTEBOOK = """
import os, emu
from emu.results.inputs import InputFinder
from emu.workers.fingerprints import Fingerprints

CELL = '''
import dataclasses, functools, numpy as np
EDGES, WEIGHTS = {"e1", "e2", "e3", "e4"}, np.array([1, 2])

@dataclasses.dataclass
class Agent:
    size: int = 1

AGENT = Agent()

def choose(catalog):
    import helper
    return catalog[: helper.K + AGENT.size + WEIGHTS[0]]

class Mine(emu.Placement):
    name = "mine"
    k: int = 1

    @functools.cached_property
    def names(self):
        return [name for name in EDGES if name in {"e1", "e2", "x", "y"}]

    def place(self, network, catalog, budget_gb):
        super().start()
        return {name: choose(catalog) for name in self.names}
'''

def show(cell):
    exec(compile("\\n" * (os.getpid() % 50) + cell, f"/ipykernel_{os.getpid()}/1.py", "exec"), globals())
    print(Fingerprints().of(InputFinder().inputs(emu.load("tiny", {"placement.policy": "mine"}, plugins=[Mine]))))

open("helper.py", "w").write("K = 1")
show(CELL)
for old, new in ('"e3"', '"e5"'), ("[1, 2]", "[1, 3]"), ("Agent()", "Agent(2)"), ("K + A", "K - A"), ('"x"', '"z"'):
    show(CELL.replace(old, new))
open("helper.py", "w").write("K = 2")
show(CELL)
"""


def test_a_notebooks_class_is_the_same_after_a_restart_and_differs_after_any_edit(tmp_path):
    def session(hash_seed):
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.check_output([sys.executable, "-c", NOTEBOOK], cwd=tmp_path, env=environment).split()

    first = session("1")
    assert len(set(first)) == 7
    assert session("2") == first
