"""Filling each cache once, with no regard for the others."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from emu import Catalog, Contents, Network, Policy, Title, hookimpl

from .sizing import Sized


class Static(Sized):
    """A placement that fills caches of a given size from a list of candidates."""

    def candidates(self) -> NDArray[np.int64]:
        """The indices of the pieces that may be stored, best first. A title that the warm-up lacks is left out."""
        return np.flatnonzero(self.catalog.pieces.title_index < self.catalog.known)

    def fitting(self, order: NDArray[np.int64], room_bytes: int) -> list[Title]:
        pieces = self.catalog.pieces
        return [pieces[index] for index in pieces.fitting(order, room_bytes).tolist()]


class MostPopular(Static):
    """Every cache holds the most popular titles that fit, whatever the others hold."""

    name = "most-popular"

    def place(self, network: Network, catalog: Catalog, budget_gb: float) -> Contents:
        top = cache(lambda room_bytes: self.fitting(self.candidates(), room_bytes))
        return {name: top(store.capacity_bytes) for name, store in self.storage.caches.items()}


class RandomTitles(Static):
    """Every cache holds titles drawn at random. Any useful placement should do better."""

    name = "random"

    def place(self, network: Network, catalog: Catalog, budget_gb: float) -> Contents:
        candidates, smallest, contents = self.candidates(), int(catalog.pieces.size_bytes.min()), {}
        for name, store in self.storage.caches.items():
            most = min(len(candidates), store.capacity_bytes // smallest)
            contents[name] = self.fitting(self.rng.choice(candidates, most, replace=False), store.capacity_bytes)
        return contents


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [MostPopular, RandomTitles]
