"""Each check accepts the lesson's solution, and rejects mistakes that a student might make."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from bkfbook.course.checks import CHECKS, check, examples, fault
from bkfbook.course.checks.compare import same
from bkfbook.course.needed import names_in, needed_cells
from bkfbook.course.student import read_lessons

LESSONS = read_lessons(Path(__file__).parents[2])

# An exercise, a piece of its solution, what a student might write instead, and any hint that fits.
MISTAKES = [
    ("1.1", "P.min(axis=1) < level", "P < level", "each row's FDP"),
    ("1.1", "axis=1", "axis=0", "is a row"),
    ("1.2", "~signal & (W != 0)", "~signal", "out the margins"),
    ("1.2", "~signal & (W != 0)", "W != 0", "out the signals."),
    ("1.3", "abs(own) - abs(rival)", "own - rival", "negative correlation"),
    ("1.4", "w <= -t", "w < -t", "on the line"),
    ("1.4", "offset + ", "1 + ", "`offset`"),
    ("1.5", "chosen, axis=0)", "chosen.sum(axis=1))", "same length"),
    ("1.5", "chosen.all", "chosen.any", "every list"),
    ("2.1", "v + se**2", "v", "add variance"),
    ("2.2", "select(p_null, q)", "np.flatnonzero(p_null <= q)", "Use `select`"),
    ("2.2", "select(p_null, q)", "select(p_null)"),
    ("2.2", "max(1, len(chosen))", "len(chosen)", "is empty"),
    ("2.3", ".any(", ".sum(", "only once"),
    ("2.4", "-np.delete", "np.delete", "wrong sign"),
    ("2.5", "np.triu(true & ~estimated, 1)", "(true & ~estimated)"),
    ("3.1", "np.log(0.5) + ", "", "½"),
    ("3.1", "variance(tilde, sigma2)", "sigma2"),
    ("3.1", "1 / sigma2", "1"),
    ("3.2", "np.log(0.5) + ", "", "½"),
    ("3.2", "    seated =", "    tilde[j] = c\n    seated ="),
    ("3.3", "tilde[j] or ", ""),
    ("3.3", "np.sqrt(sigma2) * ", "sigma2 * "),
    ("3.3", "np.sqrt(sigma2) * ", ""),
    ("3.3", "beta[j] = tilde[j] = 0", "tilde[j] = 0"),
    ("3.3", "/ np.sqrt(P)", "/ P"),
    ("3.3", "chances[1] + chances[2]", "chances[2]"),
    ("3.4", "tilde[j] = 0", "pass"),
    ("3.5", "    update_seat(", "    return update_seat("),
    ("3.5", "    update_seat(j, beta, tilde, sigma2)\n", ""),
    ("4.1", " - bounds.min(axis=1)", "", "less its smallest"),
    ("4.2", ".cummax()", "", "below the cut"),
    ("4.2", "fdr.max(", "fdr.mean(", "Every pattern"),
    ("4.3", ".drop(columns=second)", "", "Drop the second"),
    ("4.4", "stats.rankdata(values)", "(np.argsort(values) + 1)", "`argsort`"),
    ("4.5", "(X - X.mean())", "X", "Subtract each"),
    ("5.1", "np.ones(len(Z)), ", "", "intercept"),
    ("5.2", " - slopes @ cov[seen, j]", "", "reduces the variance"),
    ("5.2", "(row - mean)", "row", "Centre"),
    ("5.3", "1 - share", "share", "to hide"),
    ("5.4", ".abs()", "", "negative correlation"),
    ("5.4", "X.columns[:i]", "X.columns.drop(a)", "pair once"),
    ("5.5", "set(one) & set(signals)", "set(one) <= set(signals)", "One signal"),
    ("5.5", "1 / len(one)", "1", "1/size"),
    ("1.2", "W[~signal & (W != 0)]", "W", "signals, and the margins"),
    ("1.3", "abs(own) - abs(rival)", "abs(rival) - abs(own)", "other way round"),
    ("2.1", "return if_in / ", "return 1 / if_in * ", "upside down"),
    ("2.1", "if_in / norm.pdf(", "np.log(if_in) - norm.logpdf(", "not its logarithm"),
    ("2.3", ".any(", ".all(", "is enough"),
    ("2.4", "np.delete(Omega[j], j)", "Omega[j]", "other variables only"),
    ("2.4", "1 / Omega", "Omega", "precision"),
    ("2.5", "1).sum()", "1).sum() * 2", "twice"),
    ("2.5", "(estimated, true)", "(true, estimated)", "missed edges first"),
    ("3.1", "return log_w", "return np.exp(log_w)", "logarithm"),
    ("3.2", "+ seated", "+ seated - c**2 / 8 - np.log(8 * np.pi) / 2", "slab's density"),
    ("4.1", "axis=1", "axis=0", "is a row"),
    ("4.3", " / 2", "", "not their sum"),
    ("4.4", "rankdata(values)", "rankdata(sorted(values))", "own value's place"),
    ("4.4", "(len(values) + 1)", "len(values)", "n + 1"),
    ("4.5", "X.index))", "X.index)).abs()", "Keep the sign"),
    ("5.1", "values - design", "design", "fitted values"),
    (
        "5.2",
        "cov[j, j] - slopes @ cov[seen, j]",
        "(cov[j, j] - slopes @ cov[seen, j]) ** 0.5",
        "deviation",
    ),
    ("5.3", "> column.quantile(1 - share)", "< column.quantile(share)", "not the smallest"),
]


@cache
def solved(exercise, seed):
    """The solution's code, its check, and the names that they need."""
    cells = [cell for cell in LESSONS[int(exercise[0])] if not cell.is_markdown]
    at = next(i for i, cell in enumerate(cells) if cell.text.startswith(f'check("{exercise}"'))
    needed = needed_cells([names_in(c.text) for c in cells[:at]], names_in(cells[at].text).uses)
    names = {}
    for i in sorted(needed):
        exec(cells[i].text.replace("seed = 0", f"seed = {seed}"), names)
    return cells[at - 1].text, cells[at].text, names


def verdict(exercise, seed=1, right="", wrong=""):
    solution, call, names = solved(exercise, seed)
    assert right in solution
    names = names | {"check": fault}
    exec(solution.replace(right, wrong), names)
    return eval(call, names)


@pytest.mark.parametrize("exercise", sorted(CHECKS))
def test_the_solution_is_accepted(exercise):
    assert verdict(exercise) == ""
    assert exercise in {name for name, *_ in MISTAKES}


@pytest.mark.parametrize("mistake", MISTAKES, ids=str)
def test_a_plausible_mistake_is_rejected_with_its_own_hint_or_none(mistake):
    exercise, right, wrong, *hint = mistake
    said = verdict(exercise, 1, right, wrong)
    assert said and "raised" not in said, said
    given = [line for line in said.splitlines() if line.startswith("Hint: ")]
    assert len(given) == len(hint) and all(hint[0] in line for line in given), said


@pytest.mark.parametrize("exercise", sorted(set(CHECKS) - {"3.3", "3.4", "3.5"}))
@pytest.mark.parametrize("constant", [0.0, 0.5, (0.0, 0.0), "text"])
def test_a_guess_is_shown_the_inputs_and_both_results_but_no_hint(exercise, constant):
    _, call, names = solved(exercise, 1)
    said = eval(
        call, names | {"check": lambda name, _, *data: fault(name, lambda *_: constant, *data)}
    )
    assert all(f"\n{word}" in said for word in ("Expected: ", "Returned: ", "Input 1: ")), said
    assert "Hint" not in said


def test_the_values_that_are_shown_are_those_of_the_example(capsys):
    check("1.1", lambda P, level: 0.123)
    said, (P, level) = capsys.readouterr().out, check.inputs
    assert f"Expected: {np.mean(P.min(axis=1) < level):g}\nReturned: 0.123\n" in said
    assert f"Input level: {level:.5g}" in said and "Input P: an array of shape (10, 4)" in said
    printed = said.split("(10, 4)\n")[1].split("Input level")[0]
    numbers = np.array(printed.replace("[", " ").replace("]", " ").split(), float)
    assert numbers == pytest.approx(P.ravel(), abs=1e-4)


@pytest.mark.parametrize("exercise", sorted(examples.CHECKS))
def test_some_hidden_example_has_a_result_that_is_never_shown(exercise, monkeypatch):
    given = []
    monkeypatch.setattr(examples, "expect", lambda _, *rest: given.extend(rest))
    CHECKS[exercise](None)
    shown, hidden, _ = given
    assert any(not any(same(new, old) for _, old in shown) for _, new in hidden)


def test_copying_the_expected_results_does_not_pass():
    copied = {}
    while "Expected: " in (said := fault("1.1", lambda P, level: copied.get(level, -1))):
        copied[check.inputs[1]] = float(said.split("Expected: ")[1].split()[0])
    assert len(copied) == 3 and "on a further one the result is wrong" in said


def test_the_student_is_told_what_kind_of_thing_is_wrong(capsys):
    def overwrite(P, level):
        P[:] = 0
        return 0.5

    for answer in (lambda P, level: None, lambda P: 0, overwrite, lambda P, level: "half"):
        check("1.1", answer)
    check("1.5", lambda chosen: 3)
    kinds = ["returns nothing", "raised TypeError", "changes its arguments", "wrong", "2 things"]
    for line, kind in zip(capsys.readouterr().out.split("Exercise ")[1:], kinds, strict=True):
        assert "not yet" in line and kind in line
    with pytest.raises(ValueError, match="no exercise '9.9'"):
        check("9.9", overwrite)


def test_the_cells_that_an_answer_needs():
    cells = [
        "%matplotlib inline\nimport numpy as np",
        "X = slow_fit()",  # The answer's X is its own argument.
        "table = {}",
        "table['a'] = scale",
        "table.update(b=2)",
        "def answer(X):\n    return np.sum([helper(x) for x in X])",
        "this is not Python",
        "print(answer(X))",
        "def helper(x):\n    return table[x]",
        "from math import *",
        "scale = 2",
    ]
    assert needed_cells(list(map(names_in, cells)), ["answer"]) == {0, 2, 3, 4, 5, 8, 9, 10}
