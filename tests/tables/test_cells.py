"""Numbers, missing values, true/false and labels."""

import numpy as np
import pytest

from bkfpaper.preparation import prepare


@pytest.fixture
def column(read):
    """Read cells as the column x, beside whole numbers that say nothing of the decimal mark."""

    def column(cells, sep=";", **options):
        lines = [f'"{cell}"{sep}{i}' for i, cell in enumerate(cells)]
        return read("\n".join([f"x{sep}y", *lines]), **options)["x"]

    return column


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "12.5", "2,000"], [1234.5, 12.5, 2000]),
        (["1.234,5", "0,25", "2.000"], [1234.5, 0.25, 2000]),
        (["1\xa0234,5", "7 000", "1,5e2"], [1234.5, 7000, 150]),
        (["1'234.5", "−2.5", "１２"], [1234.5, -2.5, 12]),
        (["1,234,567", "2,345,678", "3,456"], [1234567, 2345678, 3456]),
        (["0,125", "1,234", "2,345"], [0.125, 1.234, 2.345]),
    ],
)
def test_numbers_in_local_styles(column, cells, values):
    assert column(cells).tolist() == values


@pytest.mark.parametrize(("mark", "sep"), [(",", ","), (",", "\t"), (".", ";")])
def test_a_mark_that_could_be_either_is_never_guessed(column, mark, sep):
    cells = [f"1{mark}234", "950", f"12{mark}500"]
    with pytest.raises(ValueError, match=r"'x' has '1.234'.*decimal=.*thousands="):
        column(cells, sep)
    assert column(cells, sep, decimal=mark).tolist() == [1.234, 950, 12.5]
    assert column(cells, sep, thousands=mark).tolist() == [1234, 950, 12500]


def test_points_are_decimal_in_a_comma_separated_file(column):
    assert column(["1.234", "2.345"], ",").tolist() == [1.234, 2.345]


def test_other_columns_settle_the_mark_but_dates_do_not(read):
    assert read("a;b\n1.234;0,5\n2.500;1,5\n")["a"].tolist() == [1234, 2500]
    with pytest.raises(ValueError, match="decimal="):
        read("a;b\n1.234;01.02.2020\n2.500;02.02.2020\n")


@pytest.mark.parametrize("cells", [["1.234", "2.345", "3,5"], ["0.512", "0.871", "1,234"]])
def test_one_slip_never_multiplies_by_a_thousand(column, cells):
    with pytest.raises(ValueError, match="thousands="):
        column(cells, ",")


@pytest.mark.parametrize("bad", ["1O.5", "<0.1", "#DIV/0!", "inf", "1e999", "1_000", "3,5", "1-2"])
def test_one_bad_cell_is_an_error_that_names_it(column, bad):
    with pytest.raises(ValueError, match="'x' holds numbers, but line 4 has") as error:
        column(["1.5", "2.5", bad, "4.5"])
    assert repr(bad) in str(error.value)


@pytest.mark.parametrize("cells", [["5 mg", "10 mg"], ["$5", "$7"], ["5%", "7%"], ["1", "2", "3+"]])
def test_dressed_numbers_are_categories_only_on_request(column, cells):
    with pytest.raises(ValueError, match="categorical="):
        column(cells * 2)
    assert column(cells * 2, categorical=" X").cat.categories.tolist() == sorted(cells)


def test_a_dropped_column_is_not_judged(read):
    assert list(read("a,b\n1,2\n3,oops\n5,6\n", drop=["B"])) == ["a"]


@pytest.mark.parametrize("spelling", ["", " ", "NA", "?", ".", "n/a", "NaN", "#N/A", "-", "None"])
def test_spellings_of_missing(column, spelling):
    np.testing.assert_array_equal(column(["1.5", spelling, "2"]), [1.5, np.nan, 2])


def test_codes_for_missing(column):
    assert "missing=[-999]" in column(["1", "-999", "2"]).attrs["notes"][-1]
    values = column(["1.5", "-999.0", "refused", "2.5"], missing=[-999, "refused"])
    np.testing.assert_array_equal(values, [1.5, np.nan, np.nan, 2.5])


def test_words_that_may_be_levels_are_kept(column):
    cells = ["None", "Na", "-", "AA", "Aa"]
    assert column([*cells, "NA"]).dropna().tolist() == cells


@pytest.mark.parametrize("cells", [["Yes", "no", " YES"], ["T", "F", "T"], ["TRUE", "false", "t"]])
def test_true_and_false(column, cells):
    assert column(cells).dtype == bool
    assert column(cells).tolist() == [True, False, True]
    assert column([*cells, "NA", "-"]).isna().tolist() == [False] * 3 + [True] * 2


def test_sex_is_not_false(column):
    assert column(["F", "M", "F"]).tolist() == ["F", "M", "F"]


def test_a_table_goes_into_a_fit_whose_errors_point_to_the_line(read):
    rows = [f"{i * i % 7}.5,{'ab'[i % 2]},{'TF'[i % 3 > 0]},{i}" for i in range(8)]
    text = "\n".join(["Title", "x,group,flag,y", *rows])
    frame = read(text)
    data = prepare(frame.drop(columns="y"), frame["y"])
    assert data.names == ["x", "group=b", "flag"] and "coded as 0/1" in " ".join(data.notes)
    frame = read(text.replace("T,3", "?,3"))
    with pytest.raises(ValueError, match="'flag' has a missing .* row 6"):
        prepare(frame.drop(columns="y"), frame["y"])
