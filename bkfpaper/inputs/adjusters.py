"""Adjusters: columns that are always in the model, and are never tested."""

from collections.abc import Hashable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import MIN_ROWS, label, listing, named
from bkfpaper.inputs.clusters import unit_columns
from bkfpaper.inputs.columns import Columns
from bkfpaper.inputs.containers import Table, as_frame
from bkfpaper.inputs.dataset import Adjusters
from bkfpaper.inputs.findings import Finding, refusal, warning

Adjust: TypeAlias = Table | Hashable | Sequence[Hashable]
_DETERMINED = 1e-7  # A column is a combination of others if they leave this share of its spread.


def split_adjusters(
    frame: pd.DataFrame, adjust: Adjust
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return the columns to test, and the adjusters or None.

    ``adjust`` either names columns of the table, or is a separate table with the same rows.
    """
    if adjust is None:
        return frame, None
    names = _names(frame, adjust)
    if names is None:
        table = as_frame(adjust)
        if len(table) != len(frame):
            raise ValueError(
                f"X has {len(frame):,} rows but adjust has {len(table):,}. Give one for each row."
            )
        if table.columns.equals(pd.RangeIndex(table.shape[1])):
            table = table.rename(columns=lambda k: f"adjuster {k}")
        both = [name for name in table if name in frame and _equal(table[name], frame[name])]
        return _without(frame, both), table
    if unknown := [label(name) for name in names if name not in frame.columns]:
        raise ValueError(
            f"adjust names {listing(unknown)}, but X has no such column. Its columns are "
            f"{listing([*map(label, frame.columns)], 20)}."
        )
    names = list(dict.fromkeys(names))
    return _without(frame, names), frame[names] if names else None


def check_adjusters(
    Z: np.ndarray, adjusters: Sequence[Hashable], X: np.ndarray, columns: Columns
) -> None:
    """Refuse adjusters that leave too few rows, repeat each other, or determine a column of X."""
    n, r = Z.shape
    if n - r < MIN_ROWS:
        raise ValueError(
            f"The adjusters have {r:,} coefficients, which is too many for {n:,} rows. Adjust for "
            "fewer columns, or merge rare levels."
        )
    basis, root = np.linalg.qr(unit_columns(Z))
    for k in np.flatnonzero(np.abs(root.diagonal()) < _DETERMINED).tolist():
        weights = np.linalg.solve(root[:k, :k], root[:k, k])
        others = [label(adjusters[i]) for i in np.flatnonzero(np.abs(weights) > 1e-6).tolist()]
        raise ValueError(
            f"The adjuster {label(adjusters[k])} is a combination of {listing(others)}. Adjust for "
            "all but one of them."
        )
    rest = unit_columns(X)
    rest -= basis @ (basis.T @ rest)
    determined = np.flatnonzero(np.einsum("ij,ij->j", rest, rest) < _DETERMINED**2).tolist()
    if determined:
        which = listing([f"Column {label(columns.names[j])}" for j in determined])
        spare = list(dict.fromkeys(columns.sources[j] for j in determined))
        message, advice = f"{which}: the adjusters leave nothing to test.", "Use {leave_out}"
        raise ValueError(refusal("determined", message, advice, spare, {"leave_out": spare}))


def separation(adjusters: Adjusters, codes: np.ndarray, every_class: bool) -> Iterator[Finding]:
    """Yield a warning of a binary adjuster that separates the response: its effect is unbounded.

    ``codes`` gives each row's class, from 0. With ``every_class``, there is separation if some
    class never occurs at one of the adjuster's two values. Otherwise there is separation only if
    the rows at one value are all in the lowest class, or all in the highest.
    """
    found = []
    for name, column in zip(adjusters.names, adjusters.values.T, strict=True):
        if column.min() == 0 and column.max() == 1 and len(np.unique(column)) <= 3:
            groups = [np.unique(codes[column == value]) for value in (0, 1)]
            if any(
                len(seen) <= codes.max() if every_class else seen.tolist() in ([0], [codes.max()])
                for seen in groups
            ):
                found.append(name)
    if found:
        yield warning(
            "separation",
            f"The response separates the rows of {named(found)} from the others, so the data set "
            "no limit on that adjuster's effect.",
            "Ignore its estimate, or merge the level.",
            found,
        )


def without_adjusters(values: np.ndarray, Z: np.ndarray | None) -> np.ndarray:
    """Return the residuals of ``values`` on an intercept and the adjusters Z, of shape (n, r)."""
    values = values - values.mean(axis=0)
    if Z is None:
        return values
    basis = np.linalg.qr(unit_columns(Z))[0]
    return values - basis @ (basis.T @ values)


def _names(frame: pd.DataFrame, adjust: Adjust) -> list[Hashable] | None:
    """Return the column names in ``adjust``, or None if it holds data rather than names."""
    if isinstance(adjust, str | int | np.integer):
        return [adjust]
    if not isinstance(adjust, list | tuple | set | range | pd.Index | np.ndarray):
        return None
    items = list(adjust)
    if not all(isinstance(item, Hashable) for item in items):
        return None
    are_columns = len(set(items)) == len(items) and all(item in frame.columns for item in items)
    short = len(items) < len(frame) and not any(isinstance(item, float) for item in items)
    return items if are_columns or short else None


def _equal(first: pd.Series, second: pd.Series) -> bool:
    return bool(first.reset_index(drop=True).equals(second.reset_index(drop=True)))


def _without(frame: pd.DataFrame, names: list[Hashable]) -> pd.DataFrame:
    if len(names) == frame.shape[1]:
        raise ValueError("Every column is an adjuster, so none is left to test.")
    return frame.drop(columns=names) if names else frame
