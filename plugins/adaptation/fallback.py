"""What to try when the requested rate has no route (Ayoub et al., Applied Sciences 10(6), 2020, section 5)."""

from emu import Adaptation, Policy, Viewing, hookimpl


class RequestedOrLowest(Adaptation):
    """Algorithm 1 of the paper: the requested rate, or else the lowest."""

    name = "requested-or-lowest"
    steady = True

    def rates(self, viewer: Viewing) -> list[int]:
        requested, lowest = viewer.request.rate_bps, viewer.ladder_bps[0]
        return [requested, lowest] if requested > lowest else [lowest]

    def reason(self, viewer: Viewing) -> str:
        return "the requested rate is tried first and then the lowest, whatever the buffer or the throughput"


class StepDown(Adaptation):
    """The requested rate, and then each lower one in turn."""

    name = "step-down"
    steady = True

    def rates(self, viewer: Viewing) -> list[int]:
        return list(reversed(viewer.ladder_bps))

    def reason(self, viewer: Viewing) -> str:
        return "each rate is tried from the requested one down, whatever the buffer or the throughput"


class RequestedOnly(Adaptation):
    """The requested rate or nothing."""

    name = "requested-only"
    steady = True

    def rates(self, viewer: Viewing) -> list[int]:
        return [viewer.request.rate_bps]

    def reason(self, viewer: Viewing) -> str:
        return "only the requested rate is tried, whatever the buffer or the throughput"


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [RequestedOrLowest, StepDown, RequestedOnly]
