"""Call a student's function, and compare what it returns with what it should."""

import inspect
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

Answer = Callable[..., Any]
Example = tuple[tuple, Any]  # arguments, and the right result
# Each hint comes with a function of the right result and the arguments. It returns what a student
# gets who makes the mistake that the hint describes.
Hints = Mapping[str, Any]

UNFINISHED = "The function, or one that it calls, is still to be written."
_LONGEST = 2500  # characters that are shown of one value


class Mistake(Exception):
    """A student's answer is wrong. The message says how, and `inputs` holds the arguments."""

    inputs: tuple = ()


def call(answer: Answer, *arguments: Any) -> Any:
    """Call the student's function and return its result. Any failure becomes a `Mistake`."""
    try:
        result = answer(*arguments)
    except NotImplementedError:
        raise Mistake(UNFINISHED) from None
    except (Exception, SystemExit) as error:
        raise Mistake(f"On test inputs it raised {type(error).__name__}: {error}") from None
    if result is None:
        raise Mistake("The function returns nothing.")
    return result


def expect(
    answer: Answer, shown: Sequence[Example], hidden: Sequence[Example], hints: Hints
) -> None:
    """Raise a `Mistake` unless the function gives these results and keeps its arguments intact.

    The results of the `hidden` examples are never shown, so that copying the others cannot pass.
    """
    for number, (arguments, wanted) in enumerate([*shown, *hidden]):
        try:
            given = deepcopy(arguments)
            result = call(answer, *given)
            if not same(given, arguments):
                raise Mistake("The function changes its arguments. Work on a copy.")
            if same(result, wanted):
                continue
            if number >= len(shown):
                raise Mistake("The first examples pass, but on a further one the result is wrong.")
            lines = [_headline(result, wanted), f"Expected: {_show(wanted)}"]
            lines += [f"Returned: {_show(result)}", *_fitting(answer, shown, hints)]
            raise Mistake("\n".join(lines))
        except Mistake as mistake:
            mistake.inputs = () if str(mistake) == UNFINISHED else arguments
            raise


def describe_inputs(answer: Answer, inputs: tuple) -> list[str]:
    """A line for each argument, under the name that the student's function gives it."""
    names = dict(
        enumerate(inspect.getfullargspec(answer).args if inspect.isfunction(answer) else [])
    )
    return [f"Input {names.get(i, i + 1)}: {_show(value, 4)}" for i, value in enumerate(inputs)]


def _headline(result: Any, wanted: Any) -> str:
    if isinstance(wanted, tuple) and not (np.iterable(result) and len([*result]) == len(wanted)):
        return f"The function should return {len(wanted)} things."
    return "On test inputs the result is wrong."


def _fitting(answer: Answer, examples: Sequence[Example], hints: Hints) -> list[str]:
    """The hints whose mistake gives the student's result on every example, and not just on one."""
    try:
        results = [call(answer, *deepcopy(arguments)) for arguments, _ in examples]
    except Mistake:
        return []
    return [
        f"Hint: {hint}"
        for hint, mistaken in hints.items()
        if all(
            same(result, mistaken(wanted, *arguments))
            for result, (arguments, wanted) in zip(results, examples, strict=True)
        )
    ]


def _show(value: Any, digits: int = 6) -> str:
    """A value as text. A large array or table is shortened."""
    if isinstance(value, tuple):
        return f"({', '.join(_show(part, digits) for part in value)})"
    if isinstance(value, set) and all(isinstance(pair, frozenset) for pair in value):
        value = sorted(tuple(sorted(map(str, pair))) for pair in value)
    with np.printoptions(precision=digits, suppress=True, threshold=100, linewidth=90):
        text = f"{value:.{digits + 1}g}" if isinstance(value, float) else str(value)
    if isinstance(value, np.ndarray) and "\n" in text:
        text = f"an array of shape {value.shape}\n{text}"
    elif "\n" in text:
        text = f"a {type(value).__name__}\n{text}"
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]} ..."


def same(result: Any, wanted: Any) -> bool:
    """Whether they agree up to rounding. Numbers may come in any container of the right shape."""
    try:
        if isinstance(wanted, tuple):
            return all(same(*pair) for pair in zip(result, wanted, strict=True))
        if isinstance(wanted, set | Counter):  # of sets, each of which must come as often
            return Counter(map(frozenset, result)) == Counter(wanted)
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
