"""Each check accepts the lesson's solution, and rejects mistakes that a student might make."""

import re
from functools import cache
from pathlib import Path

import pytest

from bkfbook.course.checks import CHECKS, check, fault
from bkfbook.course.needed import names_in, needed_cells
from bkfbook.course.student import read_lessons

LESSONS = read_lessons(Path(__file__).parents[2])

# An exercise, a piece of its solution, and what a student might write instead.
MISTAKES = [
    ("1.1", "P.min(axis=1) < level", "P < level"),
    ("1.1", "axis=1", "axis=0"),
    ("1.2", "~signal & (W != 0)", "~signal"),
    ("1.2", "~signal & (W != 0)", "W != 0"),
    ("1.3", "abs(own) - abs(rival)", "own - rival"),
    ("1.4", "w <= -t", "w < -t"),
    ("1.4", "offset + ", "1 + "),
    ("1.5", "chosen, axis=0)", "chosen.sum(axis=1))"),
    ("1.5", "chosen.all", "chosen.any"),
    ("2.1", "v + se**2", "v"),
    ("2.2", "select(p_null, q)", "np.flatnonzero(p_null <= q)"),
    ("2.2", "select(p_null, q)", "select(p_null)"),
    ("2.2", "max(1, len(chosen))", "len(chosen)"),
    ("2.3", ".any(", ".sum("),
    ("2.4", "-np.delete", "np.delete"),
    ("2.5", "np.triu(true & ~estimated, 1)", "(true & ~estimated)"),
    ("3.1", "np.log(0.5) + ", ""),
    ("3.1", "variance(tilde, sigma2)", "sigma2"),
    ("3.1", "1 / sigma2", "1"),
    ("3.2", "np.log(0.5) + ", ""),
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
    ("4.1", " - bounds.min(axis=1)", ""),
    ("4.2", ".cummax()", ""),
    ("4.2", "fdr.max(", "fdr.mean("),
    ("4.3", ".drop(columns=second)", ""),
    ("4.4", "stats.rankdata(values)", "(np.argsort(values) + 1)"),
    ("4.5", "(X - X.mean())", "X"),
    ("5.1", "np.ones(len(Z)), ", ""),
    ("5.2", " - slopes @ cov[seen, j]", ""),
    ("5.2", "(row - mean)", "row"),
    ("5.3", "1 - share", "share"),
    ("5.4", ".abs()", ""),
    ("5.4", "X.columns[:i]", "X.columns.drop(a)"),
    ("5.5", "set(one) & set(signals)", "set(one) <= set(signals)"),
    ("5.5", "1 / len(one)", "1"),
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


@pytest.mark.parametrize(("exercise", "right", "wrong"), MISTAKES)
def test_a_plausible_mistake_is_rejected_without_giving_the_answer(exercise, right, wrong):
    said = verdict(exercise, 1, right, wrong)
    assert said and not re.search(r"raised|\d\.\d", said), said


def test_the_student_is_told_what_kind_of_thing_is_wrong(capsys):
    def overwrite(P, level):
        P[:] = 0
        return 0.5

    for answer in (lambda P, level: None, lambda P: 0, overwrite, lambda P, level: "half"):
        check("1.1", answer)
    check("1.5", lambda chosen: 3)
    kinds = ["returns nothing", "raised TypeError", "changes its arguments", "wrong", "2 things"]
    for line, kind in zip(capsys.readouterr().out.splitlines(), kinds, strict=True):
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
