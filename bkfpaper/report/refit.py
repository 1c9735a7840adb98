"""The selected variables refitted by maximum likelihood, as a classical analysis would."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from bkfpaper.inputs.dataset import Dataset
from bkfpaper.model.families import get_family

# On standardised data, a standard error this large means that the estimate is infinite.
_RUNAWAY = 1e3
_NO_MAXIMUM = (
    "The likelihood has no finite maximum, so there is no refit. That happens when the selected "
    "variables separate the classes, or the censored times from the observed ones. The Bayesian "
    "effects stay finite, but their size then comes partly from the prior."
)
_IMPUTED = " It takes one draw of the missing cells for data, so its intervals are too narrow."


class Refit(NamedTuple):
    """The model in words and its coefficients; or, with no table, why there are none."""

    description: str
    table: pd.DataFrame | None = None


def refit(data: Dataset, chosen: Sequence[int]) -> Refit:
    """Fit the columns at these positions, with an intercept and any adjusters.

    The table has ``estimate``, ``se``, ``low``, ``high`` (a 95% interval) and ``p``, in the data's
    units. None of them allows for the selection.
    """
    X = data.with_adjusters(np.array(chosen, dtype=int))
    n, k = X.shape
    if len(chosen) == 0:
        return Refit("Nothing is selected, so there is no model to refit.")
    if k + 1 >= n:
        return Refit(f"A refit of {k:,} variables needs more than the {n:,} rows that there are.")
    centre, scale = X.mean(axis=0), X.std(axis=0)
    design = np.column_stack([np.ones(n), (X - centre) / scale])
    if np.linalg.matrix_rank(design, tol=1e-9 * np.sqrt(n)) <= k:
        return Refit("One selected variable is a combination of the others, so there is no refit.")
    try:
        # statsmodels reports a failure in many kinds of warning; the result is judged below.
        with warnings.catch_warnings(record=True), np.errstate(all="ignore"):
            classical = get_family(data.family).refit(data, design)
            result = classical.result
            converged = getattr(result, "mle_retvals", {}).get("converged", True)
            if not converged or not (result.bse < _RUNAWAY).all():
                return Refit(_NO_MAXIMUM)
    except np.linalg.LinAlgError:
        return Refit(_NO_MAXIMUM)

    to_units = classical.scale * np.diag([1, *(1 / scale)])
    to_units[0, 1:] = -classical.scale * centre / scale
    terms = ["(intercept)", *(str(data.names[j]) for j in chosen)]
    terms += map(str, data.adjusters.names if data.adjusters else [])
    if not classical.has_intercept:
        terms, to_units = terms[1:], to_units[1:, 1:]
    terms = [term + suffix for suffix in classical.equations for term in terms]
    to_units = np.kron(np.eye(len(classical.equations)), to_units)
    size = len(terms)  # A survival model has one more parameter, its scale.
    estimate = to_units @ result.params.ravel(order="F")[:size]
    estimate[0] += classical.centre
    se = np.sqrt(np.diag(to_units @ result.cov_params()[:size, :size] @ to_units.T))
    law = stats.t(classical.freedom)
    margin = law.ppf(0.975) * se
    with np.errstate(divide="ignore", invalid="ignore"):  # An exact fit has no error.
        p = 2 * law.sf(np.abs(estimate / se))
    columns = {"estimate": estimate, "se": se, "low": estimate - margin, "high": estimate + margin}
    incomplete = any(x is not None and x.holes is not None for x in (data, data.adjusters))
    return Refit(
        classical.description + _IMPUTED * incomplete,
        pd.DataFrame({**columns, "p": p}, index=terms),
    )
