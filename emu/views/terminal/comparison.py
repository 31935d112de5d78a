"""A comparison of policies, for the terminal."""

from rich.console import Group, RenderableType

from emu.experiments.comparing import Comparison
from emu.readers.draft import counted
from emu.views.terminal.console import RO_UNIT, plain
from emu.views.terminal.estimates import (
    BLOCKING,
    FILL,
    HITS,
    RATE,
    RO,
    STORAGE,
    further_measures,
    heading,
    tables_within,
)


def comparison_view(comparison: Comparison, width: int) -> RenderableType:
    """The means in order of rank, the paired differences from the first policy, and the verdict."""
    standings, seeds = comparison.standings, comparison.seeds
    others = [entry for entry in standings if entry.policy != comparison.baseline]
    rate_matters = any((gap := entry.differences[RATE.key]) and abs(gap.mean) >= 0.005 for entry in others)
    keys = dict.fromkeys(key for entry in standings for key in entry.means)
    measures = [RO, BLOCKING, HITS, *[RATE] * rate_matters, STORAGE, FILL, *further_measures(keys)]
    measures.sort(key=lambda measure: measure.key != comparison.ranked_by)

    parts: list[RenderableType] = [
        heading(comparison.scenario, f"means over {counted(len(seeds), 'seed')} · RO in {RO_UNIT}")
    ]
    names = [f"{rank} {entry.policy}" for rank, entry in enumerate(standings, 1)]
    columns = [
        (m.heading, [m.text(entry.means.get(m.key), interval=m is measures[0]) for entry in standings])
        for m in measures
    ]
    for table in tables_within(width, [(comparison.family, names)], columns):
        parts += ["", table]
    if others:
        columns = [
            (m.heading, [m.text(entry.differences.get(m.key), signed=True) for entry in others]) for m in measures
        ]
        columns = columns[:2] + [(title, cells) for title, cells in columns[2:] if set(cells) != {"0"}]
        labels = [(f"against {comparison.baseline}", [entry.policy for entry in others])]
        for table in tables_within(width, labels, columns):
            parts += ["", table]
    if len(seeds) > 1:
        parts += [
            "",
            plain("± is a 95% interval. Differences are paired: both met the same requests.", "dim"),
        ]
    return Group(*parts, plain(comparison.verdict, "bold green" if comparison.winner else "bold"))
