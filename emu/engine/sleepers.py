"""The sleeping viewers: the one speed device of reserved delivery.

Invariant: a sleeper would decide exactly as it did last time. It gives back its bandwidth and asks again in the same
instant, so its own route is always open to it, and steady policies promise a new answer only when
(a) a link that refused it has room, (b) its source lost the title or a placement changed, or (c) something failed or
was repaired. Each of these wakes it for its next chunk boundary. Waking it in vain is harmless.
"""

from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from emu.engine.clock import Clock
from emu.world.catalog import Title
from emu.world.link import Link, Refusal, Route
from emu.world.request import Request

TURNS = 2**40  # a place in line is phase × TURNS + request number


class Sleeper(Protocol):
    request: Request

    def step(self) -> None: ...
    def wake(self) -> None: ...


@dataclass(slots=True, eq=False)
class _Line:
    """Those who wait for `need_bps` on one link, in the order in which their boundaries come round."""

    link: Link
    need_bps: int
    places: list[int] = field(default_factory=list)
    called: bool = False  # the next one due has been called, and no other is until it has had its turn


class Sleepers:
    def __init__(self, clock: Clock, chunk_us: int, *, evicting: bool) -> None:
        self._clock, self._chunk_us, self._evicting = clock, chunk_us, evicting
        self._asleep: dict[int, Sleeper] = {}
        self._lines: dict[Link, dict[int, _Line]] = {}
        self._waiting: dict[int, set[_Line]] = {}
        self._served: dict[tuple[str, Title], dict[int, Sleeper]] = {}
        self._source: dict[int, tuple[str, Title]] = {}

    def add(self, viewer: Sleeper, route: Route, rate_bps: int, refusals: list[Refusal]) -> None:
        """Let a viewer sleep that has just reserved `route`, after these refusals."""
        request = viewer.request
        number = request.number
        self._asleep[number] = viewer
        if self._evicting and request.chunks > 1:
            copy = self._source[number] = route.nodes[0], request.title
            self._served.setdefault(copy, {})[number] = viewer
        if not refusals:
            return
        needs: dict[Link, int] = {}
        for link, refused_bps, _, down in refusals:
            if not down:
                need_bps = refused_bps - rate_bps if link in route.links else refused_bps
                needs[link] = min(need_bps, needs.get(link, need_bps))
        place, lines = self._place(request), self._waiting.setdefault(number, set())
        for link, need_bps in needs.items():
            by_need = self._lines.setdefault(link, {})
            line = by_need.get(need_bps) or by_need.setdefault(need_bps, _Line(link, need_bps))
            insort(line.places, place)
            lines.add(line)

    def remove(self, viewer: Sleeper) -> None:
        """Forget a viewer that is at a boundary."""
        number = viewer.request.number
        self._asleep.pop(number, None)
        if number in self._waiting:
            place = self._place(viewer.request)
            for line in self._waiting.pop(number):
                del line.places[bisect_left(line.places, place)]
        if number in self._source:
            copy = self._source.pop(number)
            del self._served[copy][number]
            if not self._served[copy]:
                del self._served[copy]

    def on_room(self, route: Route) -> None:
        """Bandwidth was given back on these links."""
        if self._waiting:
            for link in route.links:
                if link in self._lines:
                    for line in self._lines[link].values():
                        self._call_next(line)

    def on_eviction(self, node: str, title: Title) -> None:
        if (node, title) in self._served:
            for viewer in self._served[node, title].values():
                viewer.wake()

    def wake_all(self) -> None:
        for viewer in self._asleep.values():
            viewer.wake()
        self._asleep.clear()

    def _call_next(self, line: _Line) -> None:
        """Thousands may wait on a link, and the first few take the room: so call one, and then the next."""
        if line.called or not line.places or line.link.free_bps < line.need_bps:
            return
        clock, period = self._clock, self._chunk_us
        phase = clock.now_us % period
        index = bisect_right(line.places, phase * TURNS + clock.turn)
        due_phase, number = divmod(line.places[index % len(line.places)], TURNS)
        due_us = clock.now_us - phase + due_phase + (period if index == len(line.places) else 0)
        line.called = True
        clock.at(due_us, number, partial(self._take_turn, line, number))

    def _take_turn(self, line: _Line, number: int) -> None:
        line.called = False
        if line.link.free_bps >= line.need_bps:
            if number in self._asleep:
                self._asleep[number].step()
            self._call_next(line)

    def _place(self, request: Request) -> int:
        return request.time_us % self._chunk_us * TURNS + request.number
