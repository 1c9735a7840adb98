"""The flags that decide which rows are analysed: incomplete ones, and repeats of a subject."""

import argparse
from collections.abc import Hashable

import pandas as pd

from bkfpaper.inputs.checks import MIN_ROWS, label, listing, named
from bkfpaper.inputs.findings import Finding, note, refusal, warning

_MANY = 0.1  # To lose more than this share of the rows is worth a warning.


def usable_rows(
    table: pd.DataFrame,
    required: list[Hashable],
    arguments: argparse.Namespace,
    findings: list[Finding],
) -> pd.DataFrame:
    """Leave out incomplete rows, as the flags allow. ``required`` columns cannot be imputed."""
    bad = (table[required] if arguments.impute else table).isna()
    incomplete = bad.any(axis=1).to_numpy()
    if not incomplete.any():
        return table
    counts = bad.sum().sort_values(ascending=False, kind="stable").loc[lambda count: count > 0]
    lost, kept = int(incomplete.sum()), int((~incomplete).sum())
    saved = int(table[required].notna().all(axis=1).sum()) - kept
    impute = f"{{impute}} to keep {kept + saved:,} rows"

    if kept >= MIN_ROWS and (arguments.drop_missing or arguments.impute):
        where = listing([f"{label(name)} ({count:,})" for name, count in counts.items()])
        dropped = (
            f"Dropped {lost:,} of {len(table):,} rows for a missing or infinite value, in {where}; "
            f"{kept:,} remain."
        )
        found = note("rows_dropped", dropped)
        if lost > _MANY * len(table):
            message = f"{dropped} That costs power, and can bias the result."
            advice, remedy = (f"Use {impute}.", {"impute": True}) if saved else ("", {})
            found = warning("rows_dropped", message, advice, counts.index, remedy)
        findings.append(found)
        return table[~incomplete]

    places = [
        f"{label(name)} ({listing([f'row {label(row)}' for row in table.index[bad[name]]], 3)})"
        for name in counts.index
    ]
    message = f"{lost:,} of {len(table):,} rows {'has' if lost == 1 else 'have'} a missing or "
    message += f"infinite value, in {listing(places)}."
    ways = {"impute": impute} if saved else {}
    if kept < MIN_ROWS:
        message += " Too few rows would be left without them."
    else:
        ways["drop_missing"] = f"{{drop_missing}} to use the other {kept:,} rows"
    advice = f"Add {', or '.join(ways.values())}." if ways else ""
    remedy = dict.fromkeys(list(ways)[:1], True)
    # A column with too few values to impute costs nearly every row, and tells nothing.
    if empty := [x for x in counts.index[counts > len(table) - MIN_ROWS] if x not in required]:
        message, advice = f"{message} Nearly all rows lack {named(empty)}.", "Use {leave_out}"
        raise ValueError(refusal("incomplete", message, advice, empty, {"leave_out": empty}))
    raise ValueError(refusal("incomplete", message, advice, counts.index, remedy))


def average_by(
    table: pd.DataFrame, key: Hashable, fixed: list[Hashable], findings: list[Finding]
) -> pd.DataFrame:
    """A row for each value of ``key``. Labels and ``fixed`` columns must not vary within one."""
    groups = table.groupby(key, sort=False, observed=True)
    if groups.ngroups < MIN_ROWS:
        raise ValueError(
            f"--average-by {label(key)} leaves only {groups.ngroups} rows. Name the column that "
            "identifies a subject."
        )
    varying = groups.nunique().max().loc[lambda count: count > 1].index.tolist()
    if stuck := [label(name) for name in varying if name in fixed]:
        raise ValueError(
            f"{listing(stuck)} varies within {label(key)}, and classes and survival times cannot "
            "be averaged. Keep one row for each subject in the file."
        )
    if labels := [name for name in varying if table[name].dtype.kind not in "fiub"]:
        message = f"{named(labels)} cannot be averaged: the labels vary within {label(key)}."
        advice = "If they do not matter to the response, use {leave_out}"
        raise ValueError(refusal("varying_labels", message, advice, labels, {"leave_out": labels}))
    averaged = groups.first()
    if varying:
        averaged[varying] = groups[varying].mean().astype(float)
    done = f"Averaged {len(table):,} rows into {len(averaged):,}, one for each {label(key)}."
    findings.append(note("averaged", done))
    return averaged.set_axis(pd.Index(averaged.index.tolist()))
