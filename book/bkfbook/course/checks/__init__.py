"""The checks of the lessons' exercises. They need only the base package.

A check calls the student's function on inputs of its own, so it holds for any seed. It says what
kind of thing is wrong and gives a hint, but never the right answer.
"""

import warnings
from collections.abc import Callable
from typing import Any

from bkfbook.course.checks import examples, sampler
from bkfbook.course.checks.compare import Mistake

CHECKS = examples.CHECKS | sampler.CHECKS


def check(exercise: str, answer: Callable[..., Any], *data: Any) -> None:
    """Print whether a function answers an exercise, such as "1.3". Lesson 3 passes its data too."""
    problem = fault(exercise, answer, *data)
    print(f"Exercise {exercise}: " + (f"not yet. {problem}" if problem else "the code is right."))


def require(exercise: str, answer: Callable[..., Any], *data: Any) -> int:
    """Check an answer for the marker: return the mark 1 if it is right, or raise a `Mistake`."""
    if problem := fault(exercise, answer, *data):
        raise Mistake(problem)
    return 1


def fault(exercise: str, answer: Callable[..., Any], *data: Any) -> str:
    """What is wrong with an answer, or nothing."""
    if exercise not in CHECKS:
        raise ValueError(f"There is no exercise {exercise!r}. Choose from {', '.join(CHECKS)}.")
    try:
        with warnings.catch_warnings(action="ignore"):
            CHECKS[exercise](answer, *data)
    except Mistake as mistake:
        return str(mistake)
    return ""
