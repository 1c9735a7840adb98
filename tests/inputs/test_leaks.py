"""Columns that give the response away, and columns that are entry times."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.datasets import load_iris

from bkfpaper.inputs.suspicions import suspect


def table(seed=0, n=150, p=6):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("v")
    return rng, X, (X["v0"] - X["v1"] + rng.normal(size=n)).rename("out")


def columns(kind, *arguments, **options):
    return [x.columns for x in suspect(*arguments, **options) if x.kind == kind]


DERIVED = {
    "exponential": lambda y: np.exp(3 * y),
    "falling": lambda y: 1 / (20 + y),
    "rounded": lambda y: (10 * y).round(),
    "rank": lambda y: y.rank(),
    "flag": lambda y: y > y.quantile(0.8),
    "bands": lambda y: pd.qcut(y, 3, labels=["low", "mid", "high"]).astype(str),
    "with holes": lambda y: (y**3).mask(y.index % 7 == 0),
}


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.sampled_from(list(DERIVED)),
    st.sampled_from([(80, 4), (150, 2000), (8000, 5)]),
    st.integers(0, 1000),
)
def test_whatever_is_derived_from_the_response_is_a_leak(how, shape, seed):
    _, X, y = table(seed, *shape)
    assert columns("leak", X.assign(made=DERIVED[how](y)), y) == [("made",)]


@pytest.mark.parametrize("labels", [[0, 1], ["well", "ill"], ["b", "c", "a"], [2, 0, 1]])
@pytest.mark.parametrize("n", [100, 6000])
def test_the_measurement_that_defines_the_classes_is_a_leak(labels, n):
    _, X, y = table(n=n)
    classes = pd.qcut(y, len(labels), labels=False).map(dict(enumerate(labels)))
    options = {"is_quantity": False, "is_unordered": len(labels) > 2}
    assert columns("leak", X.assign(level=y.round(2)), classes, **options) == [("level",)]


def test_a_rare_class_in_a_long_table_is_not_missed():
    _, X, y = table(n=20000)
    assert columns("leak", X.assign(level=y), y > y.quantile(0.999)) == [("level",)]


def test_copies_of_a_time_and_of_its_event_are_named_together():
    rng, X, y = table()
    time, event = np.exp(y), pd.Series(rng.random(150) < 0.6, name="died")
    assert columns("leak", X.assign(d=1 - event, t=time / 12), time, event) == [("t", "d")]


def test_strong_real_effects_are_no_leaks():
    rng, X, y = table()
    arm = rng.integers(2, size=150)
    assert columns("leak", X.assign(arm=arm), y + 30 * arm) == []
    assert columns("leak", X, X["v0"] + rng.normal(size=150) / 50) == []
    carriers = (y > 0) & (rng.random(150) < 0.3)  # All are cases, but most cases are not carriers.
    assert columns("leak", X.assign(carrier=carriers), y > 0) == []
    assert columns("leak", *load_iris(return_X_y=True, as_frame=True), is_unordered=True) == []
    _, wide, y = table(n=12, p=5000)  # Some column separates so few rows by chance.
    assert columns("leak", wide, y > y.median()) == []


def test_an_entry_time_is_known_under_any_name_even_if_dropped():
    rng, X, _ = table()
    entry, event = rng.uniform(40, 75, 150), pd.Series(rng.random(150) < 0.5)
    exit_ = pd.Series(entry + rng.exponential(8, 150), name="age")
    assert columns("entry_time", X.assign(k=entry), exit_, event) == [("k",)]
    dropped = pd.DataFrame({"k": [f"{x:.1f}".replace(".", ",") for x in entry - 0.1]})
    assert columns("entry_time", X, exit_, event, others=dropped) == [("k",)]
    assert columns("entry_time", X.assign(dose=rng.uniform(1, 30, 150)), exit_, event) == []
