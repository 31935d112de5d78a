"""Loading a scenario: its file, then the overrides, then every policy's options."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import networkx as nx
from pydantic import BeforeValidator

from emu.errors import InputError
from emu.policy.families import FAMILIES, Adaptation, Policy
from emu.policy.options import checked_options, option_defaults
from emu.policy.registry import Entry, Plugin, Registry, listed, plugin_file
from emu.readers.networks import layout_of
from emu.scenario.edits import edits_of
from emu.scenario.fields import File, Origin, Table, refuse_unknown, shown, validated
from emu.scenario.files import check_format, read_scenario
from emu.scenario.overrides import overridden
from emu.scenario.schema import Scenario, WorkloadTable, with_default_policies


@dataclass(frozen=True)
class Written:
    """A scenario before it is checked and gets its defaults. It is plain data, so another process can take it."""

    keys: Mapping[str, Any]
    origin: Origin
    classes: tuple[type[Policy], ...] = ()


Source: TypeAlias = str | Path | Mapping[str, Any] | Scenario | Written

# Where a scenario chooses a policy of each family: its table, and the key that names the policy.
CHOICES = {"topology": ("network", "topology")} | {
    family: (family, "policy") for family in ("workload", "placement", "routing", "adaptation", "eviction")
}
# A user's workload may have an option with the name of any other key of its table. The key is then that option.
_RESERVED_WORKLOAD_KEYS = ("policy", "requests", "arrivals_per_s", "warmup")


def load(source: Source, overrides: Mapping[str, Any] | None = None, *, plugins: Iterable[Plugin] = ()) -> Scenario:
    """Check a scenario and fill in its defaults, or raise an InputError.

    `source` is a shipped name, a path, a dict of the file's keys, or a scenario to vary. `overrides` has dotted keys,
    as `--set` has, and its `"network"` may be a networkx graph. `plugins` are files or policy classes.
    """
    overrides, plugins = overrides or {}, listed(plugins)
    if isinstance(source, Scenario):
        if edits := edits_of(source):
            source = load(as_written(source), edits)
        if not overrides and not plugins:
            return source
    before = as_written(source)
    keys, origin = _with_overrides(before, overrides)
    keys["plugins"] = files = _plugin_files(keys, plugins, origin)
    classes = (*before.classes, *(plugin for plugin in plugins if not isinstance(plugin, str | Path)))
    registry = Registry([*files, *classes])
    filled = with_default_policies(keys)
    own_options = _take_own_options(filled, registry)
    scenario = validated(Scenario, filled, origin)

    tables: dict[str, Any] = {"observers": []}
    chosen = []
    for family, (table, key) in CHOICES.items():
        choice = getattr(scenario, table)
        if getattr(choice, key) is None:
            refuse_unknown(choice.model_extra, list(type(choice).model_fields), table, origin, " without a topology")
            continue
        policy = _find(registry, family, getattr(choice, key), f"{table}.{key}", origin)
        given = choice.model_extra | (own_options if family == "workload" else {})
        if getattr(choice, key) != _named_in(before.keys, table, key):
            for left_over in given.keys() - option_defaults(policy).keys():
                if f"{table}.{left_over}" not in overrides and table not in overrides:
                    del given[left_over], keys[table][left_over]
        _check_whose(given, policy, registry, f"{origin.label}: {table}")
        tables[table] = _resolved(choice, policy, given, table, origin)
        chosen.append(policy)
    for number, choice in enumerate(scenario.observers, 1):
        policy = _find(registry, "observer", choice.policy, f"observers[{number}]", origin)
        tables["observers"].append(_resolved(choice, policy, choice.model_extra or {}, f"observers[{number}]", origin))
        chosen.append(policy)

    scenario = scenario.model_copy(update=tables)
    notes = tuple(note for policy in chosen for note in _name_notes(policy))
    scenario._origin = replace(origin, name_notes=notes, loaded=dict(scenario))
    scenario._written, scenario._classes = keys, classes
    for policy in chosen:
        _check_needs(policy, scenario)
    if origin.saved.files:
        origin.saved.warn_of_other_content(scenario.files())
    return scenario


def registry_of(scenario: Scenario) -> Registry:
    """The policies that a loaded scenario can choose from."""
    return Registry([*scenario.plugins, *scenario._classes])


def policy_names(scenario: Scenario) -> list[tuple[str, str]]:
    """The family and the name of each policy that a loaded scenario uses."""
    names = [(family, getattr(getattr(scenario, table), key)) for family, (table, key) in CHOICES.items()]
    return [pair for pair in names if pair[1]] + [("observer", choice.policy) for choice in scenario.observers]


def chosen_policies(scenario: Scenario) -> list[Entry]:
    """The policies that a loaded scenario uses, each with where it came from."""
    registry = registry_of(scenario)
    chosen = [registry.find(family, name) for family, name in policy_names(scenario)]
    return [entry for entry in registry.entries if entry.policy in chosen]


def as_written(source: Source) -> Written:
    """What the user wrote. For a loaded scenario that includes its overrides, but not changes by `model_copy`."""
    if isinstance(source, Written):
        return source
    if isinstance(source, Scenario):
        return Written(source._written, replace(source._origin, loaded={}), source._classes)
    if isinstance(source, Mapping):
        check_format(source.get("format"), "scenario")
        return Written(source, Origin("scenario", Path.cwd()))
    return Written(*read_scenario(source))


def _with_overrides(before: Written, overrides: Mapping[str, Any]) -> tuple[dict[str, Any], Origin]:
    keys, origin = overridden(before.keys, overrides), before.origin
    applied = {key: value for key, value in overrides.items() if not isinstance(value, nx.Graph)}
    values = (item for value in overrides.values() for item in (value if isinstance(value, list) else [value]))
    typed = origin.typed.union(str(value) for value in values if isinstance(value, str | Path))
    origin = replace(origin, typed=typed, overrides={**origin.overrides, **applied})
    if isinstance(keys.get("network"), nx.Graph):
        layout = layout_of(keys["network"])
        keys["network"] = {"nodes": layout.nodes, "links": layout.links}
        origin = replace(origin, graph_notes=tuple(layout.notes))
    return keys, origin


class _Plugins(Table):
    """This key is checked before the others, since the policies say which other keys there are."""

    plugins: Annotated[list[File], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


def _plugin_files(keys: Mapping[str, Any], plugins: Iterable[Plugin], origin: Origin) -> list[Path]:
    """A file given with `--plugin` takes the place of its copy in a folder of results."""
    named = validated(_Plugins, {"plugins": keys.get("plugins", [])}, origin).plugins
    given = [plugin_file(plugin) for plugin in plugins if isinstance(plugin, str | Path)]
    return list(dict.fromkeys([*(file for file in named if not origin.saved.is_copy_of(file, given)), *given]))


def _shared_names(policy: type[Policy]) -> list[str]:
    """The options of a workload that have the name of a key of the workload's table."""
    keys = WorkloadTable.model_fields if policy.family == "workload" else ()
    return [name for name in option_defaults(policy) if name in keys and name not in _RESERVED_WORKLOAD_KEYS]


def _take_own_options(filled: dict[str, Any], registry: Registry) -> dict[str, Any]:
    """Take those options out of the table, so that they are not checked as the table's own keys."""
    table = filled["workload"]
    if not isinstance(table, dict):
        return {}
    with suppress(InputError):  # a wrong name is reported after the scenario's other mistakes
        names = _shared_names(registry.find("workload", table["policy"]))
        return {name: table.pop(name) for name in names if name in table}
    return {}


def _name_notes(policy: type[Policy]) -> Iterator[str]:
    for name in _shared_names(policy):
        yield f"workload.{name} sets the option of workload `{policy.name}`, and not emu's own key of that name."
    for name in option_defaults(policy):
        if callable(getattr(FAMILIES[policy.family], name, None)):
            yield f"`{name}` is an option of {policy.family} `{policy.name}`, so it is not emu's method of that name."


def _named_in(keys: Mapping[str, Any], table: str, key: str) -> object:
    found = with_default_policies(dict(keys))[table]
    return found.get(key) if isinstance(found, dict) else None


def _find(registry: Registry, family: str, name: str, key: str, origin: Origin) -> type[Policy]:
    try:
        return registry.find(family, name)
    except InputError as error:
        source = dict(origin.saved.policies).get(f"{family} {name}")
        problem = f"the folder has no copy of this policy, which was {source}" if source else error
        raise InputError(f'{origin.label}: {key} = "{name}": {problem}') from None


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
    options = checked_options(policy, given, table, origin)
    own = {name: options.pop(name) for name in _shared_names(policy)}
    resolved = choice.model_construct(None, **keys | options)
    resolved.__pydantic_extra__ = (resolved.model_extra or {}) | own
    return resolved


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
