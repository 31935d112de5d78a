"""A copy under shared delivery: one download, no faster than `fill.mbps`, from the nearest holder."""

from collections.abc import Callable

from emu.engine.fill.transfer import Order, Transfer
from emu.engine.shared.flows import Flow, Flows
from emu.engine.state import State
from emu.world.link import Route


class SharedTransfer(Transfer):
    def __init__(self, order: Order, state: State, flows: Flows, round_trip_us: Callable[[Route], int]) -> None:
        super().__init__(order, state.clock, state.traffic, state.network, state.storage)
        self._flows, self._round_trip_us = flows, round_trip_us
        self._flow: Flow | None = None
        self._over = False
        self.wake()

    def book(self) -> None:
        if self._flow is not None:
            self._travelled(self._left_bits - self._flows.left_bits(self._flow))

    def wake(self) -> None:
        self._clock.at(self._clock.now_us, max(self.order.turn, self._clock.turn), self._decide)

    def cancel(self) -> None:
        self._stop()
        self._over = True

    def _decide(self) -> None:
        """If it has to change its route, it asks the new source for the rest."""
        if self._over:
            return
        self._network.refusals.clear()
        route = self._nearest_route()
        if route is not self.route:
            self._stop()
            if route is not None:
                order, start_us = self.order, self._clock.now_us + self._round_trip_us(route)
                self._flow = Flow(order.turn, route, self._left_bits, start_us, order.rate_bps, self._done)
                self._flows.add(self._flow)
        self._take(route)

    def _stop(self) -> None:
        if self._flow is not None:
            self.book()
            self._flows.cancel(self._flow)
            self._flow = None

    def _done(self) -> None:
        self.cancel()
        self.order.on_stage(self.node, "stored")
