import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from bkfpaper.inputs.suspicions import suspect


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def table(rng, n=200, p=8):
    X = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("v")
    return X, (X["v0"] + rng.normal(size=n)).rename("out")


def only(X, y, event=None, **options):
    (found,) = suspect(X, y, event, **options)
    return found


@pytest.mark.parametrize("shape", [(6, 2), (12, 10), (30, 28), (40, 3000), (300, 40), (20000, 5)])
def test_noise_draws_nothing_with_or_without_holes(rng, shape):
    X, y = table(rng, *shape)
    assert suspect(X, y) == []
    assert suspect(X.mask(rng.random(shape) < 0.1), y) == []


@pytest.mark.parametrize("name", ["CNSR", "censored", "is_censored", "osCensor", "PFS.cens"])
def test_a_censoring_flag_is_known_by_name(rng, name):
    X, y = table(rng)
    found = only(X, np.exp(y), pd.Series(rng.integers(2, size=200), name=name))
    assert (found.weight, found.remedy) == ("warning", {"reverse_event": name})


@pytest.mark.parametrize("name", ["uncensored", "not_censored", "status", "licensed", None])
def test_other_events_are_not_doubted(rng, name):
    X, y = table(rng)
    assert suspect(X, np.exp(y), pd.Series(rng.integers(2, size=200), name=name)) == []


def visits(rng, subjects, each, p, noise):
    who = np.repeat(np.arange(subjects), each)
    X, y = table(rng, subjects, p)
    X = X.iloc[who].reset_index(drop=True) + noise * rng.normal(size=(len(who), p))
    return X, y.iloc[who].reset_index(drop=True) + rng.normal(size=len(who)), who


@pytest.mark.parametrize(
    "design", [(30, 6, 20, 0.4), (100, 2, 5, 0.3), (12, 15, 10, 0.5), (60, 4, 300, 0.8)]
)
def test_repeated_rows_are_seen_with_or_without_their_column(rng, design):
    X, y, who = visits(rng, *design)
    assert "repeat within subjects, name their column" in only(X, y)
    for column in (who, [f"K{k}" for k in who]):
        assert only(X.assign(tier=column), y).remedy == {"average_by": "tier"}
        assert only(X, y, others=pd.DataFrame({"tier": column})).columns == ("tier",)


def test_repeated_rows_are_seen_when_shuffled(rng):
    X, y, _ = visits(rng, 50, 3, 15, 0.3)
    order = rng.permutation(150)
    assert only(X.iloc[order], y.iloc[order]).kind == "repeated"


def test_a_subject_column_is_enough_but_a_sorted_table_is_not(rng):
    X, y = table(rng)
    assert only(X, y, others=pd.DataFrame({"PatientNo": np.arange(200) // 2})).weight == "danger"
    X = X.add(3 * y, axis=0).iloc[np.argsort(y)]
    assert suspect(X, y.sort_values()) == []


@pytest.mark.parametrize("n", [80, 30000])
@pytest.mark.parametrize(
    ("low", "high", "codes"),
    [
        (18, 45, [999]),
        (600, 2000, [-200]),
        (0, 10**6, [-9]),
        (1, 6, [98, 99]),
        (0, 2, [9]),
        (-5, 30, [-999, 9999]),
        (10, 40, [1234.5]),
    ],
)
def test_a_missing_code_is_found_in_a_covariate(rng, n, low, high, codes):
    X, y = table(rng, n)
    X["m"] = rng.integers(low, high, n).astype(float)
    X.loc[1 : 3 * len(codes), "m"] = codes * 3
    found = suspect(X, y)
    assert [(s.kind, s.columns, s.remedy["as_missing"]) for s in found] == [
        ("missing_code", ("m",), [code]) for code in codes
    ]
    assert found[0].weight == ("warning" if codes == [1234.5] else "danger")
    assert f"X.replace([{codes[0]}], np.nan)" in found[0]


def test_a_missing_code_is_found_in_the_response_but_a_long_tail_is_not_one(rng):
    X, y = table(rng)
    X = X.assign(cost=np.exp(2 * X["v1"]).round() * (X["v2"] > 0), rare=X["v3"] > 2)
    assert only(X, y.mask(y > 2, -99)).columns == ("out",)


@pytest.mark.parametrize("step", [1, 3, 5000, -3])
def test_an_identifier_is_found_under_any_name(rng, step):
    X, y = table(rng)
    numbers = np.sign(step) * rng.integers(1, abs(step) + 1, 200).cumsum() + 10**7
    found = only(X.assign(受付=numbers), y)
    assert (found.weight, found.kind, found.columns) == ("warning", "identifier", ("受付",))
    assert suspect(X.assign(受付=numbers), y, adjusters=["受付"]) == []


def test_each_dependent_set_is_named_despite_rounding_and_holes(rng):
    X, y = table(rng)
    X["score"] = X["v1"] - 2 * X["v4"] + 7
    X = X.round(2).join(pd.get_dummies(rng.choice(list("abc"), 200)))
    X.loc[:5, "v1"] = np.nan
    assert {s.columns for s in suspect(X, y)} == {("v1", "v4", "score"), ("a", "b", "c")}
    for found in suspect(X, y):  # Rounding leaves the score only nearly dependent.
        assert ("nearly" if "score" in found.columns else "linearly") + " dependent" in found


def test_a_category_and_its_own_indicator_are_dependent(rng):
    X, y = table(rng)
    X["town"] = np.resize(list("abcd"), 200)
    assert only(X.assign(north=X["town"] < "c"), y).columns == ("north", "town")


def test_codes_are_noted_by_name_or_by_effect_but_a_dose_is_not(rng):
    X, y = table(rng)
    codes = rng.integers(1, 6, 200)
    assert only(X.assign(centre=codes), y).remedy == {"as_categories": ["centre"]}
    assert only(X.assign(k=10 * codes), y + 2 * (codes % 2)).columns == ("k",)
    assert suspect(X.assign(k=codes), y + codes) == []


@pytest.mark.parametrize(("name", "role"), [("died", "event_column"), ("CNSR", "censored")])
def test_a_forgotten_event_is_noted(rng, name, role):
    X, y = table(rng)
    X[name] = rng.integers(2, size=200)
    assert only(X, np.exp(y)).remedy == {role: name}
    assert suspect(X, y) == []


def test_few_events_and_tiny_classes_warn(rng):
    X, y = table(rng)
    rare = pd.Series(np.arange(200) < 3, name="rare")
    assert "only 3 event" in only(X, np.exp(y), rare)
    assert "True has only 3" in only(X, rare, is_quantity=False)
    assert "'c' has only 3" in only(X, pd.Series(["a", "b"] * 100).mask(rare, "c"))


def test_counts_and_ratings_are_noted_but_rounded_measurements_are_not(rng):
    X, y = table(rng)
    for values in (rng.negative_binomial(1, 0.1, 200), rng.integers(1, 8, 200)):
        assert "family='ordinal'" in only(X, pd.Series(values))
    assert suspect(X, (120 + 10 * y).round()) == []


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    arrays(
        float,
        st.tuples(st.integers(0, 45), st.integers(1, 9)),
        elements=st.floats() | st.sampled_from([0.0, 1.0, 2.0, 999.0]),
    )
)
@pytest.mark.filterwarnings("error")
def test_any_table_gets_an_answer_about_its_own_columns(values):
    frame = pd.DataFrame(values)
    X = frame.iloc[:, 1:].assign(text=frame[0].map(str))
    for table in (X, X[["text"]]):
        for found in suspect(table, frame[0]):
            assert set(found.columns) <= {0, *table.columns}
