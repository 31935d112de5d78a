"""The runs of a sweep or a comparison: which are still to do, and what came of the others."""

import sys
from dataclasses import dataclass, field, replace
from pathlib import Path

from emu.experiments.folder import ExperimentFolder, Finished
from emu.experiments.intervals import figures_of
from emu.experiments.variants import Design, Variant
from emu.results.code_files import is_users_module
from emu.results.inputs import InputFinder
from emu.results.result import Result
from emu.scenario.saved_inputs import sha256
from emu.workers.fingerprints import Fingerprints
from emu.workers.runner import Failure, Job

_IMPORTED = "imported_files"  # among a result's conditions, on its way back from the worker


@dataclass(frozen=True)
class VariantJob(Job):
    """A run that also tells which of the user's files it imported, since a computed name cannot be read in the code."""

    variant: Variant = field(repr=False, kw_only=True)

    def __call__(self) -> Result:
        before = set(sys.modules)
        result = super().__call__()
        new = (sys.modules[name] for name in sys.modules.keys() - before if is_users_module(name))
        files = {str(Path(file).absolute()) for module in new if (file := getattr(module, "__file__", None))}
        return replace(result, conditions=result.conditions | {_IMPORTED: sorted(files)})

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"variant": None}


class Runs:
    """`missing` are the jobs that the folder does not hold yet, seed by seed. Variants that are the same run once."""

    def __init__(self, design: Design, folder: ExperimentFolder | None) -> None:
        self.folder, self.fingerprints = folder, Fingerprints()
        finder = InputFinder()
        self.inputs = {variant: finder.inputs(variant.scenario) for variant in design.variants}
        self._digests = {variant: self.fingerprints.of(inputs)[:24] for variant, inputs in self.inputs.items()}
        pairs = {self._name(variant, seed): (variant, seed) for seed in design.seeds for variant in design.variants}
        self._finished: dict[str, Finished] = {}
        self._failures: dict[str, Failure] = {}
        if folder:
            folder.prepare(finder.inputs(design.base), list(self.inputs.values()))
            self._finished = {name: run for name in pairs if (run := folder.recall(name))}
        self.total, self.reused = len(pairs), len(self._finished)
        self._to_do = {name: pair for name, pair in pairs.items() if name not in self._finished}
        self._names = list(self._to_do)
        self.missing = [VariantJob(one.scenario, {"seed": seed}, variant=one) for one, seed in self._to_do.values()]

    @property
    def done(self) -> int:
        return len(self._finished) + len(self._failures)

    def take(self, number: int, answer: Result | Failure, *, read_here: bool = True) -> Failure | None:
        """Note the answer of `missing[number]`, and save it. `read_here` says that it read this machine's files."""
        name = self._names[number]
        variant, seed = self._to_do[name]
        inputs = self.inputs[variant]
        files = [*inputs.files, *self.fingerprints.imported(inputs.scenario).files.values()]
        if read_here and (path := self.fingerprints.changed(files)):
            answer = Failure("input", f"{path} changed during the runs; run the same command again")
        if isinstance(answer, Failure):
            self._failures[name] = answer
            return answer
        conditions = dict(answer.conditions)
        late = (path for path in map(Path, conditions.pop(_IMPORTED, ())) if path not in files and path.is_file())
        digests = {str(path): sha256(path) for path in late}
        run = Finished(figures_of(answer.summary, conditions), answer.notes, conditions, digests)
        if self.folder:
            if not self._finished:
                self.folder.forget(self._names)
            self.folder.keep(name, variant.values | {"seed": seed}, run)
        self._finished[name] = run
        return None

    def finished(self, variant: Variant, seed: int) -> Finished | None:
        return self._finished.get(self._name(variant, seed))

    def failure(self, variant: Variant, seed: int) -> Failure | None:
        return self._failures.get(self._name(variant, seed))

    def _name(self, variant: Variant, seed: int) -> str:
        """Runs of one name have one result."""
        return f"{self._digests[variant]}-{seed}"
