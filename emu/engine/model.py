"""The Mesa model: it puts the parts of a run together, and lets the requests arrive."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from emu.engine import notes
from emu.engine.agents import node_agents
from emu.engine.clock import Clock
from emu.engine.delivery import Delivery
from emu.engine.digest import RequestDigest
from emu.engine.events import Tap
from emu.engine.faults import Faults
from emu.engine.fill.instant import InstantFill
from emu.engine.fill.real import RealFill
from emu.engine.reserved.delivery import ReservedDelivery
from emu.engine.roster import Roster
from emu.engine.shared.delivery import SharedDelivery
from emu.engine.state import State
from emu.engine.stepping import Stepper
from emu.engine.timeline import Timeline
from emu.engine.traffic import Traffic
from emu.errors import InputError
from emu.policy.blame import blaming
from emu.policy.families import Adaptation, Observer, Policy, Routing, Workload, defines
from emu.policy.readings import ClockView, Outcome, TrafficView
from emu.policy.registry import Plugin
from emu.setup.loading import Source, load
from emu.setup.world import World
from emu.units import SECOND


class Emulator(Roster):
    """One run of a scenario. `step` advances one chunk period, inside which things happen at their exact times.

    The arguments are those of `emu.load`. `every_chunk` turns sleeping off, which changes nothing but the speed.
    `nodes` and `viewers` hold the agents by name and by request number, and `traffic` holds the counters.
    """

    def __init__(
        self,
        source: Source,
        overrides: Mapping[str, Any] | None = None,
        *,
        plugins: Iterable[Plugin] = (),
        every_chunk: bool = False,
    ) -> None:
        scenario = load(source, overrides, plugins=plugins)
        super().__init__(scenario.seed)
        self.world = world = World(scenario)
        self.network, self.catalog, self.video, self.storage = world.network, world.catalog, world.video, world.storage
        self.arrived = 0
        self.warmup = scenario.workload.warmup  # in requests; one that is given as a time grows as they come
        self.digest = RequestDigest()
        self.on_outcome: list[Callable[[Outcome], None]] = []
        self._warmup_us = round((scenario.workload.warmup_s or 0) * SECOND)

        self.clock = Clock()
        dcs, warming_up = self.network.with_role("dc"), bool(self.warmup or self._warmup_us)
        self.traffic = Traffic(self.clock, self.video.chunk_us, dcs, counting=not warming_up)
        self.traffic.viewers = self.viewers
        world.clock, world.traffic = ClockView(self.clock), TrafficView(self.traffic)
        self.faults = Faults(world, self.clock, self._on_fault)

        workload = world.policy(Workload)
        self.routing, self.adaptation = world.policy(Routing), world.policy(Adaptation)
        self.observers = [world.policy(Observer, choice, choice.policy) for choice in scenario.observers]
        self.placement = world.place()
        self.reactive = defines(self.placement, "admit")

        self.nodes = node_agents(self, world, self.traffic, self.routing)
        fill = InstantFill if scenario.fill.mbps is None else RealFill
        self.fill = fill(world, self.clock, self.traffic, self.placement, self.nodes)
        self._state = State(
            self, self.clock, self.traffic, self.network, world.cut, self.storage, self.video, self.nodes,
            self.fill, self.routing, self.adaptation, self.observers, self._on_end, self.reactive,
        )  # fmt: skip
        self.delivery = self._make_delivery(every_chunk)
        if isinstance(self.fill, RealFill):
            self.fill.start_transfer = self.delivery.start_transfer
        self.timeline = Timeline(world, self.clock, self.traffic, self.delivery.loads)

        self._stepper = stepper = Stepper(world, self._state, self.delivery, self.placement)
        self._requests = self.digest.of(world.requests(workload))
        with blaming():
            stepper.open_caches(self.storage.caches)
            for policy in workload, self.placement, self.routing, self.adaptation, *self.observers:
                stepper.schedule(policy)
            self._expect()
        notes.check_timeline(world, workload, self._next)
        notes.note_slow_links(world)
        notes.note_small_caches(world, self.placement)
        notes.note_hindsight(world, self.hindsight)

    @property
    def tap(self) -> Tap | None:
        return self._state.tap

    @property
    def hindsight(self) -> Policy | None:
        """The policy, if any, that has used what a log says of the future."""
        return notes.with_hindsight(self.world, self.placement, self._stepper.first_eviction)

    def step(self) -> None:
        """Advance to the start of the next chunk period."""
        period = self.video.chunk_us
        self._advance((self.clock.now_us // period + 1) * period, None)
        self._enrol()

    def advance(self, until_s: float | None = None, *, events: int | None = None) -> None:
        """Run up to `until_s` or else to the end, without pausing at each period. `events` bounds the work done."""
        self._advance(None if until_s is None else round(until_s * SECOND), events)

    def follow(self, tap: Tap | None) -> None:
        """Report chunks to `tap` from now on. It never changes a result."""
        self._state.tap = tap
        self.fill.follow(tap.on_copy if tap else None)
        if isinstance(self.delivery, ReservedDelivery):
            self.delivery.on_change()  # the sleepers have to learn of it

    def close(self) -> None:
        """End the run here. A run that reaches its end does this by itself."""
        self.running = False
        self.clock.stop()
        notes.note_hindsight(self.world, self.hindsight)
        if self.timeline.thinned:
            self.world.note("The timeline reached its limit of rows, so its rows are longer than timeline.interval_s.")

    def _make_delivery(self, every_chunk: bool) -> Delivery:
        scenario = self.world.scenario
        if scenario.delivery.mode == "shared":
            return SharedDelivery(self._state, self.viewers, scenario, self.world.notes)
        steady = self.routing.steady and self.adaptation.steady
        moving = self.reactive or defines(self.placement, "step")
        return ReservedDelivery(
            self._state, self.viewers, scenario, steady=steady, moving=moving, every_chunk=every_chunk
        )

    def _advance(self, until_us: int | None, events: int | None) -> None:
        with blaming(self.clock.describe):
            self.clock.run(until_us, events)

    def _expect(self) -> None:
        self._next = request = next(self._requests, None)
        if request is not None:
            self.clock.at(request.time_us, request.number, self._arrive)
        elif not self.arrived:
            self.close()
        elif self._warmup_us and not self.traffic.requests:
            raise InputError(
                f"{self.world.scenario.name}: workload.warmup_s = {self._warmup_us / SECOND:g}: no request would "
                f"count, because the last one arrives at {self.clock.now_s:g} s"
            )

    def _arrive(self) -> None:
        request, traffic = self._next, self.traffic
        assert request is not None
        self.arrived = number = request.number
        if request.time_us < self._warmup_us:
            self.warmup = max(self.warmup, number)
        if number > self.warmup:
            if not traffic.requests:
                traffic.start_counting()
                self.delivery.reset_peaks()
            traffic.requests += 1
            for observer in self.observers:
                observer.on_request(request)
        self.placement.on_request(request)
        self._expect()
        self.delivery.start(request)

    def _on_end(self, outcome: Outcome) -> None:
        number = outcome.request.number
        self._dismiss(number)
        if number > self.warmup:
            self.traffic.end(outcome)
            for observer in self.observers:
                observer.on_end(outcome)
            for listener in self.on_outcome:
                listener(outcome)
        if self._next is None and not self.viewers:
            self.close()

    def _on_fault(self) -> None:
        self.timeline.mark()
        self.delivery.on_change()
        self.fill.on_fault()
