"""A copy under reserved delivery. It holds its rate on its route period by period, as a viewer does.

While nothing refused it, it sleeps to its last period: only other holders, a fault or a repair can change its route.
"""

from emu.engine.fill.transfer import Order, Transfer
from emu.engine.reserved.sleepers import Sleepers
from emu.engine.state import State
from emu.units import SECOND


class ReservedTransfer(Transfer):
    def __init__(self, order: Order, state: State, sleepers: Sleepers, *, may_sleep: bool) -> None:
        super().__init__(order, state.clock, state.traffic, state.network, state.storage)
        self._sleepers, self._may_sleep = sleepers, may_sleep
        self._start_us, self._period_us = state.clock.now_us, state.video.chunk_us
        self._period_bits = max(1, order.rate_bps * self._period_us // SECOND)
        self._booked = 0  # the periods that are accounted for
        self._alarm = 0  # the period at whose start it decides next
        self._over = False
        clock = state.clock
        clock.at(clock.now_us, max(order.turn, clock.turn), self._decide)  # after the request that admitted it, if any

    def book(self) -> None:
        """A period counts from its start, as a chunk does."""
        if not self._over:
            self._book_until(min(self._periods_begun(), self._alarm))

    def wake(self) -> None:
        self._set_alarm(min(self._alarm, self._periods_begun()))

    def cancel(self) -> None:
        self.book()
        self._over = True
        if self.route is not None:
            self.route.release(self.order.rate_bps)
            self._sleepers.on_room(self.route)

    def _decide(self) -> None:
        period = (self._clock.now_us - self._start_us) // self._period_us
        if self._over or period != self._alarm:
            return
        self._book_until(period)
        if not self._left_bits:
            self.cancel()
            self.order.on_stage(self.node, "stored")
            return
        old, rate_bps, refusals = self.route, self.order.rate_bps, self._network.refusals
        if old is not None:
            old.release(rate_bps)
        refusals.clear()
        route = self._nearest_route()
        if route is not None:
            route.reserve(rate_bps)
        if old is not None and old is not route:
            self._sleepers.on_room(old)
        sleeps = self._may_sleep and route is not None and not refusals
        self._take(route)
        self._set_alarm(period + (-(-self._left_bits // self._period_bits) if sleeps else 1))
        self._book_until(period + 1)

    def _set_alarm(self, period: int) -> None:
        if period != self._alarm:
            self._alarm = period
            self._clock.at(self._start_us + period * self._period_us, self.order.turn, self._decide)

    def _book_until(self, period: int) -> None:
        if period > self._booked:
            self._travelled(min(self._left_bits, (period - self._booked) * self._period_bits))
            self._booked = period

    def _periods_begun(self) -> int:
        periods, late = divmod(self._clock.now_us - self._start_us, self._period_us)
        return max(self._booked, periods + 1 if late or self._clock.turn > self.order.turn else periods)
