"""Marking a class's placements against the paper's and the lower bound. It runs their code, and is no sandbox."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from emu.experiments.intervals import Figures
from emu.experiments.ranking import LOSSES, RO, TOTAL_RO, Goal, Standing, ranked, ranks, standing
from emu.experiments.variants import Seeds, check_count, seed_list
from emu.planning.plans import plan
from emu.results.metrics import Row
from emu.scenario.schema import Scenario
from emu.setup.loading import load
from emu.teaching.checks.checking import hashing_pools
from emu.teaching.marking.entries import Entry, checked_entries, measure, run_entries
from emu.teaching.marking.gradebook import Grade, flag_groups
from emu.teaching.marking.scale import Scale
from emu.teaching.marking.scoring import PAPER, Bound, Score, Yardstick
from emu.teaching.marking.submissions import Submission
from emu.workers.pool import Failure, Limits, Pool
from emu.workers.runner import Job

_COLUMNS = (RO, TOTAL_RO, "fill_ro", LOSSES, "hit_ratio", "fill_gb")


@dataclass(frozen=True)
class Outcome:
    """A student's grade, with the rank and the score of their best placement if one ran."""

    grade: Grade
    rank: int | None = None
    score: Score | None = None


@dataclass(frozen=True)
class Contest:
    """`outcomes` has one for each student, in order of rank."""

    scenario: str
    seeds: list[int]
    yardstick: Yardstick
    outcomes: list[Outcome]


def run_contest(
    scenario: Scenario,
    submissions: Sequence[Submission],
    *,
    goal: Goal,
    scale: Scale,
    seeds: Seeds,
    limits: Limits,
    jobs: int | None,
    progress: Callable[[int, int], None],
) -> Contest:
    """Run every student's placements on the same requests. A student's best placement counts."""
    scenario = load(scenario, {"placement": {"policy": PAPER}})  # so that the file's options reach no student's policy
    seeds = seed_list(seeds, scenario.seed)
    check_count(len(submissions) * len(seeds))
    with hashing_pools(jobs) as pools:
        bounds, papers = _bounds(scenario), _papers_runs(scenario, seeds, pools[0])
        goal.check(papers[seeds[0]][0])
        entries = checked_entries(submissions, scenario, limits, pools)
        run_entries(entries, scenario, papers, pools[0], limits, progress)

    def standing_of(label: str, runs: dict[int, tuple[Figures, Row]]) -> Standing:
        figures, conditions = zip(*(runs[seed] for seed in seeds), strict=True)
        return standing(label, list(figures), [papers[seed][0] for seed in seeds], conditions)

    yardstick = Yardstick(goal, scale, standing_of(PAPER, papers), bounds)
    by_label = {str(number): entry for number, entry in enumerate(entries) if entry.passed}
    standings = {label: standing_of(label, entry.runs) for label, entry in by_label.items()}
    best, failed = [], []
    for submission in submissions:
        own = [standings[label] for label, entry in by_label.items() if entry.submission is submission]
        if served := [yardstick.for_ranking(each) for each in own if each.mean(RO)]:
            best.append(ranked(served, goal)[0])
        else:
            failed.append(_failed([entry for entry in entries if entry.submission is submission]))
    order = ranked(best, goal)
    outcomes = [
        _scored(by_label[each.policy], entries, rank, yardstick.score(standings[each.policy]), yardstick)
        for each, rank in zip(order, ranks(order, goal), strict=True)
    ]
    _flag_equal(outcomes)
    for outcome in outcomes + failed:
        outcome.grade.details |= _details(outcome, yardstick) | {"seeds": " ".join(map(str, seeds))}
    return Contest(scenario.name, seeds, yardstick, outcomes + failed)


def _bounds(scenario: Scenario) -> dict[str, Bound]:
    found = plan(scenario, capacity=False)
    pairs = {RO: (found.ro_lower_bound, found.ro_per_request), TOTAL_RO: (found.total_ro_lower_bound, found.total_ro)}
    return {
        figure: Bound(bound, papers)
        for figure, (bound, papers) in pairs.items()
        if bound is not None and papers is not None
    }


def _papers_runs(scenario: Scenario, seeds: list[int], pool: Pool) -> dict[int, tuple[Figures, Row]]:
    runs = {}
    for number, answer in pool.run(partial(measure, Job(scenario, {"seed": seed})) for seed in seeds):
        if isinstance(answer, Failure):
            raise answer.error()
        runs[seeds[number]] = answer
    return {seed: runs[seed] for seed in seeds}


def _failed(entries: list[Entry]) -> Outcome:
    """The remark is that of the entry which came farthest."""
    entry = max(entries, key=lambda entry: entry.finding.name is not None)
    grade = Grade(entry.submission, 0, entry.problem, details={"policy": entry.name})
    grade.feedback = ["No placement of yours could be scored."]
    for each in entries:
        grade.feedback += ["", each.submission.shortened(each.finding.frames) + each.problem]
    if "FileNotFoundError" in entry.problem:
        grade.flags.append("opens a file that was not found; try the code in the student's own folder")
        grade.feedback += ["", "Your code ran in your teacher's folder. Find your own data file like this:"]
        grade.feedback += ['  Path(__file__).parent / "sizes.csv"']
    grade.feedback += ["", "`emu check FILE` finds most faults before you hand in."]
    return Outcome(grade)


def _scored(entry: Entry, entries: list[Entry], rank: int, score: Score, yardstick: Yardstick) -> Outcome:
    grade = Grade(entry.submission, score.mark, score.remark, details={"policy": entry.name})
    grade.feedback = [f"Your placement `{entry.name}`: {score.remark}.", "", *yardstick.explanation(score)]
    for other in entries:
        if other.submission is entry.submission and other is not entry:
            why = f"could not be scored: {other.problem}" if not other.passed else "did no better, and does not count"
            grade.feedback.append(f"Your {f'placement `{other.name}`' if other.name else 'other file'} {why}.")
    if entry.solver:
        grade.flags.append(f"calls emu's own solver, {entry.solver}")
    if yardstick.is_below_bound(score.standing):
        grade.flags.append("is static, but below the lower bound by more than the noise")
    return Outcome(grade, rank, score)


def _flag_equal(outcomes: list[Outcome]) -> None:
    """Placements are equal if all their figures are, on every seed."""
    groups: dict[str, list[Grade]] = {}
    for outcome in outcomes:
        assert outcome.score is not None
        groups.setdefault(repr(outcome.score.standing.runs), []).append(outcome.grade)
    flag_groups(list(groups.values()), "has the same placement")


def _details(outcome: Outcome, yardstick: Yardstick) -> Row:
    """The columns of the gradebook that only the contest has."""
    own, paper, by = outcome.score and outcome.score.standing, yardstick.paper, yardstick.goal.figure
    row: Row = {"rank": outcome.rank, "ranked_by": by, "gap_closed": outcome.score and outcome.score.gap_closed}
    estimates = {}
    for figure in dict.fromkeys((by, RO)):
        short, papers, bound = "ro" if figure == RO else figure, paper.mean(figure), yardstick.bounds.get(figure)
        row |= {f"papers_{short}": papers and papers.mean, f"{short}_lower_bound": bound and bound.value}
        estimates[f"{short}_difference"] = own and own.minus(paper, figure)
    for name, found in ({figure: own and own.mean(figure) for figure in (by, *_COLUMNS)} | estimates).items():
        row |= {name: found and found.mean, f"{name}_ci95": found and found.ci95}
    return row
