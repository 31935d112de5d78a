"""Sharing out the storage by putting a price on it: a linear program that grows as patterns are found.

At a price per byte for each pool, titles no longer compete, and the best holders of a title depend on its density
alone. The program mixes the known patterns over bands of titles of like density, and its duals are the next prices.
"""

from operator import itemgetter

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from emu.planning.distances import Floats, Ints
from emu.planning.optimal.holders import growing, improving
from emu.planning.optimal.problem import Patterns, Problem
from emu.planning.optimal.program import SCALE

BANDS = 32
HAGGLING_ROUNDS = 100
ROUNDS = 20
SETTLING_ROUNDS = 20
MOST_COLUMNS = 1000
MEMORY = 0.8  # of earlier prices when patterns are sought. Without it prices swing, and rounds are wasted
SEARCH_WORK = 3e8  # site-asker pairs looked at


class Market:
    """`prices` are in hops a byte, and `hops` is what the mix costs if titles may be split."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.patterns = problem, Patterns(problem)
        for holders in growing(problem, np.flatnonzero(problem.pool == 0)):
            self.patterns.add(holders)
        self._cuts = np.unique(np.append(0, np.geomspace(1, len(problem.titles), BANDS).round().astype(np.int64)))
        self._columns = {(band, 0): 1.0 for band in range(len(self._cuts) - 1)}  # (band, pattern): share of the band
        self._work = 0
        self.prices = np.zeros(len(problem.room))
        self.hops = float(problem.dc_hops.sum())

    def explore(self) -> Floats:
        """Look for better patterns and solve again, in turns. Returns the prices that promise the highest bound."""
        centre = self._haggle()
        for _ in range(ROUNDS):
            self._solve()
            known, trial = len(self._columns), MEMORY * centre + (1 - MEMORY) * self.prices
            self._seek(trial)
            promise, centre = max(
                ((self._offer(prices), prices) for prices in (centre, trial, self.prices)), key=itemgetter(0)
            )
            if len(self._columns) == known or self.hops - promise < 1e-4 * (self.hops + self.problem.floor):
                break
        return centre

    def _haggle(self) -> Floats:
        """First prices, with no solver: raise those of the pools that are overfilled, and lower the others."""
        problem, sizes = self.problem, self._bands()[1]
        last = np.searchsorted(problem.cumulative_bytes[1:-1], problem.room / np.bincount(problem.pool))
        prices: Floats = problem.density[last] * problem.dc_hops.sum() / len(problem.sites)
        rounds = HAGGLING_ROUNDS if len(prices) > 1 else 10
        for done, stride in enumerate(np.geomspace(0.7, 0.01, rounds)):
            self._seek(prices)
            wanted = sizes @ np.array(self.patterns.copies)[self._costs(prices).argmin(axis=1)]
            if done > rounds / 2:
                self._offer(prices)
            prices = prices * np.exp(stride * np.clip(wanted / problem.room - 1, -1, 1))
        return prices

    def settle(self) -> None:
        """Cut the bands where one pattern yields to the next, until the mix is as good as one over single titles."""
        for _ in range(SETTLING_ROUNDS):
            turns = np.searchsorted(-self.problem.density, -self.patterns.envelope(self.prices)[1])
            cuts = np.union1d(self._cuts, turns)
            first = np.searchsorted(cuts, self._cuts).tolist()
            self._cuts, self._columns = cuts, {
                (part, pattern): share
                for (band, pattern), share in self._columns.items()
                for part in range(first[band], first[band + 1])
            }  # fmt: skip
            promise = self._offer(self.prices)
            if self.hops - promise < 1e-7 * self.hops or len(self._columns) > 3 * MOST_COLUMNS:
                return
            self._solve()

    def rounded(self) -> Ints:
        """A pattern for each title. In a band the densest titles get the nearest holders. It may overfill a little."""
        cumulative, chosen = self.problem.cumulative_bytes, np.zeros(len(self.problem.titles), dtype=np.int64)
        middles, filled = cumulative[:-1] + self.problem.size_bytes / 2, cumulative[self._cuts].astype(float)
        for band, pattern in sorted(self._columns, key=lambda column: self.patterns.hops[column[1]]):
            start, end = self._cuts[band : band + 2]
            before = filled[band]
            filled[band] += self._columns[band, pattern] * (cumulative[end] - cumulative[start])
            chosen[slice(*np.searchsorted(middles, [before, filled[band]]))] = pattern
        return chosen

    def _bands(self) -> tuple[Floats, Floats]:
        """Each band's popularity and bytes."""
        sizes = np.diff(self.problem.cumulative_bytes[self._cuts]).astype(float)
        return np.add.reduceat(self.problem.popularity, self._cuts[:-1]), sizes

    def _costs(self, prices: Floats) -> Floats:
        """[band, pattern]: hops plus rent."""
        (popularity, sizes), (hops, rent) = self._bands(), self.patterns.lines(prices)
        return np.outer(popularity, hops) + np.outer(sizes, rent)

    def _seek(self, prices: Floats) -> None:
        """Improve each band's cheapest pattern, for as long as there is work to spend."""
        problem = self.problem
        for popularity, size, start in zip(*self._bands(), self._costs(prices).argmin(axis=1), strict=True):
            holders = self.patterns.holders[start]
            moves = improving(problem, holders, prices[problem.pool] * size / popularity)
            while self._work < SEARCH_WORK:
                self._work += problem.hops.size
                if (better := next(moves, None)) is None:
                    break
                holders = better
            self.patterns.add(holders)

    def _offer(self, prices: Floats) -> float:
        """Let each band use its cheapest pattern. Returns the bound that holds if no unknown one is cheaper."""
        costs = self._costs(prices)
        for column in enumerate(costs.argmin(axis=1).tolist()):
            self._columns.setdefault(column, 0.0)
        return float(costs.min(axis=1).sum() - prices @ self.problem.room)

    def _solve(self) -> None:
        problem, (popularity, sizes) = self.problem, self._bands()
        band, pattern = np.array(list(self._columns)).T
        scale = SCALE / problem.dc_hops.sum()
        answer = linprog(
            popularity[band] * np.array(self.patterns.hops)[pattern] * scale,
            A_ub=sparse.csr_array((np.array(self.patterns.copies)[pattern] * sizes[band, None] / problem.room).T),
            b_ub=np.ones(len(problem.room)),
            A_eq=sparse.csr_array((np.ones(len(band)), (band, np.arange(len(band))))),
            b_eq=np.ones(len(sizes)),
            method="highs-ds",
            options={"presolve": False},
        )
        if not answer.success:  # sizes too far apart for the solver: the last mix stands, and the bound shows the cost
            return
        self.hops, self.prices = answer.fun / scale, np.maximum(-answer.ineqlin.marginals, 0) / scale / problem.room
        promising = np.argsort(np.argsort(answer.lower.marginals, kind="stable")) < MOST_COLUMNS
        self._columns = {
            column: max(share, 0.0)
            for column, share, keep in zip(self._columns, answer.x.tolist(), promising, strict=True)
            if keep or share > 0
        }
