"""S3-FIFO (Yang, Zhang, Qiu, Yue and Rashmi, ACM SOSP 2023).

A ghost is a title that was evicted from the small queue, and whose name is still remembered.
"""

from emu import Eviction, Policy, Title, hookimpl

from .title_queue import TitleQueue

MAIN_SHARE = 0.9  # of the cache; the ghosts together are at most as large
HITS_TO_STAY = 2
MOST_HITS = 3


class S3Fifo(Eviction):
    """Try new titles in a small queue, and keep those hit twice there in a main one."""

    name = "s3-fifo"

    def start(self) -> None:
        self._small, self._main, self._ghosts = TitleQueue(), TitleQueue(), TitleQueue()
        self._hits: dict[Title, int] = {}
        self._returning: set[Title] = set()  # ghosts that were admitted again, and are not stored yet

    @property
    def _main_bytes(self) -> float:
        return MAIN_SHARE * self.cache.capacity_bytes

    def on_hit(self, title: Title) -> None:
        self._hits[title] = min(self._hits[title] + 1, MOST_HITS)

    def on_miss(self, title: Title) -> None:
        if self._ghosts.discard(title):
            self._returning.add(title)
        else:
            self._returning.discard(title)

    def on_insert(self, title: Title) -> None:
        # The title is still a ghost if it comes with no `on_miss`, as one that a step has added may.
        was_ghost = self._ghosts.discard(title) or title in self._returning
        (self._main if was_ghost else self._small).push(title)
        self._returning.discard(title)
        self._hits[title] = 0

    def on_remove(self, title: Title) -> None:
        if self._small.discard(title) or self._main.discard(title):
            del self._hits[title]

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
        while self._hits[title := self._main.pop_oldest()]:  # each hit keeps it for one more pass
            self._hits[title] -= 1
            self._main.push(title)
        return title


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [S3Fifo]
