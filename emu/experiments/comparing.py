"""Policies against each other on the same requests, and whether one of them is really better."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from emu.errors import InputError, suggest
from emu.experiments.intervals import figures_of
from emu.experiments.ranking import QOE, RO, TOTAL_RO, Goal, Standing, price_paid, ranked, same_requests, standing
from emu.experiments.values import split
from emu.experiments.variants import Overrides, Seeds, check_count, seed_list, variants
from emu.experiments.verdict import judge
from emu.policy.families import Policy, defines
from emu.policy.plugins import checked_class
from emu.policy.registry import Plugin, listed
from emu.results.metrics import OWN_FIGURES, Row
from emu.scenario.files import check_format
from emu.scenario.overrides import parse_value
from emu.scenario.schema import FORMAT, Scenario
from emu.setup.loading import CHOICES, Source, registry_of
from emu.workers.runner import Failure, Job, run_all

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["RO", "Comparison", "Standing", "compare", "price_paid", "standing"]

COMPARISON_FILE = "comparison.json"


@dataclass(frozen=True)
class Comparison:
    """`standings` are in order of rank, the best first. `winner` is None unless one beats all the others."""

    scenario: str
    family: str
    seeds: list[int]
    baseline: str
    ranked_by: str
    winner: str | None
    verdict: str
    standings: list[Standing] = field(repr=False)
    notes: list[str]
    higher_is_better: bool = False

    @classmethod
    def open(cls, folder: str | Path) -> Self:
        """Read a folder that `--out` wrote. None of its code is run."""
        path = Path(folder) / COMPARISON_FILE
        try:
            saved = json.loads(path.read_bytes())
            check_format(saved["format"], path)
            baseline = {entry["policy"]: entry["runs"] for entry in saved["standings"]}[saved["baseline"]]
            saved["standings"] = [
                standing(each["policy"], each["runs"], baseline, [each]) for each in saved["standings"]
            ]
            return cls(**{part.name: saved[part.name] for part in fields(cls)})
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"{folder} is not the folder of a finished `emu compare --out`: {error!r}") from None

    def table(self) -> DataFrame:
        """A row a run, as a pandas DataFrame."""
        import pandas as pd

        runs = ((entry.policy, *pair) for entry in self.standings for pair in zip(self.seeds, entry.runs, strict=True))
        return pd.DataFrame([{"policy": policy, "seed": seed} | run for policy, seed, run in runs])

    def to_json(self) -> str:
        """What `--json` prints."""
        return json.dumps({"format": FORMAT} | asdict(self), indent=2, allow_nan=False)


def compare(
    source: Source,
    policies: Iterable[str | type[Policy]],
    overrides: Overrides | None = None,
    *,
    plugins: Iterable[Plugin] = (),
    family: str = "placement",
    seeds: Seeds = 5,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    by: str | None = None,
) -> Comparison:
    """Run each policy under the same seeds, and so on the same requests. The first is the baseline.

    A policy is a class, a name, or a name with options such as `top-k:k=100`. `by` is the figure to rank by, such as
    `hit_ratio` or `my_metric:max`. `seeds`, `jobs` and `progress` are as for `emu.sweep`.
    """
    if family not in CHOICES:
        raise InputError(f"family = {family}: cannot be compared; {suggest(family, CHOICES)}")
    policies = [policies] if isinstance(policies, str | type) else list(policies)
    classes = [checked_class(policy, "policies") for policy in policies if not isinstance(policy, str)]
    labels = [policy if isinstance(policy, str) else policy.name for policy in policies]
    if not labels or len(set(labels)) < len(labels):
        raise InputError(f"policies = {labels}: name each policy once, as in k-optimized only-mcen top-k:k=100")
    changes = [_choosing(label, family) for label in labels]
    scenarios = variants(source, overrides or {}, [*listed(plugins), *classes], changes)
    seeds = seed_list(seeds, scenarios[0].seed)
    check_count(total := len(seeds) * len(labels))
    goal = None if by is None else Goal.parse(by)
    if goal and not scenarios[0].observers and not goal.figure.startswith("served_share."):
        goal.check([name for name in OWN_FIGURES if name != "served_share"])

    # Seed by seed, so that a policy which cannot run is found out before the others have done all theirs.
    work = (Job(scenario, {"seed": seed}) for seed in seeds for scenario in scenarios)
    results, report = {}, progress or (lambda *_: None)
    report(0, total)
    with closing(run_all(work, workers=jobs)) as answers:
        for number, answer in answers:
            if isinstance(answer, Failure):
                raise answer.error(f"{labels[number % len(labels)]}, seed {seeds[number // len(labels)]}: ")
            results[number] = answer
            if goal and len(results) == 1:
                goal.check(figures_of(answer.summary))
            report(len(results), total)

    ordered = [results[number] for number in range(total)]
    own = {label: ordered[at :: len(labels)] for at, label in enumerate(labels)}
    runs = {label: [figures_of(run.summary, run.conditions) for run in own[label]] for label in labels}
    conditions = {label: [run.conditions for run in own[label]] for label in labels}
    notes = [*dict.fromkeys(note for run in ordered for note in run.notes), *_nothing_evicted(scenarios[0], family)]
    if goal and goal.figure == by and by not in OWN_FIGURES and not goal.higher_is_better:
        notes.append(f"A lower {by} counts as better. If a higher one is better, write --by {by}:max.")
    goal = goal or _default_goal(scenarios[0], [run.conditions for run in ordered])
    standings = ranked([standing(label, runs[label], runs[labels[0]], conditions[label]) for label in labels], goal)
    winner, verdict = _unfair(conditions, family) or judge(standings, goal, family)
    name = scenarios[0].name
    return Comparison(name, family, seeds, labels[0], goal.figure, winner, verdict, standings, notes, goal.sign > 0)


def _default_goal(scenario: Scenario, conditions: list[Row]) -> Goal:
    if scenario.delivery.mode == "shared":  # a player can always lower its RO by choosing a worse picture
        return Goal.parse(QOE)
    as_in_the_paper = all(each.get("copies", "none") == "none" and not each.get("pieces") for each in conditions)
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
