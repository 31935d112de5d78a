"""Where each chain goes on the screen: the most detailed arrangement that fits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from rich.cells import cell_len

from emu.views.watch.chains import Chain, Outline

LEAST_PITCH, MOST_PITCH = 8, 22
GAP = 2


class Look(NamedTuple):
    """The lines that a chain gets below its names and its track."""

    hits: bool = False
    access: bool = False
    loop: bool = False  # a line on which a ring runs back to its start

    @property
    def lines(self) -> int:
        return 2 + sum(self)


LOOKS = (Look(hits=True, access=True, loop=True), Look(hits=True, loop=True), Look(loop=True), Look(hits=True), Look())


class Place(NamedTuple):
    x: int
    y: int
    chain: Chain


@dataclass(frozen=True)
class Arrangement:
    """`pitch` is the columns from one node of a chain to the next. In a `tree`, a chain hangs below its first node."""

    outline: Outline
    look: Look
    pitch: int
    places: list[Place]
    tree: bool = False

    @property
    def height(self) -> int:
        return self.places[-1].y + self.look.lines if self.places else 0


def arrange(outlines: list[Outline], labels: Mapping[str, str], width: int, height: int) -> Arrangement | None:
    """None if the network is too large to draw whole."""
    small = [outline for outline in outlines if len(outline.chains) * LEAST_PITCH <= width * height]
    return next((found for found in _candidates(small, labels, width) if found.height <= height), None)


def packed(outline: Outline, labels: Mapping[str, str], look: Look, pitch: int, width: int) -> Arrangement:
    """Chains side by side, like words on a page. One that is longer than a line continues on the next."""
    places: list[Place] = []
    x = y = 0
    for whole in outline.chains:
        most = max(1, (width - max(cell_len(labels[name]) for name in whole)) // pitch)
        for start in range(0, max(1, len(whole) - 1), most):
            chain = whole[start : start + most + 1]
            tail = pitch - GAP if look.hits and chain[0] != chain[-1] else max(2, cell_len(labels[chain[-1]]))
            span = (len(chain) - 1) * pitch + tail
            if places and (before := places[-1].chain)[0] != before[-1] == chain[0]:
                x = places[-1].x + (len(before) - 1) * pitch  # it goes on from the same node
            if x and x + span > width:
                x, y = 0, y + look.lines
            places.append(Place(x, y, chain))
            x += span + GAP
    return Arrangement(outline, look, pitch, places)


def least_pitch(labels: Mapping[str, str]) -> int:
    return max(LEAST_PITCH, 1 + max(map(cell_len, labels.values())))


def _candidates(outlines: list[Outline], labels: Mapping[str, str], width: int) -> Iterator[Arrangement]:
    least = least_pitch(labels)
    for outline in outlines:
        if outline.depths and (pitch := min(MOST_PITCH, width // (max(outline.depths.values()) + 1))) >= least:
            for look in _looks(outline):
                rows = enumerate(outline.chains)
                places = [Place(outline.depths[chain[0]] * pitch, row * look.lines, chain) for row, chain in rows]
                yield Arrangement(outline, look, pitch, places, tree=True)
    for outline in outlines:
        widest = max(least, min(MOST_PITCH, (width - least) // max(1, max(map(len, outline.chains)) - 1)))
        for narrowest in max(least, widest * 3 // 4), least:  # rather a line of detail less than a cramped map
            for look in _looks(outline)[: None if narrowest == least else 2]:
                yield from (packed(outline, labels, look, p, width) for p in range(widest, narrowest - 1, -1))


def _looks(outline: Outline) -> list[Look]:
    return [
        look._replace(access=look.access and bool(outline.behind), loop=look.loop and not outline.depths)
        for look in LOOKS
    ]
