"""Algorithm 1 of the paper, taken literally, in SimPy and networkx. It shares no code with emu.

Every viewer is a process that wakes at every chunk, looks at all the shortest routes from all the holders, and takes
the first by name. It is slow, and short enough to check by eye.
"""

from collections import Counter, OrderedDict
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import simpy

TURNS = 10**6  # SimPy's time is µs × TURNS + turn, so that faults come first in an instant and then requests by number


def micro(value):
    return round(value * 10**6)


class Literal:
    """`case` is a scenario as a dict, placed by `fixed` or `lce`. `log` has (time_s, node, title, mbps, s)."""

    def __init__(self, case, log):
        self.env = simpy.Environment()
        self.case, self.rows = case, {}
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(node["name"] for node in case["network"]["nodes"])
        for link in case["network"]["links"]:
            for a, b in (link["a"], link["b"]), (link["b"], link["a"]):
                self.graph.add_edge(a, b, free=round(link["gbps"] * 10**9), hops=micro(link.get("hops", 1)))
        self.dcs = {node["name"] for node in case["network"]["nodes"] if node["role"] == "dc"}
        self.slots = {node["name"]: node.get("cache_gb", 0) for node in case["network"]["nodes"]}  # titles are 1 GB
        placed = case["placement"].get("titles", {})
        self.caches = {name: OrderedDict.fromkeys(map(str, placed.get(name, ())), 0) for name in self.graph}
        self.failed = Counter()
        for fault in case.get("faults", ()):
            self.env.process(self.fault(fault))
        for number, request in enumerate(log, 1):
            self.env.process(self.viewer(number, *request))

    def run(self):
        self.env.run()
        return self.rows

    def fault(self, fault):
        kind = next(key for key in ("link", "node", "cache") if key in fault)
        what = kind, frozenset(fault[kind]) if kind == "link" else fault[kind]
        yield self.env.timeout(micro(fault["at_s"]) * TURNS)
        self.failed[what] += 1
        if "for_s" in fault:
            yield self.env.timeout(micro(fault["for_s"]) * TURNS)
            self.failed[what] -= 1

    def viewer(self, number, time_s, node, title, mbps, duration_s):
        period = micro(self.case["video"]["chunk_s"])
        yield self.env.timeout(micro(time_s) * TURNS + number)
        delivered, outcome = [], "completed"
        for chunk in range(-(-micro(duration_s) // period)):
            for rate in self.rates(mbps):
                if path := self.nearest(number, node, str(title), micro(rate)):
                    break
            else:
                outcome = "dropped" if chunk else "blocked"
                break
            if chunk == 0 and self.case["placement"]["policy"] == "lce":
                self.leave_copies(number, str(title), path)
            links = [self.graph.edges[pair] for pair in pairwise(path)]
            for link in links:
                link["free"] -= micro(rate)
                assert link["free"] >= 0
            delivered.append((path[0], Fraction(micro(rate), 10**6), Fraction(sum(e["hops"] for e in links), 10**6)))
            yield self.env.timeout(period * TURNS)
            for link in links:
                link["free"] += micro(rate)
        count = len(delivered)
        self.rows[number] = {
            "outcome": outcome,
            "first_source": delivered[0][0] if count else None,
            "chunks": count,
            "mean_mbps": float(sum(rate for _, rate, _ in delivered) / count) if count else None,
            "ro": float(sum(rate * hops for _, rate, hops in delivered) / count) if count else None,
        }

    def rates(self, mbps):
        ladder = self.case["video"]["ladder_mbps"]
        return {
            "requested-or-lowest": [mbps, ladder[0]],
            "step-down": [rate for rate in reversed(ladder) if rate <= mbps],
            "requested-only": [mbps],
        }[self.case["adaptation"]["policy"]]

    def nearest(self, number, node, title, bps):
        def has_room(a, b):
            down = self.failed["link", frozenset((a, b))] or self.failed["node", a] or self.failed["node", b]
            return not down and self.graph.edges[a, b]["free"] >= bps

        holders = {name for name, cache in self.caches.items() if cache.get(title, number) < number} | self.dcs
        upstream = nx.subgraph_view(self.graph, filter_edge=has_room).reverse(copy=False)
        hops = nx.single_source_dijkstra_path_length(upstream, node, weight="hops")
        reachable = [name for name in holders if name in hops and self.serves(name)]
        if not reachable:
            return None
        least = min(hops[name] for name in reachable)
        nearest = [name for name in reachable if hops[name] == least]
        return min(path for name in nearest for path in nx.all_shortest_paths(upstream, node, name, "hops"))[::-1]

    def serves(self, name):
        return not self.failed["node", name] and not self.failed["cache", name]

    def leave_copies(self, number, title, path):
        """A copy in every cache below the source, each evicting the title that it least recently used."""
        if title in self.caches[path[0]]:
            self.caches[path[0]].move_to_end(title)
        for name in path[1:]:
            cache = self.caches[name]
            if self.slots[name] and self.serves(name) and title not in cache:
                if len(cache) == self.slots[name]:
                    cache.popitem(last=False)
                cache[title] = number
