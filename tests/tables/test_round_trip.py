"""However a table is saved, it is read back exactly or refused as ambiguous."""

import csv
import io

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

NUMBERS = st.floats(-1e7, 1e7) | st.integers(-(10**7), 10**7).map(lambda n: n / 1000)
WORDS = st.sampled_from(["north", "a, b", "c;d", 'the "best"', "Zürich", "far away"])
ROWS = st.tuples(NUMBERS, st.integers(-(10**7), 10**7), WORDS, st.booleans(), st.none() | NUMBERS)
NAMES = ["dose, mg", "count", "région", "ill", "body mass"]


@settings(
    derandomize=True,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    rows=st.lists(ROWS, min_size=4, max_size=10),
    sep=st.sampled_from(",;\t| "),
    marks=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    absent=st.sampled_from(["NA", "?", "."]),
    title=st.booleans(),
    corner=st.sampled_from([None, [], [""]]),
)
def test_round_trip(read, rows, sep, marks, encoding, ending, absent, title, corner):
    rows = [*rows, (0, 1, "north", True, 2)]  # so that no column is empty
    decimal, thousands = marks

    def spell(value):
        if value is None or isinstance(value, str):
            return value or absent
        if isinstance(value, bool):
            return "Yes" if value else "No"
        return f"{value:,}".translate({ord("."): decimal, ord(","): thousands})

    file = io.StringIO()
    file.write(f"Results{ending * 2}" * title)
    writer = csv.writer(file, delimiter=sep, lineterminator=ending, quoting=csv.QUOTE_MINIMAL)
    writer.writerow((corner if corner and sep != " " else []) + NAMES)
    for i, row in enumerate(rows):
        writer.writerow([f"r{i}"] * (corner is not None) + [spell(value) for value in row])
    data = file.getvalue().encode(encoding)

    try:
        frame = read(data)
    except ValueError as error:
        assert "thousands=" in str(error)
        frame = read(data, decimal=decimal, thousands=thousands.replace("\xa0", " "))
    expected = pd.DataFrame(rows, columns=NAMES)
    assert list(frame) == NAMES
    for name in NAMES:
        np.testing.assert_array_equal(frame[name].to_numpy(), expected[name].to_numpy())
