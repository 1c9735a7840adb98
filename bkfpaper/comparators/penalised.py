"""The lasso, with its penalty chosen by cross-validation on glmnet's conventions."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from bkfpaper.comparators.selection import Selection
from bkfpaper.model.settings import resolve_seed
from bkfpaper.model.threads import single_threaded_blas
from bkfpaper.preparation import prepare

_FOLDS = 10
_BATCH = 6  # How many penalties are solved between two checks of the cross-validated error.


def lasso(X: Any, y: Any, *, seed: Any = None) -> Selection:
    """Select by the lasso, at the largest penalty within one standard error of the best.

    As in glmnet, there is an intercept, the columns are standardised, and 100 penalties are
    compared by ten-fold cross-validation. The rule does not control the FDR.

    Parameters
    ----------
    X, y
        The covariates and a continuous response, as for `bkfpaper.fit`.
    seed
        Fixes the folds.

    Returns
    -------
    Selection
        A score is the absolute change in y for one standard deviation of the variable.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> bkf.comparators.lasso(X, y, seed=0).selected
    ['lcavol', 'lweight', 'lbph', 'pgg45']
    """
    rng = np.random.default_rng(resolve_seed(seed))
    data = prepare(X, y)
    with quiet_solver():
        path = cross_validate(data.X, data.y, draw_folds(len(data.y), rng))
    scores = np.abs(path.coefficients[path.within_one_error()])
    return Selection.of("lasso (one-standard-error rule)", data.names, scores, scores > 0)


class Validated(NamedTuple):
    """A cross-validated lasso path, with a row for each penalty, from the largest.

    ``coefficients``, of shape (penalty, p), are fitted to all the rows. ``error`` is the
    cross-validated mean squared error as a share of var(y), and ``standard_error`` is its s.e.
    """

    coefficients: np.ndarray
    error: np.ndarray
    standard_error: np.ndarray

    def within_one_error(self) -> int:
        """The position of the largest penalty whose error is within one s.e. of the least."""
        best = self.error.argmin()
        return int(np.argmax(self.error <= self.error[best] + self.standard_error[best]))


def draw_folds(n: int, rng: np.random.Generator) -> np.ndarray:
    """A fold for each row, at random and as evenly as possible."""
    return rng.permutation(n) % _FOLDS


def cross_validate(X: np.ndarray, y: np.ndarray, folds: np.ndarray, steps: int = 100) -> Validated:
    """Follow the lasso path in all folds together. Call it inside `quiet_solver`.

    The smallest penalties cost the most and overfit, so the path stops when a tenfold fall in
    the penalty has brought no gain or, with more than n / 2 columns, as soon as the error has
    risen a standard error above its minimum.
    """
    n, p = X.shape
    unit = y.std()
    X, y = X - X.mean(axis=0), (y - y.mean()) / unit
    whole = _LassoPath(X, y)
    held_out = [folds == fold for fold in np.unique(folds)]
    paths = [_LassoPath(X[~rows], y[~rows]) for rows in held_out]
    sizes = np.sum(held_out, axis=1)
    # Just above the first knot, so that rounding cannot let a variable in.
    largest = np.abs(whole.gradient).max() * (1 + 1e-9) + 1e-12
    penalties = largest * np.geomspace(1, 1e-2 if n < p else 1e-4, steps)

    fits, losses = [], []
    for start in range(0, steps, _BATCH):
        batch = penalties[start : start + _BATCH]
        fits.append(whole.advance(batch).T * unit)
        losses.append(
            [
                path.loss(path.advance(batch), X[rows], y[rows])
                for path, rows in zip(paths, held_out, strict=True)
            ]
        )
        loss = np.hstack(losses)
        error = sizes @ loss / n
        standard_error = np.sqrt(sizes @ (loss - error) ** 2 / n / (len(sizes) - 1))
        best = error.argmin()
        risen = 2 * p > n and error[-1] > error[best] + standard_error[best]
        if risen or batch[-1] < penalties[best] / 10:
            break
    return Validated(np.vstack(fits), error, standard_error)


@contextmanager
def quiet_solver() -> Iterator[None]:
    """One BLAS thread, and no warning from the saturated end of a path, which converges slowly.

    Warning filters are global, so enter this before starting any threads.
    """
    from sklearn.exceptions import ConvergenceWarning

    with single_threaded_blas(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


class _LassoPath:
    """A warm-started lasso path on standardised columns."""

    def __init__(self, X: np.ndarray, y: np.ndarray) -> None:
        self._centre, self._level = X.mean(axis=0), y.mean()
        self._scale = np.where(np.ptp(X, axis=0) > 0, X.std(axis=0), np.inf)
        self._X = np.asfortranarray((X - self._centre) / self._scale)
        self._y = y - self._level
        self._beta = np.zeros(X.shape[1])
        self.gradient = self._y @ self._X / len(y)

    def advance(self, penalties: np.ndarray) -> np.ndarray:
        """A column of coefficients for each of these falling penalties.

        Only the likely variables go to the solver; any other that then breaks the optimality
        conditions joins them, so the answer is that of the full problem.
        """
        from sklearn import config_context
        from sklearn.linear_model import enet_path

        beta = np.zeros((len(self._beta), len(penalties)))
        working = (self._beta != 0) | (np.abs(self.gradient) > 0.7 * penalties[-1])
        while working.any():
            part = self._X[:, working]
            with config_context(skip_parameter_validation=True):
                beta[working] = enet_path(
                    part,
                    self._y,
                    l1_ratio=1.0,
                    alphas=penalties,
                    precompute=part.T @ part,
                    Xy=self._y @ part,
                    coef_init=self._beta[working],
                    check_input=False,
                )[1]
            gradients = (self._y - (part @ beta[working]).T) @ self._X / len(part)
            missed = (np.abs(gradients) > penalties[:, None]).any(axis=0) & ~working
            if not missed.any():
                self._beta, self.gradient = beta[:, -1], gradients[-1]
                break
            working |= missed
        return beta

    def loss(self, beta: np.ndarray, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The mean squared error on new rows, for each column of coefficients."""
        predicted = self._level + (X - self._centre) / self._scale @ beta
        return np.mean((y[:, None] - predicted) ** 2, axis=0)
