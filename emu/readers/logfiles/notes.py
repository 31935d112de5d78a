"""What the user is told about a log: all that was guessed, joined or left out."""

from collections.abc import Iterator

from emu.readers.draft import counted, some
from emu.readers.logfiles.files import left_out_text
from emu.readers.logfiles.scan import Options, Scan
from emu.readers.logfiles.viewings import PAUSE_S, USUAL_SEGMENT_S, Viewings
from emu.scenario.fields import shown

_MEANINGS = {
    "viewing": "each row is a whole viewing",
    "segment": "each row is a part of a viewing",
    "object": "each row is one download, which lasts as long as its bytes take",
}


def notes_of(scan: Scan, options: Options) -> Iterator[str]:
    name, first = scan.name, scan.files[0]
    # The headings of a server's own format are no guess, and rotated files all have the same.
    yield from () if first.table.grid.server_log else first.table.notes
    yield from [note for file in scan.files for note in file.table.grid.notes][:1]
    if scan.left_out:
        yield f"{name}: left out {left_out_text(scan.left_out)}."
    if status := first.unused_status:
        yield (
            f"{name}: every row plays, whatever its {shown(status)}. To play only the successful requests for video, "
            f"set workload.columns = {{ status = {shown(status)} }}."
        )
    if first.is_access_log and not scan.has_media:
        yield (
            f"{name}: no URL names a video or audio file, so every successful request plays. "
            "workload.pattern can say which URLs are video."
        )
    yield from _kind_of_rows(scan, options)
    if scan.viewings:
        yield from _joining(scan, scan.viewings, options)
    if scan.first_late:
        yield f"{scan.first_late} is the first that is out of time order; the log was sorted."
    if scan.resized:
        yield f"{name} gives several sizes for {len(scan.resized):,} of its titles; the largest counts."
    if unused_date := scan.clocks[0].unused_date:
        yield f"{name}: {unused_date} was not used, because the times are not times of day, such as 18:30:00."
    if written_as := scan.clocks[0].written_as:
        yield f"{name}: times are {written_as}; the run starts at the first request."


def _kind_of_rows(scan: Scan, options: Options) -> Iterator[str]:
    if options.rows:
        return
    if scan.rows != "viewing" or (options.guess and scan.files[0].is_access_log):
        yield f'{scan.name}: guessed workload.rows = "{scan.rows}" ({_MEANINGS[scan.rows]}), because {scan.reason}.'
    elif scan.likely_rows != "viewing":
        yield (
            f"{scan.name}: each row plays as a whole viewing, although {scan.reason}. emu does not guess where the "
            f'scenario gives durations. If {_MEANINGS[scan.likely_rows]}, set workload.rows = "{scan.likely_rows}".'
        )


def _joining(scan: Scan, viewings: Viewings, options: Options) -> Iterator[str]:
    titles = f"{counted(len(scan.title_numbers), 'title')} ({some(scan.title_numbers, 3)})"
    yield (
        f"{scan.name}: joined {counted(scan.rows_kept, 'row')} into {counted(scan.requests.count, 'viewing')} of "
        f"{titles}, by client and title. A pause of over {PAUSE_S} s ends a viewing."
        + ("" if scan.pattern else " If these are not the titles, workload.pattern can pick them from the URLs.")
    )
    if scan.merged:
        yield f"{scan.name}: took {some(scan.merged, 3)} for renditions (encodings of one title), and not for titles."
    if viewings.has_segments and not options.segment_s:
        how = "as the times between segments show" if viewings.measured_s else "which is a guess"
        length_s = viewings.measured_s or USUAL_SEGMENT_S
        yield f"{scan.name}: a usual segment lasts {length_s:g} s, {how}. workload.segment_s can set it."
    if viewings.has_ranges and any(viewings.sizes_bytes.values()):
        yield f"{scan.name}: a viewing of one file, whole or in byte ranges, lasts as long as its bytes take."
    if sources := ", ".join(f"{source} ({count:,})" for source, count in viewings.sources.items() if count):
        yield f"{scan.name}: the viewings' bit rates come from {sources}."
    if any(viewings.sizes_bytes.values()):
        yield f"{scan.name}: a title's size is the most bytes that one viewing of it fetched."
