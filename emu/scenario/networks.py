"""A network from any source, as a checked layout."""

import csv
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from emu.errors import InputError, suggest
from emu.scenario.fields import Origin, validated
from emu.scenario.network_schema import Layout, LinkSpec, NetworkTable, NodeSpec

if TYPE_CHECKING:
    import networkx as nx

Spec = TypeVar("Spec", NodeSpec, LinkSpec)


def read_network(table: NetworkTable) -> Layout:
    """The network that a `[network]` table holds or names."""
    nodes = _read(table.nodes, NodeSpec) if isinstance(table.nodes, Path) else table.nodes or []
    links = _read(table.links, LinkSpec) if isinstance(table.links, Path) else table.links or []
    return _checked(nodes, links)


def layout_of(graph: "nx.Graph") -> Layout:
    """The network that a networkx graph describes."""
    nodes = [_spec(NodeSpec, {**data, "name": str(name)}, Origin()) for name, data in graph.nodes(data=True)]
    links = [_spec(LinkSpec, {**data, "a": str(a), "b": str(b)}, Origin()) for a, b, data in graph.edges(data=True)]
    return _checked(nodes, links)


def _read(path: Path, kind: type[Spec]) -> list[Spec]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return [_spec(kind, row, Origin(path.name, path.parent)) for row in csv.DictReader(file)]


def _spec(kind: type[Spec], data: dict[str, Any], origin: Origin) -> Spec:
    known = {key: value for key, value in data.items() if key in kind.model_fields and value != ""}
    others = {key: value for key, value in data.items() if key not in kind.model_fields}
    return validated(kind, {"attributes": others} | known, origin)


def _checked(nodes: list[NodeSpec], links: list[LinkSpec]) -> Layout:
    names = {node.name for node in nodes}
    for link in links:
        for end in (link.a, link.b):
            if end not in names:
                raise InputError(f"network.links: there is no node `{end}`; {suggest(end, names)}")
    return Layout(nodes, links, [])
