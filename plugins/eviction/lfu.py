"""In-cache LFU: a title's count is forgotten when it leaves."""

from collections import OrderedDict, defaultdict

from emu import Eviction, Policy, Title, hookimpl


class Lfu(Eviction):
    """Evict the title with the fewest hits since it came in; of equals, the least recently used."""

    name = "lfu"

    def start(self) -> None:
        self._counts: dict[Title, int] = {}
        self._by_count: defaultdict[int, OrderedDict[Title, None]] = defaultdict(OrderedDict)

    def on_insert(self, title: Title) -> None:
        self._set_count(title, 1)

    def on_hit(self, title: Title) -> None:
        self._set_count(title, self._forget(title) + 1)

    def on_remove(self, title: Title) -> None:
        if title in self._counts:
            self._forget(title)

    def evict(self) -> Title:
        title = next(iter(self._by_count[min(self._by_count)]))
        self._forget(title)
        return title

    def _set_count(self, title: Title, count: int) -> None:
        self._counts[title] = count
        self._by_count[count][title] = None

    def _forget(self, title: Title) -> int:
        count = self._counts.pop(title)
        del self._by_count[count][title]
        if not self._by_count[count]:
            del self._by_count[count]
        return count


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Lfu]
