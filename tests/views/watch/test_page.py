"""What is on the screen, as plain text: so none of it relies on colour."""

import re

import pytest

import emu
from emu.engine.timeline import Sample
from emu.engine.traffic import ChunkTotals
from emu.views.watch import charts
from emu.views.watch.page import Page
from emu.views.watch.session import Session

SMALL = {"catalog.titles": 200, "storage.budget_gb": 1600, "placement.policy": "top-k", "placement.k": 2}
NETWORKS = {
    "metro": {},
    "tree": {"network.topology": "tree"},
    "long ring": {"network.rings": 1, "network.amens_per_ring": 40, "network.homes_per_an": 2},
    "large": {"network.rings": 30, "network.amens_per_ring": 20, "placement.k": 0},
    "players": {"delivery.mode": "shared"},
}


def page_of(name, at_s, overrides=None, follow=None):
    session = Session(emu.Emulator(name, overrides), at_s)
    session.feed.follow(follow)
    while session.busy:
        session.work()
    return Page(session)


def screen(page, width=80, height=24):
    lines = page.lines(width, height)
    assert len(lines) == height
    assert max(line.cell_len for line in lines) <= width
    return "\n".join(line.plain for line in lines)


@pytest.mark.parametrize("overrides", NETWORKS.values(), ids=NETWORKS)
def test_every_panel_fits_every_window(overrides):
    page = page_of("paper-1", 20, SMALL | overrides)
    for size in (80, 24), (100, 30), (120, 24), (120, 34), (80, 60), (240, 70):
        text = screen(page, *size)
        for part in "Network", "RO ", "Blocking", "Served by", "Chunks", "Mbit/s ", "q +quit":
            assert re.search(part, text), (size, part)
    for size in (1, 1), (59, 40), (60, 18), (200, 18):
        assert len(page.lines(*size)) <= max(3, size[1])


def test_the_paper_network_is_drawn_whole_in_80_by_24():
    text = screen(page_of("paper-1", 0, SMALL))
    assert set(re.findall(r"amen\d+", text)) == {f"amen{n}" for n in range(1, 33)}
    assert text.count("┄●") >= 32


def test_links_show_their_load_and_caches_their_hits():
    # At 5 s, two 3 Mbit/s videos come from the DC over a 12 Mbit/s link, and the MCEN and e2 have served one each.
    text = screen(page_of("tiny", 5))
    assert re.search(r"◆─+50%─+●█─+25%─+●┄+●█─+╮", text)
    assert re.search(r"2 served +│ 1 hit +0 hits +1 hit", text)
    assert re.search(r"DC +50%.*\n.*MCEN +25%.*\n.*AMEN +25%", text)


def test_a_followed_viewer_has_its_route_lit_and_its_reasons_given():
    cut = {"faults": [{"link": ["mcen", "e1"], "at_s": 9}]}
    text = screen(page_of("tiny", 11, cut, follow=7))
    assert re.search(r"◆»+\d+%»+●.·+ ✕ ·+●«+\d+%«+●", text)
    assert "dc → mcen → e2 → e1 → a1 degraded detoured" in text
    assert "refused by mcen → e1, it is down" in text
    assert "✕ 9.0 s mcen – e1 failed" in text


def test_a_tree_is_drawn_as_one():
    text = screen(page_of("paper-1", 0, SMALL | {"network.topology": "tree", "network.fanout": 3, "network.levels": 1}))
    assert [line[0] for line in text.splitlines() if re.match("[◆├╰]┄", line)] == ["◆", "├", "╰"]


@pytest.mark.parametrize(
    ("link", "sign"), [(["amen410", "amen411"], r"amen410 +amen411.*\n.* ✕ "), (["amen410", "an1229"], "amen410✕")]
)
def test_a_large_network_is_grouped_and_still_shows_where_it_failed(link, sign):
    text = screen(page_of("paper-1", 5, SMALL | NETWORKS["large"] | {"faults": [{"link": link, "at_s": 1}]}))
    assert re.search(r"600 AMEN .*\n 1,800 AN ", text)
    assert re.search(sign, text)


def test_a_real_mesh_is_drawn_whole_in_a_large_window(reference):
    files = {f"network.{part}": reference / "metro-haul" / f"{part}.csv" for part in ("nodes", "links")}
    page = page_of("paper-1", 0, SMALL | files)
    assert len(set(re.findall(r"\b(?:AG|BB|CR)_\d+", screen(page, 160, 46)))) == 52
    assert "50 AMEN" in screen(page)


def test_the_players_figures_are_those_of_the_summary():
    shared = {"delivery.mode": "shared"}
    figures, text = emu.run("tiny", shared).summary, screen(page_of("tiny", 1000, shared))
    assert (
        "Start-up {startup_s:.2f} s   Stall {stall_s:.1f} s   Switches {switches:.1f}   QoE {qoe:.2f}   "
        "Fairness {jain_fairness:.3f}"
    ).format(**figures) in text


def test_names_stay_text():
    names = ["[red]", "\x1b[2J\n", "東京", ":smile:"]
    nodes = [{"name": "dc", "role": "dc"}, *({"name": name, "role": "an"} for name in names)]
    links = [{"a": "dc", "b": name, "gbps": 1} for name in names]
    overrides = {"network.nodes": nodes, "network.links": links, "placement.policy": "none"}
    text = screen(page_of("tiny", 12, overrides | {"faults": [{"node": names[1], "at_s": 11}]}), 132, 40)
    assert all(name in text for name in ("[red]", r"\x1b[2J\n", "東京", ":smile:"))
    assert text.count("\n") == 39
    assert "\x1b" not in text


def test_charts_show_each_stretch_of_time_and_not_the_running_mean():
    def sample(time_s, requests, blocked):
        return Sample(time_s * emu.SECOND, 0, requests, blocked, 0, 0, 0, 0, 0, ChunkTotals(0, 0, 0, 0))

    samples = [sample(0, 0, 0), sample(1, 10, 0), sample(2, 20, 1), sample(4, 40, 9)]
    lines = charts.time_chart(samples, charts.blocking_percent, "", "%", charts.AXIS + 4, 2)
    assert [line.plain for line in lines] == ["  40%┤  ██", "    0┤ ▄██"]
