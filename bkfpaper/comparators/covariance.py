"""The graphical lasso, with its penalty chosen by cross-validation.

The solver is the block coordinate descent of Friedman, Hastie and Tibshirani (2008). It is
compiled here because scikit-learn's loops over columns in Python, which is too slow to
cross-validate with hundreds of variables, and can lose positive definiteness when p > n.
"""

from typing import Any

import numpy as np
from numba import njit

from bkfpaper.comparators.selection import check_width
from bkfpaper.inputs.columns import read_columns
from bkfpaper.inputs.containers import as_frame
from bkfpaper.model.kernels import cached
from bkfpaper.model.threads import single_threaded_blas

_FOLDS = 5
_PENALTIES = np.geomspace(1, 1e-3, 31)[1:]  # On the scale of correlations.


def graphical_lasso_covariance(X: Any) -> np.ndarray:
    """Estimate the covariance of X, in its units, on the assumption that its inverse is sparse.

    The penalty falls on the off-diagonal of the inverse correlation matrix, so units do not
    matter, and maximises the five-fold cross-validated likelihood. The folds take every fifth
    row, so nothing is random. The estimate is positive definite even when p > n.

    Returns
    -------
    numpy.ndarray
        A symmetric matrix, with a row and a column for each column of X.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> bkf.comparators.graphical_lasso_covariance(X)[0].round(1)
    array([1. , 0.1, 0.1, 0.1, 0.3, 0.2])
    """
    matrix = read_columns(as_frame(X)).values
    check_width(matrix.shape[1])
    scale = matrix.std(axis=0, ddof=1)
    Z = (matrix - matrix.mean(axis=0)) / matrix.std(axis=0)
    with single_threaded_blas():
        path = _GraphicalLassoPath(Z)
        for penalty in _PENALTIES[: _best_penalty(Z) + 1]:
            path.advance(penalty)
    return path.estimate * np.outer(scale, scale)


def _best_penalty(Z: np.ndarray) -> int:
    """The position in `_PENALTIES` of the penalty with the best cross-validated likelihood.

    The search starts at the largest, and stops when two in a row have brought no improvement.
    """
    folds = np.arange(len(Z)) % _FOLDS
    paths = [(_GraphicalLassoPath(Z[folds != fold]), Z[folds == fold]) for fold in range(_FOLDS)]
    losses: list[float] = []
    for penalty in _PENALTIES:
        has_edges = [path.advance(penalty) for path, _ in paths]
        if not any(has_edges):
            losses.append(np.inf)  # Every graph is still empty; the next penalty may differ.
            continue
        losses.append(sum(path.loss(rows) for path, rows in paths))
        if len(losses) - np.argmin(losses) > 2:
            break
    return int(np.argmin(losses))


class _GraphicalLassoPath:
    """Warm-started estimates of a correlation matrix, from rows that are nearly standardised."""

    def __init__(self, Z: np.ndarray) -> None:
        self._centre = Z.mean(axis=0)
        self._scale = np.where(np.ptp(Z, axis=0) > 0, Z.std(axis=0), 1.0)
        Z = (Z - self._centre) / self._scale
        self._sample = Z.T @ Z / len(Z)
        np.fill_diagonal(self._sample, 1.0)
        self.estimate = np.eye(Z.shape[1])
        self._slopes = np.zeros_like(self.estimate)

    def advance(self, penalty: float) -> bool:
        """Solve at a smaller penalty, and say whether the graph has an edge."""
        gap = self.estimate - self._sample
        widest = np.abs(gap).max()
        if widest <= penalty:
            return False
        # A start that is positive definite and within the penalty of the sample stays both.
        self.estimate = self._sample + gap * (penalty / widest)
        _descend(self._sample, penalty, self.estimate, self._slopes, 1e-3 * penalty)
        return True

    def loss(self, rows: np.ndarray) -> float:
        """Minus twice the log likelihood of new rows, but for terms free of the penalty."""
        from scipy.linalg import lapack, solve_triangular

        root, failed = lapack.dpotrf(self.estimate, lower=True)
        if failed:
            return np.inf
        white = solve_triangular(root, ((rows - self._centre) / self._scale).T, lower=True)
        return float(2 * len(rows) * np.log(root.diagonal()).sum() + (white**2).sum())


@cached
@njit(nogil=True)
def _descend(
    sample: np.ndarray, penalty: float, estimate: np.ndarray, slopes: np.ndarray, tolerance: float
) -> None:
    """Solve the graphical lasso at one penalty, updating ``estimate`` and ``slopes`` in place.

    The three arrays have shape (p, p). ``sample`` is the sample correlation matrix, and
    ``estimate`` its penalised estimate. Row j of ``slopes`` has the lasso coefficients of variable
    j on the others.
    """
    p = len(sample)
    fitted = np.empty(p)
    for _ in range(100):
        moved = 0.0
        for j in range(p):
            for i in range(p):
                fitted[i] = 0.0
            for k in range(p):
                slope = slopes[j, k]
                if slope != 0:
                    for i in range(p):
                        fitted[i] += slope * estimate[k, i]
            for _ in range(1000):
                largest = 0.0
                for k in range(p):
                    free = sample[j, k] - fitted[k] + slopes[j, k]  # The diagonal is 1.
                    step = max(free - penalty, 0.0) + min(free + penalty, 0.0) - slopes[j, k]
                    if step != 0 and k != j:
                        slopes[j, k] += step
                        largest = max(largest, abs(step))
                        for i in range(p):
                            fitted[i] += step * estimate[k, i]
                if largest < tolerance:
                    break
            for k in range(p):
                if k != j:
                    moved = max(moved, abs(fitted[k] - estimate[j, k]))
                    estimate[j, k] = estimate[k, j] = fitted[k]
        if moved < 10 * tolerance:
            break
