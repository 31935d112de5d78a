"""Everything that a run's result depends on, so that a sweep can tell what changed and a cluster gets it all."""

import ast
import hashlib
import json
import pickletools
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

from emu.errors import InputError
from emu.policy.families import Policy
from emu.policy.plugins import file_module
from emu.readers.networks import read_network
from emu.scenario.files import scenario_keys
from emu.scenario.schema import Scenario
from emu.setup.loading import CHOICES, load, registry_of
from emu.workers.pickling import is_callers_own, packed, travels_by_value


@dataclass(frozen=True)
class Inputs:
    """A scenario's keys, its policy classes from Python, and a digest of each file and each package that it uses."""

    name: str
    keys: dict[str, Any]
    classes: tuple[type[Policy], ...]
    files: dict[Path, str]
    packages: dict[str, str]
    digest: str  # of all that together, but for the seed


class Digests:
    """Reads each file and each network once, however many scenarios name it."""

    def __init__(self) -> None:
        self._files: dict[Path, tuple[str, object]] = {}
        self._traced: dict[str, dict[str, Any] | None] = {}
        self._packages: dict[str, str] = {}
        self._helpers: dict[Path, list[Path]] = {}
        self._libraries = [version(name) for name in ("mesa", "networkx", "numpy", "scipy")]

    def inputs(self, scenario: Scenario) -> Inputs:
        scenario = self._with_traces_named(scenario)
        keys, classes = scenario_keys(scenario), scenario._classes
        for plugin in set(scenario.plugins) - self._helpers.keys():
            self._helpers[plugin] = _helpers(plugin)
        paths = [*scenario.files(), *(helper for plugin in scenario.plugins for helper in self._helpers[plugin])]
        files, packages = {path: self._file(path) for path in paths}, self.packages(scenario)
        parts = keys | {"seed": None}, sorted(files.items()), packages, self._libraries, list(map(_code, classes))
        digest = hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()
        return Inputs(scenario.name, keys, classes, files, packages, digest)

    def packages(self, scenario: Scenario) -> dict[str, str]:
        """A digest of emu, and of each installed package that one of the chosen policies comes from."""
        registry = registry_of(scenario)
        chosen = [(family, getattr(getattr(scenario, table), key)) for family, (table, key) in CHOICES.items()]
        chosen += [("observer", choice.policy) for choice in scenario.observers]
        policies = [registry.find(family, name) for family, name in chosen if name]
        elsewhere = [entry.policy for entry in registry.entries if entry.origin in map(str, scenario.plugins)]
        elsewhere += filter(travels_by_value, scenario._classes)
        names = {"emu"} | {policy.__module__.partition(".")[0] for policy in policies if policy not in elsewhere}
        for name in names - self._packages.keys():
            digests = "".join(map(self._file, _package_files(name)))
            self._packages[name] = hashlib.sha256(digests.encode()).hexdigest()
        return {name: self._packages[name] for name in sorted(names)}

    def changed(self, files: Iterable[Path]) -> Path | None:
        """One of the files that is no longer as it was when it was read."""
        return next((path for path in files if not path.is_file() or _stamp(path) != self._files[path][1]), None)

    def _file(self, path: Path) -> str:
        if path not in self._files:
            stamp = _stamp(path)
            with path.open("rb") as file:
                self._files[path] = hashlib.file_digest(file, "sha256").hexdigest(), stamp
        return self._files[path][0]

    def _with_traces_named(self, scenario: Scenario) -> Scenario:
        """A network file may name traces in its turn. Written out in the scenario, its links bring them to light."""
        network = scenario.network
        if not (network.file or isinstance(network.nodes, Path) or isinstance(network.links, Path)):
            return scenario
        key = network.model_dump_json()
        if key not in self._traced:
            try:
                layout = read_network(network)
            except InputError as error:
                raise InputError(f"{scenario.name}: {error}") from None
            traced = any(link.trace for link in layout.links)
            self._traced[key] = {"nodes": layout.nodes, "links": layout.links} if traced else None
        return load(scenario, {"network": self._traced[key]}) if self._traced[key] else scenario


def _stamp(path: Path) -> object:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def _package_files(name: str) -> list[Path]:
    module = sys.modules[name]
    if not hasattr(module, "__path__"):
        return [Path(module.__file__ or "")]
    found = (path for folder in module.__path__ for path in Path(folder).rglob("[!.]*") if path.is_file())
    return sorted(path for path in found if "__pycache__" not in path.parts)


def _helpers(plugin: Path) -> list[Path]:
    """The caller's own modules that a plugin file imports, and those that they import."""
    modules, files = [file_module(plugin)], [plugin]
    for module, file in zip(modules, files, strict=True):  # both grow as helpers are found
        for name in _imports(file, module.__package__) if file.suffix == ".py" else ():
            helper = sys.modules.get(name)
            path = Path(getattr(helper, "__file__", None) or plugin)
            if helper and path not in files and path.is_file() and is_callers_own(helper):
                modules.append(helper)
                files.append(path)
    return files[1:] + [path for path in [plugin.with_name("__init__.py")] if path.is_file()]


def _imports(file: Path, package: str | None) -> Iterator[str]:
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= (package.count(".") + 1 if package else 0):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))


def _code(policy: type[Policy]) -> str:
    """A class with all that it refers to, less the random tag that cloudpickle gives it in each process."""
    values = (repr(value) for _, value, _ in pickletools.genops(packed(policy)))
    return " ".join(value for value in values if not re.fullmatch("'[0-9a-f]{32}'", value))
