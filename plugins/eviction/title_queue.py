"""The queue that ARC and S3-FIFO are built of. It counts bytes, since titles differ in size."""

from collections import OrderedDict

from emu import Title


class TitleQueue:
    """Titles from oldest to newest, and their size together."""

    def __init__(self) -> None:
        self.size_bytes = 0
        self._titles: OrderedDict[Title, None] = OrderedDict()

    def __contains__(self, title: Title) -> bool:
        return title in self._titles

    def __len__(self) -> int:
        return len(self._titles)

    def push(self, title: Title) -> None:
        self._titles[title] = None
        self.size_bytes += title.size_bytes

    def remove(self, title: Title) -> None:
        del self._titles[title]
        self.size_bytes -= title.size_bytes

    def discard(self, title: Title) -> bool:
        """Remove the title if it is here. Returns whether it was."""
        if found := title in self._titles:
            self.remove(title)
        return found

    def pop_oldest(self) -> Title:
        title = self._titles.popitem(last=False)[0]
        self.size_bytes -= title.size_bytes
        return title

    def trim(self, most_bytes: float) -> None:
        """Drop the oldest titles until the rest take no more than this."""
        while self._titles and self.size_bytes > most_bytes:
            self.pop_oldest()
