"""What every format has in common: numbered rows of text, and how much a file may hold.

A format is a function from a file's bytes to a `Source`, or to a `Table` if it has no layout to
guess, chosen in `reader._open`. It checks each limit before the work that the limit bounds.
"""

import importlib
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np

from bkfpaper.inputs.findings import Finding

MAX_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_LINE_LENGTH = 5_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 110_000  # leaves room for columns that are to be dropped
MAX_CELLS = 25_000_000

SAMPLE = 100  # the separator, the sheet and the header are judged from this many rows
TEXT = np.dtypes.StringDType()  # a quarter of the memory of Python's strings
UNSAVED = "#FORMULA!"  # the text of a workbook's cell that has a formula but no stored value

# The kinds of finding whose advice names an option that describes the first file only.
_LAYOUT_KINDS = ("separator", "sheet", "header")
_LAYOUT_ADVICE = "Save that table alone as CSV, with the column names on its first line."


class Row(NamedTuple):
    """A row that is not empty. `line` counts from 1, as an editor or a spreadsheet does."""

    line: int
    cells: list[str]


class Source(NamedTuple):
    """The rows of a file, and their separator, which is None in a workbook."""

    rows: Iterator[Row]
    sep: str | None


class Stored(str):
    """The text of a cell that a workbook stores as a number, so its "." is a decimal point."""

    __slots__ = ()


class Refusal(ValueError):
    """A file is refused for a stated reason. `intact` does not report this as a damaged file."""


class TooLargeError(Refusal):
    """The file exceeds a limit."""


@contextmanager
def intact(kind: str) -> Iterator[None]:
    """Turn any library's failure to read a file into one error, and silence its warnings."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, extensions and unknown classes
            yield
    except (MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        for cause in (error, error.__cause__):  # openpyxl wraps a ValueError in its own
            if isinstance(cause, Refusal):
                raise cause from None
        raise ValueError(
            f"The file cannot be read, and may be a damaged {kind}. Open it in the program that "
            "made it, and save the table again, or as CSV."
        ) from error


@contextmanager
def other_file(prefix: str, notes: list[Finding]) -> Iterator[list[Finding]]:
    """Yield a list for the notes on a file that is not the first, and then add them to ``notes``.

    Its notes and its refusal begin with ``prefix``, and lose any advice that would describe the
    first file instead.
    """

    def moved(found: Finding, instead: str) -> Finding:
        changes = {"advice": instead, "remedy": {}} if found.kind in _LAYOUT_KINDS else {}
        return found.amended(message=prefix + found.message, **changes)

    own: list[Finding] = []
    try:
        yield own
    except ValueError as error:
        raise ValueError(moved(Finding.of(error, "refusal"), _LAYOUT_ADVICE)) from None
    notes += [moved(found, "") for found in own]


def need(module: str, what: str) -> ModuleType:
    """Import an optional library, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise Refusal(
            f"The file is {what}, which needs {module.partition('.')[0]}. Install the extra "
            "'formats' (pip install \"bkfpaper[formats]\"), or save the table as CSV."
        ) from None


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a count above its limit, and state the limit."""
    if count > limit:
        raise TooLargeError(
            f"The file has too many {what}: the limit is {limit:,}. "
            "Save only the rows and columns that you need."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide or both."""
    check_limit(rows, MAX_ROWS, "rows")
    check_limit(columns, MAX_COLUMNS, "columns")
    check_limit(rows * columns, MAX_CELLS, "cells")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The contents of a file or a pipe."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must name a file; got a {type(path).__name__}.")
    with Path(path).expanduser().open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        check_limit(size, MAX_BYTES, "bytes")
        data = file.read(size or MAX_BYTES + 1)  # a pipe has no size
    check_limit(len(data), MAX_BYTES, "bytes")
    return data
