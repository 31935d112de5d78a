"""The changing workloads, against the laws that they claim to follow."""

from collections import Counter
from math import exp, pi

import numpy as np
import pytest
from library import chain

import emu


def stream(policy, requests=20_000, network=None, **options):
    scenario = {"catalog": {"titles": 1000}, "workload": {"policy": policy, "requests": requests, **options}}
    return list(emu.World(scenario | ({"network": network} if network else {})).requests())


def plain(requests):
    return [(request.time_us, request.node, request.title.name, request.chunks) for request in requests]


@pytest.mark.parametrize(
    ("policy", "off"),
    [
        ("daily", {"swing": 0}),
        ("releases", {"new_share": 0}),
        ("regional", {"local_share": 0}),
        ("flash-crowd", {"crowd_at_s": 1e6}),
        ("early-stop", {"stop_share": 0}),
        ("mixed", {"parts": []}),
    ],
)
def test_turned_off_each_is_the_poisson_stream_of_the_same_seed(policy, off):
    assert plain(stream(policy, 500, **off)) == plain(stream("poisson", 500))


@pytest.mark.parametrize("swing", [0.5, 1])
def test_daily_follows_its_cosine_and_keeps_the_mean_rate(swing):
    times_s = np.array([request.time_s for request in stream("daily", day_s=400, peak_at_s=150, swing=swing)])
    quarters = np.bincount((times_s % 400 // 100).astype(int)) / len(times_s)
    bulge = swing * 2**0.5 / (2 * pi)  # the integral of the cosine over the quarter of a day around its peak
    assert quarters == pytest.approx([0.25, 0.25 + bulge, 0.25, 0.25 - bulge], abs=0.01)
    assert times_s[-1] == pytest.approx(20_000, rel=0.03)


def test_a_release_rises_and_fades():
    requests = stream("releases", 40_000, arrivals_per_s=10, release_every_s=20, rise_s=200, new_share=0.9)
    # Release n is the title n places from the end. Those followed here have faded before the run ends.
    ages_s = np.array([r.time_s - 20 * n for r in requests if (n := 1000 - r.title.rank) < 50 and r.time_s < 3000])
    assert len(ages_s) == pytest.approx(0.9 * 10 * 20 * 50, rel=0.04)
    assert np.mean(ages_s < 0) < 0.005  # only its usual trickle
    for rises in 1, 2, 5:
        assert np.mean(ages_s < 10 + 200 * rises) == pytest.approx(1 - (1 + rises) * exp(-rises), abs=0.02)


def test_a_flash_crowd_comes_on_top_of_the_usual_requests():
    requests = stream("flash-crowd", 6000, crowd_at_s=500, crowd_for_s=200, crowd_per_s=15, crowd_title=777)
    usual = {request.time_us for request in stream("poisson", 6000)}
    crowd = [request for request in requests if request.time_us not in usual]
    assert len(crowd) == pytest.approx(3000, rel=0.06)
    assert {request.title.name for request in crowd} == {"777"}
    assert 500 <= crowd[0].time_s < 501 and 699 < crowd[-1].time_s <= 700
    assert len({request.node for request in crowd}) == 96


def test_each_ring_has_a_favourite_of_its_own_beside_the_common_one():
    top = 1 / sum(rank**-0.9 for rank in range(1, 1001))
    requests = stream("regional", local_share=0.75)
    for ring in range(4):
        asked = Counter(r.title.name for r in requests if (int(r.node[2:]) - 1) // 24 == ring)
        assert asked[str(200 * (ring + 1) + 1)] / asked.total() == pytest.approx(0.75 * top, abs=0.012)
        assert asked["1"] / asked.total() == pytest.approx(0.25 * top, abs=0.008)


def test_regional_without_rings_says_what_a_region_is():
    result = emu.run({"network": chain(), "workload": {"policy": "regional", "requests": 5}})
    assert "a region by itself" in result.notes[0]


def test_early_stoppers_watch_their_share():
    pairs = zip(stream("early-stop", 5000, stop_share=0.3, watched_share=0.25), stream("poisson", 5000), strict=True)
    watched = np.array([short.chunks / whole.chunks for short, whole in pairs])
    assert watched.max() == 1
    assert np.mean(watched < 1) == pytest.approx(0.3, abs=0.02)
    assert watched[watched < 1].mean() == pytest.approx(0.25, abs=0.02)


def test_mixed_applies_each_part_with_its_options():
    parts = ["early-stop", "flash-crowd", "daily", "regional", "releases"]
    options = {"day_s": 2000, "peak_at_s": 1000, "crowd_at_s": 1900, "crowd_for_s": 100, "crowd_title": 400}
    requests = stream("mixed", 4000, parts=parts, stop_share=1, release_every_s=1e6, **options)
    asked = Counter(request.title.name for request in requests)
    assert asked["400"] == pytest.approx(300, rel=0.2)
    assert asked["1000"] + asked["501"] == pytest.approx(0.5 * 3700, rel=0.1)  # the first release, and the one before
    assert sum(asked[name] for name in ("201", "401", "601", "801")) == pytest.approx(0.25 * 0.095 * 3700, rel=0.3)
    assert sum(request.time_s < 200 for request in requests) < 80
    assert np.mean([r.chunks * 1.5 / r.title.duration_s for r in requests]) == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [
        ("flash-crowd", {"crowd_title": "Dune"}, r"workload.crowd_title = Dune.*named 1 to 1000"),
        ("regional", {"region_by": "city"}, r'workload.region_by = "city".*they have ring'),
        ("daily", {"swing": 2}, r"workload.swing = 2.*1"),
        ("mixed", {"parts": ["weekly"]}, r"workload.parts.*weekly.*daily"),
    ],
)
def test_bad_options(policy, options, message):
    with pytest.raises(emu.InputError, match=message):
        emu.run({"catalog": {"titles": 1000}, "workload": {"policy": policy, "requests": 5, **options}})
