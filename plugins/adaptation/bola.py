"""BOLA (Spiteri, Urgaonkar and Sitaraman, INFOCOM 2016), with the guard against oscillation that Sabre has."""

from math import log
from typing import Annotated

from pydantic import Field

from emu import Adaptation, Policy, Viewing, hookimpl

from .estimates import Estimate


class Bola(Adaptation):
    """The rate with the best utility a bit at this buffer level: the fuller the buffer, the higher."""

    name = "bola"
    needs_buffer = True
    gamma_p: Annotated[float, Field(gt=0)] = 5  # the weight of not stalling, against quality
    guard: bool = True  # climb at most one rung above what the throughput sustains

    def rates(self, viewer: Viewing) -> list[int]:
        ladder, chunk_s, buffer_s = viewer.ladder_bps, self.video.chunk_s, viewer.buffer_s
        utilities = [log(rate / ladder[0]) + self.gamma_p for rate in ladder]
        v = (self.scenario.player.buffer_s - chunk_s) / utilities[-1]
        scores = [(v * utility - buffer_s) / rate for utility, rate in zip(utilities, ladder, strict=True)]
        rung = scores.index(max(scores))
        if self.guard:
            sustained, last = Estimate.of(viewer, chunk_s).rung(ladder), ladder.index(viewer.downloads[-1].rate_bps)
            if rung > last and rung > sustained:
                rung = max(last, sustained + 1)
        return [ladder[rung]]


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Bola]
