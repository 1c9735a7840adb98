"""read_table(): every step from a path to a DataFrame."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import check_choice, label, listing
from bkfpaper.inputs.findings import Finding, note, refusal
from bkfpaper.tables.cell_errors import combined
from bkfpaper.tables.cells import Converter
from bkfpaper.tables.decoding import decode
from bkfpaper.tables.delimited import read_delimited
from bkfpaper.tables.layout import Table, lay_out
from bkfpaper.tables.names import find_column, is_missing, tidy
from bkfpaper.tables.numbers import OTHER, Marks, find_decimal, is_number
from bkfpaper.tables.packing import ZIP, unpack, zip_kind
from bkfpaper.tables.quick import read_quickly
from bkfpaper.tables.reshaping import matched, transposed, transposition_hint
from bkfpaper.tables.source import check_shape, other_file, read_bytes
from bkfpaper.tables.statistical import read_statistical, recognise
from bkfpaper.tables.workbook import read_workbook

# What R, readr and pandas call a column of row names that has been read and saved again.
_ROW_NAMES = re.compile(r"|#|\.\.\.1|unnamed: 0|row[._ ]?names?", re.IGNORECASE)
_JOINED = "In the joined file: "


def read_table(
    path: str | os.PathLike[str],
    *,
    sep: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    missing: str | float | Iterable[str | float] = (),
    categorical: str | Iterable[str] = (),
    drop: str | Iterable[str] = (),
    detection_limit: str | Iterable[str] = (),
    transpose: bool = False,
    join: str | os.PathLike[str] | None = None,
    on: str | None = None,
) -> pd.DataFrame:
    r"""Read a table from a text file, a workbook or a statistical program, as people save them.

    The format is told from the contents: CSV, tab- or space-separated text, or .xlsx; and, with
    the extra `formats`, .xls, .ods, Parquet, Stata, SPSS (.sav, .por), SAS (.xpt, .sas7bdat) and R
    (.rds, .RData). Any may be packed with gzip, bzip2, xz or zip. Codes that a file declares
    missing are missing. A column whose every value has a label becomes a category, ordered by its
    codes unless the file calls it nominal; with only some labels it keeps its numbers. The same
    holds for an R file with haven's attributes. Dates are read as text, never as numbers.

    An R file may hold a data frame or a matrix, beside other objects. A column that is itself a
    matrix is split, so a right-censored Surv column S gives S.time and S.status. In .xlsx and .ods
    workbooks, an error such as #DIV/0! and a formula with no stored value are bad cells.

    Whatever is not given is worked out from the contents, and `frame.attrs["notes"]` says in
    sentences, each a `Finding`, what was assumed. Titles, totals and empty rows and columns are
    left out. Yes/No and T/F become true and false. Row names become the index; without them, the
    index is each row's line or row number in the file.

    Parameters
    ----------
    path
        The file: at most 500 MB, also once unpacked (a workbook or an R file, 200 MB), 1,000,000
        rows, 110,000 columns and 25,000,000 cells.
    sep
        One character, "tab" or "space". A run of spaces counts as one.
    decimal, thousands
        "." or ","; thousands may also be " ", "'" or "" for none.
    encoding
        Such as "utf-8" or "cp1251".
    sheet
        A sheet's name, or its number from 1; or the name of a data frame in an .RData file.
    header_row
        The line that holds the column names, from 1. With 0 there is none, and the columns are
        named V1, V2, ...
    missing
        Further spellings of a missing value, such as -999, beyond an empty cell, NA, ?, . and
        the like.
    categorical
        Columns to keep as categories, even if they hold numbers.
    drop
        Columns to leave out, whatever they hold.
    detection_limit
        Columns of measurements in which some cells lie beyond a limit of detection, such as <0.02,
        ≤5, >200, <LOD, BLQ or >ULOQ. All the cells below a limit take one value, which is lower
        than every measurement and stated limit in the column, by half the standard deviation of
        the distinct ones. If those are all positive, it is at least half of the smallest. Cells
        above a limit take a value that is higher than them all by half that standard deviation.
        In these columns ND and n.d. mean "not detected", unless they are listed in `missing`.
    transpose
        The variables are in rows: the first column names them, and the header names the cases.
    join
        A second file, whose columns are added. Rows with no match are left out, with a
        `DataWarning`. `sep`, `sheet`, `header_row` and `transpose` describe the first file only;
        the other options apply to both.
    on
        The key that matches the rows, as text, and becomes the index. A file without this column
        is matched by its row names. A key may repeat in the first file, but not in the second.

    Returns
    -------
    pandas.DataFrame
        A row for each case, and a column for each variable.

    Raises
    ------
    ValueError
        If a column of numbers has a bad cell, or the file can be read in two ways. The message
        names the place and the option that settles it, and `faults` lists every column with bad
        cells. Where options can mend the file without a guess, ``args[0].remedy`` holds them.
        Also if the file exceeds a limit, or the memory at hand.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> from pathlib import Path
    >>> _ = Path("trial.csv").write_text("dose;score\n1,5;20\n2,5;-999\n4,0;31\n")
    >>> bkf.read_table("trial.csv", missing=-999)
       dose  score
    2   1.5   20.0
    3   2.5    NaN
    4   4.0   31.0
    """
    _check_options(decimal, thousands, header_row)
    if on is not None and join is None:
        advice = "Give {join}, or leave out {on}."
        raise ValueError(refusal("options", "A key needs a second file to match.", advice))
    absent = {tidy(str(spelling)) for spelling in _several(missing)}
    notes: list[Finding] = []
    categorical = _several(categorical)
    # `read_quickly` does not keep the numbers' text, which categories and keys need.
    spelt = categorical or (join is not None and not transpose)
    quick = not spelt and decimal is None and thousands is None and header_row is None
    try:
        table = _open(
            read_bytes(path), sep, encoding, sheet, header_row, absent, transpose, notes, quick
        )
        tables = [transposed(table) if transpose else _with_row_names(table, notes)]
        if join is not None:
            tables = matched(tables[0], _second(join, encoding, absent, notes), on, notes)
            check_shape(len(tables[0].lines), sum(len(part.names) for part in tables))
        frame = _convert(
            tables, decimal, thousands, absent, categorical, drop, detection_limit, notes
        )
        if not transpose:
            notes += transposition_hint(frame, table.names[0])
        frame.attrs["notes"] = notes
        return frame
    except MemoryError:
        pass  # Leaving the handler frees what was read.
    raise ValueError(
        "There is not enough memory to read the file. Save only the rows and columns that you need."
    )


def _open(
    data: bytes,
    sep: str | None,
    encoding: str | None,
    sheet: str | int | None,
    header_row: int | None,
    absent: set[str],
    transpose: bool,
    notes: list[Finding],
    quick: bool = False,
) -> Table:
    """Recognise the format by its first bytes. Whatever is not recognised is text."""
    data = unpack(data)
    kind = recognise(data)
    if data.startswith((ZIP, b"\xd0\xcf\x11\xe0")):
        xlsx = data.startswith(ZIP) and zip_kind(data) == "xlsx"
        source = read_workbook(data, xlsx, sheet, header_row, notes)
    elif sheet is not None and kind != "R":
        raise ValueError(refusal("options", "The file is not a workbook.", "Leave out {sheet}."))
    elif kind is not None:
        if sep is not None or header_row is not None:
            message = f"{kind} files name their own columns."
            raise ValueError(refusal("options", message, "Leave out {sep} and {header_row}."))
        return read_statistical(data, kind, encoding, sheet, absent, notes)
    else:
        text = decode(data, encoding, notes)
        source = read_delimited(text, sep, header_row, notes)
        if quick and (table := read_quickly(text, str(source.sep), absent, transpose)):
            return table
        del text
    del data
    return lay_out(source, header_row, absent, transpose, notes)


def _second(
    path: str | os.PathLike[str], encoding: str | None, absent: set[str], notes: list[Finding]
) -> Table:
    """Open the joined file, and say which file each note or error is about."""
    with other_file(_JOINED, notes) as own:
        table = _open(read_bytes(path), None, encoding, None, None, absent, False, own)
        table = _with_row_names(table, own)
    return table._replace(unit=f"the joined file's {table.unit}")


def _convert(
    tables: list[Table],
    decimal: str | None,
    thousands: str | None,
    absent: set[str],
    categorical: str | Iterable[str],
    drop: str | Iterable[str],
    detection_limit: str | Iterable[str],
    notes: list[Finding],
) -> pd.DataFrame:
    """Convert tables that have the same rows, each with its own decimal mark, into one frame."""
    known = dict.fromkeys(
        name or f"column {j + 1}" for table in tables for j, name in enumerate(table.names)
    )
    dropped, categories, limited = (
        {name if name in known else str(find_column(known, name)) for name in _several(given)}
        for given in (drop, categorical, detection_limit)
    )
    values: dict[str, Any] = {}
    errors = []
    for table in tables:
        with nullcontext(notes) if table is tables[0] else other_file(_JOINED, notes) as said:
            columns = _choose_columns(table, dropped)
            marks = _marks(table, columns, categories, decimal, thousands, said)
        converter = Converter(marks, absent, limited, table)
        own = converter.convert(columns, categories)
        both = [name for name in own if name in values]
        if clash := [n for n in both if not pd.Series(own[n]).equals(pd.Series(values[n]))]:
            message = f"Both files have {listing([*map(label, clash)])}, with different values."
            advice = "Rename one, or leave both out with {drop}."
            raise ValueError(refusal("joined_columns", message, advice, clash))
        values |= own
        errors += converter.errors
        notes += converter.notes()
    if errors:
        raise combined(errors)
    if not values:
        raise ValueError("No column with values is left. Check the file, and what is dropped.")
    index = tables[0].keys
    return _frame(values, pd.Index(tables[0].lines) if index is None else index)


def _frame(values: dict[str, Any], index: pd.Index) -> pd.DataFrame:
    """Build the DataFrame. The float columns go in as one array, which pandas takes much faster."""
    floats = {name: column for name, column in values.items() if column.dtype == np.float64}
    if len(floats) <= len(index):
        return pd.DataFrame(values, index=index)
    block = pd.DataFrame(np.array([*floats.values()]).T, index, list(floats), copy=False)
    rest = pd.DataFrame({name: values[name] for name in values if name not in floats}, index)
    return pd.concat([block, rest], axis=1)[list(values)] if len(rest.columns) else block


def _marks(
    table: Table,
    columns: dict[str, int],
    categories: set[str],
    decimal: str | None,
    thousands: str | None,
    notes: list[Finding],
) -> Marks:
    if table.sep is None and table.cells.dtype != object:  # stored as numbers, and not typed in
        return Marks(".", "")
    if table.cells.dtype == float:
        return Marks(".")
    decimal = decimal or OTHER.get(thousands or "")
    if decimal is None:
        judged = ((name, table.column(j)) for name, j in columns.items() if name not in categories)
        decimal = find_decimal(judged, table.sep, notes)
    return Marks(decimal, thousands)


def _check_options(decimal: str | None, thousands: str | None, header_row: int | None) -> None:
    check_choice("decimal", decimal, (None, ".", ","))
    check_choice("thousands", thousands, (None, ".", ",", " ", "'", ""))
    if decimal is not None and decimal == thousands:
        message = f"{decimal!r} cannot mark both decimals and thousands."
        raise ValueError(refusal("options", message, "{decimal} and {thousands} must differ."))
    if header_row is not None and not (pd.api.types.is_integer(header_row) and header_row >= 0):
        advice = "Give {header_row} a line number from 1, or 0 if the columns have no names."
        raise ValueError(refusal("options", f"There is no line {header_row!r}.", advice))


def _several(given: object) -> list[str]:
    """Accept either one value or a collection of them."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [str(value) for value in given]
    return [] if given is None else [str(given)]


def _with_row_names(table: Table, notes: list[Finding]) -> Table:
    """Make the first column the index, if it holds row names."""
    used = table.used()
    if not used:
        raise ValueError("The file has no column with a name or a value.")
    first = used[0]
    labels = _row_names(table.column(first)) if _ROW_NAMES.fullmatch(table.names[first]) else None
    if labels is None:
        return table
    why = " (the header is one cell short)" if table.short else ""
    message = f"The first column was read as row names, not as a variable{why}."
    notes.append(note("row_names", message))
    return table._replace(keys=labels, taken=(first,))


def _choose_columns(table: Table, dropped: set[str]) -> dict[str, int]:
    """Return the position of each column that is to be converted."""
    names = {j: table.names[j] or f"column {j + 1}" for j in table.used()}
    if table.short and 0 in names and names[0] not in dropped:
        raise ValueError(
            refusal(
                "unnamed_column",
                "The header has one cell fewer than the rows, but the first column does not hold "
                "row names.",
                "Add the missing name, look for an unquoted separator or decimal comma, or give "
                "{drop:column 1}.",
            )
        )
    names = {j: name for j, name in names.items() if name not in dropped}
    for j, name in names.items():
        if not table.names[j]:
            message = f"Column {j + 1} has values but no name."
            advice = f"Name it, or give {{drop:column {j + 1}}}."
            raise ValueError(refusal("unnamed_column", message, advice, [name]))
    if repeated := [name for name, n in Counter(names.values()).items() if n > 1]:
        message = f"More than one column is named {listing([*map(label, repeated)])}. Rename them."
        advice = "If the names are on another line, give {header_row}." * (table.unit == "line")
        raise ValueError(refusal("repeated_names", message, advice, repeated))
    return {name: j for j, name in names.items()}


def _row_names(cells: list[str]) -> pd.Index | None:
    """Read distinct words or whole numbers as row names. Measurements are not names."""
    texts = [tidy(cell) for cell in cells]
    if len(set(texts)) < len(texts) or "" in texts:
        return None
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) for text in texts):
        return pd.Index([int(text) for text in texts])
    numeric = all(is_number(text) or is_missing(text, set()) for text in texts)
    # R names the repeats of row 7 as 7.1, 7.2, ...
    stems = {text.partition(".")[0] for text in texts}
    counted = all(stem.isdigit() for stem in stems) and stems <= set(texts)
    return None if numeric and not counted else pd.Index(texts)
