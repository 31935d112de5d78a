"""Every policy that a run can choose: built in, installed through an entry point, or from the user's files."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from emu.errors import InputError, suggest
from emu.policy import hooks
from emu.policy.families import Policy
from emu.policy.options import option_defaults
from emu.policy.plugins import built_in_modules, checked_class, file_module, policies_of
from emu.scenario.fields import Origin

BUILT_IN = "built-in"

Plugin = str | Path | type[Policy]


@dataclass(frozen=True)
class Entry:
    """A policy class, and where it came from."""

    policy: type[Policy]
    origin: str

    @property
    def summary(self) -> str:
        return (self.policy.__doc__ or "").strip().partition("\n")[0]

    @property
    def options(self) -> dict[str, Any]:
        return option_defaults(self.policy)


class Registry:
    """`plugins` are files or policy classes. `broken` says which installed plugins did not load, and why."""

    def __init__(self, plugins: Iterable[Plugin] = ()) -> None:
        installed, self.broken = _installed()
        self.entries = list(installed)
        for plugin in dict.fromkeys(plugin_file(item) if isinstance(item, str | Path) else item for item in plugins):
            if isinstance(plugin, Path):
                origin, policies = str(plugin), policies_of(file_module(plugin), str(plugin))
            else:
                origin, policies = "Python", [checked_class(plugin, "plugins")]
            for policy in policies:
                if Entry(policy, origin) not in self.entries:
                    self.entries.append(Entry(policy, origin))
                    self.find(policy.family, policy.name)

    def find(self, family: str, name: str) -> type[Policy]:
        """The one policy of that name. Two installed ones that clash stop only the runs that choose them."""
        named = [entry for entry in self.entries if (entry.policy.family, entry.policy.name) == (family, name)]
        if len({entry.policy for entry in named}) > 1:
            both = " and ".join(f"{entry.policy.__name__} ({entry.origin})" for entry in named)
            raise InputError(f"two {family} policies are named `{name}`: {both}; give one of them another name")
        if not named:
            known = [entry.policy.name for entry in self.entries if entry.policy.family == family]
            broken = "".join(f"\nThe installed plugin {problem}" for problem in self.broken)
            raise InputError(
                f"there is no {family} policy `{name}`; {suggest(name, known)} (a policy of your own needs "
                f"--plugin FILE){broken}"
            )
        return named[0].policy


def plugin_file(name: str | Path) -> Path:
    """A plugin named by the caller, as an absolute path."""
    try:
        return Origin().find(Path(name))
    except ValueError as problem:
        raise InputError(f"plugin {name}: {problem}") from None


@cache
def _installed() -> tuple[tuple[Entry, ...], tuple[str, ...]]:
    entries = [Entry(policy, BUILT_IN) for module in built_in_modules() for policy in policies_of(module, BUILT_IN)]
    broken = []
    for point in sorted(entry_points(group=hooks.PROJECT), key=lambda point: point.name):
        origin = point.dist.name if point.dist else point.name
        try:
            entries += [Entry(policy, origin) for policy in policies_of(point.load(), point.value)]
        except (Exception, SystemExit) as error:
            broken.append(f"{origin} did not load: {type(error).__name__}: {error}")
    return tuple(entries), tuple(broken)
