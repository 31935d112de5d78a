"""The downloads under way in shared delivery, as fluid flows over the links.

Invariant: downloads on one route all get the same rate. So each route has a lane with one odometer, which counts the
bits that a download on it would have had so far, and a download is finished at a reading known when it joins.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from heapq import heapify, heappop, heappush
from math import ceil, inf

import numpy as np

from emu.engine.clock import SHARING, Clock
from emu.engine.shared.fairness import max_min_rates
from emu.units import SECOND
from emu.world.bandwidth import Bandwidth
from emu.world.link import Link, Route

UNLIMITED_BPS = 1e15  # on a route of no links, with no last mile
DUST_BITS = 1e-3  # less than this left of a download is rounding


@dataclass(slots=True, eq=False)
class Flow:
    """`done` is called, in the turn of request `number`, when all `bits` are through."""

    number: int
    route: Route
    bits: int
    done: Callable[[], None]
    ceiling_bps: float
    end: float | None = None  # the reading of its lane's odometer at which it is through, once it has joined
    finished: bool = False


class Flows:
    """Shares the links out whenever a flow starts or ends, but at most every `tick_us`, and when a trace changes."""

    def __init__(self, clock: Clock, links: list[Link], traces: dict[Link, Bandwidth], tick_us: int) -> None:
        self._clock, self._traces, self._tick_us = clock, traces, tick_us
        self._index = {link: index for index, link in enumerate(links)}
        self._padding = len(links)
        self._capacity = np.array([*(link.capacity_bps for link in links), inf])
        self._used, self._peak = np.zeros(len(links)), np.zeros(len(links))
        for link, index in self._index.items():
            link.free_bps, link.gauge = sys.maxsize, partial(self._used.item, index)

        self._lane_of: dict[tuple[Route, float], int] = {}
        self._queues: list[list[tuple[float, int, Flow]]] = []  # a heap a lane, by the reading at which each ends
        self._spare: list[int] = []
        self._paths = np.full((1, 0), self._padding, dtype=np.intp)
        self._count, self._rate, self._odometer, self._next_end, self._ceiling = np.zeros((5, 0))
        self._joining: dict[int, Flow] = {}
        self._moved_us = self._trace_until_us = 0
        self._due_us: int | None = None

    def add(self, flow: Flow) -> None:
        self._joining[flow.number] = flow
        self._update_by(self._next_tick(self._clock.now_us))

    def cancel(self, flow: Flow) -> None:
        """Take out a flow before its end."""
        self._joining.pop(flow.number, None)
        if flow.end is not None and not flow.finished:
            lane = self._lane_of[flow.route, flow.ceiling_bps]
            self._queues[lane] = [entry for entry in self._queues[lane] if entry[2] is not flow]
            heapify(self._queues[lane])
            self._refresh(lane, flow)
            self._update_by(self._clock.now_us)

    def left_bits(self, flow: Flow) -> int:
        if flow.end is None or flow.finished:
            return 0 if flow.finished else flow.bits
        lane = self._lane_of[flow.route, flow.ceiling_bps]
        reading = self._odometer.item(lane) + self._rate.item(lane) * (self._clock.now_us - self._moved_us) / SECOND
        return min(flow.bits, max(1, round(flow.end - reading)))

    def bottleneck(self, route: Route) -> Link | None:
        """Of the route's full links, the one on which the fastest download is slowest: it sets this route's rate."""
        full = [link for link in route.limits if link.load > 1 - 1e-6]
        return min(full, key=self._top_rate, default=None)

    def _top_rate(self, link: Link) -> float:
        return float(self._rate[(self._paths == self._index[link]).any(axis=0)].max(initial=0))

    def peak_load(self, link: Link) -> float:
        return float(self._peak[self._index[link]])

    def reset_peaks(self) -> None:
        self._peak[:] = 0

    def _next_tick(self, time_us: int) -> int:
        return -(-time_us // self._tick_us) * self._tick_us

    def _update_by(self, time_us: int) -> None:
        if self._due_us is None or time_us < self._due_us:
            self._due_us = time_us
            self._clock.at(time_us, SHARING, self._update)

    def _update(self) -> None:
        now_us = self._clock.now_us
        if now_us != self._due_us:
            return  # an earlier update took this one's place
        self._due_us = None
        if now_us > self._moved_us:
            self._odometer += self._rate * ((now_us - self._moved_us) / SECOND)
            self._moved_us = now_us
            if self._finish():
                self._update_by(now_us)  # share out once those viewers have asked for their next chunks
                return
        for flow in self._joining.values():
            lane = self._lane(flow)
            flow.end = self._odometer.item(lane) + flow.bits
            heappush(self._queues[lane], (flow.end, flow.number, flow))
            self._refresh(lane, flow)
        self._joining.clear()
        self._follow_traces(now_us)
        self._share_out(now_us)

    def _finish(self) -> bool:
        reading = self._odometer * (1 + 1e-15) + DUST_BITS
        lanes = (self._next_end <= reading).nonzero()[0].tolist()
        for lane in lanes:
            queue, reached = self._queues[lane], reading.item(lane)
            while queue and queue[0][0] <= reached:
                _, number, flow = heappop(queue)
                flow.finished = True
                self._clock.at(self._clock.now_us, number, flow.done)
            self._refresh(lane, flow)
        return bool(lanes)

    def _share_out(self, now_us: int) -> None:
        busy = self._count.nonzero()[0]
        rates, left = max_min_rates(self._paths.take(busy, 1), self._count[busy], self._capacity, self._ceiling[busy])
        self._rate[:] = 0
        self._rate[busy] = rates
        np.subtract(self._capacity[:-1], left[:-1], out=self._used)
        np.maximum(self._peak, self._used / np.maximum(self._capacity[:-1], 1), out=self._peak)
        if len(busy):
            seconds = np.minimum.reduce((self._next_end - self._odometer)[busy] / (rates + 1e-9))
            self._update_by(self._next_tick(now_us + max(1, ceil(seconds * SECOND - 1e-4))))
            if self._traces:
                self._update_by(self._trace_until_us)

    def _follow_traces(self, now_us: int) -> None:
        if self._traces and now_us >= self._trace_until_us:
            conditions = {link: trace.at(now_us) for link, trace in self._traces.items()}
            for link, now in conditions.items():
                link.follow_bandwidth(round(now.capacity_bps))
                self._capacity[self._index[link]] = link.capacity_bps
            self._trace_until_us = min(now.until_us for now in conditions.values())

    def _lane(self, flow: Flow) -> int:
        route, lane = flow.route, self._lane_of.get((flow.route, flow.ceiling_bps))
        if lane is None:
            if not self._spare or len(route.limits) > len(self._paths):
                self._widen(len(route.limits))
            lane = self._lane_of[route, flow.ceiling_bps] = self._spare.pop()
            self._paths[:, lane] = self._padding
            self._paths[: len(route.limits), lane] = [self._index[link] for link in route.limits]
            self._odometer[lane], self._ceiling[lane] = 0, flow.ceiling_bps
        return lane

    def _refresh(self, lane: int, flow: Flow) -> None:
        queue = self._queues[lane]
        self._count[lane], self._next_end[lane] = len(queue), queue[0][0] if queue else inf
        if not queue:
            self._spare.append(self._lane_of.pop((flow.route, flow.ceiling_bps)))

    def _widen(self, depth: int) -> None:
        lanes = len(self._queues)
        more = 0 if self._spare else max(8, lanes)
        self._paths = np.pad(
            self._paths, ((0, max(0, depth - len(self._paths))), (0, more)), constant_values=self._padding
        )
        self._count, self._rate, self._odometer = np.pad([self._count, self._rate, self._odometer], ((0, 0), (0, more)))
        self._ceiling = np.pad(self._ceiling, (0, more))
        self._next_end = np.pad(self._next_end, (0, more), constant_values=inf)
        self._queues += [[] for _ in range(more)]
        self._spare += reversed(range(lanes, lanes + more))
