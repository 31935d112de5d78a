"""The charge for instant copies, worked out by hand on the network of reference/branch.py."""

import pytest
from reference.branch import MB, admitting, branch, play, stepping

LATE = (30, 4, 8, 1)  # a viewer that keeps the run going
EVERYWHERE = {"contents": {"a": [1], "b": [1], "x": [1]}}
both_deliveries = pytest.mark.parametrize("delivery", [{"mode": "reserved"}, {"mode": "shared"}], ids=str)


def test_the_placement_at_the_start_is_free(tmp_path):
    assert play(branch(LATE, placement=stepping(EVERYWHERE, a=[1], b=[1], x=[1])), tmp_path).fill_mb_hops == 0


@both_deliveries
def test_a_steps_copies_are_passed_on_from_cache_to_cache(delivery, tmp_path):
    played = play(branch(LATE, placement=stepping(EVERYWHERE), delivery=delivery), tmp_path)
    assert played.fill_mb_hops == 10 * (3 + 1 + 2)  # not 3 + 4 + 5, each from the DC


def test_a_title_that_moves_comes_from_the_cache_that_drops_it(tmp_path):
    played = play(branch(LATE, placement=stepping({"contents": {"x": [1]}}, b=[1])), tmp_path)
    assert (played.fill_mb_hops, played.held) == (10 * 3, {"a": [], "b": [], "x": ["1"]})


def test_a_change_leaves_the_rest_as_it_is(tmp_path):
    change = {"add": {"b": [2]}, "drop": {"b": [3]}}
    played = play(branch(LATE, placement=stepping(change, a=[2], b=[1, 3])), tmp_path)
    assert (played.fill_mb_hops, played.held) == (10 * 1, {"a": ["2"], "b": ["1", "2"], "x": []})


@pytest.mark.parametrize("fault", [{"cache": "x"}, {"node": "x"}, {"link": ["a", "x"]}], ids=str)
def test_a_cache_that_has_failed_or_is_cut_off_takes_no_copy(fault, tmp_path):
    stepped = play(branch(LATE, placement=stepping(EVERYWHERE), faults=[fault]), tmp_path)
    assert (stepped.fill_mb_hops, stepped.held["x"]) == (10 * (3 + 1), [])
    admitted = play(branch(LATE, placement=admitting("x"), faults=[fault]), tmp_path)
    assert (admitted.fill_mb_hops, admitted.held["x"]) == (0, [])


def test_a_failed_cache_is_no_source_of_a_copy(tmp_path):
    case = branch(LATE, placement=stepping({"add": {"b": [1]}}, a=[1]), faults=[{"cache": "a"}])
    assert play(case, tmp_path).fill_mb_hops == 10 * 4


@pytest.mark.parametrize(("mbps", "duration_s", "missing_mb"), [(8, 10, 0), (8, 15, 0), (8, 3, 7), (4, 10, 5)])
def test_copies_on_the_route_pay_once_for_what_the_stream_did_not_bring(mbps, duration_s, missing_mb, tmp_path):
    played = play(branch((0, 1, mbps, duration_s), placement=admitting("a", "b")), tmp_path)
    assert played.fill_mb_hops == missing_mb * (3 + 1)


def test_a_stream_that_turns_to_another_source_pays_link_by_link(tmp_path):
    case = branch((0, 1, 8, 10), placement=admitting("b", a=[1]), faults=[{"cache": "a", "for_s": 4}])
    played = play(case, tmp_path)
    assert played.sources(1) == ["dc"] * 4 + ["a"] * 6
    assert played.fill_mb_hops == 6 * 3 + 0 * 1


def test_a_copy_off_the_route_comes_whole_from_a_copy_on_it(tmp_path):
    assert play(branch((0, 1, 8, 10), placement=admitting("x")), tmp_path).fill_mb_hops == 10 * 5
    assert play(branch((0, 1, 8, 10), placement=admitting("x", "a")), tmp_path).fill_mb_hops == 10 * 2


@pytest.mark.parametrize("warm_up", [{"warmup": 1}, {"warmup_s": 2}], ids=str)
def test_copies_are_charged_from_the_first_counted_arrival(warm_up, tmp_path):
    steps = stepping({"add": {"a": [1]}}, {"add": {"a": [2]}})  # at 5 s and at 10 s
    assert play(branch((0, 4, 8, 1), (7, 4, 8, 9), placement=steps, workload=warm_up), tmp_path).fill_mb_hops == 10 * 3
    # The copy for the warm-up's request is free, though it is settled after the second request has arrived.
    case = branch((0, 1, 4, 9), (7, 2, 8, 4), placement=admitting("a"), workload=warm_up)
    assert play(case, tmp_path).fill_mb_hops == 6 * 3


def test_the_figures(tmp_path):
    result = play(branch((0, 1, 8, 4), (20, 1, 4, 12), placement=admitting("b")), tmp_path).result
    # The miss streams 4 MB over 5 hops, and its copy needs 6 MB more over 4. The hit streams 6 MB over 1.
    expected = {"fill_gb_hops": 24 * MB, "fill_ro": 24 * 8 / 16, "total_ro": (20 + 24 + 6) * 8 / 16, "offload": 0.6}
    assert {name: result.summary[name] for name in expected} == pytest.approx(expected)
    assert result.summary["ro_per_request"] == (8 * 5 + 4 * 1) / 2
    assert sum(row["fill_gb_hops"] for row in result.timeline) == pytest.approx(24 * MB)


def test_a_change_does_not_resize_a_cache_that_it_does_not_name(tmp_path):
    placement = admitting("b", b=[1]) | {"every_s": 5, "steps": [{"add": {"a": [4]}}]}
    site = {"role": "amen", "cache_gb": None}
    case = branch((0, 2, 8, 1), (9, 1, 8, 1), nodes={"b": site}, placement=placement)
    case.titles["2"] = (2 * MB, 2)  # it takes the place of title 1, and leaves 8 MB free at the time of the step
    assert play(case, tmp_path).held["b"] == ["1"]
