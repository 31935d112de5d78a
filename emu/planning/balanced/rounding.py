"""From the program's mix, which splits pieces, to whole pieces that fit."""

import numpy as np

from emu.planning.balanced.column_generation import LoadProgram
from emu.planning.distances import Ints
from emu.planning.holdings import Positions
from emu.planning.optimal.problem import Holders, Patterns, Problem
from emu.planning.optimal.rounding import Rounding

GOLDEN = (5**0.5 - 1) / 2  # its multiples, less their whole parts, spread evenly
ROUNDS_A_BAND = 2


def rounded(program: LoadProgram) -> Positions:
    """Round one band at a time and solve again, so that later bands make up for the errors. This fixes every band."""
    _, problem, _ = program.priced(program.prices)
    chosen = np.zeros(len(problem.positions), dtype=np.int64)
    for band in np.argsort(-problem.weights[program.edges[:-1]], kind="stable").tolist():
        pieces = slice(*program.edges[band : band + 2])
        chosen[pieces] = _spread(program, band, problem.size_bytes[pieces])
        program.fix(band, chosen[pieces])
        program.solve(ROUNDS_A_BAND)
    return fitted(problem, program.columns.holders, chosen)


def fitted(problem: Problem, holders: list[Holders], chosen: Ints) -> Positions:
    """Give each piece its chosen holders, and then trim and fill each budget by what a copy saves in this problem."""
    patterns, (used, which) = Patterns(problem.locations), np.unique(chosen, return_inverse=True)
    numbers = np.array([patterns.add(holders[number]) for number in used])
    return Rounding(problem, patterns, numbers[which], refill=False).positions()


def _spread(program: LoadProgram, band: int, size_bytes: Ints) -> Ints:
    """A column for each piece of a band. Each column gets its share of the bytes, from all over the band."""
    shares = {column: share for (each, column), share in program.shares.items() if each == band and share}
    columns = sorted(shares, key=lambda column: program.columns.copies[column].sum())
    order, chosen = np.argsort(np.arange(len(size_bytes)) * GOLDEN % 1), np.zeros(len(size_bytes), dtype=np.int64)
    middles = (np.cumsum(size_bytes[order]) - size_bytes[order] / 2) / size_bytes.sum()
    chosen[order] = np.array(columns)[np.searchsorted(np.cumsum([shares[each] for each in columns])[:-1], middles)]
    return chosen
