"""SIEVE (Zhang, Yang, Yue, Vigfusson and Rashmi, USENIX NSDI 2024)."""

from collections import OrderedDict

from emu import Eviction, Policy, Title, hookimpl


class Sieve(Eviction):
    """Move a pointer from old titles to new, and evict the first that had no hit since the pointer last passed."""

    name = "sieve"

    def start(self) -> None:
        # One queue from old to new, cut in two at the pointer, which the paper calls the hand.
        self._behind: OrderedDict[Title, None] = OrderedDict()
        self._ahead: OrderedDict[Title, None] = OrderedDict()
        self._visited: set[Title] = set()

    def on_insert(self, title: Title) -> None:
        self._ahead[title] = None

    def on_hit(self, title: Title) -> None:
        self._visited.add(title)

    def on_remove(self, title: Title) -> None:
        self._ahead.pop(title, None)
        self._behind.pop(title, None)
        self._visited.discard(title)
        self._wrap()

    def evict(self) -> Title:
        while (title := self._ahead.popitem(last=False)[0]) in self._visited:
            self._visited.remove(title)
            self._behind[title] = None
            self._wrap()
        self._wrap()
        return title

    def _wrap(self) -> None:
        """At the end of the queue, the pointer goes back to the oldest title before a newer one can come in."""
        if not self._ahead:
            self._ahead, self._behind = self._behind, self._ahead


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Sieve]
