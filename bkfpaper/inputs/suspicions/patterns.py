"""Numerical searches for the problems of columns that `covariates` reports.

Throughout, X is a float array of shape (n, p) with NaN in its missing cells. To stay fast on large
tables, each search first screens all the columns at once, on a limited number of rows.
"""

import re
from typing import NamedTuple

import numpy as np

MAX_ROWS = 5000
BLOCK = 1000
# Below this share of its variance, what is left of a column is taken for rounding.
_ROUNDING = 1e-4
_CODE = re.compile(r"-?(9+[6-9]|8{2,}|7{2,}|6{3,})(\.9+)?|-?9|-[1-9]00+|-[78]")


class Profile(NamedTuple):
    """Summaries of a table's columns, each an array of shape (p,).

    `low` and `high` are the extremes, and `distinct` is the number of different values. `whole`
    says whether all values are integers. `widest_gap` is the largest step between sorted values.
    `has_tied_end` says whether the minimum or the maximum occurs more than once. Beyond `MAX_ROWS`
    rows, all but the extremes are computed from evenly spaced rows.
    """

    low: np.ndarray
    high: np.ndarray
    distinct: np.ndarray
    whole: np.ndarray
    widest_gap: np.ndarray
    has_tied_end: np.ndarray


def spaced(count: int, most: int) -> np.ndarray:
    """Return at most ``most`` evenly spaced positions from 0 to ``count - 1``."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def profile(X: np.ndarray) -> Profile:
    """Summarise the columns of X, taking `BLOCK` of them at a time to limit the memory used."""
    blocks = [_profile(X[:, j : j + BLOCK]) for j in range(0, max(X.shape[1], 1), BLOCK)]
    return Profile(*map(np.concatenate, zip(*blocks, strict=True)))


def _profile(X: np.ndarray) -> Profile:
    low, high = np.fmin.reduce(X, axis=0), np.fmax.reduce(X, axis=0)
    if len(X) > MAX_ROWS:
        X = np.vstack([X[spaced(len(X), MAX_ROWS)], low, low, high, high])
    ordered = np.sort(X.T, axis=1)
    gaps = np.diff(ordered, axis=1)
    return Profile(
        low,
        high,
        distinct=(gaps > 0).sum(axis=1) + 1,
        whole=~(ordered > np.floor(ordered)).any(axis=1) & np.isfinite(low),
        widest_gap=np.fmax.reduce(gaps, axis=1, initial=0),
        has_tied_end=((low == X).sum(axis=0) > 1) | ((high == X).sum(axis=0) > 1),
    )


def missing_codes(X: np.ndarray, shape: Profile) -> dict[int, list[float]]:
    """Find values, such as -999, that probably stand for "missing".

    ``shape`` is `profile` of X. The result maps the position of each column that has such values to
    a list of them.
    """
    size = np.maximum(-shape.low, shape.high)
    apart = shape.widest_gap > 0.2 * (shape.high - shape.low)
    screened = (
        (apart | ((shape.low <= -7) & (shape.low % 1 == 0)))
        & (shape.has_tied_end | (size >= 999))
        & (shape.distinct >= np.where(size >= 7, 3, 6))
    )
    found = {j: _codes(X[:, j]) for j in np.flatnonzero(screened).tolist()}
    return {j: codes for j, codes in found.items() if codes}


def _codes(column: np.ndarray) -> list[float]:
    """Return the extreme values of one column that look like codes for a missing value.

    Up to three values at each end are tried at once, as surveys use 997, 998 and 999 together.
    """
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    best: list[float] = []
    for below, above in np.ndindex(4, 4):
        stop = len(values) - above
        if below + above <= len(best) or stop - below < 2:
            continue
        ends = [*range(below), *range(stop, len(values))]
        if all(_is_code(values[i], counts[i], values[below:stop]) for i in ends):
            best = values[ends].tolist()
    return best


def is_customary(value: float) -> bool:
    """Say whether people often use this number, such as -9 or 999, for a missing value."""
    return _CODE.fullmatch(f"{value:.12g}") is not None


def _is_code(value: float, count: int, rest: np.ndarray) -> bool:
    """Say whether a value that occurs ``count`` times looks like a code for a missing value.

    ``rest`` holds the column's other distinct values, sorted. The value's distance from them is
    measured in units of their range. A customary code, such as 999, needs less distance.
    """
    distance = max(rest[0] - value, value - rest[-1]) / (rest[-1] - rest[0])
    if value == 1 and 0 <= rest[0] < 1:  # a proportion at its limit
        return False
    if not is_customary(value):
        return count > 1 and len(rest) >= 5 and distance > (1 if value < 0 <= rest[0] else 3)
    if count == 1:
        return abs(value) >= 997 and distance > 3
    return value < 0 <= rest[0] or distance >= (0.5 if abs(value) > 100 else 1)


def serial_numbers(X: np.ndarray, shape: Profile) -> list[int]:
    """Return the positions of the columns that look like row numbers.

    Such a column holds distinct integers that are in order, or that nearly fill their range.
    """
    serial: list[int] = []
    rising: list[int] = []
    for j in np.flatnonzero(shape.whole & (shape.distinct > min(len(X), MAX_ROWS) / 2)).tolist():
        values = X[~np.isnan(X[:, j]), j]
        steps = np.diff(values) * np.sign(values[-1] - values[0])
        if len(values) >= 10 and (steps > 0).all():
            (serial if np.median(steps) <= 2 else rising).append(j)
        elif (len(values) >= 5 and (steps == 1).all()) or (
            len(values) >= 30
            and np.ptp(values) < 3 * len(values)
            and len(np.unique(values)) == len(values)
        ):
            serial.append(j)
    # Several columns that rise together by large steps are trends.
    return serial or (rising if len(rising) <= 2 else [])


def dependent_sets(X: np.ndarray) -> list[tuple[list[int], bool]]:
    """Sets of three or more columns, each a linear function of the others up to rounding.

    With each set comes whether the relation is exact. Only columns within a block of `BLOCK`
    neighbours are compared.
    """
    found: list[tuple[list[int], bool]] = []
    if len(X) <= X.shape[1]:
        return found
    for start in range(0, X.shape[1], BLOCK):
        block = X[:, start : start + BLOCK]
        for members, _ in _dependent(block[spaced(len(X), 2 * block.shape[1] + 1000)])[:20]:
            confirmed = _dependent(block[:, members])  # on every row
            found += [((start + members[each]).tolist(), exact) for each, exact in confirmed]
    return found


def _dependent(X: np.ndarray) -> list[tuple[np.ndarray, bool]]:
    """Find linearly dependent sets of columns by a pivoted Cholesky factorisation.

    Each column beyond the rank of the correlation matrix is regressed on the pivot columns. Its set
    is itself and the pivots whose coefficients are clearly not zero.
    """
    from scipy import linalg

    holes = np.isnan(X)
    kept = np.arange(X.shape[1])
    if (~holes.any(axis=1)).sum() <= X.shape[1]:
        kept = kept[~holes.any(axis=0)]
    X = X[np.ix_(~holes[:, kept].any(axis=1), kept)]
    varies = (X[:1] != X).any(axis=0)
    kept, Z = kept[varies], standardised(X[:, varies])
    n, p = Z.shape
    if p < 3 or n <= p:
        return []
    tolerance = _ROUNDING * (n - p) / n if n - p >= 8 else 1e-12
    factor, order, rank, _ = linalg.lapack.dpstrf(Z.T @ Z / n, tol=tolerance)
    if rank in (0, p):
        return []
    order = kept[order - 1]
    weights = linalg.solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
    left = np.maximum(1 - (factor[:rank, rank:] ** 2).sum(axis=0), 1e-12)
    needed = np.abs(weights) > 3 * np.sqrt(left)
    sets = [np.append(order[:rank][needed[:, k]], j) for k, j in enumerate(order[rank:])]
    return [(np.sort(x), rest < 1e-10) for x, rest in zip(sets, left, strict=True) if len(x) > 2]


def standardised(X: np.ndarray) -> np.ndarray:
    """Scale each column to mean 0 and variance 1, and put 0 in the missing cells."""
    seen = np.maximum((~np.isnan(X)).sum(axis=0), 1)
    centred = np.nan_to_num(X - np.nansum(X, axis=0) / seen)
    return np.nan_to_num(centred / np.sqrt((centred**2).sum(axis=0) / seen))


def rank_scores(X: np.ndarray) -> np.ndarray:
    """Replace each column by its standardised ranks, with 0 in the missing cells.

    Ranks are used because one outlier would make all the other rows look alike.
    """
    ranks = np.full(X.shape, np.nan)
    for j, column in enumerate(X.T):
        seen = ~np.isnan(column)
        _, levels, counts = np.unique(column[seen], return_inverse=True, return_counts=True)
        ranks[seen, j] = (counts.cumsum() - counts / 2)[levels]
    return standardised(ranks)


def slope_misfit(x: np.ndarray, y: np.ndarray) -> float:
    """The p-value of the F test that the means of y, at the values of x, lie on a line."""
    from scipy import special

    seen = ~np.isnan(x + y)
    x, y = x[seen], y[seen]
    values, levels, sizes = np.unique(x, return_inverse=True, return_counts=True)
    n, k = len(x), len(values)
    if k < 3 or n < 5 * k:
        return 1.0
    x, y = x - x.mean(), y - y.mean()
    between = (np.bincount(levels, y) ** 2 / sizes).sum()
    line = (x @ y) ** 2 / (x @ x)
    if not line < between / 2:  # a bent trend is still a trend
        return 1.0
    ratio = (between - line) / (k - 2) / (max(y @ y - between, 1e-300) / (n - k))
    return float(special.fdtrc(k - 2, n - k, ratio))
