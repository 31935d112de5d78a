"""The Mesa model: it makes the agents, lets requests arrive, and steps the policies that ask for it."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from emu.engine.agents import NodeState, node_agents
from emu.engine.clock import STEPS, Clock
from emu.engine.events import Tap
from emu.engine.faults import Faults
from emu.engine.reserved.delivery import ReservedDelivery
from emu.engine.roster import Roster
from emu.engine.shared.delivery import SharedDelivery
from emu.engine.state import State
from emu.engine.timeline import Timeline
from emu.engine.traffic import Traffic
from emu.engine.viewer import Delivery
from emu.policy.blame import RuleBroken, blaming
from emu.policy.families import Adaptation, Observer, Placement, Policy, Routing, Workload, defines
from emu.policy.readings import Outcome
from emu.policy.registry import Plugin
from emu.setup.loading import Source, load
from emu.setup.world import World
from emu.units import SECOND
from emu.world.storage import Contents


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
        self.traffic = Traffic(self.clock, self.video.chunk_us)
        world.clock, world.traffic = self.clock, self.traffic  # type: ignore[assignment]
        self.warmup = scenario.workload.warmup
        self.traffic.viewers = self.viewers
        self.arrived = 0
        self.request_digest = 0  # equal in two runs if they met the same requests
        self._node_numbers = {name: number for number, name in enumerate(self.network.nodes)}
        self.on_outcome: list[Callable[[Outcome], None]] = []

        self.faults = Faults(world, self.clock, self._on_fault)
        workload = world.policy(Workload)
        self.routing, self.adaptation = world.policy(Routing), world.policy(Adaptation)
        self.observers = [world.policy(Observer, choice, choice.policy) for choice in scenario.observers]
        self.placement = world.place()
        self.reactive = defines(self.placement, "admit")
        sizes = [cache.capacity_bytes for cache in self.storage.caches.values()]
        if self.reactive and max(sizes, default=0) < self.catalog.size_bytes.min():
            world.note(f"No cache is large enough for a title, so {self.placement} keeps nothing.")
        on_eviction = lambda node, title: self.delivery.on_eviction(node, title)  # noqa: E731
        self.nodes = node_agents(self, NodeState(world, self.routing, self.traffic, on_eviction))
        self._state = state = State(
            self, self.clock, self.traffic, self.network, self.storage, self.video, self.nodes, self.placement,
            self.adaptation, self.observers, self._on_end, self.warmup, self.reactive,
        )  # fmt: skip
        steady = self.routing.steady and self.adaptation.steady and not every_chunk
        self.delivery: Delivery = (
            SharedDelivery(state, self.viewers, scenario)
            if scenario.delivery.mode == "shared"
            else ReservedDelivery(state, self.viewers, scenario.name, steady=steady)
        )
        interval_us = scenario.timeline.interval_s and round(scenario.timeline.interval_s * SECOND)
        dcs = self.network.with_role("dc")
        self.timeline = Timeline(self.clock, self.traffic, dcs, self.video.chunk_us, interval_us or None)

        self._requests = world.requests(workload)
        with blaming():
            self._start_evicting(self.storage.caches)
            for policy in workload, self.placement, self.routing, self.adaptation, *self.observers:
                self._step_later(policy)
            self._expect()

    @property
    def tap(self) -> Tap | None:
        return self._state.tap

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
        if isinstance(self.delivery, ReservedDelivery):
            self.delivery.on_change()  # the sleepers have to learn of it

    def close(self) -> None:
        """End the run here. A run that reaches its end does this by itself."""
        self.running = False
        self.clock.stop()
        self._let_go()

    def _on_end(self, outcome: Outcome) -> None:
        """A viewer is leaving."""
        self._dismiss(outcome.request.number)
        if outcome.request.number > self.warmup:
            self.traffic.end(outcome)
            for observer in self.observers:
                observer.on_end(outcome)
            for listener in self.on_outcome:
                listener(outcome)
        if self._next is None and not self.viewers:
            self.close()

    def _advance(self, until_us: int | None, events: int | None) -> None:
        with blaming(self.clock.describe):
            self.clock.run(until_us, events)

    def _expect(self) -> None:
        self._next = request = next(self._requests, None)
        if request is not None:
            self.clock.at(request.time_us, request.number, self._arrive)
        elif not self.arrived:
            self.close()

    def _arrive(self) -> None:
        request = self._next
        assert request is not None
        self.arrived = request.number
        asked = request.time_us, self._node_numbers[request.node], request.title.rank, request.rate_bps, request.chunks
        self.request_digest = hash((self.request_digest, asked))  # hashes of integers are the same in every process
        if request.number > self.warmup:
            if not self.traffic.requests:
                self.delivery.reset_peaks()
            self.traffic.arrive(request)
            for observer in self.observers:
                observer.on_request(request)
        self.placement.on_request(request)
        self._expect()
        self.delivery.start(request)

    def _on_fault(self) -> None:
        self.timeline.mark()
        self.delivery.on_change()

    def _step_later(self, policy: Policy, still_wanted: Callable[[], bool] = lambda: True) -> None:
        def step() -> None:
            if still_wanted():
                self._step_policy(policy)
                self._step_later(policy, still_wanted)

        if policy.every_s is not None:
            self.clock.at(self.clock.now_us + max(1, round(policy.every_s * SECOND)), STEPS, step)

    def _step_policy(self, policy: Policy) -> None:
        if isinstance(policy, Placement):
            if (contents := policy.step()) is not None:
                self._replace(contents)
            return
        policy.step()
        if isinstance(policy, Routing | Adaptation):
            self.delivery.on_change()

    def _replace(self, contents: Contents) -> None:
        try:
            written = self.storage.place(contents)
        except ValueError as rule:
            raise RuleBroken(self.placement, f"step(): {rule}") from None
        if self.arrived >= self.warmup:
            for name, size_bytes in written.items():
                self.traffic.filled_bytes[name] += size_bytes
        if written:
            self._start_evicting(written)
            self.delivery.on_change()

    def _start_evicting(self, names: Iterable[str]) -> None:
        for node in map(self.nodes.__getitem__, names if self.reactive else ()):
            eviction = node.start_evicting()
            self._step_later(eviction, partial(node.evicts_by, eviction))
