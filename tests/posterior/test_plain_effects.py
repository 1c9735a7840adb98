"""A fit says so when it passes over a plain effect, or when its chains disagree."""

import dataclasses
import json
import re
import warnings
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import bkfpaper as bkf
from bkfpaper.cli import main
from bkfpaper.model.families._classical import wald
from bkfpaper.posterior import diagnostics
from bkfpaper.posterior.plain_effects import (
    PassedOverWarning,
    _design,
    plain_effects,
)
from bkfpaper.preparation import prepare
from bkfpaper.report import write_report
from bkfpaper.report.refit import refit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHORT = {"chains": 2, "draws": 40, "warmup": 20, "seed": 0, "progress": False}


def design(n, p, rho, rng):
    lags = np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    return rng.standard_normal((n, p)) @ np.linalg.cholesky(rho**lags).T


def dataset(family, X, signal, rng):
    y = signal + rng.standard_normal(len(X))
    if family == "aft":  # The last column drives the censoring, and nothing else.
        limit = 0.5 + X[:, -1] + rng.standard_normal(len(X))
        return prepare(X, np.exp(np.minimum(y, limit)), event=y < limit)
    if family == "multinomial":
        y = np.column_stack([y, rng.standard_normal((len(X), 2))]).argmax(axis=1)
    return prepare(X, y > 0 if family == "probit" else y, family=family)


@pytest.mark.parametrize("seed", range(40))
def test_every_t_above_seven_is_plain_and_no_null_is(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.choice([100, 1000, 20_000]), rng.integers(10, 31)
    X = design(n, p, rng.uniform(-0.9, 0.9), rng)
    beta = np.where(np.arange(p) % 3 == 0, rng.normal(0, 15 / np.sqrt(n), p), 0)
    data = dataset("gaussian", X, X @ beta, rng)
    t = np.abs(sm.OLS(data.y, sm.add_constant(X)).fit().tvalues[1:])
    found = plain_effects(data, None)
    assert set(np.flatnonzero(t > 7)) <= set(found) <= set(np.flatnonzero(beta))
    np.testing.assert_allclose(list(found.values()), t[list(found)], rtol=1e-6)


@pytest.mark.parametrize("family", ["probit", "aft", "multinomial"])
@pytest.mark.parametrize("rho", [-0.9, 0, 0.9])
def test_other_families_find_the_signals_alone(family, rho):
    rng = np.random.default_rng(0)
    X = design(5000, 10, rho, rng)
    data = dataset(family, X, X[:, 1] - X[:, 5], rng)
    assert set(plain_effects(data, None)) == {1, 5}


@pytest.mark.parametrize("family", ["probit", "aft"])
def test_walds_statistic_matches_the_classical_refit(family):
    rng = np.random.default_rng(0)
    X = design(5000, 4, 0.5, rng)
    # The effect is small, since the two scale it differently and agree only near zero.
    data, columns = dataset(family, X, 0.15 * X[:, 1], rng), _design(X)
    if family == "aft":
        z = wald(np.column_stack([columns, -data.y]), data.event, np.append(np.zeros(5), 1), 0)
    else:
        z = wald(columns * (2 * data.y - 1)[:, None], np.zeros(5000, bool), np.zeros(5), 1)
    table = refit(data, range(4)).table[1:]
    np.testing.assert_allclose(z[:4], (table["estimate"] / table["se"]).abs(), rtol=0.01)


@pytest.mark.parametrize("family", ["gaussian", "probit", "aft"])
def test_a_response_without_noise_and_a_redundant_column(family):
    X = design(300, 6, 0.5, np.random.default_rng(0))
    X[:, 5] = X[:, 3] + X[:, 4]
    y = X[:, 0] + 0.5 * X[:, 1]
    if family == "aft":
        data = prepare(X, np.exp(np.minimum(y, 1)), event=y < 1)
    else:
        data = prepare(X, y > 0 if family == "probit" else y, family=family)
    assert set(plain_effects(data, None)) == {0, 1}


def test_with_more_columns_than_rows_the_data_and_the_posterior_must_agree():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((80, 200))
    effect = 0.1 * rng.standard_normal((2, 50, 200))
    effect[:, :, [3, 9]] += 2
    data = dataset("gaussian", X, 2 * X[:, 3], rng)
    assert list(plain_effects(data, SimpleNamespace(effect=effect))) == [3]


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_normal((300, 4)), columns=list("abcd"))
    return table.assign(y=table["a"] - table["c"] + rng.standard_normal(300))


def stuck(draws, chains):
    """In these chains the knockoff of 'c' takes its place. 'a' is always in, and no other is."""
    original, knockoff = np.zeros_like(draws.p_original), np.zeros_like(draws.p_original)
    original[:, :, [0, 2]] = 1
    original[chains, :, 2], knockoff[chains, :, 2] = 0, 1
    return dataclasses.replace(draws, p_original=original, p_knockoff=knockoff)


@pytest.fixture
def stick(monkeypatch):
    sample = bkf.fit.__globals__["sample"]

    def stick(chains):
        def sticking(*arguments, **options):
            drawn = sample(*arguments, **options)
            return drawn._replace(draws=stuck(drawn.draws, chains))

        monkeypatch.setattr("bkfpaper.fitting.sample", sticking)

    return stick


def fitted(table):
    return bkf.fit(table.drop(columns="y"), table["y"], **SHORT)


def test_a_sound_fit_is_silent(table, stick):
    stick([])
    with warnings.catch_warnings(action="error"):
        fit = fitted(table)
        assert fit.select() == ["a", "c"]
    assert fit.passed_over() == [] and fit.disagreements() == {}
    assert fit.verdict().endswith("selected: a, c.")


def test_chains_that_agree_on_a_knockoff_warn_once_and_again_when_loaded(table, stick, tmp_path):
    stick([0, 1])
    with pytest.warns(PassedOverWarning, match="'c' .*method='averaged'") as caught:
        warnings.simplefilter("ignore", bkf.ConvergenceWarning)
        fit = fitted(table)
        fit.select(), fit.summary(0.2)
    assert len(caught) == 1
    assert fit.passed_over() == ["c"] and fit.disagreements() == {}
    fit.save(tmp_path / "fit")
    loaded = bkf.load(tmp_path / "fit")
    with pytest.warns(PassedOverWarning, match="FDR of 0.2,"):
        loaded.summary(0.2)
    assert loaded.verdict().endswith("plainly not zero: c. Use method='averaged'.")


@pytest.mark.usefixtures("unsaved_figures")
def test_every_view_says_it_in_readable_numbers(table, stick, tmp_path):
    stick([0])
    with pytest.warns(bkf.ConvergenceWarning, match="disagree about 'c'.* 2.00.*averaged"):
        fit = fitted(table)
    assert fit.disagreements() == {"c": 2}
    assert fit.diagnostics().loc["c", "r_hat"] == diagnostics.R_HAT_CAP
    figure = fit.plot_trace()
    titles = [ax.get_title(side) for ax in figure.axes for side in ("left", "center")]
    plt.close(figure)
    assert any("of c," in title and "up to 2.00" in title for title in titles)
    write_report(fit, tmp_path / "report.html")
    report = re.sub(r"base64,[^\"]*", "", (tmp_path / "report.html").read_text("utf-8"))
    for text in (fit.verdict(), fit._repr_html_(), report):
        for part in ("plainly not zero", "chains disagree", "2.00", "averaged"):
            assert part in text
    assert "over 10" in report and "total noise variance τ²" in report
    assert "slab variance" not in report


def test_the_command_speaks_at_its_own_level_and_in_flags(table, stick, tmp_path, capsys):
    stick([0])
    table.to_csv(tmp_path / "in.csv", index=False)
    command = ["select", str(tmp_path / "in.csv"), "--response", "y", "--chains", "4"]
    command += ["--draws", "40", "--seed", "0", "--format", "json"]
    assert main(command) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert result["passed_over"] == ["c"] and result["disagreements"] == {"c": 2}
    assert result["verdict"].endswith("Use --method averaged.")
    assert err.count("passes over") == err.count("disagree") == 1
    assert err.count("--method averaged") == 2 and "method=" not in out + err
    assert main([*command, "--fdr", "0.3"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["passed_over"] == [] and "passes over" not in err


@pytest.mark.parametrize("chains", [1, 2, 3, 4])
@pytest.mark.parametrize("wobble", [0, 1e-15, 1e-3])
def test_disagreement_is_caught_however_still_the_chains(chains, wobble):
    bound = wobble * np.random.default_rng(0).random((chains, 20, 2))
    bound[0, 10 if chains == 1 else 0 :, 1] += 1
    assert diagnostics.disagreements(bound) == {1: pytest.approx(1, abs=0.01)}
