"""The model-X knockoff filter, on one draw of Gaussian knockoffs or derandomised over many."""

from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bkfpaper.comparators.covariance import graphical_lasso_covariance
from bkfpaper.comparators.penalised import cross_validate, draw_folds, quiet_solver
from bkfpaper.comparators.selection import Selection, check_width
from bkfpaper.inputs.checks import check_choice
from bkfpaper.inputs.dataset import Dataset
from bkfpaper.model.augmented import draw_noise, knockoff_law
from bkfpaper.model.settings import check_count, resolve_seed
from bkfpaper.model.smatrix import S_METHODS, shrink_s, solve_s
from bkfpaper.model.threads import running
from bkfpaper.posterior.selection import check_level
from bkfpaper.posterior.thresholds import e_bh, knockoff_e_values, knockoff_select
from bkfpaper.preparation import prepare

_PENALTIES = 40  # The error is flat near its minimum, so a finer grid adds only cost.


def knockoff_filter(
    X: Any,
    y: Any,
    *,
    q: float = 0.1,
    covariance: Any = None,
    offset: int = 1,
    s: str = "sdp",
    seed: Any = None,
    n_jobs: int | None = None,
) -> Selection:
    """Select by the model-X knockoff filter of Candès et al. (2018).

    Parameters
    ----------
    X, y
        The covariates and a continuous response, as for `bkfpaper.fit`.
    q
        The target false discovery rate.
    covariance
        The covariance of a row of X, in X's units. The guarantee is exact when this is the true
        one and X is Gaussian. None estimates it by `graphical_lasso_covariance`.
    offset
        1 for knockoff+, which controls the FDR; 0 for the more liberal plain filter.
    s
        The rule for s: "sdp", as in R's knockoff, "maxent", "mvr" or "equicorrelated".
    seed
        Fixes the knockoffs and the folds.
    n_jobs
        Accepted as in `derandomised_knockoffs`; a single draw runs on one thread.

    Returns
    -------
    Selection
        The scores are ``W = |β| - |β̃|``, from the lasso on the standardised variables and
        knockoffs at the penalty with the least ten-fold cross-validated error.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> bkf.comparators.knockoff_filter(X, y, q=0.2, offset=0, seed=0).selected
    ['lcavol', 'lweight', 'lbph', 'pgg45']
    """
    knockoff_select([], q, offset)  # Refuses a bad q or offset before the work starts.
    data = prepare(X, y)
    (W,) = _statistics(data, covariance, s, 1, seed, n_jobs)
    method = f"{'knockoff+' if offset else 'knockoff'} filter ({_describe(covariance, q)})"
    return Selection.of(method, data.names, W, knockoff_select(W, q, offset))


def derandomised_knockoffs(
    X: Any,
    y: Any,
    *,
    q: float = 0.1,
    covariance: Any = None,
    draws: int = 30,
    s: str = "maxent",
    seed: Any = None,
    n_jobs: int | None = None,
) -> Selection:
    """Select by e-BH on e-values averaged over draws of knockoffs (Ren and Barber, 2024).

    Parameters
    ----------
    X, y, q, covariance, s
        As for `knockoff_filter`.
    draws
        How many sets of knockoffs to draw. More give a steadier selection; the guarantee holds
        for any number. Each tunes its own penalty, since a shared one would break the symmetry
        between a variable and its knockoff.
    seed
        The same seed gives the same result for any ``n_jobs``.
    n_jobs
        Threads that share the draws; None for all cores.

    Returns
    -------
    Selection
        The scores are the averaged e-values.

    Examples
    --------
    The rule needs at least 1/q discoveries, so with six columns it selects nothing at q = 0.1.

    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> bkf.comparators.derandomised_knockoffs(X, y, q=0.1, draws=5, seed=0).selected
    []
    """
    check_level(q)
    draws = check_count("draws", draws, 1)
    data = prepare(X, y)
    e_values = knockoff_e_values(_statistics(data, covariance, s, draws, seed, n_jobs), q)
    method = f"derandomised knockoffs ({_describe(covariance, q)})"
    return Selection.of(method, data.names, e_values, e_bh(e_values, q))


class _Knockoffs(NamedTuple):
    """X, centred and on the scale of correlations, and the law of its knockoffs.

    X's true mean is not needed: it would only shift columns, which the lasso's intercept undoes.
    """

    X: np.ndarray
    mean: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(cls, X: np.ndarray, covariance: np.ndarray, rule: str) -> "_Knockoffs":
        s = solve_s(covariance, rule) / covariance.diagonal()
        scale = np.sqrt(covariance.diagonal())
        precision = np.linalg.inv(covariance / np.outer(scale, scale))
        gamma, noise = knockoff_law(precision, shrink_s(s, precision))
        X = (X - X.mean(axis=0)) / scale
        return cls(X, X @ gamma, noise)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return self.mean + draw_noise(self.noise, len(self.X), rng)


def _statistics(
    data: Dataset, covariance: Any, s: str, draws: int, seed: Any, n_jobs: int | None
) -> np.ndarray:
    """The knockoff statistics W for each draw of knockoffs, of shape (draws, p)."""
    check_choice("s", s, S_METHODS)
    check_width(len(data.names))
    generators = np.random.default_rng(resolve_seed(seed)).spawn(draws)

    def task(knockoffs: _Knockoffs, rng: np.random.Generator) -> np.ndarray:
        return _coefficient_difference(knockoffs.X, knockoffs.draw(rng), data.y, rng)

    with quiet_solver(), running(draws, n_jobs, False, "Knockoffs") as runner:
        if covariance is None:
            matrix = graphical_lasso_covariance(data.X)
        else:
            matrix = _read_covariance(covariance, data.names)
        knockoffs = _Knockoffs.of(data.X, matrix, s)
        return np.array(runner.run(partial(task, knockoffs, rng) for rng in generators))


def _coefficient_difference(
    X: np.ndarray, knockoffs: np.ndarray, y: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The statistic W: each variable's absolute lasso coefficient minus that of its knockoff.

    Each pair of columns is first swapped at random, because the solver favours the earlier of two
    columns that are nearly equal.
    """
    swap = rng.random(X.shape[1]) < 0.5
    design = np.hstack([np.where(swap, knockoffs, X), np.where(swap, X, knockoffs)])
    path = cross_validate(design, y, draw_folds(len(y), rng), _PENALTIES)
    first, second = np.abs(path.coefficients[path.error.argmin()]).reshape(2, -1)
    return np.where(swap, second - first, first - second)


def _read_covariance(covariance: Any, names: list[Hashable]) -> np.ndarray:
    """Check the size and any labels; `solve_s` checks the values."""
    p = len(names)
    try:
        matrix = np.asarray(covariance, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            "covariance must be a matrix of numbers, or None to estimate it."
        ) from None
    if matrix.shape != (p, p):
        raise ValueError(
            f"covariance has shape {matrix.shape}, but X has {p} columns: it must be ({p}, {p})."
        )
    if isinstance(covariance, pd.DataFrame) and names != list(range(p)):
        allowed = (names, list(range(p)))
        if any(list(axis) not in allowed for axis in covariance.axes):
            raise ValueError(
                "The labels of covariance are not X's columns in order. "
                "Pass covariance.loc[X.columns, X.columns]."
            )
    return matrix


def _describe(covariance: Any, q: float) -> str:
    return f"{'graphical-lasso' if covariance is None else 'given'} covariance, q = {q:g}"
