"""Shared delivery: nothing is reserved, and each chunk is a download that competes for the links."""

from typing import cast

from emu.engine.shared.flows import Flows
from emu.engine.shared.player import Player, PlayerSettings
from emu.engine.state import State
from emu.engine.viewer import Viewer
from emu.errors import InputError
from emu.readers.media import read_bandwidth
from emu.scenario.schema import Scenario
from emu.units import MBPS, MILLISECOND, SECOND
from emu.world.bandwidth import Bandwidth, round_trip_us
from emu.world.catalog import Title
from emu.world.link import Link, Route
from emu.world.request import Request


class SharedDelivery:
    def __init__(self, state: State, viewers: dict[int, Viewer], scenario: Scenario) -> None:
        links = list(state.network.links.values())
        self._viewers = viewers
        self._state = state
        self.buffer_us = round(scenario.player.buffer_s * SECOND)
        self.patience_us = round(scenario.player.patience_s * SECOND)
        if self.buffer_us < state.video.chunk_us:
            raise InputError(
                f"{scenario.name}: player.buffer_s = {scenario.player.buffer_s:g}: should hold at least one chunk, "
                f"which is {state.video.chunk_s:g} s"
            )
        files = {path: Bandwidth(read_bandwidth(path)) for path in {link.spec.trace for link in links} if path}
        self.traces = {link: files[link.spec.trace] for link in links if link.spec.trace}
        last_mile_bps = scenario.player.last_mile_mbps and scenario.player.last_mile_mbps * MBPS
        tick_us = max(1, round(scenario.delivery.reshare_ms * MILLISECOND))
        self.flows = Flows(state.clock, links, self.traces, last_mile_bps, tick_us)
        self._settings = PlayerSettings(self.flows, self.round_trip_us, self.buffer_us, self.patience_us)
        self._latencies: dict[Route, tuple[int, list[Bandwidth]]] = {}

    def start(self, request: Request) -> None:
        player = self._viewers[request.number] = Player(self._state, request, self._settings)
        player.fetch()

    def round_trip_us(self, route: Route) -> int:
        """How long a request sent now waits for its first bit."""
        if route not in self._latencies:
            traces = [self.traces[link] for link in route.links if link in self.traces]
            self._latencies[route] = 2 * sum(link.delay_us for link in route.links), traces
        return round_trip_us(self._state.clock.now_us, *self._latencies[route])

    def on_eviction(self, node: str, title: Title) -> None:
        """A chunk under way is finished, and every chunk is routed afresh: there is nobody to tell."""

    def on_change(self) -> None:
        for viewer in self._viewers.values():
            cast(Player, viewer).recover()

    def mean_capacity_bps(self, link: Link) -> float:
        return self.traces[link].mean_bps if link in self.traces else link.capacity_bps

    def peak_load(self, link: Link) -> float:
        return self.flows.peak_load(link)

    def reset_peaks(self) -> None:
        self.flows.reset_peaks()
