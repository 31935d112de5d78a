"""An agent-based emulator of video-on-demand delivery in a metro network.

The names in `__all__` are the public API, and every other module is private. They are imported on first use, so that
the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from emu.errors import InputError, PolicyError
from emu.units import GB, MBPS, SECOND

if TYPE_CHECKING:
    from emu.engine.events import Chunk, Tap
    from emu.engine.model import Emulator
    from emu.engine.world import World
    from emu.policy.families import Adaptation, Eviction, Observer, Placement, Policy, Routing, Topology, Workload
    from emu.policy.hooks import hookimpl
    from emu.policy.loading import load
    from emu.policy.readings import Download, Outcome, Viewing
    from emu.policy.registry import policies
    from emu.results.result import Result
    from emu.results.running import run
    from emu.scenario.logs import Log
    from emu.scenario.schema import Fault, Scenario
    from emu.studies.checks.checking import Report, check
    from emu.studies.comparing import Comparison, compare
    from emu.studies.expected import expected_ro
    from emu.studies.optimal.search import optimal_placement
    from emu.studies.planning import Plan, plan
    from emu.studies.sweeps.sweeping import Sweep, sweep
    from emu.studies.top_k import TopKFamily
    from emu.studies.tracing import trace
    from emu.world.catalog import Catalog, Title
    from emu.world.link import Link, Route
    from emu.world.network import Network
    from emu.world.request import Arrival, Census, Request
    from emu.world.storage import Contents

_HOMES = {
    "emu.engine.events": "Chunk Tap",
    "emu.engine.model": "Emulator",
    "emu.engine.world": "World",
    "emu.policy.families": "Adaptation Eviction Observer Placement Policy Routing Topology Workload",
    "emu.policy.hooks": "hookimpl",
    "emu.policy.loading": "load",
    "emu.policy.readings": "Download Outcome Viewing",
    "emu.policy.registry": "policies",
    "emu.results.result": "Result",
    "emu.results.running": "run",
    "emu.scenario.logs": "Log",
    "emu.scenario.schema": "Fault Scenario",
    "emu.studies.checks.checking": "Report check",
    "emu.studies.comparing": "Comparison compare",
    "emu.studies.expected": "expected_ro",
    "emu.studies.optimal.search": "optimal_placement",
    "emu.studies.planning": "Plan plan",
    "emu.studies.sweeps.sweeping": "Sweep sweep",
    "emu.studies.top_k": "TopKFamily",
    "emu.studies.tracing": "trace",
    "emu.world.catalog": "Catalog Title",
    "emu.world.link": "Link Route",
    "emu.world.network": "Network",
    "emu.world.request": "Arrival Census Request",
    "emu.world.storage": "Contents",
}

__all__ = [
    "GB",
    "MBPS",
    "SECOND",
    "Adaptation",
    "Arrival",
    "Catalog",
    "Census",
    "Chunk",
    "Comparison",
    "Contents",
    "Download",
    "Emulator",
    "Eviction",
    "Fault",
    "InputError",
    "Link",
    "Log",
    "Network",
    "Observer",
    "Outcome",
    "Placement",
    "Plan",
    "Policy",
    "PolicyError",
    "Report",
    "Request",
    "Result",
    "Route",
    "Routing",
    "Scenario",
    "Sweep",
    "Tap",
    "Title",
    "TopKFamily",
    "Topology",
    "Viewing",
    "Workload",
    "World",
    "check",
    "compare",
    "expected_ro",
    "hookimpl",
    "load",
    "optimal_placement",
    "plan",
    "policies",
    "run",
    "sweep",
    "trace",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names.split():
                value = globals()[name] = getattr(import_module(module), name)
                return value
        raise AttributeError(f"module 'emu' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
