"""`inputs.json`: what a folder of results says about the files and policies that its `scenario.toml` names."""

import hashlib
import json
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath

INDEX = "inputs.json"
COPIES = "inputs"


@dataclass(frozen=True)
class SavedFile:
    """An input file. `name` is its path within the folder, with forward slashes."""

    name: str
    bytes: int
    sha256: str
    left_out: str = ""  # why the folder has no copy
    original: str = ""  # for a file that is not a copy: where it was, relative to the folder

    def is_at(self, path: Path) -> bool:
        return path.is_file() and path.stat().st_size == self.bytes and sha256(path) == self.sha256


@dataclass(frozen=True)
class SavedInputs:
    """`policies` are those that were in no file and are not built in, each with where it came from."""

    folder: Path = Path()
    files: tuple[SavedFile, ...] = ()
    policies: tuple[tuple[str, str], ...] = ()
    scenario_sha256: str = ""  # of `scenario.toml` as it was written

    @classmethod
    def read(cls, folder: Path) -> "SavedInputs":
        """Any other folder has no saved inputs, even if it holds a file of the same name."""
        try:
            index = json.loads((folder / INDEX).read_bytes())
            known = SavedFile.__dataclass_fields__
            files = (SavedFile(**{key: file[key] for key in known if key in file}) for file in index["files"])
            inside = tuple(file for file in files if _is_inside(file.name) and isinstance(file.original, str))
            return cls(folder, inside, tuple(index["policies"].items()), index["scenario_sha256"])
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return cls(folder)

    def find_left_out(self, path: Path) -> Path | None:
        """If `path` names a file that was not copied: that very file, or a ValueError that asks for it."""
        file = next((file for file in self.files if file.left_out and Path(file.name) == path), None)
        if file is None:
            return None
        places = self.folder / path, self.folder / path.name, self.folder / file.original, Path(path.name)
        if found := next(filter(file.is_at, places), None):
            return found.resolve()
        about = f"{path.name} ({file.bytes:,} bytes, SHA-256 digest {file.sha256})"
        problem = f"the folder has no copy of {about}, because {file.left_out}"
        if other := next((place for place in places if place.is_file()), None):
            problem += f", and {other} has other content"
        raise ValueError(f"{problem}. Put that file in {self.folder / path.parent}, or give its path with --set")

    def warn_of_other_content(self, paths: Iterable[Path]) -> None:
        """A file that is given in place of one that was left out may be another of the same name."""
        for path in paths:
            namesakes = [file for file in self.files if file.left_out and Path(file.name).name == path.name]
            if namesakes and not any(file.is_at(path) for file in namesakes):
                warnings.warn(f"{path} is not the file that the saved run read: its digest differs", stacklevel=2)

    def is_copy_of(self, copy: Path, others: Iterable[Path]) -> bool:
        """Is this one of the folder's copies, with the name of one of those files?"""
        is_copy = any(self.folder / file.name == copy for file in self.files)
        return is_copy and any(other.name == copy.name and other != copy for other in others)


def sha256(path: Path) -> str:
    """The digest of a file's content. A large file is read only once while it stays as it is."""
    status = path.stat()
    if status.st_size < 1e6:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    return _sha256(path.absolute(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=1024)
def _sha256(path: Path, *version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_inside(name: str) -> bool:
    parts = PurePosixPath(name.replace("\\", "/")).parts
    return parts[0] == COPIES and ".." not in parts
