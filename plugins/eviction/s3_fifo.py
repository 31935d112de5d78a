"""S3-FIFO (Yang, Zhang, Qiu, Yue and Rashmi, ACM SOSP 2023)."""

from emu import Eviction, Policy, Title, hookimpl

from .title_queue import TitleQueue

MAIN_SHARE = 0.9  # of the cache; the ghosts stand for as many bytes
HITS_TO_STAY = 2
MOST_HITS = 3


class S3Fifo(Eviction):
    """Try new titles in a small queue, and keep those hit twice there in a main one."""

    name = "s3-fifo"

    def start(self) -> None:
        self._small, self._main, self._ghosts = TitleQueue(), TitleQueue(), TitleQueue()
        self._main_bytes = MAIN_SHARE * self.cache.capacity_bytes
        self._hits: dict[Title, int] = {}
        self._returning = False

    def on_hit(self, title: Title) -> None:
        self._hits[title] = min(self._hits[title] + 1, MOST_HITS)

    def on_miss(self, title: Title) -> None:
        self._returning = title in self._ghosts
        if self._returning:
            self._ghosts.remove(title)

    def on_insert(self, title: Title) -> None:
        (self._main if self._returning else self._small).push(title)
        self._hits[title] = 0

    def evict(self) -> Title:
        victim = self._from_small() if self._main.size_bytes <= self._main_bytes else None
        victim = victim or self._from_main()
        del self._hits[victim]
        return victim

    def _from_small(self) -> Title | None:
        while self._small:
            title = self._small.pop_oldest()
            if self._hits[title] < HITS_TO_STAY:
                self._ghosts.push(title)
                self._ghosts.trim(self._main_bytes)
                return title
            self._hits[title] = 0
            self._main.push(title)
        return None

    def _from_main(self) -> Title:
        while self._hits[title := self._main.pop_oldest()]:  # each hit buys one more round
            self._hits[title] -= 1
            self._main.push(title)
        return title


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [S3Fifo]
