"""The viewer of reserved delivery: it decides chunk by chunk, or sleeps while its answer is known."""

from emu.engine.events import Tap
from emu.engine.reserved.sleepers import Sleepers
from emu.engine.rules import checked_rates
from emu.engine.state import State
from emu.engine.traffic import Account
from emu.engine.viewer import Viewer
from emu.world.link import Route
from emu.world.request import Request


class ReservedViewer(Viewer):
    """A viewer that decides at each of its chunk boundaries, unless it sleeps through them."""

    __slots__ = ("_account", "_decided", "_sleepers", "asleep")

    def __init__(self, state: State, request: Request, sleepers: Sleepers) -> None:
        Viewer.__init__(self, state, request)
        self.asleep = False
        self._sleepers = sleepers
        self._account: Account | None = None
        self._decided = -1  # the last chunk decided on

    def decide(self) -> None:
        """Ask for a chunk, and hold its rate on its route. This is called when the viewer holds nothing."""
        state, request = self.state, self.request
        refusals, tap = state.network.refusals, state.tap
        refusals.clear()
        rates_bps = checked_rates(state.adaptation, self)
        route, rate_bps = state.nodes[request.node].proxy.provision(request, rates_bps)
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
            self._account = state.traffic.open(route, rate_bps, request) if self.counted else None
        if self.chunk == 0:
            state.clock.at(request.time_us + request.chunks * state.video.chunk_us, request.number, self._leave)
            self._begin(route)

    def step(self) -> None:
        """At a chunk boundary: give back what is held, and ask again. Several alarms may ring for one boundary."""
        clock, request = self.state.clock, self.request
        chunk = (clock.now_us - request.time_us) // self.state.video.chunk_us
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
                self.state.traffic.close(self._account, chunks)
            self._book(route, chunks)
            self._sleepers.on_room(route)

    def _wake_for(self, chunk: int) -> None:
        state, request = self.state, self.request
        if chunk < request.chunks:
            state.clock.at(request.time_us + chunk * state.video.chunk_us, request.number, self.step)

    def _boundaries_passed(self) -> int:
        clock, request = self.state.clock, self.request
        periods, late = divmod(clock.now_us - request.time_us, self.state.video.chunk_us)
        return periods + 1 if late or clock.turn > request.number or self._decided == periods else periods

    def _tell(self, tap: Tap, rates_bps: list[int], route: Route | None, rate_bps: int) -> bool:
        """Report the decision if the tap wants it. Returns whether it wants the next one too."""
        if not tap.wants(self.request):
            return False
        tap.on_chunk(self._describe(rates_bps, route, rate_bps))
        return tap.every_chunk
