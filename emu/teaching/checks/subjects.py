"""What a check must know about each policy of a plugin before it can try it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from emu.policy.families import Policy, defines
from emu.policy.misspellings import misspellings
from emu.policy.options import option_defaults
from emu.policy.registry import Plugin, Registry, entries_of
from emu.setup.loading import CHOICES


@dataclass(frozen=True)
class Subject:
    """A policy as plain data, so that its code need never be loaded by the process that judges it."""

    family: str
    name: str
    settings: dict[str, Any]  # the overrides that choose it, and all that it needs
    options: list[str]
    steady: bool
    steps: bool
    every_s: float | None
    slips: list[str]

    @property
    def table(self) -> str:
        """Where its options stand in a scenario."""
        return "observers.1" if self.family == "observer" else CHOICES[self.family][0]


def subjects_of(plugin: Plugin, others: Sequence[Plugin]) -> list[Subject]:
    """The policies of a plugin. They may need those of the `others`."""
    registry = Registry([*others, plugin])
    return [_subject(policy, registry) for policy in dict.fromkeys(entry.policy for entry in entries_of(plugin))]


def _subject(policy: type[Policy], registry: Registry) -> Subject:
    return Subject(
        policy.family,
        policy.name,
        _settings(policy, registry),
        list(option_defaults(policy)),
        steady=policy.family in ("routing", "adaptation") and bool(getattr(policy, "steady", False)),
        steps=defines(policy, "step"),
        every_s=policy.every_s if isinstance(policy.every_s, int | float) and policy.every_s > 0 else None,
        slips=misspellings(policy),
    )


def _settings(policy: type[Policy], registry: Registry) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    chosen = [policy]
    for each in chosen:  # it grows: what is needed may have needs of its own
        if each.family == "observer":
            settings.setdefault("observers", []).append({"policy": each.name})
        else:
            settings.setdefault(".".join(CHOICES[each.family]), each.name)
        if getattr(each, "needs_buffer", False):
            settings["delivery.mode"] = "shared"
        for family, names in each.needs.items():
            needed = registry.find(family, names if isinstance(names, str) else next(iter(names)))
            if needed not in chosen:
                chosen.append(needed)
    return settings
