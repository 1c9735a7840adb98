"""The compiled add/delete chain, against the plain sampler and against quadrature."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bkfpaper.model.augmented import knockoff_law
from bkfpaper.model.prior import Prior
from bkfpaper.reference import sample_reference
from bkfpaper.study import METHODS, Replicate, Study, simulate
from bkfpaper.study.as_printed import (
    BAYESKNOCK,
    JOINT,
    SPIKE_SLAB,
    known_graph,
    sample_printed,
)

PRIOR = Prior.preset("manuscript").replace(a=0.3, b=0.4, h=0.6)


def problem(p, n, effect):
    rng = np.random.default_rng(3)
    covariance = 0.6 ** np.abs(np.subtract.outer(range(p), range(p)))
    X = rng.multivariate_normal(np.zeros(p), covariance, n)
    return X, effect * X[:, 0] + 1.5 * rng.standard_normal(n), np.linalg.inv(covariance).round(10)


def run(X, y, precision, prior=PRIOR, iterations=400_000, **options):
    rng, s = np.random.default_rng(0), np.full(X.shape[1], 0.5)
    graphs = known_graph(precision)
    return sample_printed(X, y, graphs, prior, rng, s=s, iterations=iterations, **options)


def batch_means(draws):
    """Each state's share, how often two knockoffs are in together, and σ², in 40 batches."""
    both = (draws.state[:, :1] == -1) & (draws.state[:, 1:] == -1)
    values = np.column_stack([draws.state == 1, draws.state == -1, both, draws.sigma2])
    return values.reshape(40, -1, values.shape[1]).mean(axis=1)


def largest_z(first, second):
    first, second = batch_means(first), batch_means(second)
    gap = first.mean(axis=0) - second.mean(axis=0)
    return np.abs(gap / np.hypot(stats.sem(first), stats.sem(second))).max()


def test_it_has_the_law_of_the_plain_printed_sampler():
    X, y, precision = problem(3, 15, 1.0)
    prior = PRIOR.replace(a=1.0)  # So that every state is common, with several knockoffs in too.
    plain = sample_reference(
        X,
        y,
        prior=prior,
        s=np.full(3, 0.5),
        precision=precision,
        iterations=40_000,
        burn_in=200,
        as_printed=True,
        seed=0,
    )
    assert largest_z(run(X, y, precision, prior), plain) < 3.5
    for wrong in (BAYESKNOCK._replace(half=False), BAYESKNOCK._replace(corrected=True)):
        assert largest_z(run(X, y, precision, prior, 200_000, variant=wrong), plain) > 5
    assert largest_z(run(X, y, precision, prior.replace(b=0.2), 200_000), plain) > 5


def exact_states(X, y, event, precision, prior, variant, sigma2):
    """P(original) and P(knockoff) for two variables, on a grid of coefficients and of σ²."""
    X, y = X - X.mean(axis=0), y - y.mean()
    gamma, noise = knockoff_law(precision, np.full(2, 0.5))
    grid, sigma2 = np.linspace(-5, 5, 41), sigma2[:, None]
    weights = {}
    for state in itertools.product((0, 1, -1) if variant.knockoffs else (0, 1), repeat=2):
        side, size = np.array(state), np.count_nonzero(state)
        c = np.array(list(itertools.product(*(grid if x else [0.0] for x in state))))
        beta, tilde = c * (side == 1), c * (side == -1)
        sd = np.sqrt(sigma2 + np.vecdot(tilde @ noise, tilde))[..., None]
        z = (y - (beta + tilde @ gamma.T) @ X.T) / sd
        log = (-(z[..., event] ** 2) / 2 - np.log(sd)).sum(-1)
        log += stats.norm.logsf(z[..., ~event]).sum(-1)
        slab = np.sqrt(prior.h * (sigma2 if variant.scaled_slab else 1))
        for j in np.flatnonzero(side):
            log += stats.norm.logpdf(c[:, j], 0, slab) + np.log(grid[1] - grid[0])
            log += np.log(0.5) * variant.knockoffs
        log += -prior.a_sigma * np.log(sigma2) - prior.b_sigma / sigma2  # on a grid of log σ²
        if variant.ising:
            log += prior.a * size + 2 * prior.b * (size == 2)
        else:
            log += np.log([2, 1, 2][size])
        weights[state] = np.exp(log).sum()
    states, weights = np.array(list(weights)), np.array(list(weights.values()))
    return np.array([weights @ (states == side) for side in (1, -1)]) / weights.sum()


def shares(draws):
    return np.array([(draws.state == side).mean(axis=0) for side in (1, -1)])


@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize(
    "variant",
    [BAYESKNOCK, JOINT, SPIKE_SLAB, SPIKE_SLAB._replace(scaled_slab=False)],
    ids=["knockoffs", "joint", "spike-and-slab", "unscaled slab"],
)
def test_the_corrected_chain_matches_quadrature(variant, censored):
    X, y, precision = problem(2, 14, 0.9)
    event, variant = (np.arange(14) % 3 > 0) | (not censored), variant._replace(corrected=True)
    response = {"y": np.exp(y), "event": event} if censored else {"y": y}
    found = shares(run(X, precision=precision, variant=variant, **response))
    grid = np.geomspace(0.1, 60, 30)
    assert found == pytest.approx(
        exact_states(X, y, event, precision, PRIOR, variant, grid), abs=0.012
    )
    if censored:  # The same check refuses a chain that takes the limits for times.
        wrong = exact_states(X, y, event | True, precision, PRIOR, variant, grid)
        assert np.abs(found - wrong).max() > 0.024


@pytest.mark.parametrize("variant", [JOINT, JOINT._replace(half=False)])
def test_without_knockoffs_it_is_the_printed_sampler_whose_knockoffs_are_copies(variant):
    # With s = 0 a knockoff is its original, so the two sides together are the Joint model.
    X, y, precision = problem(3, 15, 1.0)
    prior = PRIOR if variant.half else PRIOR.replace(a=PRIOR.a + np.log(2))
    copies = sample_printed(
        X,
        y,
        known_graph(precision),
        prior,
        np.random.default_rng(1),
        s=np.zeros(3),
        iterations=400_000,
    )
    joint = run(X, y, precision, variant=variant)
    assert not (joint.state == -1).any()
    assert shares(joint)[0] == pytest.approx(shares(copies).sum(axis=0), abs=0.012)


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(st.integers(1, 8), st.integers(3, 30), st.floats(-3, 6), st.booleans())
def test_every_chain_stays_finite_and_changes_one_state_at_a_time(p, n, a, censored):
    X, y, precision = problem(p, n, 2.0)
    response = {"y": np.exp(y), "event": np.arange(n) % 2 == 0} if censored else {"y": y}
    draws = run(X, precision=precision, prior=PRIOR.replace(a=a), iterations=300, **response)
    assert np.isfinite(draws.sigma2).all() and (draws.sigma2 > 0).all()
    assert np.abs(np.diff(draws.state, axis=0)).sum(axis=1).max() <= 1


@pytest.mark.parametrize("method", ["printed", "printed_joint", "printed_spike_slab_bfdr"])
def test_as_a_study_method_it_finds_scenario_1s_signals(method):
    selected, _ = METHODS[method].run(Replicate(Study("scenario1")))
    assert set(range(6)) <= set(selected) and len(selected) <= 8


def test_it_follows_the_studys_prior():
    studies = (Study("scenario1", prior={"a": a}) for a in (-2, 2))
    sparse, dense = (METHODS["printed"].run(Replicate(study))[1]["size"] for study in studies)
    assert sparse + 2 < dense


@pytest.mark.parametrize("study", [Study("scenario1", preset="default"), Study("confounder")])
def test_a_study_that_it_cannot_follow_is_refused(study):
    with pytest.raises(ValueError, match="printed sampler needs"):
        METHODS["printed"].run(Replicate(study))


def test_the_other_readings_of_the_designs():
    covariance = np.linalg.inv(simulate("scenario3_sd", seed=0).precision)
    assert covariance[0, :2] == pytest.approx([1, 0.7])
    assert covariance[1, 1] == pytest.approx(0.49 + 0.51**2)

    tree = simulate("scenario2_connected", seed=0)
    active = np.flatnonzero(tree.beta)
    assert np.count_nonzero(np.triu(tree.precision[np.ix_(active, active)], 1)) == len(active) - 1

    # With one seed, the censored design draws the same times as the uncensored one.
    whole, cut = (simulate(name, 2000, seed=0) for name in ("scenario3", "aft_uniform"))
    fraction = cut.y / np.exp(whole.y)
    assert cut.event.mean() == 0.75 and fraction[cut.event] == pytest.approx(1)
    assert stats.kstest(fraction[~cut.event], "uniform").pvalue > 0.001
