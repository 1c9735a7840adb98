"""The manuscript's numbers, and the tables and figures that set ours beside them."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays

from bkfbook.legacy.comparison_plots import plot_evidence, plot_rates, plot_seeds
from bkfbook.replication.manuscript import reported, reported_selection, table_of
from bkfpaper.book import comparison
from bkfpaper.study import METHODS, SCENARIOS, Study, summarise


def rows_of(**rates):
    """Two replicates of each method, 0.01 either side of its (FDR, TPR): the errors are 0.01."""
    return pd.DataFrame(
        {"method": method, "design": i, "fdr": fdr + step, "tpr": tpr + step}
        for method, (fdr, tpr) in rates.items()
        for i, step in enumerate((-0.01, 0.01))
    )


def summary_of(**rates):
    return summarise(rows_of(**rates), ["fdr", "tpr"])


def test_the_transcription_uses_the_packages_names():
    rows = reported("selection")
    assert rows.index.is_unique and rows.stack().between(0, 1).all()
    assert set(rows.index.unique("scenario")) <= set(SCENARIOS)
    assert set(rows.index.unique("method")) <= set(METHODS)
    with pytest.raises(ValueError, match="scenario"):
        reported_selection("hubs")


def test_the_manuscripts_row_follows_ours_only_where_it_has_one():
    summary = summary_of(latent=(0.05, 0.5), derandomised=(0.2, 0.3))
    assert comparison.side_by_side(summary, "scenario3")["TPR"].tolist() == [
        "0.500<sub>(.010)</sub>",
        "*0.560<sub>(.010)</sub>*",
        "0.300<sub>(.010)</sub>",
    ]


@pytest.mark.parametrize(
    ("tpr", "verdict"), [(0.535, "agrees"), (0.53, "close"), (0.5, "differs"), (0.62, "differs")]
)
def test_a_gap_is_judged_by_the_errors_of_both_studies(tpr, verdict):
    summary = summary_of(latent=(0.032, tpr))  # Two errors of the TPR's gap are 0.028.
    assert comparison.gaps(summary, "scenario3")["verdict"].tolist() == ["agrees", verdict]
    text = comparison.describe_gaps(summary, "scenario3")
    assert f"We match {1 + (verdict == 'agrees')} of the 2 rates" in text and "Table 1" in text
    way = "higher" if tpr > 0.56 else "lower"
    assert (f"Our TPR is {way} for BayesKnock." in text) == (verdict == "differs")
    assert ("including BayesKnock's TPR" in text) == (verdict == "close")


def test_a_gap_is_not_judged_without_a_shared_method_or_enough_replicates():
    summary = summary_of(latent=(0.5, 0.1))
    assert "too few" in comparison.describe_gaps(summary, "aft", replicates=2)
    assert "We match 0" in comparison.describe_gaps(summary, "aft", replicates=10)
    text = comparison.describe_gaps(summary_of(lasso=(0.5, 0.1)), "aft")
    assert text == "No method of this run is in the manuscript's Table 2."
    with pytest.raises(ValueError, match="study"):
        table_of("hubs")


def test_the_headline_quotes_the_manuscript_at_its_own_settings():
    summary = summary_of(lasso=(0.15, 0.9))
    for study in (Study("scenario1"), Study("scenario1", seed=3, prior={"a": 0.5})):
        text = comparison.headline(summary, study)
        assert text.startswith("**The lasso finds 90%") and "0.150, above the target" in text
        assert text.endswith("The manuscript's Table 1 reports 100% and 0.146.")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"n": 100}, "$n = 100$ instead of 200."),
        ({"q": 0.2}, "$q = 0.2$ instead of 0.1."),
        ({"prior": {"v1": 0.01}}, "$v_1 = 0.01$ instead of 1."),
    ],
)
def test_the_headline_names_the_settings_that_rule_out_a_comparison(changes, words):
    text = comparison.headline(summary_of(lasso=(0.15, 0.9)), Study("scenario1", **changes))
    assert text.endswith(f"other settings: {words}")
    assert "0.146" not in text and "BayesKnock" not in text
    assert ("within" in text) == ("q" in changes)


@pytest.mark.parametrize(
    ("q", "words"),
    [
        (0.01, "None of the 3 methods"),
        (0.06, "only BayesKnock meets"),
        (0.2, "2 keep their FDR within the target. Among those, the lasso finds the most"),
        (0.4, "3 keep their FDR within the target. Among those, 2 tie"),
    ],
)
def test_the_ranking_counts_only_the_methods_within_the_target(q, words):
    summary = summary_of(latent=(0.05, 0.5), lasso=(0.15, 0.9), joint=(0.3, 0.9))
    assert words in comparison.ranking(summary, q)
    assert comparison.ranking(summary[:1], q) == ""


def test_a_paragraph_is_one_line_of_capitalised_sentences():
    parts = f"**{comparison.named('lasso')}\n    wins.**", " ", "$s$ is 1.", comparison.named("bh")
    expected = "**The lasso wins.** $s$ is 1. The method “Benjamini–Hochberg”"
    assert comparison.paragraph(*parts) == expected


def test_warnings_are_counted_for_the_methods_that_raised_them():
    rows = rows_of(latent=(0.1, 0.5), lasso=(0.3, 0.9))
    rows["warnings"] = [["ConvergenceWarning"], [], ["UserWarning"], []]
    assert "warned in 1 of 2 runs of BayesKnock." in comparison.describe_warnings(rows)
    assert comparison.describe_warnings(rows[1:]) == "No run raised a convergence warning."


def test_the_tidy_table_has_a_row_for_each_method():
    (row,) = comparison.tidy(summary_of(lasso=(0.3, 0.9))).to_dict("records")
    expected = {"method": "lasso", "fdr": 0.3, "fdr_se": 0.01, "tpr": 0.9, "tpr_se": 0.01}
    assert row == pytest.approx(expected)


def test_settings_are_told_apart_by_method_and_may_lack_a_metric():
    runs = {"a": rows_of(latent=(0.1, 0.5), lasso=(0.3, 0.9))}
    summary = comparison.by_setting(runs, ["fdr", "frobenius"])
    assert summary["fdr", "mean"].to_dict() == pytest.approx(
        {"a: BayesKnock": 0.1, "a: Lasso": 0.3}
    )
    assert summary["frobenius", "mean"].isna().all()


@settings(derandomize=True, max_examples=40, deadline=None)
@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=6)))
def test_agreement_matches_a_count_over_all_pairs(chosen):
    pairs = [(sum(a & b), sum(a | b), sum(a ^ b)) for a, b in combinations(chosen, 2)]
    both, either, one = np.mean(pairs, axis=0)
    expected = {
        "lists": len({tuple(row) for row in chosen}),
        "disputed": one,
        "overlap": both / either if either else np.nan,
    }
    assert comparison.agreement(chosen) == pytest.approx(expected, nan_ok=True)


def points(ax, label):
    return [x.get_offsets().tolist() for x in ax.collections if x.get_label() == label]


def test_the_figures_put_each_value_in_its_place():
    summary = summary_of(lasso=(0.2, 0.9), latent=(0.05, 0.5))
    power = plot_rates(summary, 0.1, reported_selection("aft")).axes[1]
    np.testing.assert_allclose(points(power, "Manuscript"), [[[0.526, 1.19]]])
    assert [text.get_text() for text in power.texts] == ["0.900", "0.500", "0.526"]

    active = np.array([False, True, False])
    figure = plot_evidence(np.array([0.9, 0.0, 0.5]), np.array([0.8, 0.6, 0.1]), active, 0.1)
    assert [points(ax, "Active") for ax in figure.axes] == [[[[1, 0]]], [[[2, 0.6]]]]

    rows = pd.DataFrame({"method": "lasso", "selected": [[1, 2], []]})
    figure = plot_seeds({"Lasso": comparison.selections(rows, "lasso", 3)}, active)
    assert figure.axes[0].images[0].get_array().tolist() == [[1, 0], [2, 0], [0, 0]]
    plt.close("all")


def test_the_figures_leave_out_what_was_not_run():
    figure = plot_rates(summary_of(lasso=(0.2, 0.9)), 0.1, reported_selection("aft"))
    assert [text.get_text() for text in figure.legends[0].texts] == ["Ours", "Target, q = 0.1"]
    active = np.array([False, True])
    (ax,) = plot_evidence(None, np.array([0.8, 0.6]), active, 0.1).axes
    assert ax.get_title(plt.rcParams["axes.titlelocation"]) == "Spike-and-slab"
    with pytest.raises(ValueError, match="both None"):
        plot_evidence(None, None, active, 0.1)
    plt.close("all")
