"""Old Excel (.xls) and OpenDocument (.ods) workbooks, with the interface of openpyxl's sheets."""

import io
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from bkfpaper.tables.source import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_UNPACKED_BYTES,
    UNSAVED,
    TooLargeError,
    check_limit,
    check_shape,
    need,
)

# calamine fills the rectangle round a sheet's cells as it opens an .xls file, and aborts the
# process if it cannot. So it is tried first in another, with limited memory where the system can.
_TRIAL = """
import contextlib, io, sys, python_calamine
with contextlib.suppress(ImportError, ValueError, OSError):
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[1]),) * 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
with contextlib.suppress(python_calamine.CalamineError):
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
"""
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")


class Sheet:
    """One sheet, which is loaded when its rows are asked for.

    `unread` holds the cells that calamine gives as empty, although they show an error or have a
    formula with no stored value: for each row number, their text by column position.
    """

    def __init__(self, book: Any, about: Any, unread: dict[int, dict[int, str]]) -> None:
        self.book, self.title, self.unread = book, about.name, unread
        self.sheet_state = str(about.visible).rpartition(".")[2].lower()

    def reset_dimensions(self) -> None:
        """Nothing to do: the size is never taken on trust."""

    def iter_rows(self, values_only: bool) -> Iterator[list[Any]]:
        """Every row from the first."""
        sheet = self.book.get_sheet_by_name(self.title)
        if sheet.end is not None:
            check_shape(sheet.end[0], sheet.end[1] + 1)
            yield from sheet.to_python(skip_empty_area=False)
        last = 0 if sheet.end is None else sheet.end[0] + 1
        yield from ([""] for _ in range(last, max(self.unread, default=0)))


def open_sheets(data: bytes) -> list[Sheet]:
    """The sheets of either kind of workbook."""
    calamine = need("python_calamine", "an .xls or .ods workbook")
    check_limit(len(data), MAX_UNPACKED_BYTES, "bytes for a workbook (CSV needs fewer)")
    extent = _Extent()
    if data.startswith(b"PK"):
        extent.measure(data)
    else:
        trial = [sys.executable, "-P", "-c", _TRIAL, str(MAX_BYTES + 20 * len(data))]
        if subprocess.run(trial, input=data, capture_output=True, check=False).returncode:
            raise TooLargeError(
                "The workbook is damaged, or has too many cells, counting the empty ones between "
                "its values. Copy the table to a new workbook, or save it as CSV."
            )
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [Sheet(book, about, extent.unread.get(about.name, {})) for about in book.sheets_metadata]


class _Extent:
    """Counts what an .ods file would fill, since one short tag can repeat a cell without end.

    It also finds the cells for each sheet's `unread`.
    """

    def __init__(self) -> None:
        self.earlier = self.row = self.height = self.column = self.width = self.characters = 0
        self.rows = self.columns = 1  # how often the present row and cell are repeated
        self.unread: dict[str, dict[int, dict[int, str]]] = {}
        self.sheet, self.computed = "", False  # the present sheet, and whether the cell may err

    def measure(self, data: bytes) -> None:
        archive = zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(part.file_size for part in archive.infolist())
        check_limit(unpacked, MAX_UNPACKED_BYTES, "bytes once unpacked (CSV needs fewer)")
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = self._text
        parser.buffer_text = True
        parser.EntityDeclHandler = self._entity
        parser.ParseFile(archive.open("content.xml"))

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        def repeats(name: str) -> int:
            return max(int(attributes.get(name, 1)), 1)

        if tag == "table:table":
            self.earlier += self.height * self.width
            self.row = self.height = self.width = 0
            self.sheet = attributes.get("table:name", "")
        elif tag == "table:table-row":
            self.rows, self.column, self.columns = repeats("table:number-rows-repeated"), 0, 1
            self.row += self.rows
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.columns = repeats("table:number-columns-repeated")
            self.column += self.columns
            self.computed = "table:formula" in attributes or "error" in attributes.values()
            if self.computed or any(name.startswith("office:") for name in attributes):
                self.height, self.width = self.row, max(self.width, self.column)
                check_shape(self.height - 1, self.width)
                check_limit(self.earlier + self.height * self.width, MAX_CELLS, "cells")
                self._count(max(map(len, attributes.values())))
            if self.computed and "office:value-type" not in attributes:
                self._mark(UNSAVED)
        elif tag == "text:s":
            self._count(repeats("text:c"))

    def _text(self, text: str) -> None:
        self._count(len(text))
        if self.computed and _ERROR.fullmatch(text):
            self._mark(text)

    def _mark(self, text: str) -> None:
        """Give the present cell, and its repeats, this text in `unread`."""
        cells = dict.fromkeys(range(self.column - self.columns, self.column), text)
        for line in range(self.row - self.rows + 1, self.row + 1):
            self.unread.setdefault(self.sheet, {}).setdefault(line, {}).update(cells)

    def _count(self, characters: int) -> None:
        if self.height == self.row and self.column <= self.width:
            characters *= self.rows * self.columns
        self.characters += characters
        check_limit(self.characters, MAX_BYTES, "characters")

    def _entity(self, *declaration: object) -> None:
        raise expat.ExpatError("A workbook declares no entities.")
