"""What the viewers of one run share."""

from collections.abc import Callable
from dataclasses import dataclass

import mesa

from emu.engine.agents import NodeAgent
from emu.engine.clock import Clock
from emu.engine.events import Tap
from emu.engine.traffic import Traffic
from emu.policy.families import Adaptation, Observer, Placement
from emu.policy.readings import Outcome
from emu.world.network import Network
from emu.world.storage import Storage
from emu.world.video import Video


@dataclass(slots=True, eq=False)
class State:
    model: mesa.Model  # only because every Mesa agent names its model
    clock: Clock
    traffic: Traffic
    network: Network
    storage: Storage
    video: Video
    nodes: dict[str, NodeAgent]
    placement: Placement
    adaptation: Adaptation
    observers: list[Observer]
    on_end: Callable[[Outcome], None]
    warmup: int
    reactive: bool
    tap: Tap | None = None
