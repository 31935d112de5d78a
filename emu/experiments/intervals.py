"""Means over seeds, with their 95% confidence intervals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import mean, stdev
from typing import Any

Figures = dict[str, float | None]


@dataclass(frozen=True)
class Estimate:
    """The truth lies within `mean` ± `ci95` with 95% confidence (Student's t). One run gives no interval."""

    mean: float
    ci95: float | None

    @property
    def sign(self) -> int:
        """+1 or -1 if the whole interval lies on that side of 0, and else 0."""
        if self.ci95 is None or abs(self.mean) <= self.ci95 + 1e-12:
            return 0
        return 1 if self.mean > 0 else -1


def estimate(values: Iterable[float | None]) -> Estimate | None:
    """The mean of the values that are known, or None if none is."""
    from scipy.special import stdtrit

    known = [float(value) for value in values if value is not None]
    if len(known) < 2:
        return Estimate(known[0], None) if known else None
    return Estimate(mean(known), float(stdtrit(len(known) - 1, 0.975)) * stdev(known) / sqrt(len(known)))


def figures_of(summary: Mapping[str, Any]) -> Figures:
    """A run's summary as one flat row: the shares by role become `served_share.dc` and so on."""
    figures: Figures = {}
    for name, value in summary.items():
        figures |= {f"{name}.{key}": part for key, part in value.items()} if isinstance(value, dict) else {name: value}
    return figures


def means(runs: Sequence[Figures]) -> dict[str, Estimate | None]:
    """Each figure's mean over the runs."""
    names = dict.fromkeys(name for run in runs for name in run)
    return {name: estimate(run.get(name) for run in runs) for name in names}


def differences(runs: Sequence[Figures], others: Sequence[Figures]) -> dict[str, Estimate | None]:
    """Each figure less the others', seed by seed. The two met the same requests, so most of the noise cancels."""

    def less(own: float | None, other: float | None) -> float | None:
        return None if own is None or other is None else own - other

    pairs = zip(runs, others, strict=True)
    return means([{name: less(value, other.get(name)) for name, value in run.items()} for run, other in pairs])
