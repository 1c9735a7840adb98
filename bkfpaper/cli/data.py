"""From the file and the flags to the data of a fit, with a note of each choice made on the way."""

import argparse
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bkfpaper.cli.options import READER
from bkfpaper.cli.response import order_levels, positive_times, read_events
from bkfpaper.cli.rows import average_by, usable_rows
from bkfpaper.cli.wording import flag
from bkfpaper.inputs.checks import label, warn
from bkfpaper.inputs.containers import check_size
from bkfpaper.inputs.groups import Groups
from bkfpaper.inputs.suspicions import Suspicion, suspect
from bkfpaper.model.families import get_family, guess_family
from bkfpaper.tables import find_column, read_table
from bkfpaper.tables.cells import InfiniteCellError
from bkfpaper.tables.grouping import read_grouping
from bkfpaper.tables.names import fold


class Data(NamedTuple):
    """The covariates, the response and its family, and what was assumed to get them."""

    X: pd.DataFrame  # With the adjusters.
    y: pd.Series
    options: dict[str, Any]  # The keywords of `fit` that describe the data.
    dropped: pd.DataFrame | None  # The columns of --drop, which may show that rows repeat.
    notes: list[str]

    def suspicions(self, dropped: bool = False) -> list[Suspicion]:
        """What looks wrong in the data, with or without the dropped columns to go on."""
        others = self.dropped if dropped else None
        return suspect(self.X, self.y, self.options["event"], others=others)


def load(arguments: argparse.Namespace) -> Data:
    """Read the file, and split it as the flags say."""
    table = _read(arguments)
    notes = list(table.attrs["notes"])
    table.attrs = {}  # pandas copies these at every step
    roles = _roles(table, arguments)
    named = {role: name for name, role in roles.items()}
    response, subject = named["response"], named.get("average-by")
    status = named.get("event", named.get("censored"))
    required = [name for name in (response, status, subject) if name is not None]
    covariates = [name for name in table.columns if name not in required]
    check_size(len(table), len(covariates))

    table = usable_rows(table, required, arguments, notes)
    if status is not None:
        table = table[positive_times(table[response], arguments.drop_nonpositive_times, notes)]
    family = "ordinal" if arguments.levels else arguments.family
    if subject is not None:
        for found in suspect(table[covariates], table[response]):
            if found.kind == "missing":  # A mean would hide the code.
                warn(found.text)
        is_quantity = status is None and get_family(family or "gaussian").is_seen
        is_quantity &= table[response].dtype.kind in "fiub"
        table = average_by(table, subject, [] if is_quantity else required, notes)
    y = table[response]
    if arguments.levels:
        y = order_levels(y, arguments.levels)
    elif family is None and status is None:
        family, note = guess_family(y)
        notes += [note] if note else []
    options = {
        "family": family or "gaussian",
        "event": None if status is None else read_events(table[status], arguments),
        "adjust": [name for name, role in roles.items() if role == "adjust"] or None,
        "missing": "impute" if arguments.impute else "error",
        "groups": _groups(arguments, covariates, required, notes),
        "block_size": arguments.block_size,
    }
    dropped = _dropped(table, arguments) if subject is None else None
    return Data(table[covariates], y, options, dropped, notes)


def _groups(
    arguments: argparse.Namespace,
    covariates: list[Hashable],
    others: list[Hashable],
    notes: list[str],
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
    notes += [f"In the file of --groups: {note}" for note in own]
    notes.append(
        f"{path.name} puts {count:,} of {len(covariates):,} columns in {len(groups):,} "
        f"group{'s' * (len(groups) > 1)}.{' The others stand alone.' * (count < len(covariates))}"
    )
    return groups


def _reader_options(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: value for name in READER if (value := getattr(arguments, name)) is not None}
    if arguments.average_by is not None:  # It is no covariate, so --drop may name it too.
        given["drop"] = [x for x in arguments.drop if fold(x) != fold(arguments.average_by)]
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
    try:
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
                f"{flag(role, [wanted])} needs that column, so take it out of --drop."
            ) from None
        hints = []
        if role == "response" and str(error).startswith("There is no"):
            if not arguments.transpose and "--transpose" not in str(error):
                hints.append("If the variables are in rows, add --transpose.")
            if arguments.join is None:
                hints.append("If the response is in another file, add --join FILE --on KEY.")
        raise ValueError(" ".join([f"--{role}: {error}", *hints])) from None
