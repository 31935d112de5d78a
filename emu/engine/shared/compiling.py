"""Running the loops of `fairness` as they are, or compiled by numba. Both give the same numbers.

Loading numba takes about a second, which a small run never wins back. So a run starts in plain Python, and changes over
once it has done about that much work. numba keeps the machine code on disk, and compiles only after an install.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from emu.engine.shared import fairness

PLAIN_WORK = 100_000  # in links, groups and slots looked at


class Kernel(NamedTuple):
    move: Callable[..., int]
    count_flows: Callable[..., None]
    max_min_rates: Callable[..., None]
    raise_peaks: Callable[..., None]
    next_change_us: Callable[..., int]


PLAIN = Kernel(*(getattr(fairness, name) for name in Kernel._fields))


@cache
def compiled() -> Kernel:
    import numba

    def jit(function: Any) -> Any:
        try:
            return numba.njit(function, cache=True, error_model="numpy")
        except RuntimeError:  # there is no folder that it may write to
            return numba.njit(function, error_model="numpy")

    return Kernel(*map(jit, PLAIN))
