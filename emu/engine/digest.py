"""A short fingerprint of a run's requests. Two runs met the same requests if theirs are equal."""

import zlib
from collections.abc import Iterator
from operator import attrgetter

from emu.world.request import Request

BATCH = 128  # requests are hashed so many at a time, which is much quicker than one by one

_NUMBERS, _NODE = attrgetter("time_us", "title.rank", "rate_bps", "chunks"), attrgetter("node")


class RequestDigest:
    def __init__(self) -> None:
        self._hash = 0
        self._batch: list[Request] = []

    def of(self, requests: Iterator[Request]) -> Iterator[Request]:
        """The same requests, each counted as it is taken."""
        batch = self._batch
        for request in requests:
            batch.append(request)
            yield request
            if not request.number % BATCH:
                self._hash = self._with_batch()
                batch.clear()

    def __str__(self) -> str:
        return f"{self._with_batch() % 2**64:016x}"

    def _with_batch(self) -> int:
        # Unlike that of a string, the hash of integers is the same in every process.
        nodes = zlib.crc32("\n".join(map(_NODE, self._batch)).encode(errors="replace"))
        return hash((self._hash, nodes, *map(_NUMBERS, self._batch)))
