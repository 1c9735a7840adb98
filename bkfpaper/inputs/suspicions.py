"""Find likely mistakes in a table that can be analysed, and suggest a remedy for each.

Examples are a code such as -999 that is read as a measurement, a row number among the covariates,
and several rows for one subject. This module judges the columns' names and writes the messages. The
numerical searches are in `patterns`.
"""

import re
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bkfpaper.inputs import patterns
from bkfpaper.inputs.checks import label, listing
from bkfpaper.inputs.columns import _IDENTIFIER, MAX_LEVELS

FEWEST_CASES = 10
_MOST_TRIED = 50  # columns that a search looks at one by one

# Each is matched against a name's words, in lower case and joined by spaces.
_CENSORED = re.compile(r"(?<!not )(?<!non )(?<!un )\b(is|os|pfs)?(cnsr|cens|censor\w*|censur\w*)\b")
_EVENT = re.compile(r"\b(events?|evt|dead|death|died|deceased|[fo]s?stat(us)?|fustat)\b")
_STATUS = re.compile(r"\b(status|delta|fail\w*|relapse\w*|recur\w*|progress\w*|observed|alive)\b")
_TIME = re.compile(r"time|surv|dur|follow|\b(t|os|[pdre]fs|tte|aval|(day|week|month|year)s?)\b")
_SUBJECT = re.compile(
    r"(u?subj(ect)?|patient|pat|pt|participant|person|individual|animal|mouse|rat|donor|child"
    r"|student|respondent|household|family|user|customer) ?(id|no|nr|num|number|code)?|p?id"
)
_CATEGORY = re.compile(
    r"(.* )?(site|cent(re|er)|clinic|hospital|region|country|state|district|city|race|ethnic\w*"
    r"|batch|plate|lab|arm|group|type|category|code|id|occupation|religion|marital|colou?r|brand)"
)


class Suspicion(NamedTuple):
    """A likely trap. A serious one is a warning, and any other is a note.

    ``kind`` is "censored", "repeated", "missing", "identifier", "dependent", "categorical",
    "event", "few" or "ordered". ``columns`` are those at fault, if they are known, and ``values``
    are the codes of a "missing".
    """

    text: str
    serious: bool
    kind: str
    columns: tuple[Hashable, ...] = ()
    values: tuple[Any, ...] = ()


class _Numbers(NamedTuple):
    """A table's k numeric columns: their names, values of shape (n, k), and summaries."""

    names: list[Hashable]
    values: np.ndarray
    shape: patterns.Profile


def suspect(
    X: pd.DataFrame,
    y: pd.Series,
    event: pd.Series | None = None,
    *,
    others: pd.DataFrame | None = None,
) -> list[Suspicion]:
    """Look for traps in the user's table, whose cells may be missing. Rows match by position.

    ``others`` holds columns that were left out of X, and may still tell who the subjects are. An
    ``event`` that was made by reversing a censoring flag should not keep that flag's name.
    """
    if len(X) < 2:
        return []
    y = y.rename("y") if y.name is None else y
    others = X.iloc[:, :0] if others is None else others
    with np.errstate(all="ignore"):
        numbers, response = _numbers(X), _numbers(y.to_frame())
        labels = X.select_dtypes(exclude=["number", "bool"])
        repeated = list(_repeated(X, others, labels, numbers))
        subjects = {name for found in repeated for name in found.columns}
        identifiers = list(_identifiers(numbers, subjects))
        known = subjects | {name for found in identifiers for name in found.columns}
        found = [*repeated, *_missing(numbers, response), *identifiers]
        found += _dependent(numbers, labels)
        found += _categorical(numbers, _as_quantity(y, response), known)
        if event is not None:
            return [*_events(event), *found]
        found += _forgotten_event([X, others], y, response)
        return [*found, *_small_classes(y, response), *_ordered(response)]


def _numbers(frame: pd.DataFrame) -> _Numbers:
    numeric = [dtype.kind in "fiub" for dtype in frame.dtypes]
    frame = frame if all(numeric) else frame.loc[:, numeric]
    values = frame.to_numpy(dtype=np.float64, na_value=np.nan)
    if np.isinf(values).any():
        values = np.where(np.isinf(values), np.nan, values)
    return _Numbers(frame.columns.tolist(), values, patterns.profile(values))


def _words(name: Hashable) -> str:
    """Split a name into lower-case words, so that "PatientID_2" becomes "patient id"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    return " ".join(re.findall(r"[a-z]+", spaced.lower()))


def _is_subject(name: Hashable) -> bool:
    return _SUBJECT.fullmatch(_words(name)) is not None


def _is_key(name: Hashable) -> bool:
    return isinstance(name, str) and _IDENTIFIER.fullmatch(name) is not None


def _named(names: Iterable[Hashable], limit: int = 5) -> str:
    return listing([label(name) for name in names], limit)


def _typed(names: Iterable[Hashable]) -> str:
    """The first few names, as they are typed after a flag."""
    texts = [str(name) for name in names][:10]
    return " ".join(x if re.fullmatch(r"[\w.+-]+", x) else f'"{x}"' for x in texts)


def _missing(*tables: _Numbers) -> Iterator[Suspicion]:
    """Report up to five values that look like codes for "missing", the commonest first."""
    cells: dict[float, dict[Hashable, int]] = {}
    for names, values, shape in tables:
        for j, codes in patterns.missing_codes(values, shape).items():
            for code in codes:
                cells.setdefault(code, {})[names[j]] = int((values[:, j] == code).sum())
    for code in sorted(cells, key=lambda code: -sum(cells[code].values()))[:5]:
        value, counts = int(code) if code.is_integer() else code, cells[code]
        text = (
            f"The value {value} fills {sum(counts.values()):,} cell(s) of {_named(counts)}, far "
            f"from the other values. If it means 'not measured', say --missing {value} "
            f"(in Python, replace it with NaN): it is now read as a measurement."
        )
        yield Suspicion(text, True, "missing", tuple(counts), (value,))


def _identifiers(numbers: _Numbers, known: set[Hashable]) -> Iterator[Suspicion]:
    """Report numeric columns that look like identifiers, except those already ``known``."""
    names, values, shape = numbers
    found = set(patterns.serial_numbers(values, shape))
    many = shape.distinct > min(len(values), patterns.MAX_ROWS) / 2
    for j in np.flatnonzero(shape.whole).tolist():
        is_named = _is_key(names[j]) or (many[j] and _is_subject(names[j]))
        if is_named and (many[j] or shape.distinct[j] > MAX_LEVELS):
            found.add(j)
    if columns := tuple(names[j] for j in sorted(found) if names[j] not in known):
        text = (
            f"Column {_named(columns)} may be an identifier or a row number, which can be selected "
            f"in place of a real effect. If so, say --drop {_typed(columns)} "
            "(in Python, drop it from X)."
        )
        yield Suspicion(text, True, "identifier", columns)


def _repeated(
    X: pd.DataFrame, others: pd.DataFrame, labels: pd.DataFrame, numbers: _Numbers
) -> Iterator[Suspicion]:
    """Report rows that repeat within subjects, and name the subjects' column if one is found.

    ``labels`` holds the columns of X that are not numeric, and ``others`` those left out of X.
    """
    names, values, shape = numbers
    measured = np.flatnonzero(shape.distinct >= 8)
    measured = measured[patterns.spaced(len(measured), _MOST_TRIED)]
    scores = patterns.rank_scores(values[: patterns.MAX_ROWS, measured])
    # Rows that are zero in several mostly empty columns are alike for no other reason.
    is_full = (scores == np.median(scores, axis=0)).mean(axis=0) < 0.5
    Z = patterns.components(scores[:, is_full])
    are_alike = patterns.comes_in_runs(Z) or patterns.has_twins(Z)
    harm = (
        "The model takes rows to be independent, so false discoveries may far exceed the level, "
        "whether or not a column names the subjects."
    )
    rest = "or keep one row for each subject, such as the first visit."

    whole = [names[j] for j in np.flatnonzero(shape.whole & (shape.distinct >= 5))]
    candidates = [*others.columns, *labels.columns, *whole]
    candidates.sort(key=lambda name: not _is_subject(name))
    for name in candidates[:_MOST_TRIED]:
        column = others[name] if name in others.columns else X[name]
        is_named = _is_subject(name)
        if not (is_named or are_alike or _is_key(name) or column.dtype.kind not in "fiub"):
            continue
        groups, subjects = pd.factorize(column if column.dtype != object else column.map(str))
        rows = int((groups >= 0).sum())
        if len(subjects) < 5 or rows < 1.1 * len(subjects):
            continue
        if not (is_named or (_words(name).endswith(" id") and len(subjects) > MAX_LEVELS)):
            is_fine = len(subjects) > MAX_LEVELS or (are_alike and len(subjects) >= 8)
            if not is_fine or rows < 1.5 * len(subjects):
                continue
            # A measurement that is the same at each visit groups the rows too, but loosely.
            is_label = column.dtype.kind not in "fiub" or (np.diff(groups) >= 0).all()
            if patterns.share_between(Z, groups[: len(Z)] + 1) < (0.4 if is_label else 0.8):
                continue
        text = (
            f"Rows repeat within subjects: {label(name)} has {len(subjects):,} values in {rows:,} "
            f"rows. {harm} Say --average-by {_typed([name])} "
            f"(in Python, group the table by {label(name)} and take means), {rest}"
        )
        yield Suspicion(text, True, "repeated", (name,))
        return
    if are_alike:
        text = (
            f"Rows come in groups that are much alike, as when they repeat within subjects. {harm} "
            "If they do, name the subjects' column with --average-by "
            f"(in Python, group the table by subject and take means), {rest}"
        )
        # With few measurements, a table that is merely sorted twice over looks the same.
        yield Suspicion(text, Z.shape[1] >= 5, "repeated")


def _dependent(numbers: _Numbers, labels: pd.DataFrame) -> Iterator[Suspicion]:
    """Report sets of columns that are linearly dependent, with categories coded as indicators."""
    names, parts = list(numbers.names), [numbers.values]
    if len(numbers.values) <= len(names):
        return
    for name, column in labels.iloc[:, :_MOST_TRIED].items():
        codes, levels = pd.factorize(column if column.dtype != object else column.map(str))
        if 1 < len(levels) <= MAX_LEVELS and len(codes) * len(levels) < 1e6:
            indicators = codes[:, None] == np.arange(1, len(levels))
            parts.append(np.where(codes[:, None] < 0, np.nan, indicators))
            names += [name] * (len(levels) - 1)
    sets = patterns.dependent_sets(np.hstack(parts) if len(parts) > 1 else parts[0])
    named = dict.fromkeys(tuple(dict.fromkeys(names[j] for j in members)) for members in sets)
    if len(named) > 5:  # As among genotypes, where leaving out one column would mend nothing.
        columns = min(named, key=len)
        text = (
            f"{len(named):,} or more sets of columns are linearly dependent, such as "
            f"{_named(columns, 12)}. The effects within such a set cannot be told apart."
        )
        yield Suspicion(text, True, "dependent", columns)
        return
    for columns in named:
        text = (
            f"Columns {_named(columns, 12)} are linearly dependent: one follows from the others, "
            "as a total does from its parts. Their effects cannot be told apart, and all may be "
            f"missed. Leave one out, as with --drop {_typed(columns[-1:])} "
            "(in Python, drop it from X)."
        )
        yield Suspicion(text, True, "dependent", columns)


def _as_quantity(y: pd.Series, response: _Numbers) -> np.ndarray:
    """Return the response of the first `patterns.MAX_ROWS` rows as a vector of numbers.

    A numeric response gives its standardised ranks. Any other gives 1 for its commonest class and 0
    for the rest.
    """
    if response.names:
        return patterns.rank_scores(response.values[: patterns.MAX_ROWS])[:, 0]
    codes = pd.factorize(y.iloc[: patterns.MAX_ROWS].astype(str))[0] + 1
    return 1.0 * (codes == np.bincount(codes).argmax())


def _categorical(numbers: _Numbers, y: np.ndarray, known: set[Hashable]) -> Iterator[Suspicion]:
    """Report integer columns that may be codes for categories.

    Such a column has few distinct values. Either its name is typical of a category, or the means of
    y at its values are far from a straight line.
    """
    names, values, shape = numbers
    few = (shape.distinct >= 3) & (shape.distinct <= min(50, len(values) / 3))
    coded = np.flatnonzero(shape.whole & few & (shape.low >= 0)).tolist()
    found = {j for j in coded if _CATEGORY.fullmatch(_words(names[j])) or _is_key(names[j])}
    if len(coded) <= _MOST_TRIED:  # more are genotypes or a questionnaire
        level = 0.005 / max(len(coded), 1)
        found |= {j for j in coded if patterns.slope_misfit(values[: len(y), j], y) < level}
    if columns := tuple(names[j] for j in sorted(found) if names[j] not in known):
        text = (
            f"The few whole numbers in {_named(columns)} are taken as amounts, with one slope. If "
            f"they are codes for categories, say --categorical {_typed(columns)} "
            "(in Python, give the column the dtype 'category')."
        )
        yield Suspicion(text, False, "categorical", columns)


def _events(event: pd.Series) -> Iterator[Suspicion]:
    """Report an event indicator whose name suggests the opposite coding, or that has few events."""
    name = "event" if event.name is None else event.name
    count = int(event.isin([1, True]).sum())
    if not (event.isin([0, 1, False, True]) | event.isna()).all():
        return
    if _CENSORED.search(_words(name)):
        text = (
            f"The name {label(name)} suggests that 1 means censored, but its {count:,} ones are "
            f"read as events. If they are censored, say --censored {_typed([name])} in place of "
            "--event (in Python, pass 1 minus the column as event, under another name)."
        )
        yield Suspicion(text, True, "censored", (name,))
    if 0 < count < FEWEST_CASES:
        text = (
            f"Column {label(name)} marks only {count} event(s) in {len(event):,} rows. With so "
            "few events little can be found, and an empty selection says nothing. Check its coding."
        )
        yield Suspicion(text, True, "few", (name,))


def _forgotten_event(
    tables: list[pd.DataFrame], y: pd.Series, response: _Numbers
) -> Iterator[Suspicion]:
    """Report a two-valued column that may mark censoring, when no event was given."""
    if not response.names or response.shape.low[0] < 0 or response.shape.distinct[0] < 5:
        return
    is_time = _TIME.search(_words(y.name)) is not None
    for table in tables:
        for name in table.columns[: patterns.BLOCK].union(table.columns[-20:], sort=False):
            words = _words(name)
            flag = "--censored" if _CENSORED.search(words) else "--event"
            is_named = flag == "--censored" or _EVENT.search(words)
            if (is_named or (is_time and _STATUS.search(words))) and table[name].nunique() == 2:
                text = (
                    f"Column {label(name)} may say which values of {label(y.name)} are censored, "
                    f"but all are taken as observed. For survival times, say {flag} "
                    f"{_typed([name])} (in Python, take it out of X, and pass 1 for each event "
                    "and 0 for each censored time as event)."
                )
                yield Suspicion(text, False, "event", (name,))
                return


def _small_classes(y: pd.Series, response: _Numbers) -> Iterator[Suspicion]:
    """Report the classes of the response that have fewer than `FEWEST_CASES` rows."""
    if response.names and response.shape.distinct[0] != 2:
        return
    counts = y.value_counts()
    counts = counts[counts > 0]
    small = counts[counts < FEWEST_CASES]
    if len(small) and 1 < len(counts) <= MAX_LEVELS:
        sizes = listing([f"{label(name)} has only {count} row(s)" for name, count in small.items()])
        remedy = "Merge it with another class, or" if len(counts) > 2 else "Check the coding, or"
        text = (
            f"In {label(y.name)}, class {sizes} of {counts.sum():,}. Little can be found about so "
            f"small a class. {remedy} gather more rows."
        )
        yield Suspicion(text, True, "few", (y.name,))


def _ordered(response: _Numbers) -> Iterator[Suspicion]:
    """Report a response that looks like counts or ratings, and suggest the ordinal family."""
    names, values, shape = response
    if not names or not shape.whole[0] or shape.distinct[0] < 3:
        return
    y = values[~np.isnan(values)]
    low, high, distinct = shape.low[0], shape.high[0], shape.distinct[0]
    is_scale = distinct <= min(11, len(y) / 3) and high - low <= 20
    is_skewed = np.mean((y - y.mean()) ** 3) > y.std() ** 3
    is_count = low in (0, 1) and (np.mean(y == low) >= 0.1 or is_skewed)
    if is_scale or is_count:
        text = (
            f"Column {label(names[0])} holds whole numbers from {low:.0f} to {high:.0f}, like "
            "counts or a rating scale, which Gaussian noise does not give. Consider "
            "--family ordinal (in Python, family='ordinal')."
        )
        yield Suspicion(text, False, "ordered", (names[0],))
