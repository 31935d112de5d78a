"""Reserved delivery, the paper's: each chunk holds its rate on every link of its route for one chunk period."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from emu.engine.events import Tap
from emu.engine.ledger import Account
from emu.engine.rules import checked_rates
from emu.engine.sleepers import Sleepers
from emu.engine.viewer import Viewer
from emu.errors import InputError
from emu.world.link import Link, Route
from emu.world.request import Request

if TYPE_CHECKING:
    from emu.engine.model import Emulator


class ReservedViewer(Viewer):
    """A viewer that decides at each of its chunk boundaries, unless it sleeps through them."""

    __slots__ = ("_account", "_decided", "_sleepers", "asleep")

    def __init__(self, model: Emulator, request: Request, sleepers: Sleepers) -> None:
        Viewer.__init__(self, model, request)
        self.asleep = False
        self._sleepers = sleepers
        self._account: Account | None = None
        self._decided = -1  # the last chunk decided on

    def decide(self) -> None:
        """Ask for a chunk, and hold its rate on its route. This is called when the viewer holds nothing."""
        model, request = self.model, self.request
        refusals, tap = model.network.refusals, model.tap
        refusals.clear()
        rates_bps = checked_rates(model.adaptation, self)
        route, rate_bps = model.nodes[request.node].proxy.provision(request, rates_bps)
        watched = tap is not None and self._tell(tap, rates_bps, route, rate_bps)
        self._decided = self.chunk
        if route is None:
            self._close_stretch()
            self._end("dropped" if self.chunk else "blocked")
            return

        route.reserve(rate_bps)
        self.asleep = not watched and self._sleepers.admit(request, route, rate_bps, refusals)
        if not self.asleep:
            self._wake_for(self.chunk + 1)
        if route is not self.route or rate_bps != self.rate_bps:
            if self.chunk:
                self._close_stretch()
            self.route, self.rate_bps = route, rate_bps
            self._account = model.traffic.open(route, rate_bps, request) if self.counted else None
        if self.chunk == 0:
            model.clock.at(request.time_us + request.chunks * model.video.chunk_us, request.number, self._leave)
            self._begin(route)

    def step(self) -> None:
        """At a chunk boundary: give back what is held, and ask again. Several alarms may ring for one boundary."""
        clock, request = self.model.clock, self.request
        chunk = (clock.now_us - request.time_us) // self.model.video.chunk_us
        if self._decided < chunk < request.chunks and clock.turn == request.number and self._give_back(chunk):
            self.decide()

    def wake(self) -> None:
        """Decide at the next chunk boundary."""
        if self.asleep:
            self.asleep = False
            self._wake_for(self._boundaries_passed())

    def unbooked(self) -> int:
        return 0 if self.route is None else min(self._boundaries_passed(), self.request.chunks) - self._booked

    def _leave(self) -> None:
        if self._give_back(self.request.chunks):
            self._close_stretch()
            self._end("completed")

    def _give_back(self, chunk: int) -> bool:
        if self.route is None:
            return False  # it was dropped
        self.chunk = chunk
        self.route.release(self.rate_bps)
        self._sleepers.forget(self.request)
        return True

    def _close_stretch(self) -> None:
        """Book the chunks in a row that came over one route at one rate, and offer the room to those who wait."""
        route, self.route = self.route, None
        if route is not None:
            chunks = self.chunk - self._booked
            if self._account is not None:
                self.model.traffic.close(self._account, chunks)
            self._book(route, chunks)
            self._sleepers.on_room(route)

    def _wake_for(self, chunk: int) -> None:
        model, request = self.model, self.request
        if chunk < request.chunks:
            model.clock.at(request.time_us + chunk * model.video.chunk_us, request.number, self.step)

    def _boundaries_passed(self) -> int:
        clock, request = self.model.clock, self.request
        periods, late = divmod(clock.now_us - request.time_us, self.model.video.chunk_us)
        return periods + 1 if late or clock.turn > request.number or self._decided == periods else periods

    def _tell(self, tap: Tap, rates_bps: list[int], route: Route | None, rate_bps: int) -> bool:
        """Report the decision if the tap wants it. Returns whether it wants the next one too."""
        if not tap.wants(self.request):
            return False
        tap.on_chunk(self._describe(rates_bps, route, rate_bps))
        return tap.every_chunk


class ReservedDelivery:
    def __init__(self, model: Emulator, *, every_chunk: bool) -> None:
        if traced := next((link for link in model.network.links.values() if link.spec.trace), None):
            raise InputError(
                f"{model.world.scenario.name}: the link {traced.a} – {traced.b} has a trace, but reserved delivery "
                'needs constant capacities; set delivery.mode = "shared", or remove the trace'
            )
        self._model = model
        steady = model.routing.steady and model.adaptation.steady and not every_chunk
        viewers = cast(dict[int, ReservedViewer], model.viewers)
        self._sleepers = Sleepers(viewers, model.clock, model.video.chunk_us, steady=steady, evicting=model.reactive)
        self.on_eviction, self.on_change = self._sleepers.on_eviction, self._sleepers.wake_all

    def start(self, request: Request) -> None:
        ReservedViewer(self._model, request, self._sleepers).decide()

    def mean_capacity_bps(self, link: Link) -> float:
        return link.capacity_bps

    def peak_load(self, link: Link) -> float:
        return 1 - link.least_free_bps / link.capacity_bps

    def reset_peaks(self) -> None:
        for link in self._model.network.links.values():
            link.least_free_bps = link.free_bps
