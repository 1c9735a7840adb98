"""`KnockoffSelector` among the rest of scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks as checks

import bkfpaper as bkf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHORT = {"chains": 1, "draws": 20, "warmup": 5, "n_jobs": 1}


def selector(q=0.1, **options):
    return bkf.KnockoffSelector(q, **SHORT | {"random_state": 0} | options)


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(150, 4)), columns=list("abcd"), index=range(300, 0, -2))
    return X, 2 * X["b"] - 2 * X["d"] + rng.normal(size=150)


@checks.parametrize_with_checks([selector(0.9)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "check",
    [
        checks.check_dataframe_column_names_consistency,
        checks.check_get_feature_names_out_error,
        checks.check_global_output_transform_pandas,
        checks.check_set_output_transform,
        checks.check_set_output_transform_pandas,
        checks.check_transformer_get_feature_names_out,
        checks.check_transformer_get_feature_names_out_pandas,
    ],
)
def test_scikit_learns_checks_of_names_and_output(check):
    check("KnockoffSelector", selector(0.9))


def test_a_pipeline_keeps_names_and_can_be_tuned(data):
    X, y = data
    pipeline = make_pipeline(StandardScaler(), selector(), LinearRegression())
    search = GridSearchCV(
        pipeline.set_output(transform="pandas"), {"knockoffselector__q": [0.01, 0.02]}, cv=2
    )
    best = search.fit(X, y).best_estimator_
    assert list(best[-1].feature_names_in_) == ["b", "d"]
    assert best[:-1].transform(X).index.equals(X.index)
    assert search.best_score_ > 0.8


def test_every_option_reaches_the_fit(data):
    options = {
        "method": "averaged",
        "calibrate": 2,
        "preset": "manuscript",
        "prior": bkf.Prior(h=2),
        "s": "mvr",
        "precision": np.eye(4),
        "scores": "truncated",
    }
    fitted = selector(0.3, normal_scores="X", **options).fit(*data)
    direct = bkf.fit(*data, transform="X", seed=0, progress=False, **SHORT, **options)
    assert fitted.fit_.settings == direct.settings
    assert fitted.fit_.cut(0.3) == direct.cut(0.3)
    assert list(fitted.get_feature_names_out()) == direct.select(0.3)
    assert np.array_equal(fitted.transform(data[0]), data[0][direct.select(0.3)])


def test_classes(data):
    X, y = data
    labels = np.where(y > 0, "ill", "well")
    pipeline = make_pipeline(selector(0.01, family="probit"), LogisticRegression()).fit(X, labels)
    assert list(pipeline[0].get_feature_names_out()) == ["b", "d"]


def test_survival_data_in_either_form(data):
    X, y = data
    time, event = np.exp(y), np.arange(150) % 4 > 0
    apart = make_pipeline(selector(0.01)).fit(X, time, knockoffselector__event=event)[0]
    together = selector(0.01).fit(X, np.rec.fromarrays([event, time], names="dead,days"))
    assert together.fit_.family == "aft" and list(together.get_feature_names_out()) == ["b", "d"]
    assert np.array_equal(apart.fit_.draws.effect, together.fit_.draws.effect)
    with pytest.raises(ValueError, match="two fields"):
        selector().fit(X, np.rec.fromarrays([time, time]))


def test_a_category_is_kept_whole_if_any_level_matters(data):
    X, y = data
    site = pd.Categorical(np.resize(["north", "south", "west"], 150))
    X = X.assign(site=site, **{"site=other": np.resize(["p", "q"], 150)})
    fitted = selector(0.01).set_output(transform="pandas").fit(X, y + 5 * (site == "west"))
    assert fitted.fit_.select(0.01) == ["b", "d", "site=west"]
    pd.testing.assert_frame_equal(fitted.transform(X), X[["b", "d", "site"]])


@pytest.mark.parametrize("source", [np.random.RandomState, np.random.default_rng])
def test_a_generator_gives_the_seed(data, source):
    seeds = [selector(random_state=source(k)).fit(*data).fit_.settings.seed for k in (1, 1, 2)]
    assert seeds[0] == seeds[1] != seeds[2]


def test_nothing_selected_gives_no_columns(data):
    X, y = data
    with pytest.warns(UserWarning, match="No features were selected"):
        assert selector(0.001).fit_transform(X[["a", "c"]], y).shape == (150, 0)


def test_mistakes_are_named_and_leave_it_unfitted(data):
    X, y = data
    for options, response, message in (
        ({"q": 10}, y, "target FDR"),
        ({"normal_scores": True}, y, "normal_scores must"),
        ({"random_state": -1}, y, "random_state must"),
        ({}, y.sort_index(), "indexes of X and y disagree"),
    ):
        with pytest.raises(ValueError, match=message):
            (failed := selector(**options)).fit(X, response)
        with pytest.raises(NotFittedError):
            failed.get_support()


def test_class_codes_under_the_default_family_are_pointed_out():
    X = np.random.default_rng(0).normal(size=(90, 4))
    selector = bkf.KnockoffSelector(chains=1, draws=20, warmup=5, random_state=0)
    with pytest.warns(bkf.DataWarning, match="only 3 values.*family='multinomial'") as caught:
        selector.fit(X, X[:, :3].argmax(axis=1))
    assert {w.message.args[0] for w in caught} & set(selector.fit_.notes)
