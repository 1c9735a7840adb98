"""What an audit adds to a verdict and to the findings."""

from dataclasses import replace

import numpy as np
import pytest

import bkfpaper as bkf


@pytest.fixture(scope="module")
def fit():
    X, y = bkf.load_prostate()
    X = X.assign(old=X["age"] > X["age"].median())
    return bkf.fit(X, y, method="averaged", draws=100, seed=0, progress=False)


def audited(fit, first_false):
    """The fit with an audit in which every simulation makes a false discovery at this level."""
    bfdr = np.ones((1, 10, 7))
    bfdr[..., 0] = first_false
    return replace(fit, calibration=bkf.Audit("averaged", ("bent",), bfdr, bfdr < 0))


@pytest.mark.parametrize(
    ("first_false", "opening", "weight"),
    [
        (0.0, "Calibration moved the cut to zero", "warning"),
        (0.0201, "Calibration lowered the cut from 0.1 to 0.02,", "warning"),
        (0.1201, "At a target FDR of 0.1", "note"),
        (0.3001, "Calibration raised the cut from 0.1 to 0.3,", "note"),
    ],
)
def test_a_far_cut_opens_the_verdict_and_a_failed_audit_weighs_on_categories(
    fit, first_false, opening, weight
):
    calibrated = audited(fit, first_false)
    assert calibrated.verdict().startswith(opening)
    assert [x.weight for x in calibrated.findings() if x.kind == "indicators"] == [weight]
