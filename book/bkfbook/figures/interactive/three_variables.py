"""A problem small enough to enumerate, and its two figures: the prior's and the sampler's."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bkfbook.figures.interactive import render
from bkfbook.theory.exact import ExactStates, exact_states
from bkfpaper.model.augmented import Covariates, KnockoffLaw, knockoff_law, latent_design
from bkfpaper.model.chains import Hidden, ResponseChain
from bkfpaper.model.covariates.known import KnownGraph
from bkfpaper.model.kernels.types import PriorSpec
from bkfpaper.model.prior import Prior
from bkfpaper.model.smatrix import solve_s
from bkfpaper.study.designs.scenarios import gaussian_rows
from bkfpaper.study.designs.stress import ar_precision, standardised

T_STATISTICS = {"strong": 7.0, "moderate": 3.5, "null": 0.0}
ROWS, CORRELATION, SWEEPS = 50, 0.5, 2000
PRIOR = Prior()
A_GRID = tuple(k / 2 for k in range(-12, 7))
B_GRID = (0.0, 0.5, 1.0)


class SmallProblem(NamedTuple):
    """Standardised data, the model of their knockoffs, and the posterior under `PRIOR`."""

    X: np.ndarray
    y: np.ndarray
    precision: np.ndarray
    s: np.ndarray
    exact: ExactStates

    @property
    def graph(self) -> np.ndarray:
        """The adjacency matrix."""
        return KnownGraph(self.precision).graph

    def posterior(self, a: float, b: float) -> ExactStates:
        """The exact posterior under another Ising prior, which only reweights the states.

        The mean of log σ² cannot be had in this way, and is NaN.
        """
        gamma = np.abs(self.exact.states)
        pairs = np.sum(gamma @ self.graph * gamma, axis=1)
        tilt = (a - PRIOR.a) * gamma.sum(axis=1) + (b - PRIOR.b) * pairs
        probability = softmax(np.log(self.exact.probability) + tilt)
        return ExactStates(self.exact.states, probability, np.nan)


def make_problem(seed: int) -> SmallProblem:
    """Draw X, and build a y whose least-squares t statistics are exactly `T_STATISTICS`."""
    p, rng = len(T_STATISTICS), np.random.default_rng(seed)
    precision = ar_precision(CORRELATION, p)
    X, noise = standardised(gaussian_rows(precision, ROWS, rng)), rng.standard_normal(ROWS)
    residual = noise - noise.mean() - X @ np.linalg.lstsq(X, noise)[0]
    variance = residual @ residual / (ROWS - p - 1) * np.linalg.inv(X.T @ X).diagonal()
    y = standardised(X @ (np.sqrt(variance) * list(T_STATISTICS.values())) + residual)
    s = solve_s(np.linalg.inv(precision), "maxent")
    return SmallProblem(
        X, y, precision, s, exact_states(X, y, precision=precision, s=s, prior=PRIOR)
    )


def prior_html(problem: SmallProblem) -> str:
    """The figure of the prior against the bounds."""
    posteriors = [[problem.posterior(a, b) for a in A_GRID] for b in B_GRID]
    frames = [
        [
            {
                "original": exact.p_original.round(4).tolist(),
                "knockoff": exact.p_knockoff.round(4).tolist(),
                "bound": exact.bound.round(4).tolist(),
            }
            for exact in row
        ]
        for row in posteriors
    ]
    data = {"names": list(T_STATISTICS), "a": A_GRID, "frames": frames}
    starts = {"a_start": A_GRID.index(PRIOR.a), "b_start": B_GRID.index(PRIOR.b)}
    return render("prior", data, b_labels=[f"b = {b:g}" for b in B_GRID], **starts)


def sampler_html(problem: SmallProblem, seed: int, sweeps: int = SWEEPS) -> str:
    """The figure that replays a run of the package's response sampler, one update at a time.

    A sweep updates each variable once and in order. So a trace with one sweep to a draw holds the
    probabilities that each update chose from, and the state that it chose.
    """
    X, y, precision, s, exact = problem
    design = latent_design(
        Covariates.of(X), KnockoffLaw(*knockoff_law(precision, s), problem.graph)
    )
    rules, rng = PriorSpec(PRIOR.a_sigma, PRIOR.b_sigma), np.random.default_rng([seed, 1])
    chain = ResponseChain(y, Hidden.nothing(), len(s), PRIOR, rules, rng)
    trace = chain.advance(design, discard=0, draws=sweeps, sweeps=1)
    original, knockoff = np.split(trace.coefficients != 0, 2, axis=1)
    totals = np.cumsum(1 - trace.p_original + trace.p_knockoff, axis=0)
    data = {
        "names": list(T_STATISTICS),
        "states": (original.astype(int) - knockoff).T.tolist(),
        "original": trace.p_original.T.round(4).tolist(),
        "knockoff": trace.p_knockoff.T.round(4).tolist(),
        "estimate": (totals.T / np.arange(1, sweeps + 1)).round(4).tolist(),
        "exact": exact.bound.round(4).tolist(),
    }
    return render("sampler", data, updates=sweeps * len(s))
