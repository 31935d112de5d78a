"""Reserved delivery, the paper's: each chunk holds its rate on every link of its route for one chunk period."""

from __future__ import annotations

from typing import TYPE_CHECKING

from emu.engine.rules import checked_rates
from emu.engine.sleepers import Sleepers
from emu.engine.viewer import Viewer
from emu.errors import InputError
from emu.world.catalog import Title
from emu.world.link import Link, Route
from emu.world.request import Request

if TYPE_CHECKING:
    from emu.engine.model import Emulator


class ReservedViewer(Viewer):
    """A viewer that decides at each of its chunk boundaries, unless it sleeps through them."""

    def __init__(self, model: Emulator, request: Request, delivery: ReservedDelivery) -> None:
        Viewer.__init__(self, model, request)
        self._decided = -1  # the last chunk decided on
        self._delivery = delivery

    def step(self) -> None:
        """At a chunk boundary: give back what is held, and ask again."""
        model, request, held, held_bps = self.model, self.request, self.route, self.rate_bps
        chunk = (model.clock.now_us - request.time_us) // model.video.chunk_us
        if chunk == self._decided or self.ended or model.clock.turn != request.number:
            return  # several alarms may ring for one boundary
        self.chunk = chunk
        sleepers, refusals = self._delivery.sleepers, model.network.refusals
        if held is not None:
            held.release(held_bps)
            sleepers.remove(self)

        route, rate_bps, watched = None, 0, False
        if chunk < request.chunks:
            refusals.clear()
            rates_bps = checked_rates(model.adaptation, self)
            route, rate_bps = self.proxy.provision(request, rates_bps)
            if model.tap is not None and model.tap.wants(request):
                watched = model.tap.every_chunk
                model.tap.on_chunk(self._describe(rates_bps, route, rate_bps))

        self._decided = chunk
        if route is not None:
            route.reserve(rate_bps)
            if watched or not self._delivery.steady:
                self.wake()
            else:
                sleepers.add(self, route, rate_bps, refusals)
        if route is None or route is not held or rate_bps != held_bps:
            self._change(route, rate_bps)

    def wake(self) -> None:
        """Decide at the next chunk boundary."""
        request = self.request
        time_us = request.time_us + self._boundaries_passed() * self.model.video.chunk_us
        self.model.clock.at(time_us, request.number, self.step)

    def unbooked(self) -> int:
        return 0 if self.route is None else min(self._boundaries_passed(), self.request.chunks) - self._booked

    def _boundaries_passed(self) -> int:
        clock, request = self.model.clock, self.request
        periods, late = divmod(clock.now_us - request.time_us, self.model.video.chunk_us)
        return periods + 1 if late or clock.turn > request.number or self._decided == periods else periods

    def _change(self, route: Route | None, rate_bps: int) -> None:
        """One stretch of equal chunks is over. The next one starts, or the request ends."""
        model, request, old, old_bps = self.model, self.request, self.route, self.rate_bps
        if old is not None:
            chunks, self.route = self.chunk - self._booked, None
            if self.counted:
                model.traffic.close((old_bps, old.length, old_bps < request.rate_bps), chunks)
            self._book(old, chunks, chunks * old_bps * model.video.chunk_us)
            self._delivery.sleepers.on_room(old)
        self.route, self.rate_bps = route, rate_bps
        if route is None:
            self._end("completed" if self.chunk == request.chunks else "dropped" if old else "blocked")
            return
        if self.counted:
            model.traffic.open((rate_bps, route.length, rate_bps < request.rate_bps))
        if old is None:
            model.clock.at(request.time_us + request.chunks * model.video.chunk_us, request.number, self.step)
            self._begin(route)


class ReservedDelivery:
    def __init__(self, model: Emulator, *, every_chunk: bool) -> None:
        if traced := next((link for link in model.network.links.values() if link.spec.trace), None):
            raise InputError(
                f"{model.world.scenario.name}: the link {traced.a} – {traced.b} has a trace, but reserved delivery "
                'needs constant capacities; set delivery.mode = "shared", or remove the trace'
            )
        self._model = model
        self.steady = model.routing.steady and model.adaptation.steady and not every_chunk
        self.sleepers = Sleepers(model.clock, model.video.chunk_us, evicting=model.reactive)

    def start(self, request: Request) -> None:
        ReservedViewer(self._model, request, self).step()

    def on_eviction(self, node: str, title: Title) -> None:
        self.sleepers.on_eviction(node, title)

    def on_change(self) -> None:
        self.sleepers.wake_all()

    def mean_capacity_bps(self, link: Link) -> float:
        return link.capacity_bps

    def peak_load(self, link: Link) -> float:
        return 1 - link.least_free_bps / link.capacity_bps

    def reset_peaks(self) -> None:
        for link in self._model.network.links.values():
            link.least_free_bps = link.free_bps
