"""From text to rows.

The csv module does the splitting, because pandas pads a short row in silence and forgets line
numbers. The separator is found here, because csv.Sniffer is misled by titles and decimal commas.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from bkfpaper.inputs.findings import Finding, note, refusal
from bkfpaper.tables.numbers import is_number
from bkfpaper.tables.source import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_LINE_LENGTH,
    MAX_ROWS,
    SAMPLE,
    Row,
    Source,
    check_limit,
    check_shape,
)

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SPELLINGS = {
    "tab": "\t",
    "\\t": "\t",
    "semicolon": ";",
    "comma": ",",
    "space": " ",
    "\\s+": " ",
}
_SAMPLE_SIZE = 2_000_000  # characters
# A series matrix from GEO describes the study and its samples on lines that begin with "!".
_DESCRIPTION = re.compile(r'(?:"?!.*\s+){2,}+')
_FILLED = re.compile(r"[^\s\x00\x1a]")


def read_delimited(
    text: str, sep: str | None, header_row: int | None, notes: list[Finding]
) -> Source:
    """Split text at `sep`, or at the separator that gives the most regular table."""
    count = max(text.count("\n"), text.count("\r"))
    check_limit(count - 1, MAX_ROWS, "rows")
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's convention
        sep, text = sep or declared[1], text[declared.end() :]
    if header_row is None and (description := _DESCRIPTION.match(text)):
        line = description[0].count("\n") + 1
        message = f"The lines above line {line} begin with '!', so they describe the table."
        advice = "To read the table below them, give {header_row}."
        raise ValueError(refusal("header", message, advice, (), {"header_row": line}))
    data, first = text.encode(errors="replace"), header_row or 1
    sample = _sample(_lines(data, first))
    if sep is None:
        sep = _find_separator(sample)
        if sep != ",":
            notes.append(note("separator", f"Columns are separated by {_SEPARATORS[sep]}."))
    sep = _SPELLINGS.get(sep, sep)
    if len(sep) != 1 or sep in '"\r\n':
        advice = "Give {sep} one character, 'tab' or 'space'."
        raise ValueError(refusal("separator", f"{sep!r} cannot separate columns.", advice))
    check_shape(count - 1, _usual_width(_split_each(sample, sep))[0])
    return Source(_rows(_lines(data, first), sep, notes), sep)


def _lines(data: bytes, first: int) -> Iterator[str]:
    """Every line, whatever its ending; those before `first` are blanked."""
    stream = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")
    for number, line in enumerate(iter(lambda: stream.readline(MAX_LINE_LENGTH + 1), "")):
        check_limit(len(line), MAX_LINE_LENGTH, "characters on one line")
        yield line if number + 1 >= first else "\n"


def _sample(lines: Iterable[str]) -> list[str]:
    """The first lines that are not blank; fewer if they are very long."""
    sample, size = [], 0
    for line in islice(filter(str.strip, lines), SAMPLE):
        sample.append(line)
        if (size := size + len(line)) > _SAMPLE_SIZE and len(sample) >= 5:
            break
    return sample


def _trim(lines: Iterable[str], sep: str) -> Iterator[str]:
    """Remove the padding that the csv module would take for cells, or for broken quoting."""
    if sep == " ":
        return (line.replace("\t", " ").strip() + "\n" for line in lines)
    padded = re.compile(f'" +(?={re.escape(sep)}|$)')
    return (padded.sub('"', line) if '" ' in line else line for line in lines)


def _split_each(lines: list[str], sep: str) -> list[list[str]]:
    """Split the lines one by one, so that a stray quote spoils only its own."""
    rows: list[list[str]] = []
    for line in _trim(lines, sep):
        try:
            rows.extend(csv.reader([line], delimiter=sep, skipinitialspace=True))
        except csv.Error:  # an enormous cell: most likely another separator is the right one
            rows.append([line])
    return rows


def _usual_width(rows: list[list[str]]) -> tuple[int, int]:
    """The commonest number of cells above one, and how many rows have it."""
    widths = Counter(len(row) for row in reversed(rows) if len(row) > 1)
    return widths.most_common(1)[0] if widths else (1, 0)


def _find_separator(sample: list[str]) -> str:
    """Score each separator by its share of regular rows plus its share of numeric cells."""
    scores = {}
    for sep in _SEPARATORS:
        rows = _split_each(sample, sep)
        width, regular = _usual_width(rows)
        if regular > len(rows) / 10:
            cells = [cell for row in rows if len(row) == width for cell in row[:50]]
            filled = [cell for cell in cells if cell.strip()] or [""]
            scores[sep] = regular / len(rows) + sum(map(is_number, filled)) / len(filled)
    if sample and not scores:
        raise ValueError(
            refusal(
                "separator",
                "The file seems to have a single column: no comma, semicolon, tab, bar or space "
                "divides its lines.",
                "Name the separator with {sep}.",
            )
        )
    # Spaces also split titles, dates and tab-separated lines, so they must win clearly, unless a
    # space follows a quoted cell where any other separator would.
    handicap = 0 if any(re.match(r'"[^"]*" +["\w]', line) for line in sample) else 0.2
    return max(scores, key=lambda sep: scores[sep] - handicap * (sep == " "), default=",")


def _rows(lines: Iterable[str], sep: str, notes: list[Finding]) -> Iterator[Row]:
    line, seen, noted = 1, 0, False

    def bounded() -> Iterator[str]:
        """Yield the lines, and refuse a row that has too many separators.

        Quoted cells can join any number of lines into one row, which the csv module would otherwise
        hold in memory before we could count its cells.
        """
        separators = 0
        for number, text in enumerate(_trim(lines, sep), 1):
            separators = text.count(sep) + (separators if number > line else 0)
            check_limit(separators, MAX_LINE_LENGTH, "separators in one row")
            yield text

    reader = csv.reader(bounded(), delimiter=sep, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            if reader.line_num > line and not noted:
                noted = True
                notes.append(
                    note(
                        "quoted_lines",
                        f"Lines {line} to {reader.line_num} were read as one row, because a "
                        "quoted cell spans them.",
                    )
                )
            seen += len(cells)
            check_limit(seen, 2 * MAX_CELLS, "cells, counting those of empty rows")
            if any(map(_FILLED.search, cells)):
                check_limit(len(cells), MAX_COLUMNS, "columns")
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            refusal(
                "separator",
                f"Line {line} cannot be split into cells ({error}). Look for an unmatched "
                "quotation mark.",
                "If there is none, name the separator with {sep}.",
            )
        ) from None
