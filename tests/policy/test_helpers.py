"""A plugin imports the files beside it, and never those of another plugin."""

import runpy
import sys
from pathlib import Path

import pytest

import emu
from emu.policy.helpers import helper_files

PLUGIN = """\
import random
from emu import Placement, hookimpl
{top}

class Mine(Placement):
    name = "{name}"

    def place(self, network, catalog, budget_gb):
        {inside}
        return {{"e1": catalog[: {count}]}}

@hookimpl
def emu_policies():
    return [Mine]
"""
FEW = {"workload.requests": 5}


def student(folder, k, top="", inside="", count="helper.K"):
    files = {
        "mine.py": PLUGIN.format(name=folder.name, top=top, inside=inside, count=count),
        "helper.py": "from settings import K",
        "settings.py": f"K = {k}",
        "tools/__init__.py": "",
        "tools/sizes.py": "from .deep import count",
        "tools/deep.py": "def count():\n    import settings\n    return settings.K",
        "loose/part.py": f"K = {k}",
        "random.py": "raise SystemExit",
        "numpy.py": "raise SystemExit",
        "unused.py": "raise SystemExit",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "mine.py"


def titles_stored(name, plugins):
    model = emu.Emulator("tiny", FEW | {"placement.policy": name}, plugins=plugins)
    return len(model.storage.caches["e1"].titles)


@pytest.mark.parametrize(
    ("top", "inside", "count", "helpers"),
    [
        ("import helper, numpy", "", "helper.K", "helper.py settings.py"),
        ("", "import helper", "helper.K", "helper.py settings.py"),
        ("from . import helper", "", "helper.K", "helper.py settings.py"),
        ("", "from .settings import K", "K", "settings.py"),
        ("from loose.part import K", "", "K", "loose/part.py"),
        (
            "import tools.sizes",
            "",
            "tools.sizes.count()",
            "tools/__init__.py tools/sizes.py tools/deep.py settings.py",
        ),
    ],
)
def test_two_students_helpers_never_mix(tmp_path, top, inside, count, helpers):
    both = [student(tmp_path / name, k, top, inside, count) for name, k in (("ada", 1), ("bob", 3))]
    assert [titles_stored(name, both) for name in ("ada", "bob", "ada")] == [1, 3, 1]
    assert "settings" not in sys.modules
    assert helper_files(both[0]) == [tmp_path / "ada" / name for name in helpers.split()]


def test_worker_processes_find_the_helpers_too(tmp_path):
    both = [student(tmp_path / name, k, inside="import helper") for name, k in (("ada", 1), ("bob", 3))]
    table = emu.compare("tiny", ["ada", "bob"], FEW, plugins=both, seeds=1, jobs=1).table().set_index("policy")
    assert table.storage_used_gb["bob"] == 3 * table.storage_used_gb["ada"] > 0


def test_an_edit_within_the_same_second_is_seen(tmp_path):
    for k in 1, 2:
        assert titles_stored("ada", [student(tmp_path / "ada", k, "import helper")]) == k


def test_a_script_shares_a_helper_that_it_has_imported_itself(tmp_path, monkeypatch):
    ada, bob = (student(tmp_path / name, 1, "import settings", count="settings.K") for name in ("ada", "bob"))
    settings = type(sys)("settings")
    vars(settings).update(runpy.run_path(str(ada.with_name("settings.py"))), K=4)
    monkeypatch.setitem(sys.modules, "settings", settings)
    assert [titles_stored(name, [ada, bob]) for name in ("ada", "bob")] == [4, 1]


def test_a_fault_in_a_helper_shows_the_helpers_line(cli):
    student(Path("ada"), "1 / 0", "import helper")
    result = cli("run", "tiny", "--plugin", "ada/mine.py")
    assert result.exit_code == 1
    assert 'settings.py", line 1' in result.stderr
