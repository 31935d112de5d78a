"""Policies against each other on the same requests, and whether one of them is really better."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field
from math import inf
from typing import TYPE_CHECKING, Any

from emu.errors import InputError, suggest
from emu.experiments.intervals import Estimate, Figures, differences, figures_of, means
from emu.experiments.values import split
from emu.experiments.variants import Overrides, Seeds, check_count, seed_list, variants
from emu.policy.families import Policy, defines
from emu.policy.plugins import checked_class
from emu.policy.registry import Plugin, listed
from emu.scenario.overrides import parse_value
from emu.scenario.schema import FORMAT, Scenario
from emu.setup.loading import CHOICES, Source, registry_of
from emu.workers.runner import Failure, Job, run_all

if TYPE_CHECKING:
    from pandas import DataFrame

RO, QOE = "ro_per_request", "qoe"
MUCH = 0.01  # of the requests lost, or of the rate given up: too much to overlook, even inside the noise


@dataclass(frozen=True)
class Standing:
    """How a policy did: each figure's mean, its paired difference from the first policy's, and the runs by seed."""

    policy: str
    means: dict[str, Estimate | None]
    differences: dict[str, Estimate | None]
    runs: list[Figures]


@dataclass(frozen=True)
class Comparison:
    """`standings` are in order of `ranked_by`, the best first. `winner` is None unless one beats all the others."""

    scenario: str
    family: str
    seeds: list[int]
    baseline: str
    ranked_by: str
    winner: str | None
    verdict: str
    standings: list[Standing] = field(repr=False)
    notes: list[str]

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
) -> Comparison:
    """Run each policy under the same seeds, and so on the same requests. The first is the baseline.

    A policy is a class, a name, or a name with options such as `top-k:k=100`. `seeds`, `jobs` and `progress` are
    as for `emu.sweep`.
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

    # Seed by seed, so that a policy which cannot run is found out before the others have done all theirs.
    work = (Job(scenario, {"seed": seed}) for seed in seeds for scenario in scenarios)
    results, report = {}, progress or (lambda *_: None)
    report(0, total)
    with closing(run_all(work, workers=jobs)) as answers:
        for number, answer in answers:
            if isinstance(answer, Failure):
                raise answer.error(f"{labels[number % len(labels)]}, seed {seeds[number // len(labels)]}: ")
            results[number] = answer
            report(len(results), total)

    ordered = [results[number] for number in range(total)]
    runs = {label: [figures_of(run.summary) for run in ordered[at :: len(labels)]] for at, label in enumerate(labels)}
    notes = [*dict.fromkeys(note for run in ordered for note in run.notes), *_pointless(scenarios[0], family)]
    by = QOE if scenarios[0].delivery.mode == "shared" else RO  # a player can always lower its RO by looking worse
    standings = ranked(runs, by)
    return Comparison(scenarios[0].name, family, seeds, labels[0], by, *judge(standings, by), standings, notes)


def standing(policy: str, runs: list[Figures], baseline: list[Figures]) -> Standing:
    return Standing(policy, means(runs), differences(runs, baseline), runs)


def ranked(runs: Mapping[str, list[Figures]], by: str) -> list[Standing]:
    """Each policy's standing against the first, the best first."""
    baseline = next(iter(runs.values()))
    standings = [standing(policy, own, baseline) for policy, own in runs.items()]
    return sorted(standings, key=lambda entry: -_better(by) * found.mean if (found := entry.means[by]) else inf)


def judge(standings: Sequence[Standing], by: str) -> tuple[str | None, str]:
    """The winner, if there is one, and a sentence that says why."""
    best, *others = standings
    what = "the highest QoE" if by == QOE else "the lowest RO"
    if not others:
        return None, "There is nothing to compare it with."
    if len(best.runs) < 2:
        return None, "No winner: one seed cannot tell a difference from noise."
    for other in others:
        gaps = differences(best.runs, other.runs)
        if (gap := gaps[by]) is None:
            return None, f"No winner: under {other.policy}, no request was served."
        if best.runs == other.runs:
            return None, f"No winner: {best.policy} and {other.policy} give the very same results."
        if gap.sign != _better(by):
            return None, f"No winner: the gap between {best.policy} and {other.policy} is inside the noise."
        if price := price_paid(best, other, by):
            return None, f"No winner: {best.policy} has {what}, but it {price} than {other.policy}."
    return best.policy, f"{best.policy} wins: it has {what}, by more than the noise against every other."


def price_paid(entry: Standing, other: Standing, by: str) -> str | None:
    """How a policy may have bought its lead over another, if it has."""
    gaps = differences(entry.runs, other.runs)
    lost, rate, full_rate = gaps["blocking_probability"], gaps["mean_mbps"], other.means["mean_mbps"]
    if lost and (lost.sign > 0 or lost.mean > MUCH):
        return "loses more requests"
    if by == RO and rate and full_rate and rate.mean < -MUCH * full_rate.mean:
        return "delivers lower rates"
    return None


def _better(by: str) -> int:
    return 1 if by == QOE else -1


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


def _pointless(scenario: Scenario, family: str) -> list[str]:
    name = scenario.placement.policy
    if family != "eviction" or defines(registry_of(scenario).find("placement", name), "admit"):
        return []
    return [f"The placement `{name}` admits nothing during a run, so nothing is evicted; try placement.policy=lce."]
