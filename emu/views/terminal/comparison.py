"""A comparison of policies, for the terminal."""

from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.table import Table

from emu.experiments.comparison import Comparison
from emu.experiments.ranking import MUCH
from emu.readers.draft import counted
from emu.views.terminal.console import RO_UNIT, plain
from emu.views.terminal.estimates import (
    RATE,
    Measure,
    chosen,
    fewest_tables,
    heading,
    keys_of,
    main_measures,
    measure,
    observed,
    tables_within,
)


def comparison_measures(comparison: Comparison, figures: Sequence[str] = ()) -> list[Measure]:
    """The `figures` that the user chose, or else the one that ranks, the main ones and the observers'."""
    runs = [run for entry in comparison.standings for run in entry.runs]
    keys = keys_of(runs)
    usual = [measure(comparison.ranked_by, keys), *main_measures(runs), *observed(keys)]
    rates = [found.mean for entry in comparison.standings if (found := entry.mean(RATE.key))]
    if rates and min(rates) < (1 - MUCH) * max(rates):
        usual.append(RATE)
    return chosen(figures, runs) or list(dict.fromkeys(usual))


def comparison_view(comparison: Comparison, width: int, figures: Sequence[str] = ()) -> RenderableType:
    """The means in order of rank, with the paired difference in the figure that ranks, and the verdict."""
    standings, seeds = comparison.standings, comparison.seeds
    goal = measure(comparison.ranked_by, standings[0].means)

    def column(of: Measure) -> tuple[str, list[str]]:
        return of.heading, [of.text(entry.means.get(of.key), interval=bool(figures)) for entry in standings]

    gaps = [
        "baseline" if entry.policy == comparison.baseline else goal.text(entry.differences.get(goal.key), signed=True)
        for entry in standings
    ]
    labels = [(comparison.family, [f"{rank} {entry.policy}" for rank, entry in enumerate(standings, 1)])]

    def tables(measures: Sequence[Measure]) -> Iterator[Table]:
        others = (column(each) for each in measures if each != goal)
        return tables_within(width, labels, [column(goal), ("difference", gaps), *others])

    measures = comparison_measures(comparison, figures)
    parts: list[RenderableType] = [
        heading(comparison.scenario, f"means over {counted(len(seeds), 'seed')} · RO in {RO_UNIT}")
    ]
    for table in tables(measures) if figures else fewest_tables(measures, tables):
        parts += ["", table]
    hint = f"difference: {goal.title} minus the baseline's, seed by seed"
    parts += ["", plain(hint + (", with its 95% interval." if len(seeds) > 1 else "."), "dim")]
    return Group(*parts, plain(comparison.verdict, "bold green" if comparison.winner else "bold"))
