"""A short cut for a large text file that holds nothing but plain numbers after its first column.

pandas parses the numbers as one long column, which it does quickly whatever the table's shape.
Anything unusual is left to the ordinary path, which gives the same table or a good message.
"""

import io

import numpy as np
import pandas as pd

from bkfpaper.inputs.findings import Finding
from bkfpaper.tables.delimited import read_delimited
from bkfpaper.tables.layout import Table, lay_out
from bkfpaper.tables.numbers import find_decimal
from bkfpaper.tables.source import MAX_LINE_LENGTH, MAX_ROWS, check_shape

LARGE = 1_000_000  # characters
_ENDS = 5  # lines at each end, from which the layout is judged
# Before version 3.1, pandas rounds correctly only on request.
_OLD = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _OLD else {}


def read_quickly(text: str, sep: str, missing: set[str], transpose: bool) -> Table | None:
    """Return a table whose cells are floats, or None if the file is small or not plain."""
    if len(text) < LARGE or sep not in ",;\t" or text.count("\n") > MAX_ROWS:
        return None
    lines = text.rstrip("\r\n").split("\n")
    if len(lines) <= 2 * _ENDS or max(map(len, lines)) > MAX_LINE_LENGTH:
        return None
    try:
        notes: list[Finding] = []
        sample = read_delimited("\n".join(lines[:_ENDS] + lines[-_ENDS:]), sep, None, notes)
        ends = lay_out(sample, None, missing, transpose, notes)
        width = len(ends.names)
        find_decimal((("", ends.column(j)) for j in range(width)), sep, notes)
        if notes or ends.lines != list(range(2, 2 * _ENDS + 1)) or width < 2:
            return None
        check_shape(len(lines) - 1, width)
        heads, numbers = _parse(lines[1:], sep, width)
    except ValueError:
        return None
    cells = np.full((len(heads), width), np.nan)
    cells[:, 1:] = numbers.reshape(len(heads), width - 1)
    return ends._replace(cells=cells, lines=list(range(2, len(lines) + 1)), heads=heads)


def _parse(lines: list[str], sep: str, width: int) -> tuple[list[str], np.ndarray]:
    """Return the first column as text, and all other cells as floats in row-major order."""
    heads, column = [], io.BytesIO()
    for line in lines:
        head, _, rest = line.removesuffix("\r").partition(sep)
        if len(head) > 1 and head[0] == head[-1] == '"':
            head = head[1:-1]
        cells = rest.replace(sep, "\n").encode() + b"\n"
        if cells.translate(None, b"0123456789eE+-.") != b"\n" * (width - 1):
            raise ValueError("A row is ragged, or holds more than plain numbers.")
        if '"' in head or "\r" in head or "," in head:
            raise ValueError("The first column needs the rules of quoting, or of decimal commas.")
        heads.append(head)
        column.write(cells)
    column.seek(0)
    numbers = pd.read_csv(column, header=None, dtype=float, na_filter=False, **_EXACT).to_numpy()
    if numbers.size != len(lines) * (width - 1) or not np.isfinite(numbers).all():
        raise ValueError("A cell is empty or infinite.")
    return heads, numbers
