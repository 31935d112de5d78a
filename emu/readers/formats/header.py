"""Finding the header of a table, under whatever stands above it, and with it the separator or the sheet."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from emu import limits
from emu.errors import InputError
from emu.readers.formats.columns import Match, Wanted
from emu.readers.formats.grids import Grid
from emu.scenario.fields import shown

_NUMBER = re.compile(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Header:
    """The headings of a grid. Its data starts after `skip` rows."""

    grid: Grid
    skip: int
    headings: list[str]
    found: dict[str, Match]
    note: str | None = None


def find_header(grids: list[Grid], wanted: Wanted) -> Header:
    """The row that names the most wanted columns, or an InputError that says how to map the missing ones."""

    def merit(header: Header) -> tuple[bool, int, int, int]:
        sure = sum(not match.guessed for match in header.found.values())
        cuts = sum(map(bool, header.headings)) if header.grid.separator else 0  # of equal sheets, the first counts
        return not wanted.missing(header.found), len(header.found), sure, cuts

    best = max(_candidates(grids, wanted), key=merit, default=None)
    if best and not wanted.missing(best.found):
        return best
    if header := _headless(grids, wanted):
        return header
    if best is None:
        raise InputError(f"{grids[0].label}: is empty")
    if not best.found:
        best = max(_candidates(grids, wanted), key=lambda header: len(header.headings))
    name = wanted.missing(best.found)[0]
    place = f"{best.grid.label}, row {best.skip}" if best.grid.first_row else best.grid.label
    has = f"the headings are {', '.join(shown(heading.strip()) for heading in best.headings[:20] if heading.strip())}"
    if name in wanted.mapped():
        raise InputError(f"{place}: has no column {shown(wanted.mapped()[name][0])}, which {wanted.key} names; {has}")
    remedy = f'say which it is with {wanted.key} = {{ {name} = "its heading" }}, or by position if there is no header'
    raise InputError(f"{place}: has no column `{name}`; {has}" + (f". Rename one, or {remedy}" if wanted.key else ""))


def _candidates(grids: list[Grid], wanted: Wanted) -> Iterator[Header]:
    for grid in grids:
        for index, row in enumerate(grid.top):
            if len(row) > limits.COLUMNS:
                continue
            headings = row[1:] if grid.separator == " " and row[:1] == ["#"] else row
            found = wanted.match(headings)
            if grid.separator == " " and found.keys() == (known := wanted.match(wanted.headless)).keys():
                found = {name: Match(at.index, at.unit or known[name].unit) for name, at in found.items()}
            # Cut at blanks, any sentence has cells. Only a line of nothing but headings counts.
            if "".join(row).strip() and (grid.separator != " " or len(found) == len(headings)):
                yield Header(grid, index + 1, headings, found)


def _headless(grids: list[Grid], wanted: Wanted) -> Header | None:
    """A table with no header: its columns are mapped by position, or it is in the well-known format."""
    starts = [(grid, *start) for grid in grids if grid.first_row and (start := _first_data(grid))]
    if starts and wanted.mapping and all(str(heading).isdecimal() for heading in wanted.mapping.values()):
        grid, skip, row = max(
            starts, key=lambda start: (start[0].separator != " " and len(start[2]) > 1, len(start[2]))
        )
        headings = [str(position + 1) for position in range(len(row))]
        found = wanted.match(headings)
        return None if wanted.missing(found) else Header(grid, skip, headings, found)
    for grid, skip, row in starts:
        alike = grid.separator == " " and len(row) == len(wanted.headless) and not wanted.mapping
        if alike and _NUMBER.fullmatch(row[0]) and _NUMBER.fullmatch(row[-1]):
            note = f"{grid.label} has no header; its columns were read as {', '.join(wanted.headless)}."
            found = {name: Match(at.index, at.unit) for name, at in wanted.match(wanted.headless).items()}
            return Header(grid, skip, list(wanted.headless), found, note)
    return None


def _first_data(grid: Grid) -> tuple[int, list[str]] | None:
    rows = ((index, row) for index, row in enumerate(grid.top) if "".join(row).strip() and row[0][:1] != "#")
    return next(rows, None)
