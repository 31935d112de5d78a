"""The viewer of shared delivery: a player with a buffer, after the one in Sabre (Spiteri et al., MMSys 2018)."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from emu.engine.adapting import checked_rates, checked_wait_s
from emu.engine.describing import describe
from emu.engine.events import Chunk
from emu.engine.shared.flows import Flow, Flows
from emu.engine.state import State
from emu.engine.viewer import Ending, Viewer
from emu.policy.readings import STALL_PENALTY, Download, Outcome, Playback
from emu.units import MBPS, SECOND
from emu.world.link import Route
from emu.world.request import Request

DOWNLOADS_KEPT = 20
RETRY_US = SECOND  # a player that got no route asks again this often, or once a chunk if that is sooner


@dataclass(frozen=True, slots=True)
class PlayerSettings:
    """What all players of a run have in common."""

    flows: Flows
    round_trip_us: Callable[[Route], int]
    buffer_us: int
    patience_us: int
    ceiling_bps: float
    may_wait: bool  # the adaptation policy has a `wait_s` of its own


class Player(Viewer):
    """Fetches chunk after chunk while its buffer has room, and stalls when the buffer runs dry."""

    __slots__ = (
        "_asked_us", "_change_sum", "_decision", "_downloads", "_dry_us", "_flow", "_last_bps",
        "_retry_us", "_settings", "_stall_us", "_stalls", "_startup_us", "_switches", "ended",
    )  # fmt: skip

    starts_at_lowest = True

    def __init__(self, state: State, request: Request, settings: PlayerSettings) -> None:
        Viewer.__init__(self, state, request)
        self.ended = False
        self._settings = settings
        self._dry_us = request.time_us  # when the buffer runs dry, unless a chunk comes
        self._flow: Flow | None = None
        self._retry_us: int | None = None  # it got no route, and asks again at this time
        self._asked_us = 0
        self._decision: Chunk | None = None
        self._downloads: deque[Download] = deque(maxlen=DOWNLOADS_KEPT)
        self._startup_us = self._stall_us = self._stalls = self._switches = self._change_sum = self._last_bps = 0
        self._check_patience()

    @property
    def buffer_s(self) -> float:
        left_us = self._dry_us - self._state.clock.now_us
        return left_us / SECOND if left_us > 0 else 0.0

    @property
    def downloads(self) -> Sequence[Download]:
        return self._downloads

    def fetch(self) -> None:
        """Choose a rate and a route for the next chunk, and send the request."""
        if self.ended:
            return
        state, request, settings, chunk = self._state, self.request, self._settings, self.chunk
        if state.cut is not None and self._part_is_over(state.cut):
            self._leave_part()
        state.network.refusals.clear()
        rates_bps = checked_rates(state.adaptation, self) if chunk else [self.ladder_bps[0]]
        route, rate_bps = self.route, self.rate_bps = state.nodes[request.node].proxy.provision(
            request, rates_bps, chunk
        )
        watched = state.tap is not None and state.tap.wants(request)
        self._decision = describe(state, self, rates_bps, route, rate_bps) if watched else None
        if route is None:
            self._on_refusal()
            return
        if self.first_source is None:
            self._begin(route)
        if state.reactive and state.cut is not None:
            self._take_piece(state.cut, route)
        self._asked_us, bits = state.clock.now_us, state.video.chunk_bits(chunk, rate_bps)
        start_us = self._asked_us + settings.round_trip_us(route)
        self._flow = Flow(request.number, route, bits, start_us, settings.ceiling_bps, self._receive)
        settings.flows.add(self._flow)

    def recover(self) -> None:
        """After a fault or a repair: start again if the download is cut off, or if there was no route."""
        if self._retry_us is not None or (self._flow is not None and not self._flow.route.up):
            self._abandon()
            self._state.clock.at(self._state.clock.now_us, self.request.number, self.fetch)

    def remove(self) -> None:
        if not self.ended:
            self._give_up()

    def unbooked_microbits(self) -> int:
        flow = self._flow
        return 0 if flow is None else (flow.bits - self._settings.flows.left_bits(flow)) * SECOND

    def outcome_so_far(self) -> Outcome:
        return self._outcome("completed", 0, self._playback())

    def stalled_us(self) -> int:
        waited_us = self._state.clock.now_us - self._dry_us
        return waited_us if waited_us > 0 and 0 < self.chunk < self.request.chunks and not self.ended else 0

    def _on_refusal(self) -> None:
        if self.first_source is None:
            self._report()
            self._finish("blocked")
        else:
            self._retry_us = self._state.clock.now_us + min(RETRY_US, self._state.video.chunk_us)
            self._state.clock.at(self._retry_us, self.request.number, self._retry)

    def _retry(self) -> None:
        if self._retry_us == self._state.clock.now_us:  # or else a repair came first
            self._retry_us = None
            self.fetch()

    def _receive(self) -> None:
        state, flow, request, rate_bps = self._state, self._flow, self.request, self.rate_bps
        if flow is None:
            return
        self._flow, route, now_us, chunk_us = None, flow.route, state.clock.now_us, state.video.chunk_us
        stall_us = self._count_wait() if now_us > self._dry_us else 0
        self._dry_us = dry_us = max(self._dry_us, now_us) + chunk_us
        if rate_bps != self._last_bps and self._last_bps:
            self._switches += 1
            self._change_sum += abs(rate_bps - self._last_bps)
        self._last_bps, latency_us = rate_bps, flow.start_us - self._asked_us
        download = Download(
            self.chunk, rate_bps, flow.bits, route, self._asked_us / SECOND, latency_us / SECOND,
            (now_us - flow.start_us) / SECOND, stall_us / SECOND, (dry_us - now_us) / SECOND,
        )  # fmt: skip
        self._downloads.append(download)
        if self.counted:
            state.traffic.download(route, rate_bps, request, flow.bits)
        self._book(route, 1, latency_us)
        self._report_chunks(route, 1, flow.bits * SECOND)
        if self._decision is not None:
            self._report(download)
        self.chunk += 1

        room_us = dry_us - (self._settings.buffer_us - chunk_us)
        go_on = self._ask_to_wait if self._settings.may_wait else self.fetch
        if self.chunk == request.chunks:
            state.clock.at(dry_us, request.number, partial(self._finish, "completed"))
        elif room_us > now_us:
            state.clock.at(room_us, request.number, go_on)
        else:
            go_on()

    def _ask_to_wait(self) -> None:
        clock = self._state.clock
        if not self.ended and (wait_s := checked_wait_s(self._state.adaptation, self)):
            clock.at(clock.now_us + round(wait_s * SECOND), self.request.number, self.fetch)
        else:
            self.fetch()

    def _count_wait(self) -> int:
        """Count the time since the buffer ran dry: as start-up before the first chunk, and as a stall after it."""
        if self.chunk == 0:
            self._startup_us = self._state.clock.now_us - self._dry_us
        if stall_us := self.stalled_us():
            self._stalls += 1
            self._stall_us += stall_us
            if self.counted:
                self._state.traffic.stall_us += stall_us
        return stall_us

    def _check_patience(self) -> None:
        if self.ended or self.chunk == self.request.chunks:
            return
        clock, deadline_us = self._state.clock, self._dry_us + self._settings.patience_us
        if clock.now_us < deadline_us:
            clock.at(deadline_us, self.request.number, self._check_patience)
        else:
            self._give_up()

    def _give_up(self) -> None:
        state = self._state
        self._abandon()
        self._count_wait()
        if state.tap is not None and state.tap.wants(self.request):
            state.network.refusals.clear()
            self._decision = describe(state, self, [], None, 0)
            self._report()
        self._finish("dropped")

    def _finish(self, how: Ending) -> None:
        if not self.ended:
            self.ended = True
            self._end(self._outcome(how, 0, self._playback()))

    def _abandon(self) -> None:
        if self._flow is not None:
            if not self.counted:
                self._state.traffic.warmup_microbits[self._flow.route] += self.unbooked_microbits()
            self._settings.flows.cancel(self._flow)
        self._flow = self._retry_us = None

    def _report(self, download: Download | None = None) -> None:
        tap, chunk = self._state.tap, self._decision
        if tap is not None and chunk is not None:
            flags = (*chunk.flags, "stalled") if download and download.stall_s else chunk.flags
            slowest = self._settings.flows.bottleneck(download.route) if download else None
            now_s = self._state.clock.now_s
            tap.on_chunk(replace(chunk, time_s=now_s, flags=flags, download=download, bottleneck=slowest))

    def _playback(self) -> Playback:
        lasting_us = self.stalled_us()
        stall_s, stalls = (self._stall_us + lasting_us) / SECOND, self._stalls + (lasting_us > 0)
        score = (self._rate_sum - self._change_sum) / MBPS - STALL_PENALTY * stall_s
        return Playback(self._startup_us / SECOND, stall_s, stalls, self._switches, score / (self.chunk or 1))
