"""The placement problem, as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from emu.planning.distances import Distances, Floats, Ints
from emu.units import GB, HOP
from emu.world.catalog import Catalog
from emu.world.network import Network

Holders: TypeAlias = NDArray[np.bool_]  # for each site, whether it holds a title


@dataclass(frozen=True)
class Budget:
    """Storage that some sites share: the budget, or one cache of a fixed size."""

    sites: list[str]
    room_bytes: int


def pools_of(network: Network, catalog: Catalog, budget_gb: float) -> list[Budget]:
    """The pools that can hold a title. Room that no choice of titles could fill is left out, which sharpens bounds."""
    shared = [name for name in network.with_role("amen", "mcen") if network.nodes[name].cache_gb is None]
    fixed = [([node.name], node.cache_gb) for node in network.nodes.values() if node.cache_gb and node.role != "dc"]
    unit, least = int(np.gcd.reduce(catalog.size_bytes)), int(catalog.size_bytes.min())
    pools = [
        Budget(sites, min(round(gb * GB) // unit * unit, len(sites) * int(catalog.cumulative_bytes[-1])))
        for sites, gb in [(shared, budget_gb), *fixed]
    ]
    return [pool for pool in pools if pool.room_bytes >= least]


@dataclass(frozen=True)
class Problem:
    """Give each title its holders so that the hops of a request are least and no pool is overfilled.

    Hops are weighted by the askers' demand, and leave out `floor`, which even a copy at every site would cost.
    Titles are in order of `density`, their popularity per byte; `titles` has their positions in the catalog.
    """

    sites: list[str]
    pool: Ints  # of each site
    room_bytes: list[int]  # of each pool
    hops: Floats  # [site, asker], never more than from the DC
    dc_hops: Floats  # [asker]
    floor: float
    titles: Ints
    popularity: Floats
    size_bytes: Ints

    @classmethod
    def of(cls, network: Network, catalog: Catalog, pools: list[Budget]) -> Self:
        distances, sites = Distances(network), [site for pool in pools for site in pool.sites]
        askers = np.flatnonzero(distances.demand)
        demand, dcs = distances.demand[askers] / HOP, network.with_role("dc")
        lengths = np.array([distances.lengths([*dcs, site])[askers] for site in [*sites, dcs[0]]])
        least = lengths.min(axis=0)
        lengths, group = np.unique(lengths - least, axis=1, return_inverse=True)  # the ANs of one AMEN are one asker
        hops = lengths * np.bincount(group.ravel(), demand)
        titles = np.argsort(-catalog.popularity / catalog.size_bytes, kind="stable")
        titles = titles[catalog.popularity[titles] > 0]
        return cls(
            sites,
            np.repeat(np.arange(len(pools)), [len(pool.sites) for pool in pools]),
            [pool.room_bytes for pool in pools],
            hops[:-1],
            hops[-1],
            float(least @ demand),
            titles,
            catalog.popularity[titles],
            catalog.size_bytes[titles],
        )

    @cached_property
    def density(self) -> Floats:
        return self.popularity / self.size_bytes

    @cached_property
    def room(self) -> Floats:
        return np.array(self.room_bytes, dtype=float)

    @cached_property
    def cumulative_bytes(self) -> Ints:
        return np.concatenate(([0], np.cumsum(self.size_bytes)))

    def nearest(self, holders: Holders) -> Floats:
        """Each asker's hops to a title that has these holders."""
        return np.asarray(np.minimum(self.dc_hops, self.hops[holders].min(axis=0, initial=np.inf)))


class Patterns:
    """The sets of holders found so far, by number. Number 0 is the empty one.

    `hops` is what a request costs under each, and `copies` how many copies each takes from each pool.
    """

    def __init__(self, problem: Problem) -> None:
        self.holders: list[Holders] = []
        self.hops: list[float] = []
        self.copies: list[Ints] = []
        self._problem = problem
        self._numbers: dict[bytes, int] = {}
        self.add(np.zeros(len(problem.sites), dtype=bool))

    def add(self, holders: Holders) -> int:
        problem, number = self._problem, self._numbers.setdefault(holders.tobytes(), len(self.holders))
        if number == len(self.holders):
            self.holders.append(holders.copy())
            self.hops.append(float(problem.nearest(holders).sum()))
            self.copies.append(np.bincount(problem.pool[holders], minlength=len(problem.room)))
        return number

    def toggled(self, number: int, site: int) -> int:
        """The pattern with this site added to it, or taken from it."""
        holders = self.holders[number].copy()
        holders[site] ^= True
        return self.add(holders)

    def lines(self, prices: Floats) -> tuple[Floats, Floats]:
        """At these prices, a byte of a title costs density × hops + rent. Returns each pattern's hops and rent."""
        return np.array(self.hops), np.array(self.copies) @ prices

    def envelope(self, prices: Floats) -> tuple[Ints, Floats]:
        """The patterns that are cheapest at some density, from 0 up, and the density at which each gives way.

        They are the lower convex hull of hops against rent.
        """
        hops, rent = self.lines(prices)
        numbers, turns = [int(np.lexsort((hops, rent))[0])], []
        while len(nearer := np.flatnonzero(hops < hops[numbers[-1]] * (1 - 1e-12))):
            crossing = (rent[nearer] - rent[numbers[-1]]) / (hops[numbers[-1]] - hops[nearer])
            numbers.append(int(nearer[crossing.argmin()]))
            turns.append(crossing.min())
        return np.array(numbers), np.maximum.accumulate(np.array(turns))
