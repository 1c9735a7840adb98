"""Names and missing values as people type them, and as messages show them."""

import difflib
import unicodedata
from collections.abc import Hashable, Iterable

import pandas as pd

from bkfpaper.inputs.checks import label, listing

_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\ufeff\u200b\u200e\u200f\u2060"))

# The spellings of a missing value.
ANYWHERE = frozenset(
    ["", "NA", "N/A", "n/a", "N.A.", "n.a.", "#N/A", "#NA", "<NA>", "#NULL!", "\\N", "?", "."]
    + ["NaN", "nan", "NULL", "null"]
)
# Among words, these may be real levels: sodium, no treatment, a negative test.
AMONG_NUMBERS = ANYWHERE | frozenset(
    ["na", "Na", "N/a", "NAN", "Nan", "-nan", "Null", "None", "missing", "Missing", "MISSING"]
    + ["-", "--", "---", "–", "—", "..", "...", "…"]
)


def find_column(columns: pd.DataFrame | Iterable[Hashable], wanted: Hashable) -> Hashable:
    """Return the column name that `wanted` means, whatever its case and stray spaces.

    `columns` is a table or its names. An exact match wins. No match, or several, raises
    `ValueError` with the nearest names.
    """
    names = list(columns)
    if wanted in names:
        return names[names.index(wanted)]
    key = fold(wanted)
    matches = [name for name in names if fold(name) == key]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise ValueError(
            f"{label(wanted)} could mean any of {listing([*map(label, matches)])}. Type it exactly."
        )
    folded = {fold(name): name for name in names}
    near = [label(folded[match]) for match in difflib.get_close_matches(key, folded)]
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    raise ValueError(
        f"There is no column {label(wanted)}.{hint} "
        f"The columns are {listing([*map(label, names)], limit=20)}."
    )


def tidy(text: str) -> str:
    """Compose accents, and remove invisible characters and surplus spaces."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def fold(name: Hashable) -> str:
    """Normalise a name for comparison, so that letter case and stray spaces do not matter."""
    return tidy(str(name)).casefold()


def is_missing(cell: str, extra: set[str]) -> bool:
    """Say whether a cell would be missing in a column of numbers."""
    cell = tidy(cell)
    return cell in AMONG_NUMBERS or cell in extra


def quote(cell: str) -> str:
    """Quote the start of a cell."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "...")
