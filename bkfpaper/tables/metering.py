"""Limits on a workbook's XML, which is counted on its way to openpyxl.

openpyxl builds a whole row, or a whole style sheet, before its caller sees any of it, and a few
kilobytes of zip can hold millions of elements. The same pass finds the formulas that have no stored
value, which openpyxl would give as empty cells.
"""

import io
import zipfile
from collections import defaultdict
from typing import IO, Any
from xml.parsers import expat

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import coordinate_to_tuple
from openpyxl.xml.constants import SHEET_MAIN_NS

from bkfpaper.tables.source import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_UNPACKED_BYTES,
    UNSAVED,
    check_limit,
)

LAST_ROW, LAST_COLUMN = 2**20, 2**14  # of any Excel sheet
MAX_STRINGS = 4_000_000  # about as many as cells can use within MAX_UNPACKED_BYTES
MAX_PIECES = 16 * LAST_COLUMN  # elements in one row, or in one shared string
MAX_STRETCH = 2_000_000  # characters in one cell or tag
MAX_OTHER = 1_000_000  # elements outside those; Excel allows 65,490 styles, of a few each

_ROW, _CELL, _FORMULA, _STRING = (f"{SHEET_MAIN_NS} {tag}" for tag in ("row", "c", "f", "si"))
_CHUNK = 2**14


def open_workbook(data: bytes) -> Any:
    """Open a workbook whose sheets give their saved values, row by row.

    As its rows are read, a sheet's ``unread`` gains the cells that have no value to give: for each
    row number, their text by column position.
    """
    reader = _Reader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    reader.archive = _Archive(data)
    reader.read()
    for sheet in reader.wb.worksheets:
        sheet.unread = reader.archive.unread[sheet._worksheet_path]
    return reader.wb


class _Reader(ExcelReader):
    def read_strings(self) -> None:
        self.archive.record = _STRING
        super().read_strings()
        self.archive.record = _ROW

    def read_theme(self) -> None:
        """Skip the colours and fonts."""

    def read_chartsheet(self, sheet: Any, rel: Any) -> None:
        """Skip a sheet that is a chart."""


class _Archive(zipfile.ZipFile):
    """A workbook's zip file, which counts the XML that is read from all its parts.

    `record` is the tag of the elements that openpyxl is now reading one at a time: rows or strings.
    """

    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data))
        # zipfile never unpacks more than a part's declared size, so this bound holds for any file.
        unpacked = sum(part.file_size for part in self.infolist())
        check_limit(unpacked, MAX_UNPACKED_BYTES, "bytes once unpacked (CSV needs fewer)")
        # A sheet is read for its size, its first rows and its table; more only if listed again.
        self.allowance = 4 * unpacked
        self.record, self.other, self.rows = _ROW, 0, 0
        self.unread: dict[str, dict[int, dict[int, str]]] = defaultdict(dict)  # for each part

    def open(self, *args: Any, **kwargs: Any) -> Any:
        return _Part(super().open(*args, **kwargs), self)


class _Part(io.BufferedIOBase):
    """One XML file of the workbook, as a stream that raises an error once a limit is passed."""

    def __init__(self, stream: IO[bytes], archive: _Archive) -> None:
        self.stream, self.archive = stream, archive
        self.record: str | None = archive.record
        self.depth = self.records = self.line = self.cells = self.pieces = self.stretch = 0
        self.cell: dict[str, str] = {}  # the attributes of the present cell
        self.unsaved = False  # whether it has a formula, and has shown no value so far
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._entity

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            self.record = None  # A part that is read whole is built whole.
            return b"".join(iter(lambda: self.read(_CHUNK), b""))
        chunk = self.stream.read(size)
        self.archive.allowance -= len(chunk)
        if self.archive.allowance < 0:
            raise zipfile.BadZipFile("Several sheets share one part.")
        self.stretch += len(chunk)
        self.parser.Parse(chunk)
        check_limit(self.stretch, MAX_STRETCH, "characters in one cell or tag")
        check_limit(self.archive.other, MAX_OTHER, "styles, names and other settings")
        self._check_record()
        return chunk

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.stretch = 0
        weight = 1 + len(attributes) // 16
        if self.depth:
            self.depth += 1
            self.pieces += weight
            if tag == _CELL:
                self.cells, self.cell = self.cells + 1, attributes
            elif tag == _FORMULA:
                self.unsaved = self.cell.get("t") not in ("str", "inlineStr")  # A text may be "".
            elif self.unsaved:  # The text that comes next is the stored value.
                self.parser.CharacterDataHandler = self._settle
        elif tag == self.record:
            self._check_record()
            self.depth, self.cells, self.pieces = 1, 0, 0
            self.records += 1
            self.archive.other += weight - 1
            if tag == _ROW:
                self._count_rows(int(float(attributes.get("r", self.line + 1))))
            else:
                check_limit(self.records, MAX_STRINGS, "different texts")
        else:
            self.archive.other += weight

    def _end(self, tag: str) -> None:
        if self.depth:
            self.depth -= 1
        if self.unsaved and tag == _CELL:
            column = coordinate_to_tuple(self.cell["r"])[1] if "r" in self.cell else self.cells
            self.archive.unread[self.stream.name].setdefault(self.line, {})[column - 1] = UNSAVED
            self._settle()

    def _settle(self, value: str = "") -> None:
        """Stop looking for the present formula's value."""
        self.unsaved, self.parser.CharacterDataHandler = False, None

    def _entity(self, *declaration: object) -> None:
        raise expat.ExpatError("A workbook declares no entities.")

    def _check_record(self) -> None:
        if self.cells > LAST_COLUMN:  # Up to there, they may be empty cells with a format.
            check_limit(self.cells, MAX_COLUMNS, "columns")
        check_limit(self.pieces, MAX_PIECES, "pieces in one row or text")

    def _count_rows(self, line: int) -> None:
        """Count a row and the gap above it, which openpyxl fills."""
        check_limit(max(line, self.records), LAST_ROW, "rows")
        self.archive.rows += max(line - self.line, 1)
        check_limit(self.archive.rows, MAX_CELLS, "rows in all its sheets")
        self.line = max(line, self.line)
