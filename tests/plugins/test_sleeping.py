"""Under every shipped policy, sleeping viewers get exactly what they would get by deciding at every chunk."""

import pytest
from library import shipped

import emu

# Thin rings, and caches of a few titles: viewers are degraded and blocked, and lose their source in mid-stream.
CONGESTED = {
    "network": {
        "topology": "metro",
        "rings": 2,
        "amens_per_ring": 3,
        "ans_per_amen": 1,
        "core_gbps": 0.045,
        "metro_gbps": 0.04,
        "ring_gbps": 0.024,
        "access_gbps": 0.05,
        "delay_ms_per_hop": 1,
    },
    "catalog": {"titles": 30, "title_gb": "by-duration", "min_duration_s": 8, "max_duration_s": 30},
    "workload": {"requests": 250, "arrivals_per_s": 2},
    "storage": {"budget_gb": 0.6},
    "placement": {"policy": "lce"},
    "faults": [
        {"link": ["mn1", "amen1"], "at_s": 30, "for_s": 20},
        {"cache": "amen5", "at_s": 45, "for_s": 25},
        {"node": "amen2", "at_s": 90, "for_s": 10},
    ],
}
# Options that make a policy act within these two minutes.
QUICK = {
    "periodic": {"every_s": 7},
    "nightly": {"day_s": 24, "payback_days": 5},
    "ttl": {"ttl_s": 15},
    "top-k": {"k": 1},
    "fixed": {"titles": {"amen1": [1, 2], "mcen": [3]}},
    "daily": {"day_s": 60},
    "releases": {"release_every_s": 10, "rise_s": 10},
    "flash-crowd": {"crowd_at_s": 20, "crowd_for_s": 20},
}


def choice(family, name):
    return {f"{family}.policy": name} | {f"{family}.{key}": value for key, value in QUICK.get(name, {}).items()}


def agreed(overrides):
    asleep, awake = (emu.run(CONGESTED, overrides, every_chunk=flag, keep_requests=True) for flag in (False, True))
    assert asleep.table("requests").equals(awake.table("requests"))
    assert (asleep.summary, asleep.nodes, asleep.links) == (awake.summary, awake.nodes, awake.links)
    assert asleep.summary["blocked"] and asleep.summary["dropped"], "the network should be congested"
    return asleep


@pytest.mark.parametrize("placement", shipped("placement"))
def test_every_placement(placement):
    solved = placement in ("optimal", "balanced")
    agreed(choice("placement", placement) | ({"catalog.title_gb": 0.025} if solved else {}))  # equal sizes are quicker


@pytest.mark.parametrize("routing", shipped("routing"))
@pytest.mark.parametrize("placement", ["k-optimized", "lce", "hash", "ttl", "periodic"])
def test_every_routing_under_each_kind_of_placement(placement, routing):
    agreed(choice("placement", placement) | choice("routing", routing))


@pytest.mark.parametrize("placement", ["nightly", "periodic", "ttl", "second-hit", "tinylfu"])
def test_those_that_learn_on_pieces_under_real_fill(placement):
    pieces = {"catalog.part_s": 9, "catalog.by_rate": True, "fill.mbps": 10}
    assert agreed(choice("placement", placement) | pieces).summary["fill_gb"]


@pytest.mark.parametrize("seed", [2, 3])
@pytest.mark.parametrize("eviction", shipped("eviction"))
def test_every_eviction(eviction, seed):
    summary = agreed(choice("eviction", eviction) | {"seed": seed}).summary
    assert summary["fill_gb"] > 5 * summary["storage_used_gb"], "the caches should turn over"


@pytest.mark.parametrize("placement", ["lcd", "periodic"])
@pytest.mark.parametrize("adaptation", [name for name, kind in shipped("adaptation").items() if not kind.needs_buffer])
def test_every_adaptation_that_works_without_a_buffer(adaptation, placement):
    summary = agreed(choice("adaptation", adaptation) | choice("placement", placement)).summary
    assert summary["fill_gb"] > 2 * summary["storage_used_gb"], "the caches should turn over"


@pytest.mark.parametrize("workload", shipped("workload"))
def test_every_workload_seen_by_every_observer(workload, tmp_path):
    overrides = choice("workload", workload) | {"observers": list(shipped("observer"))}
    if workload == "log":  # on the chunk boundaries, so that many things happen in one instant
        rows = (f"{1.5 * (n // 3)},an{1 + n % 5},{n * n % 23}\n" for n in range(250))
        (tmp_path / "log.csv").write_text("time_s,node,title\n" + "".join(rows))
        overrides["workload.file"] = str(tmp_path / "log.csv")
    agreed(overrides)


@pytest.mark.parametrize("placement", ["lce", "periodic"])
def test_viewers_do_lose_their_source_in_mid_stream(placement):
    """Else the tests above would show nothing. With wide links and no faults, only that can move a viewer."""
    wide = {f"network.{level}_gbps": 100 for level in ("core", "metro", "ring", "access")}
    model, used = emu.Emulator(CONGESTED, choice("placement", placement) | wide | {"faults": []}), set()
    model.follow(emu.Tap(lambda chunk: used.add((chunk.request.number, chunk.route.source))))
    model.advance()
    assert len(used) > 250 + 25


def test_a_steady_promise_from_least_loaded_would_be_caught():
    class Boastful(shipped("routing")["least-loaded"]):
        name = "boastful"
        steady = True

    runs = (
        emu.run(CONGESTED, choice("routing", "boastful"), plugins=[Boastful], every_chunk=flag)
        for flag in (False, True)
    )
    assert next(runs).summary != next(runs).summary
