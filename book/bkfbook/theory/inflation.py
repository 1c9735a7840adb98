"""Proposition 4: the factor by which estimating Ω may inflate the FDR, and what it really does."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bkfbook.theory.bound import false_shares, gaussian_design, state_probabilities
from bkfbook.theory.precision import contraction_rate
from bkfbook.theory.sampler import quiet_fit
from bkfpaper.model.settings import check_count


def log_inflation(precision: np.ndarray, n: int, M: float = 1.0) -> float:
    """``η_n = 2M²nε_n² + 4Mε_n√(n log p)``, at Proposition 3's rate and without the o(1)."""
    rate = M * contraction_rate(precision, n)
    return float(2 * n * rate**2 + 4 * rate * np.sqrt(n * np.log(len(precision))))


def measure_inflation(
    scenario: str = "scenario2",
    sizes: Sequence[int] = (200,),
    replicates: int = 30,
    q: float = 0.1,
    seed: int = 0,
) -> pd.DataFrame:
    """False discovery proportions under the manuscript preset, a row for each n and replicate.

    On the same data, Ω is ``estimated`` or ``known``. ``control`` takes the first fit, and
    wrongly counts a knockoff's win in its variable's favour.
    """
    design, precision, s = gaussian_design(scenario)
    rng, rows = np.random.default_rng(seed), []
    for n in sizes:
        for replicate in range(check_count("replicates", replicates, 2)):
            X, y, _, beta, _ = design.draw_response(design.draw_covariates(n, rng), rng)
            drawn = quiet_fit(X, y, draws=100, warmup=50, seed=rng).draws
            original, knockoff = state_probabilities(X, y, precision, s, rng, sweeps=1000)
            out = 1 - drawn.p_original - drawn.p_knockoff
            bounds = [drawn.bound.mean(axis=(0, 1)), 1 - original + knockoff, out.mean(axis=(0, 1))]
            shares = false_shares(np.array(bounds), np.tile(beta == 0, (3, 1)), [q])
            rows.append((n, replicate, *shares[:, 0]))
    return pd.DataFrame(rows, columns=["n", "replicate", "estimated", "known", "control"])
