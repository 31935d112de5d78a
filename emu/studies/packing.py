"""Turning a task into bytes for another process."""

import inspect
import io
import marshal
import pickle
import sys
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from types import CodeType
from typing import Any

import cloudpickle

from emu.errors import InputError
from emu.policy.families import Policy
from emu.policy.plugins import BUILT_IN_PACKAGE


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends the caller's own policy classes by value, since another process may be unable to import them."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.registered: list[Any] = []
        self.hints: dict[type, dict[str, Any]] = {}

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, CodeType):
            return marshal.loads, (marshal.dumps(item),)  # cloudpickle would drop the file name that tracebacks show
        if isinstance(item, type) and issubclass(item, Policy) and is_callers_own(item):
            module = sys.modules.get(item.__module__)
            if module and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                self.registered.append(module)
            with suppress(NameError):  # options' types written as text can be looked up only here
                self.hints[item] = inspect.get_annotations(item, eval_str=True)
        return super().reducer_override(item)


def is_callers_own(kind: type) -> bool:
    """Is the class from a script, a notebook or a test, and not from an installed package?"""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None) or ""
    ours = kind.__module__.partition(".")[0] in ("emu", BUILT_IN_PACKAGE)
    return not ours and not file.startswith(sysconfig.get_path("purelib"))


def packed(task: Callable[[], object]) -> bytes:
    """A task as bytes, with any functions and policy classes that it takes from the caller's script."""
    file = io.BytesIO()
    packer = _Packer(file)
    try:
        packer.dump((task, packer.hints))  # the hints are all known by the time that their turn comes
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"a policy cannot be sent to another process ({error}); put it in a plugin file") from None
    finally:
        for module in packer.registered:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def unpacked(task: bytes) -> Any:
    function, hints = pickle.loads(task)
    for policy, own in hints.items():
        policy.__annotations__ = own
    return function
