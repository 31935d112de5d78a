"""A viewer's decision, written out for a tap."""

from emu.engine.events import Chunk
from emu.engine.state import State
from emu.engine.viewer import Viewer
from emu.policy.families import defines
from emu.world.catalog import Title
from emu.world.link import Route


def describe(
    state: State, viewer: Viewer, rates_bps: list[int], route: Route | None, rate_bps: int, *, held: bool = False
) -> Chunk:
    """The decision just made. `rates_bps` are those that adaptation named."""
    request, storage = viewer.request, state.storage
    first_bps = rates_bps[0] if rates_bps else request.rate_bps
    piece = state.cut.request_for(request, viewer.chunk, rate_bps or first_bps).piece if state.cut else request.title
    holders, refusals = storage.holders_of(piece, request.number), tuple(dict.fromkeys(state.network.refusals))
    if route is None:
        flags = ["dropped" if viewer.first_source else "blocked"]
    else:
        rates_bps = rates_bps[: rates_bps.index(rate_bps) + 1]
        flags = ["degraded"] if rate_bps < request.rate_bps else []
        refused = any(refusal.rate_bps == rate_bps for refusal in refusals)
        if refused and route is not state.network.nearest_route(request.node, holders):
            flags.append("detoured")
    asked = bool(rates_bps) and not held and (viewer.chunk > 0 or not viewer.starts_at_lowest)
    return Chunk(
        state.clock.now_s, request, viewer.chunk + 1, route, rate_bps, holders, (*rates_bps,), refusals, (*flags,),
        piece=piece,
        held=held,
        filling=state.fill.filling(piece),
        other_rates=_other_rates(state, viewer, piece, first_bps),
        buffer_s=viewer.buffer_s,
        reason=str(state.adaptation.reason(viewer)) if asked and defines(state.adaptation, "reason") else "",
    )  # fmt: skip


def _other_rates(state: State, viewer: Viewer, piece: Title, rate_bps: int) -> dict[str, tuple[int, ...]]:
    """The nodes that hold this part but lack this rate, with the rates that they have."""
    held: dict[str, tuple[int, ...]] = {}
    for other in state.cut.pieces_of(piece.title) if state.cut else ():
        if other.part == piece.part and other.rate_bps is not None:
            for name in sorted(state.storage.holders_of(other, viewer.request.number)):
                held[name] = (*held.get(name, ()), other.rate_bps)
    return {name: rates for name, rates in held.items() if rate_bps not in rates}
