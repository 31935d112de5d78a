"""What a placement answers, and the pieces that an answer names."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, TypeAlias

from emu.world.catalog import Catalog, Title

# For each node: titles, their names, pieces, or choices of pieces such as {"title": 8, "parts": [1], "mbps": [3]}.
Contents: TypeAlias = Mapping[str, Iterable[Title | str | int | Mapping[str, Any]]]


@dataclass(frozen=True)
class Change:
    """An answer of `step` that names only what to `add` to caches and what to `drop`. What is in both is kept."""

    add: Contents = field(default_factory=dict)
    drop: Contents = field(default_factory=dict)


def named_pieces(catalog: Catalog, node: str, items: object) -> list[Title]:
    """The pieces that an answer names for a node, most popular first. Raises ValueError if it names something else."""
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise ValueError(f"{node!r} should get a list of titles, not {items!r}")
    return sorted(dict.fromkeys(_pieces(catalog, items)), key=attrgetter("rank"))


def by_node(answer: object, values: str) -> Iterable[tuple[str, object]]:
    if not isinstance(answer, Mapping):
        raise ValueError(f"the answer should be a dict from node names to {values}, not {type(answer).__name__}")
    return answer.items()


def _pieces(catalog: Catalog, items: Iterable[Any]) -> Iterator[Title]:
    pieces = catalog.pieces
    for item in items:
        if item in pieces:
            yield item
        else:
            yield from catalog.pieces_of(item if item in catalog else catalog.title(item))
