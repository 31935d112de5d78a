"""What a sweep and a comparison start from: variants of one scenario, all checked before any runs, and seeds."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any

from emu import limits
from emu.errors import InputError
from emu.policy.registry import Plugin
from emu.scenario.schema import Scenario
from emu.setup.loading import Source, load

Overrides = Mapping[str, Any]
Seeds = int | Iterable[int]


def variants(
    source: Source, overrides: Overrides, plugins: Sequence[Plugin], changes: Sequence[Overrides]
) -> list[Scenario]:
    """The scenario under each of the changes. An option in `overrides` goes only to the policies that have it."""

    def bases() -> Iterable[Scenario]:
        for change in {}, *changes[:100]:
            with suppress(InputError):
                yield load(source, {**overrides, **change}, plugins=plugins)

    def variant(change: Overrides) -> Scenario:
        try:
            return load(source, {**overrides, **change}, plugins=plugins)
        except InputError:
            # Once loaded, overrides count as written in the file, whose left-over options `load` sets aside.
            with suppress(InputError, StopIteration):
                return load(next(iter(bases())), change)
            raise

    return [variant(change) for change in changes]


def seed_list(seeds: Seeds, first: int) -> list[int]:
    """So many seeds, counted up from the scenario's own, or else the very ones that are listed."""
    if isinstance(seeds, Integral | int):
        if not 1 <= int(seeds) <= limits.RUNS:
            raise InputError(f"seeds = {seeds}: should be a number of seeds from 1 to {limits.RUNS:,}")
        seeds = range(first, first + int(seeds))
    listed: list[Any] = list(seeds) if isinstance(seeds, Iterable) else [seeds]
    if not listed or any(isinstance(s, bool) or not isinstance(s, Integral) or not 0 <= int(s) < 2**63 for s in listed):
        raise InputError(f"seeds = {listed[:10]}: should be a number of seeds, or a list of whole numbers from 0 up")
    return list(dict.fromkeys(map(int, listed)))  # a seed twice would make the intervals look tighter than they are


def check_count(runs: int) -> None:
    if runs > limits.RUNS:
        raise InputError(f"that makes {runs:,} runs, and the limit is {limits.RUNS:,}; take fewer values or seeds")
