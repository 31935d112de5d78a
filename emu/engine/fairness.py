"""Max-min fair rates by water-filling."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def max_min_rates(paths: NDArray[np.intp], flows: Floats, capacity: Floats, ceiling: float) -> tuple[Floats, Floats]:
    """The rate of one flow on each path, and what each link has left.

    Column j of `paths` lists the links of path j, padded with a link of infinite capacity, and `flows[j]` > 0 flows
    take it. No flow gets more than `ceiling`, which is finite.

    A link is a bottleneck when its equal share is the least on every path that still crosses it. Each round settles
    all bottlenecks at once, so it takes a few rounds however many links are full.
    """
    rates, left, unsettled = np.empty(len(flows)), capacity.copy(), np.arange(len(flows))
    depth, links = len(paths), len(capacity)
    while len(unsettled):
        crossed = paths.ravel()
        share = left / np.maximum(np.bincount(crossed, np.tile(flows, depth), links), 0.5)
        offered = share[paths]
        least = np.minimum(offered.min(axis=0), ceiling)
        outbid = np.zeros(links, dtype=bool)
        outbid[paths[offered > least]] = True
        settled = (least == ceiling) | ~outbid[paths].all(axis=0)
        rates[unsettled] = least
        left -= np.bincount(crossed, np.tile(least * flows * settled, depth), links)
        np.maximum(left, 0, out=left)
        rest = np.flatnonzero(~settled)
        paths, flows, unsettled = paths[:, rest], flows[rest], unsettled[rest]
    return rates, left
