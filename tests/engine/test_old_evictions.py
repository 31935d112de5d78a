"""An eviction policy with no `on_remove` never hears that a step took a title away, and still works."""

import pytest
from reference.branch import admitting, branch, play
from reference.mixed import mixed

import emu


class PlainLru(emu.Eviction):
    """As a student writes it: a list, which is wrong as soon as the calls come in an order that it does not expect."""

    name = "plain-lru"

    def start(self):
        self.order = []

    def on_insert(self, title):
        self.order.append(title)

    def on_hit(self, title):
        self.order.remove(title)
        self.order.append(title)

    def evict(self):
        return self.order.pop(0)


class PlainLfu(emu.Eviction):
    name = "plain-lfu"

    def start(self):
        self.hits = {}

    def on_insert(self, title):
        self.hits[title] = 0

    def on_hit(self, title):
        self.hits[title] += 1

    def evict(self):
        title = min(self.hits, key=self.hits.get)
        del self.hits[title]
        return title


class Largest(emu.Eviction):
    """It keeps nothing of its own, and looks into the cache."""

    name = "largest"

    def evict(self):
        return max(self.cache.titles, key=lambda title: (title.size_bytes, title.rank))


@pytest.mark.parametrize("fill", [{}, {"mbps": 80}], ids=str)
def test_a_step_keeps_the_history_and_a_victim_that_has_gone_is_skipped(fill, tmp_path):
    placement = admitting("b") | {"every_s": 45, "steps": [{"add": {"b": [4]}, "drop": {"b": [3]}}]}
    log = [(time_s, title, 8, 10) for time_s, title in [(0, 3), (11, 1), (22, 2), (50, 3)]]
    case = branch(*log, cache_mb=30, placement=placement, eviction={"policy": "plain-lru"}, fill=fill)
    case.plugins = [PlainLru]
    # The list is 3, 1, 2, 4. Title 3 has gone, so title 1 makes room, although it is the most popular.
    assert play(case, tmp_path).held["b"] == ["2", "3", "4"]


@pytest.mark.parametrize("eviction", [PlainLru, PlainLfu, Largest])
@pytest.mark.parametrize("fill", ["instant fill", "real fill"])
def test_on_meshes_with_steps(eviction, fill, tmp_path):
    case = mixed(7, {"steps", "changes", "admissions", "faults", "parts", fill})
    case.plugins = [eviction]
    result = case.run(tmp_path, {"eviction.policy": eviction.name})
    assert result.summary["fill_gb"] > 2 * result.summary["storage_used_gb"] > 0
    assert result == case.run(tmp_path, {"eviction.policy": eviction.name}, every_chunk=True)
