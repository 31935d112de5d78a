"""The parts of the paper that need no emulation: Figures 2, 5, 6 and 7, and Table 5."""

from functools import cache
from itertools import product

from pandas import DataFrame

from emu.paper import printed
from emu.planning.deployments import Deployments
from emu.planning.formula import Inapplicable, k_model
from emu.planning.top_k import TopKFamily
from emu.results.metrics import Row
from emu.setup.loading import load
from emu.setup.world import World

ALPHAS = (0.8, 0.9, 1.0, 1.1)
AMEN_CACHES = (8, 16, 32)
H_METROS = (3.5, 4.5, 5.5, 6.5, 7.5)
BUDGETS_GB = range(20_000, 640_001, 20_000)


@cache
def model_of(case: int, alpha: float | None = None) -> Deployments:
    """One of the three case studies, perhaps with another α."""
    world = World(load(f"paper-{case}", {} if alpha is None else {"catalog.zipf_alpha": alpha}))
    return Deployments(world, {})


@cache
def family_of(case: int, alpha: float | None = None, amen_caches: int | None = None) -> TopKFamily:
    """The same in the paper's three-level model, perhaps with another number of caches. Distances are the graph's."""
    model = model_of(case, alpha)
    return model.family(amen_caches or model.amen_caches, model.budget_gb).what_if()


def figure_2() -> DataFrame:
    rows = []
    for alpha in ALPHAS[:3]:
        catalog = World(load("paper-1", {"catalog.titles": 100, "catalog.zipf_alpha": alpha})).catalog
        rows += [{"alpha": alpha, "rank": title.rank, "popularity": title.popularity} for title in catalog[:25]]
    return DataFrame(rows)


def figure_5() -> DataFrame:
    return DataFrame([_best(*setting) for setting in product(ALPHAS, AMEN_CACHES, H_METROS)])


def figure_6() -> DataFrame:
    return DataFrame([_best(*setting) for setting in product(ALPHAS, AMEN_CACHES, H_METROS[::2])])


def figure_7() -> DataFrame:
    settings = product((0.9, 1.0), AMEN_CACHES, (H_METROS[0], H_METROS[-1]), BUDGETS_GB)
    return DataFrame([_best(*setting) for setting in settings])


def table_5(deployments: DataFrame) -> DataFrame:
    """For each α and h_metro of Figure 5, its lowest point."""
    best = deployments.loc[deployments.groupby(["alpha", "h_metro"])["ro"].idxmin()].reset_index(drop=True)
    claims = [printed.table_5(alpha, h_metro) for alpha, h_metro in zip(best["alpha"], best["h_metro"], strict=True)]
    return best.join(DataFrame(claims, columns=["paper_amen_caches", "paper_words"]))


def _best(alpha: float, amen_caches: int, h_metro: float, budget_gb: float | None = None) -> Row:
    """Case 1 with these changes, at the exact best k: the formula has no answer at several of the points."""
    family = family_of(1, alpha, amen_caches).what_if(budget_gb, h_metro=h_metro)
    best = family.deployment()
    try:
        by_formula = k_model(family, alpha)
    except Inapplicable:
        by_formula = None
    return {
        "alpha": alpha,
        "h_metro": h_metro,
        "budget_gb": family.budget_gb,
        "amen_caches": amen_caches,
        "h_access": family.levels.h_access,
        "k": best.k,
        "k_model": by_formula,
        "amen_gb": best.amen_gb,
        "mcen_gb": best.mcen_gb,
        "ro": model_of(1, alpha).mean_mbps * best.hops,
    }
