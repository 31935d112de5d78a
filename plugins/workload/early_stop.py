"""Viewers who leave before the end of a title (Yu, Zheng, Zhao and Zheng, EuroSys 2006, measure session lengths)."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from emu import Arrival, Policy, hookimpl

from .reshaped import Reshaped, Share


class EarlyStop(Reshaped):
    """A share of the viewers stops early, most of them near the start."""

    name = "early-stop"
    stop_share: Share = 0.6
    watched_share: Annotated[float, Field(ge=1e-6, lt=1)] = 0.2  # of its title, on average, by one who stops

    def reshape(self, arrivals: Iterator[Arrival], rng: np.random.Generator) -> Iterator[Arrival]:
        for arrival in arrivals:
            if rng.random() < self.stop_share:
                watched = rng.beta(1, 1 / self.watched_share - 1)
                yield arrival.replace(duration_s=watched * arrival.title.duration_s)
            else:
                yield arrival


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [EarlyStop]
