"""Renditions that no single URL gives away. `/film/1` may be a rendition or an episode, but the whole log can tell."""

import re
from collections import defaultdict
from collections.abc import Collection

from emu.readers.logfiles.urls import Media, manifest_title, media_of, names_no_title

_MOST_RENDITIONS = 20  # a folder with more below it is a library
_HEIGHTS = {"144", "240", "270", "360", "432", "480", "540", "576", "720", "1080", "1440", "2160"}
_LAST_NUMBER = re.compile(r"(.+?)(/(?:video[-_]|v)?|[-_])(\d+)")


class Renditions:
    """Reads URLs as usual, and remembers what they show of the titles."""

    def __init__(self) -> None:
        self._with_manifest: set[str] = set()
        self._with_rate: set[str] = set()  # their URLs named a rendition already

    def media_of(self, url: str) -> Media | None:
        media = media_of(url)
        if media is None and (title := manifest_title(url)):
            self._with_manifest.add(title)
        elif media and (media.mbps or media.height):
            self._with_rate.add(media.title)
        return media

    def titles_of(self, names: Collection[str]) -> dict[str, str]:
        """The title of each name that turns out to be a rendition, once every URL has been read."""
        below_manifest: dict[str, list[str]] = defaultdict(list)
        numbered: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
        for name in names:
            folders = (name[: slash.start()] for slash in re.finditer("/", name))
            if folder := next((folder for folder in folders if folder in self._with_manifest), None):
                below_manifest[folder].append(name)
            elif name not in self._with_rate and (found := _LAST_NUMBER.fullmatch(name)):
                numbered[found[1], found[2]][found[3]] = name
        groups = [(folder, group) for folder, group in below_manifest.items() if len(group) <= _MOST_RENDITIONS]
        for (title, mark), group in numbered.items():
            # ffmpeg counts its folders from 0, while episodes and ids start at 1.
            counted_from_0 = mark == "/" and "0" in group and max(map(len, group)) == 1
            if (counted_from_0 or group.keys() <= _HEIGHTS) and not names_no_title(title):
                groups.append((title, list(group.values())))
        return {name: title for title, group in groups for name in group}
