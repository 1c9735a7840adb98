"""What SPSS, Stata and SAS declare about their numbers: missing codes, labels and dates."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label, listing
from bkfpaper.inputs.findings import Finding, note
from bkfpaper.tables.names import tidy


class Clock(NamedTuple):
    """How a number stands for a moment: it counts ``step`` of NumPy's ``unit`` from ``start``.

    A time of day, or a duration, has no start.
    """

    start: str | None
    unit: str
    step: int = 1


# The names of each program's formats of dates and times.
_CLOCKS = {
    "Stata": {
        r"%-?t?d.*": Clock("1960", "D"),
        r"%-?t[cC].*": Clock("1960", "ms"),
        r"%-?tw.*": Clock("1960", "W"),
        r"%-?tm.*": Clock("1960", "M"),
        r"%-?tq.*": Clock("1960", "M", 3),
        r"%-?th.*": Clock("1960", "M", 6),
        r"%-?ty.*": Clock("0000", "Y"),
    },
    "SAS": {
        r"DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|MONNAME|MONTH|QTRR?"
        r"|YEAR|(YY)?WEEK[UVW]|WEEKDAY|(WEEK|WORD)DAT[EX]|DOWNAME|JUL(DAY|IAN)|(B|E|IS)8601DA"
        r"|NLDATE\w*|[A-Z]{3}DF(D[DEN]|DWN|M[NY]|W[DK]X)|MINGUO|NENGO": Clock("1960", "D"),
        r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(B|E|IS)8601(D[NTXZ]|LX)"
        r"|NLDATM\w*|[A-Z]{3}DFDT": Clock("1960", "ms", 1000),
        r"TIME(AMPM)?|HHMM|MMSS|TOD|(B|E|IS)8601(T[MXZ]|LZ)": Clock(None, "ms", 1000),
    },
    "SPSS": {
        r"[AEJS]?DATE|(MO|Q|WK)YR|DATETIME|YMDHMS": Clock("1582-10-14", "ms", 1000),
        r"[DM]?TIME": Clock(None, "ms", 1000),
    },
}


class Declared(NamedTuple):
    """One column's value labels by code, and its ranges of missing codes as (least, greatest)."""

    labels: dict[Any, str]
    missing: Sequence[tuple[Any, Any]] = ()
    ordered: bool = True
    clock: Clock | None = None


@cache
def find_clock(program: str, display: str | None) -> Clock | None:
    """Return the clock of a display format, or None if it is not for dates or times."""
    for names, clock in _CLOCKS[program].items():
        if re.fullmatch(rf"({names})[\d.]*", display or ""):
            return clock
    return None


def _moments(numbers: np.ndarray, clock: Clock) -> np.ndarray:
    if clock.unit == "W":  # Stata begins the first of 52 weeks on 1 January of every year.
        days = (numbers % 52 * 7).astype("m8[D]")
        return _moments(numbers // 52, clock._replace(unit="Y")) + days
    elapsed = (numbers * clock.step).astype(f"m8[{clock.unit}]")
    return elapsed if clock.start is None else np.datetime64(clock.start) + elapsed


def apply_declared(
    frame: pd.DataFrame, declared: dict[str, Declared], missing: set[str], notes: list[Finding]
) -> None:
    """Remove the missing codes, and turn numbers into dates or into their labels.

    A column whose every value has a label becomes a category, with its levels in the order of the
    codes. With only some labels, as at the ends of a scale or on a code for "not measured", the
    column keeps its numbers.
    """
    coded, whole, partly = {}, [], {}
    for name, (labels, ranges, ordered, clock) in declared.items():
        for low, high in ranges:
            if (within := frame[name].between(low, high)).any():
                frame[name], coded[name] = frame[name].mask(within), label(name)
        if clock is not None:
            frame[name] = _moments(frame[name].to_numpy(float), clock).tolist()
            continue
        codes = sorted(frame[name].dropna().unique()) if labels else []
        absent = [c for c in codes if {as_text(c), tidy(labels.get(c, ""))} & (missing - {""})]
        if absent:
            frame[name] = frame[name].mask(frame[name].isin(absent))
        codes = [code for code in codes if code not in absent]
        texts = {code: tidy(labels[code]) for code in codes if tidy(labels.get(code, ""))}
        if texts and all(code in texts or code == "" for code in codes):
            if len(set(texts.values())) < len(texts):
                texts = {code: f"{text} ({as_text(code)})" for code, text in texts.items()}
            frame[name] = pd.Categorical(frame[name].map(texts), [*texts.values()], ordered)
            whole.append(name)
        elif texts:
            shown = listing([f"{as_text(code)} is {text!r}" for code, text in texts.items()], 3)
            partly[name] = f"{label(name)} ({shown})"
    if coded:
        shown = listing([*coded.values()])
        message = f"Codes that the file declares missing were read so in: {shown}."
        notes.append(note("declared_missing", message, "", coded))
    if whole:
        message = f"Read as categories, by their value labels: {listing([*map(label, whole)])}."
        notes.append(note("value_labels", message, "", whole))
    if partly:
        shown = listing([*partly.values()])
        message = f"Only some values have labels, so the codes were kept in: {shown}."
        notes.append(
            note("some_labels", message, "If a code means missing, give {missing}.", partly)
        )


def as_text(value: object) -> str:
    """Write a stored value as it would be typed in a cell."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
