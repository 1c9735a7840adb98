"""Sets and wide fits, in figures, the notebook view, the report and the selector."""

import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats

import bkfpaper as bkf
from bkfpaper.model.audit import PATTERNS
from bkfpaper.output.plots.audit import _LOOKS
from bkfpaper.posterior.diagnostics import effective_size
from bkfpaper.report import words, write_report
from tests.test_report import Page
from tests.test_wide import SHORT, table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def fit():
    X, y = table()
    return bkf.fit(X.rename(columns={"a1": "<b>$a1"}), y, groups="auto", **SHORT)


def test_the_figure_shows_each_sets_members_bound_and_sizes(fit):
    sets = fit.set_summary(0.05)
    left, right = fit.plot_sets(0.05, truth=["a0"]).axes
    labels = [set(text.get_text().split(", ")) for text in left.get_yticklabels()]
    assert labels == [set(members) for members in sets["members"]] and len(sets) == 3
    assert [bar.get_width() for bar in left.patches] == pytest.approx(sets["bound"].tolist())
    assert [bar.get_width() for bar in right.patches] == [*sets["group_size"], *sets["size"]]
    assert left.lines[-1].get_ydata().tolist() == [1 + ["a0" in x for x in labels].index(True)]
    with pytest.raises(ValueError, match="whole number of sets"):
        fit.plot_sets(top=0)


def test_no_sets_and_hundreds_of_sets(fit, monkeypatch):
    sets = fit.set_summary()
    monkeypatch.setattr(bkf.Fit, "set_summary", lambda *_: sets.head(0))
    assert "No set selected" in fit.plot_sets().axes[0].texts[0].get_text()
    assert "No set is selected" in fit._repr_html_()
    monkeypatch.setattr(bkf.Fit, "set_summary", lambda *_: sets.sample(300, replace=True))
    figure = fit.plot_sets()
    assert figure.get_figheight() < 11 and figure.axes[0].get_ylabel() == "Rank of the set"
    assert len(fit.plot_sets(top=10).axes[0].get_yticklabels()) == 10
    assert fit._repr_html_().count("<tr") <= 42 and len(fit.verdict()) < 1000


def test_an_empty_verdict_names_the_surest_set():
    X, y = table()
    fit = bkf.fit(X, np.random.default_rng(1).permutation(y), groups="auto", **SHORT)
    assert fit.verdict().startswith("No set is selected at a target FDR of 0.1. The surest would")


@pytest.mark.usefixtures("unsaved_figures")
def test_the_notebook_and_the_report_say_what_a_set_claims(fit, tmp_path):
    write_report(fit, tmp_path / "report")
    (tmp_path / "view").write_text(fit._repr_html_(), "utf-8")
    for page in (Page(tmp_path / "view"), report := Page(tmp_path / "report")):
        assert "at least one of its members" in page.text and "vouch for a whole" in page.text
        assert "<b>$a1" in page.text and "b" not in {tag for tag, _ in page.tags}
    assert any("Each set's bound" in given.get("alt", "") for _, given in report.tags)
    refitted = report.text.partition("Classical refit")[2]
    assert sum(name in refitted for name in ("a0", "a1", "a2")) == 1


def test_the_selector_keeps_whole_sets():
    X, y = table()
    options = {"chains": 2, "draws": 40, "warmup": 30, "random_state": 0}
    selector = bkf.KnockoffSelector(0.02, groups="auto", block_size=8, **options).fit(X, y)
    assert selector.get_feature_names_out().tolist() == ["c0", "a0", "a1", "a2", "age"]
    assert selector.fit_.settings.block_size == 8


def test_copies_and_totals_do_not_make_nulls_look_plain():
    rng = np.random.default_rng(0)
    X = (rng.random((400, 40)) < 0.3).cumsum(axis=1) % 3
    X = pd.DataFrame(np.hstack([X, X[:, 10:], X[:, 10:-1] + X[:, 11:]]))
    fit = bkf.fit(X, X[2] + X[20] + rng.normal(size=400), groups="auto", **SHORT)
    assert list(fit._plain) == [2]


def test_a_wide_report_is_short_and_forms_no_square_array(tmp_path, monkeypatch):
    monkeypatch.setattr("bkfpaper.report.figures.draw_figures", lambda fit, q: {})
    rng, p = np.random.default_rng(0), 6000
    X = np.repeat(rng.normal(size=(40, p // 2)), 2, axis=1) + 0.3 * rng.normal(size=(40, p))
    options = SHORT | {"chains": 1, "warmup": 10, "block_size": 8, "groups": "auto"}
    fit = bkf.fit(X, 3 * X[:, 7] + rng.normal(size=40), **options)
    graph = fit.plot_graph().axes[0]
    assert "of 6,000 variables" in graph.get_title() and "7" in {x.get_text() for x in graph.texts}
    tracemalloc.start()
    try:
        write_report(fit, tmp_path / "report")
        fit.plot_graph(labels=False)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    page = Page(tmp_path / "report")
    assert peak < 2 * p * p  # A quarter of one p × p array of numbers.
    assert "Not shown: 5,800 more, not selected" in page.text


@pytest.mark.parametrize("shape", [(1, 4), (2, 5), (1, 21), (4, 30), (3, 301)])
def test_the_effective_size_is_that_of_arviz(shape):
    noise = np.random.default_rng(0).normal(size=(*shape, 30))
    kinds = [noise, noise.cumsum(axis=1), noise - np.roll(noise, 1, axis=1), noise > 2, 0 * noise]
    values = np.dstack([*kinds, 0 * noise + noise[:, :1]])
    expected = array_stats.ess(values, method="mean", chain_axis=0, draw_axis=1)
    np.testing.assert_allclose(effective_size(values), expected, rtol=1e-8)


def test_every_pattern_of_the_audit_has_its_own_look_and_words():
    assert len({colour for colour, _ in _LOOKS}) >= len(PATTERNS)
    assert {"no signal", *words._PATTERNS} == set(PATTERNS)
