"""The whole screen as lines of text: which panels a window of some size gets, and where."""

from collections.abc import Sequence
from typing import Any

from rich.text import Text

from emu.engine.timeline import Sample
from emu.results.metrics import Row, summary
from emu.scenario.network_schema import ROLES
from emu.views.terminal.console import RO_UNIT, number, percent
from emu.views.watch import charts
from emu.views.watch.choices import Picker
from emu.views.watch.marks import Marks, legend
from emu.views.watch.network import NetworkPanel
from emu.views.watch.panels import busiest_lines, failure_lines, heading, keys_line, titled, trace_panel
from emu.views.watch.session import Session

WIDE, TALL = 120, 34
LEAST_WIDTH, LEAST_HEIGHT = 60, 18
GUTTER = 2


class Page:
    """`picker` is the list on show, if any, and `reached` the speed of a machine that cannot keep up."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.picker: Picker[Any] | None = None
        self.reached: float | None = None
        self._network = NetworkPanel(session.model.network)
        self._summary: Row = {}
        self._samples: list[Sample] = []
        self.measure()

    def measure(self) -> None:
        """Bring the charts up to date. It visits every viewer, so it is apart from drawing and is done less often."""
        self._summary, self._samples = summary(self.session.model), self.session.model.timeline.samples()

    def lines(self, width: int, height: int) -> list[Text]:
        session, feed = self.session, self.session.feed
        top, keys = heading(session, self.reached, width), keys_line(self._keys(width >= WIDE), width)
        if width < LEAST_WIDTH or height < LEAST_HEIGHT:
            return [top, Text(f"Enlarge the window to {LEAST_WIDTH}×{LEAST_HEIGHT}."), keys]
        chosen = self.picker.current if self.picker else None
        marks = Marks(session, chosen if isinstance(chosen, tuple) else None)
        figures = self._charts(width, min(9, height // 6) if height >= TALL else 4)
        if feed.shared:
            figures.append(charts.players_line(self._summary))
        failures = failure_lines(session, 1) if width < WIDE else []

        # The network gets what it can use once the trace has its least, and the trace gets the rest.
        room = height - 4 - len(figures) - max(6 - feed.shared, height // 5)
        detail, network = self._network.draw(marks, width, room)
        above = [top, titled("Network", detail, width), *network, legend(width)]
        left = height - len(above) - len(figures) - len(failures) - 1
        if left < 8 and (self.picker or feed.found or feed.followed is not None):  # reasons need more lines
            left, figures = left + len(figures), []
        return [*above, *figures, *self._below(marks, width, left), *failures, keys]

    def _charts(self, width: int, height: int) -> list[Text]:
        figures, model, wide = self._summary, self.session.model, width >= WIDE
        lost = f" ({figures['blocked'] + figures['dropped']:,} lost)" if wide else ""
        plots = [
            ("RO", f"{number(figures['ro_per_request'])} {RO_UNIT}", charts.occupation, "cyan", ""),
            ("Blocking", percent(figures["blocking_probability"], 2) + lost, charts.blocking_percent, "red", "%"),
        ]
        if wide and self.session.feed.shared:
            plots.append(
                ("Stalled", f"{percent(figures['stalled_share'])} so far", charts.stalled_viewers, "yellow", "")
            )
        elif wide:
            plots.append(("Viewers", f"{self._samples[-1].viewers:,}", charts.viewers, "blue", ""))
        each = (width + GUTTER) // (len(plots) + 1) - GUTTER
        columns = [
            [titled(title, detail, each), *charts.time_chart(self._samples, measure, style, unit, each, height - 1)]
            for title, detail, measure, style, unit in plots
        ]
        serving = {"dc"} | {model.nodes[name].role for name in model.storage.caches}
        rest = width - len(plots) * (each + GUTTER)
        shares = charts.shares_chart(figures, [role for role in ROLES if role in serving], rest, height - 1)
        columns.append([titled("Served by", "", rest), *shares])
        return _beside(columns, [each] * len(plots) + [rest], height)

    def _below(self, marks: Marks, width: int, height: int) -> list[Text]:
        side = min(48, width // 4 + 4) if width >= WIDE else 0
        main = width - side - GUTTER * bool(side)
        columns = [self.picker.lines(main, height) if self.picker else trace_panel(self.session, main, height)]
        if not side:
            return _beside(columns, [main], height)
        failures = failure_lines(self.session, max(1, height // 2 - 1)) or [Text("none so far", "dim")]
        busiest = busiest_lines(marks, side, height - len(failures) - 2)
        columns.append([titled("Failures", "", side), *failures, titled("Busiest links", "", side), *busiest])
        return _beside(columns, [main, side], height)

    def _keys(self, wide: bool) -> dict[str, str]:
        session = self.session
        if self.picker is not None:
            return {"type": "to narrow the list", "↑↓": "move", "enter": "choose", "esc": "back"}
        trouble = "stalled" if session.feed.shared else "degraded"
        return {
            "space": "pause" if session.playing or session.busy else "play",
            "s": "step",
            "+ -": "speed",
            "n": f"next {trouble} or blocked" if wide else "next trouble",
            "f": "follow" if session.feed.followed is None else "unfollow",
            "c": "cut/repair",
            "q": "quit",
        }


def _beside(columns: Sequence[list[Text]], widths: Sequence[int], height: int) -> list[Text]:
    lines = []
    for y in range(height):
        cells = [column[y] if y < len(column) else Text() for column in columns]
        for cell, width in zip(cells, widths, strict=True):
            cell.truncate(width, overflow="ellipsis", pad=True)
        lines.append(Text(" " * GUTTER).join(cells))
    return lines
