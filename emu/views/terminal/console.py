"""The two consoles, and showing users' text as text."""

import re

from rich.console import Console
from rich.text import Text

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")

ROLE_NAMES = {"dc": "DC", "mcen": "MCEN", "mn": "MN", "amen": "AMEN", "an": "AN", "user": "home"}
ROLE_STYLES = {"dc": "magenta", "mcen": "blue", "mn": "blue", "amen": "green", "an": "cyan", "user": "cyan"}
RO_UNIT = "Mbit/s × hops"


def console(*, stderr: bool = False) -> Console:
    """A console that reads no markup and no emoji codes, so that a node named `[red]` is shown as that."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def printable(text: object) -> str:
    """Text with its control characters spelt out, so that a name cannot drive the terminal. Line breaks stay."""
    return _CONTROL.sub(lambda match: match.group().encode("unicode_escape").decode(), str(text))


def plain(text: object, style: str = "") -> Text:
    """A name or any other text from a user's file, for one line of rich output."""
    return Text(printable(text).replace("\n", "\\n"), style=style)


def tell(kind: str, message: object) -> None:
    """Write a note, a warning or an error to stderr. The terminal wraps it, so that it can be searched and copied."""
    style = {"error": "bold red", "warning": "bold yellow"}.get(kind, "bold cyan")
    console(stderr=True).print(Text.assemble((f"{kind}: ", style), printable(message)), soft_wrap=True)


def number(value: float | None, digits: int = 2) -> str:
    return "–" if value is None else f"{value:,.{digits}f}"


def percent(share: float | None, digits: int = 1) -> str:
    """A share that is not quite 0 never shows as 0."""
    if share is None:
        return "–"
    return f"<{10**-digits:.{digits}f}%" if 0 < share * 100 <= 10**-digits / 2 else f"{share:.{digits}%}"


def gigabytes(gb: float) -> str:
    return f"{gb:,.0f} GB" if gb >= 100 else f"{gb:.3g} GB"


def bar(share: float, width: int = 20) -> str:
    full = round(min(max(share, 0), 1) * width)
    return "█" * full + "·" * (width - full)
