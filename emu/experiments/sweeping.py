"""A sweep: every combination of some keys' values, times seeds."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import product
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from emu.errors import InputError
from emu.experiments.intervals import Estimate, Figures, figures_of, means
from emu.experiments.sweep_folder import Finished, SweepFolder
from emu.experiments.values import value_text
from emu.experiments.variants import Overrides, Seeds, check_count, seed_list, variants
from emu.policy.registry import Plugin, listed
from emu.results.metrics import Row
from emu.scenario.schema import Scenario
from emu.setup.loading import Source
from emu.workers.cluster import run_on_cluster
from emu.workers.inputs import Digests, Inputs
from emu.workers.runner import Failure, Job, run_all

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Point:
    """One combination of values, with the figures of each seed that finished and the failure of each that did not."""

    values: dict[str, Any]
    runs: dict[int, Figures]
    failures: dict[int, Failure]

    @property
    def means(self) -> dict[str, Estimate | None]:
        return means(list(self.runs.values()))

    @property
    def cells(self) -> Row:
        """The values for a table, in which a list is written as text."""
        return {key: value if type(value) in (int, float) else value_text(value) for key, value in self.values.items()}


@dataclass(frozen=True)
class Sweep:
    """`runs`, `means` and `failures` are the rows of the CSV files. `reused` counts the runs that were on disk."""

    scenario: str
    points: list[Point] = field(repr=False)
    reused: int
    notes: list[str]

    @property
    def runs(self) -> list[Row]:
        return [point.cells | {"seed": seed} | run for point in self.points for seed, run in point.runs.items()]

    @property
    def means(self) -> list[Row]:
        """A row for each point: each figure's mean, and as `…_ci95` the half-width of its 95% interval."""
        rows = []
        for point in (point for point in self.points if point.runs):
            rows.append(point.cells | {"seeds": len(point.runs)})
            for name, found in point.means.items():
                rows[-1] |= {name: found and found.mean, f"{name}_ci95": found and found.ci95}
        return rows

    @property
    def failures(self) -> list[Row]:
        return [
            point.cells | {"seed": seed, "error": failure.message}
            for point in self.points
            for seed, failure in point.failures.items()
        ]

    def table(self, name: Literal["runs", "means", "failures"] = "runs") -> DataFrame:
        """One of the tables as a pandas DataFrame."""
        import pandas as pd

        if name not in ("runs", "means", "failures"):
            raise InputError(f"there is no table {name!r}; choose from runs, means, failures")
        return pd.DataFrame(getattr(self, name))


class _Run(NamedTuple):
    values: dict[str, Any]
    scenario: Scenario
    inputs: Inputs
    seed: int

    @property
    def name(self) -> str:
        """Runs of one name have one result."""
        return f"{self.inputs.digest[:24]}-{self.seed}"


def sweep(
    source: Source,
    vary: Mapping[str, Iterable[Any]],
    overrides: Overrides | None = None,
    *,
    plugins: Iterable[Plugin] = (),
    seeds: Seeds = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Sweep:
    """Run a scenario at every combination of the values in `vary`, under each seed. A run that fails costs no other.

    `seeds` is how many, from the scenario's own, or a list of them. The runs go to `jobs` local processes, or to the
    Dask `scheduler` at that address. With `out`, each is saved as it finishes, and is not run again while its
    scenario, files and plugins stay as they are. `progress` is called with the runs done and the runs in all.
    """
    if jobs is not None and (jobs < 1 or scheduler):
        raise InputError(f"jobs = {jobs}: should be 1 or more, and is for local processes, not for a scheduler")
    digests = Digests()
    grid = _grid(source, vary, overrides or {}, listed(plugins), seeds, digests)
    name, runs = grid[0][0].scenario.name, {run.name: run for point in grid for run in point}
    folder = None if out is None else SweepFolder(Path(out), name, list(vary), force=force)
    done = {key: saved for key in runs if folder and (saved := folder.recall(key))}
    failed: dict[str, Failure] = {}
    reused, missing = len(done), [run for key, run in runs.items() if key not in done]

    def so_far() -> Sweep:
        points = [
            Point(
                point[0].values,
                {run.seed: done[run.name].figures for run in point if run.name in done},
                {run.seed: failed[run.name] for run in point if run.name in failed},
            )
            for point in grid
        ]
        notes = dict.fromkeys(note for key in runs if key in done for note in done[key].notes)
        return Sweep(name, points, reused, list(notes))

    report, due = progress or (lambda *_: None), 0.0
    report(reused, len(runs))
    try:
        with closing(_answers(missing, jobs, scheduler, digests)) as answers:
            for run, answer in answers:
                if isinstance(answer, Failure):
                    failed[run.name] = answer
                else:
                    done[run.name] = answer
                    if folder:
                        folder.keep(run.name, run.values | {"seed": run.seed}, answer)
                if folder and (began := time.monotonic()) >= due:
                    folder.write_tables(runs=so_far().runs)
                    due = began + 20 * (time.monotonic() - began)  # a long table is written less often
                report(len(done) + len(failed), len(runs))
    finally:
        result = so_far()
        if folder and (done or failed):
            folder.write_tables(runs=result.runs, means=result.means, failures=result.failures)
    return result


def _grid(
    source: Source,
    vary: Mapping[str, Iterable[Any]],
    overrides: Overrides,
    plugins: Sequence[Plugin],
    seeds: Seeds,
    digests: Digests,
) -> list[list[_Run]]:
    """The runs of each point."""
    axes = {key: _distinct(key, values) for key, values in vary.items()}
    if "seed" in axes:
        if seeds != 1:
            raise InputError("the seeds are given twice; either vary `seed` or give seeds")
        seeds = axes.pop("seed")
    seeds = seeds if not isinstance(seeds, Iterable) else list(seeds)
    check_count(prod(map(len, axes.values())) * len(seed_list(seeds, 0)))
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    grid = []
    for values, scenario in zip(points, variants(source, overrides, plugins, points), strict=True):
        inputs = digests.inputs(scenario)
        grid.append([_Run(values, scenario, inputs, seed) for seed in seed_list(seeds, scenario.seed)])
    return grid


def _distinct(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"vary: {key} = {values!r}: should be a list of values")
    found = {}
    for count, value in enumerate(values, 1):
        check_count(count)
        plain = value.tolist() if hasattr(value, "tolist") else str(value) if isinstance(value, Path) else value
        found[repr(plain)] = plain
    if not found:
        raise InputError(f"vary: {key} has no values")
    return list(found.values())


def _answers(
    runs: Sequence[_Run], jobs: int | None, scheduler: str | None, digests: Digests
) -> Generator[tuple[_Run, Finished | Failure], None, None]:
    if not runs:
        return
    if scheduler:
        answers = run_on_cluster(scheduler, [(run.inputs, run.seed) for run in runs])
    else:
        answers = run_all((Job(run.scenario, {"seed": run.seed}) for run in runs), workers=jobs)
    with closing(answers):
        for number, answer in answers:
            run = runs[number]
            if not scheduler and (path := digests.changed(run.inputs.files)):
                yield run, Failure("input", f"{path} changed while the sweep ran; run the same command again")
            else:
                yield run, answer if isinstance(answer, Failure) else Finished(figures_of(answer.summary), answer.notes)
