"""Whether the data look like what the model assumes: the evidence on each assumption."""

from typing import NamedTuple

import numpy as np
from scipy import stats
from statsmodels.regression.linear_model import OLS

from bkfpaper.inputs.adjusters import without_adjusters
from bkfpaper.inputs.assumptions import judge_residuals, multivariate_shapiro
from bkfpaper.inputs.checks import NEARLY_COLLINEAR, label, listing
from bkfpaper.report.words import probability
from bkfpaper.result import Fit

_LEVEL = 0.01
_FEW_VALUES = 5
_FEW_CASES = 10


class AssumptionCheck(NamedTuple):
    """What was found about one assumption. ``passed`` is None if the data cannot say."""

    assumption: str
    passed: bool | None
    evidence: str


def check_assumptions(fit: Fit) -> list[AssumptionCheck]:
    """The checks that apply to this fit's family."""
    X = fit.data.X
    if fit.data.adjusters is not None:  # The model describes X given the adjusters.
        X = without_adjusters(X, fit.data.adjusters.values)
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    checks = [_continuous(fit), _jointly_normal(Z), *_distinct(fit)]
    if fit._family.is_seen:
        checks += [_noise(fit), _linear(fit)]
    if cases := fit._family.cases(fit.data):
        few = cases.fewest < _FEW_CASES
        remark = " With so few, the prior has much to say." if few else ""
        checks.append(AssumptionCheck(cases.assumption, not few, cases.finding + remark))
    for found in fit.data.warnings:
        if found.kind in ("repeated", "time_series"):
            return [*checks, AssumptionCheck("Rows are independent", False, found.message)]
    evidence = "Only the design of the study can tell: look for repeated subjects, sites or times."
    return [*checks, AssumptionCheck("Rows are independent", None, evidence)]


def _continuous(fit: Fit) -> AssumptionCheck:
    """Check that no covariate takes only a few distinct values."""
    X, holes = fit.data.X, fit.data.holes
    columns = zip(fit.names, (X if holes is None else np.where(holes, np.nan, X)).T, strict=True)
    few = [
        label(name)
        for name, column in columns
        if len(np.unique(column[~np.isnan(column)])) <= _FEW_VALUES
    ]
    evidence = f"Each has more than {_FEW_VALUES} values."
    if few:
        evidence = (
            f"{_FEW_VALUES} values or fewer in {listing(few)}. The FDR guarantee is then only "
            "approximate; an audit measures it on these covariates."
        )
    return AssumptionCheck("Covariates are continuous", not few, evidence)


def _jointly_normal(Z: np.ndarray) -> AssumptionCheck:
    """Test the standardised covariates for joint normality, on at most 5,000 rows."""
    assumption = "Covariates are jointly normal"
    rows = np.linspace(0, len(Z) - 1, min(len(Z), 5000)).astype(int)
    try:
        statistic, p = multivariate_shapiro(Z[rows])
    except ValueError:
        needs = "The test needs at least 12 rows, more rows than variables, and none redundant."
        return AssumptionCheck(assumption, None, needs)
    evidence = f"Multivariate Shapiro-Wilk statistic {statistic:.3f}, p-value {probability(p)}."
    if p < _LEVEL:
        evidence += " Normal scores of skewed covariates may help (the transform option)."
    return AssumptionCheck(assumption, p >= _LEVEL, evidence)


def _distinct(fit: Fit) -> list[AssumptionCheck]:
    """Check that no two covariates are nearly collinear, unless they share a group."""
    if fit.data.X.shape[1] < 2:
        return []
    j, k, r = (values[0] for values in fit.data.pairs)
    pair = f"{label(fit.data.names[j])} and {label(fit.data.names[k])}"
    evidence = f"The strongest correlation is {r:.3f}, between {pair}."
    distinct = bool(abs(r) <= NEARLY_COLLINEAR)
    if distinct or fit.data.tree is None:
        evidence += (
            "" if distinct else " Sets can report such columns together (the groups option)."
        )
        return [AssumptionCheck("Covariates can be told apart", distinct, evidence)]
    first, second, _ = fit.data.pairs.where(np.abs(fit.data.pairs.r) > NEARLY_COLLINEAR)
    parted = int(np.sum(fit.data.tree.groups[first] != fit.data.tree.groups[second]))
    evidence += f" Pairs of near copies that are in different groups: {parted or 'none'}."
    return [AssumptionCheck("Near copies share a group", not parted, evidence)]


def _noise(fit: Fit) -> AssumptionCheck:
    """Check the skewness and kurtosis of the residuals."""
    residuals = fit.residuals / fit.residuals.std()
    fault = judge_residuals(residuals)
    evidence = (
        f"The residuals have skewness {stats.skew(residuals):.1f} and excess kurtosis "
        f"{stats.kurtosis(residuals):.1f}; both are near 0 for normal noise."
    )
    return AssumptionCheck("Noise is roughly normal", fault is None, evidence)


def _linear(fit: Fit) -> AssumptionCheck:
    """Ramsey's RESET idea: the square and cube of the fitted values should explain nothing more."""
    assumption, y = "The response is linear", fit.data.y
    fitted = y - fit.residuals
    if len(y) < 12 or len(np.unique(fitted)) < 5 or fitted.std() < 0.1 * y.std():
        return AssumptionCheck(
            assumption, None, "There are too few rows, or too little signal, to tell."
        )
    powers = np.vander(stats.zscore(fitted), 4, increasing=True)
    straight, curved = (OLS(stats.zscore(y), powers[:, :size]).fit() for size in (2, 4))
    p = float(curved.compare_f_test(straight)[1])
    evidence = f"A test for a bend against the fitted values has the p-value {probability(p)}."
    if p < _LEVEL:
        evidence += " Transform the response, or add the terms that are missing."
    return AssumptionCheck(assumption, p >= _LEVEL, evidence)
