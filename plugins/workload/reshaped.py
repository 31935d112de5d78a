"""What the changing workloads share: each takes the paper's Poisson stream and alters one thing, so they combine."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from emu import Arrival, limits

from .poisson import Poisson

Share = Annotated[float, Field(ge=0, le=1)]
Moment = Annotated[float, Field(ge=0, le=limits.SECONDS)]
Period = Annotated[float, Field(ge=1e-3, le=limits.SECONDS)]


class Reshaped(Poisson):
    """A workload that changes the Poisson stream in `reshape`."""

    def arrivals(self) -> Iterator[Arrival]:
        # With a generator of its own for the change, the stream underneath is that of `poisson` under the same seed.
        return self.reshape(super().arrivals(), self.rng.spawn(1)[0])

    def reshape(self, arrivals: Iterator[Arrival], rng: np.random.Generator) -> Iterator[Arrival]:
        raise NotImplementedError
