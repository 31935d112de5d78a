"""What the engine tells those who watch it chunk by chunk."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from emu.policy.readings import Download
from emu.world.catalog import Title
from emu.world.link import Link, Refusal, Route
from emu.world.request import Request

Stage = Literal["started", "moved", "waiting", "stored", "cancelled"]


@dataclass(frozen=True, slots=True)
class Chunk:
    """The decision on one chunk, numbered from 1. With no `route`, the request ends here as blocked or dropped.

    `tried_bps` are the rates in the order tried, and `refusals` the links that said no to them. Under shared delivery
    a chunk is reported when it has arrived, with its `download`.

    `filling` are the caches that are still fetching this piece. `other_rates` has the nodes that hold this part, but
    not at the rate that was tried first, each with the rates that it holds.
    """

    time_s: float
    request: Request
    number: int
    route: Route | None
    rate_bps: int
    holders: frozenset[str]
    tried_bps: tuple[int, ...]
    refusals: tuple[Refusal, ...]
    flags: tuple[str, ...]  # of "degraded", "detoured", "stalled", "blocked" and "dropped"
    download: Download | None = None
    piece: Title | None = None
    held: bool = False  # it kept the last route and rate by `delivery.hold_s`, and no policy was asked
    filling: frozenset[str] = frozenset()
    other_rates: Mapping[str, tuple[int, ...]] = field(default_factory=dict, hash=False)
    buffer_s: float = 0  # a player's, when it chose the rate
    reason: str = ""  # for that choice, in the adaptation policy's words
    bottleneck: Link | None = None  # the full link or server that set the speed at the end of the download


@dataclass(frozen=True, slots=True)
class Copy:
    """News of a copy of `piece` on its way to the cache of `node`. An instant copy is only ever "stored"."""

    time_s: float
    node: str
    piece: Title
    stage: Stage
    route: Route | None
    left_bytes: int


@dataclass(frozen=True)
class Tap:
    """Reports to `on_chunk` every chunk of the requests that `wants` accepts, by keeping their viewers awake.

    With `every_chunk` off they sleep as usual, and only the chunks that are really decided are reported. `on_copy`
    hears of every copy that a cache takes.
    """

    on_chunk: Callable[[Chunk], None]
    wants: Callable[[Request], bool] = lambda request: True
    every_chunk: bool = True
    on_copy: Callable[[Copy], None] | None = None
