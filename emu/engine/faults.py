"""Links, nodes and caches that fail, and their repair."""

from collections import Counter
from collections.abc import Callable
from functools import partial

from emu.engine.clock import FAULTS, Clock
from emu.errors import InputError
from emu.scenario.schema import Fault
from emu.setup.world import World
from emu.units import SECOND
from emu.world.link import Link


class Faults:
    """Plays the scenario's faults. `active` are those in force, and `history` has (time_s, fault, began?) for each."""

    def __init__(self, world: World, clock: Clock, on_change: Callable[[], None]) -> None:
        self.active: list[Fault] = []
        self.history: list[tuple[float, Fault, bool]] = []
        self._world, self._clock, self._on_change = world, clock, on_change
        self._silenced: Counter[str] = Counter()
        for number, fault in enumerate(world.scenario.faults, 1):
            try:
                self._victims(fault)
            except ValueError as problem:
                key = "link" if fault.link else "node" if fault.node else "cache"
                raise InputError(f"{world.scenario.name}: faults[{number}].{key}: {problem}") from None
            at_us = round(fault.at_s * SECOND)
            clock.at(at_us, FAULTS, partial(self.begin, fault))
            if fault.for_s is not None:
                clock.at(at_us + round(fault.for_s * SECOND), FAULTS, partial(self.repair, fault))

    def begin(self, fault: Fault) -> None:
        """Let it fail now, whatever its `at_s`. From outside the engine, call this between steps."""
        self._apply(fault, +1)
        self.active.append(fault)

    def repair(self, fault: Fault) -> None:
        """End a fault that is in force."""
        self.active.remove(fault)
        self._apply(fault, -1)

    def _apply(self, fault: Fault, change: int) -> None:
        world = self._world
        links, holder = self._victims(fault)
        for link in links:
            link.faults += change
        if holder is not None:
            self._silenced[holder] += change
            world.storage.silent = frozenset(+self._silenced)
        world.network.changes += 1
        self.history.append((self._clock.now_s, fault, change > 0))
        self._on_change()

    def _victims(self, fault: Fault) -> tuple[list[Link], str | None]:
        """The links that go down, and the node that stops serving."""
        network = self._world.network
        if fault.link is not None:
            pairs, node = [fault.link], None
        else:
            node = network.node(fault.node or fault.cache or "")
            pairs = [(node.name, other) for other in network.graph[node.name]] if fault.node else []
            if fault.cache and node.role not in ("dc", "mcen", "amen") and node.cache_gb is None:
                raise ValueError(f"{node.name!r} has the role {node.role} and no cache; use `node` to let it fail")
        return [
            link for a, b in pairs for link in (network.link(a, b), network.link(b, a))
        ], node.name if node else None
