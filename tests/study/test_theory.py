"""The theory checks pass what is right, catch what is wrong, and agree with plainer sums."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bkfbook.theory import bound, inflation, knockoffs, precision, sampler
from bkfbook.theory.exact import exact_graph, exact_states
from bkfbook.theory.verdicts import Check, verdict_table, z_check, z_scores
from bkfpaper.model.augmented import knockoff_law
from bkfpaper.model.prior import Prior
from bkfpaper.study.designs.scenarios import gaussian_rows

OMEGA, S = knockoffs.chain_precision(3, 0.5), np.array([0.3, 0.5, 0.7])
PRIOR = Prior.preset("manuscript")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def passes(z, **options):
    return z_check("", z, **options).passed


def test_verdicts():
    checks = [Check("a", 1, 2), Check("b", np.nan, 2), Check("c", 1, 2, control=True)]
    assert list(verdict_table(checks)["Verdict"]) == [
        "passes",
        "**fails**",
        "**fault not detected**",
    ]
    assert passes([-9, 0], sides=1) and not passes([-9, 0])
    assert z_check("", [0]).limit == pytest.approx(3.2905, abs=1e-3)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(2, 9), st.floats(-0.9, 0.9))
def test_chain_precision_inverts_the_correlations(p, rho):
    lags = abs(np.subtract.outer(range(p), range(p)))
    assert knockoffs.chain_precision(p, rho) @ rho**lags == pytest.approx(np.eye(p), abs=1e-9)


def test_only_real_knockoffs_are_exchangeable_and_blind(rng):
    X = gaussian_rows(OMEGA, 5000, rng)
    real, y = knockoffs.draw_knockoffs(X, OMEGA, S, rng), X[:, 0] + rng.standard_normal(5000)
    assert passes(knockoffs.swap_scores(X, real))
    assert not passes(knockoffs.swap_scores(X, rng.permutation(X)))
    assert passes(knockoffs.independence_scores(X, real, y))
    assert not passes(knockoffs.independence_scores(X, real, y + 0.2 * real[:, 1]))


def test_only_the_stated_marginal_model_fits(rng):
    X, fake = knockoffs.joint_rows(OMEGA, S, 5000, rng)
    y, (gamma, A) = fake[:, 0] + rng.standard_normal(5000), knockoff_law(OMEGA, S)
    assert passes(knockoffs.marginal_scores(X, y, gamma[:, 0], 1 + A[0, 0]))
    assert not passes(knockoffs.marginal_scores(X, y, gamma[:, 0], 1))
    assert not passes(knockoffs.marginal_scores(X, y, gamma[0], 1 + A[0, 0]))


@pytest.mark.parametrize(("n", "wang", "right"), [(7, 0, True), (7, 1, True), (8, 0, False)])
def test_graph_series_against_quadrature(rng, n, wang, right):
    X, prior = stats.zscore(rng.standard_normal((8, 2))), PRIOR.replace(v0=0.02, xi=0.5)
    exact = exact_graph(X, prior=prior)
    answers = np.r_[exact.edge_probability, exact.precision[np.triu_indices(2)]]
    series = sampler.graph_series(X.T @ X, n, prior, 2000, 0, wang=wang)
    assert passes(sampler.compare(series, answers)["z"], df=sampler.BATCHES - 1) == right


def test_response_chains_match_enumeration(rng):
    X, y = rng.standard_normal((8, 2)), rng.standard_normal(8)
    known = {"precision": OMEGA[:2, :2], "s": S[:2]}
    exact = exact_states(X, y, prior=PRIOR, **known)
    answers = np.r_[exact.p_original, exact.p_knockoff]
    alone = bound.state_probabilities(X, y, rng=rng, sweeps=20_000, **known)
    assert np.ravel(alone) == pytest.approx(answers, abs=0.01)
    fast = sampler.fast_series(X, y, 2000, seed=0, **known)
    assert fast[:, :4].mean(axis=0) == pytest.approx(answers, abs=0.01)
    slow = sampler.reference_series(X, y, 3000, seed=0, **known)
    assert passes(sampler.compare(slow[:, :4], answers)["z"], df=sampler.BATCHES - 1)


def test_a_knockoff_makes_its_neighbour_active():
    apart = bound.against_exact(np.eye(2), np.ones(2), 20, 2)
    assert apart["alpha_null"].to_numpy() == pytest.approx(apart["beta_null"].to_numpy())
    joined = bound.against_exact(OMEGA[:2, :2], S[:2], 20, 2)
    assert (joined["alpha_null"] < joined["beta_null"] - joined["p_knockoff"] + 0.01).all()


def test_the_posterior_is_calibrated_under_the_prior():
    states, original, knockoff = bound.under_prior(OMEGA, S, 20, 600)
    assert passes(z_scores(np.hstack([original - (states == 1), knockoff - (states == -1)])))
    assert passes(z_scores((original - (states == 1)) * original))


def test_false_shares():
    shares = bound.false_shares(np.array([[0.3, 0.1, 1]]), np.array([[1, 0, 1]]), [0.05, 0.25, 0.9])
    assert shares[0] == pytest.approx([0, 1 / 2, 2 / 3])


def test_signs_flip_for_drawn_knockoffs_alone():
    rows = bound.sign_flip(replicates=20).set_index("knockoffs")
    gap = rows["p_original"] - rows["p_knockoff"]
    assert passes(z_scores(gap["drawn"]), df=19) and not passes(z_scores(gap["latent"]), df=19)


def test_the_ball_is_that_of_the_log_likelihood_ratio(rng):
    other, X = OMEGA + 0.3 * np.eye(3), gaussian_rows(OMEGA, 100_000, rng)
    f, g = (stats.multivariate_normal(cov=np.linalg.inv(one)).logpdf(X) for one in (OMEGA, other))
    radius = np.sqrt(np.mean((f - g) ** 2))
    assert precision.in_ball(other[None], OMEGA, 1.03 * radius)
    assert not precision.in_ball(other[None], OMEGA, 0.97 * radius)


def test_prior_mass_matches_plain_simulation(rng):
    prior, draws = PRIOR.replace(xi=0.4, v0=0.05), np.zeros((400_000, 2, 2))
    draws[:, [0, 1], [0, 1]] = rng.exponential(2 / prior.theta, (len(draws), 2))
    sd = np.sqrt(rng.choice([prior.v0, prior.v1], len(draws), p=[0.6, 0.4]))
    draws[:, 0, 1] = draws[:, 1, 0] = rng.normal(0, sd)
    for truth in (np.eye(2), knockoffs.chain_precision(2, 0.3)):
        plain = np.log(precision.in_ball(draws, truth, 0.4).mean())
        assert precision.log_prior_mass(truth, 0.4, prior, 20_000) == pytest.approx(plain, abs=0.05)


def test_a_saturated_posterior_contracts_with_the_stated_constant():
    distances = precision.posterior_distances(OMEGA, [10_000], PRIOR.replace(v0=1), 60)
    expected = precision.saturated_constant(OMEGA) * precision.contraction_rate(OMEGA, 10_000)
    assert np.sqrt(np.mean(distances**2)) == pytest.approx(expected, rel=0.1)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(2, 10**9), st.floats(0.1, 10))
def test_the_inflation_factor_is_free_of_n(n, M):
    expected = (2 * M**2 * 5 + 4 * M * np.sqrt(5)) * np.log(3)
    assert inflation.log_inflation(OMEGA, n, M) == pytest.approx(expected)


def test_measured_inflation_shows_up_the_control():
    means = inflation.measure_inflation(replicates=4).mean()
    assert max(means["estimated"], means["known"]) < 0.15 < means["control"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: knockoffs.chain_precision(3, 1), "rho"),
        (lambda: bound.sign_flip("aft"), "no censoring"),
        (lambda: inflation.measure_inflation(replicates=1), "at least 2"),
        (lambda: bound.under_prior(np.eye(17), np.ones(17), 20, 2), "at most 16"),
        (lambda: precision.log_prior_mass(OMEGA, 1, PRIOR), "radius"),
        (lambda: precision.log_prior_mass(np.eye(6), 0.1, PRIOR), "10 zeros"),
        (lambda: sampler.compare(np.zeros((3, 1)), np.zeros(1)), "at least 25"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
