"""A name that was built in after the first release never displaces a user's own."""

import pytest
from library import chain, scripted

import emu


class Ttl(emu.Placement):
    """Copy on a miss, and forget a copy after 25 s."""

    name = "ttl"
    every_s: float = 10
    on_stored: int = 3  # an option by the name of a newer method

    def start(self):
        self.born = {}

    def admit(self, request, route):
        sites = [node for node in route.nodes[1:] if node in self.storage.caches]
        self.born |= {(node, request.title.name): self.clock.now_s for node in sites}
        return sites

    def step(self):
        return {
            node: [title.name for title in cache.titles if self.clock.now_s - self.born[node, title.name] < 25]
            for node, cache in self.storage.caches.items()
        }


def play(*plugins, **overrides):
    rows = [(time_s, "a", title) for time_s, title in zip((1, 20, 21, 22, 31, 32, 33), "4211352", strict=True)]
    scenario = {
        "network": chain(3),
        "catalog": {"titles": 5, "title_gb": 1, "min_duration_s": 3, "max_duration_s": 3},
        "workload": {"policy": "scripted"},
        "placement": {"policy": "ttl", "on_stored": 4},
    }
    return emu.run(scenario, overrides, plugins=[scripted(rows), Ttl, *plugins])


def test_a_users_policy_keeps_its_name_and_its_option():
    result = play()
    assert result.summary["hits"] == 1  # the step at 30 s leaves LRU's order alone, so title 2 is evicted at 32 s
    assert "Your placement `ttl` is used here, and not the built-in policy of the same name." in result.notes


def test_a_policy_that_restates_what_caches_hold_works_on_pieces():
    assert (
        play(**{"catalog.part_s": 1.5, "catalog.by_rate": True, "video.request_shares": [1, 0, 0]}).summary["hits"] == 2
    )


def test_a_name_of_the_first_release_is_still_taken():
    with pytest.raises(emu.InputError, match="two placement policies are named `lce`"):
        play(type("Mine", (Ttl,), {"name": "lce"}))


def test_an_observer_keeps_its_metrics_name_and_emus_own_figure_is_kept_too():
    class Mine(emu.Observer):
        name = "mine"

        def metrics(self):
            return {"total_ro": -1}

    result = play(Mine, observers=["mine"])
    assert result.summary["total_ro"] == -1
    assert result.conditions["own_figures"] == {"total_ro": play().summary["total_ro"]}
    assert any("`total_ro` is the metric of your observer `mine`" in note for note in result.notes)
