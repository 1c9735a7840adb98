"""From a column of text to numbers, true/false or labels."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label, listing
from bkfpaper.tables import numbers
from bkfpaper.tables.layout import BLOCK_CELLS, Table
from bkfpaper.tables.names import AMONG_NUMBERS, ANYWHERE, option, quote, tidy

_TRUTHS = (
    {"yes": True, "y": True, "no": False, "n": False},
    {"true": True, "t": True, "false": False, "f": False},
)
# A number with a unit, a currency, a bound or an accountant's minus.
_DECORATED_NUMBER = re.compile(
    r"[-+<>≤≥~=($£€¥ ]*\d[\d,.' ]*(?:[-%)$£€*]| [^\W\d][^\s\d]{0,7}\d?| ?°[CF]?)?"
    r"|-?\d+[.,]\d+[^\W\d]{1,4}"
)
_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2,4}")
_CODES = (-9, -99, -999, -9999)
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)


class Fault(NamedTuple):
    """A column that cannot be read. `spellings` are its bad cells, each once, in order."""

    column: str
    spellings: tuple[str, ...]
    message: str


class CellErrors(ValueError):
    """Columns of numbers have bad cells. `faults` lists every such column."""

    def __init__(self, message: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = list(faults)


class InfiniteCellError(CellErrors):
    """Among the bad cells is an infinite one, which is written as ``spelling``."""

    def __init__(self, message: str, spelling: str = "", faults: Sequence[Fault] = ()) -> None:
        super().__init__(message, faults)
        self.spelling = spelling


def combined(errors: Sequence[CellErrors]) -> CellErrors:
    """Merge several columns' errors into one, which explains the first and lists the rest."""
    faults = [fault for error in errors for fault in error.faults]
    message = faults[0].message
    if rest := [
        f"{label(f.column)} ({listing([*map(quote, f.spellings)], 3)})" for f in faults[1:]
    ]:
        message += f" There are also bad cells in {listing(rest, limit=20)}."
    for error in errors:
        if isinstance(error, InfiniteCellError):
            return InfiniteCellError(message, error.spelling, faults)
    return CellErrors(message, faults)


class Converter:
    """Converts the columns of one file, and remembers what it assumed about them."""

    def __init__(self, marks: numbers.Marks, missing: set[str], table: Table) -> None:
        self.marks, self.missing, self.table = marks, missing, table
        self.errors: list[CellErrors] = []
        self.codes = [numbers.parse(code, numbers.Marks(".", "")) for code in missing]
        self.codes += [numbers.parse(code, marks._replace(thousands="")) for code in missing]
        self.spellings: set[str] = set()
        self.remarks: dict[str, list[str]] = defaultdict(list)

    def notes(self) -> list[str]:
        """One sentence for each kind of assumption."""
        notes = [f"{what}: {listing(names)}." for what, names in self.remarks.items()]
        if spellings := sorted(self.spellings - {""}):
            notes.append(f"Read as missing: {listing([*map(quote, spellings)], limit=10)}.")
        return notes

    def convert(self, columns: dict[str, int], categories: Collection[str]) -> dict[str, Any]:
        """Return the values of the columns that have any. Bad cells are gathered in `errors`."""
        levels = self.table.levels or {}
        plain = [name for name in columns if name not in categories and name not in levels]
        step = BLOCK_CELLS // len(self.table.lines) + 1
        ready: dict[str, Any] = {}
        for start in (
            range(0, len(plain), step) if step > 1 or self.table.cells.dtype == float else ()
        ):
            ready |= self._block({name: columns[name] for name in plain[start : start + step]})
        for name, j in columns.items():
            if name not in ready:
                try:
                    ready[name] = self._column(name, self.table.column(j), name in categories)
                except CellErrors as error:
                    self.errors.append(error.with_traceback(None))
        return {name: ready[name] for name in columns if ready.get(name) is not None}

    def _block(self, columns: dict[str, int]) -> dict[str, np.ndarray]:
        """Convert many short numeric columns at once, which is faster than one at a time.

        A column that may need a note or an error is left out of the result, for `_column` to
        handle.
        """
        cells = self.table.cells[:, [*columns.values()]].T
        values = cells if cells.dtype == float else self._plain(cells.ravel().tolist())
        if values is None:
            return {}
        values = values.reshape(cells.shape)
        values[np.isin(values, self.codes)] = np.nan
        odd = (np.isinf(values) | np.isin(values, _CODES)).any(1) | np.isnan(values).all(1)
        whole = ((np.abs(values) < 2**53) & (values == np.floor(values))).all(1)
        return {
            name: values[k].astype(np.int64) if whole[k] else values[k]
            for k, name in enumerate(columns)
            if not odd[k]
        }

    def _plain(self, cells: list[str]) -> np.ndarray | None:
        """Convert cells that are all plain numbers or missing. Return None if any is neither."""
        values = numbers.parse_plain(cells, self.marks)
        if values is None:
            absent = (AMONG_NUMBERS | self.missing).intersection(cells)
            parsed = numbers.parse_plain([c for c in cells if c not in absent], self.marks)
            if parsed is None:
                return None
            values = np.full(len(cells), np.nan)
            values[[cell not in absent for cell in cells]] = parsed
            self.spellings |= absent
        return values

    def _column(self, name: str, cells: list[str], categorical: bool) -> Any:
        """Return the column's values, or None if it has none."""
        values: Any = None
        if (dtype := (self.table.levels or {}).get(name)) is not None:
            texts = {cell: tidy(cell) for cell in set(cells)}
            seen = set(texts.values()) - self.missing - {""}
            order = [level for level in dtype.categories if level in seen]
            labels = [texts[cell] if texts[cell] in seen else None for cell in cells]
            values = pd.Categorical(labels, order, dtype.ordered)
        elif not categorical:
            values = self._numbers(name, cells)
        if values is None:
            values = self._labels(name, cells, categorical)
        if pd.isna(values).all():
            self.remarks["Left out, because they hold no values"].append(label(name))
            return None
        return values

    def _numbers(self, name: str, cells: list[str]) -> np.ndarray | None:
        """Convert a column to integers or floats. Return None if it does not hold numbers."""
        absent = AMONG_NUMBERS | self.missing
        values = numbers.parse_plain(cells, self.marks)
        if values is None:
            present = np.array([cell.strip() not in absent for cell in cells])
            rest = [cell for cell, kept in zip(cells, present, strict=True) if kept]
            spellings = {cells[i].strip() for i in np.flatnonzero(~present).tolist()}
            parsed = numbers.parse_plain(rest, self.marks)
            if parsed is None:
                parsed = self._one_by_one(name, rest, np.flatnonzero(present))
            if parsed is None or not rest:
                return None
            values = np.full(len(cells), np.nan)
            values[present] = parsed
            self.spellings |= spellings
        values[np.isin(values, self.codes)] = np.nan
        if np.isinf(values).any():
            rows = np.flatnonzero(np.isinf(values))
            raise self._bad_cells(name, [cells[i] for i in rows], rows[0])
        negative = np.unique(values[values < 0])
        if len(negative) == 1 and negative[0] in _CODES:
            code = int(negative[0])
            what = f"If {code} means missing, give {option('missing', code)}. It is a number in"
            self.remarks[what].append(label(name))
        whole = (np.abs(values) < 2**53).all() and not (values % 1).any()
        return values.astype(np.int64) if whole else values

    def _one_by_one(self, name: str, cells: list[str], rows: np.ndarray) -> np.ndarray | None:
        """Convert cells that are not all plain. None means that they are labels."""
        values = np.array([numbers.parse(cell, self.marks) for cell in cells])
        bad = np.isnan(values)
        if bad.any():
            distinct = set(cells)
            like = {cell for cell in distinct if _like_a_number(cell)}
            if 2 * len(like) <= len(distinct) and 2 * sum(c in like for c in cells) < len(cells):
                return None
            raise self._bad_cells(name, [cells[i] for i in np.flatnonzero(bad)], rows[bad][0])
        example, doubtful = numbers.grouped(cells, self.marks)
        if example is not None and doubtful:
            message = (
                f"Column {label(name)} has {quote(example)} on "
                f"{self._place(rows[cells.index(example)])}, among numbers whose decimal mark is "
                f"{self.marks.decimal!r}. Correct the cell, or confirm it with "
                f"{option('thousands', numbers.OTHER[self.marks.decimal])}."
            )
            raise CellErrors(message, [Fault(name, (tidy(example),), message)])
        if example is not None:
            value = numbers.parse(example, self.marks)
            self.remarks["Read with separated thousands"].append(
                f"{label(name)} ({quote(tidy(example))} is {value:.15g})"
            )
        return values

    def _place(self, row: int) -> str:
        return f"{self.table.unit} {self.table.lines[row]}"

    def _bad_cells(self, name: str, cells: list[str], row: int) -> CellErrors:
        """Build the error for a column's unreadable cells, the first of which is in ``row``."""
        spellings = tuple(dict.fromkeys(map(tidy, cells)))
        cell, count = spellings[0], len(cells)
        others = f" (the first of {count:,} such cells)" if count > 1 else ""
        start = (
            f"Column {label(name)} holds numbers, but {self._place(row)} has {quote(cell)}{others}"
        )
        infinite = _INFINITY.fullmatch(cell) or np.isinf(numbers.parse(cell, self.marks))
        if numbers.is_number(cell) and not infinite:
            message = (
                f"{start}, which does not suit the decimal mark {self.marks.decimal!r}. Use one "
                f"style throughout the file, or give {option('decimal')} and {option('thousands')}."
            )
            return CellErrors(message, [Fault(name, spellings, message)])
        message = (
            f"{start}, which is not a plain, finite number. Correct it, list it in --missing, or "
            "name the column in --categorical or --drop (in Python, missing=, categorical=, drop=)."
        )
        faults = [Fault(name, spellings, message)]
        return InfiniteCellError(message, cell, faults) if infinite else CellErrors(message, faults)

    def _labels(self, name: str, cells: list[str], categorical: bool) -> Any:
        """Convert a column of words to true and false if they all mean that, or else to labels."""
        texts = {cell: tidy(cell) for cell in set(cells)}
        absent = set(texts.values()) & (ANYWHERE | self.missing)
        self.spellings |= absent
        levels = set(texts.values()) - absent
        answers = levels - (AMONG_NUMBERS - {"None"})
        for truth in _TRUTHS if answers and not categorical else ():
            if all(answer.casefold() in truth for answer in answers):
                self.remarks["Read as true or false"].append(label(name))
                self.spellings |= levels - answers
                meaning = {answer: truth[answer.casefold()] for answer in answers}
                flags = [meaning.get(texts[cell]) for cell in cells]
                return pd.array(flags, dtype="boolean") if None in flags else np.array(flags)
        labels = [None if texts[cell] in absent else texts[cell] for cell in cells]
        if len({level.casefold() for level in levels}) < len(levels):
            what = "Labels that differ only in letter case were kept apart in"
            self.remarks[what].append(label(name))
        return pd.Categorical(labels) if categorical else np.array(labels, dtype=object)


def _like_a_number(cell: str) -> bool:
    text = tidy(cell)
    if numbers.is_number(text):
        return True
    return len(text) < 40 and bool(_DECORATED_NUMBER.fullmatch(text)) and not _DATE.fullmatch(text)
