"""Max-min fair rates by water-filling."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def max_min_rates(
    paths: NDArray[np.intp], flows: Floats, capacity: Floats, ceiling: Floats | float
) -> tuple[Floats, Floats]:
    """The rate of one flow on each path, and what each link has left.

    Column j of `paths` lists the links of path j, padded with a link of infinite capacity, and `flows[j]` > 0 flows
    take it. No flow gets more than its path's `ceiling`, which is finite.

    A link is a bottleneck when its equal share is the least on every path that still crosses it. Each round settles
    all bottlenecks at once, so it takes a few rounds however many links are full.
    """
    depth, links = len(paths), len(capacity)
    rates, left, unsettled = np.empty(len(flows)), capacity, np.arange(len(flows))
    ceiling = np.broadcast_to(ceiling, len(flows))
    while True:
        crossed, crossing = paths.ravel(), flows[None].repeat(depth, 0)
        offered = (left / np.maximum(np.bincount(crossed, crossing.ravel(), links), 0.5)).take(paths)
        rates[unsettled] = least = np.minimum(np.minimum.reduce(offered), ceiling)
        spurned = np.bincount(crossed, (offered - least).ravel(), links)  # 0 at a bottleneck
        waiting = np.logical_and(np.minimum.reduce(spurned.take(paths)), ceiling - least)
        crossing *= np.where(waiting, 0, least)
        left = np.maximum(left - np.bincount(crossed, crossing.ravel(), links), 0)
        rest = waiting.nonzero()[0]
        if not len(rest):
            return rates, left
        paths, flows, ceiling, unsettled = paths.take(rest, 1), flows[rest], ceiling[rest], unsettled[rest]
