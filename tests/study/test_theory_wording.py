"""A check's sentences give its value, and change their meaning with its outcome."""

import math

from bkfbook.legacy.check_sentences import control_outcome, tally
from bkfbook.theory.verdicts import Check, results_table, verdict_table

GOOD, BAD = Check("good", -2.54, 4.3), Check("bad", 35.8, 4.3)
DETECTED, MISSED = BAD._replace(control=True), GOOD._replace(control=True)


def test_a_score_is_put_on_its_side_of_the_limit():
    assert GOOD.against_limit() == "−2.5, which is within the limit of 4.3"
    assert BAD.against_limit(2) == "35.80, which is beyond the limit of 4.30"
    assert "within" not in GOOD._replace(score=math.nan).against_limit()


def test_a_control_says_whether_its_fault_was_detected():
    assert control_outcome(DETECTED, "a copy") == (
        "For a copy it is 35.8, so the test detects that fault."
    )
    assert "does not detect" in control_outcome(MISSED)


def test_a_missed_control_weakens_the_summary():
    assert tally([BAD, DETECTED]).endswith("detected in every control.")
    assert "undetected in 1 of the 2 controls" in tally([GOOD, DETECTED, MISSED])
    assert tally([GOOD]) == ""


def test_a_control_is_called_one_once():
    checks = [GOOD, DETECTED, DETECTED._replace(name="Control")]
    assert list(verdict_table(checks)["Check"]) == ["good", "Control: bad", "Control"]


def test_the_results_have_a_row_for_each_case():
    frame = results_table({"swap": [GOOD, DETECTED], "flip": [BAD]})
    assert frame[["test", "case", "control", "passed"]].to_numpy().tolist() == [
        ["swap", "good", False, True],
        ["swap", "bad", True, False],
        ["flip", "bad", False, False],
    ]
