"""The pages of a comparison and of a sweep."""

from collections.abc import Sequence
from itertools import cycle

from emu.experiments.comparison import Comparison
from emu.experiments.intervals import OWN, Estimate
from emu.experiments.ranking import LOSSES, MUCH, Goal
from emu.experiments.sweeping import Point, Sweep
from emu.experiments.values import value_text
from emu.views.plots.curves import MOST_PANELS, Bars, Curves, about_seeds, bars, curves, key_label, short
from emu.views.plots.style import COLOURS
from emu.views.report.document import Cell, Document, Json, Page, chart, chart_text, rounded, titled
from emu.views.terminal.comparison import comparison_measures
from emu.views.terminal.estimates import Measure, not_all_zero
from emu.views.terminal.sweep import sweep_measures

_SYMBOLS = ("circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "x")
_INTERVALS = "A bar is a 95% interval: the range in which the mean over many more seeds would probably lie."


def comparison_page(comparison: Comparison) -> Page:
    standings, measures = comparison.standings, comparison_measures(comparison)
    goal, seeds = measures[0], about_seeds(len(comparison.seeds))
    page = Document(comparison.scenario, f"A comparison of {comparison.family} policies. {seeds}.")
    page.paragraph(comparison.verdict, "winner" if comparison.winner else "verdict")
    for note in comparison.notes:
        page.paragraph(note, "note")

    page.section("The ranking", f"By lost requests first, and then by {goal.title}.")
    against = f"{goal.name} minus that of {comparison.baseline}"
    rows: list[list[str | Cell]] = [
        [
            (str(rank), rank),
            entry.policy,
            _cell(goal, entry.means.get(goal.key)),
            _cell(goal, entry.differences.get(goal.key), signed=True),
            *(_cell(shown, entry.means.get(shown.key)) for shown in measures[1:]),
        ]
        for rank, entry in enumerate(standings, 1)
    ]
    page.table(["Rank", "Policy", goal.axis, against, *(shown.axis for shown in measures[1:])], rows)
    page.definitions([shown.key for shown in measures])

    names = [entry.policy for entry in standings]
    drawn = not_all_zero(measures, [run for entry in standings for run in entry.runs])[:MOST_PANELS]
    page.section("The means", _INTERVALS)
    page.charts(_dots(names, [entry.means.get(shown.key) for entry in standings], shown) for shown in drawn)
    how = "Each difference is taken seed by seed. If its bar does not cross 0, it is more than noise."
    page.section(f"The differences from {comparison.baseline}", how)
    page.charts(
        _dots(names, [entry.differences.get(shown.key) for entry in standings], shown, paired=True) for shown in drawn
    )
    return page.page()


def sweep_page(sweep: Sweep) -> Page:
    points = [point for point in sweep.points if point.runs]
    keys = list(sweep.points[0].values) if sweep.points else []
    seeds = about_seeds(max((len(point.runs) for point in points), default=0))
    page = Document(sweep.scenario, f"A sweep of {', '.join(keys) or 'seeds'}. {seeds}.")
    for note in sweep.notes:
        page.paragraph(note, "note")
    if points:
        measures, found = sweep_measures(sweep), curves(sweep)
        drawn = not_all_zero(measures, [run for point in points for run in point.runs.values()])[:MOST_PANELS]
        if best := _best(points, measures[0]):
            page.paragraph(best, "verdict")
        page.section("The curves", _INTERVALS)
        page.charts(_curves(found, shown) for shown in drawn)
        page.section("The means", "A row is one combination of values. Click a heading to sort.")
        rows = []
        for point in points:
            means = point.means
            values = [(value_text(v), v) if type(v) in (int, float) else value_text(v) for v in point.values.values()]
            rows.append(
                [*values, (str(len(point.runs)), len(point.runs)), *(_cell(m, means.get(m.key)) for m in measures)]
            )
        page.table([*map(key_label, keys), "Seeds", *(shown.axis for shown in measures)], rows)
        page.definitions([shown.key for shown in measures])
    if failures := sweep.failures:
        page.section("Runs that failed", "They are in none of the means.")
        page.table(list(failures[0]), [list(map(str, row.values())) for row in failures])
    return page.page()


def _best(points: Sequence[Point], shown: Measure) -> str | None:
    """Where the main figure is best, among the combinations that lose about as few requests as any."""
    goal = Goal.parse(shown.key.removeprefix(OWN))
    known = [
        (point, found, lost.mean)
        for point in points
        if (found := (means := point.means).get(shown.key)) and (lost := means.get(LOSSES))
    ]
    if len(known) < 2:
        return None
    # A sweep does not record whether copies were instant, so only losses without copies are sure to be a fair bar.
    static = [lost for point, _, lost in known if not any(run["fill_gb"] for run in point.runs.values())]
    least = min(static or [lost for _, _, lost in known])
    fair = [(point, found) for point, found, lost in known if lost <= least + MUCH]
    point, found = max(fair, key=lambda pair: goal.sign * pair[1].mean)
    where = ", ".join(f"{key} = {value_text(value)}" for key, value in point.values.items())
    among = " Combinations that lose clearly more requests are left out." if len(fair) < len(known) else ""
    value = f"{shown.text(found)} {shown.unit}".strip()
    extreme = "highest" if goal.higher_is_better else "lowest"
    return f"The {extreme} mean {shown.title} is {value}, at {where}.{among}"


def _cell(shown: Measure, found: Estimate | None, *, signed: bool = False) -> Cell:
    return shown.text(found, signed=signed), found.mean if found else None


def _dots(names: Sequence[str], found: Sequence[Estimate | None], shown: Measure, *, paired: bool = False) -> Json:
    own, rows = bars(found, shown), list(range(len(names)))
    tips = [chart_text(f"{name}: {shown.text(each, signed=paired)}") for name, each in zip(names, found, strict=True)]
    trace = {"x": rounded(own.means), "y": rows, "error_x": _error_bars(own), "hovertext": tips, "hoverinfo": "text"}
    trace |= {"mode": "markers", "marker": {"color": COLOURS[paired], "size": 9}}
    x_axis = titled(shown.axis, zeroline=paired)
    y_axis = {"tickvals": rows, "ticktext": [chart_text(short(name)) + " " for name in names]}
    return chart([trace], x_axis, y_axis | {"range": [len(names) - 0.5, -0.5]}, height=90 + 30 * len(names))


def _curves(found: Curves, shown: Measure) -> Json:
    traces = []
    for line, colour, symbol in zip(found.lines, cycle(COLOURS), cycle(_SYMBOLS)):
        own = line.bars(shown)
        trace: Json = {"x": line.xs, "y": rounded(own.means), "error_y": _error_bars(own), "hoverinfo": "text"}
        trace["hovertext"] = [chart_text(f"{line.name} {shown.text(means.get(shown.key))}") for means in line.means]
        trace["mode"] = "markers" if found.categories else "lines+markers"
        traces.append(trace | {"name": chart_text(line.name), "marker": {"color": colour, "symbol": symbol, "size": 7}})
    x_axis = titled(found.x_label, type="log" if found.logarithmic else "linear")
    if found.categories:
        x_axis |= {"tickvals": list(range(len(found.categories))), "ticktext": list(map(chart_text, found.categories))}
    legend = {"title": {"text": chart_text(found.legend_title)}, "orientation": "h", "y": 1, "yanchor": "bottom"}
    return chart(traces, x_axis, titled(shown.axis), height=340, showlegend=len(traces) > 1, legend=legend)


def _error_bars(own: Bars) -> Json:
    return {"array": rounded(own.above), "arrayminus": rounded(own.below), "thickness": 1.4}
