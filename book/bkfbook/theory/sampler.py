"""Each sampler's draws on a tiny problem, and their distance from the exact posterior."""

from typing import Any

import numpy as np
import pandas as pd

import bkfpaper as bkf
from bkfbook.quiet import no_advice
from bkfpaper.model.covariates.graph import GraphChain
from bkfpaper.model.prior import Prior
from bkfpaper.model.settings import check_count
from bkfpaper.reference import sample_reference, wang_sweep

BATCHES = 25


@no_advice()
def quiet_fit(X: np.ndarray, y: np.ndarray, **options: Any) -> "bkf.Fit":
    """One chain under the manuscript preset, without the advice meant for a real analysis."""
    return bkf.fit(X, y, preset="manuscript", chains=1, n_jobs=1, progress=False, **options)


def fast_series(X: np.ndarray, y: np.ndarray, draws: int, **options: Any) -> np.ndarray:
    """Run `fit`, and return an array of shape (draws, 2p + 1).

    The columns are each variable's P(original), then each variable's P(knockoff), then log σ².
    """
    drawn = quiet_fit(X, y, draws=draws, **options).draws
    return np.column_stack([drawn.p_original[0], drawn.p_knockoff[0], np.log(drawn.sigma2[0])])


def reference_series(X: np.ndarray, y: np.ndarray, iterations: int, **options: Any) -> np.ndarray:
    """The same columns from `sample_reference`, with indicators in place of probabilities."""
    drawn = sample_reference(X, y, iterations=iterations, burn_in=200, **options)
    return np.column_stack([drawn.state == 1, drawn.state == -1, np.log(drawn.sigma2)])


def graph_series(
    scatter: np.ndarray, n: int, prior: Prior, sweeps: int, seed: int, *, wang: bool = False
) -> np.ndarray:
    """Run the graph sampler on two variables, and return an array of shape (sweeps, 4).

    The columns are the edge's indicator, ω₁₁, ω₁₂ and ω₂₂. ``scatter`` is XᵀX. With ``wang``, the
    reference sampler's update is used in place of the fast one.
    """
    rng, burn_in = np.random.default_rng(seed), 100
    chain = GraphChain(scatter, n, prior, rng)
    series = np.empty((burn_in + sweeps, 4))
    for row in series:
        if wang:
            wang_sweep(chain.precision, chain.graph.view(bool), scatter, n, prior, rng)
        else:
            chain.sweep()
        row[:] = chain.graph[0, 1], *chain.precision[0], chain.precision[1, 1]
    return series[burn_in:]


def compare(series: np.ndarray, exact: np.ndarray) -> pd.DataFrame:
    """For each column, the error of its mean, a batch-means standard error and their ratio."""
    length = check_count("The number of draws", len(series), BATCHES) // BATCHES
    batches = series[-length * BATCHES :].reshape(BATCHES, length, -1).mean(axis=1)
    error, se = batches.mean(axis=0) - exact, batches.std(axis=0, ddof=1) / np.sqrt(BATCHES)
    return pd.DataFrame({"error": error, "se": se, "z": error / np.maximum(se, 1e-12)})
