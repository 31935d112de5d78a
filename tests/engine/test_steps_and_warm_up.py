"""What a policy's step sets off, and what the warm-up leaves in the figures, in cases worked out by hand."""

import pytest
from reference.cases import line, with_log

import emu

PLAYERS = {"delivery": {"mode": "shared"}, "video": {"ladder_mbps": [2], "chunk_s": 2}}  # chunks of 4 Mbit


def test_the_peak_load_of_reserved_links_leaves_out_the_warm_up(tmp_path):
    case = line("an", gbps=0.012, workload={"warmup": 1})
    result = emu.run(with_log(case, [(0, "an", 1, 12, 3), (10, "an", 1, 3, 3)], tmp_path))
    assert result.links[0]["peak_load"] == 3 / 12


def test_the_peak_load_of_shared_links_leaves_out_the_warm_up(tmp_path):
    case = line("an", gbps=0.012, workload={"warmup": 3}, player={"last_mile_mbps": 3}, **PLAYERS)
    result = emu.run(with_log(case, [(0, "an", 1, 2, 2)] * 3 + [(10, "an", 1, 2, 2)], tmp_path))
    assert result.links[0]["peak_load"] == 3 / 12


def test_an_eviction_policy_is_stepped(tmp_path):
    class OldestThenNewest(emu.Eviction):
        name = "oldest-then-newest"
        every_s = 10

        def start(self):
            self.queue, self.end = [], 0

        def step(self):
            self.end = -1

        def on_insert(self, title):
            self.queue.append(title)

        def evict(self):
            return self.queue.pop(self.end)

    case = line("amen", "an", placement={"policy": "lce"}, eviction={"policy": "oldest-then-newest"})
    case["network"]["nodes"][1]["cache_gb"] = 16
    log = [(time_s, "an", title, 3, 1) for time_s, title in [(0, 1), (1, 2), (2, 3), (11, 4)]]
    model = emu.Emulator(with_log(case, log, tmp_path), plugins=[OldestThenNewest])
    model.advance()
    # Before the step, 3 takes the place of 1. After it, 4 takes the place of 3.
    assert {title.name for title in model.storage.caches["amen"].titles} == {"2", "4"}


def test_a_step_of_the_routing_wakes_the_sleepers(tmp_path):
    class CacheThenDc(emu.Routing):
        name = "cache-then-dc"
        steady, every_s, path = True, 4, ["amen", "an"]

        def step(self):
            self.path = ["dc", "amen", "an"]

        def route(self, request, holders, rate_bps):
            return self.path

    case = line("amen", "an", placement={"policy": "only-amens"}, routing={"policy": "cache-then-dc"})
    summary = emu.run(with_log(case, [(0, "an", 1, 3, 12)], tmp_path), plugins=[CacheThenDc]).summary
    assert summary["mean_hops"] == (3 * 1 + 5 * 2) / 8  # three of the eight chunks come before the step


def test_a_step_of_the_adaptation_wakes_the_sleepers(tmp_path):
    class HighThenLow(emu.Adaptation):
        name = "high-then-low"
        steady, every_s, index = True, 4, -1

        def step(self):
            self.index = 0

        def rates(self, viewer):
            return [viewer.ladder_bps[self.index]]

    case = line("an", adaptation={"policy": "high-then-low"})
    summary = emu.run(with_log(case, [(0, "an", 1, 12, 12)], tmp_path), plugins=[HighThenLow]).summary
    assert summary["mean_mbps"] == (3 * 12 + 5 * 3) / 8


def test_stalls_of_the_warm_up_are_not_in_the_timeline(tmp_path):
    case = line("an", gbps=0.001, workload={"warmup": 1}, **PLAYERS)
    result = emu.run(with_log(case, [(0, "an", 1, 2, 20), (100, "an", 1, 2, 4)], tmp_path))
    # Each chunk takes 4 s and plays for 2, so the warm-up's viewer stalls for 18 s and the counted one for 2.
    assert sum(row["stall_s"] for row in result.timeline) == pytest.approx(2)
    assert not any(row["stall_s"] for row in result.timeline if row["end_s"] <= 100)
