"""Shared delivery: nothing is reserved, and each chunk is a download that competes for the links."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from emu.engine.flows import Flows
from emu.engine.player import Player
from emu.errors import InputError
from emu.scenario.media import read_trace
from emu.units import MBPS, MILLISECOND, SECOND
from emu.world.catalog import Title
from emu.world.link import Link, Route
from emu.world.request import Request
from emu.world.trace import Trace, round_trip_us

if TYPE_CHECKING:
    from emu.engine.model import Emulator


class SharedDelivery:
    def __init__(self, model: Emulator) -> None:
        scenario, links = model.world.scenario, list(model.network.links.values())
        self._model = model
        self.buffer_us = round(scenario.player.buffer_s * SECOND)
        self.patience_us = round(scenario.player.patience_s * SECOND)
        if self.buffer_us < model.video.chunk_us:
            raise InputError(
                f"{scenario.name}: player.buffer_s = {scenario.player.buffer_s:g}: should hold at least one chunk, "
                f"which is {model.video.chunk_s:g} s"
            )
        files = {path: Trace(read_trace(path)) for path in {link.spec.trace for link in links} if path}
        self.traces = {link: files[link.spec.trace] for link in links if link.spec.trace}
        last_mile_bps = scenario.player.last_mile_mbps and scenario.player.last_mile_mbps * MBPS
        tick_us = max(1, round(scenario.delivery.reshare_ms * MILLISECOND))
        self.flows = Flows(model.clock, links, self.traces, last_mile_bps, tick_us)
        self._latencies: dict[Route, tuple[int, list[Trace]]] = {}

    def start(self, request: Request) -> None:
        Player(self._model, request, self).fetch()

    def round_trip_us(self, route: Route) -> int:
        """How long a request sent now waits for its first bit."""
        if route not in self._latencies:
            traces = [self.traces[link] for link in route.links if link in self.traces]
            self._latencies[route] = 2 * sum(link.delay_us for link in route.links), traces
        return round_trip_us(self._model.clock.now_us, *self._latencies[route])

    def on_eviction(self, node: str, title: Title) -> None:
        """A chunk under way is finished, and every chunk is routed afresh: there is nobody to tell."""

    def on_change(self) -> None:
        for viewer in self._model.viewers.values():
            cast(Player, viewer).recover()

    def mean_capacity_bps(self, link: Link) -> float:
        return self.traces[link].mean_bps if link in self.traces else link.capacity_bps

    def peak_load(self, link: Link) -> float:
        return self.flows.peak_load(link)

    def reset_peaks(self) -> None:
        self.flows.reset_peaks()
