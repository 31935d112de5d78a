"""The cheapest way to bring one piece to several caches."""

from heapq import heapify, heappop, heappush
from math import inf

from emu.world.network import Network


def spread(network: Network, holders: frozenset[str], receivers: frozenset[str]) -> list[tuple[str, int]]:
    """The receivers that can be reached, in the order in which they get their copy, each with its copy's length.

    The next copy always goes to the receiver that is nearest, over working links, to a node that has the piece. This is
    Prim's algorithm, done as one run of Dijkstra's in which each receiver that is reached becomes a source.
    """
    if len(receivers) == 1:  # a search from the receiver stops much sooner
        route = network.nearest_route(min(receivers), holders, lambda link: link.up)
        return [] if route is None else [(route.nodes[-1], route.length)]
    best: dict[str, float] = dict.fromkeys(holders, 0)
    frontier, waiting, copies = [(0, name) for name in holders], set(receivers), []
    heapify(frontier)
    while frontier and waiting:
        length, here = heappop(frontier)
        if length > best[here]:
            continue
        if here in waiting:
            waiting.remove(here)
            copies.append((here, length))
            length = best[here] = 0
        for link in network.links_into(here):  # a link is as long, and as broken, in both directions
            if not link.faults and length + link.length < best.get(there := link.a, inf):
                best[there] = length + link.length
                heappush(frontier, (length + link.length, there))
    return copies
