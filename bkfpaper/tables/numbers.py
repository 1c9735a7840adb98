"""Numbers as text: one decimal mark for the whole file, and the separators of thousands."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from bkfpaper.inputs.findings import Finding, note, refusal
from bkfpaper.tables.names import is_missing, quote, tidy
from bkfpaper.tables.source import Stored

OTHER = {".": ",", ",": "."}
_TYPOGRAPHY = str.maketrans("−–－＋．，’", "---+.,'")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # a fraction, or a thousand times as much
_ENOUGH = 200  # cells that a column contributes to the choice of decimal mark


class Marks(NamedTuple):
    """The decimal mark, and the thousands separator if the user named one ("" for none)."""

    decimal: str
    thousands: str | None = None

    @property
    def groupers(self) -> str:
        """The characters that may separate thousands."""
        return OTHER[self.decimal] + " '" if self.thousands is None else self.thousands


@cache
def _pattern(marks: Marks) -> re.Pattern[str]:
    point = re.escape(marks.decimal)
    grouped = "".join(rf"[1-9]\d{{0,2}}(?:{re.escape(g)}\d{{3}})+|" for g in marks.groupers)
    return re.compile(rf"[-+]?(?:(?:{grouped}\d+)(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?")


_POINT, _COMMA = _pattern(Marks(".")), _pattern(Marks(","))


def _plain(cell: str) -> str:
    return cell.strip() if cell.isascii() and "\0" not in cell else _retyped(cell)


def _retyped(cell: str) -> str:
    return tidy(cell).translate(_TYPOGRAPHY)


def is_number(cell: str) -> bool:
    """Say whether a cell is a number under either decimal mark."""
    cell = _plain(cell)
    return bool(_POINT.fullmatch(cell) or _COMMA.fullmatch(cell))


def parse_plain(cells: list[str], marks: Marks) -> np.ndarray | None:
    """Convert a column at once if it holds nothing but digits, signs and the decimal mark."""
    joined = "".join(cells)
    if not joined.isascii() or joined.encode().translate(
        None, b"0123456789eE+- " + marks.decimal.encode()
    ):
        return None
    if marks.decimal == ",":
        cells = [cell.replace(",", ".") for cell in cells]
    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None


def parse(cell: str, marks: Marks) -> float:
    """Convert one cell; NaN if it is not a number under these marks."""
    if isinstance(cell, Stored):
        return float(cell)
    cell = _plain(cell)
    if not _pattern(marks).fullmatch(cell):
        return np.nan
    for grouper in marks.groupers:
        cell = cell.replace(grouper, "")
    return float(cell.replace(",", "."))


def grouped(cells: list[str], marks: Marks) -> tuple[str | None, bool]:
    """Return a cell that has a thousands separator, if any does, and whether it is doubtful.

    It is doubtful if the separator may be a mistyped decimal mark, as in 1,234 among 0.512 and
    2.871.
    """
    typed = {cell: _plain(cell) for cell in cells if not isinstance(cell, Stored)}
    found = [cell for cell, text in typed.items() if any(g in text for g in marks.groupers)]
    if not found:
        return None, False
    fractions = sum(isinstance(cell, Stored) or marks.decimal in cell for cell in cells)
    either = all(_EITHER.fullmatch(typed[cell]) for cell in found)
    return found[0], marks.thousands is None and either and fractions >= len(found)


def find_decimal(
    columns: Iterable[tuple[str, list[str]]], sep: str | None, notes: list[Finding]
) -> str:
    """Choose the decimal mark from the cells that are numbers under one mark only."""
    votes: Counter[str] = Counter()
    doubts: dict[str, tuple[str, str]] = {}
    alike = True  # no column has both numbers such as 1.234 and numbers without a mark
    for name, cells in columns:
        joined = "".join(cells)
        if joined.isascii() and "." not in joined and "," not in joined:
            continue
        own, either = _evidence(cells)
        if own or either:
            sample = [cell for cell in cells if cell.strip()][:_ENOUGH]
            if 4 * sum(map(is_number, sample)) >= len(sample) or own.total() > 2:
                votes += own
                doubts = {mark: (name, cell) for mark, cell in either.items()} | doubts
                alike = alike and not votes and all(map(_either_or_missing, cells))
        if abs(votes["."] - votes[","]) > 50 * _ENOUGH:
            break  # a wide file has long since shown its mark
    decimal = "," if votes[","] > votes["."] else "."
    # A single cell may be a slip, and is too little to turn 1.234 into 1234.
    unsettled = [mark for mark in doubts if votes[decimal] < (1 if mark == decimal else 2)]
    if sep == "," and decimal == "." and "." in unsettled:
        unsettled.remove(".")
    if unsettled:
        mark = unsettled[0]
        name, cell = doubts[mark]
        has = f"Column {name!r} has {quote(cell)}"
        # If every number has its point, the other reading would only change the columns' units.
        # Semicolons, though, suggest a country where the point does separate thousands.
        if unsettled != ["."] or not alike or sep == ";":
            message = f"{has}, and the file does not show whether {mark!r} marks decimals or "
            advice = f"Give {{decimal:{mark}}} or {{thousands:{mark}}} to say which."
            raise ValueError(refusal("decimal_mark", f"{message}thousands.", advice, [name]))
        advice = "Give {thousands:.} if it separates thousands."
        notes.append(
            note("decimal_mark", f"{has}, whose point was read as a decimal mark.", advice)
        )
    if decimal == ",":
        notes.append(note("decimal_mark", "Commas in numbers were read as decimal marks."))
    return decimal


def _either_or_missing(cell: str) -> bool:
    typed = not isinstance(cell, Stored)
    return (typed and bool(_EITHER.fullmatch(_plain(cell)))) or is_missing(cell, set())


def _evidence(cells: list[str]) -> tuple[Counter[str], dict[str, str]]:
    """Count the cells that are numbers under only one decimal mark, for each mark.

    Also return, for each mark, an example of a cell such as 1,234 that can be read both ways.
    """
    votes: Counter[str] = Counter()
    either: dict[str, str] = {}
    count = 0
    for cell in cells:
        if isinstance(cell, Stored):
            continue
        text = _plain(cell)
        point, comma = _POINT.fullmatch(text), _COMMA.fullmatch(text)
        if bool(point) != bool(comma):
            votes["." if point else ","] += 1
            if (count := count + 1) == _ENOUGH:
                break
        elif point and _EITHER.fullmatch(text):
            either.setdefault(text[-4], text)
    return votes, either
