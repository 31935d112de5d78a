"""The paper's model against its Table 3 and its own equations."""

import networkx as nx
import pytest
from scipy.optimize import brentq

import emu
from emu.planning.formula import Inapplicable, k_model


def family(alpha=0.9, title_gb=8, budget_gb=160_000, amens=32, h_access=1, h_metro=4.5, mcens=1):
    graph = nx.star_graph(["dc", *(f"amen{n}" for n in range(amens)), *(f"mcen{n}" for n in range(mcens))])
    nx.set_node_attributes(graph, {name: {"role": name.rstrip("0123456789"), "demand": 1} for name in graph})
    nx.set_edge_attributes(graph, 1, "gbps")
    world = emu.World(emu.load({}, {"network": graph, "catalog.zipf_alpha": alpha, "catalog.title_gb": title_gb}))
    return emu.TopKFamily(world.network, world.catalog, budget_gb).what_if(
        h_access=h_access, h_metro=h_metro, h_server=8
    )


@pytest.mark.parametrize(
    ("case", "printed", "corrected", "k", "ro"),
    [
        ((0.9, 8, 160_000, 32, 1), 266.475, 260.789, 261, 19.007),
        ((1.0, 6, 120_000, 16, 1.5), 614.415, 614.415, 615, 16.218),
        ((1.1, 8, 160_000, 32, 1), 376.228, 371.546, 372, 12.575),
    ],
)
def test_the_three_cases(case, printed, corrected, k, ro):
    model = family(*case)
    assert k_model(model, case[0]) == pytest.approx(printed, abs=5e-4)
    assert k_model(model, case[0], corrected=True) == pytest.approx(corrected, abs=5e-4)
    assert (model.deployment().k, 6 * model.deployment().hops) == (k, pytest.approx(ro, abs=5e-4))


@pytest.mark.parametrize("alpha", [0.5, 0.8, 0.999, 1.5, 3, 20])
@pytest.mark.parametrize(("n", "h_metro"), [(3, 2), (8, 3.5), (32, 5.5)])
def test_newton_finds_the_root_of_equation_10(alpha, n, h_metro):
    def f(k):
        return (h_metro - 1) / (k + 1) ** alpha - (8 - h_metro) * (n - 2) / (20_000 - (n - 1) * k - (n - 2)) ** alpha

    root, model = brentq(f, 0, (20_000 - n) / (n - 1)), family(amens=n, h_metro=h_metro)
    assert k_model(model, alpha) == pytest.approx(root)


@pytest.mark.parametrize(
    ("change", "alpha", "reason"),
    [
        ({"budget_gb": 0}, 0.9, "budget"),
        ({"budget_gb": 400}, 1, "below zero"),
        ({"budget_gb": 1e6}, 0.9, "past the end"),
        ({"h_metro": 7.95}, 0.9, "MCEN a share below zero"),
        ({"h_metro": 8}, 1, "no nearer than the DC"),
        ({"h_access": 4.5}, 1, "no nearer than the MCEN"),
        ({"amens": 2}, 1, "three AMEN caches"),
        ({"mcens": 0}, 1, "one MCEN"),
        ({"mcens": 2}, 1, "one MCEN"),
        ({}, 0, "α = 0"),
        ({}, 1e-9, "below zero"),
    ],
)
def test_where_the_formula_does_not_apply(change, alpha, reason):
    with pytest.raises(Inapplicable, match=reason):
        k_model(family(**change), alpha)
