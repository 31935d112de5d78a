"""Prefix caching: most viewers see the start of a title, and far fewer see its end."""

from functools import cache
from typing import Annotated

import numpy as np
from pydantic import Field

from emu import Catalog, Contents, Network, Policy, hookimpl

from .static import Static


class Prefix(Static):
    """Edge caches hold the start of as many titles as fit, and the caches behind them hold the rest."""

    name = "prefix"
    parts: Annotated[int, Field(ge=1)] = 1  # how many parts make the start

    def place(self, network: Network, catalog: Catalog, budget_gb: float) -> Contents:
        pieces, order = catalog.pieces, self.candidates()
        if pieces.part.max() <= self.parts:
            start = "one part" if self.parts == 1 else f"{self.parts} parts"
            self.note(f"No title has more than {start}, so `prefix` stores them whole; see catalog.part_s.")
        room = {name: store.capacity_bytes for name, store in self.storage.caches.items() if store.capacity_bytes}
        edge = {route.source for node in network.demand if (route := network.nearest_route(node, room))}

        # Room that is left after the starts of all titles goes to later parts.
        starts_first = order[np.argsort(pieces.part[order] > self.parts, kind="stable")]
        at_edge = cache(lambda room_bytes: self.fitting(starts_first, room_bytes))
        edge_contents = [set(at_edge(room_bytes)) for room_bytes in {room[name] for name in edge}]
        everywhere = set.intersection(*edge_contents) if edge else set()
        rest = order[~np.isin(order, [piece.rank - 1 for piece in everywhere])]
        behind = cache(lambda room_bytes: self.fitting(rest, room_bytes))
        return {name: at_edge(size) if name in edge else behind(size) for name, size in room.items()}


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Prefix]
