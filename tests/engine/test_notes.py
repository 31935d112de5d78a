"""The notes that warn of an unfair verdict."""

import pytest

import emu

SMALL = {"workload.requests": 50, "catalog.titles": 100, "storage.budget_gb": 2000}


@pytest.mark.parametrize(("eviction", "hindsight"), [("belady", True), ("lru", False)])
def test_reading_generated_requests_in_advance_is_hindsight(eviction, hindsight):
    result = emu.run("paper-1", SMALL | {"placement.policy": "lce", "eviction.policy": eviction})
    assert result.conditions["hindsight"] == any("hindsight" in note for note in result.notes) == hindsight


# A viewing of paper-1 takes 3.6 GB on average.
@pytest.mark.parametrize(
    ("placement", "title_gb", "noted"),
    [("lce", 2, True), ("periodic", 2, True), ("lce", 8, False), ("lce", "by-duration", False), ("none", 2, False)],
)
def test_a_policy_that_copies_is_told_of_titles_smaller_than_their_streams(placement, title_gb, noted):
    result = emu.run("paper-1", SMALL | {"placement.policy": placement, "catalog.title_gb": title_gb})
    assert any("smaller than the stream" in note for note in result.notes) == noted
