"""The paper's placements (Ayoub et al., Applied Sciences 10(6), 2020, sections 4 and 6.2).

All four put the k most popular titles in each caching AMEN and the next ones in the MCEN. They differ only in k.
Where titles are cut, the three that choose their own k place pieces. The option k of `top-k` counts whole titles.
"""

from typing import Annotated

from pydantic import Field

from emu import Catalog, Contents, InputError, Network, Placement, Policy, TopKFamily, hookimpl


class _TopK(Placement):
    def choose_k(self, family: TopKFamily) -> int:
        raise NotImplementedError

    def ranked(self, catalog: Catalog) -> Catalog:
        """What k counts."""
        return catalog.pieces

    def place(self, network: Network, catalog: Catalog, budget_gb: float) -> Contents:
        family = TopKFamily(network, self.ranked(catalog), budget_gb, self.scenario.storage.amen_caches)
        if not family.exact:
            self.note("On a network this large the caching AMENs are chosen by a heuristic, and may not be the best.")
        contents = family.contents(self.choose_k(family))
        if budget_gb and self.storage.sites and catalog.known and not any(contents.values()):
            self.note(f"`{self.name}` stores nothing: it goes by rank, and none of its caches fits the top title.")
        return contents


class KOptimized(_TopK):
    """The paper's placement: top-k at the k with the least expected RO."""

    name = "k-optimized"

    def choose_k(self, family: TopKFamily) -> int:
        return family.best_k()


class OnlyMcen(_TopK):
    """The whole budget in the MCEN: top-k at k = 0."""

    name = "only-mcen"

    def choose_k(self, family: TopKFamily) -> int:
        return 0


class OnlyAmens(_TopK):
    """The whole budget in the AMENs: top-k at the largest k that it pays for."""

    name = "only-amens"

    def choose_k(self, family: TopKFamily) -> int:
        return family.max_k


class TopK(_TopK):
    """The k most popular titles in each caching AMEN, and the next ones in the MCEN."""

    name = "top-k"
    k: Annotated[int, Field(ge=0)] = 300

    def ranked(self, catalog: Catalog) -> Catalog:
        return catalog

    def choose_k(self, family: TopKFamily) -> int:
        if min(self.k, self.catalog.known) > family.max_k:
            raise InputError(
                f"placement.k = {self.k}: should be at most {family.max_k}, which is what storage.budget_gb = "
                f"{self.storage.budget_gb:g} buys for each of {len(family.amens)} AMENs"
            )
        return min(self.k, family.max_k)


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [KOptimized, OnlyMcen, OnlyAmens, TopK]
