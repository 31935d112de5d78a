"""SIEVE (Zhang, Yang, Yue, Vigfusson and Rashmi, USENIX NSDI 2024)."""

from collections import deque

from emu import Eviction, Policy, Title, hookimpl


class Sieve(Eviction):
    """A hand moves from old titles to new, spares those hit since it last passed, and evicts the first other."""

    name = "sieve"

    def start(self) -> None:
        # One queue from old to new, cut in two at the hand.
        self._behind: deque[Title] = deque()
        self._ahead: deque[Title] = deque()
        self._visited: set[Title] = set()

    def on_insert(self, title: Title) -> None:
        self._ahead.append(title)

    def on_hit(self, title: Title) -> None:
        self._visited.add(title)

    def evict(self) -> Title:
        while True:
            title = self._ahead.popleft()
            spared = title in self._visited
            if spared:
                self._visited.remove(title)
                self._behind.append(title)
            if not self._ahead:  # the hand wraps now, before a newer title can come in
                self._ahead, self._behind = self._behind, self._ahead
            if not spared:
                return title


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Sieve]
