"""A file that puts columns into groups: a row for each column, with its name and its group."""

import os
import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterable

from bkfpaper.inputs.checks import label, listing
from bkfpaper.inputs.findings import Finding, note
from bkfpaper.tables.decoding import decode
from bkfpaper.tables.delimited import read_delimited
from bkfpaper.tables.names import ANYWHERE, find_column, fold, quote, tidy
from bkfpaper.tables.packing import ZIP, unpack, zip_kind
from bkfpaper.tables.source import Row, other_file, read_bytes
from bkfpaper.tables.statistical import recognise
from bkfpaper.tables.workbook import read_workbook

_FORM = "It needs a row for each grouped column, with two cells: the column's name and its group."
_HEADING = re.compile(r"(group|cluster|block|set)s?([ _.]?(name|id|label))?")


def read_grouping(
    path: str | os.PathLike[str],
    columns: Collection[Hashable],
    ignored: Iterable[Hashable] = (),
    encoding: str | None = None,
) -> tuple[dict[Hashable, list[Hashable]], list[Finding]]:
    """The ``columns`` in each group, and notes of what was assumed.

    The header is optional, and the two cells may come in either order. A row with no group, or for
    an ``ignored`` column, is passed over. Any other name that is not a column is an error.
    """
    notes: list[Finding] = []
    with other_file("", notes) as own:
        rows = _rows(path, encoding, own)
    passed = {*map(fold, ignored)} - {*map(fold, columns)}
    known = {*map(fold, columns), *passed}
    found = Counter(j for j, _ in _distinct_cells(rows, known))
    if not found:
        examples = listing([*map(label, columns)], 3)
        raise ValueError(f"It names none of the columns, which are {examples}. {_FORM}")
    at = min(found, key=lambda j: (-found[j], j))
    header, body = _split(rows, at, known)
    beside = _group_cell(header, body, at)
    if header is not None and _cell(header, beside) in {_cell(row, beside) for row in body} - {""}:
        body = [header, *body] if _cell(header, at) else body  # It is a mistyped first row.
    above = [row for row in rows if row.line < body[0].line]
    if skipped := [str(row.line) for row in above if not _is_header(row)]:
        lines = f"line{'s' * (len(skipped) > 1)} {listing(skipped)}"
        notes.append(note("header", f"Skipped {lines}, as a header or a title."))
    named = [row for row in body if _cell(row, beside) not in ANYWHERE]
    groups = _gather([x for x in named if fold(_cell(x, at)) not in passed], at, beside, columns)
    if not groups:
        raise ValueError(f"It gives no covariate a group. {_FORM}")
    return groups, notes


def _rows(path: str | os.PathLike[str], encoding: str | None, notes: list[Finding]) -> list[Row]:
    data = unpack(read_bytes(path))
    if data.startswith((ZIP, b"\xd0\xcf\x11\xe0")):
        xlsx = data.startswith(ZIP) and zip_kind(data) == "xlsx"
        source = read_workbook(data, xlsx, None, None, notes)
    elif kind := recognise(data):
        raise ValueError(f"It is a {kind} file. Save the groups as CSV or as a workbook.")
    elif (text := decode(data, encoding, notes)).strip():
        # With no separator at all, the reader would advise an option that is for the data.
        source = read_delimited(text, None if re.search(r"[,;\t| ]", text) else ",", None, notes)
    else:
        raise ValueError(f"It is empty. {_FORM}")
    return [Row(row.line, [*map(tidy, row.cells)]) for row in source.rows]


def _cell(row: Row, j: int) -> str:
    return row.cells[j] if j < len(row.cells) else ""


def _is_header(row: Row) -> bool:
    return any(_HEADING.fullmatch(fold(cell)) for cell in row.cells)


def _distinct_cells(rows: list[Row], known: set[str]) -> set[tuple[int, str]]:
    return {(j, cell) for row in rows for j, cell in enumerate(row.cells) if fold(cell) in known}


def _split(rows: list[Row], at: int, known: set[str]) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows below it. Titles may come before either."""
    first = next(i for i, row in enumerate(rows) if fold(_cell(row, at)) in known)
    above = [i for i in range(first) if sum(map(bool, rows[i].cells)) > 1]
    headed = [i for i in above if _is_header(rows[i])]
    if not above:
        return None, rows[first:]
    start = (headed or above)[0]
    line, cells = rows[start]
    short = len(cells) == len(rows[first].cells) - 1  # As R writes it, over row names.
    return Row(line, [""] * short + cells), rows[start + 1 :]


def _group_cell(header: Row | None, body: list[Row], at: int) -> int:
    """Which cell of a row holds its group."""
    others = sorted({j for row in body for j, cell in enumerate(row.cells) if cell} - {at})
    if len(others) > 1 and header is not None:
        headed = [j for j in others if _HEADING.fullmatch(fold(_cell(header, j)))]
        others = headed or [j for j in others if j or _cell(header, j)]
    if not others:
        raise ValueError(f"It has names but no groups. {_FORM}")
    if len(others) > 1:
        raise ValueError(
            f"Besides the names it has {len(others):,} columns. Head the one that holds the groups "
            f"'group'. {_FORM}"
        )
    return others[0]


def _gather(
    rows: list[Row], at: int, beside: int, columns: Collection[Hashable]
) -> dict[Hashable, list[Hashable]]:
    exact, folded = {str(name): name for name in columns}, {fold(name): name for name in columns}
    alike = Counter(map(fold, columns))
    unknown = [row for row in rows if fold(_cell(row, at)) not in folded]
    seen: dict[Hashable, Row] = {}
    groups: dict[Hashable, list[Hashable]] = {}
    for row in unknown[:1] or rows:
        text, group = _cell(row, at), row.cells[beside]
        try:
            if text in exact or alike[fold(text)] == 1:
                name = exact[text] if text in exact else folded[fold(text)]
            else:
                name = find_column(columns, text)
        except ValueError as error:
            rest = f" {len(unknown):,} lines have such a name." if len(unknown) > 1 else ""
            raise ValueError(f"Line {row.line}: {error}{rest}") from None
        if (earlier := seen.setdefault(name, row)) is row:
            groups.setdefault(group, []).append(name)
        elif earlier.cells[beside] != group:
            raise ValueError(
                f"Line {earlier.line} puts {label(name)} in {quote(earlier.cells[beside])}, and "
                f"line {row.line} in {quote(group)}. Groups must not overlap."
            )
    return groups
