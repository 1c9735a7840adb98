import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bkfpaper.inputs.checks import DataWarning
from bkfpaper.preparation import prepare

pytestmark = pytest.mark.filterwarnings("error::bkfpaper.inputs.checks.DataWarning")
EVENT = [1, 1, 0] * 20


def test_a_single_column_is_a_response(X, y):
    assert_array_equal(prepare(X, y.to_numpy()[:, None]).y, y)
    assert prepare(X, y.to_frame()).response_name == "yield"


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (np.ones((60, 2)), "single column"),
        (3.0, "single column"),
        (None, "a value for each row"),
        ("yield", "a value for each row"),
        (np.zeros(60, dtype=[("event", bool), ("time", float)]), "y=times, event="),
        (np.full(60, 0.1), "y is constant"),
        (np.arange(60) * 1j, "complex"),
        (["yes", "no"] * 30, "family='probit'"),
        (["a", "b", "c"] * 20, "family='multinomial'"),
        ([*range(59), "x"], "row 159 has 'x'"),
    ],
)
def test_an_unusable_gaussian_response_is_explained(X, bad, message):
    with pytest.raises(ValueError, match=message):
        prepare(X, bad)


def test_lengths_must_agree(X, y):
    with pytest.raises(ValueError, match="X has 60 rows but y has 59"):
        prepare(X, y[1:])
    with pytest.raises(ValueError, match="X has 60 rows but event has 59"):
        prepare(X, np.exp(y), event=EVENT[1:])


def test_indexes_must_agree(X, y):
    with pytest.raises(ValueError, match="X has 100 where y has 159"):
        prepare(X, y[::-1])
    with pytest.raises(ValueError, match="indexes of y and event disagree"):
        prepare(X.to_numpy(), np.exp(y), event=pd.Series(EVENT))


@pytest.mark.parametrize("family", ["gaussian", "probit", "multinomial"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_missing_response_is_named_by_row(X, y, family, value):
    y = np.sign(y)
    y[112] = value
    with pytest.raises(ValueError, match="'yield' has a missing .* row 112"):
        prepare(X, y, family=family)


@pytest.mark.parametrize("dtype", [bool, "boolean", int])
def test_a_two_valued_response_warns_and_names_probit(X, y, dtype):
    with pytest.warns(DataWarning, match="probit"):
        assert_array_equal(prepare(X, (y > 0).astype(dtype)).y, y > 0)


@pytest.mark.parametrize("dtype", [bool, int, float, "boolean", "Int64"])
def test_event_implies_aft_on_log_times(X, y, dtype):
    data = prepare(X, np.exp(y), event=pd.Series(EVENT, X.index).astype(dtype))
    assert data.family == "aft" and data.event.dtype == bool
    assert_allclose(data.y, y)
    assert_array_equal(data.event, EVENT)


@pytest.mark.parametrize("time", [0, -1])
def test_times_must_be_positive(X, y, time):
    times = np.exp(y)
    times[103] = time
    with pytest.raises(ValueError, match=f"'yield' has 1 row.* {time} in row 103") as error:
        prepare(X, times, event=EVENT)
    assert "y[y > 0]" in str(error.value)
    assert ("logs" in str(error.value)) == (time < 0)


@pytest.mark.parametrize("codes", [[1, 2], ["Dead", "Alive"]])
def test_another_coding_of_status_names_the_column_and_the_flag(X, y, codes):
    with pytest.raises(ValueError, match="Column 'vital' must be .* np.isin"):
        prepare(X, np.exp(y), event=pd.Series(codes * 30, X.index, name="vital"))


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ([0] * 60, "no events"),
        ([1, 2] * 30, "row 101 has 2"),
        (["dead", "alive"] * 30, "row 100 has 'dead'"),
        ([1, np.nan] * 30, "event has a missing .* row 101"),
        (None, "Give it with event"),
    ],
)
def test_bad_events_are_explained(X, y, event, message):
    with pytest.raises(ValueError, match=message):
        prepare(X, np.exp(y), family="aft", event=event)


def test_event_does_not_go_with_classes(X, y):
    with pytest.raises(ValueError, match="Events are for survival times"):
        prepare(X, y > 0, family="probit", event=EVENT)


@pytest.mark.parametrize("options", [{"family": "probit"}, {"event": EVENT}])
def test_only_a_gaussian_response_has_normal_scores(X, options):
    with pytest.raises(ValueError, match="transform='X'"):
        prepare(X, [1, 2] * 30, transform="both", **options)


@pytest.mark.parametrize(
    ("family", "cycle"),
    [
        ("probit", ["Yes", "No"]),
        ("probit", [True, False]),
        ("probit", [1.0, -1.0]),
        ("multinomial", [10, 2, 1]),
        ("multinomial", ["c", "a", "b"]),
    ],
)
@pytest.mark.parametrize("container", [list, np.array, pd.Categorical])
def test_classes_are_sorted_plain_values(X, family, cycle, container):
    cells = cycle * (60 // len(cycle))
    data = prepare(X, container(cells), family=family)
    assert data.classes == sorted(cycle) and type(data.classes[0]) is type(cycle[0])
    assert data.y.dtype == np.float64
    assert [data.classes[int(code)] for code in data.y] == cells


@pytest.mark.parametrize(
    ("family", "bad", "message"),
    [
        ("probit", ["No"] * 60, "only one class, 'No'"),
        ("probit", [0, 1, 2] * 20, "family='multinomial'"),
        ("probit", np.linspace(0, 1, 60), "continuous"),
        ("multinomial", np.linspace(0, 1, 60), "continuous"),
        ("multinomial", [1, "a"] * 30, "different types"),
    ],
)
def test_unusable_classes_are_explained(X, family, bad, message):
    with pytest.raises(ValueError, match=message):
        prepare(X, bad, family=family)
