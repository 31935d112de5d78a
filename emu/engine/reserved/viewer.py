"""The viewer of reserved delivery: it decides chunk by chunk, and sleeps while its answer is known."""

from emu.engine.adapting import checked_rates
from emu.engine.describing import describe
from emu.engine.reserved.sleepers import ANY_PART, Sleepers
from emu.engine.state import State
from emu.engine.traffic import Account
from emu.engine.viewer import Viewer
from emu.world.link import Route
from emu.world.request import Request


class ReservedViewer(Viewer):
    """A chunk boundary is the moment when a chunk starts. The viewer sets an alarm for the next one that matters."""

    __slots__ = ("_account", "_alarm", "_asked", "_opened_us", "_sleepers", "_visited", "part")

    def __init__(self, state: State, request: Request, sleepers: Sleepers) -> None:
        Viewer.__init__(self, state, request)
        self._sleepers = sleepers
        self._account: Account | None = None
        self._alarm = request.chunks
        self._asked = self._visited = -1  # the last chunks at which it asked the policies, and was awake
        self.part = 1 if state.cut is None else ANY_PART  # the part whose holders matter to its sleep

    def decide(self) -> None:
        """Ask for a chunk, and hold its rate on its route. This is called when the viewer holds nothing."""
        state, request, chunk = self._state, self.request, self.chunk
        refusals = state.network.refusals
        refusals.clear()
        rates_bps = checked_rates(state.adaptation, self)
        route, rate_bps = state.nodes[request.node].proxy.provision(request, rates_bps, chunk)
        watched = state.tap is not None and self._tell(rates_bps, route, rate_bps, held=False)
        self._asked = self._visited = chunk
        if route is None:
            self._close_stretch()
            self._sleepers.on_leaving(request)
            self._end(self._outcome("dropped" if chunk else "blocked"))
            return

        if not route.reserve(rate_bps):
            raise self.proxy.routes.no_room(route, rate_bps)
        if chunk + 1 < request.chunks:
            asleep = not watched and self._sleepers.admit(request, route, rate_bps, refusals)
            if not asleep:
                self._set_alarm(self._next_boundary(watched))
            elif state.cut is not None:
                self._set_alarm(self._sleepers.next_part_to_wake_for(request.title, chunk))
        if route is not self.route or rate_bps != self.rate_bps:
            if chunk:
                self._close_stretch()
            self.route, self.rate_bps, self._opened_us = route, rate_bps, state.clock.now_us
            self._account = state.traffic.open(route, rate_bps, request) if self.counted else None
        if chunk == 0:
            state.clock.at(request.time_us + request.chunks * state.video.chunk_us, request.number, self._leave)
            if self._sleepers.moving and request.chunks > 1:
                self._sleepers.on_start(request)
            self._begin(route)
        if state.reactive and state.cut is not None:
            self.part = state.cut.part_at(request.title, chunk)[0]
            self._take_piece(state.cut, route)

    def step(self) -> None:
        """At a chunk boundary: give back what is held, and ask again. Several alarms may ring for one boundary."""
        clock, request, route = self._state.clock, self.request, self.route
        chunk = (clock.now_us - request.time_us) // self._state.video.chunk_us
        if not self._visited < chunk < request.chunks or clock.turn != request.number or route is None:
            return
        self.chunk, self._alarm = chunk, self._alarm if self._alarm > chunk else request.chunks
        if self._sleepers.hold > 1 and self._may_hold(route):
            self._hold(route)
        else:
            route.release(self.rate_bps)
            self._sleepers.forget(request)
            if (cut := self._state.cut) is not None and self._part_is_over(cut):
                self._close_stretch()
                self._leave_part()
            self.decide()

    def wake(self) -> None:
        """Look again at the next chunk boundary."""
        self._set_alarm(self._boundaries_passed())

    def remove(self) -> None:
        if self.route is not None:
            self._leave(min(self._boundaries_passed(), self.request.chunks))

    def unbooked(self) -> int:
        return 0 if self.route is None else min(self._boundaries_passed(), self.request.chunks) - self._booked

    def unbooked_microbits(self) -> int:
        return self.rate_bps * (self._state.clock.now_us - self._opened_us)

    def _may_hold(self, route: Route) -> bool:
        """With `delivery.hold_s`: is it between two decisions, with a source and a route that still work?"""
        cut, request = self._state.cut, self.request
        holders = self._state.storage.holders(cut.request_for(request, self.chunk, self.rate_bps) if cut else request)
        return self._since_decision()[0] % self._sleepers.hold > 0 and route.source in holders and route.up

    def _hold(self, route: Route) -> None:
        self._visited = self.chunk
        self._state.network.refusals.clear()
        watched = self._state.tap is not None and self._tell([self.rate_bps], route, self.rate_bps, held=True)
        self._set_alarm(self._next_boundary(watched))

    def _next_boundary(self, watched: bool) -> int:
        """The next chunk that a viewer who does not sleep has to be awake for."""
        hold = 1 if watched or self._sleepers.every_chunk else self._sleepers.hold
        since, next_part = self._since_decision()
        return min(self.chunk + hold - since % hold, next_part)

    def _since_decision(self) -> tuple[int, int]:
        """The chunks since its last decision, and the next part's start. Each part starts with one, asleep or not."""
        if (cut := self._state.cut) is None:
            return self.chunk - self._asked, self.request.chunks
        _, start, end = cut.part_at(self.request.title, self.chunk)
        return self.chunk - max(self._asked, start), end

    def _leave(self, early: int | None = None) -> None:
        """End after the last chunk, or `early`, after so many."""
        route, request = self.route, self.request
        if route is not None:  # or else it has ended already
            self.chunk = request.chunks if early is None else early
            outcome = self._outcome("completed" if early is None else "dropped", self.chunk - self._booked)
            route.release(self.rate_bps)
            if request.chunks > 1 and (self._sleepers.moving or self._sleepers.waiting):
                self._sleepers.on_leaving(request)
            self._close_stretch(last=True)
            self._end(outcome)

    def _close_stretch(self, *, last: bool = False) -> None:
        """Count the chunks in a row that came over one route at one rate, and offer the room to those who wait."""
        route, self.route = self.route, None
        if route is not None:
            state, chunks = self._state, self.chunk - self._booked
            if self._account is not None:
                state.traffic.close(self._account, self._opened_us, chunks)
            if not last:  # the last stretch goes straight into the outcome
                self._book(route, chunks, 2 * route.delay_us)
            if self._admission is not None or not self.counted or state.observers:
                self._report_chunks(route, chunks, chunks * self.rate_bps * state.video.chunk_us)
            if self._sleepers.waiting:
                self._sleepers.on_room(route)

    def _set_alarm(self, chunk: int) -> None:
        """An alarm for an earlier boundary stays: waking in vain is harmless."""
        if chunk < self._alarm:
            self._alarm, state, request = chunk, self._state, self.request
            state.clock.at(request.time_us + chunk * state.video.chunk_us, request.number, self.step)

    def _boundaries_passed(self) -> int:
        clock, request = self._state.clock, self.request
        periods, late = divmod(clock.now_us - request.time_us, self._state.video.chunk_us)
        return periods + 1 if late or clock.turn > request.number or self._visited == periods else periods

    def _tell(self, rates_bps: list[int], route: Route | None, rate_bps: int, *, held: bool) -> bool:
        """Report the decision if the tap wants it. Returns whether it wants the next one too."""
        tap = self._state.tap
        if tap is None or not tap.wants(self.request):
            return False
        tap.on_chunk(describe(self._state, self, rates_bps, route, rate_bps, held=held))
        return tap.every_chunk
