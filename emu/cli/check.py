"""`emu check`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from emu.cli.arguments import Plugins, Settings
from emu.cli.many_runs import TimeLimit
from emu.cli.output import stdout_kept_clean


def command(
    files: Annotated[list[Path], Argument(metavar="FILE", help="Files of policies.")],
    scenario: Annotated[
        str | None, Option(metavar="NAME", help="Try them on the start of this scenario, not on small networks.")
    ] = None,
    settings: Settings = None,
    plugins: Plugins = None,
    time_limit_s: TimeLimit = 60,
) -> None:
    """Try each policy of a file on small networks, and say what is wrong."""
    from emu.scenario.overrides import parse_overrides
    from emu.teaching.checks.checking import check
    from emu.views.terminal.console import console
    from emu.views.terminal.findings import report_lines

    with stdout_kept_clean():
        overrides = parse_overrides(settings or ())
        report = check(files, overrides, plugins=plugins or (), scenario=scenario, time_limit_s=time_limit_s)
    for line in report_lines(report):
        console().print(line, soft_wrap=True)
    if not report:
        raise Exit(1 if any(finding.status == "failed" for finding in report.findings) else 2)
