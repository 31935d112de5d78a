"""The types of the topologies' options."""

from typing import Annotated

from pydantic import Field

from emu import InputError

MOST_NODES = 50_000

Count = Annotated[int, Field(ge=1, le=MOST_NODES)]
Gbps = Annotated[float, Field(ge=1e-9, le=1e9)]
Hops = Annotated[float, Field(ge=1e-6, le=1e6)]
Amount = Annotated[float, Field(ge=0, le=1e9)]


def check_size(nodes: int, options: str) -> None:
    """Refuse a network beyond the limit before building it."""
    if nodes > MOST_NODES:
        raise InputError(f"network: {options} make more than {MOST_NODES:,} nodes, which is the limit")
