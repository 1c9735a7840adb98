"""Call a student's function, and compare what it returns with what it should."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

Answer = Callable[..., Any]


class Mistake(Exception):
    """A student's answer is wrong. The message tells the student how."""


def call(answer: Answer, *arguments: Any) -> Any:
    """Call the student's function and return its result. Any failure becomes a `Mistake`."""
    try:
        result = answer(*arguments)
    except NotImplementedError:
        raise Mistake("The function, or one that it calls, is still to be written.") from None
    except (Exception, SystemExit) as error:
        raise Mistake(f"On test inputs it raised {type(error).__name__}: {error}") from None
    if result is None:
        raise Mistake("The function returns nothing.")
    return result


def expect(answer: Answer, arguments: tuple, wanted: Any, hint: str) -> None:
    """Raise a `Mistake` unless the function gives this result and keeps its arguments intact."""
    given = deepcopy(arguments)
    result = call(answer, *given)
    if not same(given, arguments):
        raise Mistake("The function changes its arguments. Work on a copy.")
    if isinstance(wanted, tuple) and not (np.iterable(result) and len([*result]) == len(wanted)):
        raise Mistake(f"The function should return {len(wanted)} things.")
    if not same(result, wanted):
        raise Mistake(f"On test inputs the result is wrong. {hint}")


def same(result: Any, wanted: Any) -> bool:
    """Whether they agree up to rounding. Numbers may come in any container of the right shape."""
    try:
        if isinstance(wanted, tuple):
            return all(same(*pair) for pair in zip(result, wanted, strict=True))
        if isinstance(wanted, set):  # of sets, each of which must come once
            return len(result) == len(wanted) and set(map(frozenset, result)) == wanted
        if isinstance(wanted, str):
            return bool(result == wanted)
        if isinstance(wanted, list):  # of names
            return list(result) == wanted
        if isinstance(wanted, pd.DataFrame):
            if set(result.columns) != set(wanted.columns):
                return False
            result = result[wanted.columns]
        if isinstance(wanted, pd.Series) and isinstance(result, pd.Series):
            result = result.loc[wanted.index] if result.index.dtype.kind == "O" else result
        result, wanted = np.asarray(result, float), np.asarray(wanted, float)
    except (TypeError, ValueError, AttributeError, KeyError):
        return False
    return result.shape == wanted.shape and np.allclose(result, wanted, 1e-5, 1e-7, equal_nan=True)
