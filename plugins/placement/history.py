"""What the viewers have asked for so far, piece by piece, for placements that learn from it.

A request says how long its viewer will watch, but an operator finds that out only as it happens. So each use of a
piece is reported only when its time has come.
"""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from typing import Literal, NamedTuple

from emu import SECOND, Catalog, Request, Title


class Use(NamedTuple):
    """One viewer's use of one piece. `size_bytes` is what it streams from the piece at the requested rate."""

    node: str
    piece: Title
    size_bytes: float


class History:
    """Reports each use when it starts, or when it ends. Only at its end would an operator know its size."""

    def __init__(self, catalog: Catalog, chunk_us: int, report_at: Literal["start", "end"]) -> None:
        self._catalog, self._chunk_us, self._report_at = catalog, chunk_us, report_at
        self._waiting: list[tuple[int, int, Use]] = []  # a heap, by the time of the report
        self._order = count()

    def add(self, request: Request) -> None:
        for piece, start_us, end_us in _pieces_used(request, self._catalog, self._chunk_us):
            use = Use(request.node, piece, request.rate_bps / 8 * (end_us - start_us) / SECOND)
            heappush(self._waiting, (start_us if self._report_at == "start" else end_us, next(self._order), use))

    def take(self, now_s: float) -> Iterator[Use]:
        """The uses whose time has come, each once."""
        now_us = round(now_s * SECOND)
        while self._waiting and self._waiting[0][0] <= now_us:
            yield heappop(self._waiting)[2]


def _pieces_used(request: Request, catalog: Catalog, chunk_us: int) -> Iterator[tuple[Title, int, int]]:
    """Each piece that a request needs at its requested rate, with the times from and to which it does."""
    parts = [piece for piece in catalog.pieces_of(request.title) if piece.rate_bps in (None, request.rate_bps)]
    start_us, leave_us = request.time_us, request.time_us + request.chunks * chunk_us
    for piece in parts:
        end_us = leave_us if piece is parts[-1] else min(start_us + piece.duration_us, leave_us)
        yield piece, start_us, end_us
        if (start_us := end_us) == leave_us:
            return
