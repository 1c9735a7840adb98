"""Where the table lies among the rows: its title, header, body and footer."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from bkfpaper.inputs.findings import Finding, note, option, refusal
from bkfpaper.tables.detection import read_bound
from bkfpaper.tables.names import is_missing, quote, tidy
from bkfpaper.tables.numbers import is_number
from bkfpaper.tables.source import (
    SAMPLE,
    TEXT,
    Row,
    Source,
    check_shape,
)

BLOCK_CELLS = 50_000
_JUDGED = 2_000  # columns from which the header is told from the data
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median):?")
_SPREAD = re.compile(r"(n|count|s\.?d\.?|std|se|min|max):?")  # summaries only below another


class Table(NamedTuple):
    """A table's cells before conversion, in an array of shape (rows, columns).

    `lines` gives each row's place in the file, for error messages. `unit` is the word for such a
    place, which is "line" unless the table was transposed or came from another format.
    """

    names: list[str]
    cells: np.ndarray
    lines: list[int]
    short: bool = False  # the header lacked its first cell
    sep: str | None = None
    unit: str = "line"
    levels: dict[str, pd.CategoricalDtype] | None = None  # given by formats that type their columns
    keys: pd.Index | None = None  # row names or keys
    taken: tuple[int, ...] = ()  # the columns that the keys came from
    heads: list[str] | None = None  # the first column, where `quick` has made the cells floats

    def column(self, j: int) -> list[str]:
        """The cells of one column."""
        if j == 0 and self.heads is not None:
            return self.heads
        cells = self.cells[:, j].tolist()
        return [*map(repr, cells)] if self.cells.dtype == float else cells

    def used(self) -> list[int]:
        """The columns that have a name or a value, and are not the keys."""
        return [
            j
            for j, name in enumerate(self.names)
            if j not in self.taken and (name or "".join(self.column(j)).strip())
        ]


def lay_out(
    source: Source, header_row: int | None, missing: set[str], transpose: bool, notes: list[Finding]
) -> Table:
    """Find the header, and gather the rows below it, which must all be as wide."""
    head = list(islice(source.rows, SAMPLE))
    if header_row and (not head or head[0].line != header_row):
        raise ValueError(refusal("header", f"Line {header_row} is empty.", "Check {header_row}."))
    if not head:
        raise ValueError("The file is empty.")
    if header_row == 0:
        header = Row(0, [f"V{j + 1}" for j in range(max(len(row.cells) for row in head))])
    elif transpose and len(head) > 1:  # A row of words is then a variable, not a second header.
        usual = max(len(_filled(row)) for row in head)
        start = 0 if header_row else next(i for i, row in enumerate(head) if _spans(row, usual))
        if start:
            notes.append(note("header", f"Skipped {_lines(head[:start])} above the header."))
        header, head = head[start], head[start + 1 :]
        if not head:
            raise ValueError(f"The file has no rows of data below line {header.line}.")
    else:
        header, head = _take_header(head, header_row is not None, missing, notes)
    names = [tidy(cell) for cell in header.cells]
    short = False
    if source.sep is not None:
        width = Counter(len(row.cells) for row in head).most_common(1)[0][0]
        if names[0] == "#" and len(names) == width + 1:  # as numpy.savetxt writes
            del names[0]
        short = width == len(names) + 1 and any("".join(row.cells[width - 1 :]) for row in head)
        names = [""] * short + names
    else:
        names += [""] * (max(len(row.cells) for row in head) - len(names))
    rows = _without_footer(chain(head, source.rows), sum(map(bool, names)), notes)
    cells, lines = _gather(rows, names, source.sep)
    if not lines:
        raise ValueError(f"The file has no rows of data below the header on line {header.line}.")
    return Table(names, cells, lines, short, source.sep)


def _filled(row: Row) -> list[str]:
    return list(filter(str.strip, row.cells))


def _take_header(
    head: list[Row], given: bool, missing: set[str], notes: list[Finding]
) -> tuple[Row, list[Row]]:
    """Return the header and the rows of data below it."""
    usual = sorted(len(_filled(row)) for row in head)[3 * len(head) // 4]
    start = 0 if given else next(i for i, row in enumerate(head) if _spans(row, usual))
    if start + 1 == len(head):
        raise ValueError(f"The file has no rows of data below line {head[start].line}.")
    numeric = _numeric_columns(head[start + 1 :], missing)

    def words(row: Row) -> int:
        cells = [row.cells[j] for j in numeric if j < len(row.cells)]
        return sum(not is_number(cell) and not is_missing(cell, missing) for cell in cells)

    end = start + 1  # of the rows that have words where the data have numbers
    for i, row in enumerate(head[end:-1], end):
        if any(_is_measured(row.cells[j]) for j in numeric if j < len(row.cells)):
            break
        if words(row) and (len(numeric) > 1 or not _spans(row, usual)):
            end = i + 1
    if given:
        if end > 1:
            skipped = f"Skipped {_lines(head[1:end])} below the header"
            notes.append(note("header", f"{skipped}: units or labels, with no numbers."))
        return head[0], head[end:]

    widest = max(len(row.cells) for row in head[end:])
    header = head[end - 1]
    fullness = len(_filled(header))
    rivals = [
        row
        for row in head[start : end - 1]
        if usual - 1 <= len(_filled(row)) <= widest or fullness < usual - 1
    ]
    if rivals:
        # Units and the wording of questions follow the names. Headings of groups of columns come
        # before them, but have repeats or gaps. The rows of data are the same for any choice.
        best = max([*rivals, header], key=lambda row: len({*_filled(row)}) + (not row.cells[0]))
        other = rivals[-1] if best is header else header
        first, second = sorted([best.line, other.line])
        raise ValueError(
            refusal(
                "header",
                f"Lines {first} and {second} both look like column names or units.",
                "Say which holds the names, as in {header_row}.",
                remedy={"header_row": best.line},
            )
        )
    counting = _filled(header) == [str(j) for j in range(len(_filled(header)))]  # pandas' default
    if numeric and not words(header) and not counting and not _is_short(header, head[end:]):
        raise ValueError(
            refusal(
                "header",
                f"Line {header.line} holds numbers where column names were expected.",
                f"Give {option('header_row', 0)} if there are no names, or else their line number.",
            )
        )
    if end > 1:
        skipped = f"skipped {_lines(head[: end - 1])} above them"
        message = f"The column names are on line {header.line}; {skipped}."
        notes.append(note("header", message, "If that is wrong, give {header_row}."))
    return header, head[end:]


def _is_measured(cell: str) -> bool:
    """Say whether a cell is a number, or lies beyond a limit of detection."""
    return is_number(cell) or read_bound(cell) is not None


def _spans(row: Row, usual: int) -> bool:
    """Say whether a row fills too much of the table's width to be a title."""
    count = len(_filled(row))
    return count > usual / 2 or (count == 1 and usual == 2 and not row.cells[0].strip())


def _is_short(header: Row, body: list[Row]) -> bool:
    """Say whether a header has no numbers and is one cell short, as R writes it over row names."""
    return len(header.cells) + 1 == len(body[0].cells) and not any(map(is_number, header.cells))


def _numeric_columns(rows: list[Row], missing: set[str]) -> list[int]:
    """Return the positions of the columns that hold mostly numbers in the last 30 of these rows."""
    columns = zip_longest(*(row.cells[:_JUDGED] for row in rows[-30:]), fillvalue="")
    present = ([cell for cell in column if not is_missing(cell, missing)] for column in columns)
    return [j for j, cells in enumerate(present) if sum(map(is_number, cells)) > len(cells) / 2]


def _lines(rows: list[Row]) -> str:
    start = quote(tidy(" ".join(rows[0].cells)))
    if len(rows) == 1:
        return f"line {rows[0].line} ({start})"
    return f"lines {rows[0].line} to {rows[-1].line} (from {start})"


def _without_footer(rows: Iterable[Row], named: int, notes: list[Finding]) -> Iterator[Row]:
    """Yield the rows, without any remarks and totals at the end of the table.

    A row that looks like a remark or a total is held back, and is yielded only if data follow it.
    """
    held: list[Row] = []
    words: list[str] = []  # that begin the held rows
    ordinary: set[str] = set()  # words that proved to be labels, such as a rating of "average"
    for row in rows:
        j = next(j for j, cell in enumerate(row.cells) if cell.strip())
        word = row.cells[j].strip().lower()
        alone = named > 2 and not any(map(str.strip, row.cells[j + 1 :]))
        remark = (alone or len(row.cells) == 1 < named) and not _is_measured(word)
        summary = _SUMMARY.fullmatch(word) or (held and _SPREAD.fullmatch(word))
        if len(held) < SAMPLE and (
            remark or (summary and word not in ordinary and word not in words)
        ):
            held.append(row)
            words.append(word)
            continue
        ordinary.update(words)
        words.clear()
        yield from held
        held.clear()
        yield row
    if held:
        message = f"Skipped {_lines(held)} at the end: totals or remarks, not cases."
        notes.append(note("footer", message))


def _gather(rows: Iterator[Row], names: list[str], sep: str | None) -> tuple[np.ndarray, list[int]]:
    """Collect the rows into an array of cells, and return it with the rows' line numbers."""
    width = len(names)
    needed = max((j + 1 for j, name in enumerate(names) if name), default=0)
    dtype = object if sep is None else TEXT  # NumPy's strings would forget `Stored`
    blocks: list[np.ndarray] = []
    lines: list[int] = []
    while block := list(islice(rows, BLOCK_CELLS // width + 1)):
        for line, cells in block:
            if len(cells) == width:
                continue
            if "".join(cells[width:]).strip() or (sep is not None and len(cells) < needed):
                raise ValueError(_ragged(Row(line, cells), block, needed, sep))
            cells[:] = cells[:width] + [""] * (width - len(cells))
        lines.extend(row.line for row in block)
        check_shape(len(lines), width)
        blocks.append(np.array([row.cells for row in block], dtype=dtype))
    body, end = np.empty((len(lines), width), dtype=dtype), len(lines)
    while blocks:  # Each is freed once it is copied, which np.concatenate would not do.
        start = end - len(blocks[-1])
        body[start:end], end = blocks.pop(), start
    return body, lines


def _ragged(row: Row, block: list[Row], needed: int, sep: str | None) -> Finding:
    """Refuse a row of the wrong width. If it is a title, the header may be the next row."""
    message = f"Line {row.line} has {len(row.cells)} cell(s) where the header calls for {needed}."
    below = next((other for other in block if other.line > row.line), None)
    if len(row.cells) == 1 and below and not any(map(is_number, below.cells)):
        advice = f"If the table begins below it, give {option('header_row', below.line)}."
    else:
        advice = "If the header is on another line, give {header_row}."
    if sep is None:
        return refusal("header", f"{message} Name every column.", advice)
    message += f" Look for a missing or unquoted {sep!r}."
    return refusal("separator", message, f"{advice} If the separator is another, give {{sep}}.")
