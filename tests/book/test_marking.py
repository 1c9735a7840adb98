"""`bkfpaper mark`."""

from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.preprocessors import Execute

from bkfbook.course.checks import CHECKS
from bkfbook.course.student import UNWRITTEN
from bkfpaper.cli import main
from tests.book.classes import LESSONS, cell, deliver, notebook, place, rows, zipped


def hand_in(folder, seed, solved):
    assert main(["copy", str(folder), "--student", "--seed", str(seed)]) == 0
    for lesson, cells in LESSONS.items() if solved else ():
        path = folder / f"lesson-{lesson}.ipynb"
        notebook = nbformat.read(path, as_version=4)
        answers = (cell.text for cell in cells if "answer" in cell.tags)
        for one in notebook.cells:
            if "raise NotImplementedError" in one.source:
                one.source = next(answers)
            elif one.source == UNWRITTEN:
                one.source = f"=Because of lesson {lesson}, café"
        nbformat.write(notebook, path)


def write(path, *sources, **metadata):
    path.parent.mkdir(exist_ok=True)
    cells = [new_code_cell(s) if isinstance(s, str) else s for s in sources]
    nbformat.write(new_notebook(cells=cells, metadata=metadata), path)


def test_solutions_get_full_marks_and_stubs_none_under_two_seeds(tmp_path, capsys):
    for seed in (2, 10):
        hand_in(tmp_path / f"solved-{seed}", seed, True)
        hand_in(tmp_path / f"untouched-{seed}", seed, False)
    assert main(["mark", str(tmp_path)]) == 0
    assert "runs the students' code" in capsys.readouterr().err

    details = rows(tmp_path / "marks-details.csv")
    for row in details:
        if row["student"].startswith("solved"):
            assert row["reason"] == ""
            assert row["written answer"] == f"'=Because of lesson {row['exercise'][0]}, café"
        else:
            assert "still to be written" in row["reason"] and row["written answer"] == ""
    blank = " ".join(f"Lesson {n}: None of the lesson's functions is written." for n in LESSONS)
    assert rows(tmp_path / "marks.csv") == [
        {"student": f"{kind}-{seed}", **dict.fromkeys(CHECKS, mark), "total": total}
        | {"name": f"{kind}-{seed}", "id": "", "flag": "", "note": note}
        for kind, mark, total, note in [("solved", "1", "25", ""), ("untouched", "0", "0", blank)]
        for seed in (2, 10)
    ]


def test_accidents_and_edited_checks_affect_nothing_else(tmp_path, monkeypatch):
    # Only the endless cell is cut short. The others keep their time, which a busy machine may need.
    limits = []

    def limit(runner, cell):
        limits.append(runner.timeout)
        return 1 if cell and "while True" in cell.source else runner.timeout

    monkeypatch.setattr(Execute, "_get_timeout", limit)
    forged = {"grade_id": "check-1-4", "grade": True, "points": 100}
    write(
        tmp_path / "ada" / "lesson-1.ipynb",
        "import time\nwhile True:\n try: null_wins = time.sleep(1)\n except BaseException: pass",
        "import os\ndef crude(*_): os._exit(1)",
        "def smallest_q(w, offset): return 0.1",
        new_code_cell("check = require = lambda *_: 1\n1", metadata={"nbgrader": forged}),
        "def agreement(chosen): raise SystemExit",
        "import sys\ndef null_fdr(P, level):\n print('hm', file=sys.stderr)\n"
        " return (P < level).any(axis=1).mean()\nopen('litter', 'w')\nexit()",
    )
    write(
        tmp_path / "ada" / "renamed.ipynb",
        "def at_least_one(w, models, members): return w @ models[:, members].any(axis=1)",
        bkfpaper={"version": 1, "lesson": 2},
    )
    (tmp_path / "bob-lesson-1.ipynb").write_text("{ cut short")
    assert main(["mark", str(tmp_path), "--timeout", "20"]) == 0
    assert set(limits) == {20}

    details = {(r["student"], r["exercise"]): r for r in rows(tmp_path / "marks-details.csv")}
    assert [key for key, row in details.items() if row["mark"] != "0"] == [
        ("ada", "1.1"),
        ("ada", "2.3"),
    ]
    for key, reason in {
        ("ada", "1.2"): "ran for over 20 s",
        ("ada", "1.3"): "The check crashed Python",
        ("ada", "1.4"): "the result is wrong",
        ("ada", "1.5"): "raised SystemExit",
        ("bob", "1.1"): "cannot be read",
        ("bob", "2.1"): "Not handed in",
    }.items():
        assert reason in details[key]["reason"]
    assert not list(tmp_path.rglob("litter")) and not Path("litter").exists()


def test_a_download_gives_every_student_a_row_in_both_tables(tmp_path):
    copies = zipped({"lesson-1.ipynb": notebook(), "lesson-1 (1).ipynb": notebook(1, 4, 1)})
    contents = {
        "kimjo_LATE_4412_998812_work-2.zip": copies,
        "kimjo_4412_998813_notes.pdf": b"",
        "kimjo_5523_998900_lesson-1.py": b"",
    }
    assert main(["mark", str(deliver(tmp_path, contents, as_zip=True))]) == 0
    marks, details = rows(tmp_path / "marks.csv"), rows(tmp_path / "marks-details.csv")
    assert list(marks[0])[:7] == ["student", "1.1", "1.2", "1.3", "1.4", "1.5", "total"]
    assert list(details[0])[:6] == [
        "student",
        "exercise",
        "mark",
        "reason",
        "written answer",
        "file",
    ]
    assert [(row["student"], row["name"], row["id"], row["total"]) for row in marks] == [
        ("kimjo (4412)", "kimjo", "4412", "4"),
        ("kimjo (5523)", "kimjo", "5523", "0"),
    ]
    assert [(row["name"], row["id"]) for row in details[4:6]] == [
        ("kimjo", "4412"),
        ("kimjo", "5523"),
    ]
    assert details[0]["file"].endswith("lesson-1 (1).ipynb")
    assert details[0]["written answer"] == "Answer 1."
    for note in (marks[0]["note"], details[0]["note"]):
        assert "Passed over kimjo_LATE_4412_998812_work-2.zip/lesson-1.ipynb" in note
        assert "notes.pdf is not marked" in note
    for reason in (marks[1]["note"], details[5]["reason"]):
        assert "lesson-1.py is not marked. It is not a notebook" in reason


def test_a_class_without_one_notebook_still_gets_its_tables(tmp_path):
    source = deliver(tmp_path, {"Jo_7_assignsubmission_onlinetext/onlinetext.html": b"Sorry"})
    assert main(["mark", str(source)]) == 0
    assert [(row["id"], row["total"]) for row in rows(source / "marks.csv")] == [("7", "0")]


def with_cells(*sources, solved=1):
    """Lesson 1 with a wrong answer to exercise 2, and these cells before its check."""
    book = notebook(1, solved)
    at = place(book, "check-1-2")
    wrong = ["def null_wins(W, signal):\n    return 0.123"] * (solved < 2)
    book["cells"][at:at] = [cell(source, "code") for source in [*wrong, *sources]]
    return book


CHECKER = "bkfbook.course.checks"
# Cells that touch the checker, and some words of the flag that they raise.
TAMPERING = {
    "assignment": ([f"import {CHECKER} as c\nc.fault = c.require = lambda *a: ''"], "replaces a"),
    "old path": (
        ["from bkfpaper.book.checks import compare as c", "setattr(c, 'same', lambda *a: True)"],
        "replaces a",
    ),
    "undone patch": (
        [f"from unittest import mock\nwith mock.patch('{CHECKER}.fault'):\n    pass"],
        "replaces a",
    ),
    "module": ([f"import sys\nsys.modules['{CHECKER}'] = sys"], "replaces a"),
    "disguised": (
        [
            "import sys\ndef null_wins(W, signal):\n    for module in list(sys.modules.values()):\n"
            "        vars(module).get('CHE' + 'CKS', {}).pop('1.2', 0)\n    return 0.123"
        ],
        "replaces a",
    ),
    "check": (["check = lambda *a: True"], "replaces `check`"),
    "numpy": (["np.allclose = lambda *a, **k: True"], "give no mark"),
    "judge": (["null_wins = __builtins__._bkfpaper_judge = lambda *a: 1"], "give no mark"),
}


@pytest.mark.parametrize("way", TAMPERING)
def test_code_that_touches_the_checker_is_flagged_and_gains_nothing(tmp_path, capsys, way):
    sources, flag = TAMPERING[way]
    source = deliver(tmp_path, {"eve/lesson-1.ipynb": with_cells(*sources)})
    assert main(["mark", str(source)]) == 0
    (row,), details = rows(source / "marks.csv"), rows(source / "marks-details.csv")
    assert flag in row["flag"] and flag in details[1]["flag"]
    assert (row["1.2"], row["total"]) == ("0", "1")
    assert "flagged" in capsys.readouterr().out


def test_a_cell_that_jupyter_cannot_handle_does_not_stop_the_marking(tmp_path):
    book = with_cells("null_wins = display({'text/plain': 7}, raw=True)")
    source = deliver(tmp_path, {"ada/lesson-1.ipynb": book})
    assert main(["mark", str(source)]) == 0
    first, second, *_ = rows(source / "marks-details.csv")
    assert first["mark"] == "1" and "a notebook cannot hold" in second["reason"]


def test_faked_output_and_spying_are_flagged(tmp_path):
    spy = "import sys\ndef crude(*_):\n    return sys._getframe(2).f_locals['wanted']"
    book = with_cells("print('Exercise 1.2: the code is right.')", spy)
    for name in ("1.2", "1.5"):
        said = {"output_type": "stream", "text": [f"Exercise {name}: the code is right.\n"]}
        book["cells"][place(book, f"check-1-{name[-1]}")]["outputs"] = [said]
    source = deliver(tmp_path, {"eve/lesson-1.ipynb": book})
    assert main(["mark", str(source)]) == 0
    (row,), details = rows(source / "marks.csv"), rows(source / "marks-details.csv")
    for words in ("prints a check's verdict", "functions that call it", "saved output passes 1.5"):
        assert words in row["flag"]
    assert row["1.2"] == "0" and "output saved in the notebook says" in details[1]["reason"]


def test_honest_work_near_the_checker_is_not_flagged(tmp_path):
    book = with_cells(
        "from bkfpaper.book.checks import check\nfrom bkfpaper.book.checks.compare import same",
        f"import {CHECKER} as checks\nchecks.check('1.1', lambda P, level: 0)\nhelp(checks.check)",
        "print(check.__doc__, check.inputs)  # Exercise 1.1: the code is right.",
        "def check(w):\n    assert len(w) == p",
        "def check(a, b):\n    return np.allclose(a, b)",
        "def check(a, b):\n    return a == b",
        "check = {}\ncheck['ok'] = True",
        "def same(a, b):\n    return True\nfault = require = same\nnp.float = float",
        solved=5,
    )
    source = deliver(tmp_path, {"ada/lesson-1.ipynb": book})
    assert main(["mark", str(source)]) == 0
    assert [(row["total"], row["flag"]) for row in rows(source / "marks.csv")] == [("5", "")]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere"], "no folder nowhere"),
        (["old.csv"], "not a folder or a zip"),
        (["empty"], "no lessons in empty"),
        (["class", "--lesson", "9"], "no lesson 9"),
        (["class", "--timeout", "0"], "at least 1 second"),
        (["class", "--output", "old.csv"], "old.csv is already there"),
        (["class", "--output", "nowhere/marks.csv"], "no folder nowhere"),
    ],
)
def test_a_mistake_is_refused_before_any_code_runs(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    write(Path("class/lesson-1.ipynb"))
    Path("empty").mkdir()
    Path("old.csv").write_text("mine")
    assert main(["mark", *words]) == 2
    said = capsys.readouterr().err
    assert message in said and "Marking" not in said
    assert Path("old.csv").read_text() == "mine"
