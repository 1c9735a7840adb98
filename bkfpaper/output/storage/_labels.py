"""Column names and class labels, and the findings that hold them, as JSON, with their types.

Text, whole numbers, finite floats, true, false and None are themselves. Anything else is a list:
the name of its type, and then the labels that it is made from.
"""

import datetime as dt
import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import check_choice
from bkfpaper.inputs.findings import WEIGHTS, Finding


class _Codec(NamedTuple):
    """How one type of label is stored: ``parts`` takes it apart, and ``build`` remakes it."""

    kind: type
    parts: Callable[[Any], Iterable[Any]]
    build: Callable[..., Any]


def _zone(moment: pd.Timestamp) -> str | None:
    """The name of the time zone, unless it is a mere offset."""
    return getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)


def _timestamp(text: str, unit: str, zone: str | None) -> pd.Timestamp:
    moment = pd.Timestamp(text).as_unit(unit)
    return moment if zone is None else moment.tz_convert(zone)


def _clock(kind: Any) -> _Codec:
    return _Codec(
        kind,
        lambda x: [x.isoformat(), x.fold],
        lambda text, fold: kind.fromisoformat(text).replace(fold=fold),
    )


_NUMPY = ("bool", "str", "bytes", "float16", "float32", "float64") + tuple(
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
)
_CODECS = {
    "float": _Codec(float, lambda x: [repr(x)], float),
    "complex": _Codec(complex, lambda x: [x.real, x.imag], complex),
    "decimal": _Codec(Decimal, lambda x: [str(x)], Decimal),
    "fraction": _Codec(Fraction, Fraction.as_integer_ratio, lambda a, b: Fraction(a, b)),
    "bytes": _Codec(bytes, lambda x: [x.hex()], bytes.fromhex),
    "tuple": _Codec(tuple, list, lambda *parts: parts),
    "list": _Codec(list, list, lambda *parts: list(parts)),  # Only in a remedy.
    "frozenset": _Codec(frozenset, list, lambda *parts: frozenset(parts)),
    "date": _Codec(dt.date, lambda x: [x.isoformat()], dt.date.fromisoformat),
    "time": _clock(dt.time),
    "datetime": _clock(dt.datetime),
    "timedelta": _Codec(dt.timedelta, lambda x: [x.days, x.seconds, x.microseconds], dt.timedelta),
    "pandas.NA": _Codec(type(pd.NA), lambda _: [], lambda: pd.NA),
    "pandas.NaT": _Codec(type(pd.NaT), lambda _: [], lambda: pd.NaT),
    "pandas.Interval": _Codec(pd.Interval, lambda x: [x.left, x.right, x.closed], pd.Interval),
    "pandas.Period": _Codec(pd.Period, lambda x: [str(x), x.freqstr], pd.Period),
    "pandas.Timedelta": _Codec(pd.Timedelta, lambda x: [str(x)], pd.Timedelta),
    "pandas.Timestamp": _Codec(
        pd.Timestamp, lambda x: [x.isoformat(), x.unit, _zone(x)], _timestamp
    ),
}
for _name in _NUMPY:
    _kind = np.dtype(_name).type
    # Given a number, np.bytes_ would allocate that many bytes.
    _build = (lambda x: np.bytes_(b"" + x)) if _name == "bytes" else _kind
    _CODECS[f"numpy.{_name}"] = _Codec(_kind, lambda x: [x.item()], _build)
_TAGS = {codec.kind: tag for tag, codec in _CODECS.items()}


def encode_label(label: Any) -> Any:
    """The label in a form that JSON can hold. A type that it cannot keep raises ValueError."""
    kind = type(label)
    if label is None or kind in (str, int, bool) or (kind is float and math.isfinite(label)):
        return label
    if kind not in _TAGS:
        raise ValueError(
            f"The name or class label {label!r} is a {kind.__name__}, which cannot be saved. "
            "Make it text or a number, as with X.rename(columns=str) or y.astype(str)."
        )
    return [_TAGS[kind], *map(encode_label, _CODECS[_TAGS[kind]].parts(label))]


def decode_label(stored: Any) -> Any:
    """The label that `encode_label` was given."""
    if not isinstance(stored, list | dict):
        return stored
    if isinstance(stored, dict) or not stored or str(stored[0]) not in _CODECS:
        raise ValueError(f"{stored!r:.60} is not a name or a class label")
    return _CODECS[stored[0]].build(*map(decode_label, stored[1:]))


def encode_finding(found: Finding) -> dict[str, Any]:
    """The finding's fields, in a form that JSON can hold."""
    remedy = {name: encode_label(value) for name, value in found.remedy.items()}
    return vars(found) | {"columns": [*map(encode_label, found.columns)], "remedy": remedy}


def decode_finding(stored: dict[str, Any]) -> Finding:
    """The finding that `encode_finding` was given."""
    check_choice("a finding's weight", stored["weight"], WEIGHTS)
    remedy = {name: decode_label(value) for name, value in stored["remedy"].items()}
    columns = map(decode_label, stored["columns"])
    texts = (stored["weight"], str(stored["kind"]), stored["message"], stored["advice"])
    return Finding(*texts, columns, remedy)
