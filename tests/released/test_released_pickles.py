"""What users pickled with a release opens, answers as it did, and can be used like new."""

import dataclasses
import pickle

import numpy as np
import pytest
from sklearn.base import clone

import bkfpaper as bkf
from bkfpaper.report import write_report
from tests.released import cases
from tests.released.fixtures import HERE, RELEASES, assert_plots, each, read

pytestmark = pytest.mark.filterwarnings(
    "ignore::bkfpaper.ConvergenceWarning",
    "ignore::bkfpaper.PassedOverWarning",
    "ignore::sklearn.exceptions.InconsistentVersionWarning",
)
X, y, _ = cases.data()


def unpickled(release, name):
    return pickle.loads((HERE / release / f"{name}.pickle").read_bytes())


def assert_no_field_is_missing(value):
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            assert_no_field_is_missing(getattr(value, field.name))


@pytest.mark.parametrize("release", RELEASES)
def test_a_selector(release):
    selector = unpickled(release, "selector")
    now = cases.selector_answers(selector, X)
    cases.assert_same(now, read(release, "pickled")["selector"], 1e-6)
    assert "calibrate=2" in repr(selector)
    assert_no_field_is_missing(selector.fit_)

    new = bkf.KnockoffSelector(**read(release, "pickled")["selector"]["parameters"])
    assert clone(selector).get_params() == new.get_params()
    refitted = cases.selector_answers(selector.fit(X, -y), X)
    assert refitted == cases.selector_answers(new.fit(X, -y), X) != now


@pytest.mark.parametrize("release", RELEASES)
def test_a_pipeline(release):
    pipeline, then = unpickled(release, "pipeline"), read(release, "pickled")
    cases.assert_same(cases.selector_answers(pipeline[0], X), then["pipeline"], 1e-6)
    cases.assert_same(cases.plain(pipeline.predict(X)), then["predictions"], 1e-6)
    refitted = clone(pipeline).set_params(knockoffselector__adjust="c").fit(X, y)
    assert "c" in refitted[0].get_feature_names_out()


@each("pickled-fits")
def test_a_fit_answers_the_same_and_saves(release, case, then, tmp_path):
    fit = unpickled(release, case)
    assert_no_field_is_missing(fit)
    cases.assert_same(cases.answers(fit), then, 1e-6)
    fit.save(tmp_path / "fit.bkf")
    saved = bkf.load(tmp_path / "fit.bkf")
    assert cases.answers(saved) == cases.answers(fit)
    assert (saved.verdict(), repr(saved)) == (fit.verdict(), repr(fit))
    assert saved.diagnostics().equals(fit.diagnostics())
    assert saved._repr_html_() == fit._repr_html_()


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.usefixtures("unsaved_figures")
def test_a_fit_plots_and_makes_a_report(release, tmp_path):
    fit = unpickled(release, "calibrated")
    assert_plots(fit)
    write_report(fit, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(f">{name}<" in page for name in "abcde")


@pytest.mark.parametrize("release", RELEASES)
def test_a_study(release):
    study, new = unpickled(release, "study"), bkf.study.Study("scenario1", n=60, draws=20, warmup=3)
    assert (study, study.file_name) == (new, new.file_name)
    assert study.replace(n=70) == new.replace(n=70)


@pytest.mark.parametrize("release", RELEASES)
def test_a_scenario(release):
    scenario, rng = unpickled(release, "scenario"), np.random.default_rng(0)
    assert_no_field_is_missing(scenario)
    assert scenario.options == {}
    assert scenario.draw_response(scenario.draw_covariates(10, rng), rng).y.shape == (10,)


@pytest.mark.parametrize("release", RELEASES)
def test_a_comparators_selection(release):
    selection = unpickled(release, "selection")
    assert_no_field_is_missing(selection)
    now = cases.plain({"selected": selection.selected, "scores": selection.scores})
    cases.assert_same(now, read(release, "pickled")["selection"], 1e-9)
