"""Classical regressions, which owe nothing to the knockoffs: the parts that families share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

JITTER = 1e-12  # For each row. Keeps a matrix invertible if a column is a combination of others.
# What Wald's statistic must reach, to bear out one from least squares.
_SUPPORT = 3.0
_STEPS = 30


class Classical(NamedTuple):
    """A fit by statsmodels, whose leading parameters are the coefficients of the design."""

    description: str
    result: Any
    centre: float = 0.0  # Of the response, which was standardised for the fit.
    scale: float = 1.0
    equations: Sequence[str] = ("",)  # A suffix for the terms of each set of coefficients.
    freedom: float = np.inf  # Of the coefficients' t distribution.
    has_intercept: bool = True


class LeastSquares(NamedTuple):
    """The coefficients, the noise's standard deviation, and each coefficient's |t|."""

    estimates: np.ndarray
    noise: np.ndarray
    t: np.ndarray


def least_squares(design: np.ndarray, y: np.ndarray) -> LeastSquares:
    """Regress a response, or each column of several, of about unit variance."""
    inverse = np.linalg.inv(design.T @ design + JITTER * len(design) * np.eye(design.shape[1]))
    estimates = inverse @ (design.T @ y)
    squares = np.square(y - design @ estimates).sum(axis=0)
    # Rounding error is not noise: an exact fit must not make its zeros look precise.
    noise = np.maximum(np.sqrt(squares / (len(design) - design.shape[1])), 1e-4)
    errors = np.multiply.outer(np.sqrt(np.abs(inverse.diagonal())), noise)
    return LeastSquares(estimates, noise, np.abs(estimates) / errors)


def supported(t: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Wald's z, or the least-squares t if that is larger and z is itself clearly large.

    Wald's statistic falls again as an effect comes to separate classes. Least squares does not, but
    censoring or a curved link can mislead it.
    """
    return np.where(z > _SUPPORT, np.maximum(z, t), z)


def probit_t(design: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Each |t| for one class against the rest. A unit normal prior keeps separation finite."""
    side, exact = np.where(members, 1.0, -1.0), np.zeros(len(design), dtype=bool)
    z = wald(design * side[:, None], exact, np.zeros(design.shape[1]), ridge=1.0)
    return supported(least_squares(design, side).t, z)


def wald(rows: np.ndarray, exact: np.ndarray, theta: np.ndarray, ridge: float) -> np.ndarray:
    """|θ| over its standard error, by Newton's method on a concave log likelihood.

    With ``u = rows @ θ``, an ``exact`` row has the likelihood ``θ[-1] φ(u)``, and any other Φ(u).
    """
    count = int(exact.sum())

    def height(theta: np.ndarray) -> float:
        if count and theta[-1] <= 0:
            return -np.inf
        u = rows @ theta
        total = (
            special.log_ndtr(u[~exact]).sum() - (u[exact] @ u[exact] + ridge * theta @ theta) / 2
        )
        return float(total + (count * np.log(theta[-1]) if count else 0))

    for _ in range(_STEPS):
        u = rows @ theta
        hazard = np.sqrt(2 / np.pi) / special.erfcx(-u / np.sqrt(2))
        weight = np.where(exact, 1, np.clip(hazard * (u + hazard), 0, 1))
        weighted = rows * np.sqrt(weight)[:, None]
        score = rows.T @ np.where(exact, -u, hazard) - ridge * theta
        information = weighted.T @ weighted + ridge * np.eye(len(theta))
        if count:
            score[-1] += count / theta[-1]
            information[-1, -1] += count / theta[-1] ** 2
        covariance = np.linalg.inv(information)
        step, here = covariance @ score, height(theta)
        if step @ score < 1e-3:
            return np.abs(theta + step) / np.sqrt(np.abs(covariance.diagonal()))
        sizes = (size for size in 0.5 ** np.arange(_STEPS) if height(theta + size * step) > here)
        theta = theta + next(sizes, 0) * step
    return np.zeros(len(theta))  # No maximum was found, so nothing is plain.
