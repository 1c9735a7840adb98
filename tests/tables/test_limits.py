"""Limits bite while a file is parsed. Some are lowered here, to keep the tests quick."""

import io
import zipfile

import pytest
from openpyxl.worksheet._reader import WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from bkfpaper.tables import delimited, metering, reader
from tests.tables.test_workbook import ROWS, VALUES, edited, workbook

END = b"</sheetData>"


def sheet_with(rows):
    return edited(workbook(Data=ROWS), END, rows + END)


def with_strings(items):
    """A workbook with a table of shared strings, which openpyxl itself may not write."""

    entry = f'<Override PartName="/s.xml" ContentType="{SHARED_STRINGS}"/><Default'
    file = io.BytesIO(edited(workbook(Data=ROWS), b"<Default", entry.encode()))
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr("s.xml", f'<sst xmlns="{SHEET_MAIN_NS}">{items}</sst>')
    return file.getvalue()


@pytest.mark.parametrize(
    ("piece", "count", "around", "message"),
    [
        (b"<c/>", 500_000, b"<row>%s</row>", "columns"),
        (b"<v/>", 300_000, b"<row><c>%s</c></row>", "pieces in one row"),
        (b"x", 3_000_000, b'<row><c t="str"><v>%s</v></c></row>', "characters in one cell"),
        (b"x", 3_000_000, b'<row><c a="%s"/></row>', "characters in one cell or tag"),
        (b"9", 12, b'<row r="%s"><c/></row>', "rows"),
        (b'<row r="5"><c/></row>', 5000, b"%s", "rows"),
        (b"<other/>", 20_000, b"%s", "other settings"),
    ],
)
def test_a_swollen_sheet_is_refused_unbuilt(read, monkeypatch, piece, count, around, message):
    monkeypatch.setattr(metering, "LAST_ROW", 100)
    monkeypatch.setattr(metering, "MAX_OTHER", 5000)
    built, parse = [], WorkSheetParser.parse_cell
    monkeypatch.setattr(WorkSheetParser, "parse_cell", lambda *a: built.append(1) or parse(*a))
    with pytest.raises(ValueError, match=f"too many .*{message}"):
        read(sheet_with(around % (piece * count)))
    assert len(built) <= 12


def test_formatted_empty_cells_up_to_excels_edges_are_read(read):
    rows = b"<row>" + b'<c s="0"/>' * 2**14 + b'</row><row r="1048576"/>'
    assert read(sheet_with(rows)).to_dict("list") == VALUES


def test_too_many_styles_or_strings(read, monkeypatch):
    monkeypatch.setattr(metering, "MAX_OTHER", 5000)
    monkeypatch.setattr(metering, "MAX_STRINGS", 5000)
    with pytest.raises(ValueError, match="too many styles"):
        read(edited(workbook(Data=ROWS), b"</cellXfs>", b"<xf/>" * 6000 + b"</cellXfs>"))
    with pytest.raises(ValueError, match="too many different texts"):
        read(with_strings("<si/>" * 6000))


def test_a_shared_string_counts_each_time_it_is_used(read):
    rows = (b"<row>" + b'<c t="s"><v>0</v></c>' * 3 + b"</row>") * 200
    with pytest.raises(ValueError, match="too many characters"):
        read(edited(with_strings(f"<si><t>{'x' * 10**6}</t></si>"), END, rows + END))


def test_one_sheet_listed_many_times(read):
    again = b'<sheet name="Again" sheetId="2" r:id="rId1" xmlns:r="%s"/>' % (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    )
    with pytest.raises(ValueError, match="damaged"):
        read(edited(workbook(Data=ROWS), b"</sheets>", again * 2000 + b"</sheets>"))


def test_separators_are_counted_in_joined_lines_and_empty_rows(read, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_LINE_LENGTH", 1000)
    monkeypatch.setattr(delimited, "MAX_CELLS", 1000)
    start = "a,b\n" + "1,2\n" * 100
    with pytest.raises(ValueError, match="separators in one row"):
        read(start + ("," * 500 + '"\n"') * 10)
    with pytest.raises(ValueError, match="those of empty rows"):
        read(start + ("," * 500 + "\n") * 10)


@pytest.mark.parametrize("space", ["\x0b", "\x0c", "\u2003", "\u3000"])
def test_a_row_of_unusual_spaces_is_empty(read, space):
    assert read(f"a,b\n1,2\n{space},\n3,4\n").shape == (2, 2)


def test_running_out_of_memory_blames_the_file(read, monkeypatch):
    def exhausted(*args):
        raise MemoryError

    monkeypatch.setattr(reader, "lay_out", exhausted)
    with pytest.raises(ValueError, match="not enough memory to read the file"):
        read("a,b\n1,2\n")
