"""Asking the adaptation policy, and checking its answers."""

from collections.abc import Iterable
from math import inf
from numbers import Real

from emu.policy.blame import RuleBroken
from emu.policy.families import Adaptation
from emu.policy.readings import Viewing

CHANGED_VIEWER = (
    "viewer.request, viewer.chunk and viewer.ladder_bps are read-only; keep your own state in viewer.memory"
)


def checked_rates(adaptation: Adaptation, viewer: Viewing) -> list[int]:
    """The rates that adaptation names for the viewer's next chunk."""
    request, chunk, ladder = viewer.request, viewer.chunk, viewer.ladder_bps
    rates = adaptation.rates(viewer)
    if type(rates) is not list:
        if not isinstance(rates, Iterable):
            raise RuleBroken(adaptation, f"rates() should return a list of rates, not {rates!r}")
        rates = list(rates)
    if viewer.request is not request or viewer.chunk != chunk or viewer.ladder_bps is not ladder:
        raise RuleBroken(adaptation, CHANGED_VIEWER)
    for rate in rates:
        if rate not in ladder:
            raise RuleBroken(
                adaptation, f"the rate {rate!r} is off the ladder, which for this viewer is {ladder} bit/s"
            )
    return rates


def checked_wait_s(adaptation: Adaptation, viewer: Viewing) -> float:
    """How long adaptation lets a player wait before its next chunk."""
    before = viewer.request, viewer.chunk, viewer.ladder_bps
    wait_s: object = adaptation.wait_s(viewer)
    if before != (viewer.request, viewer.chunk, viewer.ladder_bps):
        raise RuleBroken(adaptation, CHANGED_VIEWER)
    if not (isinstance(wait_s, Real) and 0 <= float(wait_s) < inf):
        raise RuleBroken(adaptation, f"wait_s() should return seconds, 0 or more, not {wait_s!r}")
    return float(wait_s)
