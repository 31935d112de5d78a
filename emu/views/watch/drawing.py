"""Chains on the screen: names above, links and nodes on a track, hits and access links below."""

from collections.abc import Mapping
from itertools import pairwise

from rich.text import Text

from emu.views.watch.arrangement import Arrangement, Place
from emu.views.watch.canvas import Canvas
from emu.views.watch.chains import Chain
from emu.views.watch.marks import BUSY, LIT, Marks

WORDY_PITCH = 10  # any closer, and only some of the figures would have room for their word


class Drawing:
    """A node that several chains share is described where it first appears, and is dim after that."""

    def __init__(self, arrangement: Arrangement, labels: Mapping[str, str], marks: Marks, width: int) -> None:
        self._arrangement, self._labels, self._marks = arrangement, labels, marks
        self._look, self._pitch = arrangement.look, arrangement.pitch
        self._canvas = Canvas(width, arrangement.height)
        self._described: dict[str, tuple[int, int]] = {}

    def lines(self) -> list[Text]:
        if self._arrangement.tree:
            self._trunks()
        for place in self._arrangement.places:
            self._links(place)
        for x, y, chain in self._arrangement.places:
            for index, name in enumerate(chain[:-1] if self._is_looped(chain) else chain):
                self._node(x + index * self._pitch, y + 1, name)
        lines = self._canvas.lines()
        while lines and lines[-1].plain.isspace():
            lines.pop()
        return lines

    def _is_looped(self, chain: Chain) -> bool:
        return self._look.loop and len(chain) > 2 and chain[0] == chain[-1]

    def _trunks(self) -> None:
        """Join each branch to the node that it hangs from."""
        rows: dict[str, int] = {}
        for x, y, chain in self._arrangement.places:
            if chain[0] in rows:
                for between in range(rows[chain[0]] + 1, y + 1):
                    self._canvas.put(x, between, "│", "dim")
                self._canvas.put(x, y + 1, "╰", "dim")
                if not self._canvas.is_blank(x, rows[chain[0]]):  # the corner of the branch before
                    self._canvas.put(x, rows[chain[0]], "├", "dim")
            rows |= dict.fromkeys(chain, y + 1)

    def _links(self, place: Place) -> None:
        x, y, chain = place
        if self._is_looped(chain):
            self._loop(x, y + 1, chain)
            chain = chain[:-1]
        for index, (left, right) in enumerate(pairwise(chain)):
            # The first column may be taken by the hits of the cache on the left, so the load is centred on the rest.
            line, style = self._marks.link(left, right, self._pitch - 2)
            self._canvas.put(x + index * self._pitch + 1, y + 1, self._marks.stroke(left, right)[0] + line, style)

    def _loop(self, x: int, track: int, ring: Chain) -> None:
        """The last link of a ring runs round below the others."""
        canvas, bottom = self._canvas, track + self._look.lines - 2
        last, right = x + (len(ring) - 2) * self._pitch, x + (len(ring) - 1) * self._pitch
        line, style = self._marks.link(ring[0], ring[-2], right - x - 1)
        canvas.put(last + 1, track, self._marks.stroke(ring[-2], ring[0])[0] * (self._pitch - 1) + "╮", style)
        canvas.put(x, bottom, f"╰{line}╯", style)
        for y in range(track + 1, bottom):
            canvas.put(x, y, "│", style)
            canvas.put(right, y, "│", style)

    def _node(self, x: int, track: int, name: str) -> None:
        canvas, (sign, style), label = self._canvas, self._marks.node(name), self._labels[name]
        lit = f"{LIT} underline" if name in self._marks.lit_nodes else None
        if name not in self._described:
            self._described[name] = x, track
            canvas.put(x, track, sign, style)
            self._details(x, track, name, canvas.put(x, track - 1, label, lit or "bold"))
        elif self._described[name] != (x, track) and not self._arrangement.tree:
            canvas.put(x, track, sign[0], style)
            canvas.put(x, track - 1, label, lit or "dim")

    def _details(self, x: int, track: int, name: str, after_name: int) -> None:
        canvas, marks, agent = self._canvas, self._marks, self._marks.model.nodes[name]
        behind, room = self._arrangement.outline.behind.get(name), self._pitch - 1
        if self._look.hits and not canvas.is_blank(x, track + 1):
            x, room = x + 2, room - 2
        if self._look.hits and (agent.cache or agent.role == "dc"):
            word = "served" if agent.role == "dc" else "hit" if agent.served == 1 else "hits"
            wordings = f"{agent.served:,} {word}", f"{_short(agent.served)} {word}"
            fitting = (text for text in wordings if len(text) <= room and self._pitch >= WORDY_PITCH)
            canvas.put(x, track + 1, next(fitting, _short(agent.served)), "dim")
        if behind and self._look.access:
            end = canvas.put(x, track + 2, "access " if room >= 10 else "↓", "dim")
            for sign, style in marks.strip(behind, room - (end - x)):
                end = canvas.put(end, track + 2, sign, style)
        elif behind and marks.interest(behind) >= BUSY:  # with no line of their own, they show only when it matters
            canvas.put(after_name, track - 1, *marks.worst(behind))


def _short(count: int) -> str:
    if count < 1000:
        return str(count)
    return f"{count / 1e3:.{int(count < 10_000)}f}k" if count < 1e6 else f"{count / 1e6:.1f}M"
