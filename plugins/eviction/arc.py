"""ARC (Megiddo and Modha, USENIX FAST 2003), with bytes in place of pages."""

from emu import Eviction, Policy, Title, hookimpl

from .title_queue import TitleQueue


class Arc(Eviction):
    """Divide the cache between titles asked for once and those asked for again, and learn where from misses."""

    name = "arc"

    def start(self) -> None:
        self._once, self._again = TitleQueue(), TitleQueue()  # the paper's T1 and T2
        self._once_ghosts, self._again_ghosts = TitleQueue(), TitleQueue()  # B1 and B2: evicted, but remembered
        self._target_bytes = 0.0  # p: the room that `_once` should have
        self._haunted: TitleQueue | None = None  # the ghosts that the title being admitted was among

    def on_hit(self, title: Title) -> None:
        (self._once if title in self._once else self._again).remove(title)
        self._again.push(title)

    def on_miss(self, title: Title) -> None:
        # A ghost shows that its side was too small.
        for ghosts, others, sign in (
            (self._once_ghosts, self._again_ghosts, +1),
            (self._again_ghosts, self._once_ghosts, -1),
        ):
            if title in ghosts:
                change = sign * title.size_bytes * max(1, others.size_bytes / ghosts.size_bytes)
                self._target_bytes = min(max(0, self._target_bytes + change), self.cache.capacity_bytes)
                ghosts.remove(title)
                self._haunted = ghosts

    def evict(self) -> Title:
        excess = self._once.size_bytes - self._target_bytes
        too_large = excess > 0 or (excess == 0 and self._haunted is self._again_ghosts)
        if self._once and (too_large or not self._again):
            self._once_ghosts.push(title := self._once.pop_oldest())
        else:
            self._again_ghosts.push(title := self._again.pop_oldest())
        return title

    def on_insert(self, title: Title) -> None:
        (self._once if self._haunted is None else self._again).push(title)
        self._haunted = None
        capacity = self.cache.capacity_bytes
        self._once_ghosts.trim(capacity - self._once.size_bytes)
        self._again_ghosts.trim(2 * capacity - self.cache.used_bytes - self._once_ghosts.size_bytes)


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Arc]
