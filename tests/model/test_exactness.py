"""Both samplers against enumeration, on data so small that a wrong ratio or a wrong n shows."""

import numpy as np
import pytest
from scipy import integrate, stats

import bkfpaper as bkf
from bkfbook.theory.exact import exact_states
from bkfpaper.model.covariates.graph import GraphChain
from bkfpaper.model.prior import Prior
from bkfpaper.model.smatrix import shrink_s
from bkfpaper.reference import sample_reference

# A path 0 - 1 - 2, so that the Ising term tells neighbours from strangers.
OMEGA = np.array([[1.3, -0.6, 0.0], [-0.6, 1.6, 0.5], [0.0, 0.5, 1.2]])
S = np.array([0.7, 0.5, 0.9])
MANUSCRIPT = Prior.preset("manuscript")
UNUSUAL = Prior(a=-0.8, b=0.4, h=2.5, a_sigma=3, b_sigma=0.7)
# Given U, a knockoff is slow to leave when σ² is small: this prior lets the reference mix.
NOISY = UNUSUAL.replace(h=0.5, b_sigma=3)
TOLERANCE = 0.01


def problem(p, rows=6):
    """X, y and the known quantities; neither X nor y is centred."""
    rng = np.random.default_rng(0)
    X = rng.multivariate_normal(np.zeros(3), np.linalg.inv(OMEGA), rows)
    y = X @ [0.8, 0.0, -0.3] + rng.standard_normal(rows)
    return X[:, :p] + 3, y + 5, {"precision": OMEGA[:p, :p], "s": S[:p]}


def probabilities(result):
    return np.concatenate([result.p_original, result.p_knockoff], axis=-1)


def reference_errors(p, prior, iterations, as_printed=False):
    """Errors in the state probabilities and the mean of log σ², and batch-means standard errors."""
    X, y, known = problem(p)
    exact = exact_states(X, y, prior=prior, **known)
    draws = sample_reference(
        X,
        y,
        prior=prior,
        iterations=iterations,
        burn_in=200,
        as_printed=as_printed,
        seed=0,
        **known,
    )
    series = np.column_stack([draws.state == 1, draws.state == -1, np.log(draws.sigma2)])
    batches = series.reshape(40, -1, series.shape[1]).mean(axis=1)
    error = batches.mean(axis=0) - np.append(probabilities(exact), exact.log_sigma2)
    return np.abs(error), stats.sem(batches)


@pytest.mark.filterwarnings("ignore::bkfpaper.DataWarning")
@pytest.mark.parametrize(
    ("p", "rows", "preset", "prior"),
    [
        (1, 6, "manuscript", None),
        (3, 6, "manuscript", None),
        (3, 6, "default", None),
        (3, 6, "manuscript", UNUSUAL),
        (3, 50, "default", UNUSUAL),
    ],
)
def test_fast_sampler_matches_enumeration(p, rows, preset, prior):
    X, y, known = problem(p, rows)
    fit = bkf.fit(X, y, preset=preset, prior=prior, draws=1500, seed=0, progress=False, **known)
    if preset == "default":
        scale = X.std(axis=0, ddof=1)
        X, y = X / scale, y / y.std(ddof=1)
        known = {"precision": known["precision"] * np.outer(scale, scale), "s": S[:p] / scale**2}
    exact = exact_states(X, y, prior=prior or Prior.preset(preset), **known)

    assert probabilities(fit.draws).mean(axis=(0, 1)) == pytest.approx(
        probabilities(exact), abs=TOLERANCE
    )
    assert np.log(fit.draws.sigma2).mean() == pytest.approx(exact.log_sigma2, abs=0.05)


@pytest.mark.filterwarnings("ignore::bkfpaper.DataWarning")
def test_fast_sampler_with_unknown_precision_matches_enumeration_averaged_over_the_graph_chain():
    X, y, _ = problem(2, rows=10)
    prior = UNUSUAL.replace(b=1.0, xi=0.7, v0=1e-8)  # so narrow a spike is as good as a zero
    centred = X - X.mean(axis=0)
    chain = GraphChain(centred.T @ centred, len(X) - 1, prior, np.random.default_rng(0))
    exact = []
    for _ in range(200):
        for _ in range(5):
            chain.sweep()
        omega = chain.precision * (chain.graph + np.eye(2))
        s = shrink_s(S[:2], omega)
        exact.append(probabilities(exact_states(X, y, precision=omega, s=s, prior=prior)))

    fit = bkf.fit(
        X, y, preset="manuscript", prior=prior, s=S[:2], draws=1000, seed=0, progress=False
    )
    error = probabilities(fit.draws).mean(axis=(0, 1)) - np.mean(exact, axis=0)
    assert (np.abs(error) < 4 * stats.sem(exact) + 0.003).all()


@pytest.mark.parametrize(("p", "prior", "length"), [(3, NOISY, 40_000), (1, MANUSCRIPT, 12_000)])
def test_corrected_reference_matches_enumeration(p, prior, length):
    error, standard_error = reference_errors(p, prior, length)
    assert standard_error.max() < 0.015, "the chain is too short for agreement to mean anything"
    assert (error < 4 * standard_error).all()


def test_sampler_as_printed_fails_the_same_check():
    error, standard_error = reference_errors(3, NOISY, 12_000, as_printed=True)
    assert (error[:-1] > 10 * standard_error[:-1]).any()
    assert error[:-1].max() > 10 * TOLERANCE


@pytest.mark.parametrize("mistake", ["edges counted once", "no half for each side", "n for n - 1"])
def test_tolerance_is_tight_enough_to_catch(mistake):
    X, y, known = problem(3)
    right = exact_states(X, y, prior=UNUSUAL, **known)
    assert min(right.p_original.min(), right.p_knockoff.min()) > 0.1
    assert (right.p_original + right.p_knockoff).max() < 0.9

    prior = UNUSUAL
    if mistake == "edges counted once":
        prior = prior.replace(b=prior.b / 2)
    elif mistake == "no half for each side":
        prior = prior.replace(a=prior.a + np.log(2))
    else:  # A row at the mean adds a degree of freedom and changes nothing else.
        X, y = np.vstack([X, X.mean(axis=0)]), np.append(y, y.mean())
    wrong = exact_states(X, y, prior=prior, **known)
    assert np.abs(probabilities(wrong) - probabilities(right)).max() > 1.5 * TOLERANCE


def test_enumeration_matches_direct_integration_of_the_model():
    X, y, known = problem(1)
    x, r, n, prior = X[:, 0] - X.mean(), y - y.mean(), len(y) - 1, UNUSUAL
    gamma, A = 1 - OMEGA[0, 0] * S[0], 2 * S[0] - S[0] ** 2 * OMEGA[0, 0]
    sigma2, c = np.geomspace(1e-3, 300, 500)[:, None], np.linspace(-15, 15, 1501)

    def mass(alpha, tau2, density):
        squares = r @ r - 2 * alpha * (x @ r) + alpha**2 * (x @ x)
        f = tau2 ** (-n / 2) * np.exp(-squares / (2 * tau2)) * density
        f = f * stats.invgamma.pdf(sigma2, prior.a_sigma, scale=prior.b_sigma) * sigma2
        return integrate.trapezoid(integrate.trapezoid(f, np.log(sigma2), axis=0), c)

    slab = stats.norm.pdf(c, scale=np.sqrt(prior.h * sigma2))
    weight = np.exp(prior.a) / 2 * slab
    direct = np.array(
        [mass(0, sigma2, slab), mass(c, sigma2, weight), mass(gamma * c, sigma2 + A * c**2, weight)]
    )
    exact = exact_states(X, y, prior=prior, **known)
    assert exact.states.ravel().tolist() == [0, 1, -1]
    assert exact.probability == pytest.approx(direct / direct.sum(), abs=1e-5)


def test_enumeration_refuses_what_it_cannot_do():
    X, y, _ = problem(3)
    with pytest.raises(ValueError, match="one to three columns"):
        exact_states(np.hstack([X, X]), y, precision=np.eye(6), s=np.ones(6), prior=MANUSCRIPT)
    with pytest.raises(ValueError, match="smaller"):
        exact_states(X, y, precision=OMEGA, s=3 * S, prior=MANUSCRIPT)
    with pytest.raises(ValueError, match="each column"):
        exact_states(X, y, precision=OMEGA, s=S[:2], prior=MANUSCRIPT)
