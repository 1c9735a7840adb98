"""The lessons as notebooks for students: stubs for the solutions, and no links into the book.

`bkfbook.course.exercises` lists the tags that mark an exercise's parts. The sources are read here
without jupytext, which the base package does not install.
"""

import ast
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

VERSION = 1  # of the metadata by which the marker knows a student's notebook
UNWRITTEN = "*Write your answer here.*"
EXPERIMENT = "# Run the exercise's experiment here."

_CELL = re.compile(r"^# %%( \[markdown\])?(.*)\n", re.MULTILINE)
_TAGS = re.compile(r"tags=(\[.*?\])")
_COMMENT = re.compile(r"^# ?", re.MULTILINE)
_SEED = re.compile(r"^seed = \d+", re.MULTILINE)
_LESSON_LINK = re.compile(r'<a\s+data-page="(lesson-\d+\.ipynb)">(.*?)</a>', re.DOTALL)
_BOOK_LINK = re.compile(r'<(a|cite)\s+data-\w+="[^"]*">(.*?)</\1>', re.DOTALL)
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_STUB = "    raise NotImplementedError  # your code goes here"


class Cell(NamedTuple):
    is_markdown: bool
    tags: list[str]
    text: str


def read_lessons(root: Path) -> dict[int, list[Cell]]:
    """The cells of each lesson, by its number."""
    sources = sorted(root.glob("notebooks/lesson-*.py"))
    if not sources:
        raise ValueError(f"There are no lessons in {root / 'notebooks'}. Reinstall bkfpaper.")
    return {
        int(path.stem.removeprefix("lesson-")): list(_read_cells(path.read_text("utf-8")))
        for path in sources
    }


def student_notebooks(root: Path, seed: int | None = None) -> dict[str, str]:
    """The file name and the text of each lesson, with its own seed unless one is given."""
    if seed is not None and seed < 0:
        raise ValueError(f"The seed must be a whole number of at least 0, not {seed}.")
    return {
        f"lesson-{number}.ipynb": _notebook(number, cells, seed)
        for number, cells in read_lessons(root).items()
    }


def as_handed_out(markdown: str) -> str:
    """A lesson's prose with links to the other lessons, and none into the book."""
    return _BOOK_LINK.sub(r"\2", _LESSON_LINK.sub(r"[\2](\1)", markdown))


def _notebook(lesson: int, source: list[Cell], seed: int | None) -> str:
    cells: list[dict[str, Any]] = []
    number = 0
    for is_markdown, tags, text in source:
        number += "exercise" in tags
        name = f"{lesson}-{number}"
        if "answer" in tags:
            cells.append(_code(_stub(text), nbgrader=_role(f"answer-{name}", solution=True)))
        elif "check" in tags:
            written = _role(f"written-{name}", solution=True)
            cells.append(_code(text, nbgrader=_role(f"check-{name}", solution=False)))
            cells += [_code(EXPERIMENT), _markdown(UNWRITTEN, nbgrader=written)]
        elif "solution" in tags:
            continue
        elif is_markdown:
            cells.append(_markdown(as_handed_out(text)))
        elif "parameters" in tags and seed is not None:
            cells.append(_code(_SEED.sub(f"seed = {seed}", text), tags=tags))
        elif "hide-input" in tags:  # Collapse in Jupyter what the book collapses.
            cells.append(_code(text, tags=tags, jupyter={"source_hidden": True}))
        else:
            cells.append(_code(text, tags=tags))
    notebook = {
        "cells": [cell | {"id": f"cell-{i}"} for i, cell in enumerate(cells)],
        "metadata": {"kernelspec": _KERNEL, "bkfpaper": {"version": VERSION, "lesson": lesson}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def _stub(solution: str) -> str:
    """The function in an answer cell, as far as the end of its docstring."""
    match ast.parse(solution).body:
        case [ast.FunctionDef() as function] if ast.get_docstring(function):
            return "\n".join([*solution.splitlines()[: function.body[0].end_lineno], _STUB])
    raise ValueError(f"A cell tagged `answer` must hold one function with a docstring:\n{solution}")


def _role(name: str, solution: bool) -> dict[str, Any]:
    """nbgrader's metadata, for a cell that the student fills in or for a check."""
    role = {"grade_id": name, "solution": solution, "grade": not solution, "locked": not solution}
    return role | {"schema_version": 3, "task": False} | ({} if solution else {"points": 1})


def _read_cells(script: str) -> Iterator[Cell]:
    _header, *parts = _CELL.split(script)
    for markdown, options, text in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        tags = _TAGS.search(options)
        text = _COMMENT.sub("", text) if markdown else text
        yield Cell(bool(markdown), json.loads(tags[1]) if tags else [], text.strip())


def _markdown(source: str, **metadata: Any) -> dict[str, Any]:
    return {"cell_type": "markdown", "metadata": metadata, "source": source}


def _code(source: str, **metadata: Any) -> dict[str, Any]:
    unrun: dict[str, Any] = {"cell_type": "code", "execution_count": None, "outputs": []}
    return unrun | {"metadata": metadata, "source": source}
