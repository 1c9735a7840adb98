"""One pass over the covariates: code each column as numbers, and name every one that is unfit."""

import re
from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import (
    CONSTANT,
    EPS,
    MIN_ROWS,
    NEARLY_COLLINEAR,
    check_complete,
    check_unique,
    incomplete,
    label,
    spread_faults,
)
from bkfpaper.inputs.clusters import Pairs
from bkfpaper.inputs.containers import check_size
from bkfpaper.inputs.findings import Finding, refusal, warning

MAX_LEVELS = 20
_FEW_COPIES = 5
_LIMIT = r"[<>≤≥]=? ?(?:[-+]?[\d.,]+|[LU]+O[DQ])|[AB]L+O?[DQ]|B[DQ]L"
# Leaving out a column with one of these faults loses no measurement.
_DISPENSABLE = ("constant", "identifier", "text", "dates", "empty")
_TIME_SERIES = (
    "Make it a number of days, or leave it out. If the rows are a time series, neither is enough, "
    "as series that drift explain each other by chance: analyse their differences."
)
_TIMES = {"datetime64", "datetime", "date", "time", "period", "timedelta64", "timedelta"}
_DATE = r"(?:\d{4}[-/]\d\d?(?:[-/]\d\d?)?|\d\d?[-/. ](?:\d\d?|[A-Za-z]{3})[-/. ]\d{2,4})(?:[T ].*)?"
_DECORATED_NUMBER = r"[-+<>$£€ ]*\d[\d,. ]*%?"
IDENTIFIER = re.compile(r"(?i:(.*[_. ])?id|index|row|row.?names?|unnamed: \d+|)|.*[a-z]I[Dd]")


class Columns(NamedTuple):
    """The covariates as a new float64 matrix of shape (n, p).

    `names` and `sources` have an entry for each of the p variables: its own name, and that of the
    user's column from which it came. The two differ for a category's indicators.
    """

    values: np.ndarray
    names: list[Hashable]
    sources: list[Hashable]
    coded: list[Hashable]  # The true/false and category columns.
    baselines: dict[Hashable, str]  # The level that each category's others are compared with.


class ColumnError(ValueError):
    """Some columns cannot be covariates. ``faults`` says why, for each."""

    def __init__(self, message: str, faults: Mapping[Hashable, str] | None = None) -> None:
        super().__init__(message)
        self.faults = dict(faults or {})

    @classmethod
    def of(cls, faults: Mapping[Hashable, str]) -> "ColumnError":
        """Build one error whose message gives the first few faults."""
        lines = list(faults.values())[:10]
        if len(faults) > 1:
            lines = [f"{len(faults):,} columns cannot be covariates.", *(f"  {x}" for x in lines)]
        kinds = {name: Finding.of(fault, "refusal").kind for name, fault in faults.items()}
        spare = [name for name, kind in kinds.items() if kind in _DISPENSABLE]
        which = "it" if len(faults) == 1 else "them" if len(spare) == len(faults) else "some"
        advice = f"To leave {which} out, use {{leave_out}}" if spare else ""
        remedy = {"leave_out": spare} if spare else {}
        message = "\n".join(lines) + "\n" * (len(faults) > 1 and bool(spare))
        return cls(refusal("unfit_columns", message, advice, faults, remedy), faults)


class _Coding(NamedTuple):
    """The variables that one column becomes, by name, and its baseline level if it has one."""

    variables: dict[Hashable, np.ndarray]
    is_coded: bool
    baseline: str | None = None


def read_columns(frame: pd.DataFrame, may_lack: bool = False) -> Columns:
    """Code a table of covariates. If they ``may_lack`` cells, those become NaN.

    A true/false column becomes 0/1 under its own name. A category becomes an indicator named
    ``column=level`` for each level but the commonest.
    """
    faults: dict[Hashable, str] = {}
    columns = _code(frame, may_lack, faults)
    X, names = columns.values, columns.names
    found = _identifiers(X, names)
    for j, fault in spread_faults(X).items():
        kind, advice = ("constant", "") if fault == CONSTANT else ("range", "Change the units.")
        found[j] = refusal(kind, f"Column {label(names[j])}{fault}", advice)
    for j in np.flatnonzero(~np.isfinite(X).all(axis=0)).tolist():
        subject, infinite = f"Column {label(columns.sources[j])}", np.isinf(X[:, j])
        present = int(np.isfinite(X[:, j]).sum())
        if infinite.any():
            found[j] = incomplete(infinite, subject, frame.index)
        elif not may_lack:
            found[j] = _lacking(np.isnan(X[:, j]), subject, frame.index)
        elif present < MIN_ROWS:
            found[j] = refusal("empty", f"{subject} has {present} value(s), too few to impute.")
    faults |= {columns.sources[j]: fault for j, fault in found.items()}
    if faults:
        raise ColumnError.of({name: faults[name] for name in frame.columns if name in faults})
    return columns


def _lacking(absent: np.ndarray, subject: str, rows: pd.Index) -> Finding:
    advice = "To draw them inside the fit, give {impute}."
    return refusal("incomplete", incomplete(absent, subject, rows), advice, remedy={"impute": True})


def _code(frame: pd.DataFrame, may_lack: bool, faults: dict[Hashable, str]) -> Columns:
    """Code the columns as numbers where that is possible, and record in ``faults`` why not."""
    if all(dtype.kind in "fiu" for dtype in frame.dtypes):
        values = np.array(frame.to_numpy(dtype=np.float64, na_value=np.nan), order="C")
        return Columns(values, frame.columns.tolist(), frame.columns.tolist(), [], {})
    codings = {}
    for name, column in frame.items():
        try:
            codings[name] = _code_present(name, column, may_lack)
        except ValueError as error:
            fault = Finding.of(error, "refusal")
            faults[name] = fault.amended(advice=_TIME_SERIES) if fault.kind == "dates" else fault
    names = [name for coding in codings.values() for name in coding.variables]
    check_unique(names)
    check_size(len(frame), max(len(names), 1))
    vectors = [values for coding in codings.values() for values in coding.variables.values()]
    return Columns(
        np.column_stack(vectors) if vectors else np.zeros((len(frame), 0)),
        names,
        [name for name, coding in codings.items() for _ in coding.variables],
        [name for name, coding in codings.items() if coding.is_coded],
        {name: x.baseline for name, x in codings.items() if x.baseline is not None},
    )


def _code_present(name: Hashable, column: pd.Series, may_lack: bool) -> _Coding:
    """Code the cells that are present. A missing category is missing in all its indicators."""
    present = column.notna().to_numpy()
    if column.dtype.kind not in "fiubmM":
        present = present & (column.astype(str).str.strip() != "").to_numpy()
    if present.all():
        return _code_column(name, column)
    if not may_lack:
        raise ValueError(_lacking(~present, f"Column {label(name)}", column.index))
    coding = _Coding({name: np.zeros(0)}, False)
    if present.any():
        coding = _code_column(name, column[present])
    for variable, values in coding.variables.items():
        coding.variables[variable] = np.full(len(column), np.nan)
        coding.variables[variable][present] = values
    return coding


def read_numbers(column: pd.Series, subject: str) -> np.ndarray | None:
    """Return a complete column as numbers, or None if it holds labels.

    A column that is mostly numbers is never labels: its first bad cell is an error.
    """
    check_complete(column.isna().to_numpy(), subject, column.index)
    kind = pd.api.types.infer_dtype(column)
    dates = refusal("dates", f"{subject} holds dates or times.", "Make it a number of days.")
    if kind in _TIMES:
        raise ValueError(dates)
    if kind == "complex":
        raise ValueError(f"{subject} holds complex numbers. Give real ones.")
    if column.dtype.kind in "fiub" or kind in ("boolean", "floating", "integer"):
        numbers = column.to_numpy(dtype=np.float64, copy=True)
    else:
        text = column.astype(str).str.strip()
        check_complete((text == "").to_numpy(), subject, column.index)
        numbers = pd.to_numeric(text, errors="coerce").to_numpy(np.float64, na_value=np.nan)
        bad = np.isnan(numbers)
        if bad.any():
            if _mostly(text, text.str.fullmatch(_DATE).to_numpy(bool)):
                raise ValueError(dates)
            limits = text.str.fullmatch(_LIMIT).to_numpy(bool)
            if not _mostly(text, ~bad | text.str.fullmatch(_DECORATED_NUMBER).to_numpy(bool)):
                return None
            i = int((limits if limits.any() else bad).argmax())
            found = (
                f"{subject} holds numbers, but row {label(column.index[i])} has {text.iloc[i]!r}"
            )
            if limits.any():
                advice = (
                    "To keep such cells, as lower or higher than all the others, read the file "
                    "with read_table and {detection_limit}."
                )
                remedy = {"detection_limit": [column.name]} if isinstance(column.name, str) else {}
                message = f"{found}, a limit of detection."
                raise ValueError(refusal("detection_limit", message, advice, remedy=remedy))
            advice = "Correct the cell; or, if these are categories, use {as_categories}."
            raise ValueError(refusal("bad_cells", f"{found}, which is not one.", advice))
    check_complete(~np.isfinite(numbers), subject, column.index)
    return numbers.copy()


def _mostly(text: pd.Series, marked: np.ndarray) -> bool:
    """Say whether the marked cells are half of all cells, or most of the distinct values."""
    return bool(marked.mean() >= 0.5 or text[marked].nunique() > text[~marked].nunique())


def _code_column(name: Hashable, column: pd.Series) -> _Coding:
    """Code one complete column: numbers stay as they are, and a category becomes indicators."""
    subject = f"Column {label(name)}"
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    if declared:
        check_complete(column.isna().to_numpy(), subject, column.index)
    elif (numbers := read_numbers(column, subject)) is not None:
        return _Coding({name: numbers}, pd.api.types.infer_dtype(column) == "boolean")
    cells = column.astype(str).str.strip().to_numpy(dtype=object)
    levels, codes, counts = np.unique(cells, return_inverse=True, return_counts=True)
    if len(levels) == 1:
        raise ValueError(refusal("constant", subject + CONSTANT))
    if len(levels) > len(cells) / 2 or (len(levels) > MAX_LEVELS and not declared):
        message = (
            f"{subject} has {len(levels):,} different values in {len(cells):,} rows, such as "
            f"{cells[0][:40]!r}: free text or an identifier, not a category."
        )
        advice = "If it is a category after all, use {as_categories}."
        advice = "" if len(levels) > len(cells) / 2 else advice
        raise ValueError(refusal("text", message, advice, remedy={"as_categories": [name]}))
    baseline = counts.argmax()
    indicators: dict[Hashable, np.ndarray] = {
        f"{name}={level}": (codes == k).astype(np.float64)
        for k, level in enumerate(levels)
        if k != baseline
    }
    return _Coding(indicators, True, levels[baseline])


def _identifiers(X: np.ndarray, names: list[Hashable]) -> dict[int, str]:
    """Return a message, by position, for each column that is plainly an identifier.

    Such a column has an identifier's name and a different integer in every row.
    """
    faults: dict[int, str] = {}
    for j, name in enumerate(names):
        named = isinstance(name, str) and IDENTIFIER.fullmatch(name) is not None
        if named and not np.modf(X[:, j])[0].any() and len(np.unique(X[:, j])) == len(X):
            faults[j] = refusal(
                "identifier",
                f"Column {label(name)} is an identifier: a different whole number in every row.",
                "Rename it if it is a real covariate.",
            )
    return faults


def check_distinct(
    X: np.ndarray, Z: np.ndarray, pairs: Pairs, columns: Columns, how: str
) -> Iterator[Finding]:
    """Refuse columns that copy each other, and yield a warning of near copies.

    X has shape (n, p), Z is `unit_columns` of X, and ``pairs`` is `nearest_pairs` of Z. ``how``
    holds the words that end the message's first sentence.
    """
    names = columns.names
    first, second, r = pairs.where(np.abs(pairs.r) > NEARLY_COLLINEAR)
    if not r.size:
        return
    copies: dict[int, int] = {}
    for i in np.flatnonzero(np.abs(r) > 0.9999):
        j, k = first[i], second[i]
        # A copy differs from its source only by the rounding of the stored values.
        both = X[:, [j, k]]
        allowed = np.sum(EPS * np.abs(both).max(axis=0) / (both - both[0]).std(axis=0) + 1e-11)
        if np.linalg.norm(Z[:, j] - np.sign(r[i]) * Z[:, k]) <= allowed:
            copies.setdefault(k, j)
    for k, j in copies.items():
        found = f"Column {label(names[k])} is a copy of column {label(names[j])}, {how}."
        # Leaving out a whole category, for the sake of one level, would lose its other levels.
        spare = [names[i] for i in (k, j) if names[i] == columns.sources[i]][:1]
        if len(copies) > _FEW_COPIES or not spare:
            found += f" {len(copies):,} or more columns are copies." * (len(copies) > 1)
            advice = "It is best to report them together, with {groups}."
            raise ValueError(refusal("copies", found, advice, remedy={"groups": "auto"}))
        advice = "Report them together with {groups:auto}, or else use {leave_out}"
        raise ValueError(refusal("copies", found, advice, spare, {"leave_out": spare}))
    shown = [
        f"{label(names[j])} and {label(names[k])} (r = {value:.4f})"
        for j, k, value in zip(first[:3], second[:3], r[:3], strict=True)
    ]
    count = f"; {r.size:,} pairs or more" if r.size > len(shown) else ""
    yield warning(
        "near_copies",
        f"Nearly collinear columns can hardly be told apart: {', '.join(shown)}{count}. Both of a "
        "pair may be missed even if one matters.",
        "Keep one, or use {groups}.",
        (names[first[0]], names[second[0]]),
        {"groups": "auto"},
    )
