"""The designs on which the package is compared with its rivals, and the methods run on each."""

from functools import partial
from typing import Any

import numpy as np

from bkfpaper.study.designs.scenarios import Generator, Scenario, gaussian_rows, get_scenario
from bkfpaper.study.designs.stress import ar_precision, factor_precision, scattered, standardised
from bkfpaper.study.plan import Study

REPLICATES, SECOND_REPLICATES = 30, 200
# A design has many signals if it has at least this number. With fewer, the comparison is decided by
# the fact that knockoff+ cannot select fewer than 1/q variables.
MANY = 20
OURS = ("averaged", "calibrated", "latent_shared")
FILTERS = (
    "knockpy_lasso",
    "knockpy_mlr",
    "hidimstat_corrected",
    "hidimstat_corrected_one",
    "filter_sdp",
    "filter_maxent",
)
WITHOUT_KNOCKOFFS = ("learnt_spike_slab", "pyblip_columns", "bh")
RIVALS = (*FILTERS, *WITHOUT_KNOCKOFFS)


def _two_classes(X: np.ndarray, beta: np.ndarray, rng: Generator) -> np.ndarray:
    """A binary response from a logistic model, so that the probit model is misspecified."""
    return 1.0 * (X @ beta + rng.logistic(size=len(X)) > 0)


def _interactions(X: np.ndarray, beta: np.ndarray, rng: Generator) -> np.ndarray:
    """The signals also act in pairs, and the products carry twice the noise's variance."""
    first, second = rng.permutation(np.flatnonzero(beta)).reshape(2, -1)
    products = (X[:, first] * X[:, second]).sum(axis=1) * np.sqrt(2 / len(first))
    return X @ beta + products + rng.standard_normal(len(X))


def _unequal_spread(X: np.ndarray, beta: np.ndarray, rng: Generator) -> np.ndarray:
    """One of the signals also sets the noise's standard deviation."""
    return X @ beta + np.exp(0.7 * X[:, rng.choice(np.flatnonzero(beta))]) * rng.normal(size=len(X))


def _rare(n: int, rng: Generator) -> np.ndarray:
    """Correlated indicators, each true in 2% to 20% of the rows, standardised."""
    ranks = gaussian_rows(ar_precision(0.5, 100), n, rng).argsort(axis=0).argsort(axis=0)
    return standardised(1.0 * (ranks < n * rng.permutation(np.geomspace(0.02, 0.2, 100))))


def _outliers(X: np.ndarray, beta: np.ndarray, rng: Generator) -> np.ndarray:
    return X @ beta + rng.standard_t(2, len(X))


_AR = partial(ar_precision, 0.5, 100)
CONTEST_SCENARIOS = {
    "factor_many": Scenario("Five factors", factor_precision, scattered(100, 30, 0.3)),
    "two_classes": Scenario(
        "Binary response",
        _AR,
        scattered(100, 20, 0.55),
        response=_two_classes,
        options={"family": "probit"},
    ),
    "survival": Scenario("Survival times", _AR, scattered(100, 20, 0.3), censored=0.3),
    "faint": Scenario(
        "Many faint signals", partial(ar_precision, 0.3, 200), scattered(200, 40, 0.2)
    ),
    "interactions": Scenario("Interactions", _AR, scattered(100, 20, 0.4), response=_interactions),
    "unequal": Scenario(
        "Unequal variances", _AR, scattered(100, 20, 0.4), response=_unequal_spread
    ),
    "outliers": Scenario(
        "Outliers, rare 0/1 columns",
        None,
        scattered(100, 20, 0.5),
        covariates=_rare,
        response=_outliers,
    ),
    "no_signal": Scenario("No signal", _AR, lambda rng: np.zeros(100)),
    "many_rows": Scenario("Many rows", partial(ar_precision, 0.7, 30), scattered(30, 12, 0.11)),
}
# The designs in which a sparse linear model is wrong for every method.
WRONG_MODEL = ("faint", "interactions", "unequal", "outliers")
_ROWS = {
    "scenario3": 200,
    "factor_many": 300,
    "two_classes": 400,
    "survival": 300,
    **dict.fromkeys(WRONG_MODEL, 300),
    "scenario2": 200,
    "hubs": 200,
    "ar_tight": 200,
    "binary": 200,
    "biopsies": 200,
    "ratings": 300,
    "many_rows": 2000,
    "no_signal": 200,
}


def contest_studies(**settings: Any) -> dict[str, Study]:
    """The contest's cells by title: default fits with ``transform="auto"``, five to each X.

    Returns
    -------
    dict
        A `Study` for each title. ``settings`` replace the studies' own.

    Examples
    --------
    >>> from bkfpaper.study import contest_studies
    >>> {study.q for study in contest_studies(q=0.2).values()}
    {0.2}
    """
    common: dict[str, Any] = {"preset": "default", "chains": 4, "responses": 5, "transform": "auto"}
    return {
        get_scenario(name).title: Study(name, n=n, **common).replace(**settings)
        for name, n in _ROWS.items()
    }


def entries(study: Study) -> list[tuple[Study, list[str]]]:
    """The studies and methods to run for one design of the contest.

    The second entry is the latent method under the manuscript's preset.
    """
    has_tests = study.data().X.shape[1] < study.n - 1
    rivals = [name for name in RIVALS if name != "bh" or has_tests]
    return [(study, [*OURS, *rivals]), (study.replace(preset="manuscript"), ["latent_shared"])]


def second_run(study: Study) -> Study:
    """The same design on new data, with an X of its own for each replicate.

    It is for the designs in which the calibrated method's first estimate of its FDR was too high.
    """
    return study.replace(seed=study.seed + 1, responses=1)
