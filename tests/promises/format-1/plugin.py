"""A policy of each family, as written for format 1. This file is a fixture: never edit it."""

from typing import Annotated

import networkx as nx
from pydantic import Field

from emu import MBPS, Adaptation, Arrival, Eviction, Observer, Placement, Routing, Topology, Workload, hookimpl


class Pair(Topology):
    name = "pair"
    mbps: float = 20

    def build(self):
        graph = nx.Graph()
        graph.add_nodes_from([("dc", {"role": "dc"}), ("edge", {"role": "amen"}), ("an", {"role": "an"})])
        graph.add_edge("dc", "edge", gbps=self.mbps / 1000, hops=4)
        graph.add_edge("edge", "an", gbps=1)
        return graph


class Rounds(Workload):
    name = "rounds"

    def arrivals(self):
        for second in range(10**6):
            yield Arrival(second, "an", self.catalog[second * second % len(self.catalog)], mbps=12, duration_s=6)


class Keeper(Placement):
    name = "keeper"
    needs = {"eviction": "last-rank"}
    every_s: Annotated[float, Field(gt=0)] = 20

    def start(self):
        self.last = None

    def size(self, network, catalog, budget_gb):
        return dict.fromkeys(self.storage.sites, budget_gb)

    def place(self, network, catalog, budget_gb):
        return {site: catalog.most_popular(budget_gb) for site in network.with_role("amen")}

    def on_request(self, request):
        self.last = request.title

    def admit(self, request, route):
        return [node for node in route.nodes[1:] if node in self.storage.caches]

    def step(self):
        return {"edge": [self.last.name]}


class LastRank(Eviction):
    name = "last-rank"

    def evict(self):
        return max(self.cache.titles, key=lambda title: title.rank)


class Straight(Routing):
    name = "straight"
    steady = True

    def route(self, request, holders, rate_bps):
        route = self.network.nearest_route(request.node, holders)
        return route.nodes if all(link.fits(rate_bps) for link in route.links) else None


class Downward(Adaptation):
    name = "downward"
    steady = True

    def rates(self, viewer):
        return reversed(viewer.ladder_bps)


class Megabits(Observer):
    name = "megabits"

    def start(self):
        self.total = self.lost = 0

    def on_chunks(self, request, route, rate_bps, count):
        self.total += count * rate_bps / MBPS * self.video.chunk_s

    def on_end(self, outcome):
        self.lost += outcome.outcome != "completed"

    def metrics(self):
        return {"megabits": self.total, "lost": self.lost, "seen": self.traffic.requests}


@hookimpl
def emu_policies():
    return [Pair, Rounds, Keeper, LastRank, Straight, Downward, Megabits]
