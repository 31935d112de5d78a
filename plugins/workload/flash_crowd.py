"""A sudden crowd for one title (Jung, Krishnamurthy and Rabinovich, WWW 2002)."""

from collections.abc import Iterator
from heapq import merge
from itertools import repeat, takewhile
from operator import attrgetter
from typing import Annotated

import numpy as np
from pydantic import Field, StrictInt

from emu import Arrival, InputError, Policy, Title, hookimpl

from .draws import askers, poisson_times
from .reshaped import Moment, Period, Reshaped


class FlashCrowd(Reshaped):
    """For a while, a crowd asks for one title on top of the usual requests."""

    name = "flash-crowd"
    crowd_at_s: Moment = 3600
    crowd_for_s: Period = 1800
    crowd_per_s: Annotated[float, Field(ge=1e-6, le=1e9)] = 3
    crowd_title: StrictInt | str | None = None  # by name; left out, the least popular

    def reshape(self, arrivals: Iterator[Arrival], rng: np.random.Generator) -> Iterator[Arrival]:
        offsets_s = takewhile(lambda offset_s: offset_s < self.crowd_for_s, poisson_times(rng, self.crowd_per_s))
        times_s = (self.crowd_at_s + offset_s for offset_s in offsets_s)
        crowd = map(Arrival, times_s, askers(rng, self.network.demand), repeat(self._title()))
        return iter(merge(arrivals, crowd, key=attrgetter("time_s")))

    def _title(self) -> Title:
        try:
            return self.catalog[-1] if self.crowd_title is None else self.catalog.title(self.crowd_title)
        except ValueError as mistake:
            raise InputError(f"workload.crowd_title = {self.crowd_title}: {mistake}") from None


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [FlashCrowd]
