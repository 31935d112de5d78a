"""Links, and the routes that run over them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from msgspec import Struct

from emu.scenario.network_schema import LinkSpec
from emu.units import GBPS, HOP, MILLISECOND
from emu.world.read_only import read_only

FIBRE_US_PER_KM = 5


class Link:
    """One direction of a full-duplex link: video flows over it from node `a` to node `b`."""

    __slots__ = (
        "_a", "_attributes", "_b", "_capacity_bps", "_delay_us", "_refusals", "faults", "free_bps", "gauge",
        "least_free_bps", "length", "spec",
    )  # fmt: skip

    a: str = read_only("link.a", "_a")
    b: str = read_only("link.b", "_b")
    capacity_bps: int = read_only("link.capacity_bps", "_capacity_bps")
    delay_us: int = read_only("link.delay_us", "_delay_us")
    attributes: Mapping[str, Any] = read_only("link.attributes", "_attributes")  # the other columns of its file

    def __init__(self, a: str, b: str, spec: LinkSpec, refusals: list["Refusal"]) -> None:
        self._a, self._b, self.spec, self._attributes = a, b, spec, dict(spec.attributes)
        self.length = round(spec.hops * HOP)
        gbps = spec.gbps if a == spec.a or spec.reverse_gbps is None else spec.reverse_gbps
        self._capacity_bps = self.free_bps = self.least_free_bps = round(gbps * GBPS)
        delay_us = FIBRE_US_PER_KM * (spec.km or 0) if spec.delay_ms is None else spec.delay_ms * MILLISECOND
        self._delay_us = round(delay_us)
        self.faults = 0  # faults may overlap, so they are counted
        self.gauge: Callable[[Link], float] | None = None  # shared delivery reserves nothing, and meters use here
        self._refusals = refusals

    def fits(self, rate_bps: int) -> bool:
        """Is there room for this rate? A refusal is noted, so that the viewer is woken when there is."""
        if self.free_bps >= rate_bps and not self.faults:
            return True
        self._refusals.append(Refusal(self, rate_bps, 0 if self.faults else self.free_bps, self.faults > 0))
        return False

    @property
    def up(self) -> bool:
        return not self.faults

    @property
    def hops(self) -> float:
        return self.length / HOP

    @property
    def used_bps(self) -> float:
        return self._capacity_bps - self.free_bps if self.gauge is None else self.gauge(self)

    @property
    def load(self) -> float:
        """The share of the capacity that is in use now."""
        capacity = self._capacity_bps
        if self.gauge is None:
            return (capacity - self.free_bps) / capacity
        return self.gauge(self) / capacity if capacity else 1.0

    def follow_bandwidth(self, capacity_bps: int) -> None:
        """The link's bandwidth file gives it another capacity from now on."""
        self._capacity_bps = capacity_bps

    def __repr__(self) -> str:
        return f"Link({self.a!r} → {self.b!r})"


class Server(Link):
    """What a node with `serve_gbps` can serve as a source. It fills up like a link, from the node to itself."""

    __slots__ = ()

    def __init__(self, node: str, gbps: float, refusals: list["Refusal"]) -> None:
        super().__init__(node, node, LinkSpec.model_construct(a=node, b=node, gbps=gbps, hops=0), refusals)

    def __repr__(self) -> str:
        return f"Server({self.a!r})"


class Refusal(Struct, frozen=True):
    """A link's no to a rate: it had only `free_bps` left, or was `down`."""

    link: Link
    rate_bps: int
    free_bps: int
    down: bool


@dataclass(frozen=True, slots=True, eq=False)
class Route:
    """The way that a chunk takes. `nodes` run from the source to the viewer; `length` is in millionths of a hop."""

    nodes: tuple[str, ...]
    links: tuple[Link, ...]
    length: int
    # `Network.route` fills these in. A route that was made by hand has no `limits`, and is checked before it is used.
    server: Server | None = field(default=None, init=False, repr=False)  # the source's, if it has `serve_gbps`
    limits: tuple[Link, ...] = field(default=(), init=False, repr=False)  # the server and the links
    delay_us: int = field(default=0, init=False, repr=False)

    @classmethod
    def over(cls, nodes: tuple[str, ...], links: tuple[Link, ...], server: Server | None) -> Self:
        route = cls(nodes, links, sum(link.length for link in links))
        object.__setattr__(route, "server", server)
        object.__setattr__(route, "limits", links if server is None else (server, *links))
        object.__setattr__(route, "delay_us", sum(link.delay_us for link in links))
        return route

    @property
    def source(self) -> str:
        return self.nodes[0]

    @property
    def hops(self) -> float:
        return self.length / HOP

    def fits(self, rate_bps: int) -> bool:
        """Has every link room for this rate?"""
        return self.blocker(rate_bps) is None

    def blocker(self, rate_bps: int) -> Link | None:
        """The first link without room for this rate."""
        for link in self.links:
            if (link.free_bps < rate_bps or link.faults) and not link.fits(rate_bps):  # `fits` notes the refusal
                return link
        return None

    @property
    def up(self) -> bool:
        return not any(link.faults for link in self.links)

    def reserve(self, rate_bps: int) -> bool:
        """Take this rate on the server and on every link. If one lacks the room, nothing is taken."""
        for link in self.limits:
            link.free_bps = free = link.free_bps - rate_bps
            if free < link.least_free_bps:
                if free < 0:
                    for taken in self.limits[: self.limits.index(link) + 1]:
                        taken.free_bps += rate_bps
                    return False
                link.least_free_bps = free
        return True

    def release(self, rate_bps: int) -> None:
        for link in self.limits:
            link.free_bps += rate_bps
