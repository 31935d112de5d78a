"""Running policies against each other on the same requests, to see whether one of them is really better."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

from emu.errors import InputError, suggest
from emu.experiments.comparison import COMPARISON_FILE, Comparison
from emu.experiments.folder import ExperimentFolder, Finished, saved_design
from emu.experiments.intervals import figures_of
from emu.experiments.ranking import QOE, RO, TOTAL_RO, Goal, ranked, same_requests, standing
from emu.experiments.runs import Runs
from emu.experiments.values import split
from emu.experiments.variants import DefaultSeeds, Design, Overrides, Seeds, design_of
from emu.experiments.verdict import judge
from emu.policy.families import Policy, defines
from emu.policy.plugins import checked_class
from emu.policy.registry import Plugin, listed
from emu.results.metrics import OWN_FIGURES, Row
from emu.scenario.overrides import parse_value
from emu.scenario.schema import Scenario
from emu.setup.loading import CHOICES, Source, registry_of
from emu.workers.runner import Failure, run_all

__all__ = ["DEFAULT_SEEDS", "Comparison", "compare"]

_NUMBER = re.compile(r"\d[\d,.]*")


DEFAULT_SEEDS = DefaultSeeds(5)


def compare(
    source: Source,
    policies: Iterable[str | type[Policy]],
    overrides: Overrides | None = None,
    *,
    plugins: Iterable[Plugin] = (),
    family: str = "placement",
    seeds: Seeds = DEFAULT_SEEDS,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    by: str | None = None,
    out: str | Path | None = None,
    force: bool = False,
) -> Comparison:
    """Run each policy under the same seeds, and so on the same requests. The first is the baseline.

    A policy is a class, a name, or a name with options such as `top-k:k=100`. `by` is the figure to rank by, such as
    `hit_ratio` or `my_metric:max`. `seeds`, `jobs`, `progress`, `out` and `force` are as for `emu.sweep`. If `source`
    is the folder of a comparison and `policies` is empty, that comparison is repeated.
    """
    design = _design(source, policies, overrides or {}, listed(plugins), family, seeds)
    family, by = design.settings.get("family", family), design.settings.get("by") if by is None else by
    goal = None if by is None else Goal.parse(by)
    if goal and not design.base.observers and not goal.figure.startswith("served_share."):
        goal.check([name for name in OWN_FIGURES if name != "served_share"])
    settings = {"family": family, "by": by}
    folder = None if out is None else ExperimentFolder(Path(out), "compare", design, settings, force=force)
    runs = Runs(design, folder)
    _run_missing(runs, goal, jobs, progress or (lambda *_: None))
    finished = {
        variant.values["policy"]: [run for seed in design.seeds if (run := runs.finished(variant, seed))]
        for variant in design.variants
    }
    comparison = _judged(design, family, finished, by)
    if folder:
        tables = {"runs.csv": comparison._run_rows(), "means.csv": comparison._mean_rows()}
        folder.write({COMPARISON_FILE: comparison.to_json() + "\n", **tables})
    return comparison


def _design(
    source: Source,
    policies: Iterable[str | type[Policy]],
    overrides: Overrides,
    plugins: Sequence[Plugin],
    family: str,
    seeds: Seeds,
) -> Design:
    policies = [policies] if isinstance(policies, str | type) else list(policies)
    if not policies and (saved := saved_design(source, "compare", overrides, plugins, seeds)):
        return saved
    if family not in CHOICES:
        raise InputError(f"family = {family}: cannot be compared; {suggest(family, CHOICES)}")
    classes = [checked_class(policy, "policies") for policy in policies if not isinstance(policy, str)]
    labels = [policy if isinstance(policy, str) else policy.name for policy in policies]
    if not labels or len(set(labels)) < len(labels):
        raise InputError(f"policies = {labels}: name each policy once, as in k-optimized only-mcen top-k:k=100")
    values, changes = [{"policy": label} for label in labels], [_choosing(label, family) for label in labels]
    return design_of(source, overrides, [*plugins, *classes], values=values, changes=changes, seeds=seeds)


def _run_missing(runs: Runs, goal: Goal | None, jobs: int | None, progress: Callable[[int, int], None]) -> None:
    """The jobs go seed by seed, so a policy that cannot run is found before the others have done all their runs."""
    progress(runs.done, runs.total)
    if not runs.missing:
        return
    with closing(run_all(runs.missing, workers=jobs)) as answers:
        for count, (number, answer) in enumerate(answers):
            job = runs.missing[number]
            if failure := runs.take(number, answer):
                raise failure.error(f"{job.variant.values['policy']}, seed {job.overrides['seed']}: ")
            if count == 0 and goal and not isinstance(answer, Failure):
                goal.check(figures_of(answer.summary))  # only a run shows the names of the observers' metrics
            if count == 0 and runs.folder:
                runs.folder.write({})  # from here on, the folder alone is enough to go on after an interruption
            progress(runs.done, runs.total)


def _judged(design: Design, family: str, finished: dict[str, list[Finished]], by: str | None) -> Comparison:
    baseline, scenario = next(iter(finished)), design.variants[0].scenario
    figures = {label: [run.figures for run in own] for label, own in finished.items()}
    conditions = {label: [run.conditions for run in own] for label, own in finished.items()}
    goal = _default_goal(scenario, [*chain(*conditions.values())]) if by is None else Goal.parse(by)
    goal.check(figures[baseline][0])
    notes = [*dict.fromkeys(chain(*map(_notes, finished.values()))), *_nothing_evicted(scenario, family)]
    if goal.figure == by and by not in OWN_FIGURES and not goal.higher_is_better:
        notes.append(f"A lower {by} counts as better. If a higher one is better, write --by {by}:max.")
    order = ranked([standing(label, figures[label], figures[baseline], conditions[label]) for label in finished], goal)
    winner, verdict = _unfair(conditions, family) or judge(order, goal, family)
    return Comparison(
        design.name, family, design.seeds, baseline, goal.figure, winner, verdict, order, notes, goal.higher_is_better
    )


def _notes(runs: list[Finished]) -> list[str]:
    """The notes of one policy's runs. One that later seeds repeat with other numbers is given once."""
    notes: list[str] = []
    for run in runs:
        told = {_NUMBER.sub("", note) for note in notes}
        notes += [note for note in run.notes if _NUMBER.sub("", note) not in told]
    return notes


def _default_goal(scenario: Scenario, conditions: list[Row]) -> Goal:
    if scenario.delivery.mode == "shared":  # a player can always lower its RO by choosing a worse picture
        return Goal.parse(QOE)
    as_in_the_paper = all(each["copies"] == "none" and not each["pieces"] for each in conditions)
    return Goal.parse(RO if as_in_the_paper else TOTAL_RO)


def _unfair(conditions: dict[str, list[Row]], family: str) -> tuple[None, str] | None:
    """The verdict on policies that should have met the same requests, and did not."""
    first, *others = conditions
    strangers = [label for label in others if not same_requests(conditions[label], conditions[first])]
    if not strangers or family in ("workload", "topology"):
        return None
    return None, (
        f"No winner: {strangers[0]} and {first} did not meet the same requests, so the ranking means nothing. "
        "A workload must draw only from self.rng, and must not depend on what the other policies do."
    )


def _choosing(label: str, family: str) -> dict[str, Any]:
    """The overrides that `top-k:k=100` stands for."""
    table, key = CHOICES[family]
    name, colon, options = label.partition(":")
    changes: dict[str, Any] = {f"{table}.{key}": name.strip()}
    for option in split(options, label) if colon else ():
        option_name, equals, value = option.partition("=")
        if not equals:
            raise InputError(f"{label}: options follow the name as key=value, with commas between, as in top-k:k=100")
        changes[f"{table}.{option_name.strip()}"] = parse_value(value)
    return changes


def _nothing_evicted(scenario: Scenario, family: str) -> list[str]:
    name = scenario.placement.policy
    if family != "eviction" or defines(registry_of(scenario).find("placement", name), "admit"):
        return []
    return [f"The placement `{name}` admits nothing during a run, so nothing is evicted; try placement.policy=lce."]
