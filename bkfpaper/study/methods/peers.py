"""Other people's selection methods, as a study runs them. Their packages are optional.

knockpy and hidimstat get an advantage that our methods do not: the true covariance, wherever X is
Gaussian. Elsewhere they use their own default, Ledoit and Wolf's estimate.
"""

import ctypes
import os
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import special, stats

from bkfpaper import comparators, fitting
from bkfpaper.posterior.thresholds import knockoff_select
from bkfpaper.study.replicate import Answer, Replicate

PEER_METHODS = ("knockpy_lasso", "knockpy_mlr", "hidimstat", "hidimstat_guarded", "hidimstat_one")


def peers_installed() -> bool:
    """Whether the ``peers`` extra is installed."""
    return all(find_spec(name) for name in ("knockpy", "hidimstat", "pyblip", "pysusie"))


def benjamini_hochberg(replicate: Replicate) -> Answer:
    """Benjamini and Hochberg's rule on the tests of a full linear, logistic or Cox regression."""
    from statsmodels.api import OLS, Logit, PHReg
    from statsmodels.stats.multitest import fdrcorrection

    X, y = _data(replicate)
    if len(X) <= X.shape[1] + 1:
        raise ValueError("Least squares needs more rows than columns.")
    design, observed = np.column_stack([np.ones(len(X)), X]), replicate.data
    if observed.event is not None:
        p_values = PHReg(observed.y, X, observed.event).fit().pvalues
    elif _is_binary(y):
        p_values = Logit(observed.y, design).fit(disp=False).pvalues[1:]
    else:
        p_values = OLS(y, design).fit().pvalues[1:]
    return np.flatnonzero(fdrcorrection(p_values, replicate.study.q)[0]), {}


def knockpy_filter(statistic: str, replicate: Replicate) -> Answer:
    """knockpy's filter, with its defaults: MVR knockoffs and the knockoff+ threshold."""
    _require_peers()
    from knockpy import KnockoffFilter, smatrix

    X, y = _data(replicate)
    covariance = _covariance(replicate, X)
    if "knockpy S" not in replicate.shared:
        _seed_numpy(replicate.study.stream("knockpy S", replicate.study.design_of(replicate.index)))
        replicate.shared["knockpy S"] = smatrix.compute_smatrix(covariance, method="mvr")
    _seed_numpy(replicate.study.stream(f"knockpy {statistic}", replicate.index))
    if _is_binary(y) and statistic == "mlr":
        # knockpy's probit sampler takes minutes. If y has a third value, it uses its linear one.
        y[0] += 1e-9
    elif _is_binary(y):
        y = replicate.data.y
    selected = KnockoffFilter(ksampler="gaussian", fstat=statistic).forward(
        X=X,
        y=y,
        Sigma=covariance,
        fdr=replicate.study.q,
        knockoff_kwargs={"S": replicate.shared["knockpy S"]},
        fstat_kwargs={},
    )
    return np.flatnonzero(selected), {}


def hidimstat_filter(aggregate: bool, replicate: Replicate, corrected: bool = False) -> Answer:
    """hidimstat's e-values over ten draws of knockoffs, or knockoff+ on the first of them."""
    name, q = "hidimstat" + " corrected" * corrected, replicate.study.q
    model = replicate.once(name, partial(_hidimstat, replicate, corrected))
    if aggregate:
        return np.flatnonzero(model.fdr_selection(fdr=q, evalues=True, fdr_control="ebh")), {}
    W = model.importances_[0]
    return np.flatnonzero(knockoff_select(W, q)), {}


def hidimstat_guarded(replicate: Replicate, corrected: bool = False) -> Answer:
    """hidimstat's e-values, taking a selection of every variable for none, as its user would.

    Version 0.4.0 selects every variable when all the e-values are 0.
    """
    selected, extras = hidimstat_filter(True, replicate, corrected)
    return [] if len(selected) == replicate.data.X.shape[1] else selected, extras


def hidimstat_sampler(covariance: np.ndarray, corrected: bool) -> Any:
    """hidimstat's sampler of knockoffs, for this covariance.

    Version 0.4.0 multiplies its noise by a Cholesky factor L where Lᵀ is needed, so its knockoffs
    have the wrong covariance. ``corrected`` mends that.
    """
    _require_peers()
    from hidimstat.samplers import GaussianKnockoffs
    from sklearn.base import BaseEstimator

    class Given(BaseEstimator):
        def fit(self, rows: np.ndarray) -> "Given":
            self.covariance_, self.n_features_in_ = covariance, rows.shape[1]
            return self

    class Corrected(GaussianKnockoffs):
        def fit(self, X: np.ndarray, y: None = None) -> "Corrected":
            self.sigma_tilde_decompose_: np.ndarray = super().fit(X).sigma_tilde_decompose_.T
            return self

    return (Corrected if corrected else GaussianKnockoffs)(cov_estimator=Given())


def blip_columns(replicate: Replicate) -> Answer:
    """pyblip's spike-and-slab sampler, and then BLiP with single columns as its candidates."""
    _require_peers()
    _seed_numpy(replicate.study.stream("pyblip", replicate.index))
    return blip_selection(*_data(replicate), replicate.study.q), {}


def blip_selection(X: np.ndarray, y: np.ndarray, q: float) -> list[int]:
    """The columns that `blip_columns` selects from these data."""
    import pyblip

    model = pyblip.linear.LinearSpikeSlab(X=X - X.mean(axis=0), y=y)
    model.sample(N=1000, chains=5)
    errors = (model.betas == 0).mean(axis=0)
    columns = [pyblip.create_groups.CandidateGroup([j], pep) for j, pep in enumerate(errors)]
    # Its default admits no candidate whose error probability is above 0.25, which costs it power.
    found = pyblip.blip.BLiP(cand_groups=columns, q=q, max_pep=0.5, verbose=False)
    return [int(j) for candidate in found for j in candidate.group]


def glasso_filter(s: str, replicate: Replicate) -> Answer:
    """The package's own classical filter, with a graphical-lasso covariance."""

    def work(*_: Any, **options: Any) -> comparators.Selection:
        return comparators.knockoff_filter(*_data(replicate), **options)

    options = {"covariance": replicate.covariance(False), "s": s, "q": replicate.study.q}
    return replicate.once(f"filter {s}", work, **options, n_jobs=1).selected, {}


def learnt_spike_slab(replicate: Replicate) -> Answer:
    """Spike-and-slab regression with the averaged method's own learnt prior, and Newton's rule."""
    study = replicate.study
    options: dict[str, Any] = {"family": replicate.family, "event": replicate.data.event}
    if "correlations" not in replicate.shared:  # They depend on X alone.
        seed = study.stream("correlations", study.design_of(replicate.index))
        replicate.shared["correlations"] = fitting.fit(
            *replicate.scored,
            **options,
            method="averaged",
            chains=2,
            draws=study.draws,
            warmup=study.warmup,
            seed=seed,
            n_jobs=1,
            progress=False,
        )
    options |= {"fit": replicate.shared["correlations"], "q": study.q}
    return replicate.once("learnt", comparators.learnt_spike_slab, **options).selected, {}


def _hidimstat(replicate: Replicate, corrected: bool, *_: Any, seed: np.random.Generator) -> Any:
    X, y = _data(replicate)
    sampler = hidimstat_sampler(_covariance(replicate, X), corrected)
    from hidimstat import ModelXKnockoff

    model = ModelXKnockoff(
        estimator=_lasso(*X.shape),
        ko_generator=sampler,
        preconfigure_lasso_path=False,
        n_repeats=10,
        random_state=int(seed.integers(2**31)),
    )
    model.fit_importance(X, y)
    return model


def _lasso(n: int, p: int) -> Any:
    """A lasso for hidimstat, whose default does not converge here.

    The path ends where glmnet's does for wide data.
    """
    from sklearn.linear_model import LassoCV

    lasso = LassoCV(cv=5, eps=0.01 if n < 2 * p + 1 else 0.001)
    # Before scikit-learn 1.7, the length of the path had a parameter of its own.
    length = "n_alphas" if lasso.alphas is None else "alphas"
    return lasso.set_params(**{length: 30})


def _data(replicate: Replicate) -> tuple[np.ndarray, np.ndarray]:
    """X and y after the study's transform. X has population variances of 1, and y is centred."""
    (X, y), event = replicate.scored, replicate.data.event
    if event is not None:
        y = deviance_residuals(y, event)
    return X, y - y.mean()


def _is_binary(y: np.ndarray) -> bool:
    return len(np.unique(y)) == 2


def deviance_residuals(times: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Censored times as plain numbers: their deviance residuals from Nelson and Aalen's hazard.

    They do not depend on the covariates, so a knockoff filter keeps its guarantee.
    """
    at_risk = stats.rankdata(-times, method="max")
    hazard = (times[:, None] >= times) @ (event / at_risk)
    excess = event - hazard
    return np.sign(excess) * np.sqrt(np.abs(2 * (excess + special.xlogy(event, hazard))))


def _covariance(replicate: Replicate, X: np.ndarray) -> np.ndarray:
    from sklearn.covariance import ledoit_wolf

    return ledoit_wolf(X)[0] if replicate.data.precision is None else replicate.covariance(True)


def _seed_numpy(rng: np.random.Generator) -> None:
    """knockpy draws from NumPy's global state, and its MLR sampler also from C's."""
    np.random.seed(rng.integers(2**32))  # noqa: NPY002
    if os.name == "posix":
        ctypes.CDLL(None).srand(int(rng.integers(2**31)))


def _require_peers() -> None:
    if not peers_installed():
        raise ValueError("This needs other people's packages: install bkfpaper's peers extra.")
