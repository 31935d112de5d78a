"""The time column of a log: seconds, epoch times or dates."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import cast

from emu import limits
from emu.readers.formats.numerals import clock_seconds
from emu.readers.formats.tables import Batch, DataTable

# No log runs for 15 years, so a count from here on is since 1970: in seconds, or a thousand times finer, and so on.
_EPOCH_S = 5e8
_EPOCH_UNITS = {1: "seconds", 10**3: "milliseconds", 10**6: "microseconds", 10**9: "nanoseconds"}

_DATE = re.compile(r"\s*\[?\d{1,4}([-/.])\w{1,3}\1\d|\s*\d{8}T")
_DAY_FIRST = re.compile(r"(\d{1,2})\.(\d{1,2})\.(\d{4})(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})(.*)")
_EITHER_FIRST = re.compile(r"\d{1,2}[-/]\d{1,2}[-/]\d{2,4}")


class TimeColumn:
    """Reads a log's times as seconds. The first row settles how they are written, and every other must agree."""

    def __init__(self, table: DataTable, first: Batch) -> None:
        self._table = table
        cell = table.cells(first, "time_s")[0]
        self._two_columns = "date" in table and clock_seconds(cell) is not None
        self._dated = self._two_columns or bool(_DATE.match(cell))
        self._per_second = 0  # of an epoch count
        self.written_as: str | None = None  # None for plain seconds, which count from the start of the run
        if self._dated:
            self._zoned = self._moment(first, 0, self._texts(first)[0]).tzinfo is not None
            self.written_as = "dates" if self._zoned else "dates with no time zone"
        else:
            start = table.numbers(first, "time_s")[0] or 0
            self._per_second = next((n for n in _EPOCH_UNITS if _EPOCH_S <= start / n < limits.SECONDS), 0)
            if self._per_second:
                self.written_as = f"{_EPOCH_UNITS[self._per_second]} since 1970"

    def seconds(self, batch: Batch) -> list[float]:
        """Since 1970, unless the log has plain seconds."""
        if self._dated:
            return self._dates(batch)
        scale = self._per_second or 1
        times = cast(list[float], self._table.numbers(batch, "time_s", most=limits.SECONDS * scale))
        if self._per_second and min(times) < _EPOCH_S * scale / 2:
            problem = f"should be in {self.written_as}, as the first row is"
            raise self._table.mistake(batch, times.index(min(times)), "time_s", problem)
        if not self._per_second and max(times) >= 2 * _EPOCH_S:
            problem = "looks like an epoch time, but the first row is in plain seconds"
            raise self._table.mistake(batch, times.index(max(times)), "time_s", problem)
        return times if scale == 1 else [time / scale for time in times]

    def _texts(self, batch: Batch) -> Sequence[str]:
        times = self._table.cells(batch, "time_s")
        if not self._two_columns:
            return times
        days = (day.strip().removesuffix(" 00:00:00") for day in self._table.cells(batch, "date"))
        return [f"{day} {time.strip()}" for day, time in zip(days, times, strict=True)]

    def _dates(self, batch: Batch) -> list[float]:
        texts = self._texts(batch)
        try:
            moments = list(map(datetime.fromisoformat, texts))
        except ValueError:
            moments = [self._moment(batch, at, text) for at, text in enumerate(texts)]
        zoned = [moment.tzinfo is not None for moment in moments]
        if (not self._zoned) in zoned:
            problem = f"is ambiguous: it has {'no' if self._zoned else 'a'} time zone, unlike the first row"
            raise self._table.mistake(batch, zoned.index(not self._zoned), "time_s", problem)
        # Subtraction, unlike `timestamp`, does not depend on the time zone of this machine.
        epoch = datetime(1970, 1, 1, tzinfo=UTC if self._zoned else None)
        return [(moment - epoch).total_seconds() for moment in moments]

    def _moment(self, batch: Batch, at: int, text: str) -> datetime:
        text = re.sub(r" ?(UTC|GMT|z)$", "Z", text.strip("[] \t"))
        try:
            return datetime.fromisoformat(_as_iso(text))
        except ValueError:
            pass
        try:
            return datetime.strptime(text, "%d/%b/%Y:%H:%M:%S %z")  # as web servers write it
        except ValueError:
            cause = "is ambiguous, as day or month may come first" if _EITHER_FIRST.match(text) else "is not a date"
            problem = f"{cause}; write it like 2024-03-01T18:30:00"
            raise self._table.mistake(batch, at, "time_s", problem) from None


def _as_iso(text: str) -> str:
    if found := _DAY_FIRST.fullmatch(text):
        day, month, year, rest = found.groups()
    elif found := _YEAR_FIRST.fullmatch(text):
        year, month, day, rest = found.groups()
    else:
        return text
    return f"{year}-{month:0>2}-{day:0>2}" + re.sub(r"^ +(\d):", r" 0\1:", rest)
