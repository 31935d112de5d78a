"""The cache hierarchy of Che, Tung and Wang, IEEE JSAC 20(7), 2002, at any depth."""

from collections import Counter
from typing import Annotated

import networkx as nx
from pydantic import Field

from emu import Policy, Topology, hookimpl

from .quantities import Amount, Count, Gbps, Hops, check_size


class Tree(Topology):
    """A DC at the root, levels of caches below it, and ANs as leaves. The last level are AMENs, the others MCENs."""

    name = "tree"
    levels: Annotated[int, Field(ge=0, le=1000)] = 2
    fanout: Count = 2
    cache_gb: Amount | None = None  # a fixed size for every cache, in place of a share of the budget
    gbps: Gbps = 100
    hops: Hops = 1
    delay_ms: Amount = 0

    def build(self) -> nx.Graph:
        check_size(sum(self.fanout**depth for depth in range(self.levels + 2)), "levels and fanout")
        graph, parents, numbers = nx.Graph(), ["dc"], Counter[str]()
        graph.add_node("dc", role="dc")
        cache_roles = ["mcen"] * (self.levels - 1) + ["amen"] if self.levels else []
        for role in [*cache_roles, "an"]:
            cache = {} if role == "an" or self.cache_gb is None else {"cache_gb": self.cache_gb}
            children = []
            for parent in parents:
                for _ in range(self.fanout):
                    numbers[role] += 1
                    children.append(f"{role}{numbers[role]}")
                    graph.add_node(children[-1], role=role, **cache)
                    graph.add_edge(parent, children[-1], gbps=self.gbps, hops=self.hops, delay_ms=self.delay_ms)
            parents = children
        return graph


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Tree]
