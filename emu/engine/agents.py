"""The agents that stay: one class for each role. A viewer asks its proxy, and the proxy finds a source."""

import mesa

from emu.engine.keeper import CacheKeeper
from emu.engine.route_finder import RouteFinder, ServerRouteFinder
from emu.engine.traffic import Traffic
from emu.policy.families import Routing
from emu.setup.world import World
from emu.world.cache import Cache
from emu.world.link import Route
from emu.world.request import Request


class NodeAgent(mesa.Agent):
    """Any node forwards, may have a cache, and is the proxy of the viewers that start at it."""

    def __init__(self, model: mesa.Model, name: str, world: World, traffic: Traffic, routes: RouteFinder) -> None:
        super().__init__(model)
        self.name, self.role = name, world.network.nodes[name].role
        self.keeper: CacheKeeper | None = None
        self.proxy: NodeAgent = self
        self._traffic, self.routes = traffic, routes
        self._storage, self._cut = world.storage, world.cut

    @property
    def cache(self) -> Cache | None:
        return self._storage.caches.get(self.name)

    @property
    def served(self) -> int:
        """The requests whose first chunk came from here."""
        return self._traffic.served.get(self.name, 0)

    def provision(self, request: Request, rates_bps: list[int], chunk: int = 0) -> tuple[Route | None, int]:
        """Algorithm 1 of the paper: the first of the rates that has a route from a holder, with that route."""
        for rate_bps in rates_bps:
            wanted = request if self._cut is None else self._cut.request_for(request, chunk, rate_bps)
            holders = self._storage.holders_of(wanted.piece, request.number)
            route = self.routes.find(wanted, holders, rate_bps)
            if route is not None:
                return route, int(rate_bps)
        return None, 0


class DataCenter(NodeAgent):
    """The DC, which holds every title."""


class Mcen(NodeAgent):
    """A metro-core edge node: the site of the metro cache."""


class MetroNode(NodeAgent):
    """An MN, which is there for transport."""


class Amen(NodeAgent):
    """An access-metro edge node: the site of an edge cache."""


class AccessNode(NodeAgent):
    """An AN. It stands for its many users, and is the proxy of the homes behind it."""


class User(NodeAgent):
    """A home, which may have a cache of its own. Its viewers ask its AN."""


AGENT_OF_ROLE = {"dc": DataCenter, "mcen": Mcen, "mn": MetroNode, "amen": Amen, "an": AccessNode, "user": User}


def node_agents(model: mesa.Model, world: World, traffic: Traffic, routing: Routing) -> dict[str, NodeAgent]:
    """An agent for each node, by name."""
    network = world.network
    routes = (ServerRouteFinder if network.servers else RouteFinder)(routing, network)
    agents = {
        name: AGENT_OF_ROLE[node.role](model, name, world, traffic, routes) for name, node in network.nodes.items()
    }
    for home in network.with_role("user"):
        neighbours = (agents[name] for name in network.graph[home])
        agents[home].proxy = next((agent for agent in neighbours if isinstance(agent, AccessNode)), agents[home])
    return agents
