"""The paper's deployments for any number of AMEN caches and any budget, on the graph or at what-if distances."""

from dataclasses import dataclass, replace
from math import isfinite

import numpy as np

from emu.errors import InputError
from emu.planning.forecast import Forecast, Forecaster
from emu.planning.formula import Levels
from emu.planning.sites import Sites
from emu.planning.top_k import TopKFamily, least
from emu.setup.world import World
from emu.units import GB

EVERY_COUNT = 64  # with more AMENs than this, only some numbers of caches are tried
COUNTING_PAIRS = 1_000_000  # and with more AMENs × nodes with demand than this, no others


@dataclass(frozen=True)
class Option:
    """The best k for one number of AMEN caches. The sizes are of each cache that the budget pays for."""

    amen_caches: int
    h_access: float | None
    k: int
    amen_gb: float
    mcen_gb: float
    ro_per_request: float


class Deployments:
    """`what_if` may replace `h_access`, `h_metro` and `h_server`. The paper's model then stands in for the graph."""

    def __init__(self, world: World, forecaster: Forecaster, what_if: dict[str, float]) -> None:
        self.world, self._forecaster, self.what_if = world, forecaster, what_if
        self.mean_mbps = forecaster.mean_mbps
        self._amens = world.network.with_role("amen")
        self._sites = Sites(world.network, self._amens)
        self.budget_gb, given = world.storage.budget_gb, world.scenario.storage.amen_caches
        self.amen_caches = len(self._amens) if given is None else given
        for name, role in ("h_access", "amen"), ("h_metro", "mcen"):
            if name in what_if and not world.network.with_role(role):
                raise InputError(f"{name} = {what_if[name]:g}: the network has no {role}; add one, or leave this out")
        if what_if:
            world.note("At what-if distances the paper's model stands in for the graph: no links, and no `optimal`.")
            if world.storage.fixed_gb:
                world.note("The paper's model has no caches of a fixed size, so they are left out.")

    def levels(self, count: int, budget_gb: float) -> Levels:
        network, family = self.world.network, self._family(count, budget_gb)
        demand = np.array(list(network.demand.values()))
        h_access, h_metro, h_server = (
            round(float(demand @ network.hops_from(nodes)), 12)  # 96 ninety-sixths should add up to 1
            for nodes in (family.caching, network.with_role("mcen"), network.with_role("dc"))
        )
        measured = Levels(
            self.world.catalog, budget_gb, len(family.amens), h_access, h_metro, h_server, len(family.mcens)
        )
        return replace(measured, **self.what_if)  # type: ignore[arg-type]

    def best(self, count: int, budget_gb: float) -> Option:
        levels = self.levels(count, budget_gb)
        if self.what_if:
            k, amen_gb, mcen_gb, hops, _ = levels.best()
        else:
            family, cumulative = self._family(count, budget_gb), self.world.catalog.cumulative_bytes
            k = least(curve := family.mean_hops())
            top, both = cumulative[[k, family.mcen_ends(np.array([k]))[0]]].tolist()
            amen_gb, mcen_gb, hops = top / GB if family.amens else 0.0, (both - top) / GB, float(curve[k])
        h_access = levels.h_access if isfinite(levels.h_access) else None
        return Option(count, h_access, k, amen_gb, mcen_gb, self.mean_mbps * hops)

    def options(self) -> list[Option]:
        """Every number of caches, or on a large network the scenario's and the halvings of all."""
        world, every, count = self.world, len(self._amens), self.amen_caches
        counts = list(range(every + 1))
        if "h_access" in self.what_if:
            counts = [count]
            world.note("h_access belongs to one number of AMEN caches, so no others are compared.")
        elif every > EVERY_COUNT:
            halvings = range(5 if every * len(world.network.demand) <= COUNTING_PAIRS else 1)
            counts = sorted({0, count, *(every >> times for times in halvings)})
            world.note(
                f"With {every:,} AMENs, only these numbers of caches are compared: {', '.join(map(str, counts))}."
            )
        if not all(map(self._sites.exact, counts)):
            world.note("On a network this large the caching AMENs are chosen by a heuristic, and may not be the best.")
        return [self.best(number, self.budget_gb) for number in counts]

    def forecasts(self) -> dict[str, Forecast]:
        """The paper's three placements, by their names as policies."""
        count, budget_gb = self.amen_caches, self.budget_gb
        family, levels = self._family(count, budget_gb), self.levels(count, budget_gb)
        most = levels.max_k if self.what_if else family.max_k
        forecasts = {}
        for name, k in ("only-mcen", 0), ("only-amens", most), ("k-optimized", self.best(count, budget_gb).k):
            if self.what_if:
                _, amen_gb, mcen_gb, hops, shares = levels.at(k)
                sizes = dict.fromkeys(family.amens, amen_gb) | dict.fromkeys(family.mcens, mcen_gb)
                forecasts[name] = Forecast(
                    self.mean_mbps * hops, shares, None, {n: gb for n, gb in sizes.items() if gb}
                )
            else:
                forecasts[name] = self._forecaster.of(family.contents(k))
        return forecasts

    def _family(self, count: int, budget_gb: float) -> TopKFamily:
        return TopKFamily(self.world.network, self.world.catalog, budget_gb, count, self._sites)
