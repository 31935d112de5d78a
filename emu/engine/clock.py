"""The event queue. Things happen in order of time and, within an instant, in order of turn."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count, repeat
from math import inf

from emu.units import SECOND

# The turns of one instant. Between STEPS and SHARING come the requests, each with its number as its turn.
BEFORE_ALL, SAMPLES, FAULTS, STEPS = -4, -3, -2, -1
SHARING = 2**62


class Clock:
    def __init__(self) -> None:
        self.now_us = 0
        self.turn = BEFORE_ALL
        self._due: list[tuple[int, int, int, Callable[[], object]]] = []
        self._order = count()

    @property
    def now_s(self) -> float:
        return self.now_us / SECOND

    @property
    def request(self) -> int | None:
        return self.turn if 0 < self.turn < SHARING else None

    def at(self, time_us: int, turn: int, action: Callable[[], object]) -> None:
        heappush(self._due, (time_us, turn, next(self._order), action))

    def run(self, until_us: int | None = None, events: int | None = None) -> None:
        """Do what is due before `until_us`, or only so many `events` of it."""
        due, end = self._due, inf if until_us is None else until_us
        for _ in repeat(None) if events is None else repeat(None, events):
            if not due:
                return
            if due[0][0] >= end:
                if end > self.now_us:
                    self.now_us, self.turn = int(end), BEFORE_ALL
                return
            self.now_us, self.turn, _order, action = heappop(due)
            action()

    def stop(self) -> None:
        self._due.clear()

    def describe(self) -> str:
        """The moment, as the end of an error message."""
        return f" (at {self.now_s:.10g} s" + (f", request {self.request})" if self.request else ")")
