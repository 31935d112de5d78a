"""Small random worlds, and the cost of a placement worked out the slow and plain way."""

import networkx as nx
import numpy as np

import emu


def small_world(seed, *, nodes=6, titles=6, fixed=0.3, limited=False, keys=None):
    """Random links, roles, demand and title sizes. A node has a cache of a fixed size with the chance `fixed`.

    With `limited`, links have random capacities each way, some nodes have `serve_gbps`, and there may be two DCs.
    """
    rng = np.random.default_rng(seed)
    graph = nx.Graph()
    graph.add_node("dc", role="dc")
    for number in range(nodes):
        role = "amen" if number == 0 else str(rng.choice(["amen", "amen", "mcen", "mn", "an"]))
        cache = {"cache_gb": float(rng.integers(0, 14))} if rng.random() < fixed else {}
        others = rng.choice(list(graph), size=2).tolist()
        graph.add_node(f"n{number}", role=role, demand=int(rng.integers(number == 0, 5)), **cache)
        for other in others:
            graph.add_edge(f"n{number}", other, gbps=100, hops=int(rng.integers(1, 7)) / 2 + 2 * (other == "dc"))
    if limited:
        if seed % 3 == 0:
            graph.add_node("dc2", role="dc")
            graph.add_edge("dc2", f"n{nodes - 1}", hops=3)
        for _, _, link in graph.edges(data=True):
            link.update(gbps=int(rng.integers(1, 11)), reverse_gbps=int(rng.integers(1, 11)))
        for name in graph:
            if rng.random() < 0.3:
                graph.nodes[name]["serve_gbps"] = int(rng.integers(1, 11))
    defaults = {
        "seed": seed,
        "network": graph,
        "catalog.titles": titles,
        "catalog.zipf_alpha": float(rng.choice([0, 0.6, 1.2])),
        "catalog.title_gb": "by-duration" if seed % 2 else 4,
        "storage.budget_gb": float(rng.integers(0, 8 * titles)),
        "workload.requests": 300,
    }
    return emu.World(emu.load({}, defaults | (keys or {})))


def distances(world):
    return dict(nx.all_pairs_dijkstra_path_length(world.network.graph, weight="hops"))


def plain_hops(world, contents):
    """The mean over titles and nodes of the distance to the nearest holder."""
    hops, total = distances(world), 0
    for title in world.catalog:
        holders = ["dc", *(name for name, titles in contents.items() if title in titles)]
        for node, share in world.network.demand.items():
            total += title.popularity * share * min(hops[holder][node] for holder in holders)
    return total
