"""`emu plan`"""

from typing import Annotated

from typer import Option

from emu.cli.arguments import AsJson, Plugins, ScenarioName, Settings, loaded
from emu.cli.output import stdout_kept_clean


def command(
    name: ScenarioName,
    settings: Settings = None,
    plugins: Plugins = None,
    h_access: Annotated[float | None, Option(metavar="HOPS", help="What if the AMEN caches were this far?")] = None,
    h_metro: Annotated[float | None, Option(metavar="HOPS", help="What if the MCEN were this far?")] = None,
    h_server: Annotated[float | None, Option(metavar="HOPS", help="What if the DC were this far?")] = None,
    target_ro: Annotated[float | None, Option(metavar="RO", help="Find the least storage that reaches it.")] = None,
    as_json: AsJson = False,
) -> None:
    """Work out where the storage should go, with no emulation."""
    from emu.planning.plans import plan
    from emu.views.terminal.console import console, tell
    from emu.views.terminal.plan import plan_view

    with stdout_kept_clean():
        scenario = loaded(name, settings, plugins)
        answer = plan(scenario, h_access=h_access, h_metro=h_metro, h_server=h_server, target_ro=target_ro)
    for note in answer.notes:
        tell("note", note)
    if as_json:
        print(answer.to_json())
    else:
        console().print(plan_view(scenario, answer))
