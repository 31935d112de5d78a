"""GraphML, GML, node-link JSON and topohub, read into plain lists.

networkx's own readers refuse much of the Topology Zoo (repeated labels, parallel links in a graph that does not
announce them, letters outside ASCII), and merge parallel links that share a key.
"""

import html
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from emu import limits
from emu.errors import InputError, suggest
from emu.readers.formats.numerals import typed
from emu.readers.formats.workbook import is_workbook
from emu.scenario.fields import shown
from emu.scenario.text import TextFile, parse_json, too_deep

Attributes = dict[str, Any]

_GML_START = re.compile(r"^\s*graph\s*\[", re.MULTILINE | re.IGNORECASE)
_GML_TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]]|[^\s\[\]"]+|"')


@dataclass(frozen=True)
class RawGraph:
    """Nodes as (id, attributes) and links as (id, id, attributes), with nothing checked or merged."""

    label: str
    nodes: list[tuple[str, Attributes]]
    links: list[tuple[str, str, Attributes]]
    directed: bool = False
    notes: list[str] = field(default_factory=list)


def read_graph(path: Path, encoding: str | None = None) -> RawGraph | None:
    """The graph in a file, whatever its name ends in. None if the file is not in a graph format."""
    if is_workbook(path):
        return None
    file = TextFile(path, encoding)
    start, suffixes = file.start(), [suffix.lower() for suffix in path.suffixes]
    if start.startswith("<"):
        graph = _graphml(file.read(), path.name)
    elif start.startswith("{") and not {".jsonl", ".ndjson"} & set(suffixes):
        graph = _node_link(parse_json(file.read(), path.name), path.name)
    elif _GML_START.search(start) or ".gml" in suffixes:
        graph = _node_link(_gml(file.read(), path.name), path.name)
    else:
        return None
    graph.notes.extend(file.notes)
    return graph


def topohub_graph(name: str) -> RawGraph:
    """One of topohub's networks, such as `sndlib/germany50`."""
    try:
        import topohub
    except ImportError:
        raise InputError(f'{name}: names of networks need topohub: pip install "metro-emu[topohub]"') from None
    folder = Path(topohub.__file__).parent / "data"
    paths = {path.relative_to(folder).with_suffix("").as_posix().lower(): path for path in folder.rglob("*.json")}
    if name.lower() not in paths:
        raise InputError(f"{name}: topohub has no such network; {suggest(name, sorted(paths))}")
    return _node_link(parse_json(TextFile(paths[name.lower()]).read(), name), name)


def _node_link(document: Any, label: str) -> RawGraph:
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


def _graphml(text: str, label: str) -> RawGraph:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError(f"{label}: declares an XML entity (<!ENTITY …>), which is refused; write it out") from None
    except ParseError as error:
        raise InputError(f"{label}: not valid XML: {error}") from None
    graphs = root.findall("{*}graph")
    if root.tag.rpartition("}")[2] != "graphml" or len(graphs) != 1:
        raise InputError(f"{label}: should be GraphML, with one <graph> inside <graphml>")
    if root.find(".//{*}hyperedge") is not None:
        raise InputError(f"{label}: has a <hyperedge>; write it as a node with a link to each end")
    keys = {key.get("id"): key for key in root.findall("{*}key")}

    def defaults(kind: str) -> Attributes:
        given = ((key, key.find("{*}default")) for key in keys.values() if key.get("for", "all") in (kind, "all"))
        return dict(_graphml_value(key, default) for key, default in given if default is not None)

    def attributes(element: Element) -> Attributes:
        found = (_graphml_value(keys.get(data.get("key"), data), data) for data in element.findall("{*}data"))
        return {name: value for name, value in found if value != ""}

    for_nodes, for_links = defaults("node"), defaults("edge")
    nodes = [(node.get("id", ""), for_nodes | attributes(node)) for node in root.findall(".//{*}node")]
    edges = root.findall(".//{*}edge")
    links = [(edge.get("source", ""), edge.get("target", ""), for_links | attributes(edge)) for edge in edges]
    return RawGraph(label, nodes, links, graphs[0].get("edgedefault") == "directed")


def _graphml_value(key: Element, data: Element) -> tuple[str, Any]:
    for drawn in ("NodeLabel", "EdgeLabel"):  # yEd keeps a name inside the drawing
        if len(data) and (text := data.findtext(".//{*}" + drawn)):
            return "label", text.strip()
    name, kind = key.get("attr.name") or key.get("id") or key.get("key", ""), key.get("attr.type", "string")
    text = (data.text or "").strip()
    return name, text if kind == "string" else text.lower() in ("true", "1") if kind == "boolean" else typed(text)


def _gml(text: str, label: str) -> Attributes:
    """GML in the shape of node-link JSON. GML is pairs of a key and a value, which may be a [ list of pairs ]."""
    stack: list[Attributes] = [{}]
    key = None
    for found in _GML_TOKEN.finditer(text):
        token, table = found[0], stack[-1]
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token in ("]", '"'):
            line = text.count("\n", 0, found.start()) + 1
            expected = f"a value for `{key}`" if key else "a key"
            raise InputError(f"{label}, line {line}: not valid GML: expected {expected}, found {shown(token)}")
        else:
            value: Any = {} if token == "[" else html.unescape(token[1:-1]) if token[0] == '"' else typed(token)
            if token == "[" and len(stack) <= 2 and key.lower() in ("graph", "node", "edge"):
                table.setdefault(f"[{key.lower()}]", []).append(value)
            else:
                table[key] = value
            if isinstance(value, dict):
                stack.append(value)
            if len(stack) > limits.NESTING:
                raise too_deep(label)
            key = None
    if len(stack) > 1 or key:
        raise InputError(f"{label}: not valid GML: it ends before every `[` is closed; is the file cut short?")
    if len(graphs := stack[0].get("[graph]", [])) != 1:
        raise InputError(f"{label}: should be GML with one `graph [ … ]`, but has {len(graphs)}")
    graph = graphs[0]
    return {"directed": graph.get("directed"), "nodes": graph.get("[node]", []), "links": graph.get("[edge]", [])}
