"""BBA-0 (Huang, Johari, McKeown, Trunnell and Watson, SIGCOMM 2014)."""

from typing import Annotated

from pydantic import Field

from emu import Adaptation, Policy, Viewing, hookimpl


class Bba(Adaptation):
    """The rate from the buffer alone: the lowest in the reservoir, rising over the cushion to the highest."""

    name = "bba"
    needs_buffer = True
    reservoir_s: Annotated[float, Field(ge=0)] = 5
    cushion_s: Annotated[float, Field(gt=0)] = 10

    def start(self) -> None:
        if self.reservoir_s + self.cushion_s > self.scenario.player.buffer_s - self.video.chunk_s:
            self.note("bba's reservoir_s and cushion_s do not fit in player.buffer_s, so it never picks the top rate.")

    def rates(self, viewer: Viewing) -> list[int]:
        ladder, last = viewer.ladder_bps, viewer.downloads[-1].rate_bps
        filled = (viewer.buffer_s - self.reservoir_s) / self.cushion_s
        if not 0 < filled < 1:
            return [ladder[0] if filled <= 0 else ladder[-1]]
        mapped = ladder[0] + filled * (ladder[-1] - ladder[0])
        # The rate sticks until the map passes one of its neighbours.
        if any(last < rate <= mapped for rate in ladder):
            return [max(rate for rate in ladder if rate < mapped)]
        if any(mapped <= rate < last for rate in ladder):
            return [min(rate for rate in ladder if rate > mapped)]
        return [last]


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Bba]
