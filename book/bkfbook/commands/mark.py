"""`bkfpaper mark`: mark the code in a folder of students' lessons."""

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
        help="holds a folder for each student, or notebooks named after the students",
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
        help="the table to write (default: DIR/marks.csv). The reasons and the written answers go "
        "beside it, with -details in the name. Neither is overwritten",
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
    from bkfbook.course.submissions import find_submissions
    from bkfpaper.inputs.bundled import sources_root

    exercises = find_exercises(sources_root())
    if unknown := set(arguments.lesson or []) - set(exercises):
        raise ValueError(f"There is no lesson {min(unknown)}. They run from 1 to {max(exercises)}.")
    students, passed_over = find_submissions(arguments.folder, exercises)
    for sentence in passed_over:
        tell(sentence)
    handed_in = {lesson for work in students.values() for lesson in work}
    if not handed_in:
        raise ValueError(f"There are no lessons in {arguments.folder}.")
    exercises = {lesson: exercises[lesson] for lesson in sorted(arguments.lesson or handed_in)}
    output = arguments.output or arguments.folder / "marks.csv"
    beside = output.with_stem(f"{output.stem}-details")
    for path in (output, beside):
        if path.exists():
            raise ValueError(f"{path} is already there. Move it, or name another with --output.")
    if not output.parent.is_dir():
        raise ValueError(f"Cannot write {output}: there is no folder {output.parent}.")

    tell(_CAUTION)
    names = [exercise.name for own in exercises.values() for exercise in own]
    table, details = [["student", *names, "total"]], [_DETAILS]
    for number, (student, work) in enumerate(students.items(), 1):
        tell(f"Marking {student} ({number} of {len(students)})")
        marks = mark_student(work, exercises, arguments.timeout)
        points = [mark.points for mark in marks.values()]
        table.append([student, *map(str, points), str(sum(points))])
        for lesson, own in exercises.items():
            for exercise in own:
                mark, one = marks[exercise.name], work.get(lesson)
                written = one.written.get(exercise.role("written"), "") if one else ""
                row = [student, exercise.name, str(mark.points), mark.reason, written]
                details.append([*row, str(one.path) if one else ""])
    _write(output, table)
    _write(beside, details)
    totals = [["student", f"out of {len(names)}"], *([row[0], row[-1]] for row in table[1:])]
    emit("\n".join(aligned(totals)))
    tell(f"The marks are in {output}. The reasons and the written answers are in {beside}.")
    return 0


def _write(path: Path, rows: list[list[str]]) -> None:
    """Write for a spreadsheet, which must not take a student's text for a formula."""
    with path.open("x", newline="", encoding="utf-8-sig", errors="replace") as file:
        csv.writer(file).writerows(
            ["'" * text.startswith(tuple("=+-@\t\r")) + text for text in row] for row in rows
        )
