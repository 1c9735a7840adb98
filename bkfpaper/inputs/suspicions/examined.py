"""The user's table as every check sees it, and the reading of its columns' names."""

import re
from collections.abc import Collection, Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bkfpaper.inputs.columns import IDENTIFIER
from bkfpaper.inputs.suspicions import patterns

MOST_TRIED = 50  # Columns that a search looks at one by one.
_SUBJECT = re.compile(
    r"(u?subj(ect)?|patient|pat|pt|participant|person|individual|animal|mouse|rat|donor|child"
    r"|student|respondent|household|family|user|customer) ?(id|no|nr|num|number|code)?|p?id"
)


class Numbers(NamedTuple):
    """A table's k numeric columns: their names, values of shape (n, k), and summaries."""

    names: list[Hashable]
    values: np.ndarray
    shape: patterns.Profile


class Examined(NamedTuple):
    """The arguments of `suspect`, with X and y taken apart.

    `numbers` holds the numeric columns of X and `labels` the rest. `response` has one column if y
    is numeric, and none if it is not.
    """

    X: pd.DataFrame
    y: pd.Series
    event: pd.Series | None
    is_quantity: bool
    is_unordered: bool
    adjusters: Collection[Hashable]
    others: pd.DataFrame
    numbers: Numbers
    labels: pd.DataFrame
    response: Numbers

    def quantity(self) -> np.ndarray:
        """Return the response of the first `patterns.MAX_ROWS` rows as a vector of numbers.

        A numeric response gives its standardised ranks. Any other gives 1 for its commonest class
        and 0 for the rest.
        """
        if self.response.names:
            return patterns.rank_scores(self.response.values[: patterns.MAX_ROWS])[:, 0]
        codes = codes_of(self.y.iloc[: patterns.MAX_ROWS]) + 1
        return 1.0 * (codes == np.bincount(codes).argmax())


def numbers_of(frame: pd.DataFrame) -> Numbers:
    """Take the numeric columns of a table. An infinite cell counts as missing."""
    numeric = [dtype.kind in "fiub" for dtype in frame.dtypes]
    frame = frame if all(numeric) else frame.loc[:, numeric]
    values = frame.to_numpy(dtype=np.float64, na_value=np.nan)
    if np.isinf(values).any():
        values = np.where(np.isinf(values), np.nan, values)
    return Numbers(frame.columns.tolist(), values, patterns.profile(values))


def codes_of(column: pd.Series) -> np.ndarray:
    """Number a column's values from 0, in the order of their first rows. A missing cell is -1."""
    return pd.factorize(column.map(str, "ignore") if column.dtype == object else column)[0]


def words_of(name: Hashable) -> str:
    """Split a name into lower-case words, so that "PatientID_2" becomes "patient id"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    return " ".join(re.findall(r"[a-z]+", spaced.lower()))


def names_a_subject(name: Hashable) -> bool:
    """Say whether a name is typical of a column that tells who each row is about."""
    return _SUBJECT.fullmatch(words_of(name)) is not None


def names_a_key(name: Hashable) -> bool:
    """Say whether a name is typical of an identifier."""
    return isinstance(name, str) and IDENTIFIER.fullmatch(name) is not None
