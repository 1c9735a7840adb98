"""The groups that a user gives, as a number for each variable."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import check_choice, label, listing
from bkfpaper.inputs.clusters import WHOLE_UP_TO
from bkfpaper.inputs.containers import Vector
from bkfpaper.inputs.findings import option

Groups: TypeAlias = str | Vector | Mapping[Hashable, Iterable[Hashable]] | None
GROUPINGS = ("auto", "factors")


def read_groups(
    groups: Groups,
    columns: Sequence[Hashable],
    names: Sequence[Hashable],
    sources: Sequence[Hashable],
) -> tuple[np.ndarray | None, list[Hashable] | None]:
    """Return each variable's group number, of shape (p,), and the user's name for its group.

    The numbers are None for "auto", and the names are None for both "auto" and "factors".
    ``columns`` are all those of X, adjusters included. ``names`` are the p variables, and
    ``sources`` the column from which each came. A column in no group forms a group of its own.
    """
    if isinstance(groups, str):
        check_choice("groups, if text,", groups, GROUPINGS)
        return None if groups == "auto" else _numbered(sources), None
    named = _from_mapping(groups) if isinstance(groups, Mapping) else None
    if named is None:
        named = _from_labels(groups, columns, list(dict.fromkeys(sources)), names)
    known = {*columns, *names}
    if unknown := [label(column) for column in named if column not in known]:
        raise ValueError(f"groups names {listing(unknown)}, but X has no such column.")
    titles = [named.get(x, named.get(source)) for x, source in zip(names, sources, strict=True)]
    keys = [(x is None, s if x is None else x) for x, s in zip(titles, sources, strict=True)]
    numbers = _numbered(keys)
    if (sizes := np.bincount(numbers)).max() > WHOLE_UP_TO:
        title = titles[int(np.argmax(numbers == sizes.argmax()))]
        raise ValueError(
            f"The group {label(title)} has {sizes.max():,} columns; the limit is {WHOLE_UP_TO:,}. "
            f"Split it, or use {option('groups', 'auto')}."
        )
    return numbers, titles


def _from_mapping(groups: Mapping[Hashable, Any]) -> dict[Hashable, Hashable]:
    named: dict[Hashable, Hashable] = {}
    for title, members in groups.items():
        several = isinstance(members, Iterable) and not isinstance(members, str)
        for column in members if several else [members]:
            if named.setdefault(column, title) != title:
                raise ValueError(
                    f"Column {label(column)} is in two groups, {label(named[column])} and "
                    f"{label(title)}. Groups must not overlap."
                )
    return named


def _from_labels(groups: Groups, *orders: Sequence[Hashable]) -> dict[Hashable, Hashable]:
    """Map each column to its group, given a label for each column.

    A Series is matched by its index, unless that is the default one. Anything else is matched by
    position, to the first list of names in ``orders`` that has the same length.
    """
    values = np.asarray(groups, dtype=object)
    if values.ndim != 1 or not all(isinstance(value, Hashable) for value in values):
        raise ValueError(
            "groups must be 'auto', 'factors', a label for each column, or a mapping of names to "
            "lists of columns."
        )
    order = next((order for order in orders if len(order) == len(values)), None)
    if isinstance(groups, pd.Series) and not groups.index.equals(pd.RangeIndex(len(groups))):
        order = groups.index.tolist()
    if order is None:
        raise ValueError(
            f"groups has {len(values):,} labels, but X has {len(orders[0]):,} columns."
        )
    return {column: x for column, x in zip(order, values, strict=True) if pd.isna(x) is not True}


def _numbered(keys: Sequence[Hashable]) -> np.ndarray:
    numbers = {key: k for k, key in enumerate(dict.fromkeys(keys))}
    return np.array([numbers[key] for key in keys])
