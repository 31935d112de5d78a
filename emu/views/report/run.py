"""The page of one run."""

from collections.abc import Iterator, Sequence
from math import ceil
from statistics import fmean

from emu.experiments.intervals import Estimate, figures_of
from emu.results.metrics import Row
from emu.results.replay import Band, Replay
from emu.results.result import Result
from emu.views.plots.curves import short
from emu.views.plots.style import COLOURS
from emu.views.report.document import Cell, Document, Json, Page, chart, chart_text, rounded, titled
from emu.views.report.network import FAULT_COLOUR, map_data
from emu.views.terminal.console import RO_UNIT, ROLE_NAMES
from emu.views.terminal.estimates import BLOCKING, HITS, OFFLOAD, RATE, Measure, main_measures, measure, observed

_MOST_POINTS = 1000
_MOST_CACHES = 2000
# The charts of the timeline, each with its lines.
_TIMELINE = (
    (Measure("viewers", "viewers", "", 0),),
    (Measure("ro", "RO", RO_UNIT, 2), Measure("total_ro", "total RO, with fill", RO_UNIT, 2)),
    (BLOCKING,),
    (HITS, OFFLOAD),
    (RATE,),
    (Measure("fill_gb", "fill in each interval", "GB", 0),),
    (Measure("stall_s", "stall time in each interval", "s", 0),),
)
# The columns of the tables. One that is empty or 0 in every row is left out.
_LINK_COLUMNS = (
    Measure("gbps", "Capacity", "Gbit/s"), Measure("hops", "Hops"), Measure("mean_load", "Mean load", "%", 1),
    Measure("peak_load", "Peak load", "%", 1), Measure("carried_gb", "Carried", "GB", 0),
    Measure("fill_gb", "Fill", "GB", 0),
)  # fmt: skip
_NODE_COLUMNS = (
    Measure("requests", "Requests", "", 0), Measure("lost", "Lost", "", 0), Measure("served", "Requests served", "", 0),
    Measure("served_gb", "Served", "GB", 0), Measure("misses", "Misses", "", 0), Measure("cache_gb", "Cache", "GB", 0),
    Measure("used_gb", "Used", "GB", 0), Measure("titles", "Titles", "", 0), Measure("fill_gb", "Fill", "GB", 0),
    Measure("serve_peak_load", "Server's peak load", "%", 1),
)  # fmt: skip


def run_page(result: Result, replay: Replay) -> Page:
    page = Document(replay.scenario, replay.settings)
    figures = figures_of(result.summary, result.conditions)
    further = (measure(key, figures) for key in ("offload", "mean_mbps", "requests") if key in figures)
    headline = dict.fromkeys([*main_measures([figures]), *further, *observed(figures)])
    page.tiles((shown.name, _cell(shown, figures[shown.key])[0], shown.unit) for shown in headline)
    page.definitions([shown.key for shown in headline])
    for note in result.notes:
        page.paragraph(note, "note")

    data = map_data(result, replay)
    left_out = f" It leaves out {data['left_out']:,} ANs and homes." if data["left_out"] else ""
    how = "A link has the colour of its busier direction. Point at anything for its figures, and drag to zoom."
    page.section("The network", how + left_out)
    page.network_map(data)

    faults = " Red bands are faults." if replay.outages else ""
    page.section("Through time", "Each point is an interval of the run." + faults)
    page.charts(_timeline(result.timeline, replay))
    if replay.held:
        how = (
            "A row is a cache at the end of the run. The darker a cell, the more it holds of the titles of those ranks."
        )
        page.section("What the caches hold", how)
        page.charts([_contents(result, replay)])

    page.section("Links", "Each direction has a row, the busiest first. Click a heading to sort.")
    links = sorted(result.links, key=lambda row: (row["peak_load"], row["mean_load"]), reverse=True)
    _table(page, ["From", "To"], [[row["a"], row["b"]] for row in links], links, _LINK_COLUMNS)
    page.section("Nodes", "Those that served the most come first.")
    nodes = sorted(result.nodes, key=lambda row: row["served_gb"], reverse=True)
    _table(page, ["Node", "Role"], [[row["name"], ROLE_NAMES[row["role"]]] for row in nodes], nodes, _NODE_COLUMNS)
    return page.page()


def _cell(shown: Measure, value: float | None) -> Cell:
    if value is not None and shown.digits is None:
        return f"{value:,.6g}" if abs(value) < 1e6 else f"{value:,.0f}", value
    return shown.text(None if value is None else Estimate(value, None)), value


def _table(
    page: Document, headings: list[str], names: list[list[str]], rows: Sequence[Row], columns: Sequence[Measure]
) -> None:
    shown = [column for column in columns if any(row.get(column.key) for row in rows)]
    cells = ([_cell(column, row[column.key]) for column in shown] for row in rows)
    page.table([*headings, *(c.axis for c in shown)], [[*a, *b] for a, b in zip(names, cells, strict=True)])


def _timeline(rows: Sequence[Row], replay: Replay) -> Iterator[Json]:
    """A very long timeline is shown as the means of neighbouring rows."""
    if not rows:
        return
    step, end_s = ceil(len(rows) / _MOST_POINTS), rows[-1]["end_s"]
    groups = [rows[start : start + step] for start in range(0, len(rows), step)]
    unit, unit_s = ("h", 3600) if end_s > 3 * 3600 else ("min", 60) if end_s > 600 else ("s", 1)
    times = rounded(group[-1]["end_s"] / unit_s for group in groups)
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": FAULT_COLOUR, "opacity": 0.12}
    band["line"] = {"color": FAULT_COLOUR, "width": 1}
    bands = [band | {"x0": o.from_s / unit_s, "x1": min(end_s, o.until_s or end_s) / unit_s} for o in replay.outages]
    dots = {"mode": "lines+markers", "marker": {"size": 4 if len(groups) < 50 else 2}}  # a lone value has no line

    def line(shown: Measure, colour: str) -> Json:
        known = ([row[shown.key] for row in group if row[shown.key] is not None] for group in groups)
        values = rounded(fmean(each) * shown.scale if each else None for each in known)
        return {"x": times, "y": values, "name": shown.name, "line": {"color": colour, "width": 1.6}} | dots

    has_fill = any(row.get("fill_gb") for row in rows)
    for lines in _TIMELINE:
        shown = [m for m in lines if any(row.get(m.key) for row in rows) and (has_fill or m.key != "total_ro")]
        if shown:
            y_title = f"Served by caches ({HITS.unit})" if shown == [HITS, OFFLOAD] else shown[0].axis
            yield chart(
                list(map(line, shown, COLOURS)),
                titled(f"Time ({unit})", range=[0, end_s / unit_s]),
                titled(y_title, rangemode="tozero"),
                shapes=bands,
                showlegend=len(shown) > 1,
                legend={"orientation": "h", "y": 1, "yanchor": "bottom"},
                hovermode="x unified",
            )


def _contents(result: Result, replay: Replay) -> Json:
    """A heat map, with the caches nearest to the DC at the top."""
    roles = list(ROLE_NAMES)
    caches = sorted((row for row in result.nodes if row["name"] in replay.held), key=lambda r: roles.index(r["role"]))
    names = [row["name"] for row in caches[:_MOST_CACHES]]
    heat = {
        "type": "heatmap",
        "x": [chart_text(_ranks(band)) for band in replay.bands],
        "y": [chart_text(name) + " " for name in names],
        "z": [rounded(100 * share for share in replay.held[name]) for name in names],
        "hovertemplate": "%{y}holds %{z:.3~g}% of rank %{x}<extra></extra>",
        "zmin": 0,
        "zmax": 100,
        "colorscale": [[0, "#f2f5f8"], [0.001, "#dcf0e9"], [1, "#00795a"]],
        "colorbar": {"title": {"text": "Held"}, "ticksuffix": "%", "thickness": 10},
        "xgap": 1,
        "ygap": 1 if len(names) <= 100 else 0,
    }
    axis = {"type": "category", "showgrid": False, "ticks": ""}
    x_axis = titled("Popularity rank (1 is the most popular title)", **axis)
    return chart([heat], x_axis, axis | {"autorange": "reversed"}, height=min(720, 190 + 16 * len(names)))


def _ranks(band: Band) -> str:
    """A band of one title has its name too, unless the name is just the rank."""
    if band.first < band.last:
        return f"{band.first:,}–{band.last:,}"
    return band.title if band.title == str(band.first) else f"{band.first}: {short(band.title)}"
