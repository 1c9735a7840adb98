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


def ods(repeats=1):
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        return (
            f'<table:table-cell office:value-type="{kind}"><text:p>{value}</text:p>'
            "</table:table-cell>"
        )

    rows = "".join(
        f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(map(cell, row))}'
        "</table:table-row>"
        for row in [list(VALUES), *zip(*VALUES.values(), strict=True)]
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
