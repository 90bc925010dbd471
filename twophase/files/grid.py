"""The cells of a text file or a sheet, before anything is known about their meaning."""

import sys
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from twophase.files import limits
from twophase.files.cleaning import clean


@dataclass
class Grid:
    """Rows of text of any lengths, each with its line in the file. Empty rows are left out.

    The cells lie in one flat array, because a million small lists are slow and large. Cell `j`
    of row `i` is at `starts[i] + j * step`.
    """

    cells: np.ndarray
    starts: np.ndarray
    step: int
    widths: np.ndarray
    lines: np.ndarray
    separator: str | None  # None for a sheet
    quoted_lines: set[int] = field(default_factory=set)  # early lines that open with a quote

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[int, Sequence[str]]], separator: str | None) -> "Grid":
        cells: list[str] = []
        widths, lines = array("q"), array("q")
        for line, row in rows:
            if row and (row[0].isalnum() or clean("".join(row))):
                cells.extend(map(sys.intern, row))
                widths.append(len(row))
                lines.append(line)
                limits.check_cells(len(cells))
        flat, sizes = np.array(cells, dtype=object), np.array(widths)
        return cls(flat, np.cumsum(sizes) - sizes, 1, sizes, np.array(lines), separator)

    @property
    def unit(self) -> str:
        return "row" if self.separator is None else "line"

    def __len__(self) -> int:
        return len(self.widths)

    def row(self, index: int) -> list[str]:
        cells = self.cells[self.starts[index] :: self.step][: self.widths[index]]
        return [clean(cell) for cell in cells]

    def column(self, position: int, rows: slice) -> np.ndarray:
        """The raw cells at a position, blank where a row stops short of it."""
        present = self.widths[rows] > position
        found = self.cells[self.starts[rows][present] + position * self.step]
        if present.all():
            return found
        cells = np.full(len(present), "", dtype=object)
        cells[present] = found
        return cells

    def place(self, index: int) -> str:
        return f"{self.unit} {self.lines[index]}"
