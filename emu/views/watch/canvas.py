"""A grid of characters to draw on in any order."""

from itertools import groupby

from rich.cells import cell_len
from rich.text import Text


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self._rows = [[(" ", "")] * width for _ in range(height)]

    def is_blank(self, x: int, y: int) -> bool:
        return x >= len(self._rows[y]) or self._rows[y][x][0] == " "

    def put(self, x: int, y: int, text: str, style: str = "") -> int:
        """Write as far as the edge. Returns the column after the text."""
        row = self._rows[y]
        for character in text:
            cells = cell_len(character)
            if x + cells > len(row):
                break
            if cells:
                row[x : x + cells] = [(character, style), ("", style)][:cells]
            elif x:  # an accent joins its letter
                row[x - 1] = row[x - 1][0] + character, style
            x += cells
        return x

    def lines(self) -> list[Text]:
        runs = (groupby(row, key=lambda cell: cell[1]) for row in self._rows)
        return [Text.assemble(*(("".join(c for c, _ in cells), style) for style, cells in row)) for row in runs]
