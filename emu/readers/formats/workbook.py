"""The sheets of an .xlsx workbook, as rows of text."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from emu import limits
from emu.errors import InputError

_MOST_ROWS = 2**20  # of any spreadsheet program


class SheetTop(NamedTuple):
    rows: list[list[str]]
    hidden: bool


def is_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) == b"PK\x03\x04"
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def sheet_tops(path: Path, rows: int) -> dict[str, SheetTop]:
    """The first rows of every sheet, by its name."""
    with _opened(path) as book:
        return {
            sheet.title: SheetTop(list(islice(_rows(sheet), rows)), sheet.sheet_state != "visible")
            for sheet in book.worksheets
        }


def sheet_rows(path: Path, sheet: str) -> Iterator[list[str]]:
    """Every row of one sheet, empty ones included."""
    with _opened(path) as book:
        yield from _rows(book[sheet])


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    # openpyxl warns of every style and extension that it skips, none of which changes a value.
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        with path.open("rb") as file:
            if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > limits.DOCUMENT_CHARACTERS:
                raise ValueError(f"it unpacks to more than the limit of {limits.DOCUMENT_CHARACTERS:,} bytes")
            yield openpyxl.load_workbook(file, read_only=True, data_only=True)
    except Exception as error:  # a damaged part may raise almost any exception
        cause = error.__cause__ or error
        problem = "it declares an XML entity, which is refused" if "Entities" in type(cause).__name__ else cause
        raise InputError(f"{path.name}: cannot be read as an .xlsx workbook: {problem}") from None


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state the size of a sheet wrongly
    return ([_text(cell) for cell in row] for row in islice(sheet.iter_rows(), _MOST_ROWS))


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # 7, shown as 007
    return "" if value is None else str(value)
