"""The averaged method, the audit and calibration, as a user meets them."""

import numpy as np
import pandas as pd
import pytest

import bkfpaper as bkf
from bkfpaper.model.audit import PATTERNS, Truth, plant
from bkfpaper.model.covariates.base import neighbourhood
from bkfpaper.study import Replicate, Study, simulate
from bkfpaper.study.designs.scenarios import hub_precision
from bkfpaper.study.methods import shared_draws
from tests.model.problems import problem_of

pytestmark = pytest.mark.filterwarnings("ignore::bkfpaper.ConvergenceWarning")
SHORT = {"method": "averaged", "chains": 2, "draws": 60, "warmup": 40, "seed": 0, "progress": False}


def data(n=150, p=12, signals=3, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, X[:, :signals].sum(axis=1) + rng.normal(size=n)


def responses(y):
    return {
        "gaussian": (y, {}),
        "aft": (np.exp(np.minimum(y, 1)), {"event": y < 1}),
        "probit": (y > 0, {"family": "probit"}),
        "multinomial": (np.array(list("abc"))[np.digitize(y, [-1, 1])], {"family": "multinomial"}),
    }


@pytest.mark.parametrize("method", ["averaged", "latent"])
@pytest.mark.parametrize("family", ["gaussian", "aft", "probit", "multinomial"])
def test_every_family_finds_clear_signals_and_can_be_calibrated(family, method):
    X, y = data()
    y, options = responses(y)[family]
    fit = bkf.fit(X, y, calibrate=4, **SHORT | options | {"method": method})
    assert (fit.summary()["bound"][:3] < 0.1).all() and (fit.summary()["bound"][3:] > 0.3).all()
    audit = fit.calibration.summary(0.1)
    assert audit.loc["like the fit", "power"] > 0.7 and audit.loc["no signal", "signals"] == 0


def test_probit_is_finite_under_perfect_separation():
    X, _ = data()
    summary = bkf.fit(X, X[:, 0] > 0, family="probit", **SHORT).summary()
    assert np.isfinite(summary.drop(columns="selected")).all(axis=None) and summary["selected"][0]


@pytest.mark.parametrize("n", [150, 2000])
def test_results_depend_on_neither_threads_nor_calibration(n):
    X, y = data(n)
    one, two = (bkf.fit(X, y, calibrate=3, n_jobs=jobs, **SHORT) for jobs in (1, 2))
    np.testing.assert_array_equal(one.calibration.bfdr, two.calibration.bfdr)
    np.testing.assert_array_equal(one.draws.bound, bkf.fit(X, y, **SHORT).draws.bound)
    np.testing.assert_allclose(one.summary()["effect"][:3], 1, atol=4 / np.sqrt(n))


def test_units_change_no_selection():
    X, y = data()
    scale = np.geomspace(1e-4, 1e4, 12)
    plain, scaled = bkf.fit(X, y, **SHORT), bkf.fit(X * scale + 5, y * 1e3, **SHORT)
    assert plain.select() == scaled.select()
    effects = scaled.summary()["effect"] * scale / 1e3
    np.testing.assert_allclose(effects, plain.summary()["effect"], atol=0.03)


def test_the_rules_with_a_proof_need_enough_signals():
    X, y = data(n=300, p=40, signals=24)
    fit = bkf.fit(X, y, precision=np.eye(40), **SHORT)
    assert fit.knockoff_statistics().shape == (24, 40)
    for rule in ("knockoff+", "e-values"):
        assert set(range(24)) <= set(fit.select(0.1, rule=rule)) < set(range(40))
        assert fit.select(0.02, rule=rule) == []


def test_misuse_is_named():
    X, y = data()
    latent = bkf.fit(X, y, calibrate=2, **SHORT | {"method": "latent"})
    for call, message in [
        (lambda: latent.select(rule="e-values"), "method='averaged'"),
        (lambda: latent.select(rule="evalues"), "e-values"),
        (lambda: latent.select(0.1, np.subtract), "default statistic"),
        (lambda: bkf.fit(X, y, calibrate="yes"), "calibrate"),
        (lambda: bkf.audit(X, y, simulations=1), "simulations"),
        (lambda: bkf.audit(X, y, calibrate=True), "simulations"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def known_audit(null_enters_at):
    """One sure signal and one null in every simulation; the null is in from the given level on."""
    bfdr = np.zeros((1, 20, 2))
    bfdr[0, :, 1] = null_enters_at
    return bkf.Audit("averaged", ("made up",), bfdr, np.broadcast_to([True, False], bfdr.shape))


def test_the_cut_is_the_last_level_at_which_the_fdr_holds():
    audit = known_audit(np.arange(1, 21) * 0.05 - 0.001)
    row = audit.summary(0.2).loc["made up"]
    assert row["fdr"] == pytest.approx(0.1) and row["power"] == 1
    assert row["fdr_se"] == pytest.approx(np.std([0.5] * 4 + [0] * 16, ddof=1) / np.sqrt(20))
    # Two nulls give 0.05 ± 0.034, and the third, at 0.149, gives 0.075 ± 0.041.
    assert audit.cut(0.1) == pytest.approx(0.145)
    assert audit.cut(audit.level(0.3)) >= 0.3 > audit.cut(audit.level(0.3) - 1e-6)


def test_a_full_audit_cuts_at_its_worst_pattern_with_no_margin():
    bfdr = np.tile(known_audit(np.arange(1, 21) * 0.05 - 0.001).bfdr, (len(PATTERNS), 1, 1))
    bfdr[1:, :, 1] = 1
    audit = bkf.Audit("averaged", PATTERNS, bfdr, np.broadcast_to([True, False], bfdr.shape))
    assert audit.cut(0.11) == pytest.approx(0.245)  # The fifth null enters at 0.249.


def test_the_cut_tightens_where_the_nominal_level_fails():
    assert known_audit(0.031).cut(0.1) == pytest.approx(0.03)
    assert "above the target" in known_audit(0.031).verdict(0.1)
    assert known_audit(0.0).cut(0.1) == 0


def test_a_calibrated_fit_selects_at_its_cut():
    sample = simulate("scenario2", n=60, seed=1)
    fit = bkf.fit(sample.X, sample.y, calibrate=10, **SHORT)
    summary = fit.summary(0.1)
    assert fit.cut(0.1) != 0.1
    assert fit.select(0.1) == summary.index[summary["bfdr"] <= fit.cut(0.1)].tolist()


def test_the_audit_sees_a_method_that_is_broken():
    """With SDP knockoffs and p > n, a short latent chain sticks, and is sure of what it holds."""
    X, y, _, _, precision = simulate("hubs", seed=0)
    options = SHORT | {"simulations": 4, "precision": precision}
    broken = bkf.audit(X, y, **options | {"method": "latent", "preset": "manuscript"})
    assert "above the target" in broken.verdict(0.1) and broken.cut(0.1) < 0.1
    assert bkf.audit(X, y, **options).summary(0.1)["fdr"].max() <= 0.1


@pytest.mark.parametrize("family", ["gaussian", "aft", "probit"])
def test_planted_responses_have_their_pattern_and_the_real_shares(family):
    X, y = data(n=4000)
    beta, rng = np.array([1.0] * 4 + [0.0] * 8), np.random.default_rng(0)
    values = {"probit": 1.0 * (y > 1)}.get(family, y)
    problem = problem_of(X, values, family, y < 1 if family == "aft" else None, True)
    real = problem.outcome
    truth = Truth(beta, rng.exponential(size=4000), X)
    for pattern, count in zip(PATTERNS, [0, 4, 2, 8, 4, 4, 4], strict=True):
        outcome, active = plant(pattern, truth, problem, rng)
        found = pd.DataFrame(X).corrwith(pd.Series(outcome.y)).abs() > 0.08
        assert active.sum() == count and (found == active).all()
        if family == "aft":
            assert np.mean(~outcome.event) == pytest.approx(np.mean(~real.event), rel=0.1)
        assert outcome.y.mean() == pytest.approx(real.y.mean(), abs=0.01)


@pytest.mark.parametrize("method", ["averaged", "latent"])
def test_a_study_on_shared_layers_agrees_with_fit(method):
    study = Study("scenario2", n=60, preset="default", draws=1000)
    replicate = Replicate(study)
    shared = 1 - shared_draws._statistics(method, replicate).mean(axis=0)
    fit = bkf.fit(*replicate.data[:2], method=method, seed=0, progress=False)
    assert np.abs(shared - fit.summary()["bound"]).mean() < 0.04


def test_the_wrong_model_patterns_bend_the_response_and_keep_its_spread():
    (X, y), rng = data(n=4000), np.random.default_rng(0)
    beta, problem = np.array([1.0] * 4 + [0.0] * 8), problem_of(X, y)
    linear = X @ beta
    truth = Truth(beta, rng.normal(size=4000) * np.exp(X[:, 9] / 2), X)

    def errors(pattern):
        return plant(pattern, truth, problem, rng)[0].y - linear

    def correlation(first, second):
        return abs(np.corrcoef(first, second)[0, 1])

    assert correlation(errors("bent"), linear**2) > 0.4
    assert correlation(errors("like the fit"), linear**2) < 0.05
    assert correlation(abs(errors("unequal spread")), X[:, 9]) > 0.4
    assert correlation(abs(errors("like the fit")), X[:, 9]) < 0.05


def test_a_signal_that_near_copies_share_is_planted_whole():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 12))
    X[:, :8] = X[:, :1] + 0.02 * rng.normal(size=(200, 8))
    y = X[:, 0] + rng.normal(size=200)
    with pytest.warns(bkf.DataWarning):
        fit = bkf.fit(X, y, calibrate=10, **SHORT)
    assert fit.summary()["p_original"].max() < 0.5
    planted = fit.calibration.active[PATTERNS.index("like the fit")]
    assert planted[:, :8].any(axis=1).all() and planted[:, 8:].mean() < 0.05


def test_the_leaves_of_a_hub_are_neighbours():
    precision = hub_precision(2)
    together = np.kron(np.eye(2), np.ones((6, 6))) - np.eye(12)
    np.testing.assert_array_equal(neighbourhood(precision), together)
    assert neighbourhood(np.linalg.inv(0.5 + 0.5 * np.eye(40))).sum(axis=1).max() <= 8
