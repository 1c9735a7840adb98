"""Encodings, separators, and where the table lies in a text file."""

import gzip

import pandas as pd
import pytest

from bkfpaper.tables import find_column, read_table, source

CLEAN = "größe,town,y\n1.5,Zürich,10\n-2.25,São Paulo,20\n3.5,Zürich,35\n4.75,Genève,41\n"
VALUES = {
    "größe": [1.5, -2.25, 3.5, 4.75],
    "town": ["Zürich", "São Paulo", "Zürich", "Genève"],
    "y": [10, 20, 35, 41],
}
SPACED = CLEAN.replace(",", "   ").replace("São Paulo", '"São Paulo"')
SAME = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": SPACED,
    "savetxt": "# " + SPACED,
    "spaces and decimal commas": SPACED.replace(".", ","),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "padding": CLEAN.replace(",", " , ").replace("Zürich", '"Zürich"'),
    "decomposed accents": CLEAN.replace("ü", "u\u0308").replace("ö", "o\u0308"),
    "title": "Survey of towns\n\n" + CLEAN,
    "title of several words": "A survey of some towns\n" + SPACED,
    "padded title": "Survey,,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("20\n", "20\n\n  \n,,\n") + ",,\n",
    "empty columns": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "separator after the data only": CLEAN.replace("\n", ",\n").replace("y,\n", "y\n"),
    "totals and a source": CLEAN + "Mean,,26.5\nSD,,14.1\n\nSource: a survey\n",
}


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_clean_table(read, form):
    assert read(SAME[form]).to_dict("list") == VALUES


def test_a_clean_file_has_no_notes_and_every_guess_has_one(read):
    assert read(CLEAN).attrs["notes"] == []
    for form in ("cp1252", "tabs", "title", "totals and a source"):
        assert len(read(SAME[form]).attrs["notes"]) == 1, form


def test_the_index_is_the_line_number(read):
    frame = read('Title\n\na,b,c\n1,"x\ny",2\n\n3,z,4\n')
    assert frame.index.tolist() == [4, 7]
    assert "Lines 4 to 5 were read as one row" in " ".join(frame.attrs["notes"])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1251", "возраст,давление,температура"), ("cp932", "年齢,けつあつ,体重キログラム")],
)
def test_other_code_pages(read, encoding, names):
    data = f"{names}\n1,2,3\n4,5,6\n".encode(encoding)
    assert list(read(data)) == list(read(data, encoding=encoding)) == names.split(",")


@pytest.mark.parametrize(
    ("text", "index"),
    [
        ('"","a","b"\n"7",1.5,2\n"9",2.5,3\n', [7, 9]),
        ('"a" "b"\r\n"p" 1.5 2\r\n"q" 2.5 3\r\n', ["p", "q"]),
        ("\ta\tb\n1\t1.5\t  2\n2\t2.5\t 3\n", [1, 2]),
        ('"a";"b"\n"1";1,5;2\n"1.1";2,5;3\n', ["1", "1.1"]),
        ("Unnamed: 0,a,b\n0,1.5,2\n1,2.5,3\n", [0, 1]),
    ],
)
def test_row_names_become_the_index(read, text, index):
    frame = read(text)
    assert frame.index.tolist() == index
    assert frame.to_dict("list") == {"a": [1.5, 2.5], "b": [2, 3]}


def test_a_level_that_sounds_like_a_total_is_kept(read):
    assert len(read("rating,a,b\ngood,1,2\naverage,3,4\naverage,5,6\n")) == 3
    assert len(read("rating,a,b\naverage,1,2\ngood,3,4\naverage,5,6\n")) == 3
    assert len(read("state,a,b\nND,1,2\nSD,3,4\n")) == 2


@pytest.mark.parametrize(
    ("text", "message", "options", "names"),
    [
        (CLEAN.replace("y\n", "y\ncm,,kg\n"), "header_row=1", {"header_row": 1}, list(VALUES)),
        (CLEAN.replace("y\n", "y\n,,kg\n"), "header_row=1", {"header_row": 1}, list(VALUES)),
        (CLEAN.replace("y\n", "y\n-,-,kg\n"), "Lines 1 and 2", {"header_row": 1}, list(VALUES)),
        ("body,body,result\n" + CLEAN, "Lines 1 and 2", {"header_row": 2}, list(VALUES)),
        ("1.5,2\n3.5,4\n5.5,7\n", "header_row=0", {"header_row": 0}, ["V1", "V2"]),
        ("2019,2020\n3.5,4\n5.5,7\n", "holds numbers", {"header_row": 1}, ["2019", "2020"]),
        ("a:b\n1:2\n3:4\n", "single column.*sep=", {"sep": ":"}, ["a", "b"]),
        ("a,,b\n1,2,3\n4,5,6\n", "drop='column 2'", {"drop": "column 2"}, ["a", "b"]),
        (",a,b\n0.5,2,3\n1.5,5,6\n", "no name", {"drop": "column 1"}, ["a", "b"]),
        ("a,b\n1,2,3\n1,5,6\n", "one cell fewer", {"drop": "column 1"}, ["a", "b"]),
        ("a,a,b\n1,2,3\n4,5,6\n", "named 'a'", {"drop": "A"}, ["b"]),
    ],
)
def test_doubt_names_the_option_that_settles_it(read, text, message, options, names):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert list(read(text, **options)) == names


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("a,b\n", {}, "no rows of data"),
        (CLEAN + "5.5,Bern\n", {}, "Line 6 has 2 cell"),
        (CLEAN + "5,5,Bern,3\n", {}, "Line 6 has 4 cell"),
        (CLEAN.replace("São", '"São'), {}, "Line 3 .* quotation"),
        (CLEAN.encode() + b"1,Gen\xe8ve,2\n", {}, "Line 6 is not valid UTF-8.*encoding="),
        (gzip.compress(b"a,b")[:-4], {}, "gzip"),
        (bytes(range(256)), {}, "not text"),
        (CLEAN, {"encoding": "klingon"}, "unknown"),
        (CLEAN, {"sep": "::"}, "one character"),
        (CLEAN, {"decimal": ",", "thousands": ","}, "must differ"),
        (CLEAN, {"header_row": 40}, "Line 40 is empty"),
        (CLEAN, {"header_row": -1}, "line number from 1"),
        (CLEAN, {"sheet": "Data"}, "not a workbook"),
        (CLEAN, {"drop": ["twon"]}, "Did you mean 'town'"),
        (CLEAN, {"drop": list(VALUES)}, "No column"),
    ],
)
def test_mistakes_are_named(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("rows", "columns", "message"),
    [
        (2, source.MAX_COLUMNS + 1, f"columns: the limit is {source.MAX_COLUMNS:,}"),
        (1_000_001, 2, "rows: the limit is 1,000,000"),
    ],
)
def test_oversized_tables_are_refused(read, rows, columns, message):
    with pytest.raises(ValueError, match=message):
        read((",".join("1" * columns) + "\n") * (rows + 1))


def test_too_many_cells_are_refused_before_the_rows_are_split(read):
    with pytest.raises(ValueError, match="cells: the limit is 25,000,000"):
        read((",".join("1" * 100) + "\n") * 100 + "ragged\n" * 300_000)


def test_an_oversized_file_or_line_is_refused(read, monkeypatch):
    with pytest.raises(ValueError, match="on one line: the limit is 5,000,000"):
        read("1," * 2_500_001)
    monkeypatch.setattr(source, "MAX_BYTES", 20)
    with pytest.raises(ValueError, match="bytes: the limit is 20"):
        read(CLEAN)


def test_a_file_that_cannot_be_opened_is_an_os_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_table(tmp_path / "absent.csv")


def test_find_column():
    assert find_column(pd.DataFrame(columns=["Body Mass", 3]), " body  mass") == "Body Mass"
    assert find_column(["Body Mass", 3], "3") == 3
    assert find_column(["age", "Age"], "Age") == "Age"
    with pytest.raises(ValueError, match="any of 'age', 'Age'"):
        find_column(["age", "Age"], "AGE")
    with pytest.raises(ValueError, match="Did you mean 'lpsa'"):
        find_column(["lpsa", "weight"], "lspa")
