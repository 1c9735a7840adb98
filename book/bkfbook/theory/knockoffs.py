"""Check that knockoffs are exchangeable and independent of y given X, and check y's marginal.

X and the knockoffs have shape (n, p), the precision matrix Ω has shape (p, p), and s (p,).
"""

import numpy as np
from scipy import stats

from bkfbook.theory.verdicts import z_scores
from bkfpaper.model.augmented import draw_noise, knockoff_law


def chain_precision(p: int, rho: float) -> np.ndarray:
    """Ω for unit variances and correlations ``rho ** |j - k|``, whose graph is a path."""
    if p < 2 or not -1 < rho < 1:
        raise ValueError(f"A chain needs p of at least 2 and rho in (-1, 1), not {p} and {rho}.")
    diagonal = np.r_[1, np.full(p - 2, 1 + rho**2), 1]
    return (np.diag(diagonal) - rho * (np.eye(p, k=1) + np.eye(p, k=-1))) / (1 - rho**2)


def draw_knockoffs(
    X: np.ndarray, precision: np.ndarray, s: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """``X̃ = XΓ + U``, by the functions that the sampler uses."""
    gamma, noise = knockoff_law(precision, s)
    return X @ gamma + draw_noise(noise, len(X), rng)


def swap_scores(X: np.ndarray, knockoffs: np.ndarray) -> np.ndarray:
    """z-scores for the change in each second moment when one variable swaps with its knockoff.

    Row j is the swap of variable j, and column k its product with column k of ``[X, X̃]``. The
    product of a variable with its own knockoff cannot change, and scores 0.
    """
    both, p = np.hstack([X, knockoffs]), X.shape[1]
    scores = np.empty((p, 2 * p))
    for j in range(p):
        change = (X[:, j] - knockoffs[:, j])[:, None] * both
        change[:, j], change[:, p + j] = X[:, j] ** 2 - knockoffs[:, j] ** 2, 0
        scores[j] = z_scores(change)
    return scores


def independence_scores(X: np.ndarray, knockoffs: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The t-statistic of each knockoff in the regression of y on ``[X, X̃]``."""
    both = np.hstack([X, knockoffs])
    inverse = np.linalg.inv(both.T @ both)
    coefficients = inverse @ (both.T @ y)
    variance = np.sum((y - both @ coefficients) ** 2) / (len(y) - both.shape[1])
    return (coefficients / np.sqrt(variance * inverse.diagonal()))[X.shape[1] :]


def joint_rows(
    precision: np.ndarray, s: np.ndarray, n: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """X and X̃ straight from their joint covariance, with no use of Γ or A."""
    covariance = np.linalg.inv(precision)
    cross = covariance - np.diag(s)
    joint = np.block([[covariance, cross], [cross, covariance]])
    return np.hsplit(rng.multivariate_normal(np.zeros(len(joint)), joint, n), 2)


def marginal_scores(X: np.ndarray, y: np.ndarray, alpha: np.ndarray, tau2: float) -> np.ndarray:
    """z-scores against ``y ~ N(Xα, τ²I)``: one for each slope, then variance, skew and kurtosis."""
    e = (y - X @ alpha) / np.sqrt(tau2)
    shape = [z_scores(e**2 - 1), stats.skewtest(e).statistic, stats.kurtosistest(e).statistic]
    return np.r_[z_scores(X * e[:, None]), shape]
