"""Filling each cache once, with no regard for the others (Kangasharju, Roberts and Ross, Comput. Commun. 25, 2002)."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from emu import Catalog, Contents, Network, Policy, Title, hookimpl

from .sizing import Sized


def fitting(catalog: Catalog, order: NDArray[np.int64], room_bytes: int) -> list[Title]:
    """The titles at these places of the catalog, in this order, passing over each that no longer fits."""
    taken: list[int] = []
    while len(order := order[catalog.size_bytes[order] <= room_bytes]):
        totals = np.cumsum(catalog.size_bytes[order])
        count = int(np.count_nonzero(totals <= room_bytes))
        taken += order[:count].tolist()
        order, room_bytes = order[count:], room_bytes - int(totals[count - 1])
    return [catalog[index] for index in taken]


class MostPopular(Sized):
    """Every cache holds the most popular titles that fit, whatever the others hold."""

    name = "most-popular"

    def place(self, network: Network, catalog: Catalog, budget_gb: float) -> Contents:
        top = cache(lambda room_bytes: fitting(catalog, np.arange(len(catalog)), room_bytes))
        return {name: top(store.capacity_bytes) for name, store in self.storage.caches.items()}


class RandomTitles(Sized):
    """Every cache holds titles drawn at random. Any useful placement should do better."""

    name = "random"

    def place(self, network: Network, catalog: Catalog, budget_gb: float) -> Contents:
        smallest, contents = int(catalog.size_bytes.min()), {}
        for name, store in self.storage.caches.items():
            most = min(len(catalog), store.capacity_bytes // smallest)
            contents[name] = fitting(catalog, self.rng.choice(len(catalog), most, replace=False), store.capacity_bytes)
        return contents


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [MostPopular, RandomTitles]
