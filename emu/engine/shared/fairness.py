"""The arithmetic of shared links, in plain loops over arrays so that numba can compile it.

A flow is one download, in a slot of the flow arrays. Flows with the same route and ceiling get the same rate, and are
counted together as a group. Row g of `paths` lists the links of group g, and ends with NONE.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

NONE = -1  # the end of a path, and the group of an empty slot
NEVER_US = 2**62
DUST_BITS = 1e-3  # less than this left of a download is rounding


def max_min_rates(paths: Ints, flows: Floats, ceilings: Floats, capacity: Floats, rates: Floats, left: Floats) -> None:
    """Water-filling: set `rates` to the max-min fair rate of one flow of each group, and `left` to each link's rest.

    Each link offers an equal share to the flows that still cross it, and a flow can take the least offer on its path.
    A link whose offer all its flows can take is a bottleneck, and their rates are final. Each round settles all
    bottlenecks at once, so it takes a few rounds however many links are full.
    """
    crossing, offer, bottleneck = np.zeros(len(capacity)), np.empty(len(capacity)), np.empty(len(capacity), np.bool_)
    unsettled, count = np.empty(len(flows), np.int64), 0
    left[:] = capacity
    for group in range(len(flows)):
        if flows[group]:
            unsettled[count] = group
            count += 1
            for link in paths[group]:
                if link == NONE:
                    break
                crossing[link] += flows[group]
    while count:
        for link in range(len(capacity)):
            offer[link], bottleneck[link] = max(left[link], 0.0) / max(crossing[link], 1.0), True
        for group in unsettled[:count]:
            rate, depth = ceilings[group], 0
            while paths[group, depth] != NONE:
                rate = min(rate, offer[paths[group, depth]])
                depth += 1
            rates[group] = rate
            for step in range(depth):
                bottleneck[paths[group, step]] &= offer[paths[group, step]] == rate
        waiting = 0
        for group in unsettled[:count]:
            settled, depth = rates[group] == ceilings[group], 0
            while paths[group, depth] != NONE:
                settled |= bottleneck[paths[group, depth]]
                depth += 1
            if settled:
                for step in range(depth):
                    left[paths[group, step]] -= rates[group] * flows[group]
                    crossing[paths[group, step]] -= flows[group]
            else:
                unsettled[waiting] = group
                waiting += 1
        count = waiting


def raise_peaks(capacity: Floats, left: Floats, peak_loads: Floats) -> None:
    for link in range(len(capacity)):
        peak_loads[link] = max(peak_loads[link], (capacity[link] - max(left[link], 0.0)) / max(capacity[link], 1.0))


def move(group_of: Ints, rate_of: Floats, left_bits: Floats, seconds: float, finished: Ints) -> int:
    """Let so many seconds pass. The slots whose flows are through are listed in `finished`, and counted."""
    count = 0
    for slot in range(len(group_of)):
        if rate_of[slot]:
            left_bits[slot] -= rate_of[slot] * seconds
            if left_bits[slot] <= DUST_BITS:
                group_of[slot], rate_of[slot], finished[count] = NONE, 0.0, slot
                count += 1
    return count


def count_flows(group_of: Ints, start_us: Ints, now_us: int, flows: Floats) -> None:
    """Set `flows` to the number in each group that have started."""
    flows[:] = 0
    for slot in range(len(group_of)):
        if group_of[slot] != NONE and start_us[slot] <= now_us:
            flows[group_of[slot]] += 1


def next_change_us(
    group_of: Ints, start_us: Ints, now_us: int, rates: Floats, rate_of: Floats, left_bits: Floats
) -> int:
    """Give each flow that has started its group's rate, and find when the next one ends or starts."""
    seconds, next_us = np.inf, NEVER_US
    for slot in range(len(group_of)):
        if group_of[slot] == NONE:
            continue
        if start_us[slot] > now_us:
            next_us = min(next_us, start_us[slot])
            continue
        rate = rate_of[slot] = rates[group_of[slot]]
        if rate and left_bits[slot] < seconds * rate:
            seconds = left_bits[slot] / rate
    if seconds < 1e12:
        next_us = min(next_us, now_us + max(1, int(np.ceil(seconds * 1e6 - 1e-4))))
    return int(next_us)
