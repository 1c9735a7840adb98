"""Workbooks: sheets, stored numbers, damage and size."""

import datetime
import io
import struct
import zipfile

import openpyxl
import pytest

ROWS = [["x", "ok", "y"], [1.234, True, 1], [2.345, False, 2], [3.456, True, 4]]
VALUES = {"x": [1.234, 2.345, 3.456], "ok": [True, False, True], "y": [1, 2, 4]}


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def edited(data, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    assert new in file.getvalue()
    return file.getvalue()


def test_an_offset_table_below_a_title_beside_a_sheet_of_notes(read):
    rows = [["Results"], [], *([None, *row] for row in ROWS)]
    frame = read(workbook(Notes=[["Collected in spring"]], Data=rows))
    assert frame.to_dict("list") == VALUES
    assert frame.index.tolist() == [4, 5, 6]
    assert "Sheet 'Data'" in frame.attrs["notes"][0]


def test_two_tables_need_a_choice(read):
    data = workbook(First=[*ROWS, ROWS[1]], Second=ROWS)
    with pytest.raises(ValueError, match="'First', 'Second'.*sheet="):
        read(data)
    for sheet in ("second", 2, "2"):
        assert read(data, sheet=sheet).to_dict("list") == VALUES
    with pytest.raises(ValueError, match="no sheet 'Third'"):
        read(data, sheet="Third")


def test_stored_numbers_are_untouched_by_decimal_commas_in_text(read):
    frame = read(workbook(Data=[["a", "b"], [1.234, "0,5"], ["2,5", "1.234,5"]]))
    assert frame.to_dict("list") == {"a": [1.234, 2.5], "b": [0.5, 1234.5]}


def test_a_number_that_became_a_date_is_a_bad_cell(read):
    with pytest.raises(ValueError, match="'x' holds numbers, but line 5 has '2020-05-01"):
        read(workbook(Data=[*ROWS, [datetime.date(2020, 5, 1), True, 5]]))


def test_formulas_without_values_are_explained(read):
    notes = read(workbook(Data=[["a", "b", "c"], [1, "=A2", 2], [3, "=A3", 5]])).attrs["notes"]
    assert [(found.kind, found.columns) for found in notes] == [("formulas", ("b",))]


def test_a_formula_gives_its_stored_value_or_is_named(read):
    data = workbook(Data=[*ROWS, [4.5, False, "=C4+1"], [5.5, True, 7]])
    with pytest.raises(ValueError, match="'y' has a formula with no stored value on line 5"):
        read(data)
    assert list(read(data, drop="y")) == ["x", "ok"]
    assert read(edited(data, b"</f>", b"</f><v>5</v>"))["y"].tolist() == [1, 2, 4, 5, 7]
    assert read(edited(data, b'r="C5"', b'r="C5" t="str"'))["y"].isna().sum() == 1


def test_a_wrong_declared_size_loses_nothing(read):
    assert read(edited(workbook(Data=ROWS), b'ref="A1:C4"', b'ref="A1:B2"')).shape == (3, 3)


def test_damage(read):
    data = workbook(Data=ROWS)
    entity = b'<!DOCTYPE worksheet [<!ENTITY e "x">]><worksheet'
    for damaged in (
        data[:-100],
        edited(data, b"</sheetData>", b"</oops>"),
        edited(data, b"<worksheet", entity),
    ):
        with pytest.raises(ValueError, match="damaged workbook"):
            read(damaged)


def test_a_workbook_that_declares_gigabytes_is_refused_unopened(read):
    data = bytearray(workbook(Data=ROWS))
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, 3_000_000_000)
    with pytest.raises(ValueError, match="unpacked.*limit is 200,000,000"):
        read(bytes(data))


def test_a_cell_far_to_the_right_is_refused(read, monkeypatch):
    monkeypatch.setattr("bkfpaper.tables.workbook.MAX_COLUMNS", 10_000)
    with pytest.raises(ValueError, match="columns: the limit is 10,000"):
        read(workbook(Data=[*ROWS, {"XFD": 1}]))
