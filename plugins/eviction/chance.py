"""Random replacement (Gelenbe, IEEE Transactions on Computers C-22(6), 1973, shows that it hits as often as FIFO)."""

from emu import Eviction, Policy, Title, hookimpl


class RandomVictim(Eviction):
    """Evict any title, each as likely as the next."""

    name = "random"

    def start(self) -> None:
        self._titles: list[Title] = []
        self._index: dict[Title, int] = {}  # each title's place in the list

    def on_insert(self, title: Title) -> None:
        self._index[title] = len(self._titles)
        self._titles.append(title)

    def on_remove(self, title: Title) -> None:
        if title in self._index:
            index, last = self._index.pop(title), self._titles.pop()
            if last is not title:  # the last title fills the gap
                self._titles[index], self._index[last] = last, index

    def evict(self) -> Title:
        title = self._titles[self.rng.integers(len(self._titles))]
        self.on_remove(title)
        return title


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [RandomVictim]
