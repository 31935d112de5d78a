"""Chunk sizes and bandwidth traces, in the formats of the Sabre player simulator."""

import json
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class VideoFile:
    """A video's real chunk sizes: `chunk_bits[chunk][rate]`."""

    chunk_ms: float
    ladder_kbps: list[float]
    chunk_bits: list[list[int]]


@dataclass(frozen=True)
class Stretch:
    """A part of a trace in which nothing changes. The latency is a round trip."""

    duration_ms: float
    kbps: float
    latency_ms: float


def read_video(path: Path) -> VideoFile:
    data = json.loads(path.read_text())
    return VideoFile(data["segment_duration_ms"], data["bitrates_kbps"], data["segment_sizes_bits"])


def read_trace(path: Path) -> list[Stretch]:
    return [Stretch(s["duration_ms"], s["bandwidth_kbps"], s["latency_ms"]) for s in json.loads(path.read_text())]
