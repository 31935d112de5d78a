"""Random replacement (Gelenbe, IEEE Transactions on Computers C-22(6), 1973, shows that it hits as often as FIFO)."""

from emu import Eviction, Policy, Title, hookimpl


class RandomVictim(Eviction):
    """Evict any title, each as likely as the next."""

    name = "random"

    def start(self) -> None:
        self._titles: list[Title] = []

    def on_insert(self, title: Title) -> None:
        self._titles.append(title)

    def evict(self) -> Title:
        titles, index = self._titles, int(self.rng.integers(len(self._titles)))
        titles[index], titles[-1] = titles[-1], titles[index]
        return titles.pop()


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [RandomVictim]
