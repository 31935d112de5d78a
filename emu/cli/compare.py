"""`emu compare`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from emu.cli.arguments import AsJson, Plugins, ScenarioName, Settings
from emu.cli.many_runs import Jobs, Seeds
from emu.cli.output import progress_bar, stdout_kept_clean


def command(
    name: ScenarioName,
    policies: Annotated[
        list[str],
        Argument(metavar="POLICY", help="Names, perhaps with options: top-k:k=100. The first is the baseline."),
    ],
    family: Annotated[str, Option(metavar="NAME", help="The family of the policies, such as routing.")] = "placement",
    seeds: Seeds = "5",
    jobs: Jobs = None,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Save a plot (.png, .svg, .pdf).")] = None,
    force: Annotated[bool, Option("--force", metavar="", help="Replace an earlier --plot.")] = False,
) -> None:
    """Rank policies on the same requests, with 95% intervals."""
    from emu.experiments.comparing import compare
    from emu.experiments.values import parse_seeds
    from emu.results.writing import refuse_to_replace
    from emu.scenario.overrides import parse_overrides
    from emu.views.terminal.comparison import comparison_view
    from emu.views.terminal.console import console, tell

    if plot is not None:
        from emu.views.plots.style import check_picture

        check_picture(plot)
        refuse_to_replace(plot, "--plot", force=force)
    with stdout_kept_clean(), progress_bar("runs") as show:
        overrides, which = parse_overrides(settings or ()), parse_seeds(seeds)
        result = compare(
            name, policies, overrides, plugins=plugins or (), family=family, seeds=which, jobs=jobs, progress=show
        )
    for note in result.notes:
        tell("note", note)
    screen = console()
    if as_json:
        print(result.to_json())
    else:
        screen.print(comparison_view(result, screen.width))
    if plot is not None:
        from emu.views.plots.experiments import plot_comparison

        plot_comparison(result, plot)
        tell("saved", plot)
