"""The sums behind the means over requests."""

from dataclasses import dataclass

from emu.policy.readings import Outcome


@dataclass(slots=True)
class RequestSums:
    """Sums over the requests that got at least one chunk."""

    count: int = 0
    ro: float = 0
    mbps: float = 0
    mbps_squared: float = 0
    hops: float = 0
    delay_ms: float = 0
    startup_s: float = 0
    stall_s: float = 0
    stalls: int = 0
    stalled: int = 0
    switches: int = 0
    qoe: float = 0

    def add(self, outcome: Outcome) -> None:
        if not outcome.chunks:
            return
        self.count += 1
        self.ro += outcome.ro
        self.mbps += outcome.mean_mbps
        self.hops += outcome.mean_hops
        self.delay_ms += outcome.mean_delay_ms
        if (playback := outcome.playback) is not None:
            self.mbps_squared += outcome.mean_mbps**2
            self.startup_s += playback.startup_s
            self.stall_s += playback.stall_s
            self.stalls += playback.stalls
            self.stalled += playback.stalls > 0
            self.switches += playback.switches
            self.qoe += playback.qoe
