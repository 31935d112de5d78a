"""What a static placement costs, with no emulation: each request goes to the nearest holder, and no link is full."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from emu.errors import InputError
from emu.planning.distances import Distances, Ints
from emu.planning.forecast import mean_mbps
from emu.planning.holdings import Holdings, positions_in, positions_of
from emu.setup.world import World
from emu.units import HOP, MBPS
from emu.world.contents import Contents
from emu.world.network import Network
from emu.world.request import Request


@dataclass(frozen=True)
class Stream:
    """Requests as arrays. `title` is a position in the catalog, and `node` one in `network.nodes`."""

    title: Ints
    node: Ints
    rate_bps: Ints
    chunks: Ints

    @classmethod
    def of(cls, network: Network, requests: Iterable[Request]) -> Self:
        index = {name: position for position, name in enumerate(network.nodes)}
        rows = ((request.title.rank - 1, index[request.node], request.rate_bps, request.chunks) for request in requests)
        table = np.fromiter(rows, dtype=(np.int64, 4))
        if not len(table):
            raise InputError("requests: there are none to score; `world.requests()` gives a scenario's own")
        return cls(*table.T)


def expected_ro(world: World, contents: Contents | None = None, requests: Iterable[Request] | None = None) -> float:
    """The RO per request of a static placement, in Mbit/s × hops, while no link is full.

    `contents` maps nodes to titles or pieces, as a placement's answer does; left out, it is what `world.place()` put
    in the caches. The mean is over the catalog's popularity and the network's demand, or else over `requests`, such
    as `world.requests()`: that gives what the emulator measures when it refuses nothing.
    """
    from scipy.sparse import csr_array

    catalog, distances = world.catalog, Distances(world.network)
    try:
        positions = positions_in(world.storage) if contents is None else positions_of(world.network, catalog, contents)
    except ValueError as mistake:
        raise InputError(f"contents: {mistake}") from None
    holdings = Holdings(distances, len(catalog.pieces), positions)
    if requests is None:
        return mean_mbps(catalog, "ro_per_request") * holdings.mean_hops(catalog.pieces.popularity)[0]

    stream, holding = Stream.of(world.network, requests), holdings.holding
    mbps = csr_array(holding.shape)  # [group, node]
    for request, piece, chunks in _parts_watched(world, stream):
        rates = stream.rate_bps[request] / MBPS * (chunks / stream.chunks[request])
        mbps += csr_array((rates, (holdings.group[piece], stream.node[request])), shape=holding.shape)
    total = 0.0
    for batch in distances.batches(holding):
        asked = mbps[batch].tocoo()
        total += float(asked.data @ distances.lengths(holding[batch])[asked.row, asked.col])
    return total / HOP / len(stream.title)


def _parts_watched(world: World, stream: Stream) -> Iterator[tuple[Ints, Ints, Ints]]:
    """For part 1, part 2 and so on: the requests that reach it, the piece that each needs, and the chunks it takes."""
    pieces, ladder = world.catalog.pieces, world.video.ladder_bps
    # Sorted by this key, the parts of one title at one rate follow each other.
    keys = pieces.title_index * len(ladder) + np.searchsorted(ladder, pieces.rate_bps)
    order = np.lexsort((pieces.part, keys))
    is_last = np.append(np.diff(keys[order]) > 0, True)
    rungs = np.searchsorted(ladder, stream.rate_bps) if pieces.rate_bps.any() else 0
    request, left = np.arange(len(stream.title)), stream.chunks
    place = np.searchsorted(keys[order], stream.title * len(ladder) + rungs)
    while len(request):
        part_chunks = -(-pieces.duration_us[order[place]] // world.video.chunk_us)
        chunks = np.where(is_last[place], left, np.minimum(left, part_chunks))
        yield request, order[place], chunks
        more = left > chunks
        request, place, left = request[more], place[more] + 1, (left - chunks)[more]
