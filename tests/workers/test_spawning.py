"""Workers as on Windows and macOS, which do not fork."""

import os
import sys
import time
from functools import partial
from pathlib import Path

import pytest

import emu
from emu.workers.pool import Limits, Pool, start_method
from emu.workers.runner import Job


@pytest.mark.parametrize(("system", "method"), [("linux", "fork"), ("darwin", "spawn"), ("win32", "spawn")])
def test_only_linux_forks(monkeypatch, system, method):
    monkeypatch.delenv("EMU_START_METHOD", raising=False)
    monkeypatch.setattr(os, "fork", None, raising=False)
    monkeypatch.setattr(sys, "platform", system)
    assert start_method() == method


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_spawned_worker_serves_many_tasks_and_ends_with_its_pool(monkeypatch, tmp_path):
    def first():
        sys.path.insert(0, str(tmp_path))
        import left_behind

        os.environ["LEFT"] = left_behind.TEXT
        return os.getpid()

    def second():
        return os.getpid(), "left_behind" in sys.modules or "LEFT" in os.environ or str(tmp_path) in sys.path

    def change_emu():
        emu.Placement.start = None
        return os.getpid()

    def stall(file):
        file.with_suffix(".tmp").write_text(str(os.getpid()))
        file.with_suffix(".tmp").rename(file)
        time.sleep(600)

    def tasks():
        yield partial(stall, tmp_path / "pid")
        while not (tmp_path / "pid").exists():
            time.sleep(0.05)
        raise KeyboardInterrupt

    (tmp_path / "left_behind.py").write_text("TEXT = 'x'")
    monkeypatch.setenv("EMU_START_METHOD", "spawn")
    monkeypatch.delattr(os, "killpg")  # as on Windows
    with pytest.raises(KeyboardInterrupt), Pool(1) as pool:
        [(_, pid)] = pool.run([first], Limits(time_s=0.5))  # less than it takes to import emu
        shared, others = Job("misleading-cache"), Job("tiny", {"placement.policy": "lce"})
        answers = dict(pool.run([shared, others, second, change_emu]))
        assert (answers[0].summary, answers[2], answers[3]) == (shared().summary, (pid, False), pid)
        list(pool.run(tasks()))
    last = int((tmp_path / "pid").read_text())
    assert last != pid
    assert not Path(f"/proc/{last}").exists()
