"""Proposition 1: the bound, the false discovery rate under the prior, and the sign-flip claim."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import softmax

from bkfbook.theory.exact import exact_states
from bkfbook.theory.knockoffs import draw_knockoffs
from bkfpaper.model.augmented import Covariates, KnockoffLaw, knockoff_law, latent_design
from bkfpaper.model.covariates.known import KnownGraph
from bkfpaper.model.families import FAMILIES, Outcome
from bkfpaper.model.prior import Prior
from bkfpaper.model.settings import check_count
from bkfpaper.model.smatrix import shrink_s, solve_s
from bkfpaper.posterior.selection import running_bfdr
from bkfpaper.study.designs.scenarios import Scenario, gaussian_rows, get_scenario

_PRIOR = Prior.preset("manuscript")


def state_probabilities(
    X: np.ndarray,
    y: np.ndarray,
    precision: np.ndarray,
    s: np.ndarray,
    rng: np.random.Generator,
    *,
    sweeps: int = 200,
    knockoffs: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """P(original) and P(knockoff) with Ω known, from the response chain alone.

    The prior is the manuscript's. Knockoffs that are given are held fixed; otherwise they are
    latent, as in `fit`.
    """
    X, y = X - X.mean(axis=0), y - y.mean()
    law = KnockoffLaw(*knockoff_law(precision, s), KnownGraph(precision).graph)
    design = latent_design(Covariates.of(X), law)
    if knockoffs is not None:
        Z = np.hstack([X, knockoffs - knockoffs.mean(axis=0)])
        arrays = design.arrays._replace(gram=Z.T @ Z, noise=np.zeros_like(precision))
        design = design._replace(arrays=arrays, cross=lambda y, Xy: Z.T @ y)
    chain = FAMILIES["gaussian"].chain(Outcome(y, None, 1.0), X.shape[1], _PRIOR, rng)
    trace = chain.advance(design, 50, 1, sweeps)
    return trace.p_original[0], trace.p_knockoff[0]


def against_exact(
    precision: np.ndarray, s: np.ndarray, n: int, data_sets: int, seed: int = 0
) -> pd.DataFrame:
    """The sampler's probabilities beside the exact ones of being null, a row for each variable.

    The first variable's effect runs from 0 to 1.5 over the data sets, and the others have none.
    ``beta_null`` is P(β_j = 0), and ``alpha_null`` is P(α_j = 0).
    """
    rng, frames = np.random.default_rng(seed), []
    reaches = ~np.isclose(knockoff_law(precision, s)[0], 0)
    for effect in np.linspace(0, 1.5, check_count("data_sets", data_sets, 1)):
        X = gaussian_rows(precision, n, rng)
        y = effect * X[:, 0] + rng.standard_normal(n)
        exact = exact_states(X, y, precision=precision, s=s, prior=_PRIOR)
        active = (exact.states == 1) | (exact.states == -1) @ reaches.T
        original, knockoff = state_probabilities(X, y, precision, s, rng, sweeps=20_000)
        columns = {
            "p_original": original,
            "p_knockoff": knockoff,
            "beta_null": 1 - exact.p_original,
            "alpha_null": exact.probability @ ~active,
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def draw_states(
    precision: np.ndarray, prior: Prior, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Exact draws from the Ising prior, as rows of 0 (out), 1 (original) and -1 (knockoff)."""
    if (p := len(precision)) > 16:
        raise ValueError(f"The Ising prior is enumerated, so use at most 16 variables, not {p}.")
    every = np.array(list(itertools.product((0, 1), repeat=p)))
    pairs = np.sum(every @ KnownGraph(precision).graph * every, axis=1)
    included = rng.choice(every, count, p=softmax(prior.a * every.sum(axis=1) + prior.b * pairs))
    return included * rng.choice([1, -1], included.shape)


def under_prior(
    precision: np.ndarray, s: np.ndarray, n: int, replicates: int, seed: int = 0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Draw parameters from the prior and data from them; fit each data set.

    Returns the true states, P(original) and P(knockoff), each with a row for each replicate.
    """
    rng, fitted = np.random.default_rng(seed), []
    states = draw_states(precision, _PRIOR, check_count("replicates", replicates, 2), rng)
    for state in states:
        sigma = np.sqrt(_PRIOR.b_sigma / rng.gamma(_PRIOR.a_sigma))
        c = rng.normal(0, np.sqrt(_PRIOR.h) * sigma, len(state))
        X = gaussian_rows(precision, n, rng)
        knockoffs = draw_knockoffs(X, precision, s, rng)
        y = X @ (c * (state == 1)) + knockoffs @ (c * (state == -1)) + rng.normal(0, sigma, n)
        fitted.append(state_probabilities(X, y, precision, s, rng))
    original, knockoff = np.swapaxes(fitted, 0, 1)
    return states, original, knockoff


def false_shares(bounds: np.ndarray, null: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Return the false discovery proportion of each replicate at each target FDR.

    ``bounds`` and ``null``, which marks the truly null variables, have shape (replicates, p). The
    result has shape (replicates, levels).
    """
    bfdr = np.array([running_bfdr(row) for row in bounds])
    selected = bfdr[:, None] <= np.asarray(levels)[:, None]
    return (selected & null[:, None]).sum(axis=2) / np.maximum(selected.sum(axis=2), 1)


def gaussian_design(scenario: str) -> tuple[Scenario, np.ndarray, np.ndarray]:
    """A scenario that meets the model, with its true Ω and the SDP's s."""
    design = get_scenario(scenario)
    if design.precision is None or design.censored:
        raise ValueError("Choose a scenario with Gaussian covariates and no censoring.")
    precision = design.precision()
    return design, precision, shrink_s(solve_s(np.linalg.inv(precision), "sdp"), precision)


def sign_flip(
    scenario: str = "scenario1", n: int = 200, replicates: int = 40, seed: int = 0
) -> pd.DataFrame:
    """P(W > 0 | data) and P(W < 0 | data), averaged over the truly null variables.

    Each replicate has a row for ``"latent"`` knockoffs and one for knockoffs ``"drawn"`` once
    without y, for which the two have equal expectations. Ω is known, and s is the SDP's.
    """
    design, precision, s = gaussian_design(scenario)
    rng, rows = np.random.default_rng(seed), []
    for replicate in range(check_count("replicates", replicates, 2)):
        X, y, _, beta, _ = design.draw_response(design.draw_covariates(n, rng), rng)
        for kind, fixed in (("latent", None), ("drawn", draw_knockoffs(X, precision, s, rng))):
            both = state_probabilities(X, y, precision, s, rng, knockoffs=fixed)
            rows.append((replicate, kind, *(side[beta == 0].mean() for side in both)))
    return pd.DataFrame(rows, columns=["replicate", "knockoffs", "p_original", "p_knockoff"])
