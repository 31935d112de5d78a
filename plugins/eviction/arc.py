"""ARC (Megiddo and Modha, USENIX FAST 2003), with bytes in place of pages.

A ghost is a title that was evicted, and whose name is still remembered.
"""

from emu import Eviction, Policy, Title, hookimpl

from .title_queue import TitleQueue


class Arc(Eviction):
    """Divide the cache between titles requested once and titles requested again, and learn the division from misses."""

    name = "arc"

    def start(self) -> None:
        self._once, self._again = TitleQueue(), TitleQueue()  # the paper's T1 and T2
        self._once_ghosts, self._again_ghosts = TitleQueue(), TitleQueue()  # B1 and B2
        self._target_bytes = 0.0  # p: the room that `_once` should have
        self._returning: set[Title] = set()  # ghosts that were admitted again, and are not stored yet
        self._last_miss_in_again_ghosts = False  # it breaks a tie in `evict`

    def on_hit(self, title: Title) -> None:
        (self._once if title in self._once else self._again).remove(title)
        self._again.push(title)

    def on_miss(self, title: Title) -> None:
        self._last_miss_in_again_ghosts = title in self._again_ghosts
        self._returning.discard(title)
        # A miss on a ghost shows that its side of the cache was too small.
        for ghosts, others, sign in (
            (self._once_ghosts, self._again_ghosts, +1),
            (self._again_ghosts, self._once_ghosts, -1),
        ):
            if title in ghosts:
                change = sign * title.size_bytes * max(1, others.size_bytes / ghosts.size_bytes)
                self._target_bytes = min(max(0, self._target_bytes + change), self.cache.capacity_bytes)
                ghosts.remove(title)
                self._returning.add(title)

    def evict(self) -> Title:
        excess = self._once.size_bytes - self._target_bytes
        too_large = excess > 0 or (excess == 0 and self._last_miss_in_again_ghosts)
        if self._once and (too_large or not self._again):
            self._once_ghosts.push(title := self._once.pop_oldest())
        else:
            self._again_ghosts.push(title := self._again.pop_oldest())
        return title

    def on_insert(self, title: Title) -> None:
        # The title is still a ghost if it comes with no `on_miss`, as one that a step has added may.
        was_ghost = self._once_ghosts.discard(title) or self._again_ghosts.discard(title)
        (self._again if was_ghost or title in self._returning else self._once).push(title)
        self._returning.discard(title)
        capacity, held = self.cache.capacity_bytes, self._once.size_bytes + self._again.size_bytes
        self._once_ghosts.trim(capacity - self._once.size_bytes)
        self._again_ghosts.trim(2 * capacity - held - self._once_ghosts.size_bytes)

    def on_remove(self, title: Title) -> None:
        self._once.discard(title)
        self._again.discard(title)


@hookimpl
def emu_policies() -> list[type[Policy]]:
    return [Arc]
