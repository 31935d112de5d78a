"""The event queue. Things happen in order of time and, within an instant, in order of turn."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count, repeat

from emu.units import SECOND

# The turns of one instant. Between STEPS and SHARING come the requests, each with its number as its turn.
BEFORE_ALL, SAMPLES, FAULTS, STEPS = -4, -3, -2, -1
SHARING = 2**62
NEVER = 2**120

_Event = tuple[int, int, int, Callable[[], object]]  # time, turn, order of scheduling, action
_NOTHING: _Event = NEVER, 0, 0, lambda: None


class Clock:
    def __init__(self) -> None:
        self.now_us = 0
        self.turn = BEFORE_ALL
        self._due: list[_Event] = []
        self._soon = _NOTHING
        self._order = count()

    @property
    def now_s(self) -> float:
        return self.now_us / SECOND

    @property
    def request(self) -> int | None:
        return self.turn if 0 < self.turn < SHARING else None

    def at(self, time_us: int, turn: int, action: Callable[[], object]) -> None:
        heappush(self._due, (time_us, turn, next(self._order), action))

    def soon(self, time_us: int, turn: int, action: Callable[[], object]) -> None:
        """`at`, for one event at a time that is due before most others: it is spared the way through the heap."""
        self._soon = time_us, turn, -1, action

    def run(self, until_us: int | None = None, events: int | None = None) -> None:
        """Do what is due before `until_us`, or only so many `events` of it."""
        due, end_us = self._due, NEVER if until_us is None else until_us
        for _ in repeat(None) if events is None else repeat(None, events):
            event = due[0] if due and due[0] < self._soon else self._soon
            if event[0] >= end_us:
                if event is not _NOTHING and end_us > self.now_us:
                    self.now_us, self.turn = end_us, BEFORE_ALL
                return
            if event is self._soon:
                self._soon = _NOTHING
            else:
                heappop(due)
            self.now_us, self.turn, _order, action = event
            action()

    def stop(self) -> None:
        self._due.clear()
        self._soon = _NOTHING

    def describe(self) -> str:
        """The moment, as the end of an error message."""
        return f" (at {self.now_s:.10g} s" + (f", request {self.request})" if self.request else ")")
