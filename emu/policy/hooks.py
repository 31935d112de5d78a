"""The pluggy hook. It only finds policies: a hook call costs 35 plain calls, so the engine calls them directly."""

import pluggy

from emu.policy.families import Policy

PROJECT = "emu"  # also the entry-point group

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def emu_policies() -> list[type[Policy]]:
    """Return the policy classes that this plugin offers."""
    raise NotImplementedError
