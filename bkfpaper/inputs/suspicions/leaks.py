"""Columns that give the response away: its logarithm, say, or the measurement that defines a class.

Such a column never orders two rows otherwise than the response does. All columns are screened on a
few pairs of rows, and the survivors are tested on many.
"""

import math
from collections.abc import Collection, Hashable, Iterator

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label, listing
from bkfpaper.inputs.columns import MAX_LEVELS
from bkfpaper.inputs.findings import Finding, danger
from bkfpaper.inputs.suspicions.examined import MOST_TRIED, Examined, codes_of
from bkfpaper.inputs.suspicions.patterns import spaced

_PAIRS = 128  # Pairs of rows in the screen.
# Of the pairs of rows that the coarser of two columns tells apart, the other may reverse this
# share, as a slip in typing would, and may tie this share, as rounding would.
_REVERSED, _TIED = 0.001, 0.03
_LOG_CHANCE = math.log(1e-6)  # Chance alone must be less likely than this to order some column so.


def leaks(table: Examined) -> Iterator[Finding]:
    """Report, in one finding, the columns that give away the response or the event."""
    reasons: dict[Hashable, str] = {}
    for target in (table.y, table.event):
        if target is None:
            continue
        is_ordered = not table.is_unordered and target.dtype.kind in "fiub"
        y = target.to_numpy(float, na_value=np.nan) if is_ordered else _classes(target)
        how = "is a monotone function of"
        if not is_ordered or target.nunique() == 2:
            how = "separates the classes of"
        for name in _suspects(table, y, is_ordered):
            reasons.setdefault(name, f"{label(name)} {how} {label(target.name or 'event')}")
    if reasons:
        yield leak(reasons, table.adjusters)


def leak(reasons: dict[Hashable, str], adjusters: Collection[Hashable] = ()) -> Finding:
    """The danger for these columns, given a clause about each."""
    tested = [name for name in reasons if name not in adjusters]
    return danger(
        "leak",
        f"Column {listing([*reasons.values()], 10, '; ')}. A column that gives the response away "
        "is selected in place of the real effects.",
        "If it was made from the response, or the response from it, "
        + ("use {leave_out}." if tested else "take it out of {adjust}."),
        reasons,
        {"leave_out": tested} if tested else {},
    )


def _classes(column: pd.Series) -> np.ndarray:
    codes = codes_of(column)
    return np.where(codes < 0, np.nan, codes)


def _suspects(table: Examined, y: np.ndarray, is_ordered: bool) -> Iterator[Hashable]:
    """Yield the name of each column that gives y away. y is NaN where it is missing."""
    names, values, _ = table.numbers
    seen = np.flatnonzero(np.isfinite(y))
    if len(seen) < 10:
        return
    # The rows at each end are all kept, so that a rare class is among them.
    order = seen[np.argsort(y[seen], kind="stable")]
    rows = np.unique([*order[spaced(len(order), 200)], *order[:50], *order[-50:]])
    columns = {names[j]: values[rows, j] for j in _screened(values, y, rows, is_ordered)}
    for name, column in table.labels.iloc[:, :MOST_TRIED].items():
        codes = _classes(column)[rows]
        if len(set(codes[codes >= 0])) <= min(MAX_LEVELS, len(rows) / 10):
            columns[name] = _means_by(codes, y[rows])
    for name, x in columns.items():
        present = ~np.isnan(x)
        x, kept = x[present], y[rows][present]
        scores = kept if is_ordered else _means_by(kept, x)
        # A mark of one class among several, which leaves the others tied, may be a real effect.
        if len(set(scores)) == len(set(kept)) and _are_in_step(x, scores, table.X.shape[1]):
            yield name


def _means_by(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Give each row its group's mean of the values, which puts unordered groups in an order."""
    return pd.Series(values).groupby(groups).transform("mean").to_numpy()


def _screened(X: np.ndarray, y: np.ndarray, rows: np.ndarray, is_ordered: bool) -> list[int]:
    """The columns that order a few pairs of these rows as y does, or else all in reverse."""
    if not is_ordered:  # A column that separates all classes separates the two commonest.
        rows = rows[np.isin(y[rows], np.bincount(y[rows].astype(int)).argsort()[-2:])]
    first, second = np.random.default_rng(0).choice(rows, (2, 20 * _PAIRS))
    rising = np.flatnonzero(y[first] < y[second])[:_PAIRS]
    steps = X[second[rising]] - X[first[rising]]
    up, down = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    most = np.where(np.minimum(up, down) <= 1, np.maximum(up, down), 0)
    return sorted(j for j in np.argsort(-most, kind="stable")[:MOST_TRIED].tolist() if most[j] >= 8)


def _are_in_step(x: np.ndarray, y: np.ndarray, p: int) -> bool:
    """Say whether x is a monotone function of y, or y of x, beyond the chance of p columns."""
    S, T = np.sign(x[:, None] - x), np.sign(y[:, None] - y)
    reverse, agree = sorted([(S * T > 0).sum(), (S * T < 0).sum()])
    x_is_coarser = np.count_nonzero(S) < np.count_nonzero(T)
    untied = np.count_nonzero(S if x_is_coarser else T)
    if reverse > _REVERSED * untied or agree < (1 - _TIED) * untied:
        return False
    counts = np.unique(x if x_is_coarser else y, return_counts=True)[1]
    log_orders = math.lgamma(len(x) + 1) - sum(math.lgamma(count + 1) for count in counts)
    if math.log(2 * p) - log_orders > _LOG_CHANCE:
        return False
    # A huge effect of a category leaves gaps in y. Bands that were cut from y leave none.
    order = np.argsort(y, kind="stable")
    gaps = np.diff(y[order])[np.diff(x[order]) != 0]
    return not x_is_coarser or len(np.unique(y)) <= MAX_LEVELS or np.median(gaps) < 0.1 * np.ptp(y)
