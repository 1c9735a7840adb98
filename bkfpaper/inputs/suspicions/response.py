"""A response, or a column of events, that does not suit the family with which it is fitted."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label, listing, named
from bkfpaper.inputs.columns import MAX_LEVELS
from bkfpaper.inputs.findings import Finding, note, warning
from bkfpaper.inputs.suspicions.examined import MOST_TRIED, Examined, numbers_of, words_of
from bkfpaper.inputs.suspicions.patterns import BLOCK

FEWEST_CASES = 10

# Each is matched against a name's words, in lower case and joined by spaces.
_CENSORED = re.compile(r"(?<!not )(?<!non )(?<!un )\b(is|os|pfs)?(cnsr|cens|censor\w*|censur\w*)\b")
_EVENT = re.compile(r"\b(events?|evt|dead|death|died|deceased|[fo]s?stat(us)?|fustat)\b")
_STATUS = re.compile(r"\b(status|delta|fail\w*|relapse\w*|recur\w*|progress\w*|observed|alive)\b")
_TIME = re.compile(r"time|surv|dur|follow|\b(t|os|[pdre]fs|tte|aval|(day|week|month|year)s?)\b")
_ENTRY = re.compile(r"\b(entry|enter\w*|enrol\w*|t?start|trunc\w*)\b")


def misfits(table: Examined) -> list[Finding]:
    """Run the checks that apply to the table's family."""
    if table.event is not None:
        return [*_events(table.event), *_entry_times(table)]
    if table.is_quantity and table.response.names:
        return [*_forgotten_event(table), *_small_classes(table), *_few_values(table)]
    return [*_small_classes(table)]


def _events(event: pd.Series) -> Iterator[Finding]:
    """Report an event indicator whose name suggests the opposite coding, or that has few events."""
    name = "event" if event.name is None else event.name
    count = int(event.isin([1, True]).sum())
    if not (event.isin([0, 1, False, True]) | event.isna()).all():
        return
    if _CENSORED.search(words_of(name)) and count < len(event):
        yield warning(
            "reversed_event",
            f"The name {label(name)} suggests that 1 means censored, but its {count:,} ones are "
            "read as events.",
            "If they are censored, use {reverse_event}.",
            [name],
            {"reverse_event": name},
        )
    if 0 < count < FEWEST_CASES:
        yield warning(
            "few_cases",
            f"Column {label(name)} marks only {count} event(s) in {len(event):,} rows. With so "
            "few events little can be found, and an empty selection says nothing.",
            "Check its coding.",
            [name],
        )


def _entry_times(table: Examined) -> Iterator[Finding]:
    """Report columns, dropped ones too, that look like the times at which follow-up began.

    Such a column never exceeds the row's own survival time. Yet it often exceeds other rows' times,
    so that in a shuffled table many rows would break the rule. A telling name needs fewer.
    """
    if not table.response.names:
        return
    time, found = table.response.values, []
    text = table.others.iloc[:, :MOST_TRIED].astype(str).replace(",", ".", regex=True)
    for names, values, shape in (
        table.numbers,
        numbers_of(text.apply(pd.to_numeric, errors="coerce")),
    ):
        is_earlier = ~(values > time).any(axis=0) & ((values < time).mean(axis=0) > 0.5)
        for j in np.flatnonzero(is_earlier & (shape.low >= 0) & (shape.distinct >= 3)).tolist():
            entries = values[~np.isnan(values[:, j]), j]
            would_break = np.searchsorted(np.sort(time[:, 0]), entries).sum() / len(time)
            if would_break >= (0.5 if _ENTRY.search(words_of(names[j])) else 7):
                found.append(names[j])
    if found:
        yield warning(
            "entry_time",
            f"Column {named(found)} looks like an entry time: it never exceeds "
            f"{label(table.y.name)}. Delayed entry (left truncation) is not modelled, so whatever "
            "goes with a late entry may be selected, even if that column is dropped.",
            "Use the time since entry as the response, and name the entry time in {adjust}.",
            found,
        )


def _forgotten_event(table: Examined) -> Iterator[Finding]:
    """Report a two-valued column that may mark censoring, when no event was given."""
    low = table.response.shape.low[0]
    if low < 0 or table.response.shape.distinct[0] < 5:
        return
    is_time = _TIME.search(words_of(table.y.name)) is not None
    for frame in (table.X, table.others):
        for name in frame.columns[:BLOCK].union(frame.columns[-20:], sort=False).tolist():
            words = words_of(name)
            role = "censored" if _CENSORED.search(words) else "event_column"
            kinds = (_CENSORED, _EVENT, _STATUS) if is_time else (_CENSORED, _EVENT)
            is_named = any(pattern.search(words) for pattern in kinds)
            if not is_named or name in table.adjusters or frame[name].nunique() != 2:
                continue
            remedy = {role: name} | ({"drop_nonpositive_times": True} if low == 0 else {})
            advice = " and ".join(f"{{{option}}}" for option in remedy)
            if not frame[name].astype(str).isin(["0", "1", "0.0", "1.0", "True", "False"]).all():
                remedy = {}
                advice = "{event_column}, and name the values that mark an event with {event_value}"
            yield note(
                "forgotten_event",
                f"Column {label(name)} may say which values of {label(table.y.name)} are censored, "
                "but all are taken as observed.",
                f"For survival times, use {advice}.",
                [name],
                remedy,
            )
            return


def _small_classes(table: Examined) -> Iterator[Finding]:
    """Report the classes of the response that have fewer than `FEWEST_CASES` rows."""
    has_order = table.response.names and not table.is_unordered
    if has_order and table.response.shape.distinct[0] != 2:
        return
    counts = table.y.value_counts()
    counts = counts[counts > 0]
    small = counts[counts < FEWEST_CASES]
    if len(small) and 1 < len(counts) <= MAX_LEVELS:
        sizes = listing([f"{label(name)} has only {count} row(s)" for name, count in small.items()])
        first = "Merge it with another class" if len(counts) > 2 else "Check the coding"
        yield warning(
            "few_cases",
            f"In {label(table.y.name)}, class {sizes} of {counts.sum():,}. Little can be found "
            "about so small a class.",
            f"{first}, or gather more rows.",
        )


def _few_values(table: Examined) -> Iterator[Finding]:
    """Report a Gaussian family's response that looks like classes, ratings or counts."""
    _, values, shape = table.response
    y, subject = values[~np.isnan(values)], f"The response {label(table.y.name)}"
    low, high, distinct = shape.low[0], shape.high[0], shape.distinct[0]
    is_scale = shape.whole[0] and distinct <= min(11, len(y) / 3) and high - low <= 20
    if distinct == 2:
        yield warning(
            "few_values",
            f"{subject} takes only two values, which Gaussian noise cannot give.",
            "Use {family}.",
            remedy={"family": "probit"},
        )
    elif distinct > 2 and (is_scale or distinct <= min(5, len(y) / 2)):
        yield note(
            "few_values",
            f"{subject} has only {distinct} values, and is taken as a quantity.",
            "If they are codes for classes, use {family}; if they are ordered levels or counts, "
            "{family:ordinal}.",
            remedy={"family": "multinomial"},
        )
    elif shape.whole[0] and low in (0, 1) and distinct > 2 and _piles_up(y):
        yield note(
            "counts",
            f"{subject} holds whole numbers from {low:.0f} to {high:.0f}, like counts, which "
            "Gaussian noise does not give.",
            "Consider {family}.",
            remedy={"family": "ordinal"},
        )


def _piles_up(y: np.ndarray) -> bool:
    """Say whether y is often at its minimum, or has a skewness above 1."""
    return bool(np.mean(y == y.min()) >= 0.1 or np.mean((y - y.mean()) ** 3) > y.std() ** 3)
