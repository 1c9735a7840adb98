"""The averaged method's kernel against exact answers, and its symmetry."""

import itertools

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import betaln, expit, logsumexp, softmax

import bkfpaper as bkf
from bkfpaper.model.augmented import (
    KnockoffLaw,
    condense,
    condensed_design,
    knockoff_law,
    observed_design,
)
from bkfpaper.model.kernels import learning, screening, states
from bkfpaper.model.kernels.types import SCALARS
from bkfpaper.model.methods import averaged_chain
from tests.model.problems import problem_of

PRIOR = bkf.Prior(a_sigma=2.0, b_sigma=1.0)


def small_problem(beta, seed, n=40):
    rng, p = np.random.default_rng(seed), len(beta)
    covariance = 0.5 + 0.5 * np.eye(p)
    X = rng.multivariate_normal(np.zeros(p), covariance, n)
    X -= X.mean(axis=0)
    problem = problem_of(X, X @ beta + rng.normal(size=n))
    law = knockoff_law(np.linalg.inv(covariance), np.full(p, 0.6))
    no_edges = np.zeros((p, p), dtype=np.uint8)  # Then the pseudo-likelihood is the likelihood.
    return X, problem, observed_design(problem.covariates, KnockoffLaw(*law, no_edges), rng)


def log_evidence(gram, cross, squares, n, variances):
    """Of one model: the coefficients in closed form, and σ² on a grid."""
    k, sigma2 = len(cross), np.geomspace(0.1, 30, 150)
    covariance = np.linalg.inv(gram + np.diag(1 / variances))
    mean = covariance @ cross
    # Gauss-Hermite with four points is exact for the product of up to three squares.
    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    grid = np.array(list(itertools.product(range(4), repeat=k)), dtype=int).reshape(4**k, k)
    z = mean / np.sqrt(sigma2)[:, None, None] + nodes[grid] @ np.linalg.cholesky(covariance).T
    moment = np.prod(z**2 / variances, axis=2) @ np.prod(weights[grid] / weights.sum(), axis=1)
    rate = PRIOR.b_sigma + (squares - mean @ cross) / 2
    log_f = np.log(moment) - (PRIOR.a_sigma + n / 2) * np.log(sigma2) - rate / sigma2
    return logsumexp(log_f) + (np.linalg.slogdet(covariance)[1] - np.log(variances).sum()) / 2


def exact_probabilities(X, problem, layer):
    (n, p), y = X.shape, problem.outcome.y
    gram, cross = layer.arrays.gram, layer.cross(y, X.T @ y)
    h = np.geomspace(0.004, 30, 24)
    log_h = stats.invgamma.logpdf(h, learning.SLAB_SHAPE, scale=learning.SLAB_RATE / (n - 1))
    log_h += np.log(h)
    shares = {1.0: 1 - learning.WIDE_SHARE, learning.WIDE_FACTOR: learning.WIDE_SHARE}
    models, log_mass = np.array(list(itertools.product((0, 1, -1), repeat=p))), []
    for model in models:
        columns = np.flatnonzero(np.concatenate([model == 1, model == -1]))
        k, block = len(columns), gram[np.ix_(columns, columns)]
        terms = [
            weight
            + sum(np.log(shares[width]) for width in widths)
            + log_evidence(block, cross[columns], y @ y, n - 1, value * np.array(widths))
            for widths in itertools.product(shares, repeat=k)
            for value, weight in zip(h, log_h, strict=True)
        ]
        log_mass.append(logsumexp(terms) + betaln(1 + k, 1 + p - k) - k * np.log(2))
    return softmax(log_mass) @ (models == 1), softmax(log_mass) @ (models == -1)


@pytest.mark.parametrize("beta", [[0.0, 0.0, 0.0], [2.0, 0.4, 0.0]])
def test_state_probabilities_match_enumeration(beta):
    X, problem, layer = small_problem(np.array(beta), seed=1)
    chain = averaged_chain(problem, PRIOR, np.random.default_rng(0))
    trace = chain.advance(layer, 100, 1, 500_000)
    original, knockoff = exact_probabilities(X, problem, layer)
    np.testing.assert_allclose(trace.p_original[0], original, atol=0.004)
    np.testing.assert_allclose(trace.p_knockoff[0], knockoff, atol=0.004)


def test_ising_steps_match_quadrature_of_the_pseudo_posterior():
    included = np.array([1.0] * 6 + [0.0] * 14)
    neighbours = np.array([2.0, 1, 1, 3, 0, 1] + [1] * 3 + [0] * 11)

    @numba.njit
    def chain(scalars, coefficients, neighbours, rng):
        draws, tally = np.empty((200_000, 2)), np.empty(21)
        for i in range(len(draws)):
            learning.learn_ising(scalars, coefficients, neighbours, tally, rng)
            draws[i, 0], draws[i, 1] = scalars[0].a, scalars[0].b
        return draws

    coefficients = np.concatenate([included, np.zeros(20)])
    draws = chain(np.zeros(1, SCALARS), coefficients, neighbours, np.random.default_rng(0))
    a, b = np.meshgrid(np.linspace(-12, 4, 300), np.arange(0.005, 8, 0.01))
    chance = expit(a[..., None] + 2 * b[..., None] * neighbours)
    weight = np.prod(np.where(included == 1, chance, 1 - chance), axis=2) * stats.logistic.pdf(a)
    weight *= stats.cauchy.pdf(b, scale=learning.B_SCALE) * stats.norm.pdf(b, 0, learning.B_TAPER)
    exact = [np.average(a, weights=weight), np.average(b, weights=weight)]
    np.testing.assert_allclose(draws.mean(axis=0), exact, atol=0.015)


@numba.njit
def ceiling_and_odds(slope, other, norm, smallest, sigma2, slab, log_prior):
    first = states.with_moment(states.conjugate(slope, norm, sigma2, slab), slab)
    second = states.with_moment(states.conjugate(other, smallest, sigma2, slab), slab)
    odds = first.factor * np.exp(first.exponent) + second.factor * np.exp(second.exponent)
    screen = screening.make_screen(smallest, sigma2, slab, log_prior)
    top, bottom = screening.odds_ceiling(screen, slope, other)
    return top / bottom if bottom else np.inf, odds * np.exp(log_prior)


@settings(derandomize=True, deadline=None)
@given(*[st.floats(-60, 60)] * 2, st.floats(1, 3), st.floats(0.2, 5), st.floats(1e-3, 10))
def test_the_screen_never_understates_the_odds(slope, other, ratio, sigma2, slab):
    ceiling, odds = ceiling_and_odds(slope, other, 100 * ratio, 100.0, sigma2, slab, -2.0)
    assert ceiling >= odds * (1 - 1e-9)


def test_a_null_statistic_is_a_fair_coin_even_in_a_short_run():
    positive = []
    for seed in range(1500):
        _, problem, layer = small_problem(np.array([0.0, 1.0, 1.0]), seed, n=20)
        trace = averaged_chain(problem, PRIOR, np.random.default_rng(seed)).advance(layer, 1, 1, 3)
        positive.append(np.sign(trace.p_original[0] - trace.p_knockoff[0]))
    null, signal, _ = np.mean(positive, axis=0)
    assert abs(null) < 3 / np.sqrt(1500) and signal > 0.5


def test_condensed_knockoffs_have_the_law_of_full_ones():
    X, problem, _ = small_problem(np.array([1.0, 0.0, -1.0]), seed=0, n=10)
    covariates, y, rng = problem.covariates, problem.outcome.y, np.random.default_rng(0)
    law = *knockoff_law(np.linalg.inv(0.5 + 0.5 * np.eye(3)), np.full(3, 0.6)), np.zeros((3, 3))
    rotated = condense(covariates, y)

    def draws(make):
        layers = [make() for _ in range(4000)]
        return np.array([[*x.arrays.gram[3:].ravel(), *x.cross(y, X.T @ y)[3:]] for x in layers])

    full = draws(lambda: observed_design(covariates, KnockoffLaw(*law), rng))
    condensed = draws(lambda: condensed_design(covariates, rotated, KnockoffLaw(*law), rng))
    assert stats.ks_2samp(full, condensed).pvalue.min() > 1e-3
