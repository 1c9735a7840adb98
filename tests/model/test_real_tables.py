"""Adjusters, missing cells and ordered responses: each step against an independent answer."""

import numba
import numpy as np
import pytest
from scipy import linalg, special, stats

import bkfpaper as bkf
from bkfbook.theory.exact import exact_states
from bkfpaper.model.covariates.holes import Holes, Regression
from bkfpaper.model.covariates.known import KnownGraph
from bkfpaper.model.kernels import basics, ranks
from bkfpaper.model.problem import Incomplete
from tests.model import test_exactness as tiny
from tests.model import test_families as families
from tests.model.integration import Classes, Times, integrate, ising
from tests.model.test_families import EVENT, LOG_TIME, OMEGA, PRIOR, S, assert_matches, states

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
AGE = np.array([0.3, -1.2, 0.8, 1.5, -0.4, 0.1, -0.9, 1.1, -1.3]) + 4
TWO = np.array([0, 1, 1, 0, 0, 1, 0, 1, 0])


def exact(response):
    known, log_prior = (OMEGA[:1, :1], S[:1]), ising(PRIOR.a, PRIOR.b, OMEGA[:1, :1])
    X, Z = families.X[:, :1], np.column_stack([np.ones(9), AGE])
    X = X - Z @ np.linalg.lstsq(Z, X)[0] if isinstance(response, Adjusted) else X
    scales = PRIOR.h, PRIOR.a_sigma, PRIOR.b_sigma
    return integrate(X, response, log_prior, *scales, knockoffs=known, power=11)


class Adjusted:
    """A response's likelihood, integrated over the flat coefficient of AGE on a grid."""

    def __init__(self, response):
        self.response, self.dimension, self.has_scale = response, 1, response.has_scale

    def log_likelihood(self, mean, covariance):
        step = np.sqrt(covariance) * (AGE - AGE.mean())[:, None]
        grid = np.linspace(-3, 3, 31)
        terms = [self.response.log_likelihood(mean + x * step, covariance) for x in grid]
        # The grid is in units of τ. With a scale, the prior is flat in the response's own units.
        return special.logsumexp(terms, axis=0) + self.has_scale * np.log(covariance[:, 0, 0]) / 2


class TwoRanks:
    """The chance that every upper value exceeds every lower one."""

    dimension, has_scale = 1, False

    def log_likelihood(self, mean, covariance):
        level = mean.mean(axis=(1, 2))
        m = (mean - level[:, None, None]) / np.sqrt(covariance)
        gap = np.linspace(-6, 6, 61) - m  # The largest lower value, less each mean.
        lower, upper = gap[:, TWO == 0], gap[:, TWO == 1]
        hazard = np.exp(stats.norm.logpdf(lower) - special.log_ndtr(lower)).sum(axis=1)
        log = special.log_ndtr(lower).sum(axis=1) + special.log_ndtr(-upper).sum(axis=1)
        # The order says nothing of the intercept, so any proper prior will do.
        return special.logsumexp(log, b=hazard, axis=1) - level**2 / 2


def test_gaussian_adjusters_match_enumeration_on_the_rotated_data():
    X, y, known = tiny.problem(3, rows=9)
    Z = np.column_stack([AGE, TWO])
    rotate = linalg.helmert(7).T @ linalg.null_space(np.column_stack([np.ones(9), Z]).T).T
    answer = exact_states(rotate @ X, rotate @ y, prior=tiny.UNUSUAL, **known)
    options = {"preset": "manuscript", "prior": tiny.UNUSUAL, "seed": 0, "progress": False}
    fit = bkf.fit(X, y, adjust=Z, draws=2500, **options, **known)
    assert_matches(states(fit), tiny.probabilities(answer), 0, 0.01)
    rest = y - X @ fit.summary()["effect"]
    expected = np.linalg.lstsq(np.column_stack([np.ones(9), Z]), rest)[0][1:]
    np.testing.assert_allclose(fit.adjuster_effects()["effect"], expected, atol=0.03)


@pytest.mark.parametrize(
    ("y", "options", "response"),
    [
        (np.exp(LOG_TIME), {"event": EVENT}, Times(LOG_TIME, EVENT)),
        (TWO, {"family": "probit"}, Classes(TWO)),
        (TWO, {"family": "multinomial"}, Classes(TWO)),
    ],
    ids=["aft", "probit", "multinomial"],
)
def test_adjusters_match_integration_for_an_imputed_response(y, options, response):
    fit = families.tiny_fit(y, 1, adjust=AGE, **options)
    assert_matches(states(fit), *exact(Adjusted(response)).states, 0.012)


def test_the_ordinal_chain_matches_the_rank_likelihood():
    fit, answer = families.tiny_fit(TWO, 1, family="ordinal"), exact(TwoRanks())
    assert_matches(states(fit), *answer.states, 0.008)
    assert_matches(fit.draws.effect, *answer.effect, 0.03)


@numba.njit
def ordered_draws(means, starts, count, rng):
    values, draws = np.arange(len(means)) / 4, np.empty((count, len(means)))
    for i in range(count):
        ranks.redraw(values, means, 1.3, starts, rng)
        draws[i] = values
    return draws


def test_ordered_values_match_rejection_sampling():
    rng, starts = np.random.default_rng(0), np.array([0, 1, 4, 6, 7])
    means = np.array([-1.0, -0.5, 0.4, -0.8, 0.3, 1.2, 1.5])
    z = means + 1.3 * rng.standard_normal((2_000_000, 7))
    tops, bottoms = np.maximum.reduceat(z, starts[:-1], 1), np.minimum.reduceat(z, starts[:-1], 1)
    kept = z[(tops[:, :-1] < bottoms[:, 1:]).all(axis=1)]
    draws = ordered_draws(means, starts, 200_000, rng)
    np.testing.assert_allclose(draws.mean(axis=0), kept.mean(axis=0), atol=0.015)
    np.testing.assert_allclose(np.cov(draws.T), np.cov(kept.T), atol=0.015)


@numba.njit
def between(low, high, rng):
    return np.array([basics.normal_between(low, high, rng) for _ in range(20_000)])


@pytest.mark.parametrize(
    "limits", [(-0.5, 1), (-1, 4), (8, 8.1), (3, 5), (-9, -7), (-np.inf, -2), (-np.inf, np.inf)]
)
def test_a_normal_between_two_limits(limits):
    draws = between(*map(float, limits), np.random.default_rng(0))
    assert stats.kstest(draws, stats.truncnorm(*limits).cdf).pvalue > 1e-3


def redrawn(X, holes, Z, holes_in_Z, regression, count):
    table = Incomplete(X, np.argwhere(holes).copy("C"), Z, holes_in_Z)
    model, draws = Holes(KnownGraph(tiny.OMEGA), table, np.random.default_rng(0)), []
    model.regression = regression
    for _ in range(count):
        model.redraw()
        draws.append(np.append(model.X[holes], model.Z[holes_in_Z]))
    return np.array(draws)


def test_missing_cells_match_their_exact_conditional():
    """With the flat coefficients integrated out, X and y are jointly normal."""
    rng, (X, y, _) = np.random.default_rng(1), tiny.problem(3, rows=9)
    y, alpha = np.column_stack([y, rng.normal(size=9)]), np.array([[0.9, 0], [0, 0.5], [-0.6, 0.4]])
    holes = np.isin(np.arange(27), [0, 1, 5, 13, 20]).reshape(9, 3)
    D = np.column_stack([np.ones(9), AGE])
    P, at = np.eye(9) - D @ np.linalg.pinv(D), holes.ravel()
    precision = np.kron(P, tiny.OMEGA + alpha @ alpha.T)
    covariance = np.linalg.inv(precision[at][:, at])
    mean = covariance @ ((P @ y @ alpha.T).ravel()[at] - precision[at][:, ~at] @ X.ravel()[~at])
    draws = redrawn(X, holes, AGE[:, None], np.zeros((9, 1), bool), Regression(y, alpha), 12_000)
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=0.035)
    np.testing.assert_allclose(np.cov(draws.T), covariance, atol=0.04)


def test_a_missing_adjuster_matches_its_regression_on_everything_else():
    """With many complete rows, its conditional is the least-squares prediction."""
    rng, n = np.random.default_rng(2), 400
    Z = rng.multivariate_normal([50, 1], [[9, 1], [1, 1]], n)
    X = Z @ [[0.2, 0, -0.1], [0, 0.5, 0]] + rng.multivariate_normal(
        [0] * 3, np.linalg.inv(tiny.OMEGA), n
    )
    alpha = np.array([[0.9], [0], [-0.6]])
    y = X @ alpha + 0.3 * Z[:, :1] + rng.normal(size=(n, 1))
    at = np.arange(2 * n).reshape(n, 2) % (2 * n // 4) == 0
    draws = redrawn(X, np.zeros((n, 3), bool), Z, at, Regression(y, alpha), 2500)
    others, seen = np.column_stack([np.ones(n), Z[:, 1], X, y]), ~at[:, 0]
    weights, squares = np.linalg.lstsq(others[seen], Z[seen, 0])[:2]
    np.testing.assert_allclose(draws.mean(axis=0), others[~seen] @ weights, atol=0.35)
    np.testing.assert_allclose(draws.var(axis=0), squares[0] / n, rtol=0.15)
