"""The averaged method's imputed responses, against integration over its learnt prior."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

import bkfpaper as bkf
from bkfpaper.model.augmented import KnockoffLaw, knockoff_law, observed_design
from bkfpaper.model.kernels import learning
from bkfpaper.model.methods import averaged_chain
from tests.model.integration import KNOCKOFF, ORIGINAL, OUT, Classes, Times, beta_binomial
from tests.model.problems import problem_of
from tests.model.test_families import EVENT, LOG_TIME, OMEGA, THREE, TWO, S, X

PRIOR = bkf.Prior(a_sigma=3, b_sigma=1.5)
CENTRED = X - X.mean(axis=0)


def slab(u, dimension, n):
    """Coefficients over σ, as (point, variable, contrast), from uniforms that hold h's first."""
    if dimension > 1:
        h = stats.invgamma.ppf(u[:, 0], learning.SLAB_SHAPE, scale=3 * learning.SLAB_RATE / n)
        return np.sqrt(h)[:, None, None] * special.ndtri(u[:, 1:5]).reshape(-1, 2, 2)
    h = stats.invgamma.ppf(u[:, :1], learning.SLAB_SHAPE, scale=learning.SLAB_RATE / n)
    width = np.where(u[:, 1:3] < learning.WIDE_SHARE, learning.WIDE_FACTOR, 1)
    signed = 2 * u[:, 3:5] - 1  # A product-moment draw is a χ₃ with a random sign.
    return (np.sqrt(h * width) * np.sign(signed) * stats.chi.ppf(np.abs(signed), 3))[:, :, None]


def exact_probabilities(response, Z):
    """Average the likelihood over the prior; the flat intercepts get a logistic proposal."""
    u, d = stats.qmc.Sobol(8, seed=0).random_base2(17) + 2e-10, response.dimension
    sigma2 = stats.invgamma.ppf(u[:, 7], PRIOR.a_sigma, scale=PRIOR.b_sigma) ** response.has_scale
    coefficients = slab(u, d, len(Z) - 1) * np.sqrt(sigma2)[:, None, None]
    intercepts = 0.5 * special.logit(u[:, None, 5 : 5 + d])
    log_weight = -np.log(u * (1 - u))[:, 5 : 5 + d].sum(axis=1)
    states, log_mass = np.array(list(product(range(3), repeat=2))), []
    for state in states:
        columns = Z[:, :2] * (state == ORIGINAL) + Z[:, 2:] * (state == KNOCKOFF)
        mean, covariance = intercepts + columns @ coefficients, sigma2[:, None, None] * np.eye(d)
        evidence = special.logsumexp(response.log_likelihood(mean, covariance) + log_weight)
        included = 1.0 * (state != OUT)
        log_mass.append(evidence + beta_binomial(included) - included.sum() * np.log(2))
    return special.softmax(log_mass) @ np.hstack([states == ORIGINAL, states == KNOCKOFF])


@pytest.mark.parametrize(
    ("family", "y", "event", "response"),
    [
        ("aft", LOG_TIME, EVENT, Times(LOG_TIME, EVENT)),
        ("probit", 1.0 * TWO, None, Classes(TWO)),
        ("multinomial", THREE, None, Classes(THREE)),
    ],
    ids=["aft", "probit", "multinomial"],
)
def test_state_probabilities_match_integration(family, y, event, response):
    rng, problem = np.random.default_rng(0), problem_of(X, y, family, event)
    no_edges = np.zeros((2, 2), dtype=np.uint8)
    layer = observed_design(problem.covariates, KnockoffLaw(*knockoff_law(OMEGA, S), no_edges), rng)
    # One long call, in which the rounding error of the running totals must not build up.
    trace = averaged_chain(problem, PRIOR, rng).advance(layer, 100, 1, 1_000_000)
    exact = exact_probabilities(response, layer.rows(np.arange(len(X))).T)
    found = np.concatenate([trace.p_original[0], trace.p_knockoff[0]])
    np.testing.assert_allclose(found, exact, atol=0.006)
