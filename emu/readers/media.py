"""Video files, which give the size of each chunk, and bandwidth files, which give a link's capacity over time."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Self, cast

from pydantic import ConfigDict, Field, model_validator

from emu import limits
from emu.errors import InputError
from emu.readers.formats.columns import Column, Wanted
from emu.readers.formats.grids import Grid, grids_of
from emu.readers.formats.numerals import BITS_PER_S, SECONDS
from emu.readers.formats.tables import DataTable
from emu.readers.formats.unsupported import start_of
from emu.scenario.fields import Number, Origin, Table, mistake, shown, validated
from emu.scenario.text import TextFile, parse_json

_PACKET_BITS = 12_000  # of Mahimahi's packets
_MAHIMAHI_STRETCH_MS = 100
_BANDWIDTH = (
    Column("time_s", "time timestamp t", unit="s", units=SECONDS),
    Column("duration_ms", "duration", unit="ms", units=SECONDS),
    Column("mbps", "bandwidth throughput rate capacity speed", True, "kbps", BITS_PER_S),
    Column("latency_ms", "latency rtt", unit="ms", units=SECONDS),
)


@dataclass(frozen=True)
class VideoFile:
    """A video's real chunk sizes: `chunk_bits[chunk][rate]`."""

    chunk_ms: float
    ladder_kbps: list[float]
    chunk_bits: list[list[int]]


@dataclass(frozen=True)
class Stretch:
    """A part of a bandwidth file in which nothing changes. The latency is a round trip."""

    duration_ms: float
    kbps: float
    latency_ms: float


class _SabreVideo(Table):
    model_config = ConfigDict(extra="ignore")

    segment_duration_ms: Annotated[Number, Field(ge=1e-3, le=limits.SECONDS)]
    bitrates_kbps: list[Annotated[Number, Field(ge=1e-3, le=1e9)]] = Field(min_length=1, max_length=limits.RATES)
    segment_sizes_bits: list[list[Annotated[Number, Field(ge=1, le=1e15)]]] = Field(
        min_length=1, max_length=limits.CHUNKS_PER_TITLE
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(low >= high for low, high in pairwise(self.bitrates_kbps)):
            raise mistake("bitrates_kbps", self.bitrates_kbps, "should rise from the lowest rate to the highest")
        for number, sizes in enumerate(self.segment_sizes_bits, 1):
            if len(sizes) != len(self.bitrates_kbps):
                problem = f"should have a size for each of the {len(self.bitrates_kbps)} rates"
                raise mistake(f"segment_sizes_bits[{number}]", sizes, problem)
        return self


def read_video(path: Path) -> VideoFile:
    """A JSON object with `segment_duration_ms`, `bitrates_kbps` and `segment_sizes_bits`."""
    file = TextFile(path)
    start_of(file)
    document = parse_json(file.read(), path.name)
    if not isinstance(document, dict):
        raise InputError(f"{path.name}: should be a JSON object with {', '.join(_SabreVideo.model_fields)}")
    video = validated(_SabreVideo, document, Origin(path.name))
    chunk_bits = [[round(bits) for bits in sizes] for sizes in video.segment_sizes_bits]
    return VideoFile(video.segment_duration_ms, video.bitrates_kbps, chunk_bits)


def read_bandwidth(path: Path, notes: list[str] | None = None) -> list[Stretch]:
    """Sabre's `duration_ms`, `bandwidth_kbps` and `latency_ms`, a table of `time_s` and `mbps`, or a Mahimahi file.

    A table starts at its first row, and its last row lasts as long as the one before. A lone row holds for ever.
    Guesses go into `notes`.
    """
    grids, notes = grids_of(path, None, None), [] if notes is None else notes
    top = grids[0].data_rows().values()
    if top and all(len(row) == 1 and row[0].strip().isdecimal() for row in top):
        notes.append(f"{path.name} was read as a Mahimahi file: each line is the millisecond of one 1,500-byte packet.")
        return _mahimahi(grids[0])
    table = DataTable.among(grids, Wanted(_BANDWIDTH, {}, "", headless=("time_s", "mbps")))
    timing = "time_s" if "time_s" in table else "duration_ms"
    if timing not in table:
        raise InputError(f"{table.label}: has no column `time_s`; a bandwidth file needs that or `duration_ms`")
    for name in ("mbps", timing):
        if name != "time_s" and table.found[name].unit is None:
            raise InputError(f"{table.label}: `{table.heading(name)}` states no unit; head it `mbps` or `duration_ms`")
    times: list[float] = []
    rates: list[float] = []
    latencies: list[float] = []
    for batch in table.batches():
        for at, time in enumerate(table.numbers(batch, timing, 0, limits.SECONDS)):
            if time is None:
                raise table.mistake(batch, at, timing, "should be a number")
            if timing == "time_s" and times and time <= times[-1]:
                raise table.mistake(
                    batch, at, timing, f"should be later than the row before, which is at {times[-1]:g} s"
                )
            times.append(time)
        rates += cast(list[float], table.numbers(batch, "mbps", 0, limits.GBPS * 1e6))
        latencies += [latency or 0 for latency in table.numbers(batch, "latency_ms", 0, 1e9)]
    durations = times
    if timing == "time_s" and times:
        durations = [round((later - time) * 1000, 3) for time, later in pairwise(times)]
        durations.append(durations[-1] if durations else 1000)
    stretches = [Stretch(*values) for values in zip(durations, rates, latencies, strict=True) if values[0] >= 1e-3]
    if not stretches:
        raise InputError(f"{table.label}: lasts no time; it needs a row with a duration above 0")
    notes += table.notes
    return stretches


def _mahimahi(grid: Grid) -> list[Stretch]:
    """The packets are counted in stretches of equal length. The file repeats at the time of its last line."""
    packets, last_ms = Counter[int](), 0
    for number, row in enumerate(grid.rows(), 1):
        if not (text := ",".join(row).strip()) or text.startswith("#"):
            continue
        if not (text.isdecimal() and len(text) < 14 and last_ms <= int(text)):
            raise InputError(
                f"{grid.label}, row {number}: {shown(text)}: a Mahimahi file has one time in ms on each line, never "
                f"below the one before ({last_ms}). If these are rates, add a column `time_s` and head them `mbps`"
            )
        last_ms = int(text)
        packets[max(0, last_ms - 1) // _MAHIMAHI_STRETCH_MS] += 1
    if not last_ms:
        raise InputError(f"{grid.label}: lasts no time; its last line should be above 0")
    stretches, end_ms = [], 0
    for index, count in packets.items():
        if (start_ms := index * _MAHIMAHI_STRETCH_MS) > end_ms:
            stretches.append(Stretch(start_ms - end_ms, 0, 0))
        end_ms = min(start_ms + _MAHIMAHI_STRETCH_MS, last_ms)
        stretches.append(Stretch(end_ms - start_ms, count * _PACKET_BITS / (end_ms - start_ms), 0))
    return stretches
