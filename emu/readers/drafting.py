"""Tables and graphs as drafts. Both go through the same columns, so both take the same headings, units and mappings."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from emu import limits
from emu.errors import InputError, suggest
from emu.readers.draft import Draft, DraftItem, counted, some
from emu.readers.formats.columns import Column, Wanted
from emu.readers.formats.graphs import Attributes, RawGraph
from emu.readers.formats.grids import grid_of_records
from emu.readers.formats.numerals import BITS_PER_S, BYTES, METRES, SECONDS
from emu.readers.formats.tables import Batch, DataTable
from emu.scenario.fields import shown
from emu.scenario.network_schema import LinkSpec, NetworkTable, NodeSpec
from emu.scenario.text import tidy

NAME = Column("name", "node label node_name site node_id site_id id", required=True)
NODE_COLUMNS = (
    Column("role", "node_role type node_type kind tier layer"),
    Column("demand", unit="", units={"%": 0.01}),
    Column("cache_gb", "cache cache_size", unit="gb", units=BYTES, likely_units=((1e7, "bytes"), (0, "gb"))),
)
ENDS = (
    Column("a", "source from src source_node from_node source_id origin node1 node_1 a_end u", required=True),
    Column(
        "b", "target to dst target_node to_node target_id destination dest node2 node_2 b_end z_end v", required=True
    ),
)
SPEED = Column(
    "gbps",
    "capacity bandwidth speed bw rate link_capacity",
    unit="gbps",
    units=BITS_PER_S,
    likely_units=((1e6, "bps"), (1000, "mbps"), (0, "gbps")),
)
LINK_COLUMNS = (
    SPEED,
    Column("hops", unit=""),
    Column("km", "distance dist length", unit="km", units=METRES),
    Column("delay_ms", "delay latency", unit="ms", units=SECONDS),
    Column("trace"),
)
_SERIAL = re.compile(r"n?\d+|n\d+(::n\d+)+")  # ids that a program counted out


def draft_of_tables(network: NetworkTable, nodes: Path | list[NodeSpec] | None, links: Path | list[LinkSpec]) -> Draft:
    """Nodes and links, each inline or in a table. With no nodes, they are the ends of the links."""
    files = dict.fromkeys(source.name for source in (nodes, links) if isinstance(source, Path))
    draft = Draft(" and ".join(files) or "network", [], [])
    if isinstance(nodes, Path):
        wanted = Wanted((NAME, *NODE_COLUMNS), network.node_columns or {}, "network.node_columns")
        table = DataTable.open(nodes, wanted, network.node_sheet, network.encoding)
        draft.nodes = _entries(table, limits.NODES, "nodes")
        draft.notes += table.notes
        _take_kinds(draft, table)
    else:
        draft.nodes = _inline(nodes or [], "nodes")
    if isinstance(links, Path):
        wanted = Wanted((*ENDS, *LINK_COLUMNS), network.link_columns or {}, "network.link_columns")
        table = DataTable.open(links, wanted, network.link_sheet, network.encoding)
        draft.links = _entries(table, limits.LINKS, "links")
        draft.notes += table.notes
        _find_traces(draft, links.parent)
    else:
        draft.links = _inline(links, "links")
    if nodes is None:
        ends = {link[end]: link.place for link in draft.links for end in "ab"}
        draft.nodes = [DraftItem(place, {"name": name}, {}) for name, place in ends.items()]
    elif isinstance(nodes, Path):
        _follow_ids(draft)
    return draft


def draft_of_graph(graph: RawGraph, network: NetworkTable, folder: Path, *, from_file: bool) -> Draft:
    """A graph's nodes and links. In a file, labels name the nodes; in a Python graph, the nodes themselves do."""
    check_size(graph.label, len(graph.nodes), len(graph.links))
    draft = Draft(graph.label, [], [], list(graph.notes), graph.directed)
    mapping = network.node_columns or {}
    wanted = Wanted((Column("name"), *NODE_COLUMNS), mapping, "network.node_columns")
    table, draft.nodes = _graph_entries(draft, [data for _, data in graph.nodes], wanted, "node")
    _take_kinds(draft, table)
    ids = [tidy(key) for key, _ in graph.nodes]
    labelled = from_file and ("name" in wanted.mapped() or all(map(_SERIAL.fullmatch, ids)))
    names = _name_nodes(draft, ids, labelled)

    columns = [column if from_file or column is SPEED else replace(column, aliases="") for column in LINK_COLUMNS]
    wanted = Wanted(columns, network.link_columns or {}, "network.link_columns")
    _, draft.links = _graph_entries(draft, [data for _, _, data in graph.links], wanted, "link")
    for link, ends in zip(draft.links, graph.links, strict=True):
        a, b = tidy(ends[0]), tidy(ends[1])
        for end in (a, b):
            if end not in names:
                raise InputError(f"{link.place}: there is no node with the id {shown(end)}; {suggest(end, names)}")
        link.keys |= {"a": names[a], "b": names[b]}
    _find_traces(draft, folder)
    return draft


def check_size(label: str, nodes: int, links: int) -> None:
    for what, count, limit in (("nodes", nodes, limits.NODES), ("links", links, limits.LINKS)):
        if count > limit:
            raise InputError(f"{label}: has {count:,} {what}, which is beyond the limit of {limit:,}")


def _inline(specs: Sequence[NodeSpec | LinkSpec], key: str) -> list[DraftItem]:
    return [DraftItem(f"network.{key}[{at}]", dict(spec), spec.attributes) for at, spec in enumerate(specs, 1)]


def _entries(table: DataTable, limit: int, what: str) -> list[DraftItem]:
    entries: list[DraftItem] = []
    others = {at: tidy(heading) for at, heading in enumerate(table.headings) if tidy(heading)}
    for name, match in table.found.items():
        if not match.guessed or name in ("name", "a", "b"):
            others.pop(match.index, None)
    for batch in table.batches():
        for at, keys in enumerate(_keys(table, batch)):
            cells = {heading: batch.cells[index][at] for index, heading in others.items()}
            attributes = {heading: table.value_of(cell) for heading, cell in cells.items() if cell.strip()}
            entries.append(DraftItem(table.place(batch.rows[at]), keys, attributes))
        if len(entries) > limit:
            raise InputError(f"{table.label}: has more than the limit of {limit:,} {what}")
    return entries


def _graph_entries(
    draft: Draft, records: list[Attributes], wanted: Wanted, noun: str
) -> tuple[DataTable, list[DraftItem]]:
    table = DataTable.of(grid_of_records(draft.label, lambda: records, noun, []), wanted)
    keys = {row: found for batch in table.batches() for row, found in zip(batch.rows, _keys(table, batch), strict=True)}
    used = {table.headings[match.index] for name, match in table.found.items() if not match.guessed and name != "name"}
    draft.notes += table.notes
    return table, [
        DraftItem(table.place(row), keys.get(row, {}), {key: value for key, value in record.items() if key not in used})
        for row, record in enumerate(records, 1)
    ]


def _keys(table: DataTable, batch: Batch) -> Iterator[dict[str, Any]]:
    columns = {
        name: table.numbers(batch, name) if table.is_numeric(name) else table.names(batch, name) for name in table.found
    }
    if "gbps" in table and table.found["gbps"].guessed:  # planning tools write a capacity of 0 for "not yet built"
        columns["gbps"] = [gbps or None for gbps in table.numbers(batch, "gbps")]
    for at in range(len(batch.rows)):
        yield {name: values[at] for name, values in columns.items() if values[at] not in (None, "")}


def _take_kinds(draft: Draft, table: DataTable) -> None:
    draft.kinds_are_roles = "role" in table and not table.found["role"].guessed
    for node in draft.nodes:
        node.kind = node.keys.pop("role", "")


def _name_nodes(draft: Draft, ids: list[str], labelled: bool) -> Mapping[str, str]:
    """Give every node a name of its own, and return the names by id."""
    wishes = []
    for node, key in zip(draft.nodes, ids, strict=True):
        label = node["name"] or next((node.attributes[k] for k in ("label", "Label") if k in node.attributes), "")
        wishes.append((labelled and tidy(str(label))) or key)
    taken, seen = set(wishes), Counter[str]()
    names: dict[str, str] = {}
    for node, key, wish in zip(draft.nodes, ids, wishes, strict=True):
        if key in names or not wish:
            raise InputError(f"{node.place}: id = {shown(key)}: every node should have an id of its own")
        name = wish
        seen[wish] += 1
        if seen[wish] > 1:
            while (name := f"{wish} ({seen[wish]})") in taken:
                seen[wish] += 1
            node.guesses.append(f"renamed, as another node is {shown(wish)} too")
        node.keys["name"] = names[key] = name
        node.attributes = {k: v for k, v in node.attributes.items() if not (k in ("name", "label") and v == wish)}
    if renamed := [name for name, wish in zip(names.values(), wishes, strict=True) if name != wish]:
        draft.note(f"numbered {counted(len(renamed), 'node')} whose label is taken: {some(renamed)}.")
    return names


def _follow_ids(draft: Draft) -> None:
    """Links may name their ends by another column of the nodes, such as an id."""
    ends = {link[end] for link in draft.links for end in "ab"}
    if not draft.nodes or ends & {node["name"] for node in draft.nodes}:
        return
    for heading in draft.nodes[0].attributes:
        names = {str(node.attributes.get(heading)): node["name"] for node in draft.nodes}
        if ends and len(names) == len(draft.nodes) and ends <= names.keys():
            for link in draft.links:
                link.keys |= {end: names[link[end]] for end in "ab"}
            draft.note(f"links name their ends by the nodes' {shown(heading)}.")
            return


def _find_traces(draft: Draft, folder: Path) -> None:
    for link in draft.links:
        if link["trace"]:
            link.keys["trace"] = folder / link["trace"]
            if not os.path.isfile(link["trace"]):  # noqa: PTH113  (it never raises)
                raise InputError(f"{link.place}: trace: there is no file {link['trace']}")
