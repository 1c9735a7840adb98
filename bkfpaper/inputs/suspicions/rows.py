"""Rows that are not independent: repeats of one subject, and time series."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label
from bkfpaper.inputs.columns import MAX_LEVELS
from bkfpaper.inputs.findings import Finding, danger, warning
from bkfpaper.inputs.suspicions import row_patterns
from bkfpaper.inputs.suspicions.examined import (
    MOST_TRIED,
    Examined,
    codes_of,
    names_a_key,
    names_a_subject,
    words_of,
)
from bkfpaper.inputs.suspicions.patterns import MAX_ROWS, rank_scores, spaced

_HARM = "The model takes rows to be independent, so false discoveries may far exceed the level."
_FEW_VALUES = 5
_ONE_ROW = "keep one row for each subject, such as the first visit."


def dependence(table: Examined) -> Iterator[Finding]:
    """Report dependent rows, in the one finding that says most about them."""
    values, shape = table.numbers.values[:MAX_ROWS], table.numbers.shape
    measured = np.flatnonzero(shape.distinct >= 8)
    scores = rank_scores(values[:, measured[spaced(len(measured), MOST_TRIED)]])
    # Rows that are zero in several mostly empty columns are alike for no other reason.
    is_full = (scores == np.median(scores, axis=0)).mean(axis=0) < 0.5
    Z = row_patterns.components(scores[:, is_full])
    labels = [codes_of(column) for _, column in table.labels.iloc[:MAX_ROWS, :MOST_TRIED].items()]
    y = table.response.values[:MAX_ROWS, 0] if table.response.names else table.quantity()
    serial = row_patterns.serial_dependence(values, y, labels)
    are_alike = row_patterns.comes_in_runs(Z) or row_patterns.has_twins(Z)
    # With fewer measurements, a table that is merely sorted can look the same.
    is_grouped = are_alike and Z.shape[1] >= 5

    averaging = "name their column in {average_by}, or " if table.is_quantity else ""
    if_subjects = f"If the rows repeat within subjects, {averaging}{_ONE_ROW}"
    if (subject := _subject(table, Z, are_alike, serial is not None)) is not None:
        name, weight = subject
        # A category of subjects among the adjusters gives each subject its own intercept.
        if not (name in table.adjusters and name in table.labels):
            yield _repeats(table, name).amended(weight=weight)
    elif serial is not None and (serial.weight != "note" or not is_grouped):
        yield Finding(
            serial.weight,
            "time_series",
            "Each row resembles the one before, as in a time series: the autocorrelation reaches "
            f"{serial.covariates:.2f} among the covariates, and is {serial.response:.2f} in the "
            "response. Series that drift explain each other by chance, so false discoveries may "
            "exceed the level.",
            "For a time series, analyse the differences from each row to the next, of the response "
            f"and of every covariate. {if_subjects}",
        )
    elif is_grouped:
        message = f"Rows come in groups that are much alike. {_HARM}"
        yield warning("repeated", message, if_subjects)


def _subject(
    table: Examined, Z: np.ndarray, are_alike: bool, is_serial: bool
) -> tuple[Hashable, str] | None:
    """Find a column that groups the rows by subject. Return its name and the finding's weight.

    Z holds the principal components of the measurements, for the first rows. Groups that are only
    loosely alike, as the towns of a region are, draw a warning in place of a danger.
    """
    names, _, shape = table.numbers
    whole = [names[j] for j in np.flatnonzero(shape.whole & (shape.distinct >= 5))]
    candidates = [*table.others.columns, *table.labels.columns, *whole]
    candidates.sort(key=lambda name: not names_a_subject(name))
    for name in candidates[:MOST_TRIED]:
        column = _column(table, name)
        is_named, is_text = names_a_subject(name), column.dtype.kind not in "fiub"
        if not (is_named or are_alike or names_a_key(name) or is_text):
            continue
        groups = codes_of(column)
        rows, count = (groups >= 0).sum(), groups.max() + 1
        if count < 5 or rows < 1.1 * count:
            continue
        if is_named or (words_of(name).endswith(" id") and count > MAX_LEVELS):
            return name, "danger"
        if count < (8 if are_alike else MAX_LEVELS + 1) or rows < 1.5 * count:
            continue
        # The years of a time series group its rows too, but nothing jumps from one to the next.
        if is_serial and not row_patterns.jumps_between(Z, groups[: len(Z)]):
            continue
        # A measurement that is the same at each visit groups the rows too, but loosely.
        is_label = is_text or (np.diff(groups) >= 0).all()
        share = row_patterns.share_between(Z, groups[: len(Z)] + 1)
        if share >= (0.4 if is_label else 0.8):
            return name, "danger" if share >= 0.55 else "warning"
    return None


def _column(table: Examined, name: Hashable) -> pd.Series:
    return table.others[name] if name in table.others.columns else table.X[name]


def _repeats(table: Examined, subject: Hashable) -> Finding:
    """The danger of repeated rows. Averaging is advised only where it can be done."""
    groups = codes_of(_column(table, subject))

    def varies(column: pd.Series) -> bool:
        return bool(pd.Series(codes_of(column)).groupby(groups).nunique().max() > 1)

    found = danger(
        "repeated",
        f"Rows repeat within subjects: {label(subject)} has {groups.max() + 1:,} values in "
        f"{(groups >= 0).sum():,} rows. {_HARM}",
        _ONE_ROW.capitalize(),
        [subject],
    )
    fixed = [] if table.is_quantity else [table.y, table.event]
    labels = [name for name, column in table.labels.items() if varies(column)]
    if any(column is not None and varies(column) for column in fixed):
        return found
    if (groups < 0).any() or {subject, *labels} & {*table.adjusters}:
        return found
    if table.response.shape.distinct[:1].sum() <= _FEW_VALUES and varies(table.y):
        return found  # They may be codes for classes, whose means would have no meaning.
    proviso = (
        " Labels cannot be averaged, so averaging needs {leave_out} first, which is safe only if "
        "those labels do not affect the response."
    )
    return found.amended(
        advice=f"Use {{average_by}}, or {_ONE_ROW}{proviso if labels else ''}",
        remedy={"average_by": subject} | ({"leave_out": labels} if labels else {}),
    )
