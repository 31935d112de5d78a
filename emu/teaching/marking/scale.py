"""From the share of the gap that an entry closed to its mark."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from emu.errors import InputError

_POINT = re.compile(r"\s*(-?\d+(?:\.\d+)?)%?\s*=\s*(\d+(?:\.\d+)?)\s*")


@dataclass(frozen=True)
class Scale:
    """Straight lines between points, and flat beyond the first and the last. A gap of 1 is all of it."""

    gaps: tuple[float, ...]
    marks: tuple[float, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `--scale`, such as "0=50,100=100": each point is a gap closed in percent, and its mark."""
        found = [_POINT.fullmatch(point) for point in text.split(",")]
        points = sorted((float(match[1]) / 100, float(match[2])) for match in found if match)
        if len(dict(points)) < max(2, len(found)):
            raise InputError(
                f"--scale {text}: should be two or more different points GAP=MARK, with the gap closed in percent, "
                'as in "0=50,100=100"'
            )
        gaps, marks = zip(*points, strict=True)
        if list(marks) != sorted(marks) or marks[-1] > 100:
            raise InputError(f"--scale {text}: the marks should lie from 0 to 100, and never fall as the gap rises")
        return cls(gaps, marks)

    def __str__(self) -> str:
        return ", ".join(f"{mark:g} at {gap * 100:g}%" for gap, mark in zip(self.gaps, self.marks, strict=True))

    def mark(self, gap_closed: float) -> float:
        return round(float(np.interp(gap_closed, self.gaps, self.marks)), 1)
