"""The interactive figures hold the package's own results."""

import json
import re
import warnings

import numpy as np
import pytest
import statsmodels.api as sm

import bkfpaper as bkf
from bkfbook.figures.explorer import CORRELATION, LEVELS, explorer_html, make_example
from bkfbook.figures.interactive import power, three_variables
from bkfbook.theory.exact import exact_states

SHORT = {"chains": 2, "draws": 100, "n_jobs": 1}
pytestmark = pytest.mark.filterwarnings("ignore::bkfpaper.ConvergenceWarning")


def data_of(html):
    return json.loads(re.search(r'application/json">(.*?)<', html)[1])


@pytest.fixture(scope="module")
def example():
    # This fit passes over a plain effect at q = 0.01, which must not put a warning on the page.
    with warnings.catch_warnings(action="error", category=bkf.PassedOverWarning):
        return make_example(6, n=100, p=15, seed=3, **SHORT)


@pytest.fixture(scope="module")
def embedded(example):
    (view,) = data_of(explorer_html([example]))["examples"]
    return view


def frames_of(view, method):
    return dict(zip(LEVELS, view["frames"][view["methods"].index(method)], strict=True))


@pytest.mark.filterwarnings("ignore::bkfpaper.PassedOverWarning")
@pytest.mark.parametrize("method", ["Latent", "Averaged"])
def test_the_bayesian_selections_are_those_of_a_fit(example, embedded, method):
    X, y, _, _, precision = example.data
    fit = bkf.fit(X, y, method=method.lower(), precision=precision, seed=3, **SHORT)
    shown = {q: frame["selected"] for q, frame in frames_of(embedded, method).items()}
    assert shown == {q: fit.select(q) for q in LEVELS}
    assert shown[0.01] != shown[0.5]


def test_the_classical_selections_are_those_of_the_filter(example, embedded):
    covariance = CORRELATION ** np.abs(np.subtract.outer(range(15), range(15)))
    options = {"covariance": covariance, "s": "maxent", "seed": 3}
    frames = frames_of(embedded, "Knockoff+")
    for q in (0.05, 0.2, 0.35, 0.5):
        chosen = bkf.comparators.knockoff_filter(example.data.X, example.data.y, q=q, **options)
        assert frames[q]["selected"] == chosen.selected
    assert frames[0.05]["selected"] == [] != frames[0.5]["selected"]


def test_the_counts_follow_from_the_truth(example, embedded):
    beta = example.data.beta
    assert sorted(embedded["active"] + embedded["null"]) == list(range(15))
    assert not beta[embedded["null"]].any()
    assert (np.diff(np.abs(beta[embedded["active"]])) < 0).all()
    frames = [frame for frames in embedded["frames"] for frame in frames]
    for frame in frames:
        size, false = len(frame["selected"]), np.sum(beta[frame["selected"]] == 0)
        assert frame["text"] == f"{size - false} true, {false} false"
        assert frame["fdp"] == pytest.approx(false / max(size, 1), abs=1e-4)
    assert any(frame["fdp"] for frame in frames)


def test_bad_settings_are_refused(example):
    with pytest.raises(ValueError, match="q must be one of 0.01, 0.02"):
        explorer_html([example], 0.125)
    with pytest.raises(ValueError, match="less than p = 15"):
        make_example(15, n=100, p=15, seed=0)


@pytest.fixture(scope="module")
def curves():
    return power.simulate(seed=3, replicates=25)


@pytest.mark.parametrize("rho", power.CORRELATIONS)
def test_power_peaks_inside_the_valid_range_of_s(curves, rho):
    data = data_of(power.power_html(curves, seed=3))
    shown = data["power"][data["correlations"].index(rho)]
    assert shown == pytest.approx(curves.query("correlation == @rho")["power"].tolist(), abs=1e-4)
    smallest = np.linalg.eigvalsh(rho + (1 - rho) * np.eye(power.COLUMNS))[0]
    assert data["s"][len(shown) - 1] == pytest.approx(2 * smallest)
    assert shown[0] == 0 and shown[-1] < 0.1
    assert shown[data["s"].index(round(power.maximum_entropy(rho), 1))] > max(0.2, max(shown) - 0.2)


def test_the_filter_behind_the_curves_controls_the_fdr(curves):
    assert 0 < curves["fdr"].mean() < power.LEVEL


def test_the_cloud_has_the_correlation_that_the_figure_states(curves):
    data = data_of(power.power_html(curves, seed=3))
    for s, knockoff in zip(data["s"], data["knockoff"], strict=True):
        error = (1 - (1 - s) ** 2) / np.sqrt(len(knockoff))
        assert abs(np.corrcoef(data["original"], knockoff)[0, 1] - (1 - s)) < 3 * error + 0.01


@pytest.fixture(scope="module")
def problem():
    return three_variables.make_problem(seed=3)


def test_the_small_problem_has_the_stated_t_statistics(problem):
    t = sm.OLS(problem.y, sm.add_constant(problem.X)).fit().tvalues[1:]
    assert t == pytest.approx(list(three_variables.T_STATISTICS.values()), abs=1e-8)


@pytest.mark.parametrize(("a", "b"), [(-6, 0), (-2.5, 1), (3, 0.5)])
def test_the_priors_figure_agrees_with_enumeration_and_with_a_fit(problem, a, b):
    data, prior = data_of(three_variables.prior_html(problem)), bkf.Prior(a=a, b=b)
    frame = data["frames"][three_variables.B_GRID.index(b)][data["a"].index(a)]
    X, y, precision, s, _ = problem
    exact = exact_states(X, y, precision=precision, s=s, prior=prior)
    assert frame["original"] == pytest.approx(exact.p_original, abs=1e-4)
    assert frame["knockoff"] == pytest.approx(exact.p_knockoff, abs=1e-4)
    assert frame["bound"] == pytest.approx(exact.bound, abs=1e-4)
    fit = bkf.fit(X, y, precision=precision, prior=prior, seed=3, n_jobs=1, progress=False)
    assert frame["bound"] == pytest.approx(fit.summary()["bound"].sort_index().tolist(), abs=0.05)


def test_the_replayed_sampler_draws_from_its_probabilities_and_finds_the_exact_bounds(problem):
    data = data_of(three_variables.sampler_html(problem, seed=3, sweeps=30_000))
    states, original, knockoff = (np.array(data[key]) for key in ("states", "original", "knockoff"))
    for drawn, chance in ((states == 1, original), (states == -1, knockoff)):
        # Probabilities that belonged to another update would not be calibrated.
        for among in (chance < 0.2, chance > 0.8):
            assert drawn[among].mean() == pytest.approx(chance[among].mean(), abs=0.01)
    estimate = np.array(data["estimate"])
    assert estimate[:, 9] == pytest.approx((1 - original + knockoff)[:, :10].mean(1), abs=1e-3)
    assert data["exact"] == pytest.approx(problem.exact.bound, abs=1e-4)
    assert estimate[:, -1] == pytest.approx(problem.exact.bound, abs=0.05)
