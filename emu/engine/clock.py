"""The event queue. Things happen in order of time and, within an instant, in order of turn."""

from collections.abc import Callable
from heapq import heapify, heappop, heappush
from itertools import count, repeat

from emu.units import SECOND

# The turns of one instant. Copies come after STEPS, each in the turn of its cache, which is below 0. Then come the
# requests, each with its number as its turn.
BEFORE_ALL, SAMPLES, FAULTS, STEPS = range(-(2**30), -(2**30) + 4)
SHARING = 2**62

# Events wait unsorted on the pages of a calendar. Only the open page is a heap, which so stays small and quick.
PAGE_BITS = 24  # a page is 2**24 µs, about 17 s

_Event = tuple[int, int, int, Callable[[], object]]  # time, turn, order of scheduling, action


class Clock:
    def __init__(self) -> None:
        self.now_us = 0
        self.turn = BEFORE_ALL
        self._due: list[_Event] = []
        self._page = 0
        self._later: dict[int, list[_Event]] = {}
        self._pages: list[int] = []  # a heap of the keys of `_later`
        self._order = count()

    @property
    def now_s(self) -> float:
        return self.now_us / SECOND

    @property
    def request(self) -> int | None:
        return self.turn if 0 < self.turn < SHARING else None

    def at(self, time_us: int, turn: int, action: Callable[[], object]) -> None:
        event, page = (time_us, turn, next(self._order), action), time_us >> PAGE_BITS
        if page <= self._page:
            heappush(self._due, event)
        elif page in self._later:
            self._later[page].append(event)
        else:
            self._later[page] = [event]
            heappush(self._pages, page)

    def run(self, until_us: int | None = None, events: int | None = None) -> None:
        """Do what is due before `until_us`, or only so many `events` of it."""
        due = self._due
        for _ in repeat(None) if events is None else repeat(None, events):
            if not due:
                if not self._pages:
                    return
                self._page = heappop(self._pages)
                due += self._later.pop(self._page)
                heapify(due)
            if until_us is not None and due[0][0] >= until_us:
                if until_us > self.now_us:
                    self.now_us, self.turn = until_us, BEFORE_ALL
                return
            self.now_us, self.turn, _order, action = heappop(due)
            action()

    def stop(self) -> None:
        for events in self._due, self._later, self._pages:
            events.clear()

    def describe(self) -> str:
        """The moment, as the end of an error message."""
        return f" (at {self.now_s:.10g} s" + (f", request {self.request})" if self.request else ")")
