"""Checks of the model's two normality assumptions: of the noise, and of the covariates."""

from typing import Any, NamedTuple

import numpy as np

from bkfpaper.inputs.findings import Finding, warning


class NormalityTest(NamedTuple):
    """A statistic that is near 1 for normal data, and its p-value."""

    statistic: float
    pvalue: float


def judge_residuals(residuals: Any, transform: str | None = None) -> Finding | None:
    """Return a warning if the residuals, under this transform, are strongly skewed or heavy-tailed.

    A departure must be both large (skewness 1, excess kurtosis 2) and beyond the reach of chance
    at this n, so Gaussian noise rarely sets it off, and a mild departure in a large sample never.
    """
    centred = np.asarray(residuals, dtype=np.float64) - np.mean(residuals)
    if np.ptp(centred) == 0:
        return None
    z = centred / centred.std()
    skewness, kurtosis = np.mean(z**3), np.mean(z**4) - 3
    if abs(skewness) > max(1, 3.5 * np.sqrt(6 / z.size)):
        fault = f"strongly skewed (skewness {skewness:.1f})"
    elif kurtosis > max(2, 6 * np.sqrt(24 / z.size)):
        fault = f"heavy-tailed (excess kurtosis {kurtosis:.1f})"
    else:
        return None
    further = {None: "y", "X": "both"}.get(transform)
    return warning(
        "residuals",
        f"The residuals are {fault}, and the model assumes Gaussian noise: false discoveries may "
        "exceed the level.",
        "Look for outliers, or refit with {transform}." if further else "Look for outliers.",
        remedy={"transform": further} if further else {},
    )


def departure_from_normal(y: np.ndarray) -> str | None:
    """Describe how y departs from normality, or return None if it does not.

    This is the rule by which ``transform="auto"`` chooses normal scores. A departure is a skewness
    beyond ±0.5 or an excess kurtosis above 1, provided that is also three standard errors. The rule
    never sees the covariates, so it cannot favour one over its knockoff.
    """
    if np.ptp(y) == 0:
        return None
    z = (y - y.mean()) / y.std()
    skewness, kurtosis = np.mean(z**3), np.mean(z**4) - 3
    if abs(skewness) > max(0.5, 3 * np.sqrt(6 / z.size)):
        return f"skewed (skewness {skewness:.1f})"
    if kurtosis > max(1, 3 * np.sqrt(24 / z.size)):
        return f"heavy-tailed (excess kurtosis {kurtosis:.1f})"
    return None


def multivariate_shapiro(X: Any) -> NormalityTest:
    """Test joint normality as in Villasenor-Alva and González-Estrada (2009).

    Whiten X with the symmetric inverse square root of its covariance, and let W* be the mean of
    the columns' Shapiro-Wilk statistics. Royston (1992) takes each 1 − W to be log-normal; the
    p-value is from the log-normal with the mean and variance of an average of p of them.

    The statistic depends on the columns' relative scales, so standardise them first.
    """
    from scipy import stats

    X = np.asarray(X, dtype=np.float64)
    if X.ndim != 2 or not np.isfinite(X).all():
        raise ValueError("X must be a table of numbers with no missing or infinite values.")
    n, p = X.shape
    if not 12 <= n <= 5000 or n <= p:
        raise ValueError(
            f"The test needs 12 to 5,000 rows, and more rows than columns; X is {n:,} by {p:,}."
        )
    left, singular, right = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    if singular[-1] <= 1e-12 * singular[0]:
        raise ValueError("X has a singular covariance. Drop its constant or redundant columns.")
    statistic = np.mean([stats.shapiro(column).statistic for column in (left @ right).T])

    mean = np.polyval([0.0038915, -0.083751, -0.31082, -1.5861], np.log(n))
    variance = np.exp(2 * np.polyval([0.0030302, -0.082676, -0.4803], np.log(n)))
    pooled = np.log1p(np.expm1(variance) / p)
    z = (np.log1p(-statistic) - mean - (variance - pooled) / 2) / np.sqrt(pooled)
    return NormalityTest(float(statistic), float(stats.norm.sf(z)))
