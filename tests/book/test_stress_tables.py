"""The released stress notebooks' arithmetic, on rows whose answers can be worked out by hand."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from bkfbook.legacy import stress_tables as stress
from bkfpaper.study import store, stress_studies

CELLS = stress_studies()


def cell(**methods):
    """Two draws of X with two responses each; a method is (fdr, tpr), by replicate or constant."""
    shared = {"replicate": range(4), "design": [0, 0, 1, 1]}
    frames = [
        pd.DataFrame(shared | {"method": name, "fdr": fdr, "tpr": tpr})
        for name, (fdr, tpr) in methods.items()
    ]
    return pd.concat(frames, ignore_index=True)


ROWS = {
    "ahead": cell(calibrated=(0, 0.9), knockpy_mlr=(0.3, 1), hidimstat=(0.1, 0.3), bh=(0, 1)),
    "level": cell(calibrated=(0, [0.2, 0.2, 0.7, 0.7]), knockpy_mlr=(0, [0.1, 0.1, 0.9, 0.9])),
    "behind": cell(calibrated=(0, [0.1, 0.1, 0.7, 0.7]), knockpy_mlr=(0, [0.2, 0.2, 0.8, 0.8])),
    "broken": cell(calibrated=(0.4, 0.85), knockpy_lasso=(0, 0.0)),
    "unopposed": cell(calibrated=(0, 0.5), knockpy_lasso=(0.5, 1)),
    "null": cell(calibrated=(0, np.nan), knockpy_lasso=(0, np.nan)),
}
RATES = stress.cell_rates(ROWS, 0.1)
CONTESTS = stress.contest(ROWS, RATES)


def test_the_fdr_holds_within_two_errors_clustered_by_design():
    rows = cell(averaged=([0.2, 0.2, 0.4, 0.4], 1), latent=([0.2, 0.4, 0.2, 0.4], 1))
    rates = stress.cell_rates({"a": rows}, 0.1)
    assert rates["fdr_se"].tolist() == pytest.approx([0.1, 0])
    assert rates["holds"].tolist() == [True, False]
    assert "**Calibrated** holds in 5 of 6 cells. It breaks in *broken* (0.40)." in stress.breaches(
        RATES
    )


def test_the_rival_is_the_best_knockoff_peer_that_holds():
    assert CONTESTS.loc["ahead", "peer"] == "hidimstat"
    results = {"ahead": "won", "level": "tied", "behind": "lost", "broken": "void"}
    assert CONTESTS["result"].to_dict() == results
    assert CONTESTS["se"].tolist() == pytest.approx([0, 0.15, 0, 0])
    assert CONTESTS["ratio"].tolist() == pytest.approx([3, 0.9, 0.8, np.inf])


def test_the_aims_name_every_miss():
    text = stress.aims(CONTESTS)
    assert "*level* (0.450 against 0.500, within" in text
    assert "*behind* (0.400 against 0.500, beyond" in text
    assert "a ratio of 2.00" in text and "ratios is 1.95" in text and "Elsewhere it is 1.35" in text
    assert "average:** met" in text and "average:** missed" in stress.aims(CONTESTS.iloc[:3])
    assert "cell:** met" in stress.aims(CONTESTS.iloc[:1])
    assert stress.tally(CONTESTS).startswith("wins 1, ties 1 and loses 1, with 1 void")


def test_cuts_and_warnings_come_from_their_own_methods():
    rows = cell(latent_shared=(0, 1), calibrated=(0, 1))
    rows["cut"] = [np.nan] * 4 + [0, 0.1, 0.2, 0.3]
    rows["warnings"] = [["DataWarning"], ["ConvergenceWarning"], [], []] + [["DataWarning"]] * 4
    assert stress.cuts({"a": rows}, 0.1).loc["a"].tolist() == pytest.approx(
        [0.075, 0.15, 0.225, 0.25]
    )
    assert stress.stored_warnings(rows) == 0.25


def test_a_fit_warns_on_the_skewed_response_until_it_is_scored():
    assert stress.fit_warnings(CELLS["Skewed response"], 1) == 1
    assert stress.fit_warnings(CELLS["Skewed response, normal scores"], 1) == 0


def test_a_cell_is_stored_only_with_every_method_and_replicate(tmp_path, monkeypatch):
    folder, study = tmp_path / "data" / "results", CELLS["Scenario 1"]
    blank = dict.fromkeys(store.COLUMNS, 0) | {"selected": [], "warnings": [], "software": {}}
    *most, last = [blank | {"method": name} for name in stress.methods_of(study)]
    monkeypatch.chdir(tmp_path)
    store.add_rows(folder, study, most)
    assert not stress.is_stored(study, 1)
    store.add_rows(folder, study, [last])
    assert stress.is_stored(study, 1) and not stress.is_stored(study, 2)
    assert last["method"] == "bh" and "bh" not in stress.methods_of(CELLS["Scenario 3"])


def test_the_figures_show_the_right_peer_and_box_each_break():
    power = stress.plot_overview(RATES, CONTESTS, 0.1, 4).axes[1]
    shown = {bars.get_label(): bars[0].get_xdata().astype(float) for bars in power.containers}
    np.testing.assert_allclose(shown["Best knockoff peer"], [0.3, 0.5, 0.5, 0, 1, np.nan])
    assert len(stress.plot_grid(RATES, "fdr", 0.2).axes[0].patches) == 3
    plt.close("all")
