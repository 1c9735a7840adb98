"""Designs with a confounder, missing cells or an ordered response."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from bkfpaper.study.designs.scenarios import Generator, Scenario, gaussian_rows
from bkfpaper.study.designs.stress import ar_precision
from bkfpaper.study.plan import Study

_P, _ROWS = 40, 300
_STRONG, _MODEST = 1.0, 0.35


def _effects(rng: Generator) -> np.ndarray:
    """Three strong signals and seven modest ones. The first column is never a signal."""
    beta = np.zeros(_P)
    sizes = np.repeat([_STRONG, _MODEST], [3, 7])
    beta[1 + rng.permutation(_P - 1)[:10]] = sizes * rng.choice([-1, 1], 10)
    return beta


def _with_confounder(n: int, rng: Generator) -> np.ndarray:
    """The first column drives every third one of the others."""
    X = gaussian_rows(ar_precision(0.7, _P), n, rng)
    X[:, 0] = rng.standard_normal(n)
    X[:, 3::3] += X[:, :1]
    return X


def _confounded(X: np.ndarray, beta: np.ndarray, rng: Generator) -> np.ndarray:
    return X @ beta + 3 * X[:, 0] + rng.standard_normal(len(X))


def _holes(strongest: float, rest: float, X: np.ndarray, beta: np.ndarray, rng: Generator) -> Any:
    """Mark the cells that go missing at random, in an array with the shape of X.

    The three strongest signals lose the share ``strongest`` of their cells on average, and other
    columns the share ``rest``. The chance rises with the first column, which is always recorded.
    """
    share = np.where(np.abs(beta) >= np.sort(np.abs(beta))[-3], strongest, rest)
    share[0] = 0
    return rng.random(X.shape) < 2 * special.ndtr(X[:, :1]) * share


def _ratings(X: np.ndarray, beta: np.ndarray, rng: Generator) -> np.ndarray:
    """A five-point scale with unequal steps. Its noise is logistic, unlike the probit model's."""
    latent = X @ beta + rng.logistic(scale=np.sqrt(3) / np.pi, size=len(X))
    return 1.0 + np.digitize(latent, [-3, -1.5, -0.5, 1.5])


def _counts(X: np.ndarray, beta: np.ndarray, rng: Generator) -> np.ndarray:
    """Negative binomial, with a log link and a variance of μ + μ²/2."""
    mean = np.exp(1 + X @ beta / 2)
    return stats.nbinom.ppf(rng.random(len(X)), 2, 2 / (2 + mean))


_design = partial(Scenario, precision=partial(ar_precision, 0.7, _P), coefficients=_effects)
UNTIDY_SCENARIOS = {
    "no_holes": _design("No holes"),
    "holes_scattered": _design("10% of cells missing", holes=partial(_holes, 0.1, 0.1)),
    "holes_in_signals": _design("35% of the strongest missing", holes=partial(_holes, 0.35, 0.05)),
    "confounder": _design(
        "A strong confounder",
        precision=None,
        covariates=_with_confounder,
        response=_confounded,
        options={"adjust": [0]},
    ),
    "ratings": _design("A five-point scale", response=_ratings, options={"family": "ordinal"}),
    "counts": _design("Overdispersed counts", response=_counts, options={"family": "ordinal"}),
}
# For each design, the naive analysis with which the proper one is compared.
NAIVE = {
    "holes_scattered": ["fit_means"],
    "holes_in_signals": ["fit_means"],
    "confounder": ["fit_unadjusted"],
    "ratings": ["fit_as_numbers"],
    "counts": ["fit_as_numbers"],
}


def untidy_study(scenario: str, **settings: Any) -> Study:
    """Short default fits, as Monte Carlo error averages out over the replicates."""
    return Study(scenario, n=_ROWS, preset="default", draws=100).replace(**settings)
