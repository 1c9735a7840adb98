"""Find likely mistakes in a table that can be analysed, and suggest a remedy for each.

- ``examined.py``: the table as every check sees it.
- ``covariates.py``: codes for missing values, identifiers, dependent columns, coded categories.
- ``rows.py``: rows that repeat within subjects, and time series.
- ``leaks.py``: columns that give the response away.
- ``response.py``: a response, or an event, that does not suit its family.
- ``patterns.py`` and ``row_patterns.py``: the numerical searches behind the second and the third.
"""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from bkfpaper.inputs.findings import Finding
from bkfpaper.inputs.suspicions import covariates, leaks, response, rows
from bkfpaper.inputs.suspicions.examined import Examined, numbers_of


def suspect(
    X: pd.DataFrame,
    y: pd.Series,
    event: pd.Series | None = None,
    *,
    is_quantity: bool = True,
    is_unordered: bool = False,
    adjusters: Collection[Hashable] = (),
    others: pd.DataFrame | None = None,
) -> list[Finding]:
    """Look for traps in the user's table, whose cells may be missing. Rows match by position.

    The response ``is_quantity`` under the Gaussian family, and ``is_unordered`` under the
    multinomial. X includes the columns that ``adjusters`` names. ``others`` holds columns that were
    left out of X, and may still tell who the subjects are. An ``event`` that was made by reversing
    a censoring flag should not keep that flag's name.
    """
    if len(X) < 2:
        return []
    y = y.rename("y") if y.name is None else y
    with np.errstate(all="ignore"):
        table = Examined(
            X=X,
            y=y,
            event=event,
            is_quantity=is_quantity and event is None,
            is_unordered=is_unordered,
            adjusters=adjusters,
            others=X.iloc[:, :0] if others is None else others,
            numbers=numbers_of(X),
            labels=X.select_dtypes(exclude=["number", "bool"]),
            response=numbers_of(y.to_frame()),
        )
        # A code comes first, since the remedy for repeated rows would hide it in a mean.
        found = [*covariates.missing_codes(table), *leaks.leaks(table), *rows.dependence(table)]
        found += covariates.identifiers(table, _explained(found))
        found += covariates.dependent_sets(table)
        found += covariates.coded_categories(table, _explained(found))
        return [*found, *response.misfits(table)]


def _explained(found: list[Finding]) -> set[Hashable]:
    """The columns that need no further finding, as they are known not to be measurements."""
    kinds = ("leak", "repeated", "identifier")
    return {name for each in found if each.kind in kinds for name in each.columns}
