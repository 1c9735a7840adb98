"""Cells that lie beyond a limit of detection, such as <0.02, >200 and BLQ."""

import re
from typing import NamedTuple

import numpy as np

from bkfpaper.tables.names import fold
from bkfpaper.tables.numbers import OTHER, Marks, is_number, parse

_SIDE = re.compile(r"(?:(?P<below>=?[<＜]=?|[≤≦⩽]|below|less than)|=?[>＞]=?|[≥≧⩾]|above) ?(.+)")
_LIMIT = re.compile(
    r"[lu]?lo[dqr]|[lu]l[dq]|[im]?[dqr]l|(the )?(detection limit|limit of (detection|quant\w+))"
)
_BELOW = re.compile(r"bl?lo?[dq]|b[dq]l|(not |non-?|un)detect(ed|able)?")
_ABOVE = re.compile(r"alo?q|a[dq]l")
# "ND" means "not detected" in some laboratories, and "not done" in others.
AMBIGUOUS = re.compile(r"n[./]? ?d\.?", re.IGNORECASE)


class Bound(NamedTuple):
    """Which side of the limit a cell is on, and the limit, which is NaN if it is not stated."""

    below: bool
    limit: float = np.nan


def read_bound(cell: str, decimal: str = ".") -> Bound | None:
    """Return what a cell says about a limit of detection, or None if it is no such cell."""
    text = fold(cell)
    if _BELOW.fullmatch(text) or AMBIGUOUS.fullmatch(text):
        return Bound(below=True)
    if _ABOVE.fullmatch(text):
        return Bound(below=False)
    side = _SIDE.fullmatch(text)
    if side is None or not (is_number(side[2]) or _LIMIT.fullmatch(side[2])):
        return None
    limit = parse(side[2], Marks(decimal))
    if np.isnan(limit):  # Where the measurements are whole numbers, only the limit shows the mark.
        limit = parse(side[2], Marks(OTHER[decimal]))
    return Bound(bool(side["below"]), limit)


def substitutes(known: np.ndarray) -> tuple[float, float]:
    """Return the values for the cells below a limit, and for those above one.

    ``known`` holds the column's measurements and stated limits. The substitutes lie beyond the
    least and the greatest of these by half the standard deviation of the distinct ones. A positive
    column stays positive, because the lower substitute is at least half of the least value.
    """
    distinct = np.unique(known[np.isfinite(known)]).tolist() or [0.0]
    least, greatest = distinct[0], distinct[-1]
    step = (float(np.std(distinct)) or abs(least) or 1.0) / 2
    return max(least - step, least / 2) if least > 0 else least - step, greatest + step
