"""The types of the topologies' options."""

from typing import Annotated

from pydantic import Field

from emu import InputError, limits

Count = Annotated[int, Field(ge=1, le=limits.NODES)]
Gbps = Annotated[float, Field(ge=1e-9, le=limits.GBPS)]
Hops = Annotated[float, Field(ge=1e-6, le=limits.HOPS)]
Amount = Annotated[float, Field(ge=0, le=1e9)]


def check_size(nodes: int, options: str) -> None:
    """Refuse a network beyond the limit before building it."""
    if nodes > limits.NODES:
        raise InputError(f"network: {options} make more than {limits.NODES:,} nodes, which is the limit")
