"""The placement for load: it takes the capacities of links and servers into account."""

import emu
from emu import Catalog, Contents, Network, Placement, Policy, hookimpl


class Balanced(Placement):
    """Cache sizes and contents for the highest arrival rate that the network carries, and then for the least RO."""

    name = "balanced"

    def place(self, network: Network, catalog: Catalog, budget_gb: float) -> Contents:
        balanced = emu.balanced_placement(network, catalog, budget_gb)  # imported late: it loads scipy
        for note in balanced.notes:
            self.note(note)
        return balanced.contents


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Balanced]
