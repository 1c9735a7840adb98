"""The vector s, which sets how far each knockoff is from its original.

On the correlation scale a variable and its knockoff have correlation ``1 - s_j``, and s is valid
when ``2Σ - diag(s)`` is positive semi-definite. Three of the four rules minimise a smooth convex
function over that set, so they share one damped Newton method.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bkfpaper.inputs.checks import check_choice
from bkfpaper.model.kernels import entropy

S_METHODS = ("maxent", "mvr", "sdp", "equicorrelated")
# Validity needs the largest eigenvalue of S^½ Ω S^½ to be at most 2; the margin keeps A regular.
_LARGEST_EIGENVALUE = 1.998
# The SDP's barrier stops when the mean of s is within this of its optimum.
_SDP_GAP = 1e-5

# (s, inverse of 2Σ - S, its log determinant) -> value, gradient, Hessian
_Terms = tuple[float, np.ndarray, np.ndarray]
_Objective = Callable[[np.ndarray, np.ndarray, float], _Terms]


def solve_s(covariance: ArrayLike, method: str = "maxent") -> np.ndarray:
    """Choose s for Gaussian knockoffs of variables with this covariance, in its units.

    Parameters
    ----------
    covariance
        A symmetric positive definite matrix.
    method
        With Σ the correlation matrix and ``S = diag(s)``:

        - ``"maxent"`` maximises ``log|S| + log|2Σ - S|``, the entropy of the knockoffs;
        - ``"mvr"`` minimises ``tr S⁻¹ + tr (2Σ - S)⁻¹``, how well each variable can be
          reconstructed from all the others (both from Spector and Janson, 2022);
        - ``"sdp"`` maximises the sum of s, with each entry at most 1;
        - ``"equicorrelated"`` gives every entry ``min(1, 2 λmin(Σ))`` (both from Candès et
          al., 2018).

    Returns
    -------
    numpy.ndarray
        An entry for each variable. The larger it is, the less the knockoff resembles its original.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> covariance = [[1.0, 0.8], [0.8, 1.0]]
    >>> bkf.solve_s(covariance).round(2)
    array([0.26, 0.26])
    >>> bkf.solve_s(covariance, "equicorrelated").round(2)
    array([0.4, 0.4])
    """
    check_choice("s", method, S_METHODS)
    correlation, variance = _correlation(covariance)
    smallest = np.linalg.eigvalsh(correlation)[0]
    if smallest <= 0:
        raise ValueError(
            "The covariance must be positive definite, but the smallest eigenvalue of its "
            f"correlation matrix is {smallest:.3g}."
        )
    if method == "equicorrelated":
        return min(1.0, 2 * smallest) * variance
    s = np.full(len(variance), min(smallest, 0.5))
    if method == "sdp":
        for weight in np.geomspace(1, 3 / _SDP_GAP, 7):
            s = _newton(partial(_sdp_barrier, weight), correlation, s, ceiling=1.0)
    else:
        s = _newton(_entropy, correlation, s)
        if method == "mvr":
            s = _newton(_reconstructability, correlation, s)
    return s * variance


def shrink_s(s: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Scale s down, if need be, so that ``A = 2S - SΩS`` is positive definite for this Ω."""
    root = np.sqrt(s)
    scaled = precision * np.outer(root, root)
    try:  # A factorisation is several times cheaper than an eigenvalue.
        np.linalg.cholesky(_LARGEST_EIGENVALUE * np.eye(len(s)) - scaled)
    except np.linalg.LinAlgError:
        return s * (_LARGEST_EIGENVALUE / np.linalg.eigvalsh(scaled)[-1])
    return s


def group_root(precision: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """A square root of the maximum-entropy S that is zero between variables of different groups."""
    order = np.argsort(groups, kind="stable")
    starts = np.append(np.unique(groups[order], return_index=True)[1], len(order))
    S, root = np.zeros((2, len(order), len(order)))
    entropy.maximise(precision[np.ix_(order, order)] / 2, S, starts)
    root[np.ix_(order, order)] = np.linalg.cholesky(S)
    return root


def shrunk_matrix(root: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """`shrink_s` for an S that is given by its root. Stacks of matrices are shrunk one by one."""
    scaled = root.mT @ precision @ root
    try:
        np.linalg.cholesky(_LARGEST_EIGENVALUE * np.eye(root.shape[-1]) - scaled)
    except np.linalg.LinAlgError:
        largest = np.linalg.eigvalsh(scaled)[..., -1:, None]
        return root @ root.mT * (_LARGEST_EIGENVALUE / np.maximum(largest, _LARGEST_EIGENVALUE))
    return root @ root.mT


def check_s(s: np.ndarray, variance: np.ndarray, precision: np.ndarray | None) -> None:
    """Refuse a user's s that is too large for the known Ω, or for any with these variances."""
    if precision is None:
        excess = (s / variance).max() / 2
    else:
        excess = np.linalg.eigvalsh(precision * np.outer(np.sqrt(s), np.sqrt(s)))[-1] / 2
    if excess > 1.001:
        raise ValueError(
            "s is too large: 2Σ - diag(s) must be positive semi-definite, with s in the units of "
            f"X's variances. Divide it by at least {excess:.3g}, or name a rule such as 'maxent'."
        )


def _correlation(covariance: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    matrix = np.asarray(covariance, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"The covariance must be a square matrix, not of shape {matrix.shape}.")
    variance = matrix.diagonal()
    if not np.isfinite(matrix).all() or (variance <= 0).any():
        raise ValueError("The covariance must be finite, with positive variances.")
    correlation = matrix / np.outer(np.sqrt(variance), np.sqrt(variance))
    if not np.allclose(correlation, correlation.T, atol=1e-6):
        raise ValueError("The covariance must be symmetric.")
    return (correlation + correlation.T) / 2, variance


def _entropy(s: np.ndarray, inverse: np.ndarray, log_det: float) -> _Terms:
    return -log_det - np.log(s).sum(), inverse.diagonal() - 1 / s, inverse**2 + np.diag(s**-2)


def _reconstructability(s: np.ndarray, inverse: np.ndarray, log_det: float) -> _Terms:
    square = inverse @ inverse
    value = inverse.trace() + (1 / s).sum()
    return value, square.diagonal() - s**-2, 2 * (inverse * square + np.diag(s**-3))


def _sdp_barrier(weight: float, s: np.ndarray, inverse: np.ndarray, log_det: float) -> _Terms:
    value, gradient, hessian = _entropy(s, inverse, log_det)
    room = 1 - s
    value -= weight * s.sum() + np.log(room).sum()
    return value, gradient - weight + 1 / room, hessian + np.diag(room**-2)


def _newton(
    objective: _Objective, correlation: np.ndarray, s: np.ndarray, ceiling: float = np.inf
) -> np.ndarray:
    """Minimise from a strictly valid s, halving each step until it is valid and goes downhill."""
    from scipy.linalg import lapack

    def evaluate(s: np.ndarray) -> _Terms | None:
        if s.min() <= 0 or s.max() >= ceiling:
            return None
        root, failed = lapack.dpotrf(2 * correlation - np.diag(s), lower=True)
        if failed:
            return None
        lower = lapack.dpotri(root, lower=True)[0]
        return objective(s, lower + np.tril(lower, -1).T, 2 * np.log(root.diagonal()).sum())

    terms = evaluate(s)
    if terms is None:
        raise ValueError("The covariance is singular to working precision: drop a column.")
    for _ in range(200):
        value, gradient, hessian = terms
        scale = hessian.diagonal() ** -0.5
        step = -scale * np.linalg.solve(hessian * np.outer(scale, scale), scale * gradient)
        decrement = -gradient @ step
        if decrement < 1e-9 + 1e-12 * abs(value):
            break
        for size in 0.5 ** np.arange(40):
            trial = evaluate(s + size * step)
            if trial is not None and trial[0] <= value - 0.1 * size * decrement:
                s, terms = s + size * step, trial
                break
        else:
            break
    return s
