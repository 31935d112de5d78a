"""The throughput rule of Sabre (Spiteri, Sitaraman and Sparacio, MMSys 2018)."""

from typing import Annotated

from pydantic import Field

from emu import Adaptation, Policy, Viewing, hookimpl

from .estimates import Estimate


class Throughput(Adaptation):
    """The highest rate that a safe share of the measured throughput can sustain."""

    name = "throughput"
    needs_buffer = True
    safety: Annotated[float, Field(gt=0)] = 0.9

    def rates(self, viewer: Viewing) -> list[int]:
        rung = Estimate.of(viewer, self.video.chunk_s).rung(viewer.ladder_bps, self.safety)
        return [viewer.ladder_bps[rung]]


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Throughput]
