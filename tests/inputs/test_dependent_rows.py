"""Time series are reported, and tables that are merely sorted are not."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from bkfpaper.inputs.suspicions import suspect

TABLES = 20


def of_rows(X, y, **options):
    found = suspect(pd.DataFrame(X).add_prefix("x"), pd.Series(y, name="y"), **options)
    return [each for each in found if each.kind in ("time_series", "repeated")]


def series(rng, n, p, rho, slope=0.0):
    noise = lfilter([1], [1, -rho], rng.normal(size=(n, p)), axis=0)
    return noise + slope * np.arange(n)[:, None] * rng.normal(size=p)


@pytest.mark.parametrize("rho", [0.8, 0.9, 0.95, 1.0])
@pytest.mark.parametrize(("n", "slope"), [(60, 0), (120, 0), (120, 0.05), (120, 1)])
def test_series_are_reported_at_any_autocorrelation_and_trend(rho, n, slope):
    rng, weights = np.random.default_rng([n, int(100 * rho)]), []
    for _ in range(TABLES):
        Z = series(rng, n, 9, rho, slope)
        weights += [x.weight for x in of_rows(Z[:, 1:], Z[:, 0]) if "time series" in x]
    assert len(weights) == TABLES
    assert weights.count("danger") >= (0.95 if n > 100 else 0.75) * TABLES


def test_the_years_of_a_series_are_not_taken_for_subjects():
    Z, months = series(np.random.default_rng(0), 240, 9, 1.0), np.arange(240)
    (found,) = of_rows(np.c_[Z[:, 1:], 2000 + months // 12, months], Z[:, 0])
    assert (found.weight, found.kind, found.remedy) == ("danger", "time_series", {})
    assert of_rows(np.diff(Z[:, 1:], axis=0), np.diff(Z[:, 0])) == []


def test_a_series_with_yesterdays_response_among_its_covariates_is_only_a_warning():
    Z = series(np.random.default_rng(1), 401, 7, 0.8)
    (found,) = of_rows(np.c_[Z[1:, 1:], Z[:-1, 0]], Z[1:, 0])
    assert found.weight == "warning"


@pytest.mark.parametrize("n", [60, 500])
@pytest.mark.parametrize("key", ["response", "skewed", "category", "two", "classes"])
def test_a_sorted_table_draws_nothing(n, key):
    rng = np.random.default_rng(n)
    for _ in range(5):
        group = rng.integers(4, size=n)
        X = 2 * (rng.normal(size=n) + group)[:, None] + rng.normal(size=(n, 8))
        y = X[:, 0] + X[:, 2] + rng.normal(size=n)
        X = np.c_[X, np.exp(X[:, 1] / 2), group]
        y = 1.0 * (y > np.median(y)) if key == "classes" else y
        keys = {"skewed": [X[:, 1]], "category": [group], "two": [X[:, 0], group]}.get(key, [y])
        order = np.lexsort(keys)
        assert of_rows(X[order], y[order]) == []


def test_averaging_is_advised_only_where_it_can_be_done():
    rng = np.random.default_rng(2)
    X = pd.DataFrame(rng.normal(size=(90, 3))).assign(patient=np.arange(90) // 3)
    y, flips = pd.Series(rng.lognormal(size=90)), pd.Series(rng.random(90) < 0.5)
    assert suspect(X, y)[0].remedy == {"average_by": "patient"}
    visits = X.assign(visit=["a", "b", "c"] * 30)
    assert suspect(visits, y)[0].remedy == {"average_by": "patient", "leave_out": ["visit"]}
    codes = pd.Series(rng.integers(3, size=90))
    for found in (suspect(X, y, flips), suspect(X, flips, is_quantity=False), suspect(X, codes)):
        assert (found[0].kind, found[0].remedy) == ("repeated", {})
        assert "groupby" not in found[0]
