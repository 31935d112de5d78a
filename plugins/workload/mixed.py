"""Several of the changing workloads at once. Each one's file names its source."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from emu import Arrival, Policy, hookimpl

from .daily import Daily
from .early_stop import EarlyStop
from .flash_crowd import FlashCrowd
from .regional import Regional
from .releases import Releases

# Times are settled first, then titles, and last how much of the title is watched.
IN_ORDER = Daily, Regional, Releases, FlashCrowd, EarlyStop

Part = Literal["daily", "regional", "releases", "flash-crowd", "early-stop"]


class Mixed(EarlyStop, FlashCrowd, Releases, Regional, Daily):
    """The workloads named in `parts` together, each with its own options."""

    name = "mixed"
    parts: list[Part] = ["daily", "releases", "early-stop"]

    def reshape(self, arrivals: Iterator[Arrival], rng: np.random.Generator) -> Iterator[Arrival]:
        for part, own_rng in zip(IN_ORDER, rng.spawn(len(IN_ORDER)), strict=True):
            if part.name in self.parts:
                arrivals = part.reshape(self, arrivals, own_rng)
        return arrivals


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Mixed]
