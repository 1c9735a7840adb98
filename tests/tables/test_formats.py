"""Compressed files, other workbooks and the files of statistical programs."""

import bz2
import gzip
import io
import lzma
import struct
import sys
import zipfile

import pandas as pd
import pyreadstat
import pytest
import rdata

from bkfpaper.inputs.checks import DataWarning
from bkfpaper.tables import packing, read_table, source, statistical

VALUES = {"dose": [0.1, 2.25, -3.5], "code": [1, 77, 3], "town": ["Bern", "Oslo", "Bern"]}
FRAME = pd.DataFrame(VALUES).astype({"town": object})
CSV = FRAME.to_csv(index=False).encode()


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return file.getvalue()


def ods(repeats=1, more=()):
    def cell(value):
        if str(value).startswith("<"):
            return value
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        return (
            f'<table:table-cell office:value-type="{kind}"><text:p>{value}</text:p>'
            "</table:table-cell>"
        )

    rows = "".join(
        f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(map(cell, row))}'
        "</table:table-row>"
        for row in [list(VALUES), *zip(*VALUES.values(), strict=True), *more]
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f'<x><table:table table:name="Data">{rows}</table:table></x>',
        }
    )


def xls(far=()):
    """The least that makes an Excel 97 file: one stream of records, in a compound document."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def cell(i, j, value):
        if isinstance(value, tuple):  # a kind of record, and what follows the cell's place
            return record(value[0], struct.pack("<3H", i, j, 0) + value[1])
        if isinstance(value, str):
            return record(0x204, struct.pack("<4HB", i, j, 0, len(value), 0) + value.encode())
        return record(0x203, struct.pack("<3Hd", i, j, 0, value))

    def entry(name, kind, child, start, size):
        title = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBB3i36xiQ", title, len(title), kind, 1, -1, -1, child, start, size)

    rows = [list(VALUES), *zip(*VALUES.values(), strict=True)]
    cells = [(i, j, value) for i, row in enumerate(rows) for j, value in enumerate(row)]
    book, sheet = (record(0x809, struct.pack("<HH12x", 0x600, kind)) for kind in (5, 16))
    stream = book + record(0x85, struct.pack("<I4B", 37, 0, 0, 1, 0) + b"A") + record(10) + sheet
    stream += b"".join(cell(*each) for each in [*cells, *far]) + record(10)
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x9i", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    start = header.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + folder.ljust(512, b"\0")
    return start + stream.ljust(4096, b"\0")


WRITERS = {
    "xls": lambda path: path.write_bytes(xls()),
    "gzip": lambda path: path.write_bytes(gzip.compress(CSV, mtime=0)),
    "bzip2": lambda path: path.write_bytes(bz2.compress(CSV)),
    "xz": lambda path: path.write_bytes(lzma.compress(CSV)),
    "zip": lambda path: path.write_bytes(zipped({"t.csv": CSV, "__MACOSX/._t.csv": "x"})),
    "ods": lambda path: path.write_bytes(ods()),
    "parquet": FRAME.to_parquet,
    "dta": lambda path: FRAME.to_stata(path, write_index=False),
    "dta 118": lambda path: FRAME.to_stata(path, write_index=False, version=118),
    "sav": lambda path: pyreadstat.write_sav(FRAME, path),
    "xpt": lambda path: pyreadstat.write_xport(FRAME, path),
    "rds": lambda path: rdata.write_rds(path, FRAME),
    "RData": lambda path: rdata.write_rda(path, {"study": FRAME, "n": 3}, compression=None),
}


def written(kind, folder):
    WRITERS[kind](folder / "file")
    return (folder / "file").read_bytes()


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_gives_the_same_table(read, tmp_path, kind):
    data = written(kind, tmp_path)
    assert read(data).to_dict("list") == VALUES
    frame = read(data, missing=77, categorical="dose", drop="TOWN")
    assert frame["code"].isna().tolist() == [False, True, False]
    assert frame["dose"].tolist() == ["0.1", "2.25", "-3.5"] and list(frame) == ["dose", "code"]


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_has_the_limit_on_cells(read, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(source, "MAX_CELLS", 8)
    with pytest.raises(ValueError, match="too many cells"):
        read(written(kind, tmp_path))


def test_small_files_that_swell(read, tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="too many rows"):
        read(ods(repeats=10**9))
    monkeypatch.setattr(packing, "MAX_BYTES", 10_000)
    for data in (gzip.compress(CSV * 1000), zipped({"t.csv": CSV * 1000})):
        with pytest.raises(ValueError, match="once unpacked"):
            read(data)
    monkeypatch.setattr(statistical, "MAX_BYTES", 100_000)
    with pytest.raises(ValueError, match="too many characters"):
        read(pd.DataFrame({"a": ["x" * 1000] * 1000}).to_parquet())


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on a process's memory")
def test_a_far_cell_in_an_xls_file_is_refused_unbuilt(read):
    with pytest.raises(ValueError, match="counting the empty ones"):
        read(xls(far=[(20_000, 1500, 1)]))


def test_a_choice_is_not_made_in_silence(read, tmp_path):
    with pytest.raises(ValueError, match=r"holds 'a\.csv', 'b\.csv'"):
        read(zipped({"a.csv": CSV, "b.csv": CSV}))
    rdata.write_rda(path := tmp_path / "two", {"a": FRAME, "b": FRAME[["dose"]]})
    with pytest.raises(ValueError, match="'a', 'b'.*sheet="):
        read_table(path)
    assert list(read_table(path, sheet="b")) == ["dose"]


def test_an_absent_library_names_the_extra(read, tmp_path, monkeypatch):
    data = written("sav", tmp_path)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ValueError, match=r"bkfpaper\[formats\]"):
        read(data)


def test_value_labels_and_declared_codes(tmp_path):
    codes = pd.DataFrame({"pain": [3, 1, 9, 2], "arm": [1, 2, 1, 8], "scale": [1, 4, 7, 99]})
    labels = {
        "pain": {1: "mild", 2: "bad", 3: "awful", 9: "not asked"},
        "arm": {1: "drug", 2: "control", 8: "refused"},
        "scale": {1: "never", 7: "always", 99: "unknown"},
    }
    pyreadstat.write_sav(
        codes,
        path := tmp_path / "t.sav",
        variable_value_labels=labels,
        missing_ranges={"pain": [9]},
        variable_measure={"pain": "ordinal", "arm": "nominal"},
    )
    frame = read_table(path)
    assert frame["pain"].dtype == pd.CategoricalDtype(["mild", "bad", "awful"], ordered=True)
    assert frame["pain"].cat.codes.tolist() == [2, 0, -1, 1]
    assert not frame["arm"].cat.ordered and frame["scale"].tolist() == [1, 4, 7, 99]
    assert "99 is 'unknown'" in " ".join(frame.attrs["notes"])
    for missing in ([8, 99], ["refused", "unknown"]):
        assert read_table(path, missing=missing).iloc[3].isna().tolist() == [False, True, True]


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_stata])
def test_ordered_categories_keep_their_order(tmp_path, write):
    rating = pd.Categorical(["high", "low", None, "None"], ["None", "low", "high"], ordered=True)
    write(pd.DataFrame({"rating": rating, "x": [1, 2, 3, 4]}), tmp_path / "t")
    found = read_table(tmp_path / "t")["rating"]
    assert found.dtype == rating.dtype and found.cat.codes.tolist() == [2, 1, -1, 0]


def test_chinese_is_never_korean_in_silence(read):
    data = "site,x\n今邓寸缓今邓寸缓今,1\nSouth,2\n".encode("gbk")
    with pytest.warns(DataWarning, match="'今邓寸缓今邓寸缓今' in Chinese.*encoding='gbk'"):
        read(data)


FORMULA = '<table:table-cell table:formula="of:=1/0" {}>{}</table:table-cell>'


@pytest.mark.parametrize(
    ("attributes", "text", "message"),
    [
        ('office:value-type="string" office:string-value=""', "#DIV/0!", "line 5 has '#DIV/0!'"),
        ('office:value-type="float" office:value="0"', "Err:503", "line 5 has 'Err:503'"),
        ("", "", "no stored value on line 5"),
    ],
)
def test_errors_and_unsaved_formulas_in_ods_are_named(read, attributes, text, message):
    cell = FORMULA.format(attributes, text and f"<text:p>{text}</text:p>")
    for row in ([4.5, cell, "Bern"], [cell, cell]):
        with pytest.raises(ValueError, match=message) as caught:
            read(ods(more=[row]))
        assert caught.value.faults[-1].column == "code"


def test_a_saved_formula_in_ods_gives_its_value(read):
    cell = FORMULA.format('office:value-type="float" office:value="8"', "<text:p>8</text:p>")
    assert read(ods(more=[[4.5, cell, "Bern"]]))["code"].tolist() == [1, 77, 3, 8]


@pytest.mark.parametrize(
    "record",
    [(0x205, b"\x07\x01"), (6, b"\x02\0\x07\0\0\0\xff\xff" + bytes(6) + b"\x02\0\x1c\x07")],
)
def test_errors_in_xls_draw_a_warning(read, record):
    with pytest.warns(DataWarning, match="#DIV/0!"):
        frame = read(xls(far=[(4, 0, 4.5), (4, 1, record)]))
    assert frame["code"].isna().tolist() == [False, False, False, True]


def test_xlsb_is_refused_by_name(read):
    with pytest.raises(ValueError, match=r"\.xlsb"):
        read(zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}))


def test_spss_portable(tmp_path):
    pyreadstat.write_por(FRAME, path := tmp_path / "t.por")
    assert read_table(path).rename(columns=str.lower).to_dict("list") == VALUES


def test_missing_codes_are_noted_only_where_they_occur(tmp_path):
    declared = {"dose": [-9], "code": [{"lo": 70, "hi": 99}], "town": ["Oslo"]}
    pyreadstat.write_sav(FRAME, path := tmp_path / "t.sav", missing_ranges=declared)
    frame = read_table(path)
    assert frame.iloc[1].isna().tolist() == [False, True, True]
    assert [found.columns for found in frame.attrs["notes"]] == [("code", "town")]
    pyreadstat.write_sav(FRAME, path, missing_ranges={"dose": [-9]})
    assert read_table(path).attrs["notes"] == []


DAY = (pd.Timestamp("2021-07-01") - pd.Timestamp("1960-01-01")).days
SPSS_DAY = DAY + 137_775  # from 14 October 1582


@pytest.mark.parametrize(
    ("write", "stored", "day"),
    [
        ("dta", {"%td": DAY, "%tdDD/NN/CCYY": DAY, "%d": DAY, "%-td": DAY}, "2021-07-01"),
        ("dta", {"%tcHH:MM": DAY * 864e5, "%tC": DAY * 864e5}, "2021-07-01"),
        ("dta", {"%tm": 61 * 12 + 6, "%tqCCYY": 61 * 4 + 2, "%th": 61 * 2 + 1}, "2021-07-01"),
        ("dta", {"%tw": 61 * 52 + 2}, "2021-01-15"),
        ("dta", {"%ty": 2021, "%tw": 61 * 52}, "2021-01-01"),
        ("dta", {"%tm": -1}, "1959-12-01"),
        (
            "xport",
            dict.fromkeys(["MONYY7.", "YYQ6.", "WORDDATE18.", "MMDDYYS10."], DAY),
            "2021-07-01",
        ),
        ("xport", dict.fromkeys(["DTDATE9.", "DATEAMPM22.", "E8601DZ"], DAY * 86400), "2021-07-01"),
        ("sav", dict.fromkeys(["MOYR8", "QYR8", "ADATE10"], SPSS_DAY * 86400), "2021-07-01"),
    ],
)
def test_dates_in_any_format(tmp_path, write, stored, day):
    formats = {f"d{j}": form for j, form in enumerate(stored)}
    frame = pd.DataFrame(
        {name: [stored[form], None] for name, form in formats.items()}, dtype=float
    )
    getattr(pyreadstat, f"write_{write}")(
        frame.assign(x=[1.5, 2]), path := tmp_path / "t", variable_format=formats
    )
    found = read_table(path)
    assert found.pop("x").tolist() == [1.5, 2] and found.iloc[1].isna().all()
    assert [text[:10] for text in found.iloc[0]] == [day] * len(stored)


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_xport])
def test_a_time_of_day_is_no_number(tmp_path, write):
    write(pd.DataFrame({"at": [45_000.0, 60]}), tmp_path / "t", variable_format={"at": "TIME8"})
    assert [text[-8:] for text in read_table(tmp_path / "t")["at"]] == ["12:30:00", "00:01:00"]


def test_parquet_categories_of_numbers(read):
    site, stage = pd.Categorical([30, 4, None]), pd.Categorical([2, 10, 1], ordered=True)
    frame = read(pd.DataFrame({"site": site, "stage": stage}).to_parquet())
    assert frame["site"].dtype == pd.CategoricalDtype(["4", "30"])
    assert frame["stage"].dtype == pd.CategoricalDtype(["1", "2", "10"], ordered=True)
    assert frame["site"].cat.codes.tolist() == [1, 0, -1]
