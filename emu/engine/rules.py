"""What the engine checks of a routing and an adaptation policy's answers, so that none can overfill a link."""

from collections.abc import Iterable
from typing import Any

from emu.policy.blame import RuleBroken
from emu.policy.families import Adaptation, Routing
from emu.policy.readings import Viewing
from emu.units import MBPS
from emu.world.link import Route
from emu.world.request import Request


def checked_rates(adaptation: Adaptation, viewer: Viewing) -> list[int]:
    """The rates that adaptation names for the viewer's next chunk."""
    rates, ladder = adaptation.rates(viewer), viewer.ladder_bps
    if type(rates) is not list:
        if not isinstance(rates, Iterable):
            raise RuleBroken(adaptation, f"rates() should return a list of rates, not {rates!r}")
        rates = list(rates)
    for rate in rates:
        if rate not in ladder:
            raise RuleBroken(
                adaptation, f"the rate {rate!r} is off the ladder, which for this viewer is {ladder} bit/s"
            )
    return rates


def checked_route(routing: Routing, answer: Any, request: Request, holders: frozenset[str], rate_bps: int) -> Route:
    """The route that routing's answer describes."""
    try:
        if type(answer) is not Route and (isinstance(answer, str) or not isinstance(answer, Iterable)):
            raise ValueError(f"route() should return a Route, a list of node names or None, not {answer!r}")
        route = answer if isinstance(answer, Route) else routing.network.route(answer)
    except (ValueError, TypeError) as rule:
        raise RuleBroken(routing, f"the route is not connected or not a route: {rule}") from None
    if route.nodes[-1] != request.node:
        raise RuleBroken(routing, f"a route ends at the viewer's node {request.node!r}, unlike {list(route.nodes)}")
    if route.nodes[0] not in holders:
        problem = f"{route.source!r} cannot serve title {request.title.name!r}"
        raise RuleBroken(routing, f"a route starts at a holder, but {problem}")
    if (link := route.blocker(rate_bps)) is not None:
        state = f"has no room for {rate_bps / MBPS:g} Mbit/s" if link.up else "is down"
        raise RuleBroken(routing, f"the link {link.a} → {link.b} {state}; ask link.fits(rate_bps) first")
    return route
