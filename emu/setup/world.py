"""All that a scenario describes, built and checked, before anything moves. It needs no Mesa, so plans start quickly."""

import copy
import zlib
from collections.abc import Iterator
from math import isfinite
from numbers import Real
from typing import Any, TypeVar, cast

import networkx as nx
import numpy as np

from emu.errors import InputError
from emu.policy.blame import RuleBroken, blaming
from emu.policy.families import Placement, Policy, Topology, Workload
from emu.policy.readings import ClockView, TrafficView
from emu.readers.networks import layout_of, read_network
from emu.scenario.fields import Table
from emu.scenario.network_schema import Layout
from emu.setup.catalog import build_catalog
from emu.setup.demand import settle_demand
from emu.setup.loading import CHOICES, Source, load, registry_of
from emu.setup.stream import requests_of
from emu.world.network import Network
from emu.world.request import Request
from emu.world.storage import Storage, check_amen_caches
from emu.world.video import Video

P = TypeVar("P", bound=Policy)

_SEEN_BY_POLICIES = ("network", "catalog", "video", "storage", "clock", "traffic")


class World:
    """A scenario's `network`, `catalog`, `video` and `storage`. The caches are empty until `place` is called.

    `notes` holds what the user should know: guesses made, and what policies had to say.
    """

    def __init__(self, source: Source) -> None:
        self.scenario = scenario = load(source)
        self.notes = list(scenario._origin.notes)
        self._registry = registry_of(scenario)
        with blaming():
            try:
                self.video = Video.of(scenario.video, shared=scenario.delivery.mode == "shared")
                self.network = Network(self._layout())
                self.census = self._new(Workload).census()
                settle_demand(self.network, self.census)
                check_amen_caches(self.network, scenario.storage.amen_caches)
                rng = self._generator("catalog")
                self.catalog = build_catalog(scenario.catalog, self.video, self.census, rng, self.notes)
                if 0 < self.request_count <= (warmup := scenario.workload.warmup):
                    raise InputError(f"workload.warmup = {warmup}: should be below the {self.request_count} requests")
            except InputError as error:
                raise InputError(f"{scenario.name}: {error}") from None
        self.storage = Storage(self.network, self.catalog, scenario.storage.budget_gb)
        self.clock, self.traffic = ClockView(), TrafficView()

    @property
    def request_count(self) -> int:
        """How many requests the run has at most, the warm-up included."""
        counts = [self.scenario.workload.requests, self.census and sum(self.census.titles.values())]
        return min((count for count in counts if count), default=0)

    def check_request(self, number: int) -> None:
        """Refuse a request number that the run will not reach."""
        if not 1 <= number <= self.request_count:
            raise InputError(f"there is no request {number}; they are numbered 1 to {self.request_count:,}")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def policy(self, family: type[P], choice: Table | None = None, salt: str = "", **extras: object) -> P:
        """A new, started object of the scenario's policy of that family. `salt` gives it a generator of its own."""
        with blaming():
            policy = self._new(family, choice, salt)
            _equip(policy, {name: getattr(self, name) for name in _SEEN_BY_POLICIES} | extras)
            policy.start()
            every_s: object = policy.every_s
            if every_s is not None and not (isinstance(every_s, Real) and isfinite(every_s) and float(every_s) >= 1e-6):
                raise InputError(f"{self.scenario.name}: {policy}: every_s = {every_s}: should be a positive time")
        return policy

    def requests(self, workload: Workload | None = None) -> Iterator[Request]:
        """The run's requests. They are the same each time, and under every placement."""
        return requests_of(workload or self.policy(Workload), self.scenario.workload.requests, self._generator("rates"))

    def place(self) -> Placement:
        """Size and fill the caches as the scenario's placement says, and return that policy."""
        placement = self.policy(Placement)
        with blaming():
            for ask, apply in (placement.size, self.storage.size), (placement.place, self.storage.place):
                answer: Any = ask(self.network, self.catalog, self.storage.budget_gb)
                try:
                    apply(answer)
                except ValueError as rule:
                    raise RuleBroken(placement, f"{ask.__name__}(): {rule}") from None
        return placement

    def _new(self, family: type[P], choice: Table | None = None, salt: str = "") -> P:
        table, key = CHOICES.get(family.family, ("", "policy"))
        choice = choice or getattr(self.scenario, table)
        policy = cast(P, self._registry.find(family.family, getattr(choice, key))())
        _equip(policy, copy.deepcopy(choice.model_extra or {}))
        policy.scenario, policy.note, policy.rng = self.scenario, self.note, self._generator(family.family + salt)
        return policy

    def _generator(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self.scenario.seed, zlib.crc32(purpose.encode())])

    def _layout(self) -> Layout:
        if self.scenario.network.topology is None:
            layout = read_network(self.scenario.network)
        else:
            topology = self._new(Topology)
            topology.start()
            graph = topology.build()
            try:
                if not isinstance(graph, nx.Graph):
                    raise InputError(f"build() should return a networkx graph, not {type(graph).__name__}")
                layout = layout_of(graph)
            except InputError as rule:
                raise RuleBroken(topology, rule) from None
        self.notes += layout.notes
        return layout


def _equip(policy: Policy, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(policy, name, value)
