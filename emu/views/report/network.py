"""The map of a run: where everything is, and its state at each moment. page.js draws one moment at a time."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import inf, sqrt

import networkx as nx

from emu.results.metrics import Row
from emu.results.replay import FULL_LOAD, Outage, Replay
from emu.results.result import Result
from emu.views.plots.positions import Position, positions
from emu.views.report.document import Json, chart_text, rounded
from emu.views.terminal.console import ROLE_NAMES, gigabytes

FAULT_COLOUR = "#d0021b"
MOST_NODES = 5000
# The load in percent at which a class starts, its colour and its width. Low loads are usual, and get narrow classes.
_LOAD_CLASSES = (
    (0, "#ccd2d9", 1), (1, "#9ecae1", 1.5), (3, "#56a5d8", 2), (10, "#1565a8", 2.5), (25, "#e6c229", 3),
    (50, "#f08c00", 3.5), (75, "#d9480f", 4), (90, "#7a0177", 5),
)  # fmt: skip
_SYMBOLS = {"user": "circle", "an": "triangle-up", "mn": "hexagon", "amen": "circle", "mcen": "diamond", "dc": "square"}
_MOST_LABELS = 45
_DARK = "#1c2430"
_ONLY_FOR_POINTING = {"mode": "none", "showlegend": False, "hoverlabel": {"bgcolor": "white"}}


def map_data(result: Result, replay: Replay) -> Json:
    """With no moments in the replay, the one moment shown has the mean loads and the caches at the end."""
    graph = _graph(result, replay)
    at = {name: (round(float(x), 5), round(float(y), 5)) for name, (x, y) in positions(graph).items()}
    link_load = replay.link_load if replay.times_s else [[round(FULL_LOAD * r["mean_load"])] for r in result.links]
    loads = {(row["a"], row["b"]): own for row, own in zip(result.links, link_load, strict=True)}
    pairs = list(graph.edges)
    links = [
        {
            "x": [at[a][0], at[b][0]],
            "y": [at[a][1], at[b][1]],
            "names": [chart_text(f"{a} → {b}"), chart_text(f"{b} → {a}")],
            "loads": [loads[a, b], loads[b, a]],
        }
        for a, b in pairs
    ]
    moments = _moments(replay)
    strain = [(max(column), sum(column)) for column in zip(*link_load, strict=True)]
    scale = min(1, 14 / sqrt(len(at)) + 0.1)
    hidden = {"visible": False}
    return {
        "full_load": FULL_LOAD,
        "class_from": [start for start, _, _ in _LOAD_CLASSES],
        "lines": _lines(scale, bool(replay.outages)),
        "links": links,
        "link_tips": _markers([_middle(at, pair) for pair in pairs]) | _ONLY_FOR_POINTING,
        "nodes": _nodes([row for row in result.nodes if row["name"] in at], replay, at, scale),
        "crosses": _markers([], symbol="x", size=14, color=FAULT_COLOUR) | {"hoverinfo": "skip", "showlegend": False},
        "moments": [{"text": text, "failed": _failed(outages, pairs, at)} for text, outages in moments],
        "fault_spans": _spans([outages for _, outages in moments], replay.outages),
        "start": strain.index(max(strain)) if strain else 0,
        "left_out": len(result.nodes) - len(at),
        "layout": {
            "xaxis": hidden,
            "yaxis": hidden | {"scaleanchor": "x"},
            "legend": {"itemclick": False, "itemdoubleclick": False, "y": 1, "yanchor": "top"},
            "coloraxis": _cache_colours(),
            "uirevision": "kept",  # the zoom stays while the slider moves
        },
    }


def _graph(result: Result, replay: Replay) -> nx.Graph:
    """A very large network is drawn without the ends of its access links."""
    graph = nx.Graph()
    graph.add_nodes_from((r["name"], replay.coordinates.get(r["name"], {}) | {"role": r["role"]}) for r in result.nodes)
    graph.add_edges_from((row["a"], row["b"]) for row in result.links)
    for role in "user", "an":
        if len(graph) > MOST_NODES:
            ends = [row["name"] for row in result.nodes if row["role"] == role and graph.degree(row["name"]) == 1]
            graph.remove_nodes_from(ends)
    return graph


def _lines(scale: float, with_faults: bool) -> list[Json]:
    """A trace for each class of load, and a last one for failed links."""
    starts = [start for start, _, _ in _LOAD_CLASSES]
    names = [f"{low} to {high}%" for low, high in pairwise([*starts, 100])]
    usual = {"mode": "lines", "hoverinfo": "skip", "legendgroup": "links", "legendgrouptitle": {"text": "Link load"}}
    lines = [
        usual | {"name": name, "line": {"color": colour, "width": max(0.6, width * scale)}}
        for name, (_, colour, width) in zip(names, _LOAD_CLASSES, strict=True)
    ]
    failed = {"name": "failed", "line": {"color": FAULT_COLOUR, "width": 2, "dash": "dot"}, "showlegend": with_faults}
    return [*lines, usual | failed]


def _nodes(rows: Sequence[Row], replay: Replay, at: Mapping[str, Position], scale: float) -> list[Json]:
    """For each role, a trace for the legend, one of the nodes with a cache, and one of those with none."""
    if replay.times_s:
        used_gb = {row["name"]: replay.cache_gb.get(row["name"]) or [0] * len(replay.times_s) for row in rows}
    else:
        used_gb = {row["name"]: [row["used_gb"]] for row in rows}
    size_gb = {row["name"]: max(row["cache_gb"], *used_gb[row["name"]]) for row in rows}
    largest, traces, labelled = max(size_gb.values()) or 1, [], 0
    for role, symbol in reversed(_SYMBOLS.items()):
        of_role = [row["name"] for row in rows if row["role"] == role]
        labelled += len(of_role)
        colour = _DARK if role == "dc" else "white"
        if of_role:
            key = _markers([], symbol=symbol, size=9, color=colour, line={"color": _DARK, "width": 1})
            group = {"name": ROLE_NAMES[role], "legendgroup": "nodes", "legendgrouptitle": {"text": "Nodes"}}
            traces.append(key | group | {"x": [None], "y": [None]})
        for has_cache in True, False:
            if not (names := [name for name in of_role if bool(size_gb[name]) == has_cache]):
                continue
            size = 15 if role == "dc" else (5 if role == "user" else 8) * scale
            outline = {"color": _DARK if has_cache else "#7b8594", "width": scale}
            trace = _markers([at[name] for name in names], symbol=symbol, size=size, color=colour, line=outline)
            trace |= {"showlegend": False, "hovertext": [chart_text(name) for name in names]}
            if has_cache:
                sizes = [(10 + 12 * sqrt(size_gb[name] / largest)) * scale for name in names]
                trace["marker"] |= {"size": rounded(sizes), "coloraxis": "coloraxis", "opacity": 1}
                trace["hovertext"] = [chart_text(f"{name}: cache of {gigabytes(size_gb[name])}") for name in names]
                trace["used_gb"] = [rounded(used_gb[name]) for name in names]
                trace["size_gb"] = [size_gb[name] for name in names]
            if labelled <= _MOST_LABELS:
                trace |= {"mode": "markers+text", "text": [chart_text(name[:30]) for name in names]}
                trace |= {"textfont": {"size": 11, "shadow": "auto"}, "cliponaxis": False}
                trace["textposition"] = "bottom center" if role == "dc" else "top center"  # a DC is beside its MCEN
            traces.append(trace)
    return traces[::-1]  # the DCs are drawn last, on top


def _cache_colours() -> Json:
    bar = {"title": {"text": "Cache use (%)"}, "tickvals": [0, 50, 100], "thickness": 10}
    bar |= {"len": 0.26, "x": 1.02, "y": 0, "yanchor": "bottom"}
    return {"cmin": 0, "cmax": 100, "colorscale": [[0, "white"], [1, "#009e73"]], "colorbar": bar}


def _markers(points: Sequence[Position], **marker: object) -> Json:
    x, y = [x for x, _ in points], [y for _, y in points]
    return {"mode": "markers", "hoverinfo": "text", "x": x, "y": y, "marker": marker}


def _moments(replay: Replay) -> list[tuple[str, list[Outage]]]:
    """Each moment's caption and faults. A fault that lies between two moments shows at the later one."""
    if not replay.times_s:
        found = [("Mean loads over the run, and the caches at its end", replay.outages)]
    else:
        found = [
            (
                f"At {_clock(now)} ({now:,.0f} s)",
                [o for o in replay.outages if o.from_s < now and (before <= o.from_s or now <= (o.until_s or inf))],
            )
            for before, now in pairwise([-inf, *replay.times_s])
        ]
    return [(f"{text} · failed: {_listed(outages)}" if outages else text, outages) for text, outages in found]


def _listed(outages: Sequence[Outage]) -> str:
    names = list(dict.fromkeys(f"{outage.kind} {' – '.join(outage.nodes)}" for outage in outages))
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _failed(outages: Sequence[Outage], pairs: Sequence[tuple[str, str]], at: Mapping[str, Position]) -> Json:
    """Which links are down, and where the crosses go."""
    cut = [set(outage.nodes) for outage in outages if outage.kind != "cache"]
    crosses = [_middle(at, outage.nodes) for outage in outages if all(name in at for name in outage.nodes)]
    links = [index for index, pair in enumerate(pairs) if any(nodes.issubset(pair) for nodes in cut)] if cut else []
    return {"links": links, "x": [x for x, _ in crosses], "y": [y for _, y in crosses]}


def _spans(by_moment: Sequence[Sequence[Outage]], outages: Sequence[Outage]) -> list[tuple[int, int]]:
    """The first and the last moment of each fault."""
    shown = ([moment for moment, own in enumerate(by_moment) if outage in own] for outage in outages)
    return [(moments[0], moments[-1]) for moments in shown if moments]


def _middle(at: Mapping[str, Position], nodes: Sequence[str]) -> Position:
    (x, y), (other_x, other_y) = at[nodes[0]], at[nodes[-1]]
    return round((x + other_x) / 2, 5), round((y + other_y) / 2, 5)


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
