"""The folder of a sweep: each finished run in a file of its own under `runs/`, and the tables made from them."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from emu.errors import InputError
from emu.experiments.intervals import Figures
from emu.results.metrics import Row
from emu.results.writing import whole_file, write_csv
from emu.scenario.files import check_format
from emu.scenario.schema import FORMAT

PLOT = "sweep.png"
_RESULTS = ("runs.csv", "means.csv", "failures.csv", PLOT)


class Finished(NamedTuple):
    """What is kept of a run."""

    figures: Figures
    notes: list[str]


class SweepFolder:
    """The same keys of the same scenario go on where they left off. Other results give way only to `force`."""

    def __init__(self, path: Path, scenario: str, keys: Sequence[str], *, force: bool) -> None:
        self._path = path
        about = {"format": FORMAT, "scenario": Path(scenario).name, "vary": sorted(keys)}
        earlier = _read(path / "sweep.json")
        check_format(earlier.get("format"), path / "sweep.json")
        found = [name for name in ("sweep.json", *_RESULTS) if (path / name).exists()]
        if found and earlier != about and not force:
            what = "another sweep" if earlier.keys() == about.keys() else f"a {found[0]} that is not from a sweep"
            raise InputError(f"{path} holds {what}; choose another folder, or add --force to replace it")
        try:
            (path / "runs").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write to {path}: {error.strerror}") from None
        _write(path / "sweep.json", about)

    def recall(self, name: str) -> Finished | None:
        """A run from an earlier time. One whose file is damaged is simply run again."""
        saved = _read(self._path / "runs" / f"{name}.json")
        figures, notes = saved.get("figures"), saved.get("notes")
        return Finished(figures, notes) if isinstance(figures, dict) and isinstance(notes, list) else None

    def keep(self, name: str, settings: Row, run: Finished) -> None:
        _write(self._path / "runs" / f"{name}.json", {"settings": settings, **run._asdict()})

    def write_tables(self, **tables: list[Row]) -> None:
        """Write `runs.csv` and the others. Those with no rows go, and so does the plot: they would be out of date."""
        for name in _RESULTS:
            if rows := tables.get(name.removesuffix(".csv")):
                write_csv(self._path / name, rows)
            else:
                (self._path / name).unlink(missing_ok=True)


def _read(path: Path) -> dict[str, Any]:
    try:
        saved = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return saved if isinstance(saved, dict) else {}


def _write(path: Path, content: Row) -> None:
    with whole_file(path) as draft:
        draft.write_text(json.dumps(content, indent=1, default=str) + "\n", encoding="utf-8")
