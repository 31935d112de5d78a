"""Link speeds as the Topology Zoo gives them: in bit/s, as a number and a unit, or only in a label."""

import math
import re
from collections.abc import Mapping

from emu import limits
from emu.readers.formats.numerals import plain_units

_GBPS = {"k": 1e-6, "m": 1e-3, "g": 1, "t": 1e3}
_TIMES = r"(?:(?P<before>\d{1,3}) ?[x×*] ?)?"
_END = r"(?: ?[x×*] ?(?P<after>\d{1,3}))?\b"
_NUMBER = r"\d{1,9}(?:[.,]\d{1,2}|\.\d{3,9})?"
# `10 Gbps`, `2x10GE`, and `2-34 Mbit/s`, of which the lower end counts; but `300 m` is a length
_STATED = re.compile(
    rf"(?<![\w.,]){_TIMES}(?P<number>{_NUMBER})(?: ?- ?{_NUMBER})?(?: (?!m\b))?(?P<prefix>[kmgt])"
    rf"(?P<unit>byteps|bits?|bps|b|be|e|ige?)?{_END}"
)
_SONET = re.compile(rf"\b{_TIMES}(?P<family>oc|stm)[- ]?(?P<level>\d{{1,4}})c?{_END}")
_NAMED = {r"t-?1|ds-?1": 0.001544, "e-?1": 0.002048, "e-?3": 0.034368, r"t-?3|ds-?3": 0.044736}
_NAMED |= {"fast ethernet": 0.1, "gige|gbe|gigabit ethernet": 1}


def stated_gbps(attributes: Mapping[str, object]) -> float | None:
    """The speed in `LinkSpeedRaw`, or in `LinkSpeed` with `LinkSpeedUnits`. A `LinkSpeed` alone says nothing."""
    try:
        return _plausible(float(str(attributes["LinkSpeedRaw"])) / 1e9)
    except (KeyError, ValueError):
        speed, unit = attributes.get("LinkSpeed"), attributes.get("LinkSpeedUnits", "")
        return None if speed is None else _in_text(f"{speed}{unit}")


def labelled_gbps(attributes: Mapping[str, object]) -> tuple[float, str] | None:
    """The speed that a link's label implies, such as OC-48, and that label."""
    for key in ("LinkLabel", "LinkType", "LinkNote", "label"):
        if isinstance(text := attributes.get(key), str) and (gbps := _in_text(text) or _of_carrier(text)):
            return gbps, text
    return None


def gbps_in_cell(text: str) -> float | None:
    """The speed in a cell such as `2x10GE` or `STM-64x4`. `10 GB` is a size, and gives None."""
    return None if re.search(r"[KkMGT]B(?![/\w])", text) else _in_text(text) or _of_carrier(text)


def _in_text(text: str) -> float | None:
    if not (found := _STATED.search(plain_units(text[:200]))):
        return None
    bits = 8 if found["unit"] == "byteps" else 1
    return _plausible(_count(found) * float(found["number"].replace(",", ".")) * _GBPS[found["prefix"]] * bits)


def _of_carrier(text: str) -> float | None:
    text = text[:200].lower()
    if found := _SONET.search(text):
        return _plausible(_count(found) * int(found["level"]) * (0.05184 if found["family"] == "oc" else 0.15552))
    for name, gbps in _NAMED.items():
        if found := re.search(rf"\b{_TIMES}(?:{name}){_END}", text):
            return _plausible(_count(found) * gbps)
    return None


def _count(found: re.Match[str]) -> int:
    """How many lines there are: 4 in `4xSTM-64` and in `STM-64x4`."""
    return int(found["before"] or found["after"] or 1)


def _plausible(gbps: float) -> float | None:
    return round(gbps, 9) if math.isfinite(gbps) and 1e-9 <= gbps <= limits.GBPS else None
