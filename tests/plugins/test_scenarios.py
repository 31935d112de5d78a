"""The two shipped scenarios that set static against adaptive placement."""

import emu


def ro(scenario, placement):
    summary = emu.run(scenario, {"placement.policy": placement}).summary
    assert summary["blocking_probability"] == 0
    return summary["ro_per_request"]


def test_a_static_placement_wins_on_steady_tastes():
    assert ro("steady-tastes", "k-optimized") < min(ro("steady-tastes", rival) for rival in ("periodic", "lcd"))


def test_adapting_wins_on_new_releases():
    assert ro("new-releases", "periodic") < 0.6 * ro("new-releases", "k-optimized")
