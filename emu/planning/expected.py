"""What a static placement costs, with no emulation: each request goes to the nearest holder, and no link is full."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from emu.errors import InputError
from emu.planning.distances import Distances, Floats, Ints
from emu.units import MBPS, SECOND
from emu.world.catalog import Catalog, Title
from emu.world.network import Network
from emu.world.request import Request
from emu.world.storage import Contents
from emu.world.video import Video

if TYPE_CHECKING:
    from emu.setup.world import World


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


@dataclass(frozen=True)
class Bottleneck:
    """The link from `a` to `b` is the first whose mean load reaches its capacity, at this arrival rate."""

    a: str
    b: str
    arrivals_per_s: float


def expected_ro(world: World, contents: Contents | None = None, requests: Iterable[Request] | None = None) -> float:
    """The RO per request of a static placement, in Mbit/s × hops, while no link is full.

    `contents` maps nodes to titles, as a placement's answer does; left out, it is what `world.place()` put in the
    caches. The mean is over the catalog's popularity and the network's demand, or else over `requests`, such as
    `world.requests()`: that gives what the emulator measures when it refuses nothing.
    """
    if contents is None:
        contents = {name: cache.titles for name, cache in world.storage.caches.items()}
    if requests is None:
        return mean_mbps(world.video) * expected_hops(world.network, world.catalog, contents)
    stream, distances = Stream.of(world.network, requests), Distances(world.network)
    group, holders = _groups(world.network, world.catalog, contents)
    total = 0.0
    for number, asked in _members(group[stream.title]):
        total += float(stream.rate_bps[asked] @ distances.hops(holders[number])[stream.node[asked]])
    return total / len(stream.title) / MBPS


def expected_hops(network: Network, catalog: Catalog, contents: Contents) -> float:
    distances, (group, holders) = Distances(network), _groups(network, catalog, contents)
    askers = np.flatnonzero(distances.demand)
    hops = [distances.hops(names)[askers] @ distances.demand[askers] for names in holders]
    return float(np.bincount(group, catalog.popularity) @ hops)


def mean_mbps(video: Video) -> float:
    """The mean rate asked for. With no `request_shares`, every viewer may have the top rate."""
    shares = video.request_shares
    return float(video.ladder_bps[-1] if shares is None else np.dot(video.ladder_bps, shares)) / MBPS


def mean_bits(catalog: Catalog, video: Video) -> Floats:
    """What each title adds to the bits of a mean request, if every video is watched to its end."""
    held_s = -(-catalog.duration_us // video.chunk_us) * video.chunk_us / SECOND
    return np.asarray(catalog.popularity * held_s * mean_mbps(video) * MBPS)


def expected_traffic(
    network: Network, catalog: Catalog, contents: Contents, bits: Floats
) -> tuple[dict[str, float], Bottleneck | None]:
    """The share of requests that each role serves, and the link that fills first. `bits` is as `mean_bits` gives it."""
    distances, (group, holders) = Distances(network), _groups(network, catalog, contents)
    carried, served = np.zeros(len(distances.links)), np.zeros(len(distances.names))
    for names, share, load in zip(
        holders, np.bincount(group, catalog.popularity), np.bincount(group, bits), strict=True
    ):
        on_links, at_nodes = distances.flows(names)
        carried += load * on_links
        served += share * at_nodes
    shares = dict.fromkeys(("amen", "mcen", "dc"), 0.0)
    for node, share in zip(network.nodes.values(), served.tolist(), strict=True):
        if share:
            shares[node.role] = shares.get(node.role, 0) + share
    limits = [
        Bottleneck(link.a, link.b, link.capacity_bps / load)
        for link, load in zip(distances.links, carried.tolist(), strict=True)
        if load and not link.spec.trace
    ]
    return shares, min(limits, key=lambda limit: np.float32(limit.arrivals_per_s), default=None)  # rounding is a tie


def _groups(network: Network, catalog: Catalog, contents: Contents) -> tuple[Ints, list[list[str]]]:
    """Titles with the same holders cost the same. Returns each title's group, and each group's holders."""
    group, count, held = np.zeros(len(catalog), dtype=np.int64), 1, {}
    try:
        for name, titles in contents.items():
            ranks = [(title if isinstance(title, Title) else catalog.title(title)).rank for title in titles]
            held[network.node(name).name] = positions = np.array(ranks, dtype=np.int64) - 1
            split, part = np.unique(group[positions], return_inverse=True)
            group[positions], count = count + part, count + len(split)
    except ValueError as mistake:
        raise InputError(f"contents: {mistake}") from None
    numbers, group = np.unique(group, return_inverse=True)
    dcs = network.with_role("dc")
    holders = [dcs.copy() for _ in numbers]
    for name, positions in held.items():
        for number in np.unique(group[positions]).tolist():
            holders[number].append(name)
    return group, holders


def _members(groups: Ints) -> Iterator[tuple[int, Ints]]:
    order = np.argsort(groups, kind="stable")
    numbers, starts = np.unique(groups[order], return_index=True)
    return zip(numbers.tolist(), np.split(order, starts[1:]), strict=True)
