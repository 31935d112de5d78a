"""Guessing what a row of a log is: a whole viewing, a segment of one, or the download of an object."""

from itertools import chain, islice
from statistics import median
from typing import Literal

from emu.readers.logfiles.files import LogTable, MediaOf
from emu.readers.logfiles.urls import Kind

RowKind = Literal["viewing", "segment", "object"]

_BATCHES_SEARCHED = 20
_SMALL_GB = 0.02  # under a minute of video at 3 Mbit/s


def guess_rows(files: list[LogTable], media_of: MediaOf | None) -> tuple[RowKind, str]:
    """The likeliest kind of row and the reason, from the first rows. `media_of` is None if the log has no URLs."""
    first, plain = files[0].table, files[0].plain
    # Beside the bytes that were sent, a bare `duration` is the time that the answer took.
    if "duration_s" in first or (plain and "duration_s" in plain and "size_gb" not in first):
        return "viewing", "the log gives durations"
    if "client" in first and "time_s" in first and "segment" in first:
        return "segment", "the log has clients and segment numbers"
    if media_of and "time_s" in first and (parts := _parts_found(files, media_of)):
        if "client" in first:
            return "segment", f"clients ask for {parts}"
        return "object", f"it holds {parts}, but no column `client` to join them by"
    if "size_gb" in first and files[0].is_access_log:
        return "object", "the URLs name whole files"
    sizes_gb = list(filter(None, first.numbers(first.sample, "size_gb")))
    if sizes_gb and median(sizes_gb) < _SMALL_GB:
        return "object", "most sizes are too small for a video"
    return "viewing", "nothing shows segments or small files"


def _parts_found(files: list[LogTable], media_of: MediaOf) -> str | None:
    first_segments: dict[tuple[int, str], int] = {}
    batches = chain.from_iterable(((file, rows) for rows in file.media_rows(media_of)) for file in files)
    for file, (batch, found) in islice(batches, _BATCHES_SEARCHED):
        for client, media in zip(file.clients(batch), found, strict=True):
            if media.kind is Kind.RANGE:
                return "byte ranges"
            if media.kind is not Kind.FILE:
                first = first_segments.setdefault((client, media.title), media.segment)
                if media.segment != first:
                    return "numbered segments"
    return None
