"""Plans, against the paper's figures, cases small enough to work out, and the emulator."""

import pytest

import emu


def star(amens=3, *, mcens=1, core_hops=3, **keys):
    """Each AN is 1 hop from its AMEN, 2 from the MCENs and 2 + core_hops from the DC. Ten 1 GB titles of 15 s."""
    nodes = [{"name": "dc", "role": "dc"}, {"name": "hub", "role": "mcen" if mcens else "mn"}]
    links = [{"a": "dc", "b": "hub", "gbps": 9, "hops": core_hops}]
    hubs = ["hub", *(f"hub{number}" for number in range(1, mcens))]
    nodes += [{"name": hub, "role": "mcen"} for hub in hubs[1:]]
    for number in range(amens):
        nodes += [{"name": f"e{number}", "role": "amen"}, {"name": f"a{number}", "role": "an"}]
        links += [{"a": other, "b": f"e{number}", "gbps": 9} for other in [*hubs, f"a{number}"]]
    catalog = {"titles": 10, "zipf_alpha": 1, "title_gb": 1, "min_duration_s": 15, "max_duration_s": 15}
    scenario = {"network": {"nodes": nodes, "links": links}, "catalog": catalog, "storage": {"budget_gb": 6}}
    return emu.load(scenario, {key.replace("__", "."): value for key, value in keys.items()})


def ro(in_amens, in_mcen, h_server=5):
    """Equation 4 on the star, at 6 Mbit/s."""
    hops = [1] * in_amens + [2] * in_mcen + [h_server] * (10 - in_amens - in_mcen)
    return 6 * sum(h / rank for rank, h in enumerate(hops, 1)) / sum(1 / rank for rank in range(1, 11))


def test_case_1():
    plan = emu.plan("paper-1")
    assert (plan.h_access, plan.h_metro, plan.h_server) == (1, 4.5, 8)
    assert (plan.k, plan.amen_gb, plan.mcen_gb) == (261, 261 * 8, 160_000 - 32 * 261 * 8)
    figures = [plan.k_model, plan.ro_per_request, plan.ro_scenario, plan.ro_optimal, plan.ro_lower_bound]
    assert figures == pytest.approx([266.475, 19.007, 19.007, 17.520, 17.520], abs=5e-4)
    ends = [plan.placements[name].ro_per_request for name in ("only-mcen", "only-amens")]
    assert ends == pytest.approx([27, 24.930], abs=5e-4)
    shares = plan.placements["k-optimized"].served_share
    assert shares == pytest.approx({"amen": 0.458, "mcen": 0.464, "dc": 0.078}, abs=5e-4)
    assert [plan.by_amen_caches[count].h_access for count in (0, 8, 16, 32)] == [None, 2, 1.5, 1]
    assert plan.total_ro_lower_bound == pytest.approx(15.815, abs=2e-3)
    assert plan.placements["k-optimized"].fills_first.arrivals_per_s == pytest.approx(6.6, abs=0.05)
    # Several placements have the least RO. They load the links differently, and the solver may return any of them.
    assert 8.5 < plan.placements["optimal"].fills_first.arrivals_per_s < 10
    assert 16.3 < plan.arrivals_per_s_bound < 17
    assert not plan.notes


@pytest.mark.parametrize(
    ("scenario", "k", "mcen_gb", "expected"),
    [
        (star(storage__budget_gb=0), 0, 0, ro(0, 0)),
        (star(storage__budget_gb=1e9), 10, 0, ro(10, 0)),
        (star(1), 6, 0, ro(6, 0)),
        (star(2), 1, 4, ro(1, 4)),
        (star(storage__amen_caches=0), 0, 6, ro(0, 6)),
        (star(mcens=0), 2, 0, ro(2, 0)),
        (star(mcens=2), 2, 0, ro(2, 0)),
        (star(catalog__zipf_alpha=0), 0, 6, 6 * (0.6 * 2 + 0.4 * 5)),
    ],
    ids=["no budget", "ample", "one cache", "two caches", "no cache", "no MCEN", "two MCENs", "α = 0"],
)
def test_where_the_formula_does_not_apply_the_answer_is_still_exact(scenario, k, mcen_gb, expected):
    plan = emu.plan(scenario)
    assert (plan.k_model, plan.k, plan.mcen_gb, plan.ro_per_request) == (None, k, mcen_gb, pytest.approx(expected))
    assert "formula does not apply" in plan.notes[-1]
    assert plan.ro_lower_bound <= plan.ro_optimal <= expected + 1e-9
    assert "Infinity" not in plan.to_json()


def test_an_mcen_beyond_the_dc_serves_nobody():
    links = [{"a": "dc", "b": other, "gbps": 1} for other in ("mcen", "e1", "e2")]
    links += [{"a": f"e{number}", "b": f"a{number}", "gbps": 1} for number in (1, 2)]
    for plan in emu.plan("tiny", {"network.links": links}), emu.plan("tiny", h_metro=3, h_server=2):
        assert (plan.h_metro, plan.h_server, plan.k_model, plan.k) == (3, 2, None, 2)
        assert plan.placements["only-mcen"].ro_per_request == pytest.approx(6 * 2)
        assert plan.placements["only-mcen"].served_share["dc"] == pytest.approx(1)


def test_what_if_the_mcen_were_elsewhere():
    plan = emu.plan(star(), h_metro=4.75, h_server=5.5)
    assert (plan.h_access, plan.h_metro, plan.k, plan.ro_per_request) == (1, 4.75, 2, pytest.approx(ro(2, 0, 5.5)))
    assert plan.ro_optimal is plan.ro_lower_bound is None


def test_the_best_number_of_caches_may_be_none():
    plan = emu.plan(star(8, storage__budget_gb=4))
    assert (plan.best_amen_caches, plan.by_amen_caches[0].ro_per_request) == (0, pytest.approx(ro(0, 4)))


def test_the_first_link_to_fill_follows_from_littles_law():
    link = emu.plan(star(storage__budget_gb=0)).placements["k-optimized"].fills_first
    assert (link.a, link.b, link.arrivals_per_s) == ("dc", "hub", pytest.approx(9000 / (6 * 15)))


def test_the_least_storage_for_a_target():
    wanted = (ro(0, 3) + ro(0, 2)) / 2
    target = emu.plan(star(), target_ro=wanted).target
    assert (target.budget_gb, target.optimal_budget_gb) == (3, 3)
    assert emu.plan(star(), target_ro=30).target.budget_gb == 0
    beyond = emu.plan(star(), target_ro=5.9).target
    assert (beyond.budget_gb, beyond.optimal_budget_gb, beyond.lowest_ro) == (None, None, pytest.approx(6))


def test_the_scenarios_own_placement():
    plan = emu.plan(star(placement={"policy": "fixed", "titles": {"hub": [1, 2]}}))
    assert plan.ro_scenario == pytest.approx(ro(0, 2))
    plan = emu.plan(star(placement__policy="optimal"))
    assert plan.ro_scenario == plan.ro_optimal


def test_a_reactive_placement_has_no_expected_ro():
    class Keeper(emu.Placement):
        """Keep nothing."""

        name = "keeper"

        def admit(self, request, route):
            return ()

    plan = emu.plan(star(), {"placement.policy": "keeper"}, plugins=[Keeper])
    assert plan.ro_scenario is None
    assert "`keeper` changes its caches" in plan.notes[0]


def test_a_fixed_cache_stands_outside_the_budget():
    nodes = [{"name": "dc", "role": "dc"}, {"name": "e", "role": "amen", "cache_gb": 3}, {"name": "a", "role": "an"}]
    links = [{"a": "dc", "b": "e", "gbps": 1, "hops": 4}, {"a": "e", "b": "a", "gbps": 1}]
    plan = emu.plan(star(network={"nodes": nodes, "links": links}))
    assert [plan.ro_per_request, plan.ro_optimal, plan.ro_lower_bound] == pytest.approx([ro(3, 0)] * 3)
    assert (plan.h_access, plan.h_metro, plan.amen_gb, plan.k_model) == (1, None, 0, None)


def test_shared_delivery_is_planned_at_the_top_rate():
    plan = emu.plan(star(storage__budget_gb=0, delivery__mode="shared"))
    assert plan.ro_per_request == pytest.approx(12 * 5)


def test_a_log_gives_the_popularity_the_nodes_and_the_rate(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("time_s,node,title,mbps\n0,a1,x,12\n1,a1,y,12\n2,a1,x,12\n3,a1,x,12\n")
    plan = emu.plan(star(workload={"file": str(log)}, storage__budget_gb=1))
    assert [plan.ro_optimal, plan.ro_lower_bound] == pytest.approx([12 * (0.75 * 1 + 0.25 * 5)] * 2)
    assert list(plan.placements["optimal"].cache_gb) == ["e1"]
    assert plan.k_model is None


def test_each_figure_has_its_own_best_placement_and_bound(tmp_path):
    """One 1 GB copy: of the short title with 60% of the requests, or of the long one with 6/7 of the bits."""
    (titles := tmp_path / "titles.csv").write_text("title,popularity,size_gb,duration_s\nshort,6,1,15\nlong,4,1,135\n")
    scenario = star(1, catalog={"file": str(titles)}, storage__budget_gb=1)
    plan = emu.plan(scenario, {"placement": {"policy": "optimal", "minimise": "total_ro"}})
    assert [plan.ro_optimal, plan.ro_lower_bound, plan.ro_scenario] == pytest.approx([6 * 2.6, 6 * 2.6, 6 * 3.4])
    figures = [plan.total_ro_optimal, plan.total_ro_lower_bound, plan.total_ro_scenario]
    assert figures == pytest.approx([6 * (6 * 1 + 1 * 5) / 7] * 3)
    assert plan.total_ro == pytest.approx(6 * (6 * 5 + 1 * 1) / 7)


def test_other_budgets():
    points = emu.plan(star(1, storage__budget_gb=2, catalog__titles=3), by_budget=True).by_budget
    assert [point.budget_gb for point in points] == [0, 0.25, 0.5, 1, 2, 4, 6]
    cached = [0, 0, 0, 6 / 11, 9 / 11, 1, 1]
    assert [point.ro_lower_bound for point in points] == pytest.approx([6 * (5 - 4 * share) for share in cached])
    assert [point.placements["balanced"].arrivals_per_s for point in points] == pytest.approx([9000 / (6 * 15)] * 7)
