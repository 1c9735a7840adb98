"""`bkfpaper mark`."""

import csv
import json
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.preprocessors import Execute

from bkfbook.course.checks import CHECKS
from bkfbook.course.student import UNWRITTEN, read_lessons
from bkfbook.course.submissions import find_submissions
from bkfpaper.cli import main

LESSONS = read_lessons(Path(__file__).parents[2])


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def hand_in(folder, seed, solved):
    assert main(["copy", str(folder), "--student", "--seed", str(seed)]) == 0
    for lesson, cells in LESSONS.items() if solved else ():
        path = folder / f"lesson-{lesson}.ipynb"
        notebook = nbformat.read(path, as_version=4)
        answers = (cell.text for cell in cells if "answer" in cell.tags)
        for cell in notebook.cells:
            if "raise NotImplementedError" in cell.source:
                cell.source = next(answers)
            elif cell.source == UNWRITTEN:
                cell.source = f"=Because of lesson {lesson}, café"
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
    assert rows(tmp_path / "marks.csv") == [
        {"student": f"{kind}-{seed}", **dict.fromkeys(CHECKS, mark), "total": total}
        for kind, mark, total in [("solved", "1", "25"), ("untouched", "0", "0")]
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


def test_copies_strays_and_newer_notebooks_are_reported(tmp_path):
    for name in ("lesson-1 (copy)", "lesson-1", "notes", ".ipynb_checkpoints/lesson-2"):
        write(tmp_path / "ada" / f"{name}.ipynb")
    write(tmp_path / "Lesson_2_bob.ipynb", bkfpaper={"version": 2})
    (tmp_path / "eve-lesson-1.ipynb").write_text(json.dumps({"metadata": {}, "cells": [7]}))
    students, passed_over = find_submissions(tmp_path, LESSONS)
    assert {name: list(work) for name, work in students.items()} == {
        "ada": [1],
        "bob": [2],
        "eve": [1],
    }
    assert students["ada"][1].path.name == "lesson-1.ipynb"
    assert "newer" in students["bob"][2].problem and "cannot be read" in students["eve"][1].problem
    assert len(passed_over) == 2 and "(copy)" in passed_over[0] and "notes" in passed_over[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere"], "no folder nowhere"),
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
