"""A user's network as a commented scenario that stands on its own, with each guess where it can be changed."""

import json
import math
import re
import textwrap
import tomllib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from emu.errors import InputError
from emu.readers.draft import Draft, DraftItem
from emu.readers.networks import draft_network, layout_of_draft
from emu.readers.roles import distances
from emu.scenario.fields import Origin, refuse_unknown, validated
from emu.scenario.network_schema import Layout, NetworkTable
from emu.scenario.overrides import overridden
from emu.scenario.schema import CatalogTable, StorageTable
from emu.scenario.text import tidy
from emu.setup.world import World

_REQUESTS = 20_000
_VIEWER_GBIT = 22  # a mean viewer of the default workload: 6 Mbit/s for 3,700 s
_ORDER = ("name", "role", "demand", "cache_gb", "a", "b", "gbps", "hops", "km", "delay_ms", "trace")
_SPENT = ("id", "key", "LinkSpeedRaw")  # the file's own bookkeeping, and what has become gbps
# A note ends by naming the key that overrules it. In the written scenario, one edits the node or the link instead.
_REMEDY = re.compile(r"(\. |; |, or what )(network\.\w+ |If that is wrong).*")


def read_source(source: str, links: Path | None, overrides: Mapping[str, Any]) -> Draft:
    """The network in a file, in a table of nodes with one of `links`, or under a topohub name."""
    path = Path(source)
    if links is not None:
        keys = {"nodes": source, "links": str(links)}
    else:
        keys = {"topohub" if "/" in source and not path.suffix and not path.exists() else "file": source}
    for key in overrides:
        if not key.startswith("network."):
            raise InputError(f"--set {key}: only keys under `network.` bear on an import; edit the others afterwards")
    written = overridden({"network": keys}, overrides)["network"]
    table = validated(NetworkTable, written, Origin(folder=Path.cwd()), "network")
    refuse_unknown(table.model_extra or {}, list(NetworkTable.model_fields), "network", Origin("--set"), "")
    return draft_network(table, foreign=True)


def scenario_of(draft: Draft) -> str:
    """The text of the scenario. The network is inline, so the file needs no other, bandwidth traces apart."""
    layout, catalog = layout_of_draft(draft), CatalogTable()
    placement, why = _placement(layout)
    lines = [
        *_comment(f"Made by `emu import` from {draft.label}: {len(draft.nodes):,} nodes, {len(draft.links):,} links."),
        "# Run it with `emu run`, and see it with `emu draw`.",
        "#",
        "# What was guessed or changed in the network. To overrule it, edit the nodes and links below.",
        *(line for note in guesses(draft) or ["nothing."] for line in _comment(note, "- ")),
        "# To change many at once, import again with, say, --set network.default_gbps=100 or network.roles.NAME=dc.",
        "",
        "format = 1",
        "seed = 1",
        "",
        "[network]",
        "# role: a dc holds every title; mcen and amen share the storage budget; mn only forwards; an and user ask.",
        "# demand: requests start at nodes in proportion to it. cache_gb gives any node a cache outside the budget.",
        *_listed("nodes", draft.nodes, draft.nodes_left_out),
        "# gbps is the capacity in each direction. hops is the length that routing and RO count: 1 unless given.",
        *_listed("links", draft.links, draft.links_left_out),
        "",
        "# A network file says nothing of what follows. `emu fit` estimates the catalog and the workload from a log.",
        "",
        "[catalog]  # the paper's",
        f"titles = {catalog.titles}",
        f"zipf_alpha = {catalog.zipf_alpha}",
        f"title_gb = {_toml_value(catalog.title_gb)}",
        "",
        "[workload]",
        f"requests = {_REQUESTS}  # a short run",
        f"arrivals_per_s = {_light_load(draft, layout):.2g}  # guessed: the paper's 1, or less to spare slow links",
        "",
        "[storage]",
        f"budget_gb = {StorageTable().budget_gb}  # the paper's: one copy of the catalog, over all AMENs and MCENs",
        "",
        "[placement]",
        f'policy = "{placement}"  # {why}; `emu list placement` shows the others',
    ]
    text = "\n".join(lines) + "\n"
    World(tomllib.loads(text))  # finds what would stop a run, such as stated demand that reaches no DC
    return text


def guesses(draft: Draft) -> list[str]:
    """The draft's notes, for a reader who has the written scenario before them."""
    notes = [
        _REMEDY.sub(".", note.removeprefix(f"{draft.label}: ").removeprefix(f"{draft.label}, ")) for note in draft.notes
    ]
    entries = draft.nodes + draft.links
    if lost := {key for entry in entries for key, value in entry.attributes.items() if not _is_plain(value)}:
        notes.append(f"attributes that are not text or numbers were not copied: {', '.join(sorted(lost))}.")
    return list(dict.fromkeys(notes))


def _toml_value(value: Any) -> str:
    """A value on one line. JSON's strings are TOML's, so whatever a name holds stays inside its quotes."""
    if isinstance(value, dict):
        pairs = (f"{_toml_key(key)} = {_toml_value(item)}" for key, item in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return json.dumps(tidy(str(value)) if isinstance(value, str | Path) else value, ensure_ascii=False)


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(tidy(key), ensure_ascii=False)


def _is_plain(value: object) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


def _comment(text: str, bullet: str = "") -> list[str]:
    lines = textwrap.wrap(bullet + tidy(text), 116, subsequent_indent=" " * len(bullet), break_on_hyphens=False)
    return [f"# {line}" for line in lines]


def _listed(key: str, kept: list[DraftItem], left_out: list[DraftItem]) -> list[str]:
    lines = [f"{key} = [", *(f"  {_line(entry)}" for entry in kept)]
    if left_out:
        lines.append("  # Left out, as they are not connected to the rest. To bring them back, add a link to them.")
        lines += [f"  # {_line(entry)}" for entry in left_out]
    return [*lines, "]"]


def _line(entry: DraftItem) -> str:
    keys = {key: entry[key] for key in _ORDER if entry[key] is not None}
    if "name" in keys:
        keys.setdefault("role", "amen")
    kept = (key for key, value in entry.attributes.items() if _is_plain(value) and key not in _SPENT)
    if attributes := {tidy(key): entry.attributes[key] for key in kept}:
        keys["attributes"] = attributes
    return f"{_toml_value(keys)}," + (f"  # {tidy('; '.join(entry.guesses))}" if entry.guesses else "")


def _placement(layout: Layout) -> tuple[str, str]:
    roles = Counter(node.role for node in layout.nodes)
    if roles["amen"] and roles["mcen"]:
        return "k-optimized", "the paper's"
    if roles["amen"] or roles["mcen"]:
        return ("only-amens", "there is no MCEN") if roles["amen"] else ("only-mcen", "there is no AMEN")
    return "none", "there is no AMEN or MCEN"


def _light_load(draft: Draft, layout: Layout) -> float:
    """An arrival rate at which 19 requests in 20 meet no link that is over half full, even with no caches."""
    neighbours = draft.neighbours()
    depth = distances(neighbours, [node.name for node in layout.nodes if node.role == "dc"])
    gbps = {frozenset((link.a, link.b)): link.gbps for link in layout.links}
    demand = {node.name: node.role in ("an", "user") if node.demand is None else node.demand for node in layout.nodes}
    total = sum(demand[name] for name in depth)
    if not total:
        return 1
    parent = {name: min(neighbours[name], key=depth.__getitem__) for name in depth if depth[name]}
    behind = {name: demand[name] / total for name in depth}
    for name in reversed(parent):
        behind[parent[name]] += behind[name]
    most = dict.fromkeys(depth, 1.0)
    for name, above in parent.items():
        half_full = gbps[frozenset((name, above))] / 2 / _VIEWER_GBIT / behind[name] if behind[name] else 1
        most[name] = min(most[above], half_full)
    weights = [demand[name] for name in most]
    return max(1e-6, float(np.quantile(list(most.values()), 0.05, weights=weights, method="inverted_cdf")))
