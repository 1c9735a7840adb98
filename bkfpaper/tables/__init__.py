"""From a file, as people really save it, to a DataFrame."""

from bkfpaper.tables.names import find_column
from bkfpaper.tables.reader import read_table

__all__ = ["find_column", "read_table"]
