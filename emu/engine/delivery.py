"""A mode of delivery, as the model sees it."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from emu.engine.fill.transfer import Order, Transfer
from emu.world.link import Link
from emu.world.request import Request


class Delivery(Protocol):
    def start(self, request: Request) -> None:
        """Make the request's viewer, and let it ask for its first chunk."""

    def start_transfer(self, order: Order) -> Transfer:
        """Send a real copy on its way."""

    def on_change(self) -> None:
        """Any viewer's answer may have changed: after a fault, a repair or a policy's step."""

    def loads(self) -> NDArray[np.float64]:
        """The load of each link now, in the network's order. Those of the servers follow."""

    def mean_capacity_bps(self, link: Link) -> float: ...

    def peak_load(self, link: Link) -> float: ...

    def reset_peaks(self) -> None: ...
