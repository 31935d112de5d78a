"""The paper's family of deployments, with the exact expected cost of each."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from emu.planning.sites import Sites
from emu.units import GB
from emu.world.catalog import Catalog, Title
from emu.world.network import Network
from emu.world.storage import check_amen_caches

Counts = NDArray[np.int64]


def least(hops: NDArray[np.float64]) -> int:
    """The position of the least; of those that differ only by rounding, the first."""
    return int(np.argmax(hops <= hops.min() * (1 + 1e-13)))


class TopKFamily:
    """The k most popular titles in each caching AMEN; the rest of the budget evenly in the MCENs, for the next titles.

    A cache with `cache_gb` stands outside the budget and is filled as far as it goes: an MCEN's with the titles after
    the first k, and any other with the most popular. `exact` is false if the AMENs were chosen by a heuristic.
    Families on one network may share `sites`, so that no choice of AMENs is made twice.
    """

    def __init__(
        self,
        network: Network,
        catalog: Catalog,
        budget_gb: float,
        amen_caches: int | None = None,
        sites: Sites | None = None,
    ) -> None:
        every_amen = network.with_role("amen")
        check_amen_caches(network, amen_caches)
        sites, count = sites or Sites(network, every_amen), len(every_amen) if amen_caches is None else amen_caches
        self.caching, self.exact = sites.choose(count), sites.exact(count)
        self._network, self._catalog, nodes = network, catalog, network.nodes
        self.amens = [name for name in self.caching if nodes[name].cache_gb is None]
        self.mcens = [name for name in network.with_role("mcen") if nodes[name].cache_gb is None]

        self._all_bytes = int(catalog.cumulative_bytes[-1])
        self._budget_bytes = round(budget_gb * GB)
        fixed = {name: min(round(node.cache_gb * GB), self._all_bytes) for name, node in nodes.items() if node.cache_gb}
        near = [*self.caching, *network.with_role("mn", "an", "user")]
        self._fixed_counts = {name: int(self._end(0, fixed[name])) for name in near if name in fixed}
        self._fixed_mcens = {name: fixed[name] for name in network.with_role("mcen") if name in fixed}
        each = self._budget_bytes // len(self.amens) if self.amens else self._all_bytes
        self.max_k = int(self._end(0, min(each, self._all_bytes)))

    def contents(self, k: int) -> dict[str, list[Title]]:
        """The titles in each cache, for a k from 0 to `max_k`."""
        catalog = self._catalog
        spans = dict.fromkeys(self.amens, (0, k)) | {name: (0, count) for name, count in self._fixed_counts.items()}
        spans |= dict.fromkeys(self.mcens, (k, int(self.mcen_ends(np.array([k]))[0])))
        spans |= {name: (k, int(self._end(k, size))) for name, size in self._fixed_mcens.items()}
        titles = {span: catalog[span[0] : span[1]] for span in set(spans.values())}
        return {name: titles[span] for name, span in spans.items()}

    def mcen_ends(self, ks: Counts) -> Counts:
        """For each k, the rank of the last title in the MCENs that share the budget."""
        if not self.mcens:
            return ks
        exact = np.int64 if self._budget_bytes < 2**62 else object
        left = self._budget_bytes - len(self.amens) * self._catalog.cumulative_bytes[ks].astype(exact)
        return self._end(ks, np.minimum(left // len(self.mcens), self._all_bytes).astype(np.int64))

    def mean_hops(self) -> NDArray[np.float64]:
        """The expected hops of a request for each k from 0 to `max_k`, while no link is full."""
        network, titles = self._network, len(self._catalog)
        asked = np.concatenate(([0], np.cumsum(self._catalog.popularity)))
        demand = np.array(list(network.demand.values()))
        to_amen, to_mcen = network.hops_from(self.amens), network.hops_from(self.mcens)
        ks = np.arange(self.max_k + 1)
        shared_end = self.mcen_ends(ks)
        large_first = sorted(self._fixed_mcens, key=self._fixed_mcens.__getitem__, reverse=True)
        ends: list[Counts | int] = [titles, *(self._end(ks, self._fixed_mcens[name]) for name in large_first), ks]

        # The ranks fall into spans whose titles have the same holders. Each costs its popularity × its mean distance.
        total = np.zeros(len(ks))
        for low, high in pairwise(sorted({0, titles, *self._fixed_counts.values()})):
            always = network.with_role("dc") + [name for name, count in self._fixed_counts.items() if count >= high]
            spans: list[tuple[Counts | int, Counts | int, NDArray[np.float64]]] = []
            to_always = network.hops_from(always)
            spans.append((0, ks, np.minimum(to_always, to_amen)))
            for holding, (last, first) in enumerate(pairwise(ends)):
                hops = network.hops_from(always + large_first[:holding]) if holding else to_always
                split = np.clip(shared_end, first, last)
                spans += [(first, split, np.minimum(hops, to_mcen)), (split, last, hops)]
            for first, last, hops in spans:
                total += (asked[np.clip(last, low, high)] - asked[np.clip(first, low, high)]) * (demand @ hops)
        return total

    def best_k(self) -> int:
        """The k with the least expected hops; of equals, the smallest."""
        return least(self.mean_hops())

    def _end(self, start: Counts | int, room_bytes: Counts | int) -> Counts:
        """The rank of the last title that fits in this room, beginning after `start`."""
        cumulative = self._catalog.cumulative_bytes
        return np.asarray(np.searchsorted(cumulative, cumulative[start] + room_bytes, side="right") - 1)
