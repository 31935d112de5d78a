"""What every graph format is read into, and node-link JSON, which is nearly that already."""

from dataclasses import dataclass, field
from typing import Any

from emu.errors import InputError
from emu.scenario.fields import shown

Attributes = dict[str, Any]


@dataclass(frozen=True)
class RawGraph:
    """Nodes as (id, attributes) and links as (id, id, attributes), with nothing checked or merged.

    A link is `directed` as the graph is, unless it has an attribute of that name.
    """

    label: str
    nodes: list[tuple[str, Attributes]]
    links: list[tuple[str, str, Attributes]]
    directed: bool = False
    notes: list[str] = field(default_factory=list)


def node_link_graph(document: Any, label: str) -> RawGraph:
    nodes, links = document.get("nodes"), document.get("edges", document.get("links"))
    if not (isinstance(nodes, list) and isinstance(links, list)):
        raise InputError(f"{label}: should have a list of `nodes` and a list of `links` or `edges`")
    graph = RawGraph(label, [], [], document.get("directed") in (True, 1))
    by_position = not any(isinstance(node, dict) and "id" in node for node in nodes)  # as d3 has it
    for number, node in enumerate(nodes, 1):
        data = dict(node) if isinstance(node, dict) else {"id": node}
        key = data.pop("id", data.get("name", number - 1) if by_position else None)
        if key is None:
            raise InputError(f"{label}, node {number}: has no `id`")
        graph.nodes.append((str(key), data))
    for number, link in enumerate(links, 1):
        if not (isinstance(link, dict) and {"source", "target"} <= link.keys()):
            raise InputError(f"{label}, link {number}: should have a `source` and a `target`, but is {shown(link)}")
        ends = link.pop("source"), link.pop("target")
        a, b = (
            graph.nodes[end][0] if by_position and type(end) is int and 0 <= end < len(nodes) else end for end in ends
        )
        graph.links.append((str(a), str(b), link))
    if isinstance(about := document.get("graph"), dict) and about.get("demands"):
        graph.notes.append(f"{label}: its matrix of traffic between nodes is not used, as video comes from a DC.")
    return graph
