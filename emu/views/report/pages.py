"""From a result, or its folder, to its page. Only data is read: no code in a folder is ever run."""

import tomllib
from pathlib import Path

from emu.errors import InputError
from emu.experiments.comparison import COMPARISON_FILE, Comparison
from emu.experiments.sweeping import Sweep
from emu.results.replay import Outage, Replay, numeric
from emu.results.result import Result
from emu.scenario.schema import Fault
from emu.views.report.document import Page
from emu.views.report.experiments import comparison_page, sweep_page
from emu.views.report.run import run_page


def report(result: Result | Comparison | Sweep | str | Path) -> Page:
    """The page of a run, a comparison or a sweep, or of the folder that `--out` wrote for one."""
    if isinstance(result, Result):
        return run_page(result, result.replay or _from_scenario(result))
    if isinstance(result, Comparison):
        return comparison_page(result)
    if isinstance(result, Sweep):
        return sweep_page(result)
    if not isinstance(result, str | Path):
        raise InputError(f"a report needs a Result, a Comparison, a Sweep or a folder, not a {type(result).__name__}")
    try:
        return report(_opened(Path(result)))
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{result} is damaged: its files are not as emu wrote them ({error!r})") from error


def _opened(path: Path) -> Result | Comparison | Sweep:
    folder = path.parent if path.name in ("result.json", "sweep.json", COMPARISON_FILE) else path
    if (folder / "result.json").is_file():
        return Result.open(folder)
    if (folder / "sweep.json").is_file():
        return Sweep.open(folder)
    if (folder / COMPARISON_FILE).is_file() or (folder / "compare.json").is_file():
        return Comparison.open(folder)
    problem = "holds no result" if path.is_dir() else "is not a folder" if path.exists() else "does not exist"
    raise InputError(f"{path} {problem}; name a folder that --out wrote, as after: emu run tiny --out result")


def _from_scenario(result: Result) -> Replay:
    """A folder with no replay still has its scenario, with the faults and any coordinates that are written in it."""
    if (folder := result.folder) is None:
        return Replay("A run", "")
    name, end_s = folder.resolve().name, max((row["end_s"] for row in result.timeline), default=0)
    try:
        keys = tomllib.loads((folder / "scenario.toml").read_text(encoding="utf-8-sig"))
        policies = [keys[family]["policy"] for family in ("placement", "routing", "adaptation")]
        faults = [fault for fault in map(Fault.model_validate, keys.get("faults", [])) if fault.at_s <= end_s]
        nodes = keys.get("network", {}).get("nodes", [])
        return Replay(
            name,
            " · ".join([*policies, f"seed {keys['seed']}"]),
            outages=[Outage.of(fault, fault.at_s, fault.for_s and fault.at_s + fault.for_s) for fault in faults],
            coordinates={node["name"]: numeric(node.get("attributes", {})) for node in nodes},
        )
    except (OSError, LookupError, TypeError, ValueError):
        return Replay(name, "Its scenario.toml could not be read, so no faults are shown.")
