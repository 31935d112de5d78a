"""A user's table, whatever it is saved as, read as checked columns of names and numbers.

Rows come in batches, and a batch is converted a column at a time. Clean columns then cost one built-in call a cell;
only a column with something unusual in it is gone through cell by cell.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from statistics import median

from emu.errors import InputError
from emu.readers.formats.columns import Column, Wanted, fold
from emu.readers.formats.grids import Grid, grids_of
from emu.readers.formats.header import Header, find_header
from emu.readers.formats.numerals import clock_seconds, decimal_marks, is_ambiguous, parse_numeral, split_unit, typed
from emu.scenario.fields import shown
from emu.scenario.text import tidy

_BATCH = 500


@dataclass(frozen=True)
class Batch:
    """Some rows of a table: their numbers in the file, and their cells column by column."""

    rows: Sequence[int]
    cells: list[tuple[str, ...]]


class DataTable:
    """A table whose header has been found. `name in table` tells whether it has a wanted column."""

    def __init__(self, header: Header, wanted: Wanted) -> None:
        self.label, self.headings, self.found = header.grid.label, header.headings, header.found
        self._grid, self._skip, self._key = header.grid, header.skip, wanted.key
        self._columns = {column.name: column for column in wanted.columns}
        self._notes = [header.note] if header.note else []
        self._units = {name: match.unit or self._columns[name].unit for name, match in self.found.items()}
        self._refuse_twins()
        sample = next(self.batches(), None)
        for name, match in list(self.found.items()):
            unsure = sample and match.guessed and self.is_numeric(name) and not self._columns[name].required
            if (
                sample
                and unsure
                and not match.unit
                and not any(split_unit(cell)[0] for cell in self.cells(sample, name))
            ):
                del self.found[name]  # a `size` of small, medium and large is not a size in GB
        self._decimal = self._decimal_mark(sample) if sample else None
        for name, match in self.found.items():
            if sample and not match.unit and self._columns[name].likely_units:
                self._guess_unit(sample, self._columns[name])
        # Whether a column of kinds, such as `type`, says anything about roles is for its reader to tell.
        guessed = [
            f"{shown(self.heading(name))} as {name}" for name, at in self.found.items() if at.guessed and name != "role"
        ]
        if guessed:
            self._notes.append(f"{self.label}: read {', '.join(guessed)}. {self._key} can say otherwise.")

    @classmethod
    def open(cls, path: Path, wanted: Wanted, sheet: str | None = None, encoding: str | None = None) -> "DataTable":
        """The table in a CSV, TSV, JSON Lines or .xlsx file."""
        grids = grids_of(path, sheet, encoding)
        table = cls(find_header(grids, wanted), wanted)
        if sheet is None and len(grids) > 1 and not table._grid.separator:
            table._notes.insert(0, f"{table.label} was chosen, as it has the wanted columns.")
        table._note_near_misses()
        return table

    @classmethod
    def of(cls, grid: Grid, wanted: Wanted) -> "DataTable":
        """The table in a grid whose first row is known to be its header."""
        found = wanted.match(grid.top[0])
        for name in wanted.missing(found):
            raise InputError(
                f"{grid.label}: no {grid.noun} has {shown(wanted.mapped()[name][0])}, which {wanted.key} names"
            )
        return cls(Header(grid, 1, grid.top[0], found), wanted)

    def __contains__(self, name: str) -> bool:
        return name in self.found

    @property
    def notes(self) -> list[str]:
        """What was guessed. The list is complete once the table has been read to its end."""
        return self._grid.notes + self._notes

    def batches(self) -> Iterator[Batch]:
        """The rows that hold something, from the start."""
        source, first = islice(self._grid.rows(), self._skip, None), self._grid.first_row + self._skip
        while rows := list(islice(source, _BATCH)):
            numbers: Sequence[int] = range(first, first + len(rows))
            first += len(rows)
            cells = list(zip(*rows, strict=False))
            even = set(map(len, rows)) == {len(self.headings)}
            if not (even and cells and all(map(str.strip, cells[0])) and self.headings[0] not in cells[0]):
                kept = {at: self._fitted(row, at) for at, row in zip(numbers, rows, strict=True) if self._is_data(row)}
                numbers, cells = list(kept), list(zip(*kept.values(), strict=True))
            if numbers:
                yield Batch(numbers, cells)

    def cells(self, batch: Batch, name: str) -> Sequence[str]:
        """A column as it is written. One that the table lacks is empty."""
        return batch.cells[self.found[name].index] if name in self else [""] * len(batch.rows)

    def names(self, batch: Batch, name: str) -> list[str]:
        """A column of text."""
        cells = self.cells(batch, name)
        joined = "".join(cells)
        names = list(map(str.strip if joined.isascii() and joined.isprintable() else tidy, cells))
        if self._columns[name].required and not all(names):
            raise self.mistake(batch, names.index(""), name, "should not be empty")
        if "\n" in joined and (separator := self._grid.separator):
            for at, text in enumerate(names):
                if text.partition("\n")[2].count(separator) >= max(1, len(self.headings) - 1):
                    raise self.mistake(batch, at, name, 'runs on into the next rows; is a quote (") left open?')
        return names

    def numbers(self, batch: Batch, name: str, least: float = 0, most: float = math.inf) -> list[float | None]:
        """A column of finite numbers within bounds, in the column's own unit. An empty cell is None."""
        if name not in self:
            return [None] * len(batch.rows)
        cells, column = self.cells(batch, name), self._columns[name]
        if (
            self._units[name] == column.unit
            and (clean := self._clean(cells))
            and least <= min(clean) <= max(clean) <= most
        ):
            return list(clean)
        values: list[float | None] = []
        for at, cell in enumerate(cells):
            try:
                values.append(_within(self._value(cell, column), least, most, column))
            except ValueError as error:
                raise self.mistake(batch, at, name, str(error)) from None
        return values

    def is_numeric(self, name: str) -> bool:
        return self._columns[name].unit is not None

    def value_of(self, cell: str) -> str | float:
        """A cell of a column that is not wanted: a number if it plainly is one, else text. 007 is text."""
        text = tidy(cell)
        number = typed(text.replace(",", ".") if self._grid.separator == ";" or self._decimal == "," else text)
        return text if isinstance(number, str) else number

    def place(self, row: int) -> str:
        """How a message about one row starts."""
        return f"{self.label}, {self._grid.noun} {row}"

    def heading(self, name: str) -> str:
        return tidy(self.headings[self.found[name].index])

    def unread(self) -> str:
        """The headings of the columns that are not wanted, for a message."""
        used = {match.index for match in self.found.values()}
        return ", ".join([shown(text) for at, text in enumerate(self.headings) if at not in used and text.strip()][:10])

    def mistake(self, batch: Batch, at: int, name: str, problem: str) -> InputError:
        """An error that blames one cell."""
        cell = shown(self.cells(batch, name)[at])
        return InputError(f"{self.place(batch.rows[at])}: {self.heading(name)} = {cell}: {problem}")

    def _is_data(self, row: list[str]) -> bool:
        comment = row and row[0].startswith("#") and len(row) < len(self.headings)
        header_again = row == self.headings and self._grid.first_row  # as where files were joined
        return bool("".join(row).strip("\0\x1a \t\xa0")) and not comment and not header_again

    def _fitted(self, row: list[str], number: int) -> list[str]:
        width = len(self.headings)
        if self._grid.separator and "".join(row[width:]).strip():
            advice = "; a decimal comma, or a name with a comma, needs quotes" if self._grid.separator == "," else ""
            raise InputError(f"{self.place(number)}: has {len(row)} cells where {width} are expected{advice}")
        return row[:width] + [""] * (width - len(row))

    def _clean(self, cells: Sequence[str]) -> list[float] | None:
        joined = "".join(cells)
        if "_" in joined or (self._decimal == "," and "." in joined):
            return None
        try:
            values = list(map(float, [cell.replace(",", ".") for cell in cells] if self._decimal == "," else cells))
        except ValueError:
            return None
        return values if math.isfinite(sum(values)) else None

    def _value(self, cell: str, column: Column) -> float | None:
        if not cell.strip():
            return None
        if column.unit == "s" and (seconds := clock_seconds(cell)) is not None:
            return seconds
        if cell.strip(" +-").lower() in ("nan", "inf", "infinity"):
            return math.nan
        numeral, unit = split_unit(cell)
        if unit and unit not in column.units:
            raise ValueError("should be a number" + (f", in {column.unit} or with its unit" if column.unit else ""))
        value, unit = parse_numeral(numeral, self._decimal), unit or self._units[column.name] or ""
        return value if unit == column.unit else value * column.units[unit] / column.units.get(column.unit or "", 1)

    def _decimal_mark(self, sample: Batch) -> str | None:
        numeric = [name for name in self.found if self.is_numeric(name)]
        cells = [cell for name in numeric for cell in self.cells(sample, name)]
        marks = decimal_marks(cells)
        unsure = next((numeral for cell in cells if is_ambiguous(numeral := split_unit(cell)[0])), "")
        if not marks and self._grid.separator == ";":  # semicolons are used because the comma is taken
            marks = {"." if "." in unsure else ","} if unsure else set()
        mark = marks.pop() if len(marks) == 1 else None
        if unsure and mark and (mark not in unsure or (mark == "." and self._grid.separator == ";")):
            self._notes.append(f"{self.label}: {unsure} was read as {parse_numeral(unsure, mark):g}, and others alike.")
        return mark

    def _guess_unit(self, sample: Batch, column: Column) -> None:
        cells = self.cells(sample, column.name)
        values = zip(self.numbers(sample, column.name), cells, strict=True)
        if bare := [value for value, cell in values if value and not split_unit(cell)[1]]:
            unit = self._units[column.name] = next(unit for least, unit in column.likely_units if median(bare) >= least)
            heading = shown(self.heading(column.name))
            remedy = f"If that is wrong, map it under its unit, as in {self._key} = {{ {column.name} = {heading} }}"
            self._notes.append(f"{self.label}: {heading} states no unit and was read as {unit}. {remedy}.")

    def _refuse_twins(self) -> None:
        headings = [heading.strip() for heading in self.headings]
        for name, match in self.found.items():
            if headings.count(headings[match.index]) > 1:
                raise InputError(f"{self.label}: two columns are headed {shown(self.heading(name))}; rename one")

    def _note_near_misses(self) -> None:
        used = {match.index for match in self.found.values()}
        absent = [name for name in self._columns if name not in self]
        for index, heading in enumerate(self.headings):
            if index not in used and (close := get_close_matches(fold(heading), absent, n=1, cutoff=0.75)):
                self._notes.append(f"{self.label}: {shown(heading)} is not a known column; did you mean `{close[0]}`?")


def _within(value: float | None, least: float, most: float, column: Column) -> float | None:
    if value is None:
        if column.required:
            raise ValueError("should be a number")
    elif not math.isfinite(value):
        raise ValueError("should be a finite number, not NaN or infinite")
    elif value < least:
        raise ValueError("should not be negative" if value < 0 else f"should be above 0, and at least {least:g}")
    elif value > most:
        raise ValueError(f"is beyond the limit of {most:,.0f} {column.unit}; is it in another unit?")
    return value
