"""Numbers as people write them: decimal commas, marks between thousands, and units."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

Units = Mapping[str, float]

SECONDS: Units = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "min": 60, "minutes": 60, "h": 3600}
BITS_PER_S: Units = {"bps": 1, "kbps": 1e3, "mbps": 1e6, "gbps": 1e9, "tbps": 1e12}
BYTES: Units = {"bytes": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "mib": 2**20, "gib": 2**30}
METRES: Units = {"m": 1, "km": 1e3, "mi": 1609.344, "miles": 1609.344}

_NUMERAL = re.compile(r"([-+]?[\d.,][\d.,' ]*+(?:[eE][-+]?\d+)?) *+([^\d.,].*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SPELLINGS = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?([eE][-+]?\d+)?"),
}
_PLAIN = re.compile(r"-?(0|[1-9]\d{0,17})(\.\d*)?([eE][-+]?\d{1,2})?", re.ASCII)
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_PER_SECOND = re.compile(r"(?<![a-z])([kmgt]?)(?:bits?[/_ p]?s(?:ec)?|bits?|b/s)(?![a-z])")


def plain_units(text: str) -> str:
    """Lower case, with Mbit/s and its like spelled mbps."""
    return _PER_SECOND.sub(r"\1bps", unicodedata.normalize("NFKC", text).casefold())


def split_unit(text: str) -> tuple[str, str]:
    """`2,5 Gbit/s` as `2,5` and `gbps`. The numeral is empty if the text does not start with one."""
    found = _NUMERAL.fullmatch(unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip())
    return (found[1].strip(), plain_units(found[2] or "").strip()) if found else ("", "")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use. `1,234` proves nothing."""
    numerals = (split_unit(cell)[0] for cell in cells if "," in cell or "." in cell)
    readings = ([mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)] for text in numerals)
    return {marks[0] for marks in readings if len(marks) == 1}


def is_ambiguous(numeral: str) -> bool:
    """Whether its one mark could be a decimal mark or stand between thousands."""
    return bool(_EITHER.fullmatch(numeral))


def parse_numeral(numeral: str, decimal: str | None) -> float:
    """The value of a numeral. `decimal` is the file's decimal mark, if known. A ValueError says what is wrong."""
    if is_ambiguous(numeral) and decimal is None and "," in numeral:
        whole, fraction = numeral.replace(",", ""), numeral.replace(",", ".")
        raise ValueError(f"is ambiguous: the comma may mark decimals or thousands; write {whole} or {fraction}")
    for mark in (",", ".") if decimal == "," else (".", ","):
        if _SPELLINGS[mark].fullmatch(numeral) and any(map(str.isdigit, numeral.lower().partition("e")[0])):
            return float(re.sub(rf"[^\deE+{mark}-]", "", numeral).replace(",", "."))
    raise ValueError("should be a number")


def clock_seconds(text: str) -> float | None:
    """`1:30:00` in seconds, or None for any other text."""
    found = _CLOCK.fullmatch(text.strip())
    return int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3].replace(",", ".")) if found else None


def typed(text: str) -> str | float:
    """A number if the text is plainly one, else the text: 007 stays as it is."""
    found = _PLAIN.fullmatch(text)
    return text if not found else float(text) if found[2] or found[3] else int(text)
