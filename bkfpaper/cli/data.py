"""From the file and the flags to the data of a fit, with a note of each choice made on the way."""

import argparse
import warnings
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bkfpaper.cli.options import READER
from bkfpaper.cli.response import order_levels, positive_times, read_events
from bkfpaper.cli.rows import average_by, usable_rows
from bkfpaper.inputs.checks import label
from bkfpaper.inputs.containers import check_size
from bkfpaper.inputs.findings import Finding, gravest_first, note, option
from bkfpaper.inputs.groups import Groups
from bkfpaper.model.families import get_family, guess_family
from bkfpaper.tables import find_column, read_table
from bkfpaper.tables.cells import InfiniteCellError
from bkfpaper.tables.grouping import read_grouping
from bkfpaper.tables.names import fold

_HIDDEN_BY_MEANS = ("missing_code", "leak", "few_values")
_OF_ROWS = ("repeated", "time_series")


class Data(NamedTuple):
    """The covariates, the response and its family, and what was found on the way to them."""

    X: pd.DataFrame  # With the adjusters.
    y: pd.Series
    options: dict[str, Any]  # The keywords of `fit` that describe the data.
    findings: list[Finding]  # What `fit` cannot know, as it sees neither the file nor all columns.

    def merged(self, others: Iterable[Finding]) -> list[Finding]:
        """These findings, and those of a fit that do not say the same with less to go on."""
        known = {found.kind for found in self.findings} & {
            *_HIDDEN_BY_MEANS,
            *_OF_ROWS,
            "entry_time",
        }
        known |= {"time_series"} if "repeated" in known else set()
        return gravest_first([*self.findings, *(x for x in others if x.kind not in known)])


def load(arguments: argparse.Namespace) -> Data:
    """Read the file, and split it as the flags say."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        table = _read(arguments)
    findings = [Finding.of(text, "note") for text in table.attrs["notes"]]
    findings += [Finding.of(each.message, "warning") for each in caught]
    table.attrs = {}  # pandas copies these at every step
    roles = _roles(table, arguments)
    named = {role: name for name, role in roles.items()}
    response, subject = named["response"], named.get("average-by")
    status = named.get("event", named.get("censored"))
    required = [name for name in (response, status, subject) if name is not None]
    covariates = [name for name in table.columns if name not in required]
    adjusters = [name for name, role in roles.items() if role == "adjust"]
    check_size(len(table), len(covariates))

    table = usable_rows(table, required, arguments, findings)
    if status is not None:
        table = table[positive_times(table[response], arguments.drop_nonpositive_times, findings)]
    family = "ordinal" if arguments.levels else arguments.family
    if family is None and status is None:
        family, notes = guess_family(table[response])
        findings += notes
    family = family or "gaussian"
    kind = get_family(family if status is None else "aft")
    if subject is not None:
        seen = kind.suspect(table[covariates], table[response], None, adjusters=adjusters)
        findings += [_before_means(found) for found in seen if found.kind in _HIDDEN_BY_MEANS]
        table = average_by(table, subject, [] if kind.is_seen else required, findings)
    X, y = table[covariates], table[response]
    y = order_levels(y, arguments.levels) if arguments.levels else y
    event = None if status is None else read_events(table[status], arguments)
    if event is not None:
        count = f"{event.sum():,} of {len(event):,} times end in an event"
        findings.append(note("events", f"{count}, and {(~event).sum():,} are censored."))
    if subject is None and (dropped := _dropped(table, arguments)) is not None:
        seen = kind.suspect(X, y, event, adjusters=adjusters, others=dropped)
        findings += [x for x in seen if any(name in dropped for name in x.columns)]
    options = {
        "family": family,
        "event": event,
        "adjust": adjusters or None,
        "missing": "impute" if arguments.impute else "error",
        "groups": _groups(arguments, covariates, required, findings),
        "block_size": arguments.block_size,
    }
    return Data(X, y, options, findings)


def _before_means(found: Finding) -> Finding:
    """Adapt a finding about the rows to their averaging, after which no other family can fit."""
    if found.kind != "few_values":
        return found
    advice = (
        "Its values were averaged. If they are codes for classes, their means have no meaning: "
        "keep one row for each subject in the file, and use the multinomial family."
    )
    return found.amended(weight="warning", advice=advice, remedy={})


def _groups(
    arguments: argparse.Namespace,
    covariates: list[Hashable],
    others: list[Hashable],
    findings: list[Finding],
) -> Groups:
    """Read the groups of --groups. Its file may also name columns that are not covariates."""
    if not isinstance(path := arguments.groups, Path):
        return path
    ignored = [*others, *arguments.drop, *filter(None, [arguments.on])]
    try:
        groups, own = read_grouping(path, covariates, ignored, arguments.encoding)
    except OSError as error:
        raise ValueError(
            f"--groups takes auto, factors or a file. Cannot read {path}: "
            f"{error.strerror or error}."
        ) from None
    except ValueError as error:
        raise ValueError(f"In the file of --groups, {path}: {error}") from None
    count = sum(map(len, groups.values()))
    findings += [note("groups", f"In the file of --groups: {text}") for text in own]
    placed = (
        f"{path.name} puts {count:,} of {len(covariates):,} columns in {len(groups):,} "
        f"group{'s' * (len(groups) > 1)}.{' The others stand alone.' * (count < len(covariates))}"
    )
    findings.append(note("groups", placed))
    return groups


def _reader_options(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: value for name in READER if (value := getattr(arguments, name)) is not None}
    # These columns are no covariates, so --drop may name them too.
    needed = {fold(x) for x in (arguments.average_by, arguments.event, arguments.censored) if x}
    given["drop"] = [name for name in arguments.drop if fold(name) not in needed]
    return given


def _read(arguments: argparse.Namespace) -> pd.DataFrame:
    given = _reader_options(arguments)
    while True:
        try:
            return read_table(arguments.file, **given)
        except OSError as error:
            path = error.filename or arguments.file
            raise ValueError(f"Cannot read {path}: {error.strerror or error}.") from None
        except InfiniteCellError as error:
            # The reader refuses an infinite cell, which --drop-missing must be able to drop. Its
            # spelling is not made missing beforehand, since "Inf" may be a level of a category.
            if error.spelling in given["missing"] or not can_reread(arguments):
                raise
            given["missing"] = [*given["missing"], error.spelling]


def can_reread(arguments: argparse.Namespace) -> bool:
    """Say whether the file can be read a second time. A pipe cannot."""
    paths = arguments.file, arguments.join, arguments.groups
    return all(path.is_file() for path in paths if isinstance(path, Path))


def _dropped(table: pd.DataFrame, arguments: argparse.Namespace) -> pd.DataFrame | None:
    """The columns of --drop, as labels, in the rows that are kept."""
    if not arguments.drop or not can_reread(arguments):
        return None
    given = _reader_options(arguments) | {"categorical": arguments.drop, "drop": table.columns}
    given["detection_limit"] = []
    try:
        with warnings.catch_warnings(action="ignore"):  # The first reading gave the same.
            others = read_table(arguments.file, **given)
        return others[[name for name in others if name not in table]].loc[table.index]
    except (ValueError, KeyError):  # They may have been dropped because they cannot be read.
        return None


def _roles(table: pd.DataFrame, arguments: argparse.Namespace) -> dict[Hashable, str]:
    """Map each column that has a special role, such as the response, to the flag that names it."""
    single = ("response", "event", "censored", "average-by")
    wanted = [(role, getattr(arguments, role.replace("-", "_"))) for role in single]
    roles: dict[Hashable, str] = {}
    for role, text in [*wanted, *(("adjust", name) for name in arguments.adjust)]:
        if text is None:
            continue
        name = _find(table, role, text, arguments)
        if roles.setdefault(name, role) != role:
            raise ValueError(
                f"--{roles[name]} and --{role} both name {label(name)}. A column can have only "
                "one of these parts."
            )
    return roles


def _find(table: pd.DataFrame, role: str, wanted: str, arguments: argparse.Namespace) -> Hashable:
    try:
        return find_column(table, wanted)
    except ValueError as error:
        if fold(wanted) in map(fold, arguments.drop):
            raise ValueError(
                f"{option(role, wanted)} needs that column, so take it out of --drop."
            ) from None
        hints = []
        if role == "response" and fold(wanted) not in map(fold, table.columns):
            if not arguments.transpose:
                hints.append("If the variables are in rows, add --transpose.")
            if arguments.join is None:
                hints.append("If the response is in another file, add --join FILE --on KEY.")
        raise ValueError(" ".join([f"--{role}: {error}", *hints])) from None
