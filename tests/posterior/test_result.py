"""The selection rule, the diagnostics and the other views of a `Fit`."""

import dataclasses
import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import bkfpaper as bkf
from bkfpaper.posterior import diagnostics
from bkfpaper.posterior.selection import running_bfdr
from tests.benchmarks.measure import hub_data, quiet_fit


@pytest.fixture(scope="module")
def fit():
    return bkf.fit(*bkf.load_prostate(), seed=0, progress=False)


def autoregression(rho, shape, seed=0):
    noise = np.random.default_rng(seed).normal(size=shape) * np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], noise, axis=1)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 128), min_size=1, max_size=8), st.integers(1, 63))
def test_the_greedy_rule_finds_the_largest_set(sixty_fourths, level):
    bound, q = np.array(sixty_fourths) / 64, level / 64
    sizes = range(1, len(bound) + 1)
    valid = [k for k in sizes for c in itertools.combinations(bound, k) if np.mean(c) <= q]
    chosen = running_bfdr(bound) <= q
    assert chosen.sum() == max(valid, default=0)
    assert bound[chosen].sum() <= q * chosen.sum()


def test_the_summary_is_consistent(fit):
    summary = fit.summary(0.1)
    assert list(summary) == [
        "p_original",
        "p_knockoff",
        "bound",
        "bound_mcse",
        "bfdr",
        "selected",
        "effect",
        "effect_low",
        "effect_high",
    ]
    assert list(summary.index) == fit.names
    assert list(summary.index[summary["selected"]]) == fit.select(0.1)
    np.testing.assert_allclose(summary["bound"], 1 - summary["p_original"] + summary["p_knockoff"])
    assert summary["bound"].max() > 1
    np.testing.assert_allclose(np.sign(fit.statistics()).mean(), 1 - summary["bound"], atol=0.06)


@pytest.mark.parametrize("preset", ["default", "manuscript"])
def test_small_bounds_are_precise_on_the_prostate_data(preset):
    summary = bkf.fit(*bkf.load_prostate(), preset=preset, seed=0, progress=False).summary()
    assert 0 < summary.query("bound < 0.3")["bound_mcse"].max() <= 0.02


@pytest.mark.filterwarnings("ignore::bkfpaper.ConvergenceWarning")
def test_the_monte_carlo_error_predicts_the_spread_over_seeds():
    fits = [bkf.fit(*bkf.load_prostate(), draws=100, seed=s, progress=False) for s in range(16)]
    spread = np.std([f.draws.bound.mean(axis=(0, 1)) for f in fits], axis=0, ddof=1)
    claimed = np.mean([diagnostics.monte_carlo_error(f.draws.bound) for f in fits], axis=0)
    assert 0.7 < np.mean(spread / claimed) < 1.4


def test_any_antisymmetric_statistic(fit):
    squares = fit.summary(statistic=lambda b, t: b**2 - t**2)
    np.testing.assert_array_equal(squares["bound"], fit.summary()["bound"])
    signed = fit.summary(statistic=np.subtract)["bound"]
    W = fit.draws.beta - fit.draws.beta_tilde
    np.testing.assert_allclose(signed, 1 - (W > 0).mean(axis=(0, 1)) + (W < 0).mean(axis=(0, 1)))
    with pytest.raises(ValueError, match="antisymmetric"):
        fit.select(statistic=np.add)


@pytest.mark.parametrize("q", [0, 1, 10, "0.1", np.nan])
def test_a_bad_level_is_refused(fit, q):
    with pytest.raises(ValueError, match="between 0 and 1"):
        fit.select(q)


@pytest.mark.filterwarnings("ignore::bkfpaper.ConvergenceWarning")
def test_nothing_selected_names_the_smallest_level_that_would(fit):
    assert fit.select(1e-4) == []
    smallest = float(fit.verdict(1e-4).split(" is ")[-1].split(",")[0])
    assert fit.select(smallest) == ["lcavol"]
    assert fit.select(smallest - 0.001) == []


def test_a_close_call_is_a_note_unless_the_bounds_are_very_uncertain(fit):
    edge = fit.summary()["bfdr"].min()
    with warnings.catch_warnings(action="error"):
        fit.select(edge)
    (found,) = [x for x in fit.findings(edge) if x.kind == "close_call"]
    assert (found.weight, found.columns) == ("note", ("lcavol",))
    assert found.remedy == {"draws": 4 * fit.settings.draws}
    assert "close_call" not in [x.kind for x in fit.findings(0.1)]

    bound = np.random.default_rng(0).normal(0.1, 1, size=(2, 20, 1))
    assert diagnostics.close_call(bound, 1, bound.mean(), ["x"], 20).weight == "warning"


def test_chains_that_disagree_warn(fit):
    with warnings.catch_warnings(action="error"):
        diagnostics.warn_on_disagreement(fit.draws.bound, fit.names)
    stuck = fit.draws.p_original.copy()
    stuck[0, :, 0] = 0
    with pytest.warns(bkf.ConvergenceWarning, match="'lcavol'.*Raise warmup"):
        diagnostics.warn_on_disagreement(
            dataclasses.replace(fit.draws, p_original=stuck).bound, fit.names
        )


def test_the_error_of_an_autoregression_is_its_known_value():
    values = autoregression(0.8, (4, 2000, 20)) * 1e-20
    error = diagnostics.monte_carlo_error(values).mean()
    assert error * 1e20 == pytest.approx(np.sqrt(9 / 8000), rel=0.08)


def test_gewekes_z_is_standard_at_rest_and_large_under_drift():
    values = autoregression(0.5, (2, 1000, 200))
    assert diagnostics.geweke_z(values).std() == pytest.approx(1, abs=0.15)
    assert diagnostics.geweke_z(values + np.linspace(2, 0, 1000)[:, None]).min() > 3


def test_the_arviz_export_gives_the_same_diagnostics(fit):
    import arviz_stats

    tree = fit.to_arviz()
    assert tree["posterior"]["W"].dims == ("chain", "draw", "covariate")
    r_hat = arviz_stats.rhat(tree, var_names=["bound"])["bound"]
    np.testing.assert_allclose(r_hat, fit.diagnostics().loc[fit.names, "r_hat"])


def test_the_stored_graphs_agree_with_their_summaries(fit):
    graphs = np.array([list(fit.graphs.of_chain(chain)) for chain in range(4)])
    np.testing.assert_allclose(graphs.mean(axis=(0, 1)), fit.edge_probability)
    np.testing.assert_array_equal(graphs.sum(axis=(2, 3)) / 2, fit.draws.edges[:, ::5])
    assert fit.median_graph.loc["lcavol", "lcp"]


@pytest.mark.filterwarnings("ignore::bkfpaper.ConvergenceWarning")
def test_small_bounds_are_precise_on_the_hub_design():
    summary = quiet_fit(*hub_data()).summary(0.5)
    assert 0 < summary.query("bound < 0.3")["bound_mcse"].max() <= 0.02
