"""What a cache holds, in a few words."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from emu.units import MBPS
from emu.world.catalog import Catalog, Title

MOST_RANGES = 4
MOST_GROUPS = 3


def holdings(pieces: Collection[Title], catalog: Catalog) -> str:
    """For example "ranks 1-20; part 1 of ranks 21-300, 305". Titles are given by their rank in popularity."""
    by_title = defaultdict(list)
    for piece in pieces:
        by_title[piece.title].append(piece)
    groups = defaultdict(list)
    for title in sorted(by_title, key=lambda title: title.rank):
        groups[_which(by_title[title], catalog.pieces_of(title))].append(title.rank)
    largest = sorted(groups, key=lambda words: -len(groups[words]))[:MOST_GROUPS]
    texts = [words + _numbered("rank", ranks) for words, ranks in groups.items() if words in largest]
    if others := len(by_title) - sum(len(groups[words]) for words in largest):
        texts.append(f"other pieces of {others} more")
    return "; ".join(texts)


def _which(held: Collection[Title], whole: Collection[Title]) -> str:
    if len(held) == len(whole):
        return ""
    parts, rates = {piece.part for piece in held}, {piece.rate_bps or 0 for piece in held}
    words = []
    if parts != {piece.part for piece in whole}:
        words.append(_numbered("part", parts))
    if rates != {piece.rate_bps or 0 for piece in whole}:
        words.append(", ".join(f"{rate / MBPS:g}" for rate in sorted(rates)) + " Mbit/s")
    return "some pieces of " if len(held) < len(parts) * len(rates) else " at ".join(words) + " of "


def _numbered(noun: str, numbers: Iterable[int]) -> str:
    ranges: list[list[int]] = []
    for number in sorted(numbers):
        if ranges and ranges[-1][1] == number - 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    text = ", ".join(str(low) if low == high else f"{low}-{high}" for low, high in ranges[:MOST_RANGES])
    if more := sum(high - low + 1 for low, high in ranges[MOST_RANGES:]):
        text += f" and {more} more"
    return f"{noun} {text}" if text.isdecimal() else f"{noun}s {text}"
