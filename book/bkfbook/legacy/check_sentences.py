"""The sentences in which the theory checks reported their controls."""

from collections.abc import Sequence

from bkfbook.theory.verdicts import Check, _number


def control_outcome(check: Check, subject: str = "the control", digits: int = 1) -> str:
    """A sentence on whether a test detected the fault in its control."""
    meaning = (
        "**so at these settings the test does not detect that fault**"
        if check.passed
        else "so the test detects that fault"
    )
    return f"For {subject} it is {_number(check.score, digits)}, {meaning}."


def tally(checks: Sequence[Check]) -> str:
    """Write a paragraph that explains controls, and says in how many the fault was detected."""
    detected = [not check.passed for check in checks if check.control]
    if not detected:
        return ""
    text = (
        "To see whether a test can detect a fault, we also run it on a *control*: a case that we "
        "have made wrong on purpose. "
    )
    if all(detected):
        return text + "The fault is detected in every control."
    return text + (
        f"**The fault goes undetected in {detected.count(False)} of the {len(detected)} controls, "
        "so a pass in this run is weak evidence.**"
    )
