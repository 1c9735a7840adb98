"""Find and read the notebooks that students have handed in."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bkfbook.course.student import UNWRITTEN, VERSION

_LESSON = re.compile(r"[-_ ]*lesson[-_ ]?(\d+)[-_ ]*", re.IGNORECASE)


@dataclass
class Submission:
    """One notebook. A cell's role is its nbgrader id, and `problem` says why it cannot be run."""

    path: Path
    lesson: int | None = None
    code: list[tuple[str, str]] = field(default_factory=list)  # role and source
    written: dict[str, str] = field(default_factory=dict)  # by role
    problem: str = ""


def find_submissions(
    folder: Path, lessons: Collection[int]
) -> tuple[dict[str, dict[int, Submission]], list[str]]:
    """Each student's notebooks by lesson, and a sentence on each notebook that was passed over.

    A student is named by a folder in `folder`, or else by a file's name without its "lesson-N".
    """
    if not folder.is_dir():
        raise ValueError(f"There is no folder {folder}.")
    students: dict[str, dict[int, Submission]] = {}
    passed_over = []
    # Of several copies of a lesson, one that kept its own name comes first.
    paths = sorted(folder.rglob("*.ipynb"), key=lambda p: (not _LESSON.fullmatch(p.stem), p))
    for path in paths:
        parts = path.relative_to(folder).parts
        if any(part.startswith((".", "__MACOSX")) for part in parts) or not path.is_file():
            continue
        name = parts[0] if parts[1:] else _LESSON.sub(" ", path.stem).strip()
        own, one = students.setdefault(name or folder.resolve().name, {}), _read(path)
        if one.lesson is None or one.lesson not in lessons:
            passed_over.append(f"{path} is not marked. {one.problem or 'It is not a lesson.'}")
        elif own.setdefault(one.lesson, one) is not one:
            passed_over.append(f"{path} is not marked, since {own[one.lesson].path} is.")
    return dict(sorted(students.items(), key=lambda item: _in_order(item[0]))), passed_over


def _read(path: Path) -> Submission:
    named = _LESSON.search(path.stem)
    one = Submission(path, int(named[1]) if named else None)
    try:
        notebook = json.loads(path.read_bytes())
        ours = notebook["metadata"].get("bkfpaper", {})
        if ours.get("version", VERSION) > VERSION:
            one.problem = "The notebook comes from a newer bkfpaper."
            return one
        if "lesson" in ours:
            one.lesson = int(ours["lesson"])
        for cell in notebook["cells"]:
            role, source = _role(cell), "".join(cell["source"])
            if cell["cell_type"] == "code":
                one.code.append((role, source))
            elif role:
                one.written[role] = source.replace(UNWRITTEN, "").strip()
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        one.problem = "The file cannot be read as a notebook."
    return one


def _role(cell: dict[str, Any]) -> str:
    return str(cell.get("metadata", {}).get("nbgrader", {}).get("grade_id", ""))


def _in_order(name: str) -> str:
    """Return a sort key that compares digits as numbers, so that student 2 precedes student 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
