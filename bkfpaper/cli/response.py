"""The flags that say how the response is coded: survival status, and the order of levels."""

import argparse
import re
from collections.abc import Hashable, Sequence

import pandas as pd

from bkfpaper.inputs.checks import label, listing
from bkfpaper.inputs.columns import read_numbers
from bkfpaper.inputs.findings import Finding, note, refusal
from bkfpaper.tables.names import fold

# The reader has turned these words into true and false.
_TRUTHS = dict.fromkeys(("yes", "y", "true", "t"), 1.0) | dict.fromkeys(
    ("no", "n", "false", "f"), 0.0
)


def read_events(column: pd.Series, arguments: argparse.Namespace) -> pd.Series:
    """A column of survival status as true where the time was observed."""
    name, keys = label(column.name), _keys(column)
    if arguments.censored is not None:
        counts = all(isinstance(key, float) and key >= 0 and key % 1 == 0 for key in keys)
        if not counts or not (keys == 0).any():
            raise ValueError(
                f"--censored needs 0 or false where the time was observed, but {name} holds "
                f"{_values(column)}. Use --event with --event-value instead."
            )
        observed = keys == 0
    elif arguments.event_value:
        wanted = [_key(value) for value in arguments.event_value]
        for value, key in zip(arguments.event_value, wanted, strict=True):
            if not (keys == key).any():
                raise ValueError(
                    f"--event-value {value}: no row has it. {name} holds {_values(column)}."
                )
        observed = keys.isin(wanted)
    elif set(keys) <= {0.0, 1.0}:
        if not (keys == 1).any():
            raise ValueError(f"There are no events: {name} is 0 or false in every row.")
        return keys == 1
    else:
        message = f"The --event column {name} holds {_values(column)}, not 0 and 1."
        advice = "Name the values that mean the event happened with --event-value."
        guess = {"event_value": [str(column.iloc[0])]}  # It serves only to look for more faults.
        raise ValueError(refusal("event_coding", message, advice, remedy=guess))
    # A name such as "censored" no longer describes the values, and would draw a warning.
    return observed.rename("event") if re.search("cens|cnsr", fold(column.name)) else observed


def positive_times(times: pd.Series, drop: bool, findings: list[Finding]) -> pd.Series:
    """Which rows to keep, given that the model is for the log of the time."""
    numbers = read_numbers(times, f"The response {label(times.name)}")
    if numbers is None:
        raise ValueError(f"The response {label(times.name)} holds labels, not survival times.")
    keep = pd.Series(numbers > 0, times.index)
    if keep.all():
        return keep
    rows = listing([f"row {label(row)}" for row in times.index[~keep]], 3)
    found = f"{label(times.name)} is zero or negative in {(~keep).sum():,} of {len(keep):,} rows"
    if drop:
        findings.append(note("rows_dropped", f"{found}, which were left out ({rows})."))
        return keep
    message = f"Survival times must be positive, but {found} ({rows})."
    advice = "Correct them, or add {drop_nonpositive_times} to leave them out."
    remedy = {"drop_nonpositive_times": True}
    if (numbers < 0).mean() > 0.05:
        advice, remedy = f"{advice} If these are logs, give the time itself.", {}
    raise ValueError(refusal("nonpositive_times", message, advice, remedy=remedy))


def order_levels(y: pd.Series, levels: Sequence[str]) -> pd.Series:
    """The response as categories, in the order of --levels."""
    subject = f"The response {label(y.name)}"
    places = {_key(level): k for k, level in enumerate(levels)}
    if len(places) < len(levels):
        raise ValueError("--levels names a level twice. List each once, from lowest to highest.")
    codes = _keys(y).map(places)
    if codes.isna().any():
        raise ValueError(
            f"{subject} also holds {_values(y[codes.isna()])}. Add each to --levels in its place, "
            "or to --missing."
        )
    ordered = pd.Categorical.from_codes(codes.astype(int), pd.Index(levels), ordered=True)
    return pd.Series(ordered.remove_unused_categories(), y.index, name=y.name)


def _key(value: object) -> Hashable:
    """Normalise a value for comparison, so that 2 equals 2.0 and "Dead" equals "dead"."""
    text = fold(str(value))
    try:
        return float(text)
    except ValueError:
        return _TRUTHS.get(text, text)


def _keys(column: pd.Series) -> pd.Series:
    keys = {value: _key(value) for value in column.unique()}
    return pd.Series([keys[value] for value in column], column.index, object, column.name)


def _values(column: pd.Series) -> str:
    counts = column.astype(object).value_counts()
    return listing(
        [f"{label(value)} ({n:,} row{'s' * (n != 1)})" for value, n in counts.items()], 8
    )
