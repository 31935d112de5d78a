"""A stand-in for the pool of processes, for tests about which runs are made and not about where."""

import pytest

from emu import InputError
from emu.studies.runner import Failure


@pytest.fixture
def jobs_run(monkeypatch):
    """Sweeps and comparisons run in this process. The list holds every job that they ran."""
    jobs_run = []

    def run_all(jobs, workers=None):
        for number, job in enumerate(jobs):
            jobs_run.append(job)
            try:
                yield number, job()
            except InputError as error:
                yield number, Failure("input", str(error))

    monkeypatch.setattr("emu.studies.sweeps.sweeping.run_all", run_all)
    monkeypatch.setattr("emu.studies.comparing.run_all", run_all)
    return jobs_run
