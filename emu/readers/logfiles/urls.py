"""What a URL says of the video that it asks for: the title, the segment and the bit rate.

A rendition is one encoding of a title, such as its 720p video or its English audio. Packagers put it in a folder's name
or in the file's. The title is the path without the rendition and without the segment's number.
"""

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import unquote

from emu.errors import InputError
from emu.readers.formats.server_logs import ADDRESS
from emu.scenario.fields import shown
from emu.scenario.text import tidy


class Kind(IntEnum):
    SEGMENT = 0
    AUDIO_SEGMENT = 1
    FILE = 2  # a whole file
    RANGE = 3  # some bytes of a file


class Media(NamedTuple):
    """0 stands for what the URL does not say."""

    title: str
    kind: Kind
    segment: int = 0
    mbps: float = 0
    height: int = 0  # of the picture, in pixels


_NOT_PLAYED = Media("", Kind.SEGMENT)
_SEGMENTS = {"ts", "m4s", "m4f", "cmfv", "cmfa", "fmp4", "f4f", "aac", "dash", "chk"}
_AUDIO = {"aac", "m4a", "cmfa", "mp3", "ogg", "opus", "flac", "wav", "ac3", "ec3", "isma", "weba"}
_FILES = {"mp4", "m4v", "webm", "mkv", "mov", "avi", "flv", "f4v", "wmv", "mpg", "mpeg", "m2ts", "ogv", "3gp", "ismv"}
_NEVER_MEDIA = re.compile(r"(\.(m3u8?|mpd|vtt|srt|jpe?g|png|gif|ico|css|js|json|html?|key)|/manifest)$", re.IGNORECASE)

_PATH = re.compile(r"\s*(?:[A-Z]+ )?(?:\w+://[^/]*)?([^?#;]*)")
_RANGE = re.compile(r"[?&](range|bytes)=\d")
_SMOOTH = re.compile(r"(.*)/QualityLevels\((\d{1,10}).*/Fragments\((\w+)[^=]*=(\d+)", re.IGNORECASE)
_INIT = re.compile(r"init(ialization)?(?![a-z])|^(is|header)$", re.IGNORECASE)
# The last number of a name, not counting the track numbers that nginx and Akamai write after it.
_NUMBERED = re.compile(r"(.*?)(\d+)((?:[-_][fvax]\d+)*|_\d+_av|_w\d+_mpd|\.[a-z]\w*)", re.IGNORECASE)
_SEGMENT_WORD = r"seg(?:ment)?|chunk|frag(?:ment)?|filesequence|sequence"
_NAMED_SEGMENT = re.compile(rf"(?<![a-z])({_SEGMENT_WORD})(?![a-z])", re.IGNORECASE)
_START, _END = r"(?<![a-z\d])", r"(?![a-z\d])"
_BIT_RATE = re.compile(
    rf"{_START}(?:[av]?(?P<k>\d{{2,6}})k(?:bps|bit|b)?|(?P<m>\d{{1,3}}(?:\.\d+)?)(?:mbps|mbit|(?-i:M))"
    rf"|(?P<b>\d{{5,9}})bps|(?:b|video(?:_\w{{2,3}})?=)(?P<b2>\d{{5,9}})){_END}",
    re.IGNORECASE,
)
_HEIGHT = re.compile(rf"{_START}(?:(\d{{3,4}})p(?:\d\d)?|\d{{3,4}}x(\d{{3,4}})p?){_END}", re.IGNORECASE)
_AUDIO_WORD = re.compile(rf"{_START}(audio|mp4a|aac|ctaudio)(?![a-z])", re.IGNORECASE)
_SUBTITLES = re.compile(r"(^|/)(text|subs|subtitles?)([-_/]|$)|-textstream", re.IGNORECASE)
_RENDITION = re.compile(
    r"(video|audio|stream|rep(resentation)?|track|layer|level|profile|quality|variant|rendition|[vaq])([-_=]?\d{1,2})?"
    r"|audio[-_=].*|segments?|chunks|lo|low|mid|med|medium|hi|high|sd|hd|fhd|uhd|4k|avc1?|hevc|hvc1|h26[45]|av1|vp9"
    r"|hls|dash|cmaf|ts|media-\d|vs\d|gear\d",
    re.IGNORECASE,
)
_TRACK_FOLDERS = re.compile(r"/(video(/(avc1|hvc1|hev1|av01|vp09)[^/]*)?|audio(/[a-z]{2,3})?(/mp4a[^/]*)?)(/\d)?$")
_AFTER_TITLE = re.compile(rf"[-_.]({_SEGMENT_WORD}|video)(?![a-z])", re.IGNORECASE)
# Folders and file names that name no title.
_GENERAL_FOLDERS = re.compile(
    r"(((vod|live|hls|dash|cmaf|video|audio|movie|title|asset|content|media|stream|file|data|cdn|static|public|api|out)s?"
    r"|films|shows|clips|episodes|library|downloads|uploads|storage|v\d?)?(/|$))*+",
    re.IGNORECASE,
)
_GENERAL_NAME = re.compile(
    rf"({_SEGMENT_WORD}|index|media|main|master|playlist|out|output|data|file)\d*([-_.].*)?|part|\d*", re.IGNORECASE
)


def path_of(url: str) -> str:
    """Without the host and the query. A query often holds a token or an address, which differs by viewer."""
    found = _PATH.match(url.rpartition(" HTTP/")[0] or url)
    path = tidy(unquote(found[1] if found else url))
    return ADDRESS.sub("address", path) if path.count(".") > 2 or ":" in path else path  # a signed path may hold one


def names_no_title(folder: str) -> bool:
    return bool(_GENERAL_FOLDERS.fullmatch(folder))


def names_a_segment(url: str) -> bool:
    """As seg1.ts, 1.ts and a_001.ts do. Another file with a number, such as stream1.ts, may hold a whole rendition."""
    name = path_of(url).rpartition("/")[2]
    return bool(_NAMED_SEGMENT.search(name) or re.search(r"(^|\D0)\d+\.", name))


def manifest_title(url: str) -> str | None:
    """The folder of a manifest such as /film/master.m3u8, whose own name says nothing."""
    folder, _, name = path_of(url).rpartition("/")
    stem, _, extension = name.rpartition(".")
    is_general = stem.lower() in ("master", "manifest", "index", "playlist", "main", "stream", "dash", "hls", "output")
    if extension in ("m3u8", "mpd") and (is_general or folder.endswith(f"/{stem}")) and not names_no_title(folder):
        return _title_folder(folder)
    return None


def media_of(url: str) -> Media | None:
    """None for what is not video or audio, such as a page, a playlist or an initialization segment."""
    path = path_of(url)
    folder, _, name = path.rpartition("/")
    stem, _, extension = name.rpartition(".")
    extension = extension.lower()
    if not (extension in _SEGMENTS or extension in _FILES or extension in _AUDIO):
        if not (smooth := _SMOOTH.match(path)):
            return None
        kind = Kind.AUDIO_SEGMENT if "audio" in smooth[3].lower() else Kind.SEGMENT
        return Media(smooth[1], kind, hash(smooth[4]), int(smooth[2]) / 1e6)
    if _INIT.search(stem):
        return None
    if (numbered := _NUMBERED.fullmatch(stem[-200:])) and (
        segment := _segment(folder, stem[:-200] + numbered[1], numbered[3], extension)
    ):
        if segment is _NOT_PLAYED:
            return None
        return Media(segment.title, segment.kind, int(numbered[2][-18:]), segment.mbps, segment.height)
    whole = _described(folder, stem, Kind.RANGE if _RANGE.search(url) else Kind.FILE)
    if _is_audio(stem, extension):
        whole = whole._replace(mbps=0)  # it would lower the rate of the video that it goes with
    if _BIT_RATE.search(stem) or _HEIGHT.search(stem) or (stem.isalpha() and _RENDITION.fullmatch(stem)):
        return whole
    return whole._replace(title=f"{_title_folder(folder)}/{name}" if folder else path)


@lru_cache(maxsize=1 << 14)
def _segment(folder: str, before: str, after: str, extension: str) -> Media | None:
    """What all segments of a rendition share. None for a file such as film2.mp4, whose number is part of its title."""
    described, title_folder = _described(folder, before, Kind.SEGMENT), _title_folder(folder)
    in_rendition = title_folder != folder and described.title == title_folder
    after_rendition = before.endswith(("-", "_", "-s")) and any(
        mark.search(before) for mark in (_BIT_RATE, _HEIGHT, _AUDIO_WORD)
    )
    named = _NAMED_SEGMENT.search(before) or before.startswith(("index_", "index-"))
    if not (extension in _SEGMENTS or in_rendition or after_rendition or named):
        return None
    rendition = f"{folder.removeprefix(title_folder)}/{before}"
    # Unified Streaming's film-video=400000.dash is an initialization segment.
    if before.endswith("=") or _SUBTITLES.search(f"{folder.rpartition('/')[2]}/{before}"):
        return _NOT_PLAYED
    is_audio = _is_audio(rendition, extension) or ("-a" in after and "-v" not in after)
    return described._replace(kind=Kind.AUDIO_SEGMENT) if is_audio else described


def _is_audio(name: str, extension: str) -> bool:
    """Audio alone: the name of a video may mention its sound too."""
    return extension in _AUDIO or bool(_AUDIO_WORD.search(name) and not (_HEIGHT.search(name) or "video" in name))


@lru_cache(maxsize=1 << 14)
def _described(folder: str, stem: str, kind: Kind) -> Media:
    title_folder = _title_folder(folder)
    name = _before(stem, _BIT_RATE, _HEIGHT, _AUDIO_WORD, _AFTER_TITLE)
    if not _GENERAL_FOLDERS.fullmatch(title_folder) and (_GENERAL_NAME.fullmatch(name) or _RENDITION.fullmatch(name)):
        name = ""
    title = title_folder if name in ("", title_folder.rpartition("/")[2]) else f"{title_folder}/{name}"
    path, mbps = f"{folder}/{stem}", 0.0
    if rate := _BIT_RATE.search(path):
        mbps = int(rate["k"] or 0) / 1e3 + float(rate["m"] or 0) + int(rate["b"] or rate["b2"] or 0) / 1e6
    elif title_folder != folder:
        mbps = _bare_mbps(folder.rpartition("/")[2])
    height = _HEIGHT.search(path)
    return Media(title or "/", kind, 0, mbps, int(height[1] or height[2]) if height else 0)


@lru_cache(maxsize=1 << 14)
def _title_folder(folder: str) -> str:
    """A folder without the renditions in it. Something must remain that can name a title."""
    shorter = _TRACK_FOLDERS.sub("", folder)
    written = (folder if _GENERAL_FOLDERS.fullmatch(shorter) else shorter).split("/")
    kept = [name for part in written if (name := _before(part, _BIT_RATE, _HEIGHT)) or not part]
    while len(kept) > 1 and not _GENERAL_FOLDERS.fullmatch("/".join(kept[:-1])):
        last = kept[-1]
        # A title has one rendition in a path. So above 720p, a numbered name such as video1 is the title.
        may_be_title = len(kept) < len(written) and last[-1:].isdigit() and not last.lower().startswith(("h26", "avc"))
        if last != kept[-2] and (may_be_title or not (_RENDITION.fullmatch(last) or _bare_mbps(last))):
            break
        kept.pop()
    return "/".join(kept)


def _before(name: str, *marks: re.Pattern[str]) -> str:
    """A name up to the first of these marks."""
    starts = [found.start() for mark in marks if (found := mark.search(name))]
    return name[: min(starts, default=None)].rstrip("-_.=")


def _bare_mbps(name: str) -> float:
    """A folder named 3000 or 3000000 is a bit rate. One named 1 or 1234 is an episode or an id."""
    number = int(name) if name.isdecimal() and len(name) < 10 else 0
    if number >= 100_000:
        return 0 if number % 1000 else number / 1e6
    return 0 if number % 50 or number < 200 else number / 1e3


class UrlPattern:
    """The scenario's regular expression for URLs of another form. Those that it does not match are read as usual."""

    _RATES = {"mbps": 1, "kbps": 1e3, "bps": 1e6}

    def __init__(self, pattern: str) -> None:
        example = 'as in "/watch/(?P<title>[^/]+)/(?P<kbps>[0-9]+)/(?P<segment>[0-9]+)"'
        try:
            self._pattern = re.compile(pattern)
        except (re.error, RecursionError, OverflowError) as error:
            raise InputError(f"workload.pattern = {shown(pattern)}: is not a regular expression: {error}") from None
        groups = self._pattern.groupindex.keys()
        if "title" not in groups or groups - {"title", "segment", *self._RATES}:
            problem = "needs a group `title`, and may have `segment` and one of `mbps`, `kbps` and `bps`"
            raise InputError(f"workload.pattern = {shown(pattern)}: {problem}, {example}")
        self.matched = False

    def media_of(self, url: str) -> Media | None:
        usual, found, path = media_of(url), self._pattern.search(url), path_of(url)
        if not (found and found["title"]) or _NEVER_MEDIA.search(path) or _INIT.search(path.rpartition("/")[2]):
            return usual
        self.matched, groups = True, found.groupdict()
        media = (usual or Media("", Kind.SEGMENT, hash(url)))._replace(title=tidy(unquote(found["title"])))
        if groups.get("segment"):
            media = media._replace(
                kind=Kind.SEGMENT if media.kind > Kind.AUDIO_SEGMENT else media.kind, segment=hash(groups["segment"])
            )
        for unit, per_mbps in self._RATES.items():
            if re.fullmatch(r"\d{1,12}(\.\d+)?", groups.get(unit) or ""):
                media = media._replace(mbps=float(groups[unit]) / per_mbps)
        return media
