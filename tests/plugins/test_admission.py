"""`ttl`, `second-hit` and `tinylfu`: on cases small enough to work out, and `ttl` against its closed forms."""

import numpy as np
import pytest
from library import chain, in_turn, play, shipped, sources

import emu

RIVALS = ["ttl", "second-hit", "tinylfu"]


def at(*times_s, title=1):
    return [(time_s, "a", title) for time_s in times_s]


@pytest.mark.parametrize(
    ("renew", "hit_probability"), [(True, lambda asked: 1 - np.exp(-asked)), (False, lambda asked: asked / (1 + asked))]
)
def test_ttl_has_its_closed_form_for_poisson_requests(renew, hit_probability):
    summary = emu.run({
        "network": chain(100),
        "catalog": {"titles": 100, "zipf_alpha": 0.8, "title_gb": 1, "min_duration_s": 1, "max_duration_s": 1},
        "workload": {"requests": 10_200, "warmup": 200, "arrivals_per_s": 2},
        "placement": {"policy": "ttl", "ttl_s": 25, "renew": renew},
    }).summary  # fmt: skip
    p = np.arange(1, 101) ** -0.8
    p /= p.sum()
    assert summary["hit_ratio"] == pytest.approx(p @ hit_probability(2 * p * 25), abs=0.012)


@pytest.mark.parametrize(
    ("renew", "served_by"), [(True, ["dc", "c1", "c1", "dc", "c1"]), (False, ["dc", "c1", "dc", "c1", "dc"])]
)
def test_ttl_drops_a_copy_at_the_exact_time(renew, served_by):
    rows = at(3, 12.999999, 22.999998, 32.999998, 40) if renew else at(3, 12.999999, 13, 22.999999, 23)
    assert sources(play(chain(5), rows, "ttl", placement__ttl_s=10, placement__renew=renew)) == served_by


@pytest.mark.parametrize(("time_s", "source"), [(60, "dc"), (90, "c1"), (130, "dc")])
def test_under_real_fill_the_timer_starts_when_the_copy_is_whole(time_s, source):
    """The 1 GB take 80 s to arrive, which is longer than they may stay."""
    result = play(chain(5), at(0, time_s), "ttl", placement__ttl_s=30, fill__mbps=100)
    assert sources(result) == ["dc", source]


def test_an_old_timer_does_not_drop_a_copy_that_came_back():
    rows = at(0) + at(2, title=2) + at(8, 15)
    assert sources(play(chain(1), rows, "ttl", placement__ttl_s=10))[-1] == "c1"


def test_second_hit_stores_nothing_that_is_requested_once():
    result = play(chain(5), in_turn([1, 2, 1, 3, 4, 1]), "second-hit")
    assert sources(result) == ["dc"] * 5 + ["c1"]
    assert result.summary["fill_gb"] == 1


def test_second_hit_forgets_a_request_after_its_window():
    assert sources(play(chain(5), at(0, 20, 25, 30), "second-hit", placement__window_s=10)) == ["dc"] * 3 + ["c1"]


def test_second_hit_counts_only_the_requests_that_reach_a_cache():
    rows = [(0, "an1", 1), (10, "an3", 1), (20, "an3", 1), (30, "an3", 1), (40, "an1", 1)]
    result = play({"topology": "tree", "cache_gb": 5}, rows, "second-hit")
    assert sources(result) == ["dc", "dc", "mcen1", "amen2", "mcen1"]


@pytest.mark.parametrize("eviction", shipped("eviction"))
def test_tinylfu_admits_a_title_once_it_was_requested_more_often_than_its_victim(eviction):
    result = play(chain(1), in_turn([1, 1, 2, 1, 2, 2, 2, 2]), "tinylfu", eviction__policy=eviction)
    assert sources(result) == ["dc", "c1", "dc", "c1", "dc", "dc", "dc", "c1"]
    assert result.summary["fill_gb"] == 2


@pytest.mark.parametrize(("sample", "last_source"), [(4, "c1"), (100, "dc")])
def test_tinylfu_halves_its_counts_after_each_sample(sample, last_source):
    result = play(chain(1), in_turn([1] * 20 + [2] * 5), "tinylfu", placement__sample=sample)
    assert sources(result)[-1] == last_source


@pytest.mark.parametrize("eviction", shipped("eviction"))
@pytest.mark.parametrize("placement", RIVALS)
def test_each_works_with_any_eviction_on_pieces_under_real_fill(placement, eviction):
    model = emu.Emulator({
        "network": chain(0.1, 0.05),
        "catalog": {"titles": 20, "title_gb": "by-duration", "min_duration_s": 6, "max_duration_s": 18, "part_s": 6},
        "workload": {"requests": 120, "arrivals_per_s": 0.3},
        "placement": {"policy": placement} | ({"ttl_s": 20} if placement == "ttl" else {}),
        "eviction": {"policy": eviction},
        "fill": {"mbps": 30},
    })  # fmt: skip
    while model.running:
        model.advance(events=20)
        for store in model.storage.caches.values():
            assert sum(piece.size_bytes for piece in store.pieces) <= store.capacity_bytes
    summary = emu.Result.of(model).summary
    assert summary["hits"] and summary["fill_gb"] > 0.15, "the caches should turn over"
