"""`emu trace`"""

import json
import sys
from math import isfinite
from pathlib import Path
from typing import Annotated

from typer import Option

from emu.cli.arguments import Plugins, ScenarioName, Settings, loaded
from emu.cli.output import stdout_kept_clean
from emu.errors import InputError


def command(
    name: ScenarioName,
    request: Annotated[list[int] | None, Option(metavar="N", help="Only this request. Repeatable.")] = None,
    node: Annotated[list[str] | None, Option(metavar="NAME", help="Only chunks to, from or through it.")] = None,
    title: Annotated[list[str] | None, Option(metavar="NAME", help="Only this title.")] = None,
    from_s: Annotated[float, Option("--from", metavar="SECONDS", help="Start at this time.")] = 0,
    until_s: Annotated[float | None, Option("--until", metavar="SECONDS", help="Stop after this time.")] = None,
    explain: Annotated[
        bool, Option("--explain", metavar="", help="Show the holders, the rates tried and who refused.")
    ] = False,
    as_json: Annotated[
        bool, Option("--json", "--jsonl", metavar="", help="Print JSON Lines: an object a chunk.")
    ] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Plot one --request's rate, buffer and source (.png, .svg, .pdf).")
    ] = None,
    settings: Settings = None,
    plugins: Plugins = None,
) -> None:
    """Show delivery chunk by chunk."""
    from emu.engine.tracing import trace
    from emu.views.terminal.console import console, plain, tell
    from emu.views.terminal.trace import chunk_line, chunk_record, explanation

    if not all(isfinite(time_s) for time_s in (from_s, until_s or 0)) or (until_s is not None and until_s < from_s):
        raise InputError(f"--from {from_s:g} --until {until_s}: should be finite times, the earlier one first")
    if plot is not None and len(request or ()) != 1:
        raise InputError("--plot shows one viewer; choose it with --request N")
    stdout, screen = sys.stdout, console()
    screen.file = stdout
    with stdout_kept_clean():
        scenario = loaded(name, settings, plugins)
        from emu.engine.model import Emulator

        model = Emulator(scenario)
        for note in model.world.notes:
            tell("note", note)
        chunks = trace(
            model, requests=request or (), nodes=node or (), titles=title or (), from_s=from_s, until_s=until_s
        )
        if plot is not None:
            from emu.views.plots.playback import plot_viewer

            plot_viewer(chunks, model.network, plot)
            tell("saved", plot)
            return
        for chunk in chunks:
            if as_json:
                print(json.dumps(chunk_record(chunk, explain=explain)), file=stdout)
                continue
            reasons = explanation(chunk) if explain else []
            for line in chunk_line(chunk, model.network), *(plain(" " * 13 + reason, "dim") for reason in reasons):
                if screen.is_terminal:
                    screen.print(line, soft_wrap=True)
                else:
                    print(line.plain, file=stdout)  # rich would take ten times as long
