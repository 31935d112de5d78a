"""A loaded scenario that was changed with pydantic's `model_copy`: its changes, as overrides."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel

from emu.scenario.schema import Scenario


def edits_of(scenario: Scenario) -> dict[str, Any]:
    """The dotted keys in which a scenario differs from what `load` returned. None stands for a key that was removed."""
    before = scenario._origin.loaded
    edits: dict[str, Any] = {}
    for name, value in _keys(scenario).items():
        old = before.get(name)
        if value is old:
            continue
        if isinstance(value, BaseModel) and isinstance(old, BaseModel):
            now, then = _keys(value), _keys(old)
            changed = (key for key in then | now if _differ(now.get(key), then.get(key)))
            edits |= {f"{name}.{key}": plain_data(now.get(key)) for key in changed}
        elif _differ(value, old):
            edits[name] = plain_data(value)
    if edits.keys() & {"delivery", "delivery.mode"} and "adaptation" not in edits:  # its default depends on the mode
        edits.setdefault("adaptation.policy", scenario.adaptation.policy)
    return edits


def _keys(table: BaseModel) -> dict[str, Any]:
    return vars(table) | (table.model_extra or {})


def _differ(one: object, other: object) -> bool:
    return one is not other and bool(plain_data(one) != plain_data(other))


def plain_data(value: Any) -> Any:
    """A value as a scenario file would hold it."""
    if isinstance(value, BaseModel):
        value = {key: item for key, item in _keys(value).items() if item is not None}
    if isinstance(value, Mapping):
        return {key: plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if isinstance(value, PurePath):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value
