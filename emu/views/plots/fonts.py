"""Fonts for the names in a picture, which may be in any script."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

LETTERS_NAMED = 10
_BOXES_ONLY = "Last Resort"  # matplotlib's font of placeholder boxes claims to have every letter


@contextmanager
def fonts_for(texts: Iterable[str]) -> Iterator[list[str]]:
    """Draw inside this block with the installed fonts that have these letters. It gives a note if some have none."""
    usual = font_manager.findfont(font_manager.FontProperties())
    missing = _lacking({letter for text in texts for letter in text if letter.isprintable()}, usual)
    families = list(mpl.rcParams["font.family"])
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name, font.fname)):
        usable = font.style == "normal" and font.weight == 400 and not font.name.startswith(_BOXES_ONLY)
        if missing and usable and (still_missing := _lacking(missing, font.fname)) != missing:
            missing = still_missing
            families.append(font.name)
    note = (
        f"No installed font has the letters {' '.join(sorted(missing)[:LETTERS_NAMED])}, so the picture shows boxes "
        f"for them. Install a font for that script, such as Noto Sans. Then delete {mpl.get_cachedir()}, so that "
        "matplotlib looks for fonts again."
    )
    with warnings.catch_warnings(), mpl.rc_context({"font.family": families}):
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # the note says it once
        yield [note] if missing else []


def _lacking(letters: set[str], path: str) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # matplotlib's list may name a font that has been removed since
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}
