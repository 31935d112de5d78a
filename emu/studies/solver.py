"""HiGHS, through scipy, with nothing written to stdout."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def milp(costs: ArrayLike, *, integrality: ArrayLike, **keywords: Any) -> Any:
    """`scipy.optimize.milp`. Limit it by nodes and never by time, or the answer would depend on the machine's load."""
    from scipy import optimize

    with _silenced():
        # Location problems often have a whole answer without being told to, and that one comes many times sooner.
        relaxed = optimize.milp(costs, **keywords)
        if relaxed.success and np.max(np.abs(relaxed.x - relaxed.x.round()) * integrality) < 1e-9:
            relaxed.mip_dual_bound = relaxed.fun
            return relaxed
        return optimize.milp(costs, integrality=integrality, **keywords)


@contextmanager
def _silenced() -> Iterator[None]:
    """Some builds of HiGHS print from C whatever their options say, which `redirect_stdout` does not catch."""
    flush = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush
    with ExitStack() as undo:
        with suppress(OSError):  # a process may have no stdout
            stdout, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
            undo.callback(os.close, stdout)
            undo.callback(os.close, nowhere)
            undo.callback(os.dup2, stdout, 1)
            undo.callback(flush, None)
            flush(None)
            os.dup2(nowhere, 1)
        yield
