"""Asking the routing policy, and checking its answers, so that none can overfill a link or a server."""

from collections.abc import Iterable
from typing import Any

from emu.policy.blame import RuleBroken
from emu.policy.families import Routing
from emu.units import MBPS
from emu.world.link import Route
from emu.world.network import Network
from emu.world.request import Request


class RouteFinder:
    def __init__(self, routing: Routing, network: Network) -> None:
        self._routing, self._network = routing, network

    def find(self, request: Request, holders: frozenset[str], rate_bps: int) -> Route | None:
        """The route that routing names. Whether its links have room shows when it is reserved."""
        route = self._routing.route(request, holders, rate_bps)
        if route is None:
            return None
        if type(route) is not Route or not route.limits:
            route = self._described(route)
        if route.nodes[-1] != request.node:
            rule = f"a route ends at the viewer's node {request.node!r}, unlike {list(route.nodes)}"
            raise RuleBroken(self._routing, rule)
        if route.nodes[0] not in holders:
            problem = f"{route.source!r} cannot serve title {request.piece.name!r}"
            raise RuleBroken(self._routing, f"a route starts at a holder, but {problem}")
        if self._network.changes and not route.up:
            raise self.no_room(route, rate_bps)
        return route

    def no_room(self, route: Route, rate_bps: int) -> RuleBroken:
        link = next(link for link in route.links if not link.fits(rate_bps))
        state = f"has no room for {rate_bps / MBPS:g} Mbit/s" if link.up else "is down"
        return RuleBroken(self._routing, f"the link {link.a} → {link.b} {state}; ask link.fits(rate_bps) first")

    def _described(self, answer: Any) -> Route:
        """The network's own route for a list of names, or for a `Route` that was made by hand."""
        try:
            if not isinstance(answer, Route | Iterable) or isinstance(answer, str):
                raise ValueError(f"route() should return a Route, a list of node names or None, not {answer!r}")
            route = self._network.route(answer.nodes if isinstance(answer, Route) else answer)
            if isinstance(answer, Route) and (tuple(answer.links), answer.length) != (route.links, route.length):
                raise ValueError(f"its links and length are not those of {list(route.nodes)}; use network.route(nodes)")
        except (ValueError, TypeError) as rule:
            raise RuleBroken(self._routing, f"the route is not connected or not a route: {rule}") from None
        return route


class ServerRouteFinder(RouteFinder):
    """Where nodes have `serve_gbps`: a holder whose server is full is left out, and routing is asked again."""

    def find(self, request: Request, holders: frozenset[str], rate_bps: int) -> Route | None:
        servers = self._network.servers
        while True:
            route = super().find(request, holders, rate_bps)
            if route is not None and (route.server is None or route.server.fits(rate_bps)):
                return route
            suspects = sorted(holders & servers.keys()) if route is None else [route.source]
            full = [name for name in suspects if not servers[name].fits(rate_bps)]
            holders = holders.difference(full)
            if not full or not holders:
                return None
