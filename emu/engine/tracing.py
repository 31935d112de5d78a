"""The chunks of a run, one by one, as far as a reader wants them."""

from collections.abc import Collection, Iterator
from contextlib import closing
from typing import TYPE_CHECKING

from emu.engine.events import Chunk, Tap
from emu.errors import InputError
from emu.units import SECOND
from emu.world.request import Request

if TYPE_CHECKING:
    from emu.engine.model import Emulator

EVENTS_AT_A_TIME = 200


def trace(
    model: "Emulator",
    *,
    requests: Collection[int] = (),
    nodes: Collection[str] = (),
    titles: Collection[str | int] = (),
    from_s: float = 0,
    until_s: float | None = None,
) -> Iterator[Chunk]:
    """Run `model` and yield its chunks in order of time, those slept through too. Each filter given narrows them.

    A chunk matches a node if it was asked for there, served from there or passed through it. The run goes only as far
    as the chunks are read, and the model is closed afterwards.
    """
    with closing(model):
        try:
            wanted_titles = {model.catalog.title(name) for name in titles}
            wanted_nodes = {model.network.node(name).name for name in nodes}
        except ValueError as mistake:
            raise InputError(str(mistake)) from None
        for number in requests:
            model.world.check_request(number)

        def wants(request: Request) -> bool:
            return (not requests or request.number in requests) and (not titles or request.title in wanted_titles)

        chunks: list[Chunk] = []
        if model.world.scenario.delivery.mode == "reserved":  # a download is reported after it was decided on
            model.advance(from_s)
        model.follow(Tap(chunks.append, wants))
        end_s = None if until_s is None else until_s + 1 / SECOND
        while model.running and (end_s is None or model.clock.now_us < round(end_s * SECOND)):
            model.advance(end_s, events=EVENTS_AT_A_TIME)
            for chunk in chunks:
                way = chunk.route.nodes if chunk.route else (chunk.request.node,)
                if chunk.time_s >= from_s and (not nodes or not wanted_nodes.isdisjoint(way)):
                    yield chunk
            chunks.clear()
            if requests and model.arrived >= max(requests) and not any(n in model.viewers for n in requests):
                return
