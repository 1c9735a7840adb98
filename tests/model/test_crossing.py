"""The moves between modes: against independent answers, where they matter and where n is tiny."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

import bkfpaper as bkf
from bkfbook.theory.exact import exact_states
from bkfpaper.model.crossing import calls_for_crossing
from bkfpaper.model.settings import resolve_crossing
from bkfpaper.study.designs.scenarios import gaussian_rows
from bkfpaper.study.designs.stress import ar_precision
from tests.model import test_exactness as tiny
from tests.model import test_families as families
from tests.model.integration import Classes, Times

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def enumerate_states(X, y, precision, s, prior):
    """P(original) and P(knockoff), by importance sampling within each of the 3^p states."""
    (n, p), S = X.shape, np.diag(s)
    Z, A = np.hstack([X, X - X @ precision @ S]), 2 * S - S @ precision @ S
    gram, cross, graph = Z.T @ Z, Z.T @ y, (precision != 0) & ~np.eye(p, dtype=bool)
    unit = stats.qmc.Sobol(p + 1, seed=0).random_base2(12)
    normal, rough = special.ndtri(unit[:, 1:]), np.linalg.lstsq(X, y)[1][0] / n
    log_tau2 = np.log(rough) + 2 * np.sqrt(2 / n) * special.ndtri(unit[:, 0])
    tau2 = np.exp(log_tau2)
    states, masses = np.array(list(product(range(3), repeat=p))), []
    for state in states:
        included = np.flatnonzero(state)
        k, fake = len(included), state[included] == 2
        columns = included + p * fake
        G, g = gram[np.ix_(columns, columns)], cross[columns]
        covariance = np.linalg.inv(G / rough + np.eye(k))
        root = 1.2 * np.linalg.cholesky(covariance)
        c = covariance @ g / rough + normal[:, :k] @ root.T
        sigma2 = tau2 - np.sum(c @ (A[np.ix_(included, included)] * np.outer(fake, fake)) * c, 1)
        valid, sigma2 = sigma2 > 0, np.abs(sigma2)
        log = -(n - 1) / 2 * log_tau2 - (y @ y - 2 * c @ g + np.sum(c @ G * c, 1)) / (2 * tau2)
        log += stats.invgamma.logpdf(sigma2, prior.a_sigma, scale=prior.b_sigma)
        log += stats.norm.logpdf(c, scale=np.sqrt(prior.h * sigma2)[:, None]).sum(1)
        log += np.log(root.diagonal()).sum() - stats.norm.logpdf(normal[:, :k]).sum(1)
        log += log_tau2 + special.ndtri(unit[:, 0]) ** 2 / 2
        ising = (prior.a - np.log(2)) * k + prior.b * graph[np.ix_(included, included)].sum()
        masses.append(ising + special.logsumexp(np.where(valid, log, -np.inf)))
    return special.softmax(masses) @ np.hstack([states == 1, states == 2])


def two_modes(seed=0):
    rng, precision = np.random.default_rng(seed), ar_precision(0.9, 5)
    X = gaussian_rows(precision, 5000, rng)
    y = X @ [0, 0.4, -0.4, 0, 0.5] + rng.standard_normal(5000)
    scale = X.std(axis=0, ddof=1)
    precision = precision * np.outer(scale, scale)
    known = {"precision": precision, "s": 0.95 * bkf.solve_s(np.linalg.inv(precision))}
    return (X - X.mean(axis=0)) / scale, (y - y.mean()) / y.std(ddof=1), known


def test_two_modes_are_weighed_rightly_where_the_plain_sampler_fails():
    X, y, known = two_modes()
    exact = enumerate_states(X, y, prior=bkf.Prior(), **known)
    assert ((exact[1:3] > 0.1) & (exact[1:3] < 0.9)).any()  # A strong signal is in doubt.

    def error(crossing):
        fit = bkf.fit(X, y, seed=0, progress=False, crossing=crossing, **known)
        return np.abs(families.states(fit).mean(axis=(0, 1)) - exact).max()

    assert error(None) < 0.02
    assert error(False) > 0.1


@pytest.mark.parametrize(("rows", "prior"), [(6, tiny.UNUSUAL), (50, tiny.MANUSCRIPT)])
def test_it_matches_enumeration_on_few_rows(rows, prior):
    X, y, known = tiny.problem(3, rows)
    options = {"preset": "manuscript", "draws": 1000, "seed": 0, "progress": False}
    fit = bkf.fit(X, y, prior=prior, crossing=True, **options, **known)
    exact = exact_states(X, y, prior=prior, **known)
    families.assert_matches(families.states(fit), tiny.probabilities(exact), 0, 0.016)
    assert np.log(fit.draws.sigma2).mean() == pytest.approx(exact.log_sigma2, abs=0.05)


@pytest.mark.parametrize(
    ("y", "options", "response"),
    [
        (
            np.exp(families.LOG_TIME),
            {"event": families.EVENT},
            Times(families.LOG_TIME, families.EVENT),
        ),
        (families.TWO, {"family": "probit"}, Classes(families.TWO)),
    ],
    ids=["aft", "probit"],
)
def test_it_matches_integration_for_an_imputed_response(y, options, response):
    fit = families.tiny_fit(y, draws=3000, crossing=True, **options)
    answer = families.exact(response, 2)
    families.assert_matches(families.states(fit), *answer.states, 0.016)
    families.assert_matches(fit.draws.effect, *answer.effect, 0.07)


def test_it_is_on_just_where_the_data_call_for_it():
    assert not any(calls_for_crossing(*shape) for shape in [(200, 30), (200, 240), (500, 300)])
    X, y, _ = two_modes()

    def used(y, **options):
        return bkf.fit(X, y, draws=20, warmup=5, progress=False, **options).settings.crossing

    assert used(y) and used(y > 0, family="probit")
    assert not used(y, method="averaged")
    assert not resolve_crossing(None, "latent", "multinomial", *X.shape)
    with pytest.raises(ValueError, match="needs the latent method"):
        used(y, method="averaged", crossing=True)
    with pytest.raises(ValueError, match="True, False or None"):
        used(y, crossing="yes")


def test_near_copies_and_an_exact_fit_stay_finite():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((2000, 6))
    X[:, 1] = X[:, 0] + 1e-6 * X[:, 1]
    for y in (X[:, 0] + rng.standard_normal(2000), X[:, 2] - X[:, 3]):
        families.assert_finite(bkf.fit(X, y, draws=40, warmup=20, seed=0, progress=False))
