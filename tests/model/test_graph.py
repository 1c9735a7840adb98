"""The fast graph chain against quadrature, and against Wang's sampler where p is too large."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bkfbook.theory.exact import exact_graph
from bkfpaper.model.covariates.graph import GraphChain
from bkfpaper.model.prior import Prior
from bkfpaper.reference import wang_sweep

# Wang's sampler needs a wide spike if edges are to come and go within a short run.
WIDE = Prior(v0=0.02, v1=1.5, xi=0.3, theta=1.2)
BATCHES = 30


def covariates(rows, p, rho=0.6, seed=0):
    """Centred AR(1) columns with unequal scales."""
    lags = np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    X = np.random.default_rng(seed).standard_normal((rows, p)) @ np.linalg.cholesky(rho**lags).T
    return (X - X.mean(axis=0)) * np.linspace(0.8, 1.3, p)


def fast(X, prior):
    chain = GraphChain(X.T @ X, len(X) - 1, prior, np.random.default_rng(1))
    while True:
        chain.sweep()
        yield chain.precision, chain.graph


def wang(X, prior):
    p, rng = X.shape[1], np.random.default_rng(2)
    scatter, precision, graph = X.T @ X, np.eye(p), ~np.eye(p, dtype=bool)
    while True:
        wang_sweep(precision, graph, scatter, len(X) - 1, prior, rng)
        yield precision, graph


def batch_means(chain, sweeps):
    """Means of (Ω, G) over consecutive batches, shape (BATCHES, 2, p, p), after a warm-up."""
    for _ in range(50):
        next(chain)
    size = sweeps // BATCHES
    return np.array(
        [sum(np.array(next(chain)) for _ in range(size)) / size for _ in range(BATCHES)]
    )


def z_scores(first, second):
    return (first.mean(axis=0) - second.mean(axis=0)) / np.hypot(
        stats.sem(first), stats.sem(second)
    )


def test_quadrature_matches_direct_integration_of_the_model():
    X = covariates(8, 2)
    C = X.T @ X + WIDE.theta * np.eye(2)
    w11, w22, w12 = np.ogrid[0:12:120j, 0:12:120j, -6:6:121j]
    f = np.maximum(w11 * w22 - w12**2, 0) ** ((len(X) - 1) / 2)
    f *= np.exp(-(C[0, 0] * w11 + C[1, 1] * w22) / 2 - C[0, 1] * w12)
    spike = f * (1 - WIDE.xi) * stats.norm.pdf(w12, scale=WIDE.v0**0.5)
    slab = f * WIDE.xi * stats.norm.pdf(w12, scale=WIDE.v1**0.5)
    total = (spike + slab).sum()
    means = [np.sum((spike + slab) * w) / total for w in (w11, w12, w12, w22)]

    exact = exact_graph(X, prior=WIDE)
    assert exact.edge_probability == pytest.approx(slab.sum() / total, abs=1e-3)
    assert exact.precision.ravel() == pytest.approx(means, rel=1e-3)


def test_quadrature_needs_two_columns():
    with pytest.raises(ValueError, match="two columns"):
        exact_graph(covariates(8, 3), prior=WIDE)


@pytest.mark.parametrize(
    ("sampler", "rows", "prior", "sweeps", "tolerance"),
    [
        pytest.param(fast, 8, WIDE, 45_000, 0.01, id="fast, wide spike"),
        pytest.param(fast, 15, Prior(), 45_000, 0.015, id="fast, default spike"),
        pytest.param(wang, 8, WIDE, 6_000, 0.04, id="Wang, wide spike"),
    ],
)
def test_two_variables_match_quadrature(sampler, rows, prior, sweeps, tolerance):
    X = covariates(rows, 2)
    exact = exact_graph(X, prior=prior)
    assert 0.1 < exact.edge_probability < 0.9

    means = batch_means(sampler(X, prior), sweeps)
    assert means[:, 1, 0, 1].mean() == pytest.approx(exact.edge_probability, abs=tolerance)
    error = means[:, 0].mean(axis=0) - exact.precision
    assert (np.abs(error) < 4 * stats.sem(means[:, 0])).all()

    # The same check refuses one degree of freedom too many.
    wrong = exact_graph(np.vstack([X, np.zeros(2)]), prior=prior)
    assert (np.abs(means[:, 0].mean(axis=0) - wrong.precision) > 4 * stats.sem(means[:, 0])).any()


def test_four_variables_match_wang():
    X = covariates(15, 4)
    ours, theirs = batch_means(fast(X, WIDE), 30_000), batch_means(wang(X, WIDE), 6_000)
    rows, columns = np.triu_indices(4)
    assert np.abs(z_scores(ours[:, 0, rows, columns], theirs[:, 0, rows, columns])).max() < 4
    rows, columns = np.triu_indices(4, 1)
    assert np.abs(z_scores(ours[:, 1, rows, columns], theirs[:, 1, rows, columns])).max() < 4


def test_rows_that_span_several_padded_vectors_match_wang():
    p = 43
    X = covariates(60, p)
    ours, theirs = batch_means(fast(X, WIDE), 3_000), batch_means(wang(X, WIDE), 600)
    rows, columns = np.triu_indices(p)
    z = z_scores(ours[:, 0, rows, columns], theirs[:, 0, rows, columns])
    assert (
        np.abs(z).max() < 6
    )  # the largest of 946 t statistics, on as few as 29 degrees of freedom
    assert np.mean(z**2) < 1.4
    # Sums over the whole matrix show a small bias that all the entries share.
    assert abs(z_scores(*(m[:, 0].trace(axis1=1, axis2=2) for m in (ours, theirs)))) < 4
    assert abs(z_scores(*(m[:, 1].sum(axis=(1, 2)) for m in (ours, theirs)))) < 4


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    rows=st.integers(3, 80),
    p=st.sampled_from([1, 2, 3, 7, 15, 16, 17, 32, 33, 43, 67]),
    rho=st.floats(-0.999, 0.999),
    scale=st.sampled_from([0.01, 1.0, 100.0]),
    prior=st.sampled_from([Prior(), WIDE, Prior(v1=0.01), Prior(xi=0.99, v1=100)]),
)
def test_every_draw_is_a_precision_matrix_and_a_simple_graph(rows, p, rho, scale, prior):
    chain = fast(scale * covariates(rows, p, rho), prior)
    for _ in range(25):
        precision, graph = next(chain)
        assert np.array_equal(precision, precision.T)
        assert np.linalg.eigvalsh(precision)[0] > 0
        assert np.array_equal(graph, graph.T)
        assert graph.max() <= 1 and not graph.diagonal().any()
