"""Output in an encoding that lacks some signs, as on Windows when it goes to a file or a pipe."""

import codecs
import io

_PLAIN_SIGNS = {
    "→": "->", "←": "<-", "↔": "<->", "≥": ">=", "≤": "<=", "≈": "~", "±": "+/-", "−": "-", "–": "-", "—": "-",
    "×": "x", "·": ".", "…": "...", "✓": "ok", "✕": "x", "✗": "x", "α": "alpha", "µ": "u", "∞": "inf", "²": "^2",
    "─": "-", "━": "-", "│": "|", "“": '"', "”": '"', "‘": "'", "’": "'",
}  # fmt: skip


def replace_missing_signs(*streams: object) -> None:
    """Let the streams write `->` for `→`, and an escape such as `\\u0416` for a letter, where they would write `?`."""
    codecs.register_error("emu", _plain_text)
    for stream in streams:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="emu")


def _plain_text(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_plain_sign, error.object[error.start : error.end])), error.end


def _plain_sign(sign: str) -> str:
    if sign in _PLAIN_SIGNS:
        return _PLAIN_SIGNS[sign]
    if "\u2500" <= sign <= "\u259f":  # the corners of boxes, and the blocks of bars
        return "+" if sign < "\u2580" else "#"
    return ascii(sign)[1:-1]
