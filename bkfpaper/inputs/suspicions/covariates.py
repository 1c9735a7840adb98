"""Columns that are not what they seem: codes for missing values, identifiers and categories."""

import re
from collections.abc import Hashable, Iterator

import numpy as np

from bkfpaper.inputs.checks import named
from bkfpaper.inputs.columns import MAX_LEVELS
from bkfpaper.inputs.findings import Finding, note, warning
from bkfpaper.inputs.suspicions import patterns
from bkfpaper.inputs.suspicions.examined import (
    MOST_TRIED,
    Examined,
    codes_of,
    names_a_key,
    names_a_subject,
    words_of,
)

# It is matched against a name's words.
_CATEGORY = re.compile(
    r"(.* )?(site|cent(re|er)|clinic|hospital|region|country|state|district|city|race|ethnic\w*"
    r"|batch|plate|lab|arm|group|type|category|code|id|occupation|religion|marital|colou?r|brand)"
)


def missing_codes(table: Examined) -> Iterator[Finding]:
    """Report up to five values that look like codes for "missing", the commonest first.

    A customary code, such as -999, is a danger. Any other value may well be real.
    """
    cells: dict[float, dict[Hashable, int]] = {}
    for names, values, shape in (table.numbers, table.response):
        for j, codes in patterns.missing_codes(values, shape).items():
            for code in codes:
                cells.setdefault(code, {})[names[j]] = int((values[:, j] == code).sum())
    for code in sorted(cells, key=lambda code: -sum(cells[code].values()))[:5]:
        value, counts = int(code) if code.is_integer() else code, cells[code]
        advice = "If it means 'not measured', use {as_missing} and {impute}."
        remedy = {"as_missing": [value], "impute": True}
        if table.y.name in counts:
            advice += " A response is never imputed, so its rows with that value must be left out."
        message = (
            f"The value {value} fills {sum(counts.values()):,} cell(s) of column {named(counts)}, "
            "far from the other values, and is read as a measurement."
        )
        if real := [name for name in _holding(table, code) if name not in counts]:
            message += f" In column {named(real)} the same value looks real."
            advice = (
                "If it means 'not measured', empty only the far cells, and use {impute}. Do not "
                "use {as_missing}, which would empty the real ones too."
            )
            remedy = {}
        weight = "danger" if patterns.is_customary(code) else "warning"
        yield Finding(weight, "missing_code", message, advice, counts, remedy)


def _holding(table: Examined, value: float) -> list[Hashable]:
    """The columns in which this value occurs among others, or just above them, and so is real."""
    return [
        names[j]
        for names, values, shape in (table.numbers, table.response)
        for j in np.flatnonzero((shape.low < value) & (value <= shape.high))
        if value in (x := values[:, j])
        and (value < shape.high[j] or value - x[x < value].max() <= 0.2 * (value - shape.low[j]))
    ]


def identifiers(table: Examined, known: set[Hashable]) -> Iterator[Finding]:
    """Report tested columns that look like identifiers, except those already ``known``."""
    names, values, shape = table.numbers
    found = set(patterns.serial_numbers(values, shape))
    many = shape.distinct > min(len(values), patterns.MAX_ROWS) / 2
    for j in np.flatnonzero(shape.whole & (many | (shape.distinct > MAX_LEVELS))).tolist():
        if names_a_key(names[j]) or (many[j] and names_a_subject(names[j])):
            found.add(j)
    if columns := [names[j] for j in sorted(found) if names[j] not in {*known, *table.adjusters}]:
        yield warning(
            "identifier",
            f"Column {named(columns)} may be an identifier or a row number, which can be selected "
            "in place of a real effect.",
            "If so, use {leave_out}.",
            columns,
            {"leave_out": columns},
        )


def dependent_sets(table: Examined) -> Iterator[Finding]:
    """Report sets of columns that are linearly dependent, with categories coded as indicators."""
    names, parts = list(table.numbers.names), [table.numbers.values]
    if len(table.X) <= len(names):
        return
    for name, column in table.labels.iloc[:, :MOST_TRIED].items():
        codes = codes_of(column)
        if 0 < (last := codes.max()) < MAX_LEVELS and len(codes) * last < 1e6:
            indicators = codes[:, None] == np.arange(1, last + 1)
            parts.append(np.where(codes[:, None] < 0, np.nan, indicators))
            names += [name] * last
    sets = {
        tuple(dict.fromkeys(names[j] for j in members)): "linearly" if exact else "nearly"
        for members, exact in patterns.dependent_sets(np.hstack(parts) if parts[1:] else parts[0])
    }
    if len(sets) > 5:  # As among genotypes, where leaving out one column would mend nothing.
        columns = min(sets, key=len)
        yield warning(
            "dependent",
            f"{len(sets):,} or more sets of columns are dependent, or nearly so, such as "
            f"{named(columns, 12)}. The effects within such a set cannot be told apart.",
            columns=columns,
        )
        return
    for columns, how in sets.items():
        last = [name for name in columns if name not in table.adjusters][-1:]
        yield warning(
            "dependent",
            f"Columns {named(columns, 12)} are {how} dependent: one follows from the others, as a "
            "total does from its parts. Their effects cannot be told apart, and all may be missed.",
            "Leave one out, as with {leave_out}." if last else "Leave one out.",
            columns,
            {"leave_out": last} if last else {},
        )


def coded_categories(table: Examined, known: set[Hashable]) -> Iterator[Finding]:
    """Report integer columns that may be codes for categories, except those already ``known``.

    Such a column has few distinct values. Either its name is typical of a category, or the means of
    y at its values are far from a straight line.
    """
    names, values, shape = table.numbers
    few = (shape.distinct >= 3) & (shape.distinct <= min(50, len(values) / 3))
    coded = np.flatnonzero(shape.whole & few & (shape.low >= 0)).tolist()
    found = {j for j in coded if _CATEGORY.fullmatch(words_of(names[j])) or names_a_key(names[j])}
    if 0 < len(coded) <= MOST_TRIED:  # More are genotypes or a questionnaire.
        y, level = table.quantity(), 0.005 / len(coded)
        found |= {j for j in coded if patterns.slope_misfit(values[: len(y), j], y) < level}
    if columns := [names[j] for j in sorted(found) if names[j] not in known]:
        yield note(
            "coded_category",
            f"The few whole numbers in {named(columns)} are taken as amounts, with one slope.",
            "If they are codes for categories, use {as_categories}.",
            columns,
            {"as_categories": columns},
        )
