"""Samples of the counters through a run, in bounded memory however long it lasts."""

from collections.abc import Collection
from typing import NamedTuple

from emu import limits
from emu.engine.clock import SAMPLES, Clock
from emu.engine.traffic import ChunkTotals, Traffic

AUTOMATIC_ROWS = 200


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


class Timeline:
    """Samples every `interval_us`. With none given, it starts at a chunk period and doubles as the run grows."""

    def __init__(self, clock: Clock, ledger: Traffic, dcs: Collection[str], chunk_us: int, interval_us: int | None):
        self._clock, self._ledger, self._dcs = clock, ledger, dcs
        self._interval_us = interval_us or chunk_us
        self._most = limits.TIMELINE_ROWS if interval_us else AUTOMATIC_ROWS
        self._regular: list[Sample] = []
        self._marked: list[Sample] = []
        clock.at(0, SAMPLES, self._tick)

    def mark(self) -> None:
        """Start a new row here, so that no row mixes the time before a fault or a repair with the time after it."""
        self._marked.append(self._sample())

    def samples(self) -> list[Sample]:
        """From the start to this moment."""
        by_time = {sample.time_us: sample for sample in [*self._marked, *self._regular]}
        earlier = sorted(sample for time_us, sample in by_time.items() if time_us < max(1, self._clock.now_us))
        return [*earlier, self._sample()]

    def _tick(self) -> None:
        self._regular.append(self._sample())
        if len(self._regular) > self._most:
            self._regular = self._regular[::2]
            self._interval_us *= 2
        self._clock.at(self._regular[-1].time_us + self._interval_us, SAMPLES, self._tick)

    def _sample(self) -> Sample:
        ledger = self._ledger
        return Sample(
            self._clock.now_us,
            len(ledger.viewers),
            ledger.requests,
            ledger.blocked,
            ledger.dropped,
            sum(ledger.served.values()),
            sum(ledger.served.get(dc, 0) for dc in self._dcs),
            sum(ledger.filled_bytes.values()),
            ledger.stall_us,
            ledger.chunk_totals(),
        )
