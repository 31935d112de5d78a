"""`emu grade`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from emu.cli.arguments import Force, Plugins, ScenarioName, Settings, loaded
from emu.cli.many_runs import Jobs, Seeds, TimeLimit
from emu.cli.output import progress_bar, stdout_kept_clean


def command(
    name: ScenarioName,
    folder: Annotated[Path, Argument(help="The students' policy files, one each.")],
    seeds: Seeds = "5",
    out: Annotated[Path, Option(metavar="FILE", help="The CSV file of the grades.")] = Path("grades.csv"),
    time_limit_s: TimeLimit = 120,
    memory_mb: Annotated[
        float, Option("--memory-limit", metavar="MB", help="The most memory that one run may hold (Linux).")
    ] = 2000,
    jobs: Jobs = None,
    settings: Settings = None,
    plugins: Plugins = None,
    force: Force = False,
) -> None:
    """Score a class's placements. It runs the students' code with your rights, and is no sandbox."""
    from emu.experiments.values import parse_seeds
    from emu.results.writing import whole_folder, write_csv
    from emu.teaching.grading import grade
    from emu.views.terminal.console import console, tell
    from emu.views.terminal.findings import grades_view
    from emu.workers.pool import Limits

    screen = console()
    with whole_folder(out.parent, [out.name], force=force) as draft:
        with stdout_kept_clean(), progress_bar("runs") as show:
            scenario, limits = loaded(name, settings, plugins), Limits(time_limit_s, memory_mb)
            tell("note", "this runs the students' code with your rights, and is no sandbox")
            grades = grade(scenario, folder, parse_seeds(seeds), limits, jobs, show)
        write_csv(draft / out.name, grades.rows())
        screen.print(grades_view(grades, screen.width))
    tell("saved", out)
