"""The sleeping viewers: the one speed device of reserved delivery.

Invariant: a sleeper would decide exactly as it did last time. It gives back its bandwidth and asks again in the same
instant, so its own route is always open to it, and steady policies promise a new answer only when
(a) a link that refused it has room, (b) its source lost the piece, or its title got a new holder, or (c) something
failed or was repaired. Each of these wakes it for its next chunk boundary. Waking it in vain is harmless. Where titles
are cut, it also wakes at those ends of parts that matter.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from emu.engine.clock import Clock
from emu.engine.fill.base import Fill
from emu.engine.reserved.part_ends import PartEnds
from emu.world.catalog import Title
from emu.world.link import Link, Refusal, Route
from emu.world.request import Request

TURNS = 2**40  # a place in line is phase × TURNS + request number
ANY_PART = 0  # of a viewer that may sleep through the ends of parts


class Sleeper(Protocol):
    route: Route | None
    part: int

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
    """`steady` is whether anyone may sleep, and `fill` is given if holders can change during the run.

    `hold` is the number of chunks from one decision to the next. With `every_chunk`, viewers wake between them too.
    """

    def __init__(
        self, viewers: Mapping[int, Sleeper], clock: Clock, chunk_us: int, hold: int, part_ends: PartEnds | None, *,
        steady: bool, fill: Fill | None, every_chunk: bool,
    ) -> None:  # fmt: skip
        self.hold, self.every_chunk = hold, every_chunk
        self._viewers, self._clock, self._chunk_us = viewers, clock, chunk_us
        self._steady, self.moving = steady and not every_chunk, fill is not None
        self._unheard = fill  # until somebody sleeps, there is no need to hear of its copies
        self._part_ends = part_ends
        self._lines: dict[Link, dict[int, _Line]] = {}
        self.waiting: dict[int, list[_Line]] = {}  # the lines that each request number stands in
        self._watching: dict[Title, dict[int, Sleeper]] = {}  # by title, and then in order of request number

    def admit(self, request: Request, route: Route, rate_bps: int, refusals: list[Refusal]) -> bool:
        """May a viewer sleep that has just reserved `route`, after these refusals? If so, note what must wake it."""
        if not self._steady or (refusals and self.hold > 1):  # a line calls at boundaries where it may not decide
            return False
        if refusals:
            self._queue(request, route, rate_bps, refusals)
        return True

    def next_part_to_wake_for(self, title: Title, chunk: int) -> int:
        assert self._part_ends is not None
        return self._part_ends.after(title, chunk)

    def forget(self, request: Request) -> None:
        """A viewer is at a boundary, and waits no more."""
        if request.number in self.waiting:
            place = self._place(request)
            for line in self.waiting.pop(request.number):
                del line.places[bisect_left(line.places, place)]

    def on_start(self, request: Request) -> None:
        """Where holders move, a viewer has to be found by its title."""
        if self._unheard is not None:
            self._unheard.on_loss.append(self._on_loss)
            self._unheard.on_stored.append(self._on_stored)
            self._unheard = None
        self._watching.setdefault(request.title, {})[request.number] = self._viewers[request.number]

    def on_leaving(self, request: Request) -> None:
        self.forget(request)
        if self.moving and (viewers := self._watching.get(request.title)) is not None:
            viewers.pop(request.number, None)
            if not viewers:
                del self._watching[request.title]

    def on_room(self, route: Route) -> None:
        """Bandwidth was given back on these links."""
        for link in route.limits:
            if link in self._lines:
                for line in self._lines[link].values():
                    if line.places:
                        self._call_next(line)

    def _on_loss(self, node: str, piece: Title) -> None:
        if self._part_ends is not None:
            self._part_ends.forget(piece.title)
        if self._watching and (viewers := self._watching.get(piece.title)):
            for viewer in viewers.values():
                served = viewer.part == piece.part and viewer.route is not None and viewer.route.nodes[0] == node
                if served or viewer.part == ANY_PART:
                    viewer.wake()

    def _on_stored(self, node: str, piece: Title, number: int, route: Route) -> None:
        if self._part_ends is not None:
            self._part_ends.forget(piece.title)
        if self._watching and (viewers := self._watching.get(piece.title)):
            for later in reversed(viewers):
                if later <= number:
                    break
                if viewers[later].part in (ANY_PART, piece.part):
                    viewers[later].wake()

    def wake_all(self) -> None:
        if self._part_ends is not None:
            self._part_ends.forget()
        for viewer in self._viewers.values():
            viewer.wake()

    def _queue(self, request: Request, route: Route, rate_bps: int, refusals: list[Refusal]) -> None:
        """On a link that it already uses, a viewer needs only the difference between the two rates."""
        needs: dict[Link, int] = {}
        for refusal in refusals:
            if not refusal.down:
                link = refusal.link
                need_bps = refusal.rate_bps - rate_bps if link in route.limits else refusal.rate_bps
                if link not in needs or need_bps < needs[link]:
                    needs[link] = need_bps
        place, lines = self._place(request), self.waiting.setdefault(request.number, [])
        for link, need_bps in needs.items():
            by_need = self._lines.setdefault(link, {})
            line = by_need.get(need_bps) or by_need.setdefault(need_bps, _Line(link, need_bps))
            insort(line.places, place)
            lines.append(line)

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
            if number in self._viewers:
                self._viewers[number].step()
            self._call_next(line)

    def _place(self, request: Request) -> int:
        return request.time_us % self._chunk_us * TURNS + request.number
