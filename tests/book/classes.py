"""Students' notebooks and downloads, for the tests of marking."""

import csv
import io
import json
import zipfile
from functools import cache
from pathlib import Path

from bkfbook.course.student import UNWRITTEN, read_lessons, student_notebooks

ROOT = Path(__file__).parents[2]
LESSONS = read_lessons(ROOT)


@cache
def _handed_out():
    return student_notebooks(ROOT)


def notebook(lesson=1, solved=0, written=0):
    """A lesson with its first `solved` functions and its first `written` answers filled in."""
    book = json.loads(_handed_out()[f"lesson-{lesson}.ipynb"])
    solutions = [cell.text for cell in LESSONS[lesson] if "answer" in cell.tags]
    for number in range(1, solved + 1):
        book["cells"][place(book, f"answer-{lesson}-{number}")]["source"] = solutions[number - 1]
    for number in range(1, written + 1):
        cell = book["cells"][place(book, f"written-{lesson}-{number}")]
        cell["source"] = cell["source"].replace(UNWRITTEN, f"Answer {number}.")
    return book


def place(book, role):
    roles = [cell["metadata"].get("nbgrader", {}).get("grade_id") for cell in book["cells"]]
    return roles.index(role)


def cell(source, kind="markdown"):
    return {"cell_type": kind, "id": "5e1f07a2", "metadata": {}, "source": source}


def as_bytes(content):
    return json.dumps(content).encode() if isinstance(content, dict) else content


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, as_bytes(content))
    return data.getvalue()


def deliver(folder, files, as_zip=False):
    """Write the files in a folder or a zip, and return its path. A name ending in / is a folder."""
    target = folder / ("class.zip" if as_zip else "class")
    if as_zip:
        target.write_bytes(zipped(files))
        return target
    for name, content in files.items():
        path = target / name
        (path if name.endswith("/") else path.parent).mkdir(parents=True, exist_ok=True)
        if not name.endswith("/"):
            path.write_bytes(as_bytes(content))
    return target


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
