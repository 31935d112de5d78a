"""Small networks and request logs for the tests of the shipped policies."""

from itertools import pairwise

import emu
from emu.policy.registry import BUILT_IN, Registry


def shipped(family):
    """The built-in policies of a family, by name."""
    entries = [entry for entry in Registry().entries if entry.origin == BUILT_IN]
    return {entry.policy.name: entry.policy for entry in entries if entry.policy.family == family}


def chain(*cache_gb):
    """dc – c1 – c2 … – a, with these sizes from the top down. None is a node with no cache."""
    caches = [
        {"name": f"c{n}", "role": "mn"} | ({} if gb is None else {"cache_gb": gb}) for n, gb in enumerate(cache_gb, 1)
    ]
    nodes = [{"name": "dc", "role": "dc"}, *caches, {"name": "a", "role": "an"}]
    return {"nodes": nodes, "links": [{"a": a["name"], "b": b["name"], "gbps": 100} for a, b in pairwise(nodes)]}


def scripted(rows):
    """A workload that plays rows of (time_s, node, title, and perhaps mbps and duration_s)."""

    class Scripted(emu.Workload):
        name = "scripted"

        def arrivals(self):
            return (emu.Arrival(time_s, node, self.catalog.title(name), *rest) for time_s, node, name, *rest in rows)

    return Scripted


def play(network, rows, placement, **overrides):
    """Run these requests, by default for 1 GB titles of one chunk. In a key, `__` stands for the dot."""
    scenario = {
        "network": network,
        "catalog": {"titles": 100, "title_gb": 1, "min_duration_s": 1, "max_duration_s": 1},
        "workload": {"policy": "scripted"},
        "storage": {"budget_gb": 0},
        "placement": {"policy": placement},
    }
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return emu.run(scenario, overrides, plugins=[scripted(rows)], keep_requests=True)


def in_turn(titles, node="a"):
    """Rows that ask for these titles, one every ten seconds."""
    return [(10 * turn, node, title) for turn, title in enumerate(titles)]


def sources(result):
    return result.table("requests").first_source.fillna("").tolist()


def held(storage):
    """The names of the titles in each cache."""
    return {node: [title.name for title in cache.titles] for node, cache in storage.caches.items()}
