"""The application, driven by keys. Tests wait for the model to reach its goal, and never for a length of time."""

import asyncio

import emu
from emu.views.watch.dashboard import Dashboard
from emu.views.watch.session import Session


def drive(*script):
    """Press each entry's keys in turn. Returns the session, and the screen after each entry."""
    app, screens = Dashboard(Session(emu.Emulator("tiny"), 0)), []

    async def play():
        async with app.run_test(size=(80, 24)) as pilot:
            for entry in script:
                if isinstance(entry, tuple):
                    await pilot.resize_terminal(*entry)
                else:
                    await pilot.press(*entry.split())
                while app.session.busy or (app.session.playing and app.session.model.running):
                    await pilot.pause()
                await pilot.pause()
                screens.append("\n".join(app.sheet.render_line(y).text for y in range(app.size.height)))

    asyncio.run(play())
    return app.session, screens


def test_step_search_and_follow():
    _, (stepped, found, listed, followed, let_go) = drive("s s", "n", "f", "enter s s", "f")
    assert "3.0 s   ‖ paused" in stepped
    assert "dc → mcen → e1 → a1 degraded" in found
    assert "refused by dc → mcen, only 3 Mbit/s free" in found
    assert "▶ #7 title 5 at a1" in listed
    assert "Following #7" in followed
    assert "7.540 s #7 title 5 1-2/6" in followed
    assert "Following" not in let_go


def test_cut_and_repair():
    session, (_, listed, cut, offered, repaired) = drive("s", "c e 2 space e 1", "enter s", "c", "enter s")
    assert "▶ cut    e1 – e2" in listed
    assert "mcen – e1" not in listed
    assert "✕ 1.5 s e1 – e2 failed" in cut
    assert "▶ repair e1 – e2" in offered
    assert "✓ 3.0 s e1 – e2 repaired" in repaired
    assert session.cuts.faults == [emu.Fault(link=("e1", "e2"), at_s=1.5, for_s=1.5)]


def test_keys_typed_into_a_list_are_text_and_escape_chooses_nothing():
    session, (listed, back, future) = drive("c q s enter", "escape", "f 1 2 enter")
    assert "nothing matches" in listed
    assert "0.0 s   ‖ paused" in back
    assert not session.cuts.wanted
    assert "Following #12 has not arrived yet" in future


def test_help_opens_and_any_key_closes_it():
    _, (opened, closed) = drive("question_mark", "q")
    assert "Signs" in opened and "Signs" not in closed


def test_speed_a_larger_window_and_playing_to_the_end():
    session, (slower, larger, ended) = drive("minus", (140, 40), "plus " * 13 + "space")
    assert "×0.5" in slower
    assert "Busiest links" in larger
    assert "Busiest links" not in slower
    assert "■ ended" in ended
    assert emu.Result.of(session.model) == emu.run("tiny")
