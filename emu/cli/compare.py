"""`emu compare`"""

from typing import Annotated

from typer import Argument, Option

from emu.cli.arguments import AsJson, Plugins, ScenarioName, Settings
from emu.cli.many_runs import Jobs, Seeds
from emu.cli.output import progress_bar, stdout_kept_clean
from emu.cli.plot_options import FigureNames, Plot, Title, Width, check_plot, figure_names

By = Annotated[
    str | None,
    Option(metavar="FIGURE", help="The figure to rank by, such as offload. Add :max or :min to say which is better."),
]


def command(
    name: ScenarioName,
    policies: Annotated[
        list[str],
        Argument(metavar="POLICY", help="Names, perhaps with options: top-k:k=100. The first is the baseline."),
    ],
    family: Annotated[str, Option(metavar="NAME", help="The family of the policies, such as routing.")] = "placement",
    by: By = None,
    seeds: Seeds = "5",
    jobs: Jobs = None,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
    figures: FigureNames = None,
    plot: Plot = None,
    width: Width = None,
    title: Title = None,
    force: Annotated[bool, Option("--force", metavar="", help="Replace an earlier --plot.")] = False,
) -> None:
    """Rank policies on the same requests, with 95% intervals."""
    from emu.experiments.comparing import compare
    from emu.experiments.values import parse_seeds
    from emu.scenario.overrides import parse_overrides
    from emu.views.terminal.comparison import comparison_view
    from emu.views.terminal.console import console, tell

    check_plot(plot, force=force)
    with stdout_kept_clean(), progress_bar("runs") as show:
        result = compare(
            name,
            policies,
            parse_overrides(settings or ()),
            plugins=plugins or (),
            family=family,
            seeds=parse_seeds(seeds),
            jobs=jobs,
            progress=show,
            by=by,
        )
    for note in result.notes:
        tell("note", note)
    screen = console()
    if as_json:
        print(result.to_json())
    else:
        screen.print(comparison_view(result, screen.width, figure_names(figures)))
    if plot is not None:
        from emu.views.plots.experiments import plot_comparison

        plot_comparison(result, plot, figure_names(figures), width, title)
        tell("saved", plot)
