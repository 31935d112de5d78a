"""Reserved delivery, the paper's: each chunk holds its rate on every link of its route for one chunk period."""

from typing import cast

from emu.engine.reserved.sleepers import Sleepers
from emu.engine.reserved.viewer import ReservedViewer
from emu.engine.state import State
from emu.engine.viewer import Viewer
from emu.errors import InputError
from emu.world.link import Link
from emu.world.request import Request


class ReservedDelivery:
    def __init__(self, state: State, viewers: dict[int, Viewer], name: str, *, steady: bool) -> None:
        if traced := next((link for link in state.network.links.values() if link.spec.trace), None):
            raise InputError(
                f"{name}: the link {traced.a} – {traced.b} has a trace, but reserved delivery "
                'needs constant capacities; set delivery.mode = "shared", or remove the trace'
            )
        self._state = state
        self._viewers = cast(dict[int, ReservedViewer], viewers)
        self._sleepers = Sleepers(
            self._viewers, state.clock, state.video.chunk_us, steady=steady, evicting=state.reactive
        )
        self.on_eviction, self.on_change = self._sleepers.on_eviction, self._sleepers.wake_all

    def start(self, request: Request) -> None:
        viewer = self._viewers[request.number] = ReservedViewer(self._state, request, self._sleepers)
        viewer.decide()

    def mean_capacity_bps(self, link: Link) -> float:
        return link.capacity_bps

    def peak_load(self, link: Link) -> float:
        return 1 - link.least_free_bps / link.capacity_bps

    def reset_peaks(self) -> None:
        for link in self._state.network.links.values():
            link.least_free_bps = link.free_bps
