"""Propositions 2 and 3: the prior's mass near the true Ω, and the posterior's contraction on it."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import logsumexp

from bkfpaper.model.covariates.graph import GraphChain
from bkfpaper.model.prior import Prior


def free_entries(precision: np.ndarray) -> int:
    """``p + l``: the number of variables plus the number of edges."""
    return int(np.count_nonzero(np.triu(precision)))


def contraction_rate(precision: np.ndarray, n: ArrayLike) -> np.ndarray:
    """Proposition 3's ``ε_n = √((p + l) log p / n)``."""
    return np.sqrt(free_entries(precision) * np.log(len(precision)) / np.asarray(n))


def in_ball(draws: np.ndarray, precision: np.ndarray, radius: float) -> np.ndarray:
    """Whether the log likelihood ratio of each Ω has mean and mean square at most ``radius²``.

    With d the eigenvalues of Ω₀⁻¹Ω, the mean is ``Σ(d - 1 - log d)/2`` and the variance is
    ``Σ(d - 1)²/2``. A radius under 1/√2 therefore admits only positive definite matrices.
    """
    if not 0 < radius < 0.5**0.5:
        raise ValueError(f"The radius must lie between 0 and 0.707, not {radius}.")
    ratio = np.linalg.inv(precision) @ draws
    gap = ratio - np.eye(len(precision))
    mean = (np.einsum("ijj->i", gap) - np.linalg.slogdet(ratio)[1]) / 2
    return np.maximum(mean, mean**2 + np.einsum("ijk,ikj->i", gap, gap) / 2) <= radius**2


def log_prior_mass(
    precision: np.ndarray, radius: float, prior: Prior, draws: int = 1000, seed: int = 0
) -> float:
    """The log prior mass of Proposition 2's ball, by importance sampling.

    The prior is not renormalised to the positive definite matrices, which would add a constant
    free of the radius. Each way of giving the true zeros to the spike or the slab is integrated
    with a normal proposal of its own, so the cost doubles with every zero.
    """
    rng, p = np.random.default_rng(seed), len(precision)
    j, k = np.triu_indices(p)
    truth, diagonal = precision[j, k], j == k
    zero, edge = truth == 0, (truth != 0) & ~diagonal
    if zero.sum() > 10:
        raise ValueError("Use a precision matrix with at most 10 zeros above its diagonal.")
    basis = np.zeros((len(j), p, p))
    basis[np.arange(len(j)), j, k] = basis[np.arange(len(j)), k, j] = 1
    scaled = np.linalg.inv(precision) @ basis
    ball = np.einsum("ajk,bkj->ab", scaled, scaled) / 2 * len(j) / radius**2
    sd, log_share = np.sqrt([prior.v0, prior.v1]), np.log([1 - prior.xi, prior.xi])

    terms = []
    for pattern in itertools.product((0, 1), repeat=int(zero.sum())):
        slab, curvature = np.array(pattern, dtype=int), np.zeros(len(j))
        curvature[zero] = sd[slab] ** -2
        root = np.linalg.cholesky(ball + np.diag(curvature))
        z = rng.standard_normal((draws, len(j)))
        omega = truth + z @ np.linalg.inv(root)
        log_weight = (
            stats.expon.logpdf(omega[:, diagonal], scale=2 / prior.theta).sum(axis=1)
            + (log_share[slab] + stats.norm.logpdf(omega[:, zero], scale=sd[slab])).sum(axis=1)
            + logsumexp(log_share + stats.norm.logpdf(omega[:, edge, None], scale=sd), 2).sum(1)
            - (stats.norm.logpdf(z).sum(axis=1) + np.log(root.diagonal()).sum())
        )
        terms.append(log_weight[in_ball(np.tensordot(omega, basis, 1), precision, radius)])
    return float(logsumexp(np.concatenate(terms)) - np.log(draws))


def posterior_distances(
    precision: np.ndarray, sizes: Sequence[int], prior: Prior, replicates: int, seed: int = 0
) -> np.ndarray:
    """Frobenius distances of posterior draws of Ω from the truth, a row for each sample size.

    A row pools 50 draws from each data set. Only XᵀX is simulated, so the cost is free of n.
    """
    rng, covariance = np.random.default_rng(seed), np.linalg.inv(precision)
    distances = np.empty((len(sizes), replicates, 100))
    for n, block in zip(sizes, distances, strict=True):
        for row in block:
            chain = GraphChain(stats.wishart.rvs(n, covariance, random_state=rng), n, prior, rng)
            for sweep in range(len(row)):
                chain.sweep()
                row[sweep] = np.linalg.norm(chain.precision - precision)
    return distances[:, :, 50:].reshape(len(sizes), -1)


def saturated_constant(precision: np.ndarray) -> float:
    """The limit of the root mean square distance over ε_n, for a posterior with every edge.

    An entry's estimate has variance ``(ω_jj ω_kk + ω_jk²)/n``, and a draw adds as much again.
    """
    spread = np.sqrt(2 * (precision.trace() ** 2 + np.sum(precision**2)))
    return float(spread / contraction_rate(precision, 1))
