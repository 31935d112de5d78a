"""What a plan says of one placement, and the demand that it is said for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from emu.planning.expected import Bottleneck, Stream, expected_hops, expected_traffic, mean_bits, mean_mbps
from emu.setup.world import World
from emu.units import GB, MBPS, SECOND
from emu.world.catalog import Title


@dataclass(frozen=True)
class Forecast:
    """A placement's expected figures while no link is full. `cache_gb` is what each cache holds."""

    ro_per_request: float
    served_share: dict[str, float]
    fills_first: Bottleneck | None
    cache_gb: dict[str, float]


class Forecaster:
    """A recorded workload is read once, for its mean rate and its viewing times, and from then on treated as a law."""

    def __init__(self, world: World) -> None:
        self._world, network, catalog = world, world.network, world.catalog
        self.mean_mbps, self._bits = mean_mbps(world.video), mean_bits(catalog, world.video)
        if world.census is not None:
            stream = Stream.of(network, world.requests())
            bits = stream.rate_bps * (stream.chunks * (world.video.chunk_us / SECOND))
            self.mean_mbps = float(stream.rate_bps.mean()) / MBPS
            self._bits = np.bincount(stream.title, bits, len(catalog)) / len(bits)

    def of(self, held: Mapping[str, Collection[Title]]) -> Forecast:
        world = self._world
        return Forecast(
            self.mean_mbps * expected_hops(world.network, world.catalog, held),
            *expected_traffic(world.network, world.catalog, held, self._bits),
            {name: sum(title.size_bytes for title in titles) / GB for name, titles in held.items() if titles},
        )
