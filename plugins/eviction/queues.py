"""Eviction from the old end of one queue (Mattson et al., IBM Systems Journal 9(2), 1970)."""

from collections import OrderedDict

from emu import Eviction, Policy, Title, hookimpl


class Fifo(Eviction):
    """Evict the title that came in first."""

    name = "fifo"

    def start(self) -> None:
        self._queue: OrderedDict[Title, None] = OrderedDict()

    def on_insert(self, title: Title) -> None:
        self._queue[title] = None

    def on_remove(self, title: Title) -> None:
        self._queue.pop(title, None)

    def evict(self) -> Title:
        return self._queue.popitem(last=False)[0]


class Lru(Fifo):
    """Evict the title that was least recently used."""

    name = "lru"

    def on_hit(self, title: Title) -> None:
        self._queue.move_to_end(title)


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Lru, Fifo]
