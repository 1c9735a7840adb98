"""The FDR and the power in the stored studies of untidy tables."""

from pathlib import Path

import pytest

from bkfpaper.study import store
from bkfpaper.study.designs.untidy import UNTIDY_SCENARIOS, untidy_study
from bkfpaper.study.runner import as_frame

FOLDER = Path(__file__).parents[2] / "data" / "results"
METHODS = ["fit_averaged", "fit_latent"]


def stored(design, method):
    rows = store.read_rows(FOLDER, untidy_study(design))
    return as_frame([rows[replicate, method] for replicate in range(100)])


def holds(design, method):
    fdr = stored(design, method)["fdr"]
    return fdr.mean() <= 0.1 + 2 * fdr.sem()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("design", UNTIDY_SCENARIOS)
def test_the_fdr_is_within_two_standard_errors_of_the_target_or_below(design, method):
    assert holds(design, method)


@pytest.mark.parametrize("method", METHODS)
def test_a_tenth_of_the_cells_missing_costs_little_power(method):
    with_holes, without = (stored(d, method)["tpr"].mean() for d in ("holes_scattered", "no_holes"))
    assert with_holes >= 0.85 * without


@pytest.mark.parametrize(
    ("design", "shortcut"), [("holes_in_signals", "fit_means"), ("confounder", "fit_unadjusted")]
)
def test_the_designs_are_hard_enough_to_defeat_a_shortcut(design, shortcut):
    assert not holds(design, shortcut)
