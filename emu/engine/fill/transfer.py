"""A copy on its way to a cache, under real fill. Each mode of delivery moves it in its own way."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from emu.engine.clock import Clock
from emu.engine.events import Stage
from emu.engine.traffic import Traffic
from emu.world.catalog import Title
from emu.world.link import Route
from emu.world.network import Network
from emu.world.storage import Storage


@dataclass(frozen=True, slots=True)
class Order:
    """The `bits` of a piece that a cache has to fetch. `number` is the request that it was admitted for, or 0."""

    node: str
    piece: Title
    bits: int
    number: int
    free: bool  # it was admitted for a request of the warm-up
    turn: int  # the cache's place in the order of one instant
    rate_bps: int
    on_stage: Callable[[str, Stage], None]  # called with the node; "stored" means that the last bit has arrived


class Transfer(ABC):
    """`route` is None while it waits for room."""

    def __init__(self, order: Order, clock: Clock, traffic: Traffic, network: Network, storage: Storage) -> None:
        self.order, self.node, self.piece = order, order.node, order.piece
        self.route: Route | None = None
        self._left_bits = order.bits
        self._clock, self._traffic, self._network, self._storage = clock, traffic, network, storage
        self._started = False

    @property
    def left_bytes(self) -> int:
        self.book()
        return -(-self._left_bits // 8)

    @abstractmethod
    def book(self) -> None:
        """Count what has travelled up to now."""

    @abstractmethod
    def wake(self) -> None:
        """The best route may have changed."""

    @abstractmethod
    def cancel(self) -> None:
        """Give the copy up. What has travelled stays charged."""

    def _nearest_route(self) -> Route | None:
        """From the nearest holder with room. A cache that has failed waits for its repair."""
        if self.node in self._storage.silent:
            return None
        holders, rate_bps = self._storage.holders_of(self.piece), self.order.rate_bps
        while (route := self._network.nearest_with_room(self.node, holders, rate_bps)) is not None:
            if route.server is None or route.server.fits(rate_bps):
                break
            holders -= {route.source}
        return route

    def _take(self, route: Route | None) -> None:
        if route is not self.route or not self._started:
            stage: Stage = "waiting" if route is None else "moved" if self.route else "started"
            self.route, self._started = route, True
            self.order.on_stage(self.node, stage)

    def _travelled(self, bits: int) -> None:
        if self.route is not None and bits > 0:
            self._left_bits -= bits
            self._traffic.copied(self.route, bits, free=self.order.free)
