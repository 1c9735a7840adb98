"""The graphical lasso: optimal, well tuned, and safe when p > n."""

import numpy as np
import pytest
from sklearn.covariance import graphical_lasso

from bkfpaper.comparators.covariance import (
    _PENALTIES,
    _GraphicalLassoPath,
    graphical_lasso_covariance,
)


def chain(n, p, rho=0.6):
    truth = rho ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    return np.random.default_rng(0).normal(size=(n, p)) @ np.linalg.cholesky(truth).T, truth


@pytest.mark.parametrize(("n", "p"), [(100, 10), (25, 30)])
def test_the_solver_agrees_with_scikit_learn(n, p):
    X, _ = chain(n, p)
    path = _GraphicalLassoPath(X)
    for penalty in (0.5, 0.3, 0.15):
        path.advance(penalty)
        expected = graphical_lasso(np.corrcoef(X.T), penalty, tol=1e-6, enet_tol=1e-10)[0]
        assert path.estimate == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(("n", "p", "rho"), [(50, 70, 0.6), (400, 15, 0.9), (60, 30, 0.0)])
def test_the_penalty_is_nearly_the_best_in_hindsight(n, p, rho):
    X, truth = chain(n, p, rho)

    def divergence(estimate):
        ratio = np.linalg.eigvals(np.linalg.solve(estimate, truth)).real
        return np.sum(ratio - np.log(ratio) - 1)

    path, scale, losses = _GraphicalLassoPath(X), X.std(axis=0, ddof=1), []
    for penalty in _PENALTIES[1 / n < _PENALTIES]:
        path.advance(penalty)
        losses.append(divergence(path.estimate * np.outer(scale, scale)))
    assert divergence(graphical_lasso_covariance(X)) < 1.25 * min(losses)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("n", "p", "rho"), [(5, 40, 0.5), (20, 40, 0.999), (30, 1, 0.5)])
def test_hard_cases_are_positive_definite_and_follow_the_units(n, p, rho):
    X, _ = chain(n, p, rho)
    estimate, units = graphical_lasso_covariance(X), np.geomspace(1e-8, 1e8, p)
    assert np.linalg.eigvalsh(estimate)[0] > 0
    rescaled = graphical_lasso_covariance((X + 9) * units) / np.outer(units, units)
    assert rescaled == pytest.approx(estimate, abs=1e-4)


def test_a_constant_column_is_refused():
    with pytest.raises(ValueError, match="constant"):
        graphical_lasso_covariance(np.column_stack([np.sin(np.arange(9)), np.ones(9)]))
