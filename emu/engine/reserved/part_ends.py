"""The ends of parts that a sleeping viewer has to wake for.

Invariant: where the next part has the same holders at every rate, steady policies give the same answer, and the viewer
sleeps on. Reactive caches have to see the first chunk of each piece, so with them every end matters.
"""

from bisect import bisect_right

from emu.world.catalog import Title
from emu.world.parts import NO_END
from emu.world.pieces import CutCatalog
from emu.world.storage import Storage


class PartEnds:
    def __init__(self, cut: CutCatalog, storage: Storage, *, reactive: bool) -> None:
        self._cut, self._storage, self._reactive = cut, storage, reactive
        self._changes: dict[Title, list[int]] = {}  # the chunks at which a title's holders change

    def after(self, title: Title, chunk: int) -> int:
        if self._reactive:
            return self._cut.part_at(title, chunk)[2]
        changes = self._changes.get(title) or self._find(title)
        return changes[bisect_right(changes, chunk)]

    def forget(self, title: Title | None = None) -> None:
        """The holders of a title have changed, or those of all titles."""
        if title is None:
            self._changes.clear()
        else:
            self._changes.pop(title, None)

    def _find(self, title: Title) -> list[int]:
        holders, rates = list(map(self._storage.holders_of, self._cut.pieces_of(title))), len(self._cut.rates_bps)
        parts = [holders[start : start + rates] for start in range(0, len(holders), rates)]
        differing = [index for index in range(1, len(parts)) if parts[index] != parts[index - 1]]
        self._changes[title] = [*(self._cut.cutter.start(index, len(parts)) for index in differing), NO_END]
        return self._changes[title]
