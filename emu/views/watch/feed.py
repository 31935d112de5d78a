"""Which chunks reach the screen. To report a viewer's every chunk keeps it awake, so a crowd is sampled."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING

from emu.engine.events import Chunk, Tap
from emu.world.request import Request

if TYPE_CHECKING:
    from emu.engine.model import Emulator

CHUNKS_KEPT = 200
MOST_TRACED = 60


class Feed:
    """The latest `chunks`: of the `followed` request, or else of one request in `stride`.

    While `seeking`, the first chunk in trouble becomes `found`.
    """

    def __init__(self, model: Emulator) -> None:
        self.shared = model.world.scenario.delivery.mode == "shared"
        # A player starts at the lowest rate and moves up and down by design, so a low rate is no event there.
        self.trouble = frozenset({"stalled" if self.shared else "degraded", "blocked", "dropped"})
        self.chunks: deque[Chunk] = deque(maxlen=CHUNKS_KEPT)
        self.followed: int | None = None
        self.seeking = False
        self.found: Chunk | None = None
        self.stride = 1
        self._model = model
        self._tuning: tuple[int | None, int] | None = None
        self._decisions_only = False

    @property
    def scope(self) -> str:
        """What the trace shows, in words."""
        if self._decisions_only:
            return "first chunks and fresh decisions only"
        return "every chunk" if self.stride == 1 else f"a sample: 1 request in {self.stride:,}"

    def follow(self, number: int | None) -> None:
        self.followed = number
        if number is not None:
            self.chunks = deque((chunk for chunk in self.chunks if chunk.request.number == number), CHUNKS_KEPT)

    def seek(self) -> None:
        self.seeking, self.found = True, None
        self._tuning = None  # a new tap wakes the sleepers, some of whose next chunks may be degraded

    def tune(self, *, hurried: bool) -> None:
        """Fit the tap to the crowd. In a hurry nobody is kept awake but a followed viewer."""
        viewers = len(self._model.viewers)
        while viewers > MOST_TRACED * self.stride:
            self.stride *= 10
        while self.stride > 1 and viewers < MOST_TRACED * self.stride / 20:  # a margin, so that it does not flutter
            self.stride //= 10
        hurried |= self.seeking and self.stride > 1  # a search must see every decision
        self._decisions_only = hurried and self.followed is None and not self.shared
        if self.shared:
            if self._model.tap is None:  # players never sleep, and one tap on all of them misses no download
                self._model.follow(Tap(self._on_chunk))
        elif (tuning := (self.followed, 0 if self._decisions_only else self.stride)) != self._tuning:
            self._tuning = tuning
            self._model.follow(Tap(self._on_chunk, self._wants, every_chunk=not self._decisions_only))

    def _wants(self, request: Request) -> bool:
        if self.followed is not None:
            return request.number == self.followed
        return self._decisions_only or request.number % self.stride == 0

    def _on_chunk(self, chunk: Chunk) -> None:
        if self.seeking and self.followed in (None, chunk.request.number) and self.trouble.intersection(chunk.flags):
            self.seeking, self.found = False, chunk
        if chunk is self.found or self._wants(chunk.request):
            self.chunks.append(chunk)
