"""The cells of a text file or a sheet, before anything is known about their meaning."""

import sys
from array import array
from collections.abc import Iterable, Sequence

import numpy as np

from twophase.files import limits
from twophase.files.cleaning import clean


class Grid:
    """Rows of text of any lengths, each with its line in the file. Empty rows are left out.

    The cells lie in one flat array, because a million small lists are slow and large.
    """

    def __init__(self, rows: Iterable[tuple[int, Sequence[str]]], separator: str | None) -> None:
        cells: list[str] = []
        widths, lines = array("q"), array("q")
        for line, row in rows:
            if row and (row[0].isalnum() or clean("".join(row))):
                cells.extend(map(sys.intern, row))
                widths.append(len(row))
                lines.append(line)
                if len(cells) > limits.MAX_CELLS:
                    limits.check_cells(len(cells))
        self._cells = np.array(cells, dtype=object)
        self.widths = np.array(widths)
        self.lines = np.array(lines)
        self._starts = np.cumsum(self.widths) - self.widths
        self.separator = separator  # None for a sheet
        self.unit = "row" if separator is None else "line"
        self.quoted_lines: set[int] = set()  # early lines that start with a quotation mark

    def __len__(self) -> int:
        return len(self.widths)

    def row(self, index: int) -> list[str]:
        start = self._starts[index]
        return [clean(cell) for cell in self._cells[start : start + self.widths[index]]]

    def column(self, position: int, rows: slice) -> np.ndarray:
        """The raw cells at a position, blank where a row stops short of it."""
        present = self.widths[rows] > position
        cells = np.full(len(present), "", dtype=object)
        cells[present] = self._cells[self._starts[rows][present] + position]
        return cells

    def place(self, index: int) -> str:
        return f"{self.unit} {self.lines[index]}"
