"""Split a large, well-formed text file with pandas' fast parser.

That parser pads short rows and forgives stray quotes without a word. So the quoting is checked
here first, and each line's cells are counted here too.
"""

import io

import numpy as np
import pandas as pd

from twophase.files import limits
from twophase.files.cleaning import clean
from twophase.files.grid import Grid

_QUOTE, _NEWLINE = ord('"'), ord("\n")


def split_in_bulk(text: str, separator: str) -> Grid | None:
    """The same grid as the careful parser's, or None if the text needs that parser."""
    if separator not in ",;|\t" or "\ufeff" in text:
        return None
    content = (text if text.endswith("\n") else text + "\n").encode()
    widths = _count_cells(np.frombuffer(content, np.uint8), ord(separator))
    if widths is None:
        return None
    limits.check_cells(int(widths[widths > 1].sum()))
    count, width = len(widths), int(widths.max())
    if count * width > min(2 * widths.sum(), limits.MAX_CELLS):
        return None
    # A full first row tells pandas the width, whatever titles come before the header.
    frame = pd.read_csv(
        io.BytesIO(separator.join("x" * width).encode() + b"\n" + content),
        sep=separator,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        index_col=False,
    )
    columns = [frame[name].to_numpy() for name in frame]
    empty = np.arange(count)
    for position, column in enumerate(columns):
        short = widths[empty] <= position
        blank = [gap or not clean(cell) for gap, cell in zip(short, column[empty], strict=True)]
        empty = empty[np.array(blank, dtype=bool)]
    kept = np.delete(np.arange(count), empty)
    return Grid(np.concatenate(columns), kept, count, widths[kept], kept + 1, separator)


def _count_cells(data: np.ndarray, separator: int) -> np.ndarray | None:
    """Cells on each line, provided that quotes enclose whole cells and never a line end."""
    quotes = np.flatnonzero(data == _QUOTE)
    ends = np.flatnonzero(data == _NEWLINE)
    if (np.searchsorted(quotes, ends) % 2).any():
        return None
    opening, closing = quotes[::2], quotes[1::2]
    # The text ends with a line feed, which also stands in for the byte before the first.
    neighbours = np.concatenate([data[opening - 1], data[closing + 1]])
    if not np.isin(neighbours, [separator, _NEWLINE, _QUOTE]).all():
        return None
    marks = np.flatnonzero(data == separator)
    enclosed = np.searchsorted(marks, closing) - np.searchsorted(marks, opening)
    enclosed_before = np.concatenate([[0], np.cumsum(enclosed)])[np.searchsorted(closing, ends)]
    return np.diff(np.searchsorted(marks, ends) - enclosed_before, prepend=0) + 1
