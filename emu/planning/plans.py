"""Where a scenario's storage should go, worked out with no emulation."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from emu import limits
from emu.errors import InputError
from emu.planning.deployments import Deployments, Option
from emu.planning.expected import expected_ro
from emu.planning.forecast import Forecast, Forecaster
from emu.planning.formula import Inapplicable, Levels
from emu.planning.optimal.search import optimal_placement
from emu.planning.target import Target, least_budget_gb, nearly_least_budget_gb
from emu.policy.families import Placement, defines
from emu.policy.registry import Plugin
from emu.readers.catalogs import read_catalog
from emu.scenario.schema import FORMAT
from emu.setup.loading import Source, load, registry_of
from emu.setup.world import World


@dataclass(frozen=True)
class Plan:
    """The fields are the keys of `emu plan --json`. Every RO is expected, in Mbit/s × hops, while no link is full.

    `amen_gb` and `mcen_gb` are for each cache. `placements` has the paper's three, `optimal`, and the scenario's
    own if it is static, which is then `ro_scenario`. With a distance overridden there is no graph to optimise on, and
    the figures that need one are None.
    """

    h_access: float | None
    h_metro: float | None
    h_server: float
    k_model: float | None
    k: int
    amen_gb: float
    mcen_gb: float
    ro_per_request: float
    ro_optimal: float | None
    ro_lower_bound: float | None
    ro_scenario: float | None
    mean_mbps: float
    amen_caches: int
    mcen_caches: int
    best_amen_caches: int
    target: Target | None
    notes: list[str]
    by_amen_caches: list[Option] = field(repr=False)
    placements: dict[str, Forecast] = field(repr=False)

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT} | asdict(self), indent=2, allow_nan=False)


def plan(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    plugins: Iterable[Plugin] = (),
    h_access: float | None = None,
    h_metro: float | None = None,
    h_server: float | None = None,
    target_ro: float | None = None,
) -> Plan:
    """Plan a scenario's caches. The first arguments are those of `emu.load`.

    `h_access`, `h_metro` and `h_server` replace the graph's distances. `target_ro` asks for the least storage that
    reaches it.
    """
    what_if = _checked(h_access=h_access, h_metro=h_metro, h_server=h_server)
    _checked(target_ro=target_ro)
    world = World(load(source, overrides, plugins=plugins))
    own = world.scenario.placement.policy
    static = not what_if and own != "optimal" and _place_if_static(world)
    forecaster = Forecaster(world)
    deployments = Deployments(world, forecaster, what_if)
    count, budget_gb = deployments.amen_caches, deployments.budget_gb
    options, best, placements = deployments.options(), deployments.best(count, budget_gb), deployments.forecasts()

    ro_optimal = ro_lower_bound = None
    if not what_if:
        optimum = optimal_placement(world.network, world.catalog, budget_gb)
        ro_optimal, ro_lower_bound = (forecaster.mean_mbps * hops for hops in (optimum.hops, optimum.least_hops))
        placements["optimal"] = replace(forecaster.of(optimum.contents), ro_per_request=ro_optimal)
        for note in optimum.notes:
            world.note(note)
    if static and own not in placements:
        placements[own] = forecaster.of({name: cache.titles for name, cache in world.storage.caches.items()})
    _note_assumptions(world, static)

    levels = deployments.levels(count, budget_gb)
    return Plan(
        h_access=best.h_access,
        h_metro=levels.h_metro if isfinite(levels.h_metro) else None,
        h_server=levels.h_server,
        k_model=_k_model(world, levels),
        k=best.k,
        amen_gb=best.amen_gb,
        mcen_gb=best.mcen_gb,
        ro_per_request=best.ro_per_request,
        ro_optimal=ro_optimal,
        ro_lower_bound=ro_lower_bound,
        ro_scenario=placements[own].ro_per_request if own in placements else None,
        mean_mbps=forecaster.mean_mbps,
        amen_caches=levels.amens,
        mcen_caches=levels.mcens,
        best_amen_caches=min(options, key=lambda option: np.float32(option.ro_per_request)).amen_caches,
        target=None if target_ro is None else _target(world, deployments, target_ro),
        notes=list(world.notes),
        by_amen_caches=options,
        placements=placements,
    )


def _checked(**figures: object) -> dict[str, float]:
    for name, value in figures.items():
        if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= limits.HOPS):
            raise InputError(f"{name} = {value!r}: should be a number from 0 to {limits.HOPS:,.0f}")
    return {name: float(value) for name, value in figures.items() if isinstance(value, Real)}


def _place_if_static(world: World) -> bool:
    name = world.scenario.placement.policy
    policy = registry_of(world.scenario).find(Placement.family, name)
    if defines(policy, "admit") or defines(policy, "step"):
        world.note(f"`{name}` changes its caches during a run, so only `emu run` can score it.")
        return False
    world.place()
    return True


def _k_model(world: World, levels: Levels) -> float | None:
    table = world.scenario.catalog
    try:
        if (world.census if table.file is None else read_catalog(table).popularity) is not None:
            raise Inapplicable("popularity comes from a file, and not from Zipf's law")
        if world.storage.fixed_gb:
            raise Inapplicable("it knows no caches of a fixed size")
        return levels.k_model(table.zipf_alpha)
    except Inapplicable as reason:
        world.note(f"The paper's formula does not apply: {reason}. The best k is exact all the same.")
        return None


def _target(world: World, deployments: Deployments, target: float) -> Target:
    def paper_ro(budget_gb: float) -> float:
        return deployments.best(deployments.amen_caches, budget_gb).ro_per_request

    def optimal_ro(budget_gb: float) -> float:
        return deployments.mean_mbps * optimal_placement(world.network, world.catalog, budget_gb).hops

    plenty_gb = world.catalog.size_gb * (len(world.storage.sites) + 1)
    paper_gb, optimal_gb = least_budget_gb(paper_ro, target, plenty_gb), None
    if not deployments.what_if:
        optimal_gb = nearly_least_budget_gb(optimal_ro, target, paper_gb or plenty_gb, world.catalog)
    return Target(target, paper_gb, optimal_gb, paper_ro(plenty_gb))


def _note_assumptions(world: World, static: bool) -> None:
    """Say where a run of this scenario would part from the plan."""
    scenario = world.scenario
    if world.census is not None:
        world.note(
            "The recorded requests are treated as a law, with title, node and rate independent. The bound is for that "
            "law; on the requests themselves a placement may do better or worse."
        )
        if static:
            ro = expected_ro(world, requests=world.requests())
            world.note(f"On the recorded requests themselves `{scenario.placement.policy}` costs an RO of {ro:.3f}.")
    elif scenario.workload.policy != "poisson":
        world.note(f"The plan assumes steady popularity and demand, which `{scenario.workload.policy}` may not keep.")
    if scenario.routing.policy != "nearest":
        world.note(f"The plan sends each request to the nearest holder, which `{scenario.routing.policy}` may not.")
    if scenario.delivery.mode == "shared":
        world.note("Under shared delivery players choose their rates. The plan puts each at its ceiling.")
    if scenario.faults:
        world.note("The plan leaves out the faults.")
