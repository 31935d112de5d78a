"""Samples of the counters through a run, in bounded memory however long it lasts."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from emu import limits
from emu.engine.clock import SAMPLES, Clock
from emu.engine.traffic import ChunkTotals, Traffic
from emu.setup.world import World
from emu.units import HOP, SECOND

AUTOMATIC_ROWS = 200
LOADS_KEPT = 200_000  # over all frames, so a large network has fewer of them

T = TypeVar("T")


class Sample(NamedTuple):
    """The counters just before `time_us`. All but `viewers` add up from the start."""

    time_us: int
    viewers: int
    requests: int
    blocked: int
    dropped: int
    served: int
    from_dc: int
    filled_bytes: int
    stall_us: int
    chunks: ChunkTotals
    fill_bit_hops: float = 0

    @property
    def stream_bit_hops(self) -> float:
        return self.chunks.microbit_lengths / (SECOND * HOP)


class Frame(NamedTuple):
    """The network at one moment, in the order of `network.links` and of `network.nodes`."""

    time_us: int
    link_load: NDArray[np.float32]
    cache_bytes: NDArray[np.int64]


class _Series(Generic[T]):
    """What `take` returns, every `interval_us`. Beyond `most` items, every second one goes and the interval doubles."""

    def __init__(self, clock: Clock, take: Callable[[], T], interval_us: int, most: int) -> None:
        self.items: list[T] = []
        self.interval_us = interval_us
        self._clock, self._take, self._most = clock, take, most
        clock.at(0, SAMPLES, self._tick)

    def _tick(self) -> None:
        self.items.append(self._take())
        if len(self.items) > self._most:
            self.items = self.items[::2]
            self.interval_us *= 2
        self._clock.at(len(self.items) * self.interval_us, SAMPLES, self._tick)


class Timeline:
    """Samples every `timeline.interval_s`. By default it starts at a chunk period and doubles as the run grows."""

    def __init__(self, world: World, clock: Clock, traffic: Traffic, loads: Callable[[], NDArray[np.float64]]) -> None:
        self._loads = loads
        self._clock, self._traffic, self._network, self._storage = clock, traffic, world.network, world.storage
        self._dcs, self._shared = world.network.with_role("dc"), world.scenario.delivery.mode == "shared"
        interval_s, chunk_us = world.scenario.timeline.interval_s, world.video.chunk_us
        self._asked_us = interval_s and round(interval_s * SECOND)
        rows = limits.TIMELINE_ROWS if interval_s else AUTOMATIC_ROWS
        self._regular = _Series(clock, self._sample, int(self._asked_us or chunk_us), rows)
        frames = min(AUTOMATIC_ROWS, max(10, LOADS_KEPT // (len(world.network.links) or 1)))
        self._frames = _Series(clock, self._frame, chunk_us, frames)
        self._marked: list[Sample] = []

    @property
    def thinned(self) -> bool:
        """Has the run outgrown the limit on rows, at the interval that the scenario asked for?"""
        return bool(self._asked_us) and self._regular.interval_us != self._asked_us

    def mark(self) -> None:
        """Start a new row here, so that no row mixes the time before a fault or a repair with the time after it."""
        self._marked.append(self._sample())

    def samples(self) -> list[Sample]:
        """From the start to this moment."""
        by_time = {sample.time_us: sample for sample in [*self._marked, *self._regular.items]}
        earlier = sorted(sample for time_us, sample in by_time.items() if time_us < max(1, self._clock.now_us))
        return [*earlier, self._sample()]

    def frames(self) -> list[Frame]:
        """Evenly spaced, from the start."""
        return list(self._frames.items)

    def _sample(self) -> Sample:
        traffic = self._traffic
        traffic.book_copies()
        return Sample(
            self._clock.now_us,
            len(traffic.viewers),
            traffic.requests,
            traffic.blocked,
            traffic.dropped,
            sum(traffic.served.values()),
            sum(traffic.served.get(dc, 0) for dc in self._dcs),
            self._storage.filled_bytes,
            traffic.stalled_us() if self._shared else 0,
            traffic.chunk_totals(),
            traffic.fill_bit_lengths / HOP,
        )

    def _frame(self) -> Frame:
        caches = self._storage.caches
        loads = self._loads()[: len(self._network.links)].astype(np.float32)
        used = [caches[name].used_bytes if name in caches else 0 for name in self._network.nodes]
        return Frame(self._clock.now_us, loads, np.array(used, dtype=np.int64))
