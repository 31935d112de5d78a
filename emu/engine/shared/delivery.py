"""Shared delivery: nothing is reserved, and each chunk is a download that competes for the links."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

from emu.engine.fill.transfer import Order, Transfer
from emu.engine.shared.flows import UNLIMITED_BPS, Flows
from emu.engine.shared.player import Player, PlayerSettings
from emu.engine.shared.transfer import SharedTransfer
from emu.engine.state import State
from emu.engine.viewer import Viewer
from emu.errors import InputError
from emu.policy.families import defines
from emu.readers.media import read_bandwidth
from emu.scenario.schema import Scenario
from emu.units import MBPS, MILLISECOND, SECOND
from emu.world.bandwidth import Bandwidth, round_trip_us
from emu.world.link import Link, Route
from emu.world.request import Request


class SharedDelivery:
    def __init__(self, state: State, viewers: dict[int, Viewer], scenario: Scenario, notes: list[str]) -> None:
        self._state, self._players = state, cast(dict[int, Player], viewers)
        player, links = scenario.player, [*state.network.links.values(), *state.network.servers.values()]
        if round(player.buffer_s * SECOND) < state.video.chunk_us:
            raise InputError(
                f"{scenario.name}: player.buffer_s = {player.buffer_s:g}: should hold at least one chunk, "
                f"which is {state.video.chunk_s:g} s"
            )
        paths = dict.fromkeys(link.spec.trace for link in links)
        files = {path: Bandwidth(read_bandwidth(path, notes)) for path in paths if path}
        self._bandwidths = {link: files[link.spec.trace] for link in links if link.spec.trace}
        self._bandwidths_on: dict[Route, list[Bandwidth]] = {}
        tick_us = max(1, round(scenario.delivery.reshare_ms * MILLISECOND))
        self.flows = Flows(state.clock, links, self._bandwidths, tick_us)
        self._settings = PlayerSettings(
            self.flows,
            self.round_trip_us,
            buffer_us=round(player.buffer_s * SECOND),
            patience_us=round(player.patience_s * SECOND),
            ceiling_bps=player.last_mile_mbps * MBPS if player.last_mile_mbps else UNLIMITED_BPS,
            may_wait=defines(state.adaptation, "wait_s"),
        )

    def start(self, request: Request) -> None:
        player = self._players[request.number] = Player(self._state, request, self._settings)
        player.fetch()

    def start_transfer(self, order: Order) -> Transfer:
        return SharedTransfer(order, self._state, self.flows, self.round_trip_us)

    def round_trip_us(self, route: Route) -> int:
        """How long a request sent now waits for its first bit."""
        if not self._bandwidths:
            return 2 * route.delay_us
        if route not in self._bandwidths_on:
            self._bandwidths_on[route] = [self._bandwidths[link] for link in route.links if link in self._bandwidths]
        return round_trip_us(self._state.clock.now_us, 2 * route.delay_us, self._bandwidths_on[route])

    def on_change(self) -> None:
        """Every chunk is routed afresh, so this matters only to players that are cut off."""
        for player in self._players.values():
            player.recover()

    def loads(self) -> NDArray[np.float64]:
        return self.flows.loads()

    def mean_capacity_bps(self, link: Link) -> float:
        return self._bandwidths[link].mean_bps if link in self._bandwidths else link.capacity_bps

    def peak_load(self, link: Link) -> float:
        return self.flows.peak_load(link)

    def reset_peaks(self) -> None:
        self.flows.reset_peaks()
