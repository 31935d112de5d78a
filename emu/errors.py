"""The two things that can go wrong: the user's input, and a policy."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice


class InputError(Exception):
    """A mistake in a scenario, a file or an argument. The command line exits with 2."""


class PolicyError(Exception):
    """A policy broke a rule or raised an exception, which is then the `__cause__`. The command line exits with 1."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of an error message: the nearest known word, or else what there is to choose from."""
    choices = list(islice(known, 2000))
    if close := get_close_matches(str(word).lower(), choices, n=1):
        return f"did you mean `{close[0]}`?"
    if not choices:
        return "there are none"
    return "choose from " + ", ".join(choices[:20]) + (", …" if len(choices) > 20 else "")
