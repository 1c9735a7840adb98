"""Designs beyond the manuscript's, and the parts that other designs are made of."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from bkfpaper.study.designs.scenarios import (
    Generator,
    Scenario,
    gaussian_rows,
    get_scenario,
    hub_precision,
)
from bkfpaper.study.plan import Study

# The digit images have 64 pixels; the others, at the rim, are nearly always blank.
_PIXELS = 48


def ar_precision(rho: float, p: int) -> np.ndarray:
    """The precision of unit-variance covariates with correlation ``rho ** |j - k|``."""
    to_errors = np.eye(p) - rho * np.eye(p, k=-1)
    return to_errors.T @ np.diag([1] + [1 / (1 - rho**2)] * (p - 1)) @ to_errors


def _from_loadings(loadings: np.ndarray) -> np.ndarray:
    return np.linalg.inv(loadings @ loadings.T + np.diag(1 - np.sum(loadings**2, axis=1)))


def factor_precision() -> np.ndarray:
    """Five factors with fixed, dense loadings, which explain half of each variable's variance."""
    loadings = np.random.default_rng(0).standard_normal((100, 5))
    return _from_loadings(loadings / np.linalg.norm(loadings, axis=1)[:, None] / np.sqrt(2))


def scattered(p: int, signals: int, size: float) -> Callable[[Generator], np.ndarray]:
    """Effects of one size, with random places and signs."""

    def draw(rng: Generator) -> np.ndarray:
        beta = np.zeros(p)
        beta[rng.permutation(p)[:signals]] = size * rng.choice([-1, 1], signals)
        return beta

    return draw


def autoregression(rho: float, p: int, signals: int, size: float) -> Scenario:
    """Covariates with correlation ``rho ** |j - k|``, and scattered signals of one size."""
    title = f"AR({rho}), p = {p}, {signals} signals"
    return Scenario(title, partial(ar_precision, rho, p), scattered(p, signals, size))


def _heavy_tailed(n: int, rng: Generator) -> np.ndarray:
    """Multivariate t with 4 degrees of freedom and unit variances."""
    return gaussian_rows(ar_precision(0.5, 100), n, rng) * np.sqrt(2 / rng.chisquare(4, (n, 1)))


def _binary(n: int, rng: Generator) -> np.ndarray:
    """Indicators that an autoregression exceeds 0.5, standardised."""
    return standardised(1.0 * (gaussian_rows(ar_precision(0.7, 100), n, rng) > 0.5))


@cache
def _real_matrix(name: str) -> np.ndarray:
    from sklearn import datasets

    if name == "biopsies":
        return datasets.load_breast_cancer().data
    pixels = datasets.load_digits().data
    return pixels[:, np.sort(np.argsort(-pixels.std(axis=0))[:_PIXELS])]


def _real_rows(name: str, n: int, rng: Generator) -> np.ndarray:
    matrix = _real_matrix(name)
    if n > len(matrix):
        raise ValueError(f"The {name} data have only {len(matrix)} rows; n is {n}.")
    return standardised(matrix[rng.permutation(len(matrix))[:n]])


def standardised(X: np.ndarray) -> np.ndarray:
    return (X - X.mean(axis=0)) / X.std(axis=0, ddof=1)


_TEN = scattered(100, 10, 0.4)
STRESS_SCENARIOS = {
    "null": Scenario("No signal, p = 240", hub_precision, lambda rng: np.zeros(240)),
    "ar_weak": autoregression(0.5, 100, 10, 0.3),
    "ar_tight": autoregression(0.8, 100, 10, 0.5),
    "ar_many": autoregression(0.5, 240, 20, 0.4),
    "ar_few": autoregression(0.5, 240, 3, 0.4),
    "equicorrelated": Scenario(
        "Equicorrelated (0.5)", lambda: _from_loadings(np.full((100, 1), 0.5**0.5)), _TEN
    ),
    "factor": Scenario("Five factors", factor_precision, _TEN),
    "heavy_tailed": Scenario("Heavy-tailed covariates", None, _TEN, covariates=_heavy_tailed),
    "binary": Scenario("Binary covariates", None, _TEN, covariates=_binary),
    "skewed": Scenario("Skewed response", partial(ar_precision, 0.5, 100), _TEN, link=np.exp),
    "biopsies": Scenario(
        "Real: breast biopsies",
        None,
        scattered(30, 6, 1.0),
        covariates=partial(_real_rows, "biopsies"),
    ),
    "digits": Scenario(
        "Real: digit images",
        None,
        scattered(_PIXELS, 12, 0.4),
        covariates=partial(_real_rows, "digits"),
    ),
}


def stress_studies(**settings: Any) -> dict[str, Study]:
    """A study of each of these designs and the manuscript's, with ten responses to each X.

    Returns
    -------
    dict
        A `Study` for each title. ``settings`` replace the studies' own.

    Examples
    --------
    >>> from bkfpaper.study import stress_studies
    >>> {study.q for study in stress_studies(q=0.2).values()}
    {0.2}
    """
    names = ("scenario1", "scenario2", "scenario3", "hubs", *STRESS_SCENARIOS)
    common: dict[str, Any] = {"preset": "default", "chains": 4, "responses": 10} | settings
    cells = {}
    for name in names:
        title = get_scenario(name).title
        cells[title] = Study(name, **common)
        if name == "skewed":
            cells[f"{title}, normal scores"] = cells[title].replace(transform="y")
    return cells
