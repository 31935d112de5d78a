"""What the engine lets a policy read, and what it tells an observer."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, Protocol

from msgspec import Struct

from emu.world.link import Link, Route
from emu.world.read_only import read_only
from emu.world.request import Request

STALL_PENALTY = 4.3  # in Pensieve's linear QoE, a second of stall costs as much as 4.3 Mbit/s of bit rate gain


class _BeforeTheRun:
    """The clock and the counters of a world that no emulation runs in."""

    now_s = requests = completed = blocked = dropped = chunks = 0
    request = None

    def carried_gb(self) -> dict[Any, float]:
        return defaultdict(float)

    served_gb = carried_gb


class ClockView:
    """`self.clock` of a policy: the time, and the number of the request whose turn it is, if any."""

    now_s: float = read_only("clock.now_s", "_clock.now_s")
    request: int | None = read_only("clock.request", "_clock.request")

    def __init__(self, clock: object = None) -> None:
        self._clock = clock or _BeforeTheRun()


class TrafficView:
    """`self.traffic` of a policy: counters up to this moment, sleeping viewers included and the warm-up left out."""

    requests: int = read_only("traffic.requests", "_traffic.requests")
    completed: int = read_only("traffic.completed", "_traffic.completed")
    blocked: int = read_only("traffic.blocked", "_traffic.blocked")
    dropped: int = read_only("traffic.dropped", "_traffic.dropped")
    chunks: int = read_only("traffic.chunks", "_traffic.chunks")
    carried_gb: Callable[[], dict[Link, float]] = read_only("traffic.carried_gb", "_traffic.carried_gb")
    served_gb: Callable[[], dict[str, float]] = read_only("traffic.served_gb", "_traffic.served_gb")

    def __init__(self, traffic: object = None) -> None:
        self._traffic = traffic or _BeforeTheRun()


class Download(Struct, frozen=True):
    """A chunk that a player fetched: it waited `latency_s` for the first bit, and then `transfer_s` for the rest."""

    chunk: int
    rate_bps: int
    bits: int
    route: Route
    asked_s: float
    latency_s: float
    transfer_s: float
    stall_s: float
    buffer_s: float  # with this chunk in it

    @property
    def throughput_bps(self) -> float:
        return self.bits / self.transfer_s


class Viewing(Protocol):
    """A viewer as adaptation sees it. Under reserved delivery it has no buffer and no downloads."""

    request: Request

    @property
    def chunk(self) -> int:
        """The chunk to be decided, counted from 0."""

    @property
    def ladder_bps(self) -> tuple[int, ...]:
        """The rates up to the one requested, lowest first."""

    @property
    def buffer_s(self) -> float:
        """The video in the buffer now."""

    @property
    def downloads(self) -> Sequence[Download]:
        """The latest downloads, oldest first."""

    @property
    def memory(self) -> dict[str, Any]:
        """A place for the policy to keep what it knows about this viewer."""


class Playback(NamedTuple):
    """How a request played under shared delivery."""

    startup_s: float
    stall_s: float
    stalls: int
    switches: int
    qoe: float


class Outcome(Struct, frozen=True, gc=False):
    """How a request ended. Means are over its delivered chunks; one that got none has no source and means of 0."""

    request: Request
    outcome: Literal["completed", "blocked", "dropped"]
    first_source: str | None
    chunks: int
    mean_mbps: float
    mean_hops: float
    ro: float
    playback: Playback | None = None
    mean_delay_ms: float = 0
