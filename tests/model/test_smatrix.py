"""Each rule for s is checked against its own optimality conditions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from bkfpaper.model.augmented import knockoff_law
from bkfpaper.model.smatrix import S_METHODS, shrink_s, solve_s

SEEDED = settings(derandomize=True, deadline=None, max_examples=25)


@st.composite
def correlations(draw):
    p = draw(st.integers(1, 12))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    return np.atleast_2d(np.corrcoef(rng.normal(size=(p, p + draw(st.integers(3, 30))))))


@SEEDED
@given(correlations(), st.sampled_from(S_METHODS))
def test_s_is_valid_and_follows_the_units(correlation, method):
    s, sd = solve_s(correlation, method), np.geomspace(1e-4, 1e4, len(correlation))
    assert s.min() > 0
    assert np.linalg.eigvalsh(2 * correlation - np.diag(s))[0] > -1e-10
    scaled = solve_s(correlation * np.outer(sd, sd), method)
    np.testing.assert_allclose(scaled / sd**2, s, atol=1e-4)


@SEEDED
@given(correlations())
def test_maxent_and_mvr_are_stationary(correlation):
    s = solve_s(correlation, "maxent")
    np.testing.assert_allclose(np.linalg.inv(2 * correlation - np.diag(s)).diagonal() * s, 1, 1e-3)
    s = solve_s(correlation, "mvr")
    inverse = np.linalg.inv(2 * correlation - np.diag(s))
    np.testing.assert_allclose((inverse @ inverse).diagonal() * s**2, 1, 1e-3)


@SEEDED
@given(correlations())
def test_no_general_optimiser_beats_the_sdp(correlation):
    def room(s):
        return np.linalg.eigvalsh(2 * correlation - np.diag(s))

    start = solve_s(correlation, "equicorrelated") / 2
    other = minimize(
        lambda s: -s.sum(),
        start,
        bounds=[(0, 1)] * len(start),
        constraints={"type": "ineq", "fun": room},
    ).x
    assert (
        solve_s(correlation, "sdp").sum() > shrink_s(other, np.linalg.inv(correlation)).sum() - 1e-4
    )


def test_the_sdp_gives_a_hub_almost_nothing():
    loading = np.array([1, 0.7, 0.7, 0.7, 0.7, 0.7])
    block = np.outer(loading, loading) + np.diag(1 - loading**2)
    hub = 2 - 5 * 1.4**2 / (2 * (1 + 4 * 0.49) - 1)  # Its Schur complement, with the leaves at 1.
    np.testing.assert_allclose(solve_s(block, "sdp"), [hub, 1, 1, 1, 1, 1], atol=1e-4)


@SEEDED
@given(correlations(), st.floats(0.01, 3))
def test_a_shrunk_s_gives_exchangeable_knockoffs(correlation, size):
    precision = np.linalg.inv(correlation)
    s = shrink_s(np.full(len(precision), size), precision)
    gamma, A = knockoff_law(precision, s)
    assert np.linalg.eigvalsh(A)[0] > 0
    np.testing.assert_allclose(correlation @ gamma, correlation - np.diag(s), atol=1e-9)
    np.testing.assert_allclose(gamma.T @ correlation @ gamma + A, correlation, atol=1e-9)


@pytest.mark.parametrize(
    ("covariance", "message"),
    [([[1, 2], [2, 1]], "is -1"), ([[1, 0.5], [0, 1]], "symmetric"), ([1, 2], "square")],
)
def test_a_bad_covariance_is_refused(covariance, message):
    with pytest.raises(ValueError, match=message):
        solve_s(covariance)
