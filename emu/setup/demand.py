"""Where requests start."""

import networkx as nx

from emu.errors import InputError
from emu.world.census import Census
from emu.world.network import Network


def settle_demand(network: Network, census: Census | None) -> None:
    """A log that names the node of every request sets the demand, or its warm-up does. All demand must reach a DC."""
    dcs = network.with_role("dc")
    if not dcs:
        raise InputError('network: no node has role = "dc", and a dc is where the titles come from')
    logged = {name: n for name, n in census.nodes.items() if name in network.nodes} if census else {}
    if census and sum(logged.values()) == sum(census.titles.values()):
        known = (census.warmup or census).nodes
        total = sum(known.values())
        network.demand = {name: known[name] / total for name in network.nodes if name in known}
    unknown_nodes = census and logged.keys() != census.nodes.keys()  # the workload reports those, with their rows
    if not network.demand and not unknown_nodes:
        raise InputError('network: no node has demand; give some the role "an" or "user", or a demand above 0')
    reached = {name for part in nx.connected_components(network.graph) if not part.isdisjoint(dcs) for name in part}
    if cut_off := [name for name in network.demand | logged if name not in reached]:
        names = ", ".join(map(repr, cut_off[:5])) + (", …" if len(cut_off) > 5 else "")
        raise InputError(f"network: the demand at {names} cannot reach a dc; add a link, or set demand = 0 there")
