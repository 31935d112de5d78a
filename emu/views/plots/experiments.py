"""The plots of a comparison and of a sweep: a panel a figure, with 95% intervals."""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil, nan
from pathlib import Path
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emu.experiments.comparing import Comparison
from emu.experiments.intervals import Estimate
from emu.experiments.sweeping import Point, Sweep
from emu.experiments.values import value_text
from emu.readers.draft import counted
from emu.views.plots.style import COLOURS, MARKERS, figure, label
from emu.views.terminal.estimates import BLOCKING, FILL, HITS, RO, Measure, further_measures
from emu.views.terminal.sweep import sweep_measures

MOST_PANELS = 12
MOST_LINES = 16


def plot_comparison(comparison: Comparison, path: Path) -> None:
    """The policies from the best down. The second panel holds the paired differences, which decide."""
    standings = comparison.standings
    measures = [RO, BLOCKING, HITS, FILL, *further_measures(standings[0].means)]
    measures.sort(key=lambda measure: measure.key != comparison.ranked_by)
    panels = [(measure, False) for measure in measures if measure is not FILL or _any(comparison, FILL)]
    panels.insert(1, (measures[0], True))
    panels = panels[:MOST_PANELS]
    columns = 2 if len(panels) <= 4 else 3
    rows = ceil(len(panels) / columns)
    with figure(path, size=(1.5 + 3.3 * columns, 0.7 + rows * (0.9 + 0.3 * len(standings)))) as drawing:
        for index, (axes, (measure, paired)) in enumerate(
            zip(_grid(drawing, len(panels), columns), panels, strict=True)
        ):
            found = [(entry.differences if paired else entry.means).get(measure.key) for entry in standings]
            values, widths = _scaled(found, measure)
            axes.errorbar(values, range(len(standings)), xerr=widths, fmt="o", capsize=4, color=COLOURS[paired])
            names = [_short(entry.policy) if index % columns == 0 else "" for entry in standings]
            axes.set_yticks(range(len(standings)), names)
            axes.set_ylim(len(standings) - 0.5, -0.5)
            axes.locator_params(axis="x", nbins=5)
            axes.set_xlabel(
                label(f"paired {measure.title} difference from {comparison.baseline}" if paired else measure.axis)
            )
            if paired:
                axes.axvline(0, color="black", linewidth=0.8)
            elif not any(values):
                axes.set_xlim(-0.05, 1)
        title = f"{comparison.scenario}: {_intervals(len(comparison.seeds))}\n{fill(comparison.verdict, 90)}"
        drawing.suptitle(label(title), fontsize="medium")


def plot_sweep(sweep: Sweep, path: Path) -> None:
    """A numeric key runs along the x axis, the one with the most values. The other keys make the lines."""
    points = [point for point in sweep.points if point.runs]
    values = {key: {value_text(p.values[key]): p.values[key] for p in points} for key in points[0].values}
    numeric = [key for key in values if all(type(value) in (int, float) for value in values[key].values())]
    along = max(values, key=lambda key: (key in numeric and len(values[key]) > 1, len(values[key])), default="")
    ticks = list(values.get(along, [""]))
    lines: defaultdict[str, list[Point]] = defaultdict(list)
    for point in sorted(points, key=lambda point: point.values[along]) if along in numeric else points:
        others = (f"{label(key)} = {_short(value)}" for key, value in point.values.items() if key != along)
        lines[", ".join(others)].append(point)

    measures, shown = sweep_measures(sweep)[:MOST_PANELS], list(lines.items())[:MOST_LINES]
    columns = 2 if len(measures) == 4 else 3
    size = 3.8 * columns, 0.6 + 2.8 * ceil(len(measures) / columns) + 0.12 * len(shown)
    with figure(path, size=size) as drawing:
        grid = _grid(drawing, len(measures), columns)
        for index, (name, line) in enumerate(shown):
            means = [point.means for point in line]
            shift = 0.5 * (index - (len(shown) - 1) / 2) / len(shown)  # side by side, so that none hides another
            places = [ticks.index(value_text(point.values.get(along, ""))) + shift for point in line]
            xs = [point.values[along] for point in line] if along in numeric else places
            style = MARKERS[index % len(MARKERS)] + ("-", "--")[index // len(MARKERS)] * (along in numeric)
            for axes, measure in zip(grid, measures, strict=True):
                ys, widths = _scaled([found.get(measure.key) for found in means], measure)
                axes.errorbar(xs, ys, yerr=widths, fmt=style, markersize=4, capsize=3, label=name)
        for axes, measure in zip(grid, measures, strict=True):
            axes.set(xlabel=label(along), ylabel=label(measure.axis))
            axes.ticklabel_format(axis="y", useOffset=False)
            if not any(run.get(measure.key) for point in points for run in point.runs.values()):
                axes.set_ylim(-0.05, 1)
            if along not in numeric:
                axes.set_xticks(range(len(ticks)), map(_short, ticks), rotation=25, ha="right")
                axes.set_xlim(-0.5, len(ticks) - 0.5)
            elif _is_geometric(sorted(values[along].values())):
                axes.set_xscale("log")
        if len(shown) > 1:
            title = f"the first {len(shown)} of {len(lines):,} lines" if len(lines) > len(shown) else None
            across = 2 if max(len(name) for name, _ in shown) < 45 else 1
            drawing.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=across, title=title)
        seeds = max(len(point.runs) for point in points)
        drawing.suptitle(label(f"{sweep.scenario}: {_intervals(seeds)}"), fontsize="medium")


def _grid(drawing: Figure, panels: int, columns: int) -> list[Axes]:
    cells = drawing.add_gridspec(ceil(panels / columns), columns, hspace=0.08, wspace=0.05)
    return [drawing.add_subplot(cells[index]) for index in range(panels)]


def _scaled(found: Sequence[Estimate | None], measure: Measure) -> tuple[list[float], list[float]]:
    means = [each.mean * measure.scale if each else nan for each in found]
    return means, [each.ci95 * measure.scale if each and each.ci95 else 0 for each in found]


def _any(comparison: Comparison, measure: Measure) -> bool:
    return any(run[measure.key] for entry in comparison.standings for run in entry.runs)


def _is_geometric(values: Sequence[float]) -> bool:
    """Would most of them crowd at the left end of a linear axis?"""
    return len(values) > 2 and values[0] > 0 and values[(len(values) - 1) // 2] < values[-1] / 8


def _intervals(seeds: int) -> str:
    return f"means over {counted(seeds, 'seed')}, with 95% intervals" if seeds > 1 else "one seed, so no intervals"


def _short(value: object) -> str:
    text = value_text(value)
    return label(text if len(text) <= 32 else f"{text[:15]}…{text[-16:]}")
