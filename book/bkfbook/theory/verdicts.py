"""What every check shares: a score, a limit fixed in advance, and the verdict that follows."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

FALSE_ALARM = 0.001
"""The chance that a check on z-scores fails although its claim is true."""


class Check(NamedTuple):
    """One numerical test, which passes if its score is at most the limit.

    A control is a case that was made wrong on purpose. It ought to fail, which shows that the test
    can detect a fault.
    """

    name: str
    score: float
    limit: float
    control: bool = False

    @property
    def passed(self) -> bool:
        """Whether the score is within the limit; a missing score is not."""
        return bool(self.score <= self.limit)

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.control:
            return "**fault not detected**" if self.passed else "fault detected"
        return "passes" if self.passed else "**fails**"

    def against_limit(self, digits: int = 1) -> str:
        """The score and its side of the limit, to follow words such as "the largest z is"."""
        side = "within" if self.passed else "beyond"
        score, limit = _number(self.score, digits), _number(self.limit, digits)
        return f"{score}, which is {side} the limit of {limit}"


def z_check(
    name: str, z: ArrayLike, *, df: float = np.inf, sides: int = 2, control: bool = False
) -> Check:
    """Compare the largest of some t or z scores with a Bonferroni limit.

    A two-sided check uses their absolute values. Over all the scores, the chance of a false alarm
    is at most `FALSE_ALARM`.
    """
    z = np.asarray(z, dtype=float)
    limit = stats.t.isf(FALSE_ALARM / (sides * z.size), df)
    return Check(name, float((np.abs(z) if sides == 2 else z).max()), float(limit), control)


def z_scores(differences: ArrayLike) -> np.ndarray:
    """The mean of independent rows over its standard error; 0 where every row is 0."""
    values = np.asarray(differences, dtype=float)
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return values.mean(axis=0) / np.maximum(error, 1e-12)


def verdict_table(checks: Sequence[Check]) -> pd.DataFrame:
    """A row for each check, to be shown."""
    names = [
        f"Control: {c.name}" if c.control and "Control" not in c.name else c.name for c in checks
    ]
    rows = [(name, c.score, c.limit, c.verdict) for name, c in zip(names, checks, strict=True)]
    return pd.DataFrame(rows, columns=["Check", "Score", "Limit", "Verdict"])


def results_table(tests: Mapping[str, Sequence[Check]]) -> pd.DataFrame:
    """A row for each case of each named test, to be collected across runs."""
    rows = [(test, *c, c.passed) for test, checks in tests.items() for c in checks]
    return pd.DataFrame(rows, columns=["test", "case", "score", "limit", "control", "passed"])


def _number(value: float, digits: int) -> str:
    return f"{value:z.{digits}f}".replace("-", "−")
