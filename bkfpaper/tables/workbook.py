"""From a workbook to rows."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter
from typing import Any

from bkfpaper.inputs.checks import label, listing, warn
from bkfpaper.inputs.findings import Finding, note, refusal, warning
from bkfpaper.tables.names import fold
from bkfpaper.tables.numbers import is_number
from bkfpaper.tables.source import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_COLUMNS,
    SAMPLE,
    Row,
    Source,
    Stored,
    check_limit,
    intact,
)
from bkfpaper.tables.spreadsheets import open_sheets

# In an .xls file, the record of a cell with an error other than #N/A: a constant, or a formula.
_XLS_ERROR = re.compile(
    rb"(?s)\x05\x02\x08\0.{3}\0..[\0\x07\x0f\x17\x1d\x24]\x01"
    rb"|\x06\0.[\0-\x08].{3}\0..\x02\0[\0\x07\x0f\x17\x1d\x24].{3}\xff\xff"
)


def read_workbook(
    data: bytes, xlsx: bool, sheet: str | int | None, header_row: int | None, notes: list[Finding]
) -> Source:
    """Read the named sheet, or the only one that holds a table. Formulas give their saved value."""
    from bkfpaper.tables.metering import open_workbook  # openpyxl is slow to import

    with intact("workbook, or one with a password"):
        sheets = open_workbook(data).worksheets if xlsx else open_sheets(data)
    if not data.startswith(b"PK") and _XLS_ERROR.search(data):
        message = "The workbook has errors such as #DIV/0!, which in an .xls file read as missing."
        warn(warning("error_cells", message, "To have them named, save it as .xlsx."))
    chosen = _find_sheet(sheets) if sheet is None else _named_sheet(sheets, sheet)
    if sheet is None and len(sheets) > 1:
        advice = "Choose another with {sheet}."
        notes.append(note("sheet", f"Sheet {chosen.title!r} was read.", advice))
    return Source((row for row in _rows(chosen, Counter()) if row.line >= (header_row or 1)), None)


def _named_sheet(sheets: list[Any], wanted: str | int) -> Any:
    by_number = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name = {fold(sheet.title): sheet for sheet in sheets} if isinstance(wanted, str) else {}
    found = (by_number | by_name).get(fold(wanted))
    if found is None:
        titles = listing([label(sheet.title) for sheet in sheets], limit=20)
        message = f"There is no sheet {wanted!r}. The sheets are {titles}."
        raise ValueError(refusal("sheet", message, "Give {sheet} a name, or a number from 1."))
    return found


def _find_sheet(sheets: list[Any]) -> Any:
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(visible) == 1:
        return visible[0]
    tally: Counter[str] = Counter()  # shared, or many sheets would multiply the limits
    heads = {sheet: [*map(_holds_data, islice(_rows(sheet, tally), SAMPLE))] for sheet in visible}
    filled = [sheet for sheet in visible if heads[sheet]]
    tables = [sheet for sheet in filled if sum(heads[sheet]) > 2] or filled
    if not tables:
        raise ValueError("The workbook is empty.")
    if len(tables) > 1:
        titles = listing([label(sheet.title) for sheet in tables])
        message = f"Several sheets could hold the table: {titles}."
        raise ValueError(refusal("sheet", message, "Choose one with {sheet}."))
    return tables[0]


def _holds_data(row: Row) -> bool:
    return sum(map(bool, row.cells)) > 1 and any(map(is_number, row.cells))


def _rows(sheet: Any, tally: Counter[str]) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare too few, and openpyxl would stop there
    values = filter(itemgetter(1), enumerate(sheet.iter_rows(values_only=True), 1))
    while True:
        with intact("workbook, or one with a password"):
            block = list(islice(values, SAMPLE))
        if not block:
            return
        for line, row in block:
            tally["cells"] += len(row)
            check_limit(tally["cells"], MAX_CELLS, "cells")
            cells = [_text(value) for value in row]
            for j, text in sheet.unread.get(line, {}).items():
                cells += [""] * (j + 1 - len(cells))
                cells[j] = text
            # A shared string is stored once, but costs its length in each cell that uses it.
            tally["characters"] += sum(map(len, cells))
            check_limit(tally["characters"], MAX_BYTES, "characters")
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                check_limit(len(cells), MAX_COLUMNS, "columns")
                yield Row(line, cells)


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else Stored(value)
    return "" if value is None else str(value).strip()
