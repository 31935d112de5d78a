"""Scoring a class's placements against the paper's and the lower bound. It runs their code, and is no sandbox."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from emu.errors import InputError
from emu.experiments.comparing import RO, Standing, price_paid, standing
from emu.experiments.intervals import Figures, figures_of
from emu.experiments.variants import Seeds, check_count, seed_list
from emu.planning.plans import plan
from emu.results.metrics import Row
from emu.scenario.schema import Scenario
from emu.setup.loading import load
from emu.teaching.checks.checking import Finding, examine
from emu.workers.pool import Failure, Limits, Pool
from emu.workers.runner import Job

PAPER = "k-optimized"


@dataclass(frozen=True)
class Grade:
    """One policy of one file. With no `standing`, the `remark` says why it could not be scored.

    `gap_closed` is 0 at the paper's RO and 1 at the lower bound. A policy that paid for its RO has none, and no rank.
    """

    file: str
    policy: str | None
    remark: str
    standing: Standing | None = None
    gap_closed: float | None = None
    rank: int | None = None


@dataclass(frozen=True)
class Grades:
    """`grades` are in order of rank, and then of file."""

    scenario: str
    seeds: list[int]
    paper: Standing
    lower_bound: float | None
    grades: list[Grade]

    def rows(self) -> list[Row]:
        """The CSV file: a row a policy."""
        rows = []
        for grade in self.grades:
            row: Row = {"rank": grade.rank, "file": grade.file, "policy": grade.policy, "remark": grade.remark}
            means, differences = (grade.standing.means, grade.standing.differences) if grade.standing else ({}, {})
            estimates = {RO: means.get(RO), "ro_difference": differences.get(RO)}
            estimates |= {name: means.get(name) for name in ("blocking_probability", "hit_ratio", "fill_gb")}
            for name, found in estimates.items():
                row |= {name: found and found.mean, f"{name}_ci95": found and found.ci95}
            papers = self.paper.means[RO]
            row |= {"gap_closed": grade.gap_closed, "papers_ro": papers and papers.mean}
            rows.append(row | {"ro_lower_bound": self.lower_bound, "seeds": " ".join(map(str, self.seeds))})
        return rows


def grade(
    scenario: Scenario,
    folder: Path,
    seeds: Seeds,
    limits: Limits,
    jobs: int | None,
    progress: Callable[[int, int], None],
) -> Grades:
    """Check each placement in the folder's Python files on the start of the scenario, and then run it on each seed."""
    if not folder.is_dir() or not (files := sorted(path for path in folder.glob("[!.]*.py") if path.is_file())):
        raise InputError(f"{folder}: should be a folder with the students' policy files, such as ada.py")
    scenario = load(scenario, {"placement": {"policy": PAPER}})  # so that the file's options reach no student's policy
    seeds = seed_list(seeds, scenario.seed)
    check_count(len(files) * len(seeds))
    with Pool(jobs, quiet=True) as pool:
        papers, planned = {}, plan(scenario)
        for number, answer in pool.run(Job(scenario, {"seed": seed}) for seed in seeds):
            if isinstance(answer, Failure):
                raise answer.error()
            papers[number] = figures_of(answer.summary)
        findings = _placements(examine([path.absolute() for path in files], {}, (), scenario, limits, jobs))
        runs = _runs(scenario, findings, seeds, pool, limits, progress)

    baseline = [papers[number] for number in range(len(seeds))]
    paper = standing(PAPER, baseline, baseline)
    room = 0 if planned.ro_lower_bound is None else planned.ro_per_request - planned.ro_lower_bound
    grades = [_graded(finding, own, paper, room) for finding, own in zip(findings, runs, strict=True)]
    return Grades(scenario.name, seeds, paper, planned.ro_lower_bound, _ranked(grades))


def _placements(findings: list[Finding]) -> list[Finding]:
    """A file may offer other policies too, but it must offer a placement."""
    kept = []
    for plugin in dict.fromkeys(finding.plugin for finding in findings):
        own = [finding for finding in findings if finding.plugin == plugin and finding.family in ("placement", None)]
        kept += own or [Finding(plugin, status="failed", problem="offers no placement")]
    return kept


def _runs(
    scenario: Scenario,
    findings: list[Finding],
    seeds: list[int],
    pool: Pool,
    limits: Limits,
    progress: Callable[[int, int], None],
) -> list[list[Figures]]:
    """Each finding's runs, by seed. A run that fails makes its finding fail, and spares it the other seeds."""
    started: list[tuple[int, int]] = []

    def jobs() -> Iterator[Job]:
        for seed in seeds:
            for index, finding in enumerate(findings):
                if finding.status == "passed":
                    started.append((index, seed))
                    yield Job(scenario, {"placement.policy": finding.name, "seed": seed}, (finding.plugin,))

    runs: list[dict[int, Figures]] = [{} for _ in findings]
    for number, answer in pool.run(jobs(), limits):
        index, seed = started[number]
        if isinstance(answer, Failure):
            findings[index].fail(f"seed {seed}: {answer.message}")
        else:
            runs[index][seed] = figures_of(answer.summary)
        live = [own for own, finding in zip(runs, findings, strict=True) if finding.status == "passed"]
        progress(sum(map(len, live)), len(live) * len(seeds))
    return [[own[seed] for seed in seeds if seed in own] for own in runs]


def _graded(finding: Finding, runs: list[Figures], paper: Standing, room: float) -> Grade:
    path = Path(str(finding.plugin))
    if finding.status != "passed":
        reason = finding.problem
        for place in path.resolve(), path:
            reason = reason.replace(f"{place}: ", "").replace(f"{place} ", "").replace(str(place), path.name)
        return Grade(path.name, finding.name, reason)
    own = standing(path.name, runs, paper.runs)
    if (gap := own.differences[RO]) is None:
        return Grade(path.name, finding.name, "served no request")
    if gap.mean < 0 and (price := price_paid(own, paper, RO)):
        return Grade(path.name, finding.name, f"not ranked: its RO is lower, but it {price} than the paper's", own)
    remark = {-1: "beats the paper's", 0: "level with the paper's", 1: "behind the paper's"}[gap.sign]
    closed = -gap.mean / room + 0.0 if room > 1e-9 else None
    return Grade(path.name, finding.name, remark if gap.ci95 is not None else "one seed cannot tell", own, closed, 0)


def _ranked(grades: list[Grade]) -> list[Grade]:
    """Equal results share a rank."""

    def ro(grade: Grade) -> float:
        found = grade.standing and grade.standing.means[RO]
        return found.mean if found else 0

    scored = sorted((grade for grade in grades if grade.rank is not None), key=ro)
    ranks = [replace(grade, rank=1 + sum(ro(other) < ro(grade) for other in scored)) for grade in scored]
    return ranks + sorted((grade for grade in grades if grade.rank is None), key=lambda grade: not grade.standing)
