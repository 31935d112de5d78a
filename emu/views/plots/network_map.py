"""A picture of the network: roles by shape and colour, caches by size, and links by capacity and load."""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import PercentFormatter
from matplotlib.transforms import Bbox

from emu.results.result import Result
from emu.views.plots.positions import Position, positions
from emu.views.plots.style import ROLE_COLOURS, figure, label
from emu.views.terminal.console import RO_UNIT, ROLE_NAMES, gigabytes, number, percent
from emu.world.network import Network

_SHAPES = {"dc": "s", "mcen": "D", "mn": "h", "amen": "o", "an": "^", "user": "."}
_LOAD = LinearSegmentedColormap.from_list("load", ["#b0b0b0", "#f0a000", "#d62728", "#4a0060"])
_GREY = "#9a9a9a"
_MOST_LABELS = 100


def draw_network(
    path: Path, network: Network, cache_gb: Mapping[str, float], result: Result | None = None, *, title: str = ""
) -> None:
    """Save the picture. With a `result`, each link is coloured by the peak load of its busier direction."""
    at = positions(network.graph)
    width, height = np.ptp(np.array(list(at.values())), axis=0) + 1e-9
    with (
        warnings.catch_warnings(),
        figure(path, size=(11, float(np.clip(9 * height / width + 1.6, 4.5, 10)))) as drawing,
    ):
        warnings.filterwarnings("ignore", "Glyph")  # a letter that the font lacks shows as a box
        axes = drawing.subplots()
        axes.set_axis_off()
        keys = _nodes(axes, network, at, cache_gb) + _links(axes, network, at, result)
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.07)
        heading = f"{title}: {len(network.nodes):,} nodes, {network.graph.number_of_edges():,} links"
        if result:
            ro, blocking = result.summary["ro_per_request"], result.summary["blocking_probability"]
            heading += f"\nRO {number(ro)} {RO_UNIT}, blocking {percent(blocking, 2)}"
        axes.set_title(label(heading))
        drawing.legend(handles=keys, loc="outside lower center", ncols=min(3, len(keys)), fontsize=9)
        drawing.draw_without_rendering()  # labels are fitted to the final size
        _labels(axes, network, at, cache_gb)


def _nodes(axes: Axes, network: Network, at: Mapping[str, Position], cache_gb: Mapping[str, float]) -> list[Line2D]:
    area, largest = min(60, 400 / math.sqrt(len(at))), max(cache_gb.values(), default=0) or 1
    keys = []
    for layer, (role, shape) in enumerate(_SHAPES.items()):
        if not (names := network.with_role(role)):
            continue
        sizes, colour = np.array([cache_gb.get(name, 0) for name in names]), ROLE_COLOURS[role]
        areas = 80 if role == "dc" else area * (0.6 + 3 * np.sqrt(sizes / largest))
        faces = [colour if size or role == "dc" else "white" for size in sizes]
        x, y = zip(*(at[name] for name in names), strict=True)
        axes.scatter(
            x, y, areas, faces, marker=shape, edgecolors=colour, linewidths=min(1, area / 20), zorder=9 - layer
        )
        holds = "every title" if role == "dc" else _holding(sizes[sizes > 0].tolist(), len(names))
        face = colour if colour in faces else "white"
        text = f"{len(names):,} {ROLE_NAMES[role]}: {holds}"
        keys.append(Line2D([], [], ls="", marker=shape, color=colour, markerfacecolor=face, label=text))
    return keys


def _holding(sizes_gb: list[float], nodes: int) -> str:
    if not sizes_gb:
        return "no cache"
    span = " to ".join(dict.fromkeys(map(gigabytes, (min(sizes_gb), max(sizes_gb)))))
    return f"cache of {span}" if len(sizes_gb) == nodes else f"{len(sizes_gb):,} (filled) with a cache of {span}"


def _links(axes: Axes, network: Network, at: Mapping[str, Position], result: Result | None) -> list[Line2D]:
    peak = {(row["a"], row["b"]): row["peak_load"] for row in result.links} if result else {}
    links = sorted(
        (max(peak.get((a, b), 0), peak.get((b, a), 0)), gbps, a, b) for a, b, gbps in network.graph.edges(data="gbps")
    )
    if not links:
        return []
    slowest, fastest = min(link[1] for link in links), max(link[1] for link in links)

    def width(gbps: float) -> float:
        share = math.log(gbps / slowest) / math.log(fastest / slowest) if fastest > slowest else 0.4
        return (1.3 + 2.2 * share) * min(1, 22 / math.sqrt(len(links)) + 0.1)

    lines = LineCollection([(at[a], at[b]) for _, _, a, b in links], linewidths=[width(link[1]) for link in links])
    if result:
        lines.set(array=[link[0] for link in links], cmap=_LOAD, norm=Normalize(0, 1))
        caption = "Peak load, in the busier direction"
        axes.figure.colorbar(lines, ax=axes, label=caption, format=PercentFormatter(1), shrink=0.6, aspect=30)
    else:
        lines.set_color(_GREY)
    axes.add_collection(lines)
    return [
        Line2D([], [], color=_GREY, lw=width(gbps), label=f"{gbps:g} Gbit/s") for gbps in sorted({slowest, fastest})
    ]


def _labels(axes: Axes, network: Network, at: Mapping[str, Position], cache_gb: Mapping[str, float]) -> None:
    """Name the nodes, the important ones first, wherever there is room."""
    rank = {role: order for order, role in enumerate(("dc", "mcen", "amen", "mn", "an", "user"))}
    names = sorted(
        at, key=lambda name: (rank[network.nodes[name].role], -cache_gb.get(name, 0), -network.graph.degree(name))
    )
    taken: list[Bbox] = []
    for name in names[:_MOST_LABELS]:
        if len(at) > 60 and network.nodes[name].role in ("an", "user"):
            break
        text = label(name if len(name) <= 30 else name[:29] + "…")
        if cache_gb.get(name) and len(at) <= 20:
            text += f"\n{gigabytes(cache_gb[name])}"
        lift = 10 if network.nodes[name].role == "mcen" or len(at) <= 20 else 6
        for side, anchor in ((1, "bottom"), (-1, "top")):
            tag = axes.annotate(text, at[name], (0, lift * side), textcoords="offset points", ha="center", va=anchor)
            tag.set(
                fontsize=7.5, zorder=10, in_layout=False, path_effects=[withStroke(linewidth=2, foreground="white")]
            )
            if not (box := tag.get_window_extent().padded(1)).count_overlaps(taken):
                taken.append(box)
                break
            tag.remove()
