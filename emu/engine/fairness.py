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
    depth, links = len(paths), len(capacity)

    def on_links(amounts: Floats) -> Floats:
        return np.asarray(np.bincount(paths.ravel(), amounts[None].repeat(depth, 0).ravel(), links))

    rates, left, unsettled = np.empty(len(flows)), capacity, np.arange(len(flows))
    while len(unsettled):
        offered = (left / np.maximum(on_links(flows), 0.5)).take(paths)
        rates[unsettled] = least = np.minimum.reduce(offered, initial=ceiling)
        outbid = np.zeros(links, dtype=bool)
        outbid[paths[offered > least]] = True
        waiting = np.logical_and.reduce(outbid.take(paths)) & (least < ceiling)
        left = np.maximum(left - on_links(np.where(waiting, 0, least * flows)), 0)
        rest = waiting.nonzero()[0]
        paths, flows, unsettled = paths.take(rest, 1), flows[rest], unsettled[rest]
    return rates, left
