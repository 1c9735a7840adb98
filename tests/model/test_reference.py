"""The reference sampler's interface; test_exactness and test_graph check what it samples."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bkfbook.theory.exact import exact_graph
from bkfpaper.model.prior import Prior
from bkfpaper.reference import sample_reference

SHORT = {"iterations": 30, "burn_in": 10}


def data(rows=30, p=3, seed=0):
    """Columns 0 and 1 are correlated, and y depends on column 0."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((rows, p))
    X[:, 1:2] = 0.6 * X[:, :1] + 0.8 * X[:, 1:2]
    return X, X[:, 0] + rng.standard_normal(rows)


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(
    rows=st.integers(3, 20),
    p=st.integers(1, 8),
    s=st.sampled_from(["sdp", "maxent"]),
    as_printed=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_coefficients_agree_with_states(rows, p, s, as_printed, seed):
    draws = sample_reference(*data(rows, p, seed), s=s, as_printed=as_printed, seed=seed, **SHORT)
    assert draws.state.shape == (30, p)
    assert np.array_equal(draws.beta != 0, draws.state == 1)
    assert np.array_equal(draws.beta_tilde != 0, draws.state == -1)
    assert draws.bound == pytest.approx(1 - draws.state.mean(axis=0))
    assert (draws.sigma2 > 0).all()
    assert np.linalg.eigvalsh(draws.precision)[0] > 0


def test_finds_the_signal_and_the_edge():
    draws = sample_reference(*data(rows=200, p=4), iterations=1000, burn_in=300, seed=0)
    assert draws.bound[0] < 0.05 < 0.5 < draws.bound[1:].min()
    assert np.argwhere(draws.edge_probability > 0.5).tolist() == [[0, 1], [1, 0]]


def test_precision_is_that_of_the_centred_covariates_on_one_fewer_degree_of_freedom():
    X, y = data(rows=6, p=2)
    prior = Prior(v0=0.1, xi=0.5)
    draws = sample_reference(X + 4, y, prior=prior, iterations=3000, burn_in=50, seed=0)
    exact = exact_graph(X, prior=prior)
    assert draws.precision.diagonal() == pytest.approx(exact.precision.diagonal(), rel=0.05)
    assert draws.edge_probability[0, 1] == pytest.approx(exact.edge_probability, abs=0.05)


def test_the_seed_decides_the_draws_and_shifts_do_not():
    X, y = data()
    first = sample_reference(X, y, seed=1, **SHORT)
    assert sample_reference(X + 7, y - 3, seed=1, **SHORT).sigma2 == pytest.approx(first.sigma2)
    assert sample_reference(X, y, seed=2, **SHORT).sigma2 != pytest.approx(first.sigma2)


@pytest.mark.parametrize("s", [[0.0, 0.5, 0.5], [9.0, 9.0, 9.0]], ids=["zero", "too large"])
def test_known_precision_is_kept_and_any_s_gives_valid_knockoffs(s):
    omega = np.array([[1.5, -0.9, 0.0], [-0.9, 1.5, 0.0], [0.0, 0.0, 1.0]])
    draws = sample_reference(*data(), precision=omega, s=s, seed=0, **SHORT)
    assert np.isfinite(draws.sigma2).all()
    assert draws.precision == pytest.approx(omega)
    assert draws.edge_probability.tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.arange(5.0)}, "shape"),
        ({"y": np.full(30, np.nan)}, "missing"),
        ({"X": np.ones((30, 3))}, "constant"),
        ({"iterations": 0}, "at least 1"),
        ({"s": [0.5, -0.5, 0.5]}, "non-negative"),
        ({"s": "largest"}, "sdp"),
        ({"precision": np.eye(2)}, "3 by 3"),
        ({"precision": np.diag([1.0, 1.0, -2.0])}, "eigenvalue is -2"),
    ],
)
def test_bad_input_is_named(change, message):
    X, y = data()
    with pytest.raises(ValueError, match=message):
        sample_reference(**{"X": X, "y": y, **SHORT, **change})
