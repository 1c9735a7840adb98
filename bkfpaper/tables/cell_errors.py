"""The refusal of a column of numbers that has bad cells, and the options that would mend it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bkfpaper.inputs.checks import label, listing
from bkfpaper.inputs.findings import Finding, refusal
from bkfpaper.tables import numbers
from bkfpaper.tables.detection import AMBIGUOUS, read_bound
from bkfpaper.tables.names import quote, tidy

_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
# Only these are offered as missing. Another word, such as "trace", may tell the size of a value.
_UNKNOWN = re.compile(
    r"refus\w+|ref|declined|withheld|withdr\w+|skip(ped)?|omitted|excluded|unknown|unk|unsure|"
    r"unclear|unanswered|unavailable|unrecorded|unreadable|illegible|lost( to follow.?up)?|"
    r"miss(ing|ed)?( data| value)?|blank|empty|void|pending|tb[acd]|fail(ed)?|err(or)?|invalid|"
    r"broken|spoil[et]d?|(don.?t|do not) know|dk|prefer not to \w+|n[./]? ?[akr]\.?|qns|"
    r"no (answer|response|reply|data|sample|result|record|reading|value)|not (asked|answered|"
    r"applicable|available|assessed|collected|done|given|known|measured|recorded|reported|sure|"
    r"stated|taken|tested)|#[a-z/0]+[!?]?|err:\d+|[?*]+|" + _INFINITY.pattern,
    re.IGNORECASE,
)

_LIMIT_ADVICE = (
    "To keep the cells beyond a limit of detection, as lower or higher than all the others, give "
    "{detection_limit}."
)
_AMBIGUOUS_ADVICE = (
    "If ND means 'not detected', that is, below the limit of detection, name the column in "
    "{detection_limit}; if it means 'not done' or 'no data', list it in {missing}."
)
_WORD_ADVICE = (
    "Correct a cell that is mistyped; for one whose value is unknown, give {missing}. "
    "If the column holds labels, give {categorical}."
)
_DROP_ADVICE = (
    "Do not drop a measurement that may matter, because a variable that is merely "
    "correlated with it would be selected in its place."
)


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


def bad_cells(name: str, cells: list[str], place: str, marks: numbers.Marks) -> CellErrors:
    """Build the error for a column's unreadable cells, the first of which is at ``place``."""
    spellings = tuple(dict.fromkeys(map(tidy, cells)))
    cell, count = spellings[0], len(cells)
    others = f" (the first of {count:,} such cells)" if count > 1 else ""
    start = f"Column {label(name)} holds numbers, but {place} has {quote(cell)}{others}"
    infinite = _INFINITY.fullmatch(cell) or np.isinf(numbers.parse(cell, marks))
    if numbers.is_number(cell) and not infinite:
        message = f"{start}, which does not suit the decimal mark {marks.decimal!r}."
        advice = "Use one style throughout the file, or give {decimal} and {thousands}."
        found = refusal("decimal_mark", message, advice, [name])
    elif read_bound(cell) and not AMBIGUOUS.fullmatch(cell):
        message = f"{start}, which lies beyond a limit of detection."
        found = _with_advice("detection_limit", message, name, spellings)
    else:
        message = f"{start}, which is not a plain, finite number."
        found = _with_advice("bad_cells", message, name, spellings)
    faults = [Fault(name, spellings, found)]
    return InfiniteCellError(found, cell, faults) if infinite else CellErrors(found, faults)


def _with_advice(kind: str, message: str, name: str, spellings: tuple[str, ...]) -> Finding:
    """Advise on each kind of bad cell. There is a remedy only if no cell's meaning is in doubt."""
    ambiguous = [cell for cell in spellings if AMBIGUOUS.fullmatch(cell)]
    bounds = [cell for cell in spellings if read_bound(cell) and cell not in ambiguous]
    words = [cell for cell in spellings if not read_bound(cell)]
    needed = {_LIMIT_ADVICE: bounds, _AMBIGUOUS_ADVICE: ambiguous, _WORD_ADVICE: words}
    advice = " ".join([*(text for text, cells in needed.items() if cells), _DROP_ADVICE])
    if others := bounds if spellings[0] in words else words:
        message += f" It also has {listing([*map(quote, others)], 3)}."
    if ambiguous or not all(map(_UNKNOWN.fullmatch, words)):
        return refusal(kind, message, advice, [name])
    remedy = {"detection_limit": [name] if bounds else [], "missing": words}
    return refusal(kind, message, advice, [name], {k: v for k, v in remedy.items() if v})


def combined(errors: Sequence[CellErrors]) -> CellErrors:
    """Merge several columns' errors into one, which explains the first and lists the rest.

    Its remedy mends every column, or is empty if some column has none.
    """
    faults = [fault for error in errors for fault in error.faults]
    each = [Finding.of(error, "refusal") for error in errors]
    message = each[0].message
    if rest := [
        f"{label(f.column)} ({listing([*map(quote, f.spellings)], 3)})" for f in faults[1:]
    ]:
        message += f" There are also bad cells in {listing(rest, limit=20)}."
    sentences = {text: None for one in each for text in re.split(r"(?<=\.) ", one.advice)}
    remedies = [one.remedy for one in each] if all(one.remedy for one in each) else []
    found = each[0].amended(
        message=message,
        advice=" ".join(sorted(sentences, key=_DROP_ADVICE.__eq__)),
        columns=[fault.column for fault in faults],
        remedy={
            key: [*dict.fromkeys(value for remedy in remedies for value in remedy.get(key, ()))]
            for key in dict.fromkeys(key for remedy in remedies for key in remedy)
        },
    )
    for error in errors:
        if isinstance(error, InfiniteCellError):
            return InfiniteCellError(found, error.spelling, faults)
    return CellErrors(found, faults)
