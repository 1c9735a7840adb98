import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from bkfpaper.inputs.checks import DataWarning
from bkfpaper.inputs.scores import normal_scores
from bkfpaper.preparation import prepare

pytestmark = pytest.mark.filterwarnings("error::bkfpaper.inputs.checks.DataWarning")
quick = settings(derandomize=True, deadline=None, max_examples=60)


def test_a_table_keeps_its_values_and_names(X, y):
    data = prepare(X, y)
    assert_array_equal(data.X, X)
    assert_array_equal(data.y, y)
    assert (data.names, data.response_name, data.family) == (list("abcd"), "yield", "gaussian")
    assert data.event is None and data.classes is None


CONTAINERS = {
    "array": lambda X: X.to_numpy(),
    "fortran": lambda X: np.asfortranarray(X),
    "list": lambda X: X.to_numpy().tolist(),
    "object": lambda X: X.to_numpy(dtype=object),
    "text": lambda X: X.to_numpy().astype(str),
    "masked": lambda X: np.ma.masked_invalid(X.to_numpy()),
    "sparse": lambda X: sparse.csr_matrix(X.to_numpy()),
    "float32": lambda X: X.to_numpy(np.float32),
    "nullable": lambda X: X.set_axis(range(4), axis=1).convert_dtypes(),
    "sparse frame": lambda X: X.set_axis(range(4), axis=1).astype(pd.SparseDtype(float)),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_any_container_gives_a_float64_c_array(X, y, container):
    data = prepare(CONTAINERS[container](X), y.tolist())
    assert_allclose(data.X, X, rtol=1e-6)
    assert data.X.dtype == np.float64 and data.X.flags.c_contiguous and data.X.flags.writeable
    assert data.names == [0, 1, 2, 3]


def test_one_dimensional_X_is_one_column(X, y):
    assert prepare(X["a"].to_numpy(), y).X.shape == (60, 1)
    assert prepare(X["a"], y).names == ["a"]


@pytest.mark.parametrize("bad", [None, "data.csv", np.zeros((60, 2, 2))])
def test_X_must_be_a_table(bad, y):
    with pytest.raises(ValueError, match="X must be a table"):
        prepare(bad, y)


def test_ragged_rows_are_refused(y):
    with pytest.raises(ValueError, match="differ in length"):
        prepare([[1, 2]] * 59 + [[1]], y)


@pytest.mark.parametrize("transform", [None, "both"])
def test_the_callers_data_are_neither_changed_nor_shared(X, y, transform):
    X, y = np.array(X, order="C"), np.array(y)
    before = X.copy(), y.copy()
    data = prepare(X, y, transform=transform)
    data.X[:], data.y[:] = 0, 0
    assert_array_equal(X, before[0])
    assert_array_equal(y, before[1])


@pytest.mark.parametrize("value", [0, 0.1, 1e12, "north", True, np.tile([0.3, 0.1 + 0.2], 30)])
def test_a_constant_column_is_named(X, y, value):
    with pytest.raises(ValueError, match="'site' is constant"):
        prepare(X.assign(site=value), y)


@quick
@given(power=st.integers(-100, 100), shift=st.integers(-3, 12), sign=st.sampled_from([-1, 1]))
def test_copies_are_caught_and_others_pass_in_any_units(power, shift, sign):
    X = np.random.default_rng(2).normal(size=(30, 4))
    y, other = X[:, 3], sign * 10.0**power * (X[:, 1] + 10.0**shift)
    assert_array_equal(prepare(np.c_[X[:, 0], other, X[:, 2]], y).X[:, 1], other)
    with pytest.raises(ValueError, match="Column 3 is a copy of column 1"):
        prepare(np.c_[X[:, :3], other], y)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_values_that_cannot_be_squared_are_refused(X, y, scale):
    with pytest.raises(ValueError, match="'b'.*Change the units"):
        prepare(X.assign(b=X["b"] * scale), y)


def test_a_monotone_function_is_a_copy_after_normal_scores(X, y):
    with pytest.raises(ValueError, match="'e' is a copy of column 'b', once both are normal"):
        prepare(X.assign(e=np.exp(X["b"])), y, transform="X")


@pytest.mark.parametrize("noise", [1e-2, 1e-8])
def test_near_copies_warn_at_the_callers_line(X, y, noise):
    with pytest.warns(DataWarning, match="told apart: 'a' and 'b'") as caught:
        prepare(X.assign(b=X["a"] + noise * X["b"]), y)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_response_left_among_the_covariates_warns(X, y):
    with pytest.warns(DataWarning, match="'leak' is a monotone function of 'yield'"):
        prepare(X.assign(leak=y), y)


@pytest.mark.parametrize(
    ("dtype", "value"),
    [(float, np.nan), (float, -np.inf), ("Float64", pd.NA), (object, None), (object, np.inf)]
    + [(object, " "), ("category", np.nan)],
)
def test_a_missing_cell_is_named_by_column_and_row(X, y, dtype, value):
    X["c"] = X["c"].astype(dtype)
    X.loc[107, "c"] = value
    with pytest.raises(ValueError, match="Column 'c' has a missing .* row 107"):
        prepare(X, y)


def test_a_masked_cell_is_missing(X, y):
    masked = np.ma.array(X.to_numpy(), copy=True)
    masked[7, 2] = np.ma.masked
    with pytest.raises(ValueError, match="Column 2 has a missing .* row 7"):
        prepare(masked, y.to_numpy())


def test_complex_numbers_are_refused(X, y):
    with pytest.raises(ValueError, match="'b' holds complex"):
        prepare(X.assign(b=X["b"] + 1j), y)


def test_repeated_names_are_refused(X, y):
    with pytest.raises(ValueError, match="more than one column named 'a'"):
        prepare(X.set_axis(list("abad"), axis=1), y)
    with pytest.raises(ValueError, match="more than one column named 'k=v'"):
        prepare(X.assign(**{"k": ["u", "u", "v"] * 20, "k=v": X["a"] ** 2}), y)


def test_too_few_rows_or_columns(X, y):
    with pytest.raises(ValueError, match="4 row.*at least 5"):
        prepare(X[:4], y[:4])
    with pytest.raises(ValueError, match="no columns"):
        prepare(X[[]], y)


@pytest.mark.parametrize("X", [np.ones((10, 100_001)), sparse.csr_matrix((10_000, 100_001))])
def test_too_many_columns_are_refused_before_allocating(X):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="100,001 columns; the limit is 100,000"):
            prepare(X, np.arange(X.shape[0]))
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("option", "valid"), [("family", "'probit'"), ("transform", "'both'"), ("scores", "'rank'")]
)
@pytest.mark.parametrize("value", ["nonsense", True, ["X"]])
def test_an_unknown_option_lists_the_valid_ones(X, y, option, valid, value):
    with pytest.raises(ValueError, match=f"{option} must be one of .*{valid}"):
        prepare(X, y, **{option: value})


@pytest.mark.parametrize("transform", ["X", "y", "both"])
def test_transform_scores_only_what_it_names(X, y, transform):
    data = prepare(X, y, transform=transform, scores="truncated")
    assert_allclose(data.X, X if transform == "y" else normal_scores(X, "truncated"))
    assert_allclose(data.y, y if transform == "X" else normal_scores(y, "truncated"))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_categories_and_flags_are_coded_with_one_note(X, y, dtype):
    pain = pd.Series(["typical", "none", "none", "atypical"] * 15, X.index, dtype)
    X = X[["a"]].assign(pain=pain, smoker=X["b"] > 0, c=X["c"])
    data = prepare(X, y)
    assert data.warnings == () and data.notes[0].columns == ("pain", "smoker")
    assert "assumes Gaussian" in data.notes[0]
    assert data.names == ["a", "pain=atypical", "pain=typical", "smoker", "c"]
    expected = np.c_[X["a"], pain == "atypical", pain == "typical", X["smoker"], X["c"]]
    assert_array_equal(data.X, expected.astype(float))


def test_declared_categories_may_be_numbers_and_unused_levels_are_ignored(X, y):
    grade = pd.Categorical([1, 2, 2, 3] * 15, categories=[1, 2, 3, 4])
    assert prepare(X.assign(grade=grade), y).names[4:] == ["grade=1", "grade=3"]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([f"seen on ward {i}" for i in range(60)], "free text or an identifier"),
        (pd.Categorical([f"P{i}" for i in range(60)]), "free text or an identifier"),
        (pd.date_range("2020-01-01", periods=60), "dates"),
        (pd.date_range("2020-01-01", periods=60).date, "dates"),
        (["2020-01-31", "2020-02-29"] * 30, "dates"),
        (["31/01/2020", "29/02/2020"] * 30, "dates"),
    ],
)
def test_text_and_dates_are_never_covariates(X, y, values, message):
    with pytest.raises(ValueError, match=f"'extra' .*{message}"):
        prepare(X.assign(extra=values), y)


@pytest.mark.parametrize("name", ["id", "patient_id", "PatientID", "Unnamed: 0"])
def test_a_numeric_identifier_is_refused(X, y, name):
    with pytest.raises(ValueError, match=f"'{name}' is an identifier"):
        prepare(X.assign(**{name: np.arange(60)[::-1] * 7}), y)


def test_a_row_counter_warns_but_an_innocent_name_does_not(X, y):
    with pytest.warns(DataWarning, match="'case' may be an identifier"):
        prepare(X.assign(case=np.arange(60)), y)
    assert prepare(X.assign(lipid=(np.arange(60) * 7 % 60) ** 2), y).names[-1] == "lipid"


@pytest.mark.parametrize(
    ("cells", "culprit"),
    [
        (["0", "1"] * 29 + ["1", "?"], r"row 159 has '\?'"),
        ([1.5, "1..5"] + [2.5] * 58, "row 101 has '1..5'"),
        (["1", "2", "3"] + ["n/a"] * 57, "row 103 has 'n/a'"),
        (["1,5", "2,5"] * 30, "row 100 has '1,5'"),
    ],
)
def test_a_bad_cell_among_numbers_is_never_a_category(X, y, cells, culprit):
    with pytest.raises(ValueError, match=f"'dose' holds numbers, but {culprit}"):
        prepare(X.assign(dose=cells), y)


def test_prepare_does_not_import_scipy_stats():
    script = (
        "import sys; from bkfpaper import preparation; from bkfpaper.inputs import bundled;"
        "preparation.prepare(*bundled.load_prostate(), transform='both');"
        "print('scipy.stats' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
