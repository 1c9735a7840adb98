"""`bkfpaper mark`: mark the code in a folder or a zip of students' lessons."""

import argparse
import csv
from importlib.util import find_spec
from pathlib import Path

from bkfpaper.cli.terminal import aligned, emit, tell

_CAUTION = (
    "This runs the students' code, with your access to files and the network. "
    "Use an account or a machine that holds nothing of value."
)
_DETAILS = ["student", "exercise", "mark", "reason", "written answer", "file"]
_BOTH = ["name", "id", "flag", "note"]  # the last columns of both tables
_STALE = "The output saved in the notebook says that the code is right."


def add_parser(commands: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        "mark",
        help="mark students' lessons, and write a table of marks",
        description="Give one mark for the code of each exercise, and collect the written answers "
        f"for you to read. {_CAUTION}",
    )
    parser.add_argument(
        "folder",
        metavar="DIR",
        type=Path,
        help="a download from Moodle or Canvas, as a zip or unpacked, or a folder that holds a "
        "folder for each student or files named after the students",
    )
    parser.add_argument(
        "--lesson",
        metavar="N",
        type=int,
        nargs="+",
        help="the lessons to mark (default: those that anyone has handed in)",
    )
    parser.add_argument(
        "--output",
        metavar="FILE",
        type=Path,
        help="the table to write (default: marks.csv in DIR, or beside it if it is a zip). The "
        "reasons and the written answers go beside it, with -details in the name. Neither is "
        "overwritten",
    )
    parser.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=int,
        default=120,
        help="how long one cell may run (default: %(default)s)",
    )
    return parser


def run(arguments: argparse.Namespace) -> int:
    if arguments.timeout < 1:
        raise ValueError(f"--timeout must be at least 1 second, not {arguments.timeout}.")
    if not (find_spec("nbgrader") and find_spec("ipykernel")):
        raise ValueError("Marking needs nbgrader. Install bkfpaper with its `mark` extra.")

    from bkfbook.course.marking import find_exercises, mark_student
    from bkfbook.course.student import read_lessons
    from bkfbook.course.submissions import find_submissions
    from bkfpaper.inputs.bundled import sources_root

    exercises = find_exercises(sources_root())
    if unknown := set(arguments.lesson or []) - set(exercises):
        raise ValueError(f"There is no lesson {min(unknown)}. They run from 1 to {max(exercises)}.")
    students = find_submissions(arguments.folder, read_lessons(sources_root()))
    lessons = arguments.lesson or {lesson for student in students for lesson in student.work}
    if not students:
        raise ValueError(f"There are no lessons in {arguments.folder}.")
    exercises = {lesson: exercises[lesson] for lesson in sorted(lessons or exercises)}
    home = arguments.folder if arguments.folder.is_dir() else arguments.folder.parent
    output = arguments.output or home / "marks.csv"
    beside = output.with_stem(f"{output.stem}-details")
    for path in (output, beside):
        if path.exists():
            raise ValueError(f"{path} is already there. Move it, or name another with --output.")
    if not output.parent.is_dir():
        raise ValueError(f"Cannot write {output}: there is no folder {output.parent}.")

    tell(_CAUTION)
    names = [exercise.name for own in exercises.values() for exercise in own]
    table, details = [["student", *names, "total", *_BOTH]], [_DETAILS + _BOTH]
    totals = [["student", f"out of {len(names)}", ""]]
    for number, student in enumerate(students, 1):
        tell(f"Marking {student.label} ({number} of {len(students)})")
        work = {lesson: student.submission(lesson) for lesson in exercises}
        marks, flags = mark_student(work, exercises, arguments.timeout)
        for lesson, own in exercises.items():
            one = work[lesson]
            last = [student.name, student.id, _join(flags[lesson])]
            last.append(_join([*one.notes, *student.unmarked]))
            for exercise in own:
                mark, written = marks[exercise.name], one.written.get(exercise.name, "")
                stale = _STALE if exercise.name in one.shown_right and not mark.points else ""
                row = [student.label, exercise.name, str(mark.points), _join([mark.reason, stale])]
                details.append([*row, written, one.path, *last])
        points = [mark.points for mark in marks.values()]
        notes = {n: [one.problem, *one.notes] for n, one in work.items() if one.path}
        notes |= {n: ["No notebook."] for n, one in work.items() if student.work and not one.path}
        flag, note = _by_lesson(flags), _join([_by_lesson(notes), *student.unmarked])
        row = [student.label, *map(str, points), str(sum(points))]
        table.append([*row, student.name, student.id, flag, note])
        totals.append([student.label, row[-1], "flagged" if flag else "see note" if note else ""])
    _write(output, table)
    _write(beside, details)
    emit("\n".join(aligned(totals)))
    tell(f"The marks are in {output}. The reasons and the written answers are in {beside}.")
    return 0


def _join(sentences: list[str]) -> str:
    """The sentences in their order, each of them once."""
    return " ".join(dict.fromkeys(filter(None, sentences)))


def _by_lesson(sentences: dict[int, list[str]]) -> str:
    return _join([f"Lesson {n}: {_join(own)}" for n, own in sorted(sentences.items()) if any(own)])


def _write(path: Path, rows: list[list[str]]) -> None:
    """Write for a spreadsheet, which must not take a student's text for a formula."""
    with path.open("x", newline="", encoding="utf-8-sig", errors="replace") as file:
        csv.writer(file).writerows(
            ["'" * text.startswith(tuple("=+-@\t\r")) + text for text in row] for row in rows
        )
