"""Placements that compute nothing."""

from typing import Any

from pydantic import StrictInt

from emu import Catalog, Contents, InputError, Network, Placement, Policy, hookimpl


class Fixed(Placement):
    """The titles that the scenario lists for each node: by name, or as { title = 8, parts = [1], mbps = [3] }."""

    name = "fixed"
    titles: dict[str, list[StrictInt | str | dict[str, Any]]] = {}

    def place(self, network: Network, catalog: Catalog, budget_gb: float) -> Contents:
        try:
            return self.storage.check(self.titles)
        except ValueError as mistake:
            from_log = "file" in dict(self.scenario.workload) and not self.scenario.catalog.file
            message = f"placement.titles: {mistake}"
            if from_log and "catalog" in str(mistake):
                message += ". With no catalog.file, the catalog is the log's titles"
            raise InputError(message) from None


class NoCaches(Placement):
    """No caches: everything comes from the DC."""

    name = "none"

    def place(self, network: Network, catalog: Catalog, budget_gb: float) -> Contents:
        return {}


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Fixed, NoCaches]
