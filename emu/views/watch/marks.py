"""The signs for links and nodes at one moment. Whatever a colour says, a shape or a figure says too."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from math import ceil

from rich.text import Text

from emu.views.terminal.console import ROLE_STYLES, percent
from emu.views.watch.cuts import Pair
from emu.views.watch.session import Session

Mark = tuple[str, str]  # text and style

BUSY, FULL = 0.7, 0.9
BLOCKS, FILLS = "▁▂▃▄▅▆▇█", "○◔◑◕●"
DOWN, LIT, CACHE = "bold red", "bold bright_cyan", "bright_blue"


class Marks:
    """`loads` has each link's busier direction. `chosen` is the link under the cursor."""

    def __init__(self, session: Session, chosen: Pair | None = None) -> None:
        self.model = model = session.model
        links, cuts = model.network.links, session.cuts
        self.loads = {(a, b): max(link.load, links[b, a].load) for (a, b), link in links.items() if a == link.spec.a}
        self.down = {pair for pair in self.loads if cuts.is_down(pair)}
        self.chosen = chosen
        route = session.lit_route
        self.lit_nodes = route.nodes if route else ()
        self._lit = set(pairwise(self.lit_nodes))
        self._most_hits: Counter[str] = Counter()
        for name, hits in model.traffic.served.items():
            role = model.nodes[name].role
            self._most_hits[role] = max(self._most_hits[role], hits)

    def pair(self, a: str, b: str) -> Pair:
        return (a, b) if (a, b) in self.loads else (b, a)

    def stroke(self, left: str, right: str) -> Mark:
        """The character that a link is drawn with, from left to right."""
        pair = self.pair(left, right)
        stroke, style = stroke_of(self.loads[pair])
        if pair in self.down:
            stroke, style = "·", DOWN
        elif (left, right) in self._lit or (right, left) in self._lit:
            stroke, style = "»" if (left, right) in self._lit else "«", LIT
        return stroke, f"{style} reverse" if pair == self.chosen else style

    def link(self, left: str, right: str, width: int) -> Mark:
        """A stretch of line with the load on it."""
        pair, (stroke, style) = self.pair(left, right), self.stroke(left, right)
        label = percent(self.loads[pair], 0) if self.loads[pair] else ""
        return (" ✕ " if pair in self.down else label).center(width, stroke), style

    def node(self, name: str) -> Mark:
        """A cache shows how full it is, and then its hits against the best cache of its level."""
        agent = self.model.nodes[name]
        cache, sign, style = agent.cache, "▫", ""
        if name in self.model.storage.silent:
            return "✕", DOWN
        if agent.role == "dc":
            sign, style = "◆", ROLE_STYLES["dc"]
        elif cache is not None and cache.capacity_bytes:
            hits = agent.served / max(1, self._most_hits[agent.role])
            sign = fill(cache.used_bytes / cache.capacity_bytes) + (block(hits) if hits else "")
            style = CACHE if hits >= 0.5 else f"dim {CACHE}" if hits else "dim"
        return sign, LIT if name in self.lit_nodes else style

    def interest(self, ends: Iterable[tuple[str, str]]) -> float:
        """How much these links deserve a look: by their load, unless one is chosen, on the lit route or down."""

        def of(pair: Pair) -> float:
            lit = pair in self._lit or pair[::-1] in self._lit
            return 4 if pair == self.chosen else 3 if lit else 2 if pair in self.down else self.loads[pair]

        return max((of(self.pair(a, b)) for a, b in ends), default=0)

    def worst(self, ends: Iterable[tuple[str, str]]) -> Mark:
        """One character for several links."""
        pairs = [self.pair(a, b) for a, b in ends]
        load = max(self.loads[pair] for pair in pairs)
        sign, style = block(load), stroke_of(load)[1]
        if not self.down.isdisjoint(pairs):
            sign, style = "✕", DOWN
        elif self._lit and any((a, b) in self._lit or (b, a) in self._lit for a, b in pairs):
            sign, style = "»", LIT
        return sign, f"{style} reverse" if self.chosen in pairs else style

    def strip(self, ends: list[tuple[str, str]], width: int) -> list[Mark]:
        """A character a link, or for as many neighbours as it takes to fit."""
        cells, count = min(width, len(ends)), len(ends)
        return [self.worst(ends[cell * count // cells : (cell + 1) * count // cells]) for cell in range(cells)]


def stroke_of(load: float) -> Mark:
    if load >= FULL:
        return "═", "bold red"
    if load >= BUSY:
        return "━", "yellow"
    return ("─", "green") if load else ("┄", "dim")


def block(share: float) -> str:
    return BLOCKS[min(max(ceil(share * len(BLOCKS)), 1), len(BLOCKS)) - 1]


def fill(share: float) -> str:
    return FILLS[max(round(share * (len(FILLS) - 1)), share > 0)]


def legend(width: int) -> Text:
    wide = width >= 120
    signs = [
        (*stroke_of(0), "idle"),
        (*stroke_of(BUSY / 2), f"<{BUSY:.0%}"),
        (*stroke_of(BUSY), f"<{FULL:.0%}"),
        (*stroke_of(FULL), "full"),
        ("✕", DOWN, "down"),
        ("»", LIT, "route"),
        ("◆", ROLE_STYLES["dc"], "DC"),
        ("○◑●", CACHE, "cache fill" if wide else "fill"),
        ("▁▄█", CACHE, "hits, against its level's best" if wide else "hits"),
        *[("▫", "", "no cache")] * wide,
    ]
    return Text("  ").join(Text.assemble((sign, style), (f" {meaning}", "dim")) for sign, style, meaning in signs)
