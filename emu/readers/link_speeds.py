"""Link speeds as the Topology Zoo gives them: in bit/s, as a number and a unit, or only in a label."""

import math
import re
from collections.abc import Mapping

from emu import limits

_GBPS = {"k": 1e-6, "m": 1e-3, "g": 1, "t": 1e3}
_TIMES = r"(?:(\d{1,3}) ?[x×*] ?)?"
_NUMBER = r"\d{1,9}(?:[.,]\d{1,2}|\.\d{3,9})?"
# `10 Gbps`, `2x10GE`, and `2-34 Mbit/s`, of which the lower end counts; but `300 m` is a length
_STATED = re.compile(
    rf"(?<![\w.,]){_TIMES}({_NUMBER})(?: ?- ?{_NUMBER})?(?: (?!m\b))?([kmgt])(?:bits?|bps|b|be|e|ige?)?\b"
)
_SONET = re.compile(rf"\b{_TIMES}(oc|stm)[- ]?(\d{{1,4}})c?\b")
_NAMED = {r"t-?1|ds-?1": 0.001544, "e-?1": 0.002048, "e-?3": 0.034368, r"t-?3|ds-?3": 0.044736}
_NAMED |= {"fast ethernet": 0.1, "gige|gbe|gigabit ethernet": 1}


def stated_gbps(attributes: Mapping[str, object]) -> float | None:
    """The speed in `LinkSpeedRaw`, or in `LinkSpeed` with `LinkSpeedUnits`. A `LinkSpeed` alone says nothing."""
    try:
        return _plausible(float(str(attributes["LinkSpeedRaw"])) / 1e9)
    except (KeyError, ValueError):
        speed, unit = attributes.get("LinkSpeed"), attributes.get("LinkSpeedUnits", "")
        return None if speed is None else _in_text(f"{speed}{unit}"[:200].lower())


def labelled_gbps(attributes: Mapping[str, object]) -> tuple[float, str] | None:
    """The speed that a link's label implies, such as OC-48, and that label."""
    for key in ("LinkLabel", "LinkType", "LinkNote", "label"):
        if isinstance(text := attributes.get(key), str):
            lower = text[:200].lower()
            if gbps := _in_text(lower) or _of_carrier(lower):
                return gbps, text
    return None


def _in_text(text: str) -> float | None:
    found = _STATED.search(text)
    return _plausible(int(found[1] or 1) * float(found[2].replace(",", ".")) * _GBPS[found[3]]) if found else None


def _of_carrier(text: str) -> float | None:
    if found := _SONET.search(text):
        return _plausible(int(found[1] or 1) * int(found[3]) * (0.05184 if found[2] == "oc" else 0.15552))
    for name, gbps in _NAMED.items():
        if found := re.search(rf"\b{_TIMES}(?:{name})\b", text):
            return _plausible(int(found[1] or 1) * gbps)
    return None


def _plausible(gbps: float) -> float | None:
    return round(gbps, 9) if math.isfinite(gbps) and 1e-9 <= gbps <= limits.GBPS else None
