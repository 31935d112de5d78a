"""Reserved delivery, the paper's: each chunk holds its rate on every link of its route for one chunk period."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

from emu.engine.fill.transfer import Order, Transfer
from emu.engine.reserved.part_ends import PartEnds
from emu.engine.reserved.sleepers import Sleepers
from emu.engine.reserved.transfer import ReservedTransfer
from emu.engine.reserved.viewer import ReservedViewer
from emu.engine.state import State
from emu.engine.viewer import Viewer
from emu.errors import InputError
from emu.scenario.schema import Scenario
from emu.units import SECOND
from emu.world.link import Link
from emu.world.request import Request


class ReservedDelivery:
    def __init__(
        self, state: State, viewers: dict[int, Viewer], scenario: Scenario, *,
        steady: bool, moving: bool, every_chunk: bool,
    ) -> None:  # fmt: skip
        if changing := next((link for link in state.network.links.values() if link.spec.trace), None):
            raise InputError(
                f"{scenario.name}: the link {changing.a} – {changing.b} has a trace, but reserved delivery "
                'needs constant capacities; set delivery.mode = "shared", or remove the trace'
            )
        self._state, self._viewers = state, cast(dict[int, ReservedViewer], viewers)
        self._links = [*state.network.links.values(), *state.network.servers.values()]
        self._capacities = np.array([link.capacity_bps for link in self._links], dtype=float)
        chunk_us = state.video.chunk_us
        hold = max(1, -(-round(scenario.delivery.hold_s * SECOND) // chunk_us))
        part_ends = PartEnds(state.cut, state.storage, reactive=state.reactive) if state.cut else None
        self._sleepers = sleepers = Sleepers(
            self._viewers,
            state.clock,
            chunk_us,
            hold,
            part_ends,
            steady=steady,
            fill=state.fill if moving else None,
            every_chunk=every_chunk,
        )
        self.on_change = sleepers.wake_all

    def start(self, request: Request) -> None:
        viewer = self._viewers[request.number] = ReservedViewer(self._state, request, self._sleepers)
        viewer.decide()

    def start_transfer(self, order: Order) -> Transfer:
        return ReservedTransfer(order, self._state, self._sleepers, may_sleep=not self._sleepers.every_chunk)

    def loads(self) -> NDArray[np.float64]:
        return np.asarray(1 - np.array([link.free_bps for link in self._links]) / self._capacities)

    def mean_capacity_bps(self, link: Link) -> float:
        return link.capacity_bps

    def peak_load(self, link: Link) -> float:
        return 1 - link.least_free_bps / link.capacity_bps

    def reset_peaks(self) -> None:
        for link in self._links:
            link.least_free_bps = link.free_bps
