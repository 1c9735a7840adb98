"""Checks made once, before any sampling. Each error names its cause and a remedy."""

import sys
import warnings
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

MIN_ROWS = 5
MAX_COLUMNS = 100_000
DENSE_UP_TO = 5000  # The most columns for which anything forms a p × p array.
NEARLY_COLLINEAR = 0.99
EPS = np.finfo(np.float64).eps
CONSTANT = " is constant."
OUT_OF_RANGE = ": the values are too large or too small to square in floating point."
_OURS = ("bkfpaper.", "bkfbook.")


class DataWarning(UserWarning):
    """The data can be analysed, but something about them weakens the result."""


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Issue a warning, usually a `Finding`, that points at the first line outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def label(value: Any) -> str:
    """Quote a name or a cell as the user would type it."""
    return repr(value.item() if isinstance(value, np.generic) else value)


def listing(items: Sequence[str], limit: int = 5, separator: str = ", ") -> str:
    """Join the first few items, and count the rest."""
    rest = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return separator.join(items[:limit]) + rest


def named(names: Iterable[Hashable], limit: int = 5) -> str:
    """Quote the first few names, and count the rest."""
    return listing([label(name) for name in names], limit)


def check_choice(name: str, value: object, options: Collection[str | None]) -> None:
    """Refuse a value that is not among the options, and list them."""
    if not (value is None or isinstance(value, str)) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")


def check_unique(names: Sequence[Hashable]) -> None:
    """Refuse repeated column names, which would make a selection ambiguous."""
    if len(set(names)) < len(names):
        index = pd.Index(names)
        repeated = named(index[index.duplicated()].unique())
        raise ValueError(f"There is more than one column named {repeated}. Rename them.")


def check_complete(bad: np.ndarray, subject: str, rows: pd.Index) -> None:
    """Refuse a column in which `bad` marks any cell as missing or infinite."""
    if bad.any():
        raise ValueError(incomplete(bad, subject, rows))


def incomplete(bad: np.ndarray, subject: str, rows: pd.Index) -> str:
    """Return the message with which `check_complete` refuses a column."""
    where = listing([f"row {label(row)}" for row in rows[bad]], limit=3)
    return f"{subject} has a missing or infinite value in {where}. Drop such rows or fill them in."


def spread_faults(X: np.ndarray) -> dict[int, str]:
    """Describe each column that is constant up to rounding, or whose values cannot be squared."""
    low, high = np.fmin.reduce(X, axis=0), np.fmax.reduce(X, axis=0)
    size = np.maximum(np.abs(low), np.abs(high))
    half_range = high / 2 - low / 2
    extreme = np.flatnonzero((size > 1e140) | (half_range < 1e-140)).tolist()
    constant = np.flatnonzero(half_range <= 2 * EPS * size).tolist()
    return dict.fromkeys(extreme, OUT_OF_RANGE) | dict.fromkeys(constant, CONSTANT)
