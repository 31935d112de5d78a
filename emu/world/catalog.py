"""Titles, and the catalog that ranks them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import overload

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from emu.errors import suggest
from emu.units import GB, SECOND


class Title(Struct, frozen=True, eq=False, gc=False):
    """One video. Rank 1 is the most popular, and `popularity` is the share of requests that ask for it."""

    name: str
    rank: int
    size_bytes: int
    duration_us: int
    popularity: float

    @property
    def size_gb(self) -> float:
        return self.size_bytes / GB

    @property
    def duration_s(self) -> float:
        return self.duration_us / SECOND


class Catalog(Sequence[Title]):
    """The titles, most popular first: `catalog[0]` is the top title and `catalog[:10]` the top ten.

    `popularity`, `size_bytes` and `duration_us` are numpy arrays in the same order.
    """

    def __init__(
        self,
        popularity: NDArray[np.float64],
        size_bytes: NDArray[np.int64],
        duration_us: NDArray[np.int64],
        names: Sequence[str] | None = None,
    ) -> None:
        self.popularity = popularity / popularity.sum()
        self.size_bytes = size_bytes
        self.duration_us = duration_us
        self._names = names  # None: a title is named by its rank
        self._titles: list[Title | None] = [None] * len(popularity)  # made on first use: most never are

    def __len__(self) -> int:
        return len(self._titles)

    def __iter__(self) -> Iterator[Title]:
        return map(self.__getitem__, range(len(self)))

    def __contains__(self, title: object) -> bool:
        return (
            isinstance(title, Title) and 0 < title.rank <= len(self._titles) and self._titles[title.rank - 1] is title
        )

    @overload
    def __getitem__(self, index: int) -> Title: ...
    @overload
    def __getitem__(self, index: slice) -> list[Title]: ...
    def __getitem__(self, index: int | slice) -> Title | list[Title]:
        if isinstance(index, slice):
            return list(map(self.__getitem__, range(len(self))[index]))
        return self._titles[index] or self._make(int(index) % len(self))

    def title(self, name: str | int) -> Title:
        """The title of that name. A number is read as a name, never as a rank. Raises ValueError for an unknown one."""
        text = str(name)
        if self._names is not None:
            if text in self._index:
                return self[self._index[text]]
            raise ValueError(f"the catalog has no title {text!r}; {suggest(text, self._names)}")
        if text.isdecimal() and len(text) < 19 and str(int(text)) == text and 1 <= int(text) <= len(self):
            return self[int(text) - 1]
        raise ValueError(f"the catalog has no title {text!r}; its titles are named 1 to {len(self)}")

    def most_popular(self, gb: float, skip: int = 0) -> list[Title]:
        """The most popular titles that fit in `gb`, up to the first that does not, leaving out the top `skip`."""
        skip = min(skip, len(self))
        room = round(min(gb * GB, int(self.cumulative_bytes[-1])))
        end = np.searchsorted(self.cumulative_bytes, self.cumulative_bytes[skip] + room, side="right") - 1
        return self[skip : max(skip, int(end))]

    @cached_property
    def cumulative_bytes(self) -> NDArray[np.int64]:
        """Item k is the size of the k most popular titles together."""
        return np.concatenate(([0], np.cumsum(self.size_bytes)))

    @property
    def size_gb(self) -> float:
        """The size of all titles together."""
        return int(self.cumulative_bytes[-1]) / GB

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self._names or ())}

    def _make(self, index: int) -> Title:
        name = str(index + 1) if self._names is None else self._names[index]
        title = self._titles[index] = Title(
            name, index + 1, self.size_bytes.item(index), self.duration_us.item(index), self.popularity.item(index)
        )
        return title
