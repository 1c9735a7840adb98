"""Adjusters, missing cells, ordered responses and `transform="auto"`, as a user meets them."""

import numpy as np
import pandas as pd
import pytest

import bkfpaper as bkf
from bkfpaper.model import audit
from bkfpaper.model.problem import make_problem
from bkfpaper.model.sampler import sample
from bkfpaper.report import write_report

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHORT = {"chains": 2, "draws": 40, "warmup": 30, "seed": 0, "progress": False}


def table(n=300, holes=0.0):
    """``marker`` matters. ``follows`` only follows age, which matters too."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n, 4)), columns=["marker", "follows", "c", "d"])
    X["age"], X["site"] = rng.normal(50, 10, n), rng.choice(list("ABC"), n)
    X["smoker"] = rng.random(n) < 0.4
    X["follows"] += X["age"] / 5
    y = 1.2 * X["marker"] + 0.1 * (X["age"] - 50) + rng.normal(size=n)
    return X.mask(rng.random(X.shape) < holes) if holes else X, y


def responses(y):
    return {
        "gaussian": (y, {}),
        "aft": (np.exp(np.minimum(y, 1)), {"event": y < 1}),
        "probit": (y > 0, {}),
        "multinomial": (np.digitize(y, [-1, 1]), {}),
        "ordinal": (np.digitize(y, [-2, -1, 0.5, 2]), {}),
    }


@pytest.mark.parametrize("method", ["averaged", "latent"])
@pytest.mark.parametrize("family", ["gaussian", "aft", "probit", "multinomial", "ordinal"])
@pytest.mark.usefixtures("unsaved_figures")
def test_everything_at_once(family, method, tmp_path):
    X, y = table(holes=0.1)
    y, options = responses(y)[family]
    options |= {"adjust": ["age", "site"], "missing": "impute", "family": family, "method": method}
    fit = bkf.fit(X, y, calibrate=2 if method == "averaged" else False, **options, **SHORT)
    bound = fit.summary()["bound"]
    assert bound["marker"] < 0.1 < 0.4 < bound["follows"] and "age" not in bound
    effects = fit.adjuster_effects()
    assert len(effects) == 3 and fit.imputed()["age"] == X["age"].isna().sum()
    if family != "multinomial":
        assert effects.loc["age", "effect"] == pytest.approx(0.1, abs=0.035)
        assert 0.01 < np.ptp(effects.loc["age"]) < 0.1
    assert any("missing at random" in note for note in fit.notes)
    assert fit.calibration is None or fit.calibration.summary()["power"]["like the fit"] > 0.7

    fit.save(tmp_path / "fit")
    again = bkf.load(tmp_path / "fit")
    pd.testing.assert_frame_equal(again.adjuster_effects(), effects)
    assert again.imputed().equals(fit.imputed()) and again.notes == fit.notes
    if method == "averaged" and family in ("gaussian", "ordinal"):
        write_report(again, tmp_path / "report.html")
        assert "one draw of the missing cells" in (tmp_path / "report.html").read_text("utf-8")


def test_every_way_to_give_adjusters_is_the_same():
    X, y = table(n=700)
    X, options = X.drop(columns=["site", "smoker"]), SHORT | {"method": "averaged"}
    rest = X.drop(columns="age")
    assert "follows" in bkf.fit(rest, y, **options).select()
    fits = [
        bkf.fit(X, y, adjust="age", **options),
        bkf.fit(X, y, adjust=X[["age"]], **options),
        bkf.fit(rest, y, adjust=X["age"].tolist(), **options),
        bkf.fit(X.to_numpy(), y, adjust=[4], **options),
    ]
    assert fits[0].select() == ["marker"]
    for fit in fits[1:]:
        np.testing.assert_allclose(fit.draws.bound, fits[0].draws.bound, atol=1e-8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjust": ["agee"]}, "adjust names 'agee'"),
        ({"adjust": np.ones((7, 2))}, "300 rows but adjust has 7"),
        ({"adjust": table()[0].columns}, "none is left to test"),
        ({"adjust": 2 * table()[0]["c"].rename("twice")}, "'c': the adjusters leave nothing"),
        ({"adjust": table()[0][["c"]].assign(e=lambda x: x.c + 1)}, "'e' is a combination of 'c'"),
        ({"missing": "mean"}, "'error', 'impute'"),
    ],
)
def test_misuse_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        bkf.fit(*table(), **options)


def test_holes_are_refused_with_the_remedy_and_the_response_is_never_imputed():
    X, y = table(holes=0.1)
    with pytest.raises(ValueError, match="'site' has a missing.*missing='impute'"):
        bkf.fit(X, y)
    with pytest.raises(ValueError, match="missing"):
        bkf.fit(X, y.mask(y > 2), missing="impute")
    with pytest.raises(ValueError, match="'c' has 0 value"):
        bkf.fit(X.assign(c=np.nan), y, missing="impute")


def test_observed_cells_stay_and_threads_change_nothing():
    X, y = table(holes=0.2)
    options = SHORT | {"missing": "impute", "method": "averaged", "knockoff_draws": 1}
    one, two = (bkf.fit(X, y, n_jobs=jobs, **options) for jobs in (1, 2))
    np.testing.assert_array_equal(one.draws.bound, two.draws.bound)
    seen = X["marker"].notna()
    np.testing.assert_array_equal(one.data.X[seen, 0], X["marker"][seen])
    assert np.corrcoef(one.data.X[~seen, 0], y[~seen])[0, 1] > 0.4  # They were drawn given y.


def test_the_audit_keeps_the_adjusters_effect_even_with_no_signal():
    X, y = table()
    fit = bkf.fit(X, y, adjust="age", method="averaged", **SHORT)
    problem, rng = make_problem(fit.data, True), np.random.default_rng(0)
    layers = sample(problem, fit.settings, 1, False, 2).designs
    truth = audit.plausible_truths(problem, layers, fit.settings, rng)[0]
    outcome, active = audit.plant("no signal", truth, problem, rng)
    assert not active.any() and np.corrcoef(outcome.y, X["age"])[0, 1] > 0.5


def test_an_ordinal_fit_sees_only_the_order():
    X, y = table()
    codes, options = np.digitize(y, [-1, 1]), SHORT | {"family": "ordinal", "method": "averaged"}
    words = pd.Categorical.from_codes(codes, ["poor", "fair", "good"], ordered=True)
    first, second = (bkf.fit(X, values, **options) for values in (10.0**codes, pd.Series(words)))
    np.testing.assert_array_equal(first.draws.effect, second.draws.effect)
    assert second.data.classes == ["poor", "fair", "good"]
    with pytest.raises(ValueError, match="order is unknown"):
        bkf.fit(X, np.asarray(words), **options)


def test_auto_transforms_just_a_response_that_calls_for_it():
    X, y = table()
    options = SHORT | {"method": "averaged"}
    skewed = bkf.fit(X, np.exp(y), transform="auto", **options)
    assert skewed.settings.transform == "y" and any("skewed" in note for note in skewed.notes)
    asked = bkf.fit(X, np.exp(y), transform="y", **options)
    np.testing.assert_array_equal(skewed.draws.bound, asked.draws.bound)
    assert bkf.fit(X, y, transform="auto", **options).settings.transform is None
    assert (
        bkf.fit(X, y > 2, family="probit", transform="auto", **options).settings.transform is None
    )


def test_the_selector_keeps_its_adjusters():
    X, y = table(holes=0.05)
    options = {"method": "averaged", "missing": "impute", "draws": 40, "random_state": 0}
    selector = bkf.KnockoffSelector(adjust=["age"], **options).fit(X, y)
    assert list(selector.get_feature_names_out()) == ["marker", "age"]


@pytest.mark.parametrize("family", ["probit", "ordinal", "multinomial"])
def test_an_adjuster_that_separates_is_named_and_harms_nothing_else(family):
    X, y = table(n=60)
    X, y = X[["marker", "c"]].assign(batch=(y > 2).astype(float)), X["marker"] + X["d"] > 0
    y = y | (X["batch"] == 1)
    with pytest.warns(bkf.DataWarning, match="separates the rows of 'batch'"):
        fit = bkf.fit(X, y, family=family, adjust="batch", **SHORT | {"draws": 1500})
    rest = X["batch"] == 0
    alone = bkf.fit(
        X[rest].drop(columns="batch"), y[rest], family=family, **SHORT | {"draws": 1500}
    )
    assert np.abs(fit.summary()["effect"] - alone.summary()["effect"]).max() < 0.15
