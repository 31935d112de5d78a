"""The Mesa model: it puts the parts of a run together, and steps them through time."""

from collections.abc import Iterable, Mapping
from typing import Any

from emu.engine import notes
from emu.engine.agents import node_agents
from emu.engine.arrivals import Arrivals
from emu.engine.clock import Clock
from emu.engine.delivery import Delivery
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
from emu.policy.blame import blaming
from emu.policy.families import Adaptation, Observer, Policy, Routing, Workload, defines
from emu.policy.readings import ClockView, TrafficView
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

        self.clock = Clock()
        dcs, warming_up = self.network.with_role("dc"), bool(scenario.workload.warmup or scenario.workload.warmup_s)
        self.traffic = Traffic(self.clock, self.video.chunk_us, dcs, counting=not warming_up)
        self.traffic.viewers = self.viewers
        world.clock, world.traffic = ClockView(self.clock), TrafficView(self.traffic)
        self.faults = Faults(world, self.clock, self._on_fault)

        workload = world.policy(Workload)
        self.routing, self.adaptation = world.policy(Routing), world.policy(Adaptation)
        self.observers = [world.policy(Observer, choice, choice.policy) for choice in scenario.observers]
        self.placement = world.place()
        self.reactive = defines(self.placement, "admit")

        self._arrivals = Arrivals(
            scenario, self, self.clock, self.traffic, self.placement, self.observers, self.network.nodes
        )
        self.on_outcome = self._arrivals.on_outcome
        self.nodes = node_agents(self, world, self.traffic, self.routing)
        fill = InstantFill if scenario.fill.mbps is None else RealFill
        self.fill = fill(world, self.clock, self.traffic, self.placement, self.nodes)
        ladders = {rate: self.video.ladder_bps[: rung + 1] for rung, rate in enumerate(self.video.ladder_bps)}
        self._state = State(
            self, self.clock, self.traffic, self.network, world.cut, self.storage, self.video, ladders,
            self.nodes, self.fill, self.adaptation, self.observers, self._arrivals.end, self.reactive,
        )  # fmt: skip
        self.delivery = self._make_delivery(every_chunk)
        if isinstance(self.fill, RealFill):
            self.fill.start_transfer = self.delivery.start_transfer
        self.timeline = Timeline(world, self.clock, self.traffic, self.delivery.loads)

        self._stepper = stepper = Stepper(world, self._state, self.delivery, self.placement)
        with blaming():
            stepper.open_caches(self.storage.caches)
            for policy in workload, self.placement, self.routing, self.adaptation, *self.observers:
                stepper.schedule(policy)
            self._arrivals.start(world.requests(workload), self.delivery)
        notes.check_timeline(world, workload, self._arrivals.next)
        notes.note_slow_links(world)
        notes.note_small_caches(world, self.placement)
        notes.note_small_titles(world, self.placement)
        notes.note_hindsight(world, self.hindsight)

    @property
    def arrived(self) -> int:
        """The number of requests so far, the warm-up included."""
        return self._arrivals.count

    @property
    def warmup(self) -> int:
        """The requests of the warm-up. If that is given as a time, the number grows as they come."""
        return self._arrivals.warmup

    @property
    def digest(self) -> str:
        """It is equal for two runs that have met the same requests."""
        return f"{self._arrivals.digest % 2**64:016x}"

    @property
    def tap(self) -> Tap | None:
        return self._state.tap

    @property
    def hindsight(self) -> Policy | None:
        """The policy, if any, that has used requests before they came."""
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
        super().close()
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

    def _on_fault(self) -> None:
        self.timeline.mark()
        self.delivery.on_change()
        self.fill.on_fault()
