"""Missing cells in two columns that are nearly copies, against exact answers."""

import numpy as np
import pytest
from scipy import special

import bkfpaper as bkf
from bkfpaper.model.covariates import covariate_model
from bkfpaper.model.covariates.holes import Holes, Regression
from bkfpaper.model.covariates.known import KnownGraph
from bkfpaper.model.partition import Partition
from bkfpaper.model.problem import Incomplete, make_problem
from bkfpaper.model.threads import no_tick
from bkfpaper.preparation import prepare

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def correlation(r, p):
    """The first and the last columns are near copies, and the rest are independent."""
    matrix = np.eye(p)
    matrix[0, -1] = matrix[-1, 0] = r
    return matrix


def rows(r, p, n, rng):
    return rng.standard_normal((n, p)) @ np.linalg.cholesky(correlation(r, p)).T


@pytest.mark.parametrize("in_blocks", [False, True])
def test_near_copies_missing_from_one_row_match_their_exact_conditional(in_blocks):
    """With the intercepts integrated out, X and y are jointly normal."""
    rng, n, omega = np.random.default_rng(0), 30, np.linalg.inv(correlation(-0.9999, 3))
    X, alpha = rows(-0.9999, 3, n, rng), np.array([[0.9, 0], [0.4, 0.5], [0, -0.6]])
    y, at = X @ alpha + rng.normal(size=(n, 2)), np.isin(np.arange(3 * n), [0, 1, 2, 3, 5, 8])
    P = np.eye(n) - 1 / n
    precision = np.kron(P, omega + alpha @ alpha.T)
    covariance = np.linalg.inv(precision[at][:, at])
    mean = covariance @ ((P @ y @ alpha.T).ravel()[at] - precision[at][:, ~at] @ X.ravel()[~at])

    known, holes = KnownGraph(omega), at.reshape(n, 3)
    if in_blocks:
        known.partition = Partition(np.array([[1, -1], [2, 0]]), np.array([3, 0, 2]))
        known._precision = np.array([np.eye(2), omega[np.ix_([2, 0], [2, 0])]])
    none = np.zeros((n, 0), bool)
    model = Holes(known, Incomplete(X, np.argwhere(holes).copy("C"), 1.0 * none, none), rng)
    model.regression, draws = Regression(y, alpha), []
    for _ in range(5000):
        model.redraw()
        draws.append(model.X[holes])
    # Whitening tests the narrow directions as tightly as the wide ones.
    white = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T)
    np.testing.assert_allclose(white.mean(axis=1), 0, atol=0.06)
    np.testing.assert_allclose(np.cov(white), np.eye(6), atol=0.08)


@pytest.mark.parametrize(
    ("r", "block_size", "adjusted"),
    [(0.995, None, False), (-0.9999, None, True), (0.995, 3, True), (0.95, 3, False)],
)
def test_a_missing_near_copy_is_as_close_as_the_recorded_ones(r, block_size, adjusted):
    """Only one column has holes, so least squares on the complete rows predicts them."""
    rng, n = np.random.default_rng(1), 200
    X, age = rows(r, 5, n, rng), rng.normal(size=n)
    X[:, 0] += 2 * age * adjusted
    at = np.arange(n) < 60
    D = np.column_stack([np.ones(n), X[:, -1], age][: 2 + adjusted])
    weights, squares = np.linalg.lstsq(D[~at], X[~at, 0])[:2]
    X[at, 0] = np.nan
    data = prepare(X, rng.normal(size=n), missing="impute", adjust=age if adjusted else None)
    problem = make_problem(data, True, block_size=block_size)
    model, errors = covariate_model(problem, bkf.Prior(), rng), []
    model.warm_up(100, no_tick)
    for _ in range(200):
        model.sweep()
        errors.append(model.X[at, 0] * problem.x_scale[0] + problem.x_mean[0] - D[at] @ weights)
    assert np.mean(np.square(errors)) == pytest.approx(squares[0] / (n - 60), rel=0.15)


@pytest.mark.parametrize("method", ["latent", "averaged"])
def test_exact_copies_with_different_holes_are_filled_from_each_other(method):
    rng = np.random.default_rng(2)
    X = rng.normal(size=(100, 3))[:, [0, 1, 2, 0]]
    y, holed = X[:, 0] + rng.normal(size=100), X.copy()
    holed[:20, 0] = holed[15:35, 3] = np.nan
    short = {"chains": 1, "draws": 50, "seed": 0, "progress": False}
    fit = bkf.fit(holed, y, missing="impute", groups="auto", method=method, **short)
    np.testing.assert_allclose(fit.data.X[:, 0], fit.data.X[:, 3], atol=0.01)


def exact_share_of_second(X, y, r):
    """The probability that the second of two columns is the signal, given that just one is.

    With the holes integrated out, a row's response is normal given its recorded cells. The
    intercept is integrated analytically, and the coefficient and log σ² on a grid. The data fix
    both so closely that their priors, which are the same for either column, cancel.
    """
    seen = ~np.isnan(X)
    means = np.nan_to_num(np.where(seen, X, r * X[:, ::-1]))
    spreads = np.where(seen.any(axis=1, keepdims=True), 1 - r**2, 1) * ~seen
    beta, sigma2 = np.linspace(1.4, 2.6, 61)[:, None], np.geomspace(0.5, 2, 41)[:, None, None]
    evidence = []
    for mean, spread in zip(means.T, spreads.T, strict=True):
        residual, weight = y - beta * mean, 1 / (sigma2 + beta**2 * spread)
        squares = (weight * residual**2).sum(2) - (weight * residual).sum(2) ** 2 / weight.sum(2)
        log = (np.log(weight).sum(2) - np.log(weight.sum(2)) - squares) / 2
        evidence.append(special.logsumexp(log))
    return special.softmax(evidence)[1]


def test_the_choice_between_near_copies_matches_the_exact_posterior():
    """The fit has to learn the correlation, which the exact answer is given."""
    shares, exact = [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        X = rows(0.995, 2, 200, rng)
        y = 2 * X[:, 0] + rng.normal(size=200)
        X[rng.random(X.shape) < 0.2] = np.nan
        options = {"chains": 1, "draws": 2000, "seed": seed, "progress": False}
        is_in = bkf.fit(X, y, missing="impute", groups="auto", **options).draws.beta[0] != 0
        shares.append(is_in[is_in.sum(axis=1) == 1, 1].mean())
        exact.append(exact_share_of_second(X, y, 0.995))
    np.testing.assert_allclose(shares, exact, atol=0.1)
