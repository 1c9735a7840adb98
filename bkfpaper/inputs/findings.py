"""`Finding`: a note, a warning, a danger or a refusal, as a record with a remedy.

The code that finds something never spells an option itself. It names the option in braces, and
whoever called it decides whether that reads as a keyword of Python or as a flag of the command.
"""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, Self

WEIGHTS = ("refusal", "danger", "warning", "note")  # From the gravest.
Speller = Callable[[str, Any], str]

# What Python's user writes for the options that are not keywords of `fit` or `read_table`.
_EXPRESSIONS = {
    "leave_out": "X.drop(columns={})",
    "as_missing": "X.replace({}, np.nan)",
    "as_categories": "X.astype(dict.fromkeys({}, 'category'))",
    "average_by": "table.groupby({})"
    ".agg(lambda x: x.mean() if x.dtype.kind in 'fiub' else x.iloc[0])",
    "impute": "missing='impute'",
    "event_column": "event=X.pop({})",
    "censored": "event=(X.pop({}) == 0).to_numpy()",
    "reverse_event": "event=(np.asarray(event) == 0)",
    "event_value": "np.isin(event, {})",
    "drop_nonpositive_times": "X[y > 0], y[y > 0] and event[y > 0]",
    "levels": "pd.Categorical(y, {}, ordered=True)",
    "fdr": "q",
}
_FIELD = re.compile(r"\{(\w+)(?::([^{}]*))?\}")


def as_keyword(name: str, value: Any = None) -> str:
    """Spell an option as it is written in Python."""
    if name in _EXPRESSIONS:
        return _EXPRESSIONS[name].format("..." if value is None else repr(value))
    return f"{name}=" if value is None else f"{name}={value!r}"


_speller: ContextVar[Speller] = ContextVar("speller", default=as_keyword)


@contextmanager
def spelling(speller: Speller) -> Iterator[None]:
    """Within this block, spell the options of every new finding with ``speller``."""
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)


def option(name: str, value: Any = None) -> str:
    """Spell an option, and its value if one is given, for the present caller."""
    return _speller.get()(name, value)


class Finding(str):
    """Something that a user should know about the data or the fit, and what to do about it.

    It is a string, which is the message followed by the advice. `Fit.findings` lists a fit's, and
    each warning, or refusal that has a remedy, holds one as its ``args[0]``.

    Attributes
    ----------
    weight
        ``"danger"`` if the selection is probably wrong; ``"warning"`` if it may be wrong;
        ``"note"`` for what was assumed, and for routine cautions; ``"refusal"`` if there is no fit.
    kind
        A short name for what was found, such as ``"leak"`` or ``"time_series"``.
    message
        What was found. It names no option.
    advice
        What to do. ``{name}`` stands for an option with its value in ``remedy``, or with no value
        if it is not there; ``{name:value}`` stands for an option with that value.
    columns
        The columns concerned, if they are known.
    remedy
        The options that together carry out the advice, with their values. It is empty if no
        option can, or if only the user can tell which is right.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X.assign(psa=2.718**y), y, method="averaged", draws=100, seed=0)
    >>> first = fit.findings()[0]
    >>> first.weight, first.kind, first.remedy
    ('danger', 'leak', {'leave_out': ['psa']})
    """

    weight: str
    kind: str
    message: str
    advice: str
    columns: tuple[Hashable, ...]
    remedy: dict[str, Any]

    def __new__(
        cls,
        weight: str,
        kind: str,
        message: str,
        advice: str = "",
        columns: Iterable[Hashable] = (),
        remedy: dict[str, Any] | None = None,
    ) -> Self:
        options = remedy or {}
        spelt = _FIELD.sub(
            lambda field: option(field[1], field[2] or options.get(field[1])), advice
        )
        columns = tuple(columns)
        if any(isinstance(name, int) for name in columns):  # X may be an array.
            spelt = re.sub(r"\bX(?=\.(drop|replace|astype)\()", "pd.DataFrame(X)", spelt)
        gap = " " if advice and not message.endswith("\n") else ""
        self = super().__new__(cls, message + gap + spelt)
        self.weight, self.kind, self.message, self.advice = weight, kind, str(message), advice
        self.columns, self.remedy = columns, options
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        return type(self), tuple(vars(self).values())

    def amended(self, **changes: Any) -> Self:
        """Return a copy with some fields changed, and with its options spelt anew."""
        return type(self)(**vars(self) | changes)

    @classmethod
    def of(cls, source: str | Exception, weight: str) -> Self:
        """Return the finding in a sentence, a warning or an error.

        One that holds only text gives a finding of this ``weight``, with no remedy.
        """
        held = source.args[0] if isinstance(source, Exception) and source.args else source
        return held if isinstance(held, cls) else cls(weight, "other", str(source))


note = partial(Finding, "note")
warning = partial(Finding, "warning")
danger = partial(Finding, "danger")
refusal = partial(Finding, "refusal")


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """Sort findings by weight, and drop repeats."""
    return sorted(dict.fromkeys(findings), key=lambda found: WEIGHTS.index(found.weight))
