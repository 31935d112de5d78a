"""The dashboard as a picture, with no terminal."""

import io
import re
from pathlib import Path

from rich.console import Console
from rich.terminal_theme import TerminalTheme

from emu.results.writing import whole_file
from emu.views.watch.page import Page
from emu.views.watch.session import Session

COLUMNS, ROWS = 132, 42
_PALETTE = [
    (22, 25, 33), (240, 98, 98), (110, 200, 130), (235, 195, 90), (100, 160, 245), (205, 135, 230), (85, 200, 215),
    (222, 226, 234),
]  # fmt: skip
THEME = TerminalTheme(_PALETTE[0], _PALETTE[-1], _PALETTE)


def save_screenshot(session: Session, path: Path) -> None:
    """Run the session to its goal, and save what the screen would show then as SVG."""
    while session.busy:
        session.work()
    screen = Console(file=io.StringIO(), record=True, width=COLUMNS, color_system="truecolor")
    for line in Page(session).lines(COLUMNS, ROWS):
        screen.print(line, no_wrap=True, overflow="crop")
    svg = screen.export_svg(title="emu watch", theme=THEME, unique_id="emu")
    # A page that shows the picture will not fetch rich's web font, so name fonts that machines have.
    svg = re.sub(r"@font-face \{.*?\}", "", svg, flags=re.DOTALL)
    svg = svg.replace("Fira Code, monospace", "DejaVu Sans Mono, Menlo, Consolas, monospace")
    # Not every renderer keeps leading spaces or stretches text to its cells. At this size it fits them by itself.
    svg = svg.replace("<svg ", '<svg xml:space="preserve" ', 1).replace("font-size: 20px", "font-size: 20.265px")
    with whole_file(path) as draft:
        draft.write_text(svg, encoding="utf-8")
