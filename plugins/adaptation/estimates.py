"""A player's estimate of its throughput and latency, as in Sabre (Spiteri, Sitaraman and Sparacio, MMSys 2018)."""

from bisect import bisect_right
from typing import Self

from emu import Download, Viewing

HALF_LIVES_S = (3, 8)  # the gloomier of a quick and a slow average: believe bad news at once, and good news later


class Average:
    """An exponentially weighted mean, corrected for having started from zero."""

    def __init__(self, half_life_s: float) -> None:
        self._half_life_s, self._sum, self._weight = half_life_s, 0.0, 0.0

    def add(self, value: float, seconds: float) -> float:
        kept = 2 ** (-seconds / self._half_life_s)
        self._sum = kept * self._sum + (1 - kept) * value
        self._weight = kept * self._weight + (1 - kept)
        return self._sum / self._weight


class Estimate:
    def __init__(self, chunk_s: float) -> None:
        self.throughput_bps = self.latency_s = 0.0
        self._chunk_s, self._last_chunk = chunk_s, -1
        self._throughputs = [Average(half_life_s) for half_life_s in HALF_LIVES_S]
        self._latencies = [Average(half_life_s) for half_life_s in HALF_LIVES_S]

    @classmethod
    def of(cls, viewer: Viewing, chunk_s: float) -> Self:
        """The viewer's estimate, with its latest download counted. Call it at every chunk."""
        estimate: Self = viewer.memory.get("estimate") or viewer.memory.setdefault("estimate", cls(chunk_s))
        estimate._count(viewer.downloads[-1])
        return estimate

    def rung(self, ladder_bps: tuple[int, ...], trust: float = 1) -> int:
        """The highest rung whose chunk arrives within its own duration at this share of the throughput, or else 0."""
        affordable_bps = trust * self.throughput_bps * (1 - self.latency_s / self._chunk_s)
        return max(0, bisect_right(ladder_bps, affordable_bps * (1 + 1e-12)) - 1)

    def _count(self, download: Download) -> None:
        if download.chunk > self._last_chunk:  # a chunk that starts again after a fault brings no news
            self._last_chunk, throughput_bps = download.chunk, download.throughput_bps
            self.throughput_bps = min([mean.add(throughput_bps, download.transfer_s) for mean in self._throughputs])
            self.latency_s = max([mean.add(download.latency_s, self._chunk_s) for mean in self._latencies])
