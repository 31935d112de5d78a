"""Links, and the routes that run over them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from msgspec import Struct

from emu.scenario.network_schema import LinkSpec
from emu.units import GBPS, HOP, MILLISECOND

FIBRE_US_PER_KM = 5


class Link:
    """One direction of a full-duplex link: video flows over it from node `a` to node `b`."""

    __slots__ = (
        "_refusals", "a", "b", "capacity_bps", "delay_us", "faults", "free_bps", "gauge", "least_free_bps", "length",
        "spec",
    )  # fmt: skip

    def __init__(self, a: str, b: str, spec: LinkSpec, refusals: list["Refusal"]) -> None:
        self.a, self.b, self.spec = a, b, spec
        self.length = round(spec.hops * HOP)
        self.capacity_bps = self.free_bps = self.least_free_bps = round(spec.gbps * GBPS)
        delay_us = FIBRE_US_PER_KM * (spec.km or 0) if spec.delay_ms is None else spec.delay_ms * MILLISECOND
        self.delay_us = round(delay_us)
        self.faults = 0  # faults may overlap, so they are counted
        self.gauge: Callable[[], float] | None = None  # shared delivery reserves nothing, and meters use here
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
        return self.capacity_bps - self.free_bps if self.gauge is None else self.gauge()

    @property
    def load(self) -> float:
        """The share of the capacity that is in use now."""
        return self.used_bps / self.capacity_bps if self.capacity_bps else 1.0

    @property
    def attributes(self) -> Mapping[str, Any]:
        """The other columns of the file that the link came from."""
        return self.spec.attributes

    def __repr__(self) -> str:
        return f"Link({self.a!r} → {self.b!r})"


class Refusal(Struct, frozen=True, gc=False):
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

    def reserve(self, rate_bps: int) -> None:
        for link in self.links:
            link.free_bps = free = link.free_bps - rate_bps
            if free < link.least_free_bps:
                link.least_free_bps = free

    def release(self, rate_bps: int) -> None:
        for link in self.links:
            link.free_bps += rate_bps
