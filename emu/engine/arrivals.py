"""The coming and going of requests: each gets a viewer when it arrives, and is counted when it ends."""

from collections.abc import Callable, Iterable, Iterator
from zlib import crc32

from emu.engine.clock import Clock
from emu.engine.delivery import Delivery
from emu.engine.roster import Roster
from emu.engine.traffic import Traffic
from emu.errors import InputError
from emu.policy.families import Observer, Placement
from emu.policy.readings import Outcome
from emu.scenario.schema import Scenario
from emu.units import SECOND
from emu.world.request import Request


class Arrivals:
    """`count` requests have arrived, and the first `warmup` of them do not count. `next` is the one that comes next.

    `digest` is a hash of those that have arrived. Two runs met the same requests if theirs are equal.
    """

    _delivery: Delivery
    _requests: Iterator[Request]

    def __init__(
        self, scenario: Scenario, roster: Roster, clock: Clock, traffic: Traffic, placement: Placement,
        observers: list[Observer], nodes: Iterable[str],
    ) -> None:  # fmt: skip
        self.count, self.warmup = 0, scenario.workload.warmup
        self.next: Request | None = None
        self.digest = 0
        # Unlike that of a string, the hash of an integer is the same in every process.
        self._node_codes = {name: crc32(name.encode(errors="replace")) for name in nodes}
        self.on_outcome: list[Callable[[Outcome], None]] = [observer.on_end for observer in observers]
        self._on_counted = [observer.on_request for observer in observers]
        self._on_request = placement.on_request
        self._name, self._warmup_us = scenario.name, round((scenario.workload.warmup_s or 0) * SECOND)
        self._roster, self._viewers, self._clock, self._traffic = roster, roster.viewers, clock, traffic

    def start(self, requests: Iterator[Request], delivery: Delivery) -> None:
        self._requests, self._delivery = requests, delivery
        self.next = request = next(self._requests, None)
        if request is None:
            self._roster.close()
        else:
            self._clock.at(request.time_us, request.number, self._arrive)

    def end(self, outcome: Outcome) -> None:
        number = outcome.request.number
        viewer = self._viewers.pop(number)
        if viewer.enrolled:
            self._roster.deregister_agent(viewer)
        if number > self.warmup:
            self._traffic.end(outcome)
            if self.on_outcome:
                for listener in self.on_outcome:
                    listener(outcome)
        if self.next is None and not self._viewers:
            self._roster.close()

    def _arrive(self) -> None:
        request, traffic = self.next, self._traffic
        assert request is not None
        self.count, node = request.number, self._node_codes[request.node]
        self.digest = hash((self.digest, request.time_us, node, request.title.rank, request.rate_bps, request.chunks))
        if traffic.requests or self._ends_warmup(request):
            traffic.requests += 1
            if self._on_counted:
                for listener in self._on_counted:
                    listener(request)
        self._on_request(request)
        self.next = following = next(self._requests, None)
        if following is not None:
            self._clock.at(following.time_us, following.number, self._arrive)
        elif self._warmup_us and not traffic.requests:
            raise InputError(
                f"{self._name}: workload.warmup_s = {self._warmup_us / SECOND:g}: no request would count, because "
                f"the last one arrives at {request.time_s:g} s"
            )
        self._delivery.start(request)

    def _ends_warmup(self, request: Request) -> bool:
        if request.time_us < self._warmup_us:
            self.warmup = max(self.warmup, request.number)
        if request.number <= self.warmup:
            return False
        self._traffic.start_counting()
        self._delivery.reset_peaks()
        return True
