"""Any network as chains of nodes, each of which fits on a line: rings, branches, and the ears of a mesh."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import networkx as nx

from emu.world.network import Network

Chain = tuple[str, ...]  # a ring starts and ends at the same node


@dataclass(frozen=True)
class Outline:
    """Each link is in one chain, or else `behind` a node of one. In a tree, `depths` has the links up to the root."""

    chains: list[Chain]
    behind: dict[str, list[tuple[str, str]]]
    depths: dict[str, int] | None


def outline(network: Network, *, fold: bool) -> Outline:
    """Chains in order of distance from the DC. `fold` hides the ANs and homes that only hang on another node."""
    graph = nx.Graph()
    graph.add_nodes_from(network.nodes)
    graph.add_edges_from(network.graph.edges)
    behind: dict[str, list[tuple[str, str]]] = {}
    for name in [*network.with_role("user"), *network.with_role("an")] if fold else []:
        if graph.degree[name] == 1:
            (host,) = graph[name]
            behind.setdefault(host, []).extend([(host, name), *behind.pop(name, [])])
            graph.remove_node(name)

    root = network.with_role("dc")[0]
    chains = _chains(graph, root)
    if not nx.is_tree(graph):
        return Outline(chains, behind, None)
    order = {name: place for place, name in enumerate(nx.dfs_preorder_nodes(graph, root))}
    chains.sort(key=lambda chain: order[chain[-1]])
    return Outline(chains, behind, nx.single_source_shortest_path_length(graph, root))


def _chains(graph: nx.Graph, root: str) -> list[Chain]:
    """An ear decomposition: each chain leaves the part already drawn, and comes back to it as soon as it can."""
    bridges = {frozenset(link) for link in nx.bridges(graph)}
    left, drawn, chains = graph.copy(), set[str](), list[Chain]()
    for start in root, *graph:
        if start in drawn:
            continue
        drawn.add(start)
        if not graph[start]:
            chains.append((start,))
        queue = deque([start])
        while queue:
            here = queue.popleft()
            for first in graph[here]:
                if left.has_edge(here, first):
                    left.remove_edge(here, first)
                    onward = _branch(left, first, bridges) if {here, first} in bridges else _ear(left, first, drawn)
                    left.remove_edges_from(pairwise(onward))
                    queue.extend(name for name in onward if name not in drawn)
                    drawn.update(onward)
                    chains.append((here, *onward))
    return chains


def _branch(left: nx.Graph, first: str, bridges: set[frozenset[str]]) -> list[str]:
    """Where there is no way back, go on outwards."""
    path = [first]
    while onward := [name for name in left[path[-1]] if {path[-1], name} in bridges and name not in path[-2:]]:
        path.append(onward[0])
    return path


def _ear(left: nx.Graph, first: str, drawn: set[str]) -> list[str]:
    """The shortest way from `first` back to what is drawn."""
    path, parents = [first], {}
    for parent, name in () if first in drawn else nx.bfs_edges(left, first):
        parents[name] = parent
        if name in drawn:
            path = [name]
            break
    while path[-1] != first:
        path.append(parents[path[-1]])
    return path[::-1]
