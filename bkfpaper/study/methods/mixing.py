"""Methods that measure how well the latent sampler mixes, by comparing chains and seeds."""

import time
import warnings
from typing import Any

import numpy as np

from bkfpaper import fitting
from bkfpaper.result import Fit
from bkfpaper.study.designs.growth import PLAIN_T
from bkfpaper.study.replicate import Answer, Replicate


def chains_compared(replicate: Replicate) -> Answer:
    """Select with the latent method, and measure how its chains behave.

    ``gap`` is the largest difference between two chains' estimates of a bound. ``beaten`` is the
    share of signals whose knockoff is likelier to be in the model than they are. ``absorbed`` is
    the share of the residual variance τ² that is due to the latent knockoffs.
    """
    fit, q = replicate.fit, replicate.study.q
    bounds, active = fit.draws.bound.mean(axis=1), replicate.data.beta != 0
    return fit.select(q), {
        "gap": np.ptp(bounds, axis=0).max(),
        "beaten": np.mean(bounds.mean(axis=0)[active] > 1),
        "absorbed": 1 - np.mean(fit.draws.sigma2 / fit.draws.tau2),
        **_passed_over(fit, q),
    }


def seeds_compared(replicate: Replicate) -> Answer:
    """Fit twice with the crossing moves and twice without, each time with another seed.

    For each pair, it records the largest gap between the two fits' bounds, and the time of one fit.
    """
    numbers: dict[str, Any] = {"plain_effects_missed": 0, "missed_in_silence": 0}
    short = replicate.fit_options | {"chains": 1, "draws": 20, "warmup": 1}
    replicate.once("loading the kernels", fitting.fit, **short)
    for name, crossing in (("plain", False), ("crossing", None)):
        options = replicate.fit_options | {"crossing": crossing}
        start = time.process_time()
        fits = [replicate.once(f"{name} {i}", fitting.fit, **options) for i in range(2)]
        numbers[f"seconds_{name}"] = (time.process_time() - start) / len(fits)
        bounds = [fit.draws.bound.mean(axis=(0, 1)) for fit in fits]
        numbers[f"gap_{name}"] = np.ptp(bounds, axis=0).max()
    for fit in fits:
        for key, count in _passed_over(fit, replicate.study.q).items():
            numbers[key] += count
    return fits[0].select(replicate.study.q), numbers


def _passed_over(fit: Fit, q: float) -> dict[str, int]:
    """Count the clear least-squares effects that are not selected, and those with no warning."""
    from statsmodels.regression.linear_model import OLS

    t = OLS(fit.data.y, np.column_stack([np.ones(fit.n_rows), fit.data.X])).fit().tvalues[1:]
    with warnings.catch_warnings(action="ignore"):
        missed = set(np.flatnonzero(np.abs(t) > PLAIN_T)) - set(fit.select(q))
        silent = missed - set(fit.passed_over(q))
    return {"plain_effects_missed": len(missed), "missed_in_silence": len(silent)}
