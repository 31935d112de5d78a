"""What a recorded workload knows about itself before it is played."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Census:
    """What a recorded workload knows before it is played: how often each title, node and rate occurs, and when."""

    titles: Mapping[str, int]
    nodes: Mapping[str, int] = field(default_factory=dict)
    mbps: Mapping[float, int] = field(default_factory=dict)
    sizes_gb: Mapping[str, float] = field(default_factory=dict)
    span_s: float = 0
