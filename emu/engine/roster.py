"""Telling Mesa about viewers only when somebody looks.

Invariant: whoever asks the model for its agents finds every live viewer, and no other. Most viewers come and go
unseen, and Mesa's weak-reference sets would cost a sixth of a run.
"""

from collections.abc import Iterator
from itertools import count, takewhile
from typing import Any
from weakref import WeakKeyDictionary

import mesa

from emu.engine.viewer import Viewer


class _AgentNumbers(WeakKeyDictionary[mesa.Model, Iterator[int]]):
    def __getitem__(self, model: mesa.Model) -> Iterator[int]:
        return self.setdefault(model, count(1))


# Mesa 3.3 numbers agents through a dict of all models, which keeps each model alive for ever. This one lets them go.
if isinstance(getattr(mesa.Agent, "_ids", None), dict):
    mesa.Agent._ids = _AgentNumbers(mesa.Agent._ids)


class Roster(mesa.Model):
    """A Mesa model whose `viewers`, by request number, become registered agents on demand."""

    def __init__(self, seed: int) -> None:
        self.viewers: dict[int, Viewer] = {}
        super().__init__(rng=seed)

    @property
    def agents(self) -> Any:
        self._enrol()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self._enrol()
        return super().agents_by_type

    @property
    def agent_types(self) -> Any:
        self._enrol()
        return super().agent_types

    def close(self) -> None:
        self.running = False

    def _enrol(self) -> None:
        newcomers = list(takewhile(lambda viewer: not viewer.enrolled, reversed(self.viewers.values())))
        for viewer in reversed(newcomers):
            mesa.Agent.__init__(viewer, self)
            viewer.enrolled = True
