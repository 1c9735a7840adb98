"""From a column of text to numbers, true/false or labels."""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label, listing
from bkfpaper.inputs.findings import Finding, note, refusal
from bkfpaper.tables import numbers
from bkfpaper.tables.cell_errors import CellErrors, Fault, bad_cells
from bkfpaper.tables.cell_errors import InfiniteCellError as InfiniteCellError
from bkfpaper.tables.detection import read_bound, substitutes
from bkfpaper.tables.layout import BLOCK_CELLS, Table
from bkfpaper.tables.names import AMONG_NUMBERS, ANYWHERE, quote, tidy
from bkfpaper.tables.source import UNSAVED

_TRUTHS = (
    {"yes": True, "y": True, "no": False, "n": False},
    {"true": True, "t": True, "false": False, "f": False},
)
# A number with a unit, a currency, a sign of comparison or an accountant's minus.
_DECORATED_NUMBER = re.compile(
    r"[-+<>≤≥~=($£€¥ ]*\d[\d,.' ]*(?:[-%)$£€*]| [^\W\d][^\s\d]{0,7}\d?| ?°[CF]?)?"
    r"|-?\d+[.,]\d+[^\W\d]{1,4}"
)
_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2,4}")
_CODES = (-9, -99, -999, -9999)
_BAND = re.compile(r"[-+]?\d[\d.,]* ?(-|–|to) ?[-+<]?\d[\d.,]*")


class Converter:
    """Converts the columns of one file, and remembers what it assumed about them.

    `limited` names the columns whose cells may lie beyond a limit of detection.
    """

    def __init__(
        self, marks: numbers.Marks, missing: set[str], limited: Collection[str], table: Table
    ) -> None:
        self.marks, self.missing, self.limited, self.table = marks, missing, limited, table
        self.errors: list[CellErrors] = []
        self.codes = [numbers.parse(code, numbers.Marks(".", "")) for code in missing]
        self.codes += [numbers.parse(code, marks._replace(thousands="")) for code in missing]
        self.spellings: set[str] = set()
        # For the opening words of each note, its columns and how the note shows each of them.
        self.remarks: dict[Finding, dict[str, str]] = defaultdict(dict)

    def notes(self) -> list[Finding]:
        """One note for each kind of assumption."""
        notes = [
            what.amended(message=f"{what.message}: {listing([*shown.values()])}.", columns=shown)
            for what, shown in self.remarks.items()
        ]
        if spellings := sorted(self.spellings - {""}):
            listed = listing([*map(quote, spellings)], limit=10)
            notes.append(note("read_as_missing", f"Read as missing: {listed}."))
        return notes

    def _remark(self, what: Finding, name: str, detail: str = "") -> None:
        self.remarks[what][name] = f"{label(name)} ({detail})" if detail else label(name)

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
        if self.table.sep is None and UNSAVED in cells:
            self._unsaved(name, cells)
            return None
        values: Any = None
        dtype = (self.table.levels or {}).get(name)
        if dtype is not None and name not in self.limited:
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
            self._remark(note("empty_columns", "Left out, because they hold no values"), name)
            return None
        return values

    def _unsaved(self, name: str, cells: list[str]) -> None:
        """Refuse a column with formulas that have no stored value, unless it has nothing else."""
        advice = "A formula has no value until a spreadsheet program has saved the workbook."
        if set(cells) - {UNSAVED, ""}:
            place = self._place(cells.index(UNSAVED))
            message = f"Column {label(name)} has a formula with no stored value on {place}."
            found = refusal("formulas", message, advice, [name])
            raise CellErrors(found, [Fault(name, (UNSAVED,), found)])
        what = "Left out, because they hold only formulas with no stored value"
        self._remark(note("formulas", what, advice), name)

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
            what, advice = f"{code} was read as a number in", "If it means missing, give {missing}."
            self._remark(note("possible_code", what, advice, (), {"missing": [code]}), name)
        if name in self.limited:
            self._substitute(name, cells, values)
        whole = (np.abs(values) < 2**53).all() and not (values % 1).any()
        return values.astype(np.int64) if whole else values

    def _one_by_one(self, name: str, cells: list[str], rows: np.ndarray) -> np.ndarray | None:
        """Convert cells that are not all plain. None means that they are labels."""
        values = np.array([numbers.parse(cell, self.marks) for cell in cells])
        bad = np.isnan(values)
        if name in self.limited:
            bad[bad] = [read_bound(cells[i]) is None for i in np.flatnonzero(bad)]
        elif bad.any() and _are_labels(cells):
            return None
        if bad.any():
            raise self._bad_cells(name, [cells[i] for i in np.flatnonzero(bad)], rows[bad][0])
        measured = [cells[i] for i in np.flatnonzero(~np.isnan(values)).tolist()]
        example, doubtful = numbers.grouped(measured, self.marks)
        if example is not None and doubtful:
            found = refusal(
                "decimal_mark",
                f"Column {label(name)} has {quote(example)} on "
                f"{self._place(rows[cells.index(example)])}, among numbers whose decimal mark is "
                f"{self.marks.decimal!r}.",
                "Correct the cell, or give "
                f"{{thousands:{numbers.OTHER[self.marks.decimal]}}} to confirm it.",
                [name],
            )
            raise CellErrors(found, [Fault(name, (tidy(example),), found)])
        if example is not None:
            detail = f"{quote(tidy(example))} is {numbers.parse(example, self.marks):.15g}"
            self._remark(note("thousands", "Read with separated thousands"), name, detail)
        return values

    def _substitute(self, name: str, cells: list[str], values: np.ndarray) -> None:
        """Fill in ``values`` where the cells lie beyond a limit of detection."""
        bounds = {
            i: bound
            for i in np.flatnonzero(np.isnan(values)).tolist()
            if cells[i].strip() not in self.missing
            and (bound := read_bound(cells[i], self.marks.decimal))
        }
        low, high = substitutes(np.append(values, [bound.limit for bound in bounds.values()]))
        details = []
        for below, value in ((True, low), (False, high)):
            if rows := [i for i, bound in bounds.items() if bound.below == below]:
                values[rows] = value
                spelt = listing([*dict.fromkeys(quote(tidy(cells[i])) for i in rows)], 3)
                details.append(f"{spelt} as {value:.6g}, in {len(rows):,} of {len(cells):,} rows")
        if details:
            what = "Cells beyond a limit of detection were put beyond all the other values in"
            self._remark(note("detection_limit", what), name, "; ".join(details))

    def _place(self, row: int) -> str:
        return f"{self.table.unit} {self.table.lines[row]}"

    def _bad_cells(self, name: str, cells: list[str], row: int) -> CellErrors:
        return bad_cells(name, cells, self._place(row), self.marks)

    def _labels(self, name: str, cells: list[str], categorical: bool) -> Any:
        """Convert a column of words to true and false if they all mean that, or else to labels."""
        texts = {cell: tidy(cell) for cell in set(cells)}
        absent = set(texts.values()) & (ANYWHERE | self.missing)
        self.spellings |= absent
        levels = set(texts.values()) - absent
        answers = levels - (AMONG_NUMBERS - {"None"})
        for truth in _TRUTHS if answers and not categorical else ():
            if all(answer.casefold() in truth for answer in answers):
                self._remark(note("true_or_false", "Read as true or false"), name)
                self.spellings |= levels - answers
                meaning = {answer: truth[answer.casefold()] for answer in answers}
                flags = [meaning.get(texts[cell]) for cell in cells]
                return pd.array(flags, dtype="boolean") if None in flags else np.array(flags)
        labels = [None if texts[cell] in absent else texts[cell] for cell in cells]
        if len({level.casefold() for level in levels}) < len(levels):
            what = "Labels that differ only in letter case were kept apart in"
            self._remark(note("letter_case", what), name)
        return pd.Categorical(labels) if categorical else np.array(labels, dtype=object)


def _are_labels(cells: list[str]) -> bool:
    """Say whether cells that are not all numbers are labels, and not numbers with faults.

    A cell such as <18 counts as a number if there are measurements beside it. If there are none,
    or there are bands such as 18-65, it is a band too.
    """
    distinct = set(cells)
    like = {cell for cell in distinct if _like_a_number(cell)}
    if any(map(numbers.is_number, like)) and not any(_BAND.fullmatch(c.strip()) for c in distinct):
        like |= {cell for cell in distinct - like if read_bound(cell)}
    else:
        like -= {cell for cell in like if read_bound(cell)}
    return 2 * len(like) <= len(distinct) and 2 * sum(cell in like for cell in cells) < len(cells)


def _like_a_number(cell: str) -> bool:
    text = tidy(cell)
    if numbers.is_number(text):
        return True
    return len(text) < 40 and bool(_DECORATED_NUMBER.fullmatch(text)) and not _DATE.fullmatch(text)
