"""Distances and link loads on an unloaded network, for all nodes at once."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from emu.units import HOP
from emu.world.network import Network

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Distances:
    """Arrays over nodes are in the order of `names`, and arrays over links in the order of `links`."""

    def __init__(self, network: Network) -> None:
        from scipy.sparse import csr_array

        self.names = list(network.nodes)
        self.index = {name: position for position, name in enumerate(self.names)}
        self.demand = np.array([network.demand.get(name, 0.0) for name in self.names])
        self.links = sorted(network.links.values(), key=lambda link: link.a)  # of equal routes, the first name wins
        ends = np.array([(self.index[link.a], self.index[link.b]) for link in self.links], dtype=np.int32)
        self._a, self._b = ends.reshape(-1, 2).T
        self._length = np.array([link.length for link in self.links], dtype=float)
        self._graph = csr_array((self._length, (self._a, self._b)), shape=(len(self.names),) * 2)

    def lengths(self, holders: Iterable[str]) -> Floats:
        """How far each node is from the nearest holder, in whole millionths of a hop so that ties are exact."""
        from scipy.sparse.csgraph import dijkstra

        return np.asarray(dijkstra(self._graph, indices=[self.index[name] for name in holders], min_only=True))

    def hops(self, holders: Iterable[str]) -> Floats:
        return self.lengths(holders) / HOP

    def flows(self, holders: Iterable[str]) -> tuple[Floats, Floats]:
        """The share of the demand that each link carries and each node serves, as `nearest` routes it."""
        lengths = self.lengths(holders)
        downhill = np.flatnonzero((lengths[self._a] + self._length == lengths[self._b]) & np.isfinite(lengths[self._b]))
        feeders = downhill[np.unique(self._b[downhill], return_index=True)[1]]
        carried, waiting = np.zeros(len(self.links)), self.demand.copy()
        for link in feeders[np.argsort(-lengths[self._b[feeders]])].tolist():
            carried[link], waiting[self._b[link]] = waiting[self._b[link]], 0
            waiting[self._a[link]] += carried[link]
        return carried, waiting
