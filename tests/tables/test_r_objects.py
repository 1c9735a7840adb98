"""Files that R wrote, with the script r_files/make.R."""

from pathlib import Path

import pandas as pd
import pytest

from bkfpaper.tables import r_objects, read_table

FILES = Path(__file__).parent / "r_files"
BASE = {"dose": [0.5, 1.5, 4, 2], "cured": [0, 1, 0, None]}
MATRIX = {"u": [1.5, 2, 3], "v": [4, None, 6]}


def table(name, **options):
    return read_table(FILES / "tables.RData", sheet=name, **options)


def values(frame):
    return {name: [None if pd.isna(x) else x for x in frame[name]] for name in frame}


def test_a_matrix_gains_no_column():
    assert values(table("m")) == values(table("named")) == MATRIX
    assert table("named").index.tolist() == ["p", "q", "r"]
    assert values(read_table(FILES / "bare_matrix.rds")) == {"V1": MATRIX["u"], "V2": MATRIX["v"]}


def test_each_kind_of_column():
    frame = table("kinds")
    assert values(frame) == BASE | {
        "big": [2**32 + 5, -2, None, 7],
        "scaled": [-1.5, -0.5, 0.5, 1.5],
        "rank": [4, 3, 2, 1],
        "pair.1": [1, 2, 3, 4],
        "pair.2": [5, 6, 7, 8],
        "S.time": [5, 8, 2, 9],
        "S.status": [1, 0, 1, 1],
        "added": ["b", "<NA>", "a", "b"],
        "grade": ["low", "high", None, "low"],
        "flag": [True, None, False, True],
        "town": ["Zürich", None, "Oslo", "Oslo"],
        "day": ["2021-03-04 00:00:00", None, "1969-12-31 00:00:00", "2000-01-01 00:00:00"],
    }
    assert frame["grade"].dtype == pd.CategoricalDtype(["low", "high"], ordered=True)
    assert frame.index.tolist() == ["p", "q", "r", "s"]


def test_havens_labels_and_missing_codes():
    frame = table("haven")
    assert values(frame) == {
        "pain": ["awful", "mild", None, "bad"],
        "pay": [10, None, 30, None],
        "unused": [1, 2, 3, 4],
        "scale": [1, 4, 7, None],
        "sex": ["male", "female", None, None],
    }
    assert frame["pain"].cat.categories.tolist() == ["mild", "bad", "awful"]
    assert {found.kind: found.columns for found in frame.attrs["notes"]} == {
        "declared_missing": ("pain", "pay", "sex"),
        "value_labels": ("pain", "sex"),
        "some_labels": ("scale",),
    }


@pytest.mark.parametrize("name", ["workspace.RData", "list.rds", "ascii.rds", "ascii.RData"])
def test_a_data_frame_is_found_among_other_objects_and_in_ascii(name):
    assert values(read_table(FILES / name)) == BASE


def test_ascii_from_windows_and_its_limit(read, monkeypatch):
    data = (FILES / "ascii.rds").read_bytes().replace(b"\r", b"").replace(b"\n", b"\r\n")
    assert values(read(data)) == BASE
    monkeypatch.setattr(r_objects, "MAX_TEXTS", 3)
    with pytest.raises(ValueError, match="too many texts"):
        read(data)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("twice", r"More than one column is named 'dose'\. Rename them\.$"),
        ("lists", "'visits' holds lists"),
        ("entry", "'S' is a Surv object with entry times"),
    ],
)
def test_a_table_is_refused_for_the_true_reason(name, reason):
    with pytest.raises(ValueError, match=reason):
        table(name)


def test_a_file_is_refused_for_the_true_reason(read):
    with pytest.raises(ValueError, match="an object of a kind that cannot be read"):
        read_table(FILES / "raw.RData")
    for start in ("", "d <-\n"):
        with pytest.raises(ValueError, match="R code"):
            read(start + 'structure(list(a = 1:2), class = "data.frame", row.names = 1:2)')
