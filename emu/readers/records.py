"""What the file readers hand over, in the units of the files."""

from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True)
class TitleTable:
    """Titles in any order. A column that the source lacks is None, and so is an empty cell."""

    names: list[str]
    size_gb: list[float | None] | None = None
    duration_s: list[float | None] | None = None
    popularity: list[float] | None = None
    notes: list[str] = field(default_factory=list)
    attributes: dict[str, list[str | float | None]] = field(default_factory=dict)  # the other columns, by heading


class LogRow(NamedTuple):
    time_s: float
    node: str | None
    title: str
    mbps: float | None
    duration_s: float | None
