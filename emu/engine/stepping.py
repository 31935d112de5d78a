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

    def open_caches(self, names: Iterable[str]) -> None:
        """Give these caches a keeper and, if the placement admits, an eviction policy for the rest of the run."""
        world = self._world
        for name in names:
            keeper = self._state.fill.open_cache(name)
            if not self._state.reactive:
                continue
            eviction = world.policy(Eviction, salt=name, cache=EvictionView(keeper.cache), all_requests=world.requests)
            keeper.evict_by(eviction if defines(eviction, "on_remove") or not self._steps else Forgiving(eviction))
            for piece in reversed(keeper.cache.pieces):  # from the least popular up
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
            storage.cache_at(name).capacity_bytes = revisions[name].capacity_bytes
        self.open_caches(new)
        self._state.fill.revise(revisions)
        if revisions and not isinstance(answer, Change):
            self._delivery.on_change()
