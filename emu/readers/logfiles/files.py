"""One file of a log: its table, and those of its rows that ask for video."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from emu.readers.draft import counted
from emu.readers.formats.grids import grids_of
from emu.readers.formats.tables import Batch
from emu.readers.logfiles.columns import HTTP_STATUS, access_table, plain_table, request_table
from emu.readers.logfiles.urls import Kind, Media, names_a_segment

FAILED, NOT_MEDIA = "failed request", "other request"

MediaOf = Callable[[str], Media | None]


class MediaRows(NamedTuple):
    batch: Batch
    media: list[Media]


class LogTable:
    """`is_access_log` tells a server's log, which holds every kind of request, from a table of requests for video."""

    def __init__(self, path: Path, mapping: Mapping[str, str | int], sheet: str | None, encoding: str | None) -> None:
        grids = grids_of(path, sheet, encoding)
        access = access_table(grids, mapping)
        self.table = access or request_table(grids, mapping)
        self.is_access_log = access is not None
        self.plain = plain_table(grids, access, mapping) if access else None
        self.unused_status: str | None = None

    def play_every_row(self) -> None:
        """A table of viewings means what it says, even if it has URLs and a status as an access log does."""
        if self.plain:
            self.unused_status = self.table.heading("status") if "status" in self.table else None
            self.table, self.is_access_log = self.plain, False

    def media_rows(self, media_of: MediaOf, left_out: Counter[str] | None = None) -> Iterator[MediaRows]:
        """The successful requests for video and audio. The others are counted in `left_out`."""
        table, left_out = self.table, Counter() if left_out is None else left_out
        for batch in table.batches():
            urls = table.cells(batch, "title")
            statuses = list(map(_status, table.cells(batch, "status"))) if "status" in table else [200] * len(urls)
            kept, found, ranges = [], [], table.cells(batch, "range")
            for at, (url, status, method) in enumerate(zip(urls, statuses, table.cells(batch, "method"), strict=True)):
                if not 200 <= status < 300 or url in ("", "-"):
                    left_out[FAILED] += 1
                elif status != 204 and (method == "GET" or _is_get(method, url)) and (media := media_of(url)):
                    kept.append(at)
                    is_range = status == 206 or ranges[at] not in ("", "-")
                    found.append(_as_range(media, url) if is_range else media)
                else:
                    left_out[NOT_MEDIA] += 1
            if kept:
                yield MediaRows(batch.only(kept), found)

    def clients(self, batch: Batch) -> list[int]:
        """A number for each client, so that no address goes any further. Devices that share an address differ."""
        addresses, agents, forwarded = (self.table.cells(batch, name) for name in ("client", "agent", "forwarded"))
        # Behind a proxy, the client is the first of the forwarded addresses.
        clients = (
            _without_port(address) if behind in ("", "-") else behind.partition(",")[0]
            for address, behind in zip(addresses, forwarded, strict=True)
        )
        return list(map(hash, zip(clients, agents, strict=True)))


def left_out_text(left_out: Counter[str]) -> str:
    meanings = {
        FAILED: "errors, redirects, unreadable lines",
        NOT_MEDIA: "no video or audio: pages, playlists and so on",
    }
    return " and ".join(f"{counted(rows, what)} ({meanings[what]})" for what, rows in sorted(left_out.items()))


@lru_cache(maxsize=1 << 14)
def _as_range(media: Media, url: str) -> Media:
    if media.kind is not Kind.FILE and names_a_segment(url):
        return media
    return media._replace(kind=Kind.RANGE, mbps=0 if media.kind is Kind.AUDIO_SEGMENT else media.mbps)


def _is_get(method: str, url: str) -> bool:
    return method in ("", "-", "get") and not url.startswith(("HEAD ", "POST ", "PUT ", "OPTIONS ", "DELETE "))


@lru_cache(maxsize=1024)
def _status(cell: str) -> int:
    found = HTTP_STATUS.search(cell.strip())
    return int(found[1]) if found else 0


@lru_cache(maxsize=1 << 14)
def _without_port(address: str) -> str:
    host, colon, port = address.rpartition(":")
    return host if colon and port.isdecimal() and (host.count(".") == 3 or host.endswith("]")) else address
