"""Placing anew from the recent past (Applegate et al., ACM CoNEXT 2010), by the rule of Ayoub et al., 2020."""

from typing import Annotated

import numpy as np
from pydantic import Field

from emu import Catalog, Contents, Placement, Policy, Request, Title, TopKFamily, hookimpl


class Periodic(Placement):
    """Every so often, place as k-optimized would if the requests seen so far were the true popularity."""

    name = "periodic"
    every_s: Annotated[float, Field(gt=0)] = 3600
    memory: Annotated[float, Field(ge=0, le=1)] = 0.5  # how much of a count is left one period later

    def start(self) -> None:
        self._counts: dict[Title, float] = {}
        self._news = False

    def on_request(self, request: Request) -> None:
        self._counts[request.title] = self._counts.get(request.title, 0) + 1
        self._news = True

    def step(self) -> Contents | None:
        if not self._news:
            return None
        # The sort is stable, so ties stay as they were: nothing is copied for a tie, and the true rank has no say.
        titles = sorted(self._counts, key=self._counts.__getitem__, reverse=True)
        seen = Catalog(
            np.array([self._counts[title] for title in titles], dtype=float),
            np.array([title.size_bytes for title in titles]),
            np.array([title.duration_us for title in titles]),
        )
        self._counts, self._news = {title: self._counts[title] * self.memory for title in titles}, False
        family = TopKFamily(self.network, seen, self.storage.budget_gb)
        contents = family.contents(family.best_k())
        return {node: [titles[stand_in.rank - 1] for stand_in in held] for node, held in contents.items()}


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Periodic]
