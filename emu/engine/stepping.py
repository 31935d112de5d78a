"""Calling the policies that have an `every_s`, and carrying out what a placement answers."""

from collections.abc import Iterable

from emu.engine.clock import STEPS
from emu.engine.delivery import Delivery
from emu.engine.forgiving import Forgiving
from emu.engine.state import State
from emu.policy.blame import RuleBroken
from emu.policy.families import Adaptation, Eviction, Placement, Policy, Routing, defines
from emu.setup.world import World
from emu.units import SECOND
from emu.world.cache import EvictionView
from emu.world.contents import Change, Contents


class Stepper:
    def __init__(self, world: World, state: State, delivery: Delivery, placement: Placement) -> None:
        self.first_eviction: Eviction | None = None
        self._steps = defines(placement, "step")
        self._world, self._state, self._delivery = world, state, delivery

    def schedule(self, policy: Policy) -> None:
        """`every_s` is read anew each time, so a policy may change it."""
        if policy.every_s is not None:
            clock = self._state.clock
            clock.at(clock.now_us + max(1, round(policy.every_s * SECOND)), STEPS, lambda: self._step(policy))

    def start_evicting(self, names: Iterable[str]) -> None:
        """Give these caches an eviction policy for good. It learns of what they hold from the least popular up."""
        world = self._world
        for name in names if self._state.reactive else ():
            cache, agent = world.storage.caches[name], self._state.nodes[name]
            eviction = world.policy(Eviction, salt=name, cache=EvictionView(cache), all_requests=world.requests)
            agent.eviction = eviction if defines(eviction, "on_remove") or not self._steps else Forgiving(eviction)
            for piece in reversed(cache.pieces):
                eviction.on_insert(piece)
            self.first_eviction = self.first_eviction or eviction
            self.schedule(eviction)

    def _step(self, policy: Policy) -> None:
        if isinstance(policy, Placement):
            if (answer := policy.step()) is not None:
                self._revise(policy, answer)
        else:
            policy.step()
            if isinstance(policy, Routing | Adaptation):
                self._delivery.on_change()
        self.schedule(policy)

    def _revise(self, placement: Placement, answer: Contents | Change) -> None:
        storage = self._world.storage
        try:
            revisions = storage.revisions(answer)
        except ValueError as rule:
            raise RuleBroken(placement, f"step(): {rule}") from None
        new = [name for name in revisions if name not in storage.caches]
        for name in new:
            cache = self._state.nodes[name].cache = storage.cache_at(name)
            cache.capacity_bytes = revisions[name].capacity_bytes
        self.start_evicting(new)
        self._state.fill.revise(revisions)
        if revisions and not isinstance(answer, Change):
            self._delivery.on_change()
