"""The figure of s against a knockoff's correlation with its original, and against power."""

import numpy as np
import pandas as pd

from bkfbook.figures.interactive import render
from bkfpaper.model.augmented import draw_noise, knockoff_law
from bkfpaper.model.smatrix import shrink_s, solve_s
from bkfpaper.posterior.thresholds import knockoff_select
from bkfpaper.study.designs.scenarios import gaussian_rows

ROWS, COLUMNS, SIGNALS, EFFECT, LEVEL = 200, 30, 15, 0.35, 0.1
CORRELATIONS = (0.0, 0.3, 0.6)  # Between every two covariates.
GRID = tuple(k / 10 for k in range(21))


def simulate(seed: int, replicates: int = 100) -> pd.DataFrame:
    """The power and FDR of knockoff+, for each correlation and each s that is valid with it.

    Every s meets the same data sets and the same noise, so that the curves are smooth.
    """
    active, rows = np.arange(COLUMNS) < SIGNALS, []
    for rho in CORRELATIONS:
        precision, rng = np.linalg.inv(_covariance(rho)), np.random.default_rng([seed, 0])
        X = gaussian_rows(precision, replicates * ROWS, rng).reshape(replicates, ROWS, COLUMNS)
        beta = EFFECT * active * rng.choice([-1, 1], (replicates, COLUMNS))
        y = X @ beta[..., None] + rng.standard_normal((replicates, ROWS, 1))
        for s in (s for s in GRID if s <= round(2 * (1 - rho), 9)):
            Z = np.concatenate([X, _knockoffs(X, precision, s, seed)], axis=2)
            # A ridge penalty of 1 gives an answer at both ends of the range, where Z is singular.
            size = np.abs(np.linalg.solve(Z.mT @ Z + np.eye(2 * COLUMNS), Z.mT @ y))[..., 0]
            W = np.round(size[:, :COLUMNS] - size[:, COLUMNS:], 9)  # A perfect copy ties.
            chosen = np.array([knockoff_select(scores, LEVEL) for scores in W])
            power = chosen[:, active].mean(axis=1)
            fdp = chosen[:, ~active].sum(axis=1) / np.maximum(chosen.sum(axis=1), 1)
            rows.append((rho, s, power.mean(), power.std(ddof=1) / replicates**0.5, fdp.mean()))
    return pd.DataFrame(rows, columns=["correlation", "s", "power", "power_se", "fdr"])


def maximum_entropy(rho: float) -> float:
    """The s that the default rule gives to every covariate."""
    return float(solve_s(_covariance(rho), "maxent").mean())


def power_html(results: pd.DataFrame, seed: int) -> str:
    """The figure, from the results of `simulate`. The seed draws the cloud of points."""
    x = np.random.default_rng([seed, 2]).standard_normal((120, 1))
    curves = results.groupby("correlation")["power"]
    data = {
        "s": GRID,
        "correlations": [rho for rho, _ in curves],
        "power": [power.round(4).tolist() for _, power in curves],
        "original": x[:, 0].round(2).tolist(),
        "knockoff": [_knockoffs(x, np.eye(1), s, seed)[:, 0].round(2).tolist() for s in GRID],
    }
    return render("power", data, level=LEVEL)


def _covariance(rho: float) -> np.ndarray:
    return rho + (1 - rho) * np.eye(COLUMNS)


def _knockoffs(X: np.ndarray, precision: np.ndarray, s: float, seed: int) -> np.ndarray:
    gamma, noise = knockoff_law(precision, shrink_s(np.full(len(precision), s), precision))
    U = draw_noise(noise, X.size // len(precision), np.random.default_rng([seed, 1]))
    return X @ gamma + U.reshape(X.shape)
