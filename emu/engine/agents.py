"""The agents that stay: a class a role. A viewer asks its proxy, the proxy finds a source, and the source serves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import mesa

from emu.engine.rules import checked_route
from emu.engine.traffic import Traffic
from emu.policy.blame import RuleBroken
from emu.policy.families import Eviction, Routing
from emu.setup.world import World
from emu.world.catalog import Title
from emu.world.link import Route
from emu.world.request import Request
from emu.world.storage import Cache


@dataclass(slots=True, eq=False)
class NodeState:
    """What the nodes of one run share."""

    world: World
    routing: Routing
    traffic: Traffic
    on_eviction: Callable[[str, Title], None]


class NodeAgent(mesa.Agent):
    """Any node forwards, may have a cache, and is the proxy of the viewers that start at it."""

    def __init__(self, model: mesa.Model, state: NodeState, name: str) -> None:
        super().__init__(model)
        self.name, self.state = name, state
        self.role = state.world.network.nodes[name].role
        self.proxy: NodeAgent = self
        self.eviction: Eviction | None = None

    @property
    def cache(self) -> Cache | None:
        return self.state.world.storage.caches.get(self.name)

    @property
    def served(self) -> int:
        """The requests whose first chunk came from here."""
        return self.state.traffic.served.get(self.name, 0)

    def provision(self, request: Request, rates_bps: list[int]) -> tuple[Route | None, int]:
        """Algorithm 1 of the paper: the first of the rates that has a route from a holder, with that route."""
        routing = self.state.routing
        holders = self.state.world.storage.holders(request)
        for rate_bps in rates_bps:
            route = routing.route(request, holders, rate_bps)
            if route is not None:
                return checked_route(routing, route, request, holders, rate_bps), int(rate_bps)
        return None, 0

    def serve(self, request: Request, counted: bool) -> None:
        """Be the source of a request's first chunk, which is the one time that a cache sees the request."""
        if counted:
            traffic = self.state.traffic
            traffic.served[self.name] += 1
            traffic.served_title_bytes[self.name] += request.title.size_bytes
        if self.eviction is not None:
            self.eviction.on_hit(request.title)

    def store(self, request: Request, counted: bool) -> None:
        """Keep a copy of a title, evicting until it fits. A title larger than the cache evicts nothing."""
        state, name, eviction, title = self.state, self.name, self.eviction, request.title
        if eviction is None:
            return
        storage, cache = state.world.storage, eviction.cache
        room = cache.capacity_bytes - title.size_bytes
        if room < 0 or title in cache.titles or name in storage.silent:
            return
        eviction.on_miss(title)
        while cache.used_bytes > room:
            victim = eviction.evict()
            if victim not in cache.titles:
                raise RuleBroken(eviction, f"evict() should return a title that {name!r} holds, not {victim!r}")
            storage.remove(cache, victim)
            state.on_eviction(name, victim)
        storage.add(cache, request)
        eviction.on_insert(title)
        if counted:
            state.traffic.filled_bytes[name] += title.size_bytes

    def start_evicting(self) -> Eviction:
        """Give the cache a fresh eviction policy, which learns of the titles held from the least popular up."""
        cache, world = self.state.world.storage.caches[self.name], self.state.world
        self.eviction = world.policy(Eviction, salt=self.name, cache=cache, all_requests=world.requests)
        for title in reversed(cache.titles):
            self.eviction.on_insert(title)
        return self.eviction

    def evicts_by(self, eviction: Eviction) -> bool:
        return self.eviction is eviction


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


def node_agents(model: mesa.Model, state: NodeState) -> dict[str, NodeAgent]:
    """An agent for each node, by name."""
    network = state.world.network
    agents = {name: AGENT_OF_ROLE[node.role](model, state, name) for name, node in network.nodes.items()}
    for home in network.with_role("user"):
        neighbours = (agents[name] for name in network.graph[home])
        agents[home].proxy = next((agent for agent in neighbours if isinstance(agent, AccessNode)), agents[home])
    return agents
