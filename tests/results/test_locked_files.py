"""Windows refuses to write, move or replace a file that Excel has open. These tests make any system do the same."""

import os
import re
import shutil
from pathlib import Path

import pytest

import emu


def lock(monkeypatch, name, *, seen_at_once):
    replace, open_file = os.replace, Path.open

    def refuse(*paths):
        if any(Path(path).parts[-2:] == ("out", name) and Path(path).exists() for path in paths):
            raise PermissionError(13, "The process cannot access the file because it is being used")

    monkeypatch.setattr(os, "replace", lambda old, new: refuse(old, new) or replace(old, new))
    if seen_at_once:
        monkeypatch.setattr(
            Path,
            "open",
            lambda path, mode="r", *a, **k: ("+" in mode and refuse(path)) or open_file(path, mode, *a, **k),
        )


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*") if path.parent.name != "runs"}


@pytest.mark.parametrize("name", ["requests.csv", "links.csv", "result.json"])
def test_a_lock_during_a_run_leaves_the_earlier_result_whole_and_keeps_the_new_one(tmp_path, monkeypatch, name):
    out = tmp_path / "out"
    emu.run("tiny", out=out)
    before = contents(out)
    lock(monkeypatch, name, seen_at_once=False)
    with pytest.raises(emu.InputError, match=rf"{name}.*close it") as caught:
        emu.run("tiny", {"seed": 2}, out=out, force=True)
    assert contents(out) == before
    kept = re.search("the new files are in (.*)", str(caught.value))[1]
    assert emu.Result.open(kept).summary == emu.run("tiny", {"seed": 2}).summary
    shutil.rmtree(kept)


def test_a_lock_is_found_before_the_run(tmp_path, monkeypatch):
    emu.run("tiny", out=tmp_path / "out")
    lock(monkeypatch, "nodes.csv", seen_at_once=True)
    with pytest.raises(emu.InputError, match=r"nodes\.csv.*close it"):
        emu.run("tiny", out=tmp_path / "out", force=True, progress=pytest.fail)


def test_a_lock_during_a_sweep_loses_no_run_and_mixes_no_tables(tmp_path, monkeypatch, jobs_run):
    def sweep(**more):
        return emu.sweep("tiny", {"placement.k": [1, 2]}, {"catalog.titles": 5}, out=out, **more)

    out = tmp_path / "out"
    emu.sweep("tiny", {"placement.k": [0]}, out=out)
    before = contents(out)
    with monkeypatch.context() as patch, pytest.raises(emu.InputError, match=r"means\.csv"):
        sweep(progress=lambda done, total: done or lock(patch, "means.csv", seen_at_once=True))
    assert contents(out) == before
    assert sweep().reused == 2
