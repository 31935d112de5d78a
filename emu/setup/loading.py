"""Loading a scenario: its file, then the overrides, then every policy's options."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx

from emu.errors import InputError
from emu.policy.families import Adaptation, Policy
from emu.policy.options import checked_options, option_defaults
from emu.policy.registry import Plugin, Registry, listed, plugin_file
from emu.readers.networks import layout_of
from emu.scenario.fields import Origin, Table, refuse_unknown, shown, validated
from emu.scenario.files import check_format, read_scenario
from emu.scenario.overrides import overridden
from emu.scenario.schema import Scenario, with_default_policies

Source: TypeAlias = str | Path | Mapping[str, Any] | Scenario

# Where a scenario chooses a policy of each family: its table, and the key that names the policy.
CHOICES = {"topology": ("network", "topology")} | {
    family: (family, "policy") for family in ("workload", "placement", "routing", "adaptation", "eviction")
}


def load(source: Source, overrides: Mapping[str, Any] | None = None, *, plugins: Iterable[Plugin] = ()) -> Scenario:
    """Check a scenario and fill in its defaults, or raise an InputError.

    `source` is a shipped name, a path, a dict of the file's keys, or a scenario to vary. `overrides` has dotted keys,
    as `--set` has, and its `"network"` may be a networkx graph. `plugins` are files or policy classes.
    """
    overrides, plugins = overrides or {}, listed(plugins)
    if isinstance(source, Scenario) and not overrides and not plugins:
        return source
    before, origin, classes = _start(source)
    typed = [str(value) for value in overrides.values() if isinstance(value, str | Path)]
    origin = replace(origin, typed=origin.typed.union(typed))
    written = overridden(before, overrides)
    if isinstance(written.get("network"), nx.Graph):
        layout = layout_of(written["network"])
        written["network"] = {"nodes": layout.nodes, "links": layout.links}
        origin = replace(origin, notes=tuple(layout.notes))
    scenario = validated(Scenario, with_default_policies(written), origin)

    files = [*scenario.plugins, *(plugin_file(plugin) for plugin in plugins if isinstance(plugin, str | Path))]
    classes = (*classes, *(plugin for plugin in plugins if not isinstance(plugin, str | Path)))
    written["plugins"] = list(dict.fromkeys(files))
    registry = Registry([*files, *classes])

    tables: dict[str, Any] = {"plugins": written["plugins"]}
    chosen = []
    for family, (table, key) in CHOICES.items():
        choice = getattr(scenario, table)
        if getattr(choice, key) is None:
            refuse_unknown(choice.model_extra, list(type(choice).model_fields), table, origin, " without a topology")
            continue
        policy = _find(registry, family, getattr(choice, key), f"{origin.label}: {table}.{key}")
        given = dict(choice.model_extra)
        if getattr(choice, key) != _named_in(before, table, key):
            for left_over in given.keys() - option_defaults(policy).keys():
                if f"{table}.{left_over}" not in overrides and table not in overrides:
                    del given[left_over], written[table][left_over]
        _check_whose(given, policy, registry, f"{origin.label}: {table}")
        tables[table] = _resolved(choice, policy, given, table, origin)
        chosen.append(policy)
    tables["observers"] = []
    for number, choice in enumerate(scenario.observers, 1):
        policy = _find(registry, "observer", choice.policy, f"{origin.label}: observers[{number}]")
        tables["observers"].append(_resolved(choice, policy, choice.model_extra or {}, f"observers[{number}]", origin))
        chosen.append(policy)

    scenario = scenario.model_copy(update=tables)
    scenario._written, scenario._origin, scenario._classes = written, origin, classes
    for policy in chosen:
        _check_needs(policy, scenario)
    return scenario


def registry_of(scenario: Scenario) -> Registry:
    """The policies that a loaded scenario can choose from."""
    return Registry([*scenario.plugins, *scenario._classes])


def _start(source: Source) -> tuple[Mapping[str, Any], Origin, tuple[type[Policy], ...]]:
    if isinstance(source, Scenario):
        return source._written, source._origin, source._classes
    if isinstance(source, Mapping):
        check_format(source.get("format"), "scenario")
        return source, Origin("scenario", Path.cwd()), ()
    return *read_scenario(source), ()


def _named_in(written: Mapping[str, Any], table: str, key: str) -> object:
    keys = with_default_policies(dict(written))[table]
    return keys.get(key) if isinstance(keys, dict) else None


def _find(registry: Registry, family: str, name: str, place: str) -> type[Policy]:
    try:
        return registry.find(family, name)
    except InputError as error:
        raise InputError(f'{place} = "{name}": {error}') from None


def _check_whose(given: Mapping[str, Any], policy: type[Policy], registry: Registry, table: str) -> None:
    """Two likely causes of an unknown option: it lacks its type, or it is another policy's."""
    kin = [entry for entry in registry.entries if entry.policy.family == policy.family]
    for key in (key for key in given if key not in option_defaults(policy)):
        problem = f"{table}.{key} = {shown(given[key])}: {policy.family} `{policy.name}` has no such option"
        if (
            isinstance(default := vars(policy).get(key), int | float | str)
            and not hasattr(Policy, key)
            and key != "name"
        ):
            raise InputError(
                f"{problem}; to make it one, give it a type: {key}: {type(default).__name__} = {default!r}"
            )
        if owner := next((entry.policy.name for entry in kin if key in entry.options), None):
            raise InputError(f"{problem}, but `{owner}` has")


def _resolved(choice: Table, policy: type[Policy], given: Mapping[str, Any], table: str, origin: Origin) -> Table:
    """The table with every option of its policy, and no other."""
    keys = {key: getattr(choice, key) for key in type(choice).model_fields}
    refuse_unknown(given, [*option_defaults(policy), *keys], table, origin, f" for {policy.family} `{policy.name}`")
    return choice.model_construct(None, **keys | checked_options(policy, given, table, origin))


def _check_needs(policy: type[Policy], scenario: Scenario) -> None:
    who = f"{scenario.name}: {policy.family} `{policy.name}`"
    if issubclass(policy, Adaptation) and policy.needs_buffer and scenario.delivery.mode != "shared":
        raise InputError(
            f'{who} needs a buffer, which only shared delivery has; set delivery.mode = "shared", '
            'or another adaptation.policy such as "requested-or-lowest"'
        )
    for family, wanted in policy.needs.items():
        names = [wanted] if isinstance(wanted, str) else list(wanted)
        if family == "observer":
            found, remedy = [choice.policy for choice in scenario.observers], f'add "{names[0]}" to observers'
        else:
            table, key = CHOICES[family]
            found, remedy = [getattr(getattr(scenario, table), key)], f'set {table}.{key} = "{names[0]}"'
        if not set(found) & set(names):
            raise InputError(f"{who} needs the {family} policy {' or '.join(f'`{name}`' for name in names)}; {remedy}")
