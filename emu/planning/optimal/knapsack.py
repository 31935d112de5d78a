"""From a mix that splits titles to whole titles that fit: trim each pool, and fill what room is left."""

import numpy as np

from emu.planning.distances import Floats, Ints
from emu.planning.optimal.problem import Patterns, Problem

SWEEPS = 4
SWEEP_WORK = 3e7  # titles looked at, over all pools


class Packing:
    """`chosen` is the pattern of each title. It fits the pools from the start, and only gets better."""

    def __init__(self, problem: Problem, patterns: Patterns, chosen: Ints) -> None:
        self._problem, self._patterns, self.chosen = problem, patterns, chosen
        self._two_nearest: dict[int, Floats] = {}
        self._pools = pools = [np.flatnonzero(problem.pool == pool) for pool in range(len(problem.room))]
        for sites in pools:
            self._trim(sites)
        for _ in range(int(np.clip(SWEEP_WORK / len(pools) / len(chosen), 1, SWEEPS))):
            before = self.hops
            for sites in pools:
                if len(sites) == 1:
                    self._refill(sites)
                self._fill(sites)
            if self.hops >= before:
                break

    @property
    def hops(self) -> float:
        return float(self._problem.popularity @ np.array(self._patterns.hops)[self.chosen])

    def titles_at(self, site: int) -> Ints:
        """Positions in the catalog."""
        holds = np.array([holders[site] for holders in self._patterns.holders])
        return np.sort(self._problem.titles[holds[self.chosen]])

    def prices(self) -> Floats:
        """What a byte is worth to each pool: halfway between what one more would save and one less would cost."""
        worth = []
        for sites in self._pools:
            gain, loss = self._best_moves(sites, adding=True)[1].max(), self._best_moves(sites, adding=False)[1].min()
            worth.append((gain + loss) / 2 if gain and np.isfinite(loss) else gain)
        return np.array(worth)

    def _trim(self, sites: Ints) -> None:
        """Take out the copies that are missed least."""
        while (excess := -self._free_bytes(sites)) > 0:
            site, loss = self._best_moves(sites, adding=False)
            titles = np.argsort(loss, kind="stable")[: np.isfinite(loss).sum()]
            count = np.searchsorted(np.cumsum(self._problem.size_bytes[titles]), excess) + 1
            self._toggle(titles[: (count + 1) // 2], site)  # half at a time: a title's next copy may be cheaper still

    def _fill(self, sites: Ints) -> None:
        """Add the copies that save the most a byte."""
        while True:
            site, gain = self._best_moves(sites, adding=True)
            if not len(titles := self._fitting(gain, self._free_bytes(sites))):
                return
            self._toggle(titles[: (len(titles) + 1) // 2] if len(sites) > 1 else titles, site)

    def _refill(self, sites: Ints) -> None:
        """Choose one cache's titles afresh, given all the others."""
        problem, (site, gain), (_, loss) = (
            self._problem,
            *(self._best_moves(sites, adding=way) for way in (True, False)),
        )
        held, fresh = np.isfinite(loss), np.zeros(len(loss), dtype=bool)
        worth = np.where(held, loss * (1 + 1e-9), gain)  # on a tie, what is held stays
        fresh[self._fitting(worth, problem.room_bytes[problem.pool[sites[0]]])] = True
        if (worth * problem.size_bytes) @ (fresh * 1.0 - held) > 0:
            self._toggle(np.flatnonzero(fresh != held), site)

    def _best_moves(self, sites: Ints, *, adding: bool) -> tuple[Ints, Floats]:
        """For each title, the best of `sites` to add or to drop, and the hops a byte that this saves or costs."""
        site, hops = np.zeros(len(self._patterns.hops), dtype=np.int64), np.zeros(len(self._patterns.hops))
        for number in np.flatnonzero(np.bincount(self.chosen)).tolist():
            held, margin = self._patterns.holders[number][sites], self._margin(number, sites)
            margin = np.where(held, 0, margin) if adding else np.where(held, margin, np.inf)
            best = margin.argmax() if adding else margin.argmin()
            site[number], hops[number] = sites[best], margin[best]
        return site[self.chosen], hops[self.chosen] * self._problem.density

    def _margin(self, number: int, sites: Ints) -> Floats:
        """What a copy at each of `sites` saves, given the pattern's other holders."""
        problem, holders = self._problem, self._patterns.holders[number]
        if number not in self._two_nearest:
            self._two_nearest[number] = np.partition(
                [*problem.hops[holders], problem.dc_hops, problem.dc_hops], 1, axis=0
            )[:2].copy()
        first, second = self._two_nearest[number]
        others = np.where(holders[sites, None] & (problem.hops[sites] == first), second, first)
        return np.asarray(np.maximum(others - problem.hops[sites], 0).sum(axis=1))

    def _fitting(self, worth: Floats, room_bytes: int) -> Ints:
        """The titles of most worth that fit together, passing over those that do not."""
        sizes, taken = self._problem.size_bytes, [np.zeros(0, dtype=np.int64)]
        titles = np.flatnonzero((worth > 0) & (sizes <= room_bytes))
        titles = titles[np.argsort(-worth[titles], kind="stable")]
        while len(titles):
            count = np.count_nonzero(np.cumsum(sizes[titles]) <= room_bytes)
            taken.append(titles[:count])
            room_bytes -= int(sizes[titles[:count]].sum())
            titles = titles[count:][sizes[titles[count:]] <= room_bytes]
        return np.concatenate(taken)

    def _toggle(self, titles: Ints, site: Ints) -> None:
        moves, move = np.unique([self.chosen[titles], site[titles]], axis=1, return_inverse=True)
        self.chosen[titles] = np.array([self._patterns.toggled(*pair) for pair in moves.T.tolist()])[move.ravel()]

    def _free_bytes(self, sites: Ints) -> int:
        pool, sizes = self._problem.pool[sites[0]], np.zeros(len(self._patterns.hops), dtype=np.int64)
        np.add.at(sizes, self.chosen, self._problem.size_bytes)
        used = sum(int(sizes[number]) * int(self._patterns.copies[number][pool]) for number in np.flatnonzero(sizes))
        return int(self._problem.room_bytes[pool]) - used
