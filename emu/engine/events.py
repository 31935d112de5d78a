"""What the engine tells those who watch it chunk by chunk."""

from collections.abc import Callable
from dataclasses import dataclass

from emu.policy.readings import Download
from emu.world.link import Refusal, Route
from emu.world.request import Request


@dataclass(frozen=True, slots=True)
class Chunk:
    """The decision on one chunk, numbered from 1. With no `route`, the request ends here as blocked or dropped.

    `tried_bps` are the rates in the order tried, and `refusals` the links that said no to them. Under shared delivery
    a chunk is reported when it has arrived, with its `download`.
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


@dataclass(frozen=True)
class Tap:
    """Reports to `on_chunk` every chunk of the requests that `wants` accepts, by keeping their viewers awake.

    With `every_chunk` off they sleep as usual, and only the chunks that are really decided are reported.
    """

    on_chunk: Callable[[Chunk], None]
    wants: Callable[[Request], bool] = lambda request: True
    every_chunk: bool = True
