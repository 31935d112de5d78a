"""What the engine checks of a routing and an adaptation policy's answers, so that none can overfill a link."""

from collections.abc import Iterable
from math import inf
from numbers import Real
from typing import Any

from emu.policy.blame import RuleBroken
from emu.policy.families import Adaptation, Routing
from emu.policy.readings import Viewing
from emu.units import MBPS
from emu.world.link import Route
from emu.world.network import Network
from emu.world.request import Request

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


def checked_route(
    routing: Routing, network: Network, request: Request, holders: frozenset[str], rate_bps: int
) -> Route | None:
    """The route that routing names. Whether its links have room shows when it is reserved."""
    route: Any = routing.route(request, holders, rate_bps)
    if route is None:
        return None
    if type(route) is not Route or not route.limits:
        route = _described_route(routing, network, route)
    if route.nodes[-1] != request.node:
        raise RuleBroken(routing, f"a route ends at the viewer's node {request.node!r}, unlike {list(route.nodes)}")
    if route.nodes[0] not in holders:
        problem = f"{route.source!r} cannot serve title {request.piece.name!r}"
        raise RuleBroken(routing, f"a route starts at a holder, but {problem}")
    if network.changes and not route.up:
        raise no_room(routing, route, rate_bps)
    return route  # type: ignore[no-any-return]


def no_room(routing: Routing, route: Route, rate_bps: int) -> RuleBroken:
    link = next(link for link in route.links if not link.fits(rate_bps))
    state = f"has no room for {rate_bps / MBPS:g} Mbit/s" if link.up else "is down"
    return RuleBroken(routing, f"the link {link.a} → {link.b} {state}; ask link.fits(rate_bps) first")


def route_with_server(
    routing: Routing, network: Network, request: Request, holders: frozenset[str], rate_bps: int
) -> Route | None:
    """The same, where nodes have `serve_gbps`: a holder whose server is full is left out, and routing tries again."""
    while holders:
        route = checked_route(routing, network, request, holders, rate_bps)
        if route is not None and (route.server is None or route.server.fits(rate_bps)):
            return route
        suspects = sorted(holders & network.servers.keys()) if route is None else [route.source]
        full = [name for name in suspects if not network.servers[name].fits(rate_bps)]
        if not full:
            break
        holders = holders.difference(full)
    return None


def _described_route(routing: Routing, network: Network, answer: Any) -> Route:
    """The network's own route for a list of names, or for a `Route` that was made by hand."""
    try:
        if not isinstance(answer, Route | Iterable) or isinstance(answer, str):
            raise ValueError(f"route() should return a Route, a list of node names or None, not {answer!r}")
        route = network.route(answer.nodes if isinstance(answer, Route) else answer)
        if isinstance(answer, Route) and (tuple(answer.links), answer.length) != (route.links, route.length):
            raise ValueError(f"its links and length are not those of {list(route.nodes)}; use network.route(nodes)")
    except (ValueError, TypeError) as rule:
        raise RuleBroken(routing, f"the route is not connected or not a route: {rule}") from None
    return route
