"""Writing files so that they appear whole or not at all, and so that users' text stays text."""

import csv
import os
import re
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from emu.errors import InputError

# What a spreadsheet would run as a formula, with any quotes that already shield it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def shielded(cell: Any) -> Any:
    """A CSV cell that a spreadsheet shows as it is: text that looks like a formula gets a leading quote."""
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unshielded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` once the block has ended well."""
    draft = path.with_name(f".{os.getpid()}-{path.name}")
    try:
        with _writable(path):
            yield draft
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def refuse_to_replace(path: Path, option: str, *, force: bool) -> None:
    """Find out before any work whether a file of the user's is in the way. `option` is the one that names it."""
    if path.exists() and not force:
        raise InputError(f"{path} already exists; choose another name with {option}, or add --force to replace it")


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    """Write rows, whole, under the union of their keys."""
    rows = list(rows)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(map(shielded, columns))
        table.writerows([shielded(row.get(column)) for column in columns] for row in rows)


@contextmanager
def whole_folder(folder: Path, names: Collection[str], *, force: bool) -> Iterator[Path]:
    """A folder to write to, whose files move into `folder` once the block has ended well, those in `names` last.

    It is found out at once whether that can work. Without `force`, none of `names` may be in `folder` yet.
    """
    with _writable(folder):
        if not force and (found := [name for name in names if (folder / name).exists()]):
            raise InputError(f"{folder} already holds {found[-1]}; choose another folder, or add --force to replace it")
        made = [parent for parent in (folder, *folder.parents) if not parent.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
    try:
        yield draft
        with _writable(folder):
            order = {name: position for position, name in enumerate(names)}
            for file in sorted(draft.iterdir(), key=lambda file: order.get(file.name, -1)):
                file.replace(folder / file.name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        for parent in made:
            with suppress(OSError):  # it is empty only if nothing was written
                parent.rmdir()


@contextmanager
def _writable(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = "a file of that name is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to {path}: {reason or error}") from None
