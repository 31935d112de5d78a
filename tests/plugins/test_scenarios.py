"""What the shipped scenarios say about themselves holds, on a part of their requests."""

import emu

HALF = {"workload.requests": 15_000, "workload.warmup": 7500}


def figures(scenario, placement, overrides):
    summary = emu.run(scenario, {"placement.policy": placement} | overrides).summary
    assert summary["blocking_probability"] == 0
    return summary


def total_ro(scenario, *placements, overrides=HALF):
    return [figures(scenario, placement, overrides)["total_ro"] for placement in placements]


def test_a_static_placement_wins_on_steady_tastes():
    static, *adapting = total_ro("steady-tastes", "k-optimized", "periodic", "lcd")
    assert static < 0.85 * min(adapting)


def test_on_new_releases_adapting_wins_unless_it_copies_everything():
    static, periodic, lce = total_ro("new-releases", "k-optimized", "periodic", "lce")
    assert periodic < 0.8 * min(static, lce)


def test_nightly_wins_on_one_week():
    nightly, *others = total_ro("one-week", "nightly", "k-optimized", "lcd", overrides={"workload.requests": 26_000})
    assert nightly < min(others)


def test_parts_save_a_reactive_cache_much_on_early_leavers():
    short = {"workload.requests": 3000, "workload.warmup": 1500}
    parts, whole = (figures("early-leavers", "lcd", short | cut) for cut in ({}, {"catalog.part_s": None}))
    assert parts["total_ro"] < 0.6 * whole["total_ro"]
