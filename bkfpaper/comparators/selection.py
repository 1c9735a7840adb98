"""The one result that every comparator returns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import DENSE_UP_TO


@dataclass(frozen=True, eq=False)
class Selection:
    """What a comparator chose, and why.

    Attributes
    ----------
    method
        The method and its rule, in words.
    selected
        The chosen variables' names (positions, if X was an array), in X's order.
    scores
        A number for each variable; the larger, the stronger the evidence for it.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> selection = bkf.comparators.lasso(X, y, seed=0)
    >>> selection.selected
    ['lcavol', 'lweight', 'lbph', 'pgg45']
    """

    method: str
    selected: list[Hashable]
    scores: pd.Series

    @classmethod
    def of(
        cls, method: str, names: Sequence[Hashable], scores: np.ndarray, chosen: np.ndarray
    ) -> "Selection":
        """Build one from a score and a true/false for each name.

        Returns
        -------
        Selection
            The names for which ``chosen`` is true, and every name's score.

        Examples
        --------
        >>> import numpy as np
        >>> scores = np.array([0.9, 0.2])
        >>> bkf.comparators.Selection.of("my rule", ["a", "b"], scores, scores > 0.5)
        <Selection by my rule: ['a']>
        """
        index = pd.Index(names, tupleize_cols=False)
        selected = [name for name, is_in in zip(names, chosen, strict=True) if is_in]
        return cls(method, selected, pd.Series(scores, index=index, name="score"))

    def summary(self) -> pd.DataFrame:
        """The columns ``score`` and ``selected``, with a row for each variable in X's order.

        Examples
        --------
        >>> selection.summary().head(3).round(2)
                 score  selected
        lcavol    0.37      True
        lweight   0.19      True
        age       0.00     False
        """
        chosen = set(self.selected)
        return self.scores.to_frame().assign(selected=[n in chosen for n in self.scores.index])

    def __repr__(self) -> str:
        return f"<Selection by {self.method}: {self.selected}>"


def check_width(p: int) -> None:
    """Refuse more columns than a comparator's p × p matrices allow."""
    if p > DENSE_UP_TO:
        raise ValueError(
            f"X has {p:,} columns; this comparator's limit is {DENSE_UP_TO:,}. Use bkfpaper.fit."
        )
