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


class Flows:
    """Shares the links out whenever a flow starts or ends, but at most every `tick_us`, and when a trace changes."""

    def __init__(
        self, clock: Clock, links: list[Link], traces: dict[Link, Bandwidth], ceiling_bps: float | None, tick_us: int
    ) -> None:
        self._clock, self._traces, self._tick_us = clock, traces, tick_us
        self._ceiling_bps = ceiling_bps or UNLIMITED_BPS
        self._index = {link: index for index, link in enumerate(links)}
        self._padding = len(links)
        self._capacity = np.array([*(link.capacity_bps for link in links), inf])
        self._used, self._peak = np.zeros(len(links)), np.zeros(len(links))
        for link, index in self._index.items():
            link.free_bps, link.gauge = sys.maxsize, partial(self._used.item, index)

        self._lane_of: dict[Route, int] = {}
        self._queues: list[list[tuple[float, int, Flow]]] = []  # a heap a lane, by the reading at which each ends
        self._spare: list[int] = []
        self._paths = np.full((1, 0), self._padding, dtype=np.intp)
        self._count, self._rate, self._odometer, self._next_end = np.zeros((4, 0))
        self._joining: dict[int, Flow] = {}
        self._moved_us = self._trace_until_us = 0
        self._due_us: int | None = None

    def add(self, flow: Flow) -> None:
        self._joining[flow.number] = flow
        self._update_by(self._next_tick(self._clock.now_us))

    def cancel(self, flow: Flow) -> None:
        """Take out a flow before its end."""
        if self._joining.pop(flow.number, None) is None and (lane := self._lane_of.get(flow.route)) is not None:
            self._queues[lane] = [entry for entry in self._queues[lane] if entry[2] is not flow]
            heapify(self._queues[lane])
            self._refresh(lane, flow.route)
            self._update_by(self._clock.now_us)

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
            lane = self._lane(flow.route)
            heappush(self._queues[lane], (self._odometer.item(lane) + flow.bits, flow.number, flow))
            self._refresh(lane, flow.route)
        self._joining.clear()
        self._follow_traces(now_us)
        self._share_out(now_us)

    def _finish(self) -> bool:
        reading = self._odometer * (1 + 1e-15) + DUST_BITS
        lanes = (self._next_end <= reading).nonzero()[0].tolist()
        for lane in lanes:
            queue, reached = self._queues[lane], reading.item(lane)
            route = queue[0][2].route
            while queue and queue[0][0] <= reached:
                _, number, flow = heappop(queue)
                self._clock.at(self._clock.now_us, number, flow.done)
            self._refresh(lane, route)
        return bool(lanes)

    def _share_out(self, now_us: int) -> None:
        busy = self._count.nonzero()[0]
        rates, left = max_min_rates(self._paths.take(busy, 1), self._count[busy], self._capacity, self._ceiling_bps)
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
                self._capacity[self._index[link]] = link.capacity_bps = round(now.capacity_bps)
            self._trace_until_us = min(now.until_us for now in conditions.values())

    def _lane(self, route: Route) -> int:
        lane = self._lane_of.get(route)
        if lane is None:
            if not self._spare or len(route.links) > len(self._paths):
                self._widen(len(route.links))
            lane = self._lane_of[route] = self._spare.pop()
            self._paths[:, lane] = self._padding
            self._paths[: len(route.links), lane] = [self._index[link] for link in route.links]
            self._odometer[lane] = 0
        return lane

    def _refresh(self, lane: int, route: Route) -> None:
        queue = self._queues[lane]
        self._count[lane], self._next_end[lane] = len(queue), queue[0][0] if queue else inf
        if not queue:
            self._rate[lane] = 0
            self._spare.append(self._lane_of.pop(route))

    def _widen(self, depth: int) -> None:
        lanes = len(self._queues)
        more = 0 if self._spare else max(8, lanes)
        self._paths = np.pad(
            self._paths, ((0, max(0, depth - len(self._paths))), (0, more)), constant_values=self._padding
        )
        self._count, self._rate, self._odometer = np.pad([self._count, self._rate, self._odometer], ((0, 0), (0, more)))
        self._next_end = np.pad(self._next_end, (0, more), constant_values=inf)
        self._queues += [[] for _ in range(more)]
        self._spare += reversed(range(lanes, lanes + more))
