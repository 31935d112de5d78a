"""Turning a task into bytes for another process."""

import inspect
import io
import marshal
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PurePath
from types import CodeType
from typing import Any

import cloudpickle

from emu.errors import InputError
from emu.policy.families import Policy
from emu.policy.registry import Registry
from emu.results.code_files import is_users_module


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends the caller's own policy classes by value, since another process may be unable to import them."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.registered: list[Any] = []
        self.hints: dict[type, dict[str, Any]] = {}

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, CodeType):  # cloudpickle would drop the file name. Version 2 is the same every time
            return marshal.loads, (marshal.dumps(item, 2),)
        if isinstance(item, PurePath):  # Linux cannot make a WindowsPath
            return Path, (item.as_posix(),)
        if isinstance(item, type) and issubclass(item, Policy) and travels_by_value(item):
            module = sys.modules.get(item.__module__)
            if module and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                self.registered.append(module)
            with suppress(NameError):  # options' types written as text can be looked up only here
                self.hints[item] = inspect.get_annotations(item, eval_str=True)
        return super().reducer_override(item)


def travels_by_value(policy: type[Policy]) -> bool:
    """A class that is installed through an entry point is there already, and a copy would clash with it."""
    return is_users_module(policy.__module__) and all(entry.policy is not policy for entry in Registry().entries)


def packed(task: Callable[[], object]) -> bytes:
    """A task as bytes, with any functions and policy classes that it takes from the caller's script."""
    file = io.BytesIO()
    packer = _Packer(file)
    try:
        packer.dump((task, packer.hints))  # the hints are all known by the time that their turn comes
    except (pickle.PicklingError, TypeError) as error:
        raise cannot_be_sent(error) from None
    finally:
        for module in packer.registered:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def cannot_be_sent(error: Exception) -> InputError:
    return InputError(f"a policy cannot be sent to another process ({error}); put it in a plugin file")


def unpacked(task: bytes) -> Any:
    function, hints = pickle.loads(task)
    for policy, own in hints.items():
        policy.__annotations__ = own
    return function
