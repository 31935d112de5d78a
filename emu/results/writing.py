"""Writing files so that they appear whole or not at all, and so that users' text stays text."""

import csv
import errno
import os
import re
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from emu.errors import InputError

# What a spreadsheet would run as a formula, with any quotes that already escape it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escaped(cell: Any) -> Any:
    """A CSV cell that a spreadsheet shows as it is: text that looks like a formula gets a leading quote."""
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unescaped(cell: str) -> str:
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
        table.writerow(map(escaped, columns))
        table.writerows([escaped(row.get(column)) for column in columns] for row in rows)


@contextmanager
def whole_folder(folder: Path, names: Collection[str], *, force: bool, remove_others: bool = False) -> Iterator[Path]:
    """A folder to write to. Once the block has ended well, all its files move into `folder`, or none does.

    It is found out at once whether that can work. Without `force`, none of `names` may be in `folder` yet. Those in
    `names` move last, and with `remove_others` any that the block did not write are removed from `folder`.
    """
    with _writable(folder):
        if not force and (found := [name for name in names if (folder / name).exists()]):
            raise InputError(f"{folder} already holds {found[-1]}; choose another folder, or add --force to replace it")
        check_writable(folder, names)
        made = [parent for parent in (folder, *folder.parents) if not parent.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
    try:
        yield draft
        order = {Path(name): position for position, name in enumerate(names)}
        files = [path.relative_to(draft) for path in draft.rglob("*") if path.is_file()]
        files.sort(key=lambda file: order.get(file, -1))
        try:
            _exchange(folder, draft, files, [name for name in order if remove_others and name not in files])
        except InputError as error:
            kept = shutil.copytree(draft, tempfile.mkdtemp(prefix="emu-"), dirs_exist_ok=True)
            raise InputError(f"{error}. {folder} is as it was, and the new files are in {kept}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        for parent in made:
            with suppress(OSError):  # it is empty only if nothing was written
                parent.rmdir()


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Find out before any work whether one of the files is locked, as Windows locks a table that is open in Excel."""
    for path in (folder / name for name in names):
        with _writable(path):
            if path.is_dir():
                raise IsADirectoryError(errno.EISDIR, "a folder of that name is in the way")
            if path.is_file():
                path.open("r+b").close()


def _exchange(folder: Path, draft: Path, new: list[Path], unwanted: list[Path]) -> None:
    """The old files are first moved aside. If one of them is locked, or anything else fails, they all come back."""
    with _writable(folder):
        aside = Path(tempfile.mkdtemp(prefix=".earlier-", dir=folder))
    old = [name for name in (*reversed(new), *unwanted) if (folder / name).is_file()]
    moves = [(folder / name, aside / str(number), name) for number, name in enumerate(old)]
    moves += [(draft / name, folder / name, name) for name in new]
    done = []
    try:
        for source, target, name in moves:
            with _writable(folder / name):
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            shutil.move(target, source)
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)
    for parent in (folder / parent for name in unwanted for parent in name.parents[:-1]):
        with suppress(OSError):  # it still holds files
            parent.rmdir()


@contextmanager
def _writable(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = "a file of that name is in the way" if isinstance(error, FileExistsError) else error.strerror
        advice = ". If another program such as Excel has it open, close it there" if _may_be_locked(error, path) else ""
        raise InputError(f"cannot write to {path}: {reason or error}{advice}") from None


def _may_be_locked(error: OSError, path: Path) -> bool:
    return isinstance(error, PermissionError) and os.path.isfile(path)  # noqa: PTH113  (it never raises)
