"""The checks of the lessons' exercises. They need only the base package.

A check calls the student's function on inputs of its own, so it holds for any seed. If a result is
wrong, it shows the inputs and the expected and the actual result. It adds a hint if it recognises
the mistake.
"""

import warnings
from collections.abc import Callable
from typing import Any

from bkfbook.course.checks import examples, sampler
from bkfbook.course.checks.compare import Mistake, describe_inputs

CHECKS = examples.CHECKS | sampler.CHECKS


def check(exercise: str, answer: Callable[..., Any], *data: Any) -> None:
    """Print whether a function answers an exercise, such as "1.3". Lesson 3 passes its data too.

    If the function fails on an example, `check.inputs` then holds that example's arguments.
    """
    problem = fault(exercise, answer, *data)
    print(f"Exercise {exercise}: " + (f"not yet. {problem}" if problem else "the code is right."))


def fault(exercise: str, answer: Callable[..., Any], *data: Any) -> str:
    """What is wrong with an answer and on which inputs, or nothing."""
    try:
        require(exercise, answer, *data)
    except Mistake as mistake:
        vars(check)["inputs"] = mistake.inputs
        lines = describe_inputs(answer, mistake.inputs)
        again = ["To try these inputs yourself, pass `*check.inputs` to your function."]
        return "\n".join([str(mistake), *lines, *(again if lines else [])])
    return ""


def require(exercise: str, answer: Callable[..., Any], *data: Any) -> int:
    """Check an answer for the marker: return the mark 1 if it is right, or raise a `Mistake`."""
    if exercise not in CHECKS:
        raise ValueError(f"There is no exercise {exercise!r}. Choose from {', '.join(CHECKS)}.")
    with warnings.catch_warnings(action="ignore"):
        CHECKS[exercise](answer, *data)
    return 1
