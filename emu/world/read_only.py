"""Attributes that a policy may read, but not change."""

from operator import attrgetter
from typing import Any


def read_only(name: str, path: str) -> Any:
    """A property that reads `path`, as in "_cache.used_bytes". `name` is what the docs call it."""

    def refuse(owner: object, value: object = None) -> None:
        raise AttributeError(f"{name} is read-only: a policy changes the world only by what its methods return")

    return property(attrgetter(path), refuse, refuse)
