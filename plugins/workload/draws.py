"""Random draws for the workloads. numpy makes them a block at a time, so a stream of any length takes no memory."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

BLOCK = 4096

T = TypeVar("T")


def poisson_times(rng: np.random.Generator, per_s: float) -> Iterator[float]:
    """The times of a Poisson process, in seconds."""
    last_s = 0.0
    while True:
        times_s = (last_s + np.cumsum(rng.exponential(1 / per_s, BLOCK))).tolist()
        last_s = times_s[-1]
        yield from times_s


def picks(rng: np.random.Generator, items: Sequence[T], weights: ArrayLike) -> Iterator[T]:
    """Items without end, each in proportion to its weight."""
    cumulative = np.cumsum(weights)
    while True:
        indices = np.searchsorted(cumulative[:-1], rng.random(BLOCK) * cumulative[-1], side="right")
        yield from map(items.__getitem__, indices.tolist())


def askers(rng: np.random.Generator, demand: dict[str, float]) -> Iterator[str]:
    """Nodes without end, in proportion to their demand."""
    return picks(rng, list(demand), list(demand.values()))
