"""Reading and writing tables as people save them."""

from twophase.files.reading import read_table
from twophase.files.writing import write_table

__all__ = ["read_table", "write_table"]
