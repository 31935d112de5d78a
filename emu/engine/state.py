"""What the viewers of one run share."""

from collections.abc import Callable
from dataclasses import dataclass

import mesa

from emu.engine.agents import NodeAgent
from emu.engine.clock import Clock
from emu.engine.events import Tap
from emu.engine.fill.base import Fill
from emu.engine.traffic import Traffic
from emu.policy.families import Adaptation, Observer
from emu.policy.readings import Outcome
from emu.world.network import Network
from emu.world.pieces import CutCatalog
from emu.world.storage import Storage
from emu.world.video import Video


@dataclass(slots=True, eq=False)
class State:
    model: mesa.Model  # only because every Mesa agent names its model
    clock: Clock
    traffic: Traffic
    network: Network
    cut: CutCatalog | None  # None while titles are whole
    storage: Storage
    video: Video
    ladders: dict[int, tuple[int, ...]]  # for each rate, the ladder up to it
    nodes: dict[str, NodeAgent]
    fill: Fill
    adaptation: Adaptation
    observers: list[Observer]
    on_end: Callable[[Outcome], None]
    reactive: bool  # the placement admits copies as requests pass
    tap: Tap | None = None
