"""Shared delivery: the player's rules, and max-min sharing."""

import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from reference.cases import line, mesh, with_log

import emu
from emu.engine.shared.fairness import max_min_rates

SHARED = {"delivery": {"mode": "shared"}, "video": {"ladder_mbps": [2], "chunk_s": 2}}


def play(scenario, overrides=None, plugins=()):
    model, chunks = emu.Emulator(scenario, overrides, plugins=plugins), []
    model.follow(emu.Tap(chunks.append))
    model.advance()
    return chunks, emu.Result.of(model)


def viewers(folder, *rows, mbps, **keys):
    """Viewers (time_s, duration_s) behind one link, of a title in 4 Mbit chunks of 2 s."""
    case = line("an", gbps=mbps / 1000, **SHARED | keys)
    return with_log(case, [(time_s, "an", 1, 2, duration_s) for time_s, duration_s in rows], folder)


def test_a_slow_link_stalls_every_chunk(tmp_path):
    _, result = play(viewers(tmp_path, (0, 6), mbps=1), {"network.links.1.delay_ms": 50})
    # Each chunk takes 0.1 + 4 s and brings 2 s of video.
    expected = {"startup_s": 4.1, "stall_s": 4.2, "stalls": 2, "switches": 0, "qoe": (6 - 4.3 * 4.2) / 3}
    assert {name: result.summary[name] for name in expected} == pytest.approx(expected)
    assert sum(row["stall_s"] for row in result.timeline) == pytest.approx(4.2)


def test_a_player_waits_while_its_buffer_is_full(tmp_path):
    chunks, _ = play(viewers(tmp_path, (0, 10), mbps=8, player={"buffer_s": 5}))
    # Chunks take 0.5 s. After the second the buffer has 3.5 s, and the next is asked for when it is down to 3.
    assert [chunk.download.asked_s for chunk in chunks] == [0, 0.5, 1.5, 3.5, 5.5]


def test_downloads_share_a_link_in_exact_time(tmp_path):
    chunks, result = play(viewers(tmp_path, (0, 2), (0.5, 2), mbps=4))
    # The first has 2 Mbit alone, both get 2 Mbit in the next second, and the second has its last 2 Mbit alone.
    assert [chunk.time_s for chunk in chunks] == [1.5, 2]
    assert result.links[0]["peak_load"] == 1


def test_the_last_mile_caps_a_viewer(tmp_path):
    _, result = play(viewers(tmp_path, (0, 2), mbps=100, player={"last_mile_mbps": 5}))
    assert result.summary["startup_s"] == 0.8


def test_a_delay_comes_from_km(tmp_path):
    chunks, _ = play(viewers(tmp_path, (0, 2), mbps=4), {"network.links.1.km": 200})
    assert chunks[0].download.latency_s == 0.002


def test_a_download_that_is_cut_off_starts_again_after_the_repair(tmp_path):
    faults = [{"link": ["dc", "an"], "at_s": 1.5, "for_s": 10}]
    chunks, result = play(viewers(tmp_path, (0, 4), mbps=4, faults=faults))
    assert [chunk.time_s for chunk in chunks] == [1, 12.5]
    assert (result.summary["stall_s"], result.summary["completed"]) == (9.5, 1)


def test_a_download_that_is_cut_off_takes_another_route(tmp_path):
    scenario = viewers(tmp_path, (0, 2), mbps=4, faults=[{"link": ["dc", "an"], "at_s": 0.5}])
    scenario["network"]["nodes"].append({"name": "x", "role": "mn"})
    scenario["network"]["links"] += [{"a": "dc", "b": "x", "gbps": 0.002}, {"a": "x", "b": "an"}]
    chunks, _ = play(scenario)
    assert [(chunk.time_s, chunk.route.nodes, chunk.flags) for chunk in chunks] == [
        (2.5, ("dc", "x", "an"), ("detoured",))
    ]


def test_a_viewer_gives_up_after_its_patience_and_one_with_no_route_is_blocked(tmp_path):
    keys = {"faults": [{"link": ["dc", "an"], "at_s": 1.5}], "player": {"patience_s": 20}}
    chunks, result = play(viewers(tmp_path, (0, 60), (5, 60), mbps=4, **keys))
    assert [(chunk.time_s, chunk.flags) for chunk in chunks] == [(1, ()), (5, ("blocked",)), (23, ("dropped",))]
    assert (result.summary["blocking_probability"], result.summary["stall_s"]) == (1, 20)


def test_a_trace_of_no_bandwidth_still_ends(tmp_path):
    (tmp_path / "trace.json").write_text('[{"duration_ms": 1000, "bandwidth_kbps": 0, "latency_ms": 0}]')
    _, result = play(viewers(tmp_path, (0, 60), mbps=4), {"network.links.1.trace": tmp_path / "trace.json"})
    assert (result.summary["dropped"], result.summary["chunks"], result.summary["ro_per_request"]) == (1, 0, None)


def test_fairness_switches_and_the_ceiling(tmp_path):
    case = line("an", **SHARED | {"video": {"ladder_mbps": [1, 2, 4], "chunk_s": 2}})
    _, result = play(with_log(case, [(0, "an", 1, 1, 6), (0, "an", 1, 4, 6)], tmp_path))
    # One viewer stays at 1, 1, 1 Mbit/s and the other plays 1, 4, 4.
    assert result.summary["jain_fairness"] == pytest.approx((1 + 3) ** 2 / (2 * (1 + 9)))
    assert (result.summary["switches"], result.summary["qoe"]) == (0.5, (1 + (9 - 3) / 3) / 2)


def test_without_request_shares_a_viewer_has_no_ceiling():
    chunks, _ = play(line("an", delivery={"mode": "shared"}), {"workload.requests": 3, "video.chunk_s": 10})
    assert {chunk.request.rate_bps for chunk in chunks} == {12_000_000}


def test_adaptation_may_ask_to_wait(tmp_path):
    class Lazy(emu.Adaptation):
        name = "lazy"

        def wait_s(self, viewer):
            return viewer.buffer_s

        def rates(self, viewer):
            return viewer.ladder_bps

    chunks, _ = play(viewers(tmp_path, (0, 4), mbps=4), {"adaptation.policy": "lazy"}, [Lazy])
    assert [(chunk.download.asked_s, chunk.download.stall_s) for chunk in chunks] == [(0, 0), (3, 1)]


def water_filling(paths, capacity, ceiling):
    """Raise all rates together, in exact fractions, and stop those that meet a full link or the ceiling."""
    rates, rising = [Fraction(0)] * len(paths), set(range(len(paths)))
    while rising:
        room = {
            link: capacity[link] - sum(r for r, p in zip(rates, paths, strict=True) if link in p) for link in capacity
        }
        crossing = Counter(link for flow in rising for link in paths[flow])
        rise = min([room[link] / n for link, n in crossing.items()] + [ceiling - rates[min(rising)]])
        for flow in rising:
            rates[flow] += rise
        full = {link for link, n in crossing.items() if room[link] == rise * n}
        rising = {flow for flow in rising if full.isdisjoint(paths[flow]) and rates[flow] < ceiling}
    return [float(rate) for rate in rates]


@pytest.mark.parametrize("seed", range(30))
def test_rates_are_max_min_fair(seed):
    rng = random.Random(seed)
    capacity = {link: rng.choice([0, 10, 10, 20, 35, 100]) for link in range(12)}
    paths = [rng.sample(range(12), rng.randint(0, 4)) for _ in range(rng.randint(1, 15))]
    flows, ceiling = [rng.randint(1, 3) for _ in paths], rng.choice([3, 1000])
    padded = np.array([path + [12] * (4 - len(path)) for path in paths]).T
    rates, _ = max_min_rates(padded, np.array(flows, float), np.array([*capacity.values(), np.inf]), ceiling)
    one_by_one = [path for path, count in zip(paths, flows, strict=True) for _ in range(count)]
    assert np.repeat(rates, flows).tolist() == pytest.approx(water_filling(one_by_one, capacity, ceiling))


def shared_mesh(seed, folder, **delivery):
    case, log = mesh(seed)
    for link in case["network"]["links"]:
        link["delay_ms"] = seed % 2 * 20
    return with_log(case | {"delivery": {"mode": "shared", **delivery}, "adaptation": {}}, log[:30], folder)


@pytest.mark.parametrize("seed", range(6))
def test_each_download_gets_exactly_its_bits_at_max_min_rates(seed, tmp_path):
    chunks, _ = play(shared_mesh(seed, tmp_path))
    spans = [(round(c.download.asked_s + c.download.latency_s, 6), c.time_s, c) for c in chunks if c.route.links]
    capacity = {link: link.capacity_bps for chunk in chunks for link in chunk.route.links}
    times, got = sorted({time_s for span in spans for time_s in span[:2]}), Counter()
    for start, end in zip(times, times[1:], strict=False):  # noqa: RUF007
        flowing = [chunk for first, last, chunk in spans if first <= start < last]
        crossed = {link: capacity[link] for chunk in flowing for link in chunk.route.links}
        for chunk, rate in zip(flowing, water_filling([c.route.links for c in flowing], crossed, 10**15), strict=True):
            got[id(chunk)] += rate * (end - start)
    for *_, chunk in spans:
        assert got[id(chunk)] == pytest.approx(chunk.download.bits, abs=31)  # a µs of the fastest link


@pytest.mark.parametrize("reshare_ms", [0, 40])
@pytest.mark.parametrize("seed", range(4))
def test_bits_are_conserved_and_no_link_is_over_capacity(seed, reshare_ms, tmp_path):
    model = emu.Emulator(shared_mesh(seed, tmp_path, reshare_ms=reshare_ms))
    links, through = list(model.network.links.values()), Counter()
    while model.running:
        before_s, used = model.clock.now_s, [link.used_bps for link in links]
        assert all(link.load <= 1 + 1e-12 for link in links)
        model.advance(events=1)
        through.update({link: bps * (model.clock.now_s - before_s) for link, bps in zip(links, used, strict=True)})
    carried = model.traffic.carried_gb()
    for link in links:  # a download keeps its share until the next sharing out, so a tick gives it a little extra
        assert (
            carried[link] * 8e9 * (1 - 1e-9) <= through[link] <= carried[link] * 8e9 * (1.3 if reshare_ms else 1.00001)
        )


@pytest.mark.parametrize("seed", range(4))
def test_every_run_with_faults_ends_and_accounts_for_everyone(seed, tmp_path):
    case, log = mesh(seed, faults=True, reactive=True)
    scenario = with_log(case | {"delivery": {"mode": "shared"}, "player": {"patience_s": 9}}, log, tmp_path)
    chunks, watched = play(scenario)
    assert watched == emu.run(scenario)
    assert sum(watched.summary[outcome] for outcome in ("completed", "blocked", "dropped")) == len(log)
    assert watched.summary["chunks"] == sum(chunk.route is not None for chunk in chunks)


def test_following_in_mid_run_asks_no_policy_anything(tmp_path):
    asked = []

    class Counting(emu.Adaptation):
        name = "counting"

        def rates(self, viewer):
            asked.append(self.clock.now_s)
            return viewer.ladder_bps

    scenario = viewers(tmp_path, (0, 4), mbps=4, faults=[{"link": ["dc", "an"], "at_s": 1.5, "for_s": 10}])
    model = emu.Emulator(scenario, {"adaptation.policy": "counting"}, plugins=[Counting])
    model.advance(5)
    model.follow(emu.Tap(print))
    model.advance()
    assert asked == [1, 1.5, 11.5]
