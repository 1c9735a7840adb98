"""A released notebook's standings, on rows whose answers can be worked out by hand."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from bkfbook.legacy.contest_tables import FEW, MANUSCRIPT, MANY, WRONG, Standings
from bkfpaper.study.designs import contest

CELLS = {s.scenario: s for s in contest.contest_studies().values()}
CELLS = {name: CELLS[name] for name in ("scenario2", "faint", "factor_many")}
# FDR and power. The most powerful rival breaks its FDR.
RATES = {
    "calibrated": (0.05, 0.6),
    "learnt_spike_slab": (0.3, 0.9),
    "pyblip_columns": (0.05, 0.7),
    "knockpy_mlr": (0.05, 0.4),
}


def read(study, methods, replicates):
    other = (0.0, 0.2 if study.preset == "manuscript" else 0.1)
    return pd.DataFrame(
        {"replicate": i, "design": i, "method": name, "selected": []}
        | dict(zip(("fdr", "tpr"), RATES.get(name, other), strict=True))
        for i in range(replicates)
        for name in methods
    )


STANDINGS = Standings(read, CELLS, 4)


def test_cells_are_sorted_into_their_parts_and_the_presets_kept_apart():
    parts = [("factor_many", MANY), ("faint", WRONG), ("scenario2", FEW)]
    assert list(STANDINGS.part.items()) == parts
    power = STANDINGS.rates.loc["faint", "tpr"]
    assert power[["latent_shared", MANUSCRIPT]].tolist() == pytest.approx([0.1, 0.2])


def test_the_best_rival_is_one_that_holds_its_fdr():
    best = STANDINGS.against(contest.RIVALS, many=True)
    assert list(best.index) == ["factor_many", "faint"]
    assert set(best["peer"]) == {"pyblip_columns"}
    assert best["ratio"].tolist() == pytest.approx([6 / 7] * 2)
    assert set(STANDINGS.against(contest.FILTERS)["peer"]) == {"knockpy_mlr"}


def test_the_figure_shows_the_same_rivals():
    figure = STANDINGS.plot()
    shown = [bars.lines[0].get_xdata()[0] for bars in figure.axes[1].containers]
    plt.close(figure)
    assert shown == pytest.approx([0.6, 0.4, 0.7])
