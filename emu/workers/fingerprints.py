"""A digest of everything that a run's result depends on. It is the same wherever the files are."""

import hashlib
import json
import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import packages_distributions, version
from pathlib import Path

from emu.results.code_files import Code, imported_by
from emu.results.inputs import Inputs
from emu.scenario.saved_inputs import sha256
from emu.scenario.schema import Scenario
from emu.setup.loading import chosen_policies, policy_names
from emu.workers.class_digests import digest_of_classes
from emu.workers.pickling import travels_by_value

_LIBRARIES = ("mesa", "networkx", "numpy", "scipy")


class Fingerprints:
    """Reads each file once, however many scenarios name it, and notices if it changes afterwards."""

    def __init__(self) -> None:
        self._files: dict[Path, tuple[str, object]] = {}
        self._packages: dict[str, str] = {}
        self._code: dict[tuple[object, ...], tuple[str, Code]] = {}
        self._chosen: dict[str, set[str]] = {}
        self._versions = [version(name) for name in _LIBRARIES]

    def of(self, inputs: Inputs) -> str:
        """Two runs with the same fingerprint and the same seed have the same result."""
        keys = inputs.keys({path: [path.name, self._file(path)] for path in [*inputs.data, *inputs.plugins]})
        classes, imported = self._code_of(inputs.scenario)
        code = [
            [{name: self._file(path) for name, path in part.files.items()}, _versions_of(part.libraries)]
            for part in (*inputs.plugins.values(), imported)
        ]
        parts = keys | {"seed": None}, code, classes, self.packages(inputs.scenario), self._versions
        alike = json.loads(json.dumps(parts, default=str), parse_float=_number)
        return hashlib.sha256(repr(alike).encode()).hexdigest()

    def imported(self, scenario: Scenario) -> Code:
        """The user's modules that are imported by policies from Python and by installed ones."""
        return self._code_of(scenario)[1]

    def packages(self, scenario: Scenario) -> dict[str, str]:
        """A digest of emu, and of each installed package that one of the chosen policies comes from."""
        names = {"emu", *self._package_names(scenario)}
        for name in names - self._packages.keys():
            digest = hashlib.sha256()
            for path in _package_files(name):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # git may change line ends on Windows
            self._packages[name] = digest.hexdigest()
        return {name: self._packages[name] for name in sorted(names)}

    def changed(self, files: Iterable[Path]) -> Path | None:
        """One of the files that is no longer as it was when it was read."""
        return next((path for path in files if not path.is_file() or _stamp(path) != self._files[path][1]), None)

    def _file(self, path: Path) -> str:
        if path not in self._files:
            stamp = _stamp(path)
            self._files[path] = sha256(path), stamp
        return self._files[path][0]

    def _package_names(self, scenario: Scenario) -> set[str]:
        key = repr([policy_names(scenario), scenario.plugins])
        if key not in self._chosen:
            by_value = [policy for policy in scenario._classes if travels_by_value(policy)]
            entries = (entry for entry in chosen_policies(scenario) if Path(entry.origin) not in scenario.plugins)
            policies = (entry.policy for entry in entries if entry.policy not in by_value)
            self._chosen[key] = {policy.__module__.partition(".")[0] for policy in policies}
        return self._chosen[key]

    def _code_of(self, scenario: Scenario) -> tuple[str, Code]:
        packages = sorted(self._package_names(scenario) - {"emu_plugins"})
        key = *scenario._classes, *packages
        if key not in self._code:
            digest, modules = digest_of_classes(scenario._classes)
            code = Code()
            code.add_modules([*modules, *imported_by(path for name in packages for path in _package_files(name))])
            self._code[key] = digest, code
        return self._code[key]


def _number(text: str) -> float:
    """An option's default of 1 is read back from a saved scenario as 1.0, and should count as the same."""
    return int(value) if (value := float(text)).is_integer() else value


def _stamp(path: Path) -> object:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def _package_files(name: str) -> list[Path]:
    """In an order that is the same on every system."""
    module = sys.modules[name]
    if not hasattr(module, "__path__"):
        return [Path(module.__file__ or "")]
    found = (path for folder in module.__path__ for path in Path(folder).rglob("[!.]*") if path.is_file())
    return sorted((path for path in found if "__pycache__" not in path.parts), key=Path.as_posix)


def _versions_of(modules: set[str]) -> dict[str, list[str]]:
    others = sorted(modules.difference(_LIBRARIES))
    return {module: [version(name) for name in sorted(set(_distributions().get(module, ())))] for module in others}


_distributions = cache(packages_distributions)
