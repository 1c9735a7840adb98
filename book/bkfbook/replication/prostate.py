"""The manuscript's Table 4: what each method selects from the prostate data, under a reading."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from bkfbook.replication.manuscript import reported
from bkfbook.replication.readings import OURS, SETTINGS, Reading, readings_of
from bkfpaper import comparators, fitting
from bkfpaper.inputs.bundled import load_prostate
from bkfpaper.model.prior import Prior
from bkfpaper.posterior.diagnostics import geweke_z
from bkfpaper.result import Fit
from bkfpaper.study import Study, as_printed
from bkfpaper.study.methods.printed import SPIKE_SLABS

# The columns of Table 4, and the name that each method has in Table 1.
COLUMNS = {
    "BayesKnock": "latent",
    "Knockoff filter": "knockoff_glasso",
    "Lasso": "lasso",
    "Spike-and-slab": "spike_slab",
    "Joint": "joint",
    "Non-local": "nonlocal",
}
_data = cache(load_prostate)
_SIMULATION = Study("scenario1")  # The manuscript gives the prostate data its simulations' prior.
_CHAINS = {
    "printed": as_printed.BAYESKNOCK,
    "printed_joint": as_printed.JOINT,
    "printed_joint_no_half": as_printed.JOINT_NO_HALF,
    **{name: variant for name, (_, variant) in SPIKE_SLABS.items()},
}


def prostate_selections(reading: Reading = OURS, seed: int = 0, q: float = 0.1) -> pd.DataFrame:
    """Table 4 under a reading: whether each method (column) selects each variable (row)."""
    variables = reported("prostate_selection").index
    marks = {
        column: variables.isin(_select(*analysis(reading, method), seed, q))
        for column, method in COLUMNS.items()
    }
    return pd.DataFrame(marks, variables)


def analysis(reading: Reading, method: str) -> tuple[str, Prior, bool]:
    """The study method, the prior and whether row 32 is corrected: all that a reading decides."""
    prior = reading.study(_SIMULATION, method).full_prior()
    return reading.method(method), prior, SETTINGS[reading.setting].corrected


def prostate_runs(seeds: int) -> pd.DataFrame:
    """For each seed, the set that each method selects, and BayesKnock's mean Geweke score.

    A column such as ``Joint`` has our version's set, and ``Joint with the printed step`` that of
    another reading. Of the filter and the lasso, only our versions are run.
    """
    return pd.DataFrame([_one_seed(seed) for seed in range(seeds)])


def _one_seed(seed: int) -> dict[str, Any]:
    q, sets = reported("prostate")["value"]["q"], {}
    for column, method in COLUMNS.items():
        for reading in readings_of([method]):
            if not reading.variants or method in ("latent", "spike_slab", "joint"):
                name = column if reading == OURS else f"{column} with {reading.name}"
                sets[name] = _select(*analysis(reading, method), seed, q)
    draws = _fit(_SIMULATION.full_prior(), False, seed).draws
    return {
        **sets,
        "joint_same_prior": sets["Joint with BayesKnock's prior"],
        "geweke_mean": np.nanmean(geweke_z(np.dstack([draws.beta, draws.beta_tilde]))),
    }


@cache
def _fit(prior: Prior, corrected: bool, seed: int) -> Fit:
    X, y = _data(corrected=corrected)
    return fitting.fit(X, y, preset="manuscript", prior=prior, seed=seed, n_jobs=1, progress=False)


@cache
def _graphs(prior: Prior, corrected: bool, seed: int) -> as_printed.Graphs:
    X, rng = _data(corrected=corrected)[0].to_numpy(), np.random.default_rng(seed)
    count = 2 * as_printed.ITERATIONS // as_printed.ITERATIONS_PER_GRAPH
    return as_printed.draw_graphs(X, prior, count, _SIMULATION.warmup, rng)


@cache
def _select(method: str, prior: Prior, corrected: bool, seed: int, q: float) -> frozenset[Any]:
    X, y = _data(corrected=corrected)
    if method in _CHAINS:
        rng, variant = np.random.default_rng([seed, 1]), _CHAINS[method]
        graphs = _graphs(prior, corrected, seed)
        chain = as_printed.sample_printed(
            X.to_numpy(), y.to_numpy(), graphs, prior, rng, variant=variant
        )
        chosen = chain.chosen("bfdr" if variant.knockoffs else "median", q)
        return frozenset(X.columns[chosen])

    options: dict[str, Any] = {"seed": seed, "n_jobs": 1}

    def joint(a: float) -> Any:
        fit, own = _fit(prior, corrected, seed), prior.replace(a=a)
        return comparators.joint(X, y, fit=fit, preset="manuscript", prior=own, **options).selected

    methods = {
        "latent": lambda: _fit(prior, corrected, seed).select(q),
        "knockoff_glasso": lambda: comparators.knockoff_filter(X, y, q=q, **options).selected,
        "lasso": lambda: comparators.lasso(X, y, seed=seed).selected,
        "spike_slab": lambda: comparators.spike_slab(X, y, preset="manuscript", **options).selected,
        "joint": lambda: joint(-2.75),
        "joint_same_prior": lambda: joint(prior.a),
        "nonlocal": lambda: comparators.nonlocal_prior(X, y, **options).selected,
    }
    return frozenset(methods[method]())
