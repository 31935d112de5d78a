"""The viewer of shared delivery: a player with a buffer, after the one in Sabre (Spiteri et al., MMSys 2018)."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from numbers import Real
from typing import Literal

from emu.engine.events import Chunk
from emu.engine.rules import checked_rates
from emu.engine.shared.flows import Flow, Flows
from emu.engine.state import State
from emu.engine.viewer import Viewer
from emu.policy.blame import RuleBroken
from emu.policy.readings import STALL_PENALTY, Download, Playback
from emu.units import MBPS, SECOND
from emu.world.link import Route
from emu.world.request import Request

DOWNLOADS_KEPT = 20


@dataclass(frozen=True, slots=True)
class PlayerSettings:
    flows: Flows
    round_trip_us: Callable[[Route], int]
    buffer_us: int
    patience_us: int


class Player(Viewer):
    """Fetches chunk after chunk while its buffer has room, and stalls when the buffer runs dry."""

    def __init__(self, state: State, request: Request, delivery: PlayerSettings) -> None:
        Viewer.__init__(self, state, request)
        self._delivery, self._ended = delivery, False
        self._dry_us = request.time_us  # when the buffer runs dry, unless a chunk comes
        self._flow: Flow | None = None
        self._stranded = False  # it found no route, and waits for a repair
        self._asked_us = self._flowing_us = 0
        self._decision: Chunk | None = None
        self._downloads: deque[Download] = deque(maxlen=DOWNLOADS_KEPT)
        self._startup_us = self._stall_us = self._stalls = self._switches = self._change_sum = 0
        self._check_patience()

    @property
    def buffer_s(self) -> float:
        return max(0, self._dry_us - self.state.clock.now_us) / SECOND

    @property
    def downloads(self) -> Sequence[Download]:
        return self._downloads

    def fetch(self) -> None:
        """Choose a rate and a route for the next chunk, and send the request."""
        if self.ended:
            return
        state, request = self.state, self.request
        state.network.refusals.clear()
        rates_bps = checked_rates(state.adaptation, self) if self.chunk else [self.ladder_bps[0]]
        route, rate_bps = self.route, self.rate_bps = self.proxy.provision(request, rates_bps)
        watched = state.tap is not None and state.tap.wants(request)
        self._decision = self._describe(rates_bps, route, rate_bps) if watched else None
        if route is None:
            self._stranded = True
            if self.first_source is None:
                self._report()
                self._end("blocked")
            return
        if self.first_source is None:
            self._begin(route)
        self._flow = flow = Flow(request.number, route, state.video.chunk_bits(self.chunk, rate_bps), self._receive)
        self._asked_us = state.clock.now_us
        self._flowing_us = self._asked_us + self._delivery.round_trip_us(route)
        if self._flowing_us == self._asked_us:
            self._start_flowing(flow)
        else:
            state.clock.at(self._flowing_us, request.number, partial(self._start_flowing, flow))

    def recover(self) -> None:
        """After a fault or a repair: start again if the download is cut off, or if there was no route."""
        flow = self._flow
        cut_off = flow is not None and not all(link.up for link in flow.route.links)
        if cut_off or self._stranded:
            self._abandon()
            self.state.clock.at(self.state.clock.now_us, self.request.number, self.fetch)

    def _start_flowing(self, flow: Flow) -> None:
        if flow is self._flow:
            self._delivery.flows.add(flow)

    def _receive(self) -> None:
        state, flow, self._flow = self.state, self._flow, None
        if flow is None:
            return
        now_us, chunk_us = state.clock.now_us, state.video.chunk_us
        stall_us = self._count_wait()
        self._dry_us = max(self._dry_us, now_us) + chunk_us
        if self._downloads and (change := abs(self.rate_bps - self._downloads[-1].rate_bps)):
            self._switches += 1
            self._change_sum += change
        times_us = self._asked_us, self._flowing_us - self._asked_us, now_us - self._flowing_us, stall_us
        asked_s, latency_s, transfer_s, stall_s = (time_us / SECOND for time_us in times_us)
        download = Download(
            self.chunk, self.rate_bps, flow.bits, flow.route, asked_s, latency_s, transfer_s, stall_s, self.buffer_s
        )
        self._downloads.append(download)
        if self.counted:
            state.traffic.download(flow.route, self.rate_bps, self.request, flow.bits)
        self._book(flow.route, 1)
        self._report(download)
        self.chunk += 1

        room_us = self._dry_us - (self._delivery.buffer_us - chunk_us)
        if self.chunk == self.request.chunks:
            state.clock.at(self._dry_us, self.request.number, partial(self._end, "completed"))
        elif room_us > now_us:
            state.clock.at(room_us, self.request.number, self._ask_to_wait)
        else:
            self._ask_to_wait()

    def _ask_to_wait(self) -> None:
        adaptation, clock = self.state.adaptation, self.state.clock
        wait_s: object = adaptation.wait_s(self)
        if wait_s == 0:
            self.fetch()
        elif isinstance(wait_s, Real) and 0 < float(wait_s) < inf:
            clock.at(clock.now_us + round(float(wait_s) * SECOND), self.request.number, self.fetch)
        else:
            raise RuleBroken(adaptation, f"wait_s() should return seconds, 0 or more, not {wait_s!r}")

    def _count_wait(self) -> int:
        """Count the time since the buffer ran dry: as start-up before the first chunk, and as a stall after it."""
        waited_us = max(0, self.state.clock.now_us - self._dry_us)
        if self.chunk == 0:
            self._startup_us = waited_us
            return 0
        if waited_us:
            self._stalls += 1
            self._stall_us += waited_us
            self.state.traffic.stall_us += waited_us * self.counted
        return waited_us

    def _check_patience(self) -> None:
        if self.ended or self.chunk == self.request.chunks:
            return
        clock, deadline_us = self.state.clock, self._dry_us + self._delivery.patience_us
        if clock.now_us < deadline_us:
            clock.at(deadline_us, self.request.number, self._check_patience)
            return
        self._abandon()
        self._count_wait()
        if self.state.tap is not None and self.state.tap.wants(self.request):
            self.state.network.refusals.clear()
            self._decision = self._describe([], None, 0)
            self._report()
        self._end("dropped")

    @property
    def ended(self) -> bool:
        return self._ended

    def _end(self, how: Literal["completed", "blocked", "dropped"]) -> None:
        self._ended = True
        super()._end(how)

    def _abandon(self) -> None:
        if self._flow is not None:
            self._delivery.flows.cancel(self._flow)
        self._flow, self._stranded = None, False

    def _report(self, download: Download | None = None) -> None:
        tap, decision = self.state.tap, self._decision
        if tap is not None and decision is not None:
            flags = (*decision.flags, "stalled") if download and download.stall_s else decision.flags
            tap.on_chunk(replace(decision, time_s=self.state.clock.now_s, flags=flags, download=download))

    def _playback(self) -> Playback:
        stall_s = self._stall_us / SECOND
        score = (self._rate_sum - self._change_sum) / MBPS - STALL_PENALTY * stall_s
        return Playback(self._startup_us / SECOND, stall_s, self._stalls, self._switches, score / (self.chunk or 1))
