"""Refilling the caches ahead of demand in a daily off-peak window, as Netflix's Open Connect does."""

from functools import cache
from itertools import compress
from math import inf
from typing import Annotated

import numpy as np
from pydantic import Field

from emu import MBPS, Catalog, Change, Policy, Request, Title, hookimpl, limits

from .forecast import Forecast, Region
from .history import History
from .refill import Refill
from .sizing import Sized

HOURS = 24  # an hour is this part of `day_s`
FIRST_START_HOUR = 6  # until a whole day has been seen. The `daily` workload is quietest from 6:00 to 12:00
UNREACHABLE_HOPS = 1e9  # finite, so that it can be subtracted


class Nightly(Sized):
    """Once a day, off-peak, make the copies that a forecast from past requests expects to pay for their own travel."""

    name = "nightly"
    day_s: Annotated[float, Field(ge=1e-3, le=limits.SECONDS)] | None = None  # left out: the workload's, or 86,400
    start_hour: Annotated[int, Field(ge=0, lt=HOURS)] | None = None  # left out: that of the quietest window seen
    window_hours: Annotated[int, Field(ge=1, le=HOURS)] = 6
    payback_days: Annotated[float, Field(gt=0, le=1e6)] = 1  # the time within which a copy must pay for its travel
    memory: Annotated[float, Field(ge=0, le=1)] = 0.5  # the weight that is left of a request one day later

    def start(self) -> None:
        self._day_s = self.day_s or float(dict(self.scenario.workload).get("day_s") or 86_400)
        self.every_s = self._day_s / HOURS
        self._history = History(self.catalog, self.video.chunk_us, report_at="end")
        self._forecast, self._region = Forecast(self._day_s, self.memory), cache(self._find_region)
        self._requests_by_hour = np.zeros(HOURS)
        self._start_hour = FIRST_START_HOUR if self.start_hour is None else self.start_hour
        self._hour = 0  # since the run began
        self._opened: int | None = None  # the hour in which the last window opened
        workload, first_s = self.scenario.workload, (self._start_hour or HOURS) * self.every_s
        if "file" not in dict(workload) and (workload.requests or inf) / workload.arrivals_per_s < first_s:
            self.note(f"`nightly` first fills at {first_s:g} s, after the last request; see placement.day_s.")

    def on_request(self, request: Request) -> None:
        self._requests_by_hour[self._hour % HOURS] += 1
        self._history.add(request)
        self._learn()

    def step(self) -> Change | None:
        self._hour += 1
        if self._hour % HOURS == 0 and self.start_hour is None:
            windows = sum(np.roll(self._requests_by_hour, -later) for later in range(self.window_hours))
            self._start_hour = int(np.argmin(windows))
        since_opened = None if self._opened is None else self._hour - self._opened
        if self._hour % HOURS == self._start_hour and (since_opened is None or since_opened >= HOURS // 2):
            self._opened = self._hour
            return self._refill()
        if since_opened == self.window_hours and (late := self._incoming()):
            return Change(drop=late)
        return None

    def _incoming(self) -> dict[str, list[Title]]:
        return {node: list(store.incoming) for node, store in self.storage.caches.items() if store.incoming}

    def _learn(self) -> None:
        for node, piece, size_bytes in self._history.take(self.clock.now_s):
            self._forecast.add(self._region(node), piece, size_bytes)

    def _refill(self) -> Change | None:
        self._learn()
        pieces, caches = self._forecast.pieces, self.storage.caches
        works = np.array([node not in self.storage.silent for node in caches])
        if not pieces or not works.any():
            return None
        nodes, rows = list(compress(caches, works)), np.append(works, True)
        sizes, mbps = np.array([piece.size_bytes for piece in pieces]), self.scenario.fill.mbps
        window_bytes = inf if mbps is None else mbps * MBPS / 8 * self.window_hours * self._day_s / HOURS
        held = np.array([[piece in there for piece in pieces] for there in (caches[node].pieces for node in nodes)])
        planned = Refill(
            pieces=Catalog(np.ones(len(pieces)), sizes, np.array([piece.duration_us for piece in pieces])),
            demand_bytes=self.payback_days * self._forecast.bytes_per_day(self.clock.now_s),
            hops_to_region=np.transpose(self._forecast.regions)[rows],
            hops_to_cache=np.transpose([self._hops_to(node) for node in nodes])[rows],
            capacity_bytes=[caches[node].capacity_bytes for node in nodes],
            most_new_bytes=int(min(sizes.sum(), window_bytes)),
        ).improve(held)
        add, drop = {}, self._incoming()
        for node, before, after in zip(nodes, held, planned, strict=True):
            add[node] = list(compress(pieces, after & ~before))
            drop[node] = [piece for piece in drop.get(node, ()) if piece not in add[node]]
            drop[node] += compress(pieces, before & ~after)
        return Change(add=add, drop=drop)

    def _hops_to(self, node: str) -> list[float]:
        """From each cache, and lastly from the nearest DC."""
        hops = [self.network.hops(source, node) for source in self.storage.caches]
        hops.append(min(self.network.hops(dc, node) for dc in self.network.with_role("dc")))
        return [min(distance, UNREACHABLE_HOPS) for distance in hops]

    def _find_region(self, node: str) -> Region:
        """Nodes form a region if each cache saves them the same hops. It is named by those, as negative numbers."""
        hops = self._hops_to(node)
        return tuple(round(min(0, distance - hops[-1]), 6) for distance in hops)


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Nightly]
