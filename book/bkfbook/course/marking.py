"""Mark one student's notebooks, with nbgrader.

The student's code cells are put in a new notebook with the checks from our own sources, so an
edited check counts for nothing. nbgrader runs that notebook, in which `bkfbook.course.referee`
gives the verdicts. This keeps accidents apart, but it is no sandbox: the code runs with the rights
of whoever marks it.
"""

import ast
import logging
import re
import secrets
from collections.abc import Iterator, Mapping
from pathlib import Path
from subprocess import DEVNULL
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode, ValidationError
from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.preprocessors import Execute

from bkfbook.course.needed import Names, names_in, needed_cells
from bkfbook.course.student import read_lessons
from bkfbook.course.submissions import Submission

# The referee's reports are outputs of this type, which a student's code cannot know in advance.
_REPORT = f"application/x-{secrets.token_hex(8)}+json"
# Printed output is thrown away, since a loop may print for ever.
_CLEAN_SLATE = f"""\
import builtins, os, runpy, sys
sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")
get_ipython().ask_exit = lambda: None
if not hasattr(builtins, "_bkfpaper_judge"):
    runpy.run_module("bkfbook.course.referee")["Referee"](get_ipython(), "{_REPORT}")
get_ipython().run_line_magic("reset", "-f")"""
# A line that names the checker, other than the lesson's own import of `check`.
_NAMES_CHECKER = re.compile(
    r"^(?!from \S+ import check$).*(?:\.checks\b|\bimport .*\bchecks\b|\bcheck\.__).*", re.MULTILINE
)
_RESTARTS = 3  # for one notebook, before the rest of it is given up
_QUIET = logging.Logger("bkfpaper.marking", logging.CRITICAL)


class Exercise(NamedTuple):
    """An exercise, with a `name` such as "3.1".

    Its check is called with the student's `function`, and then the notebook's variables in `data`.
    """

    name: str
    function: str
    data: list[str]


class Mark(NamedTuple):
    points: int
    reason: str = ""


def find_exercises(root: Path) -> dict[int, list[Exercise]]:
    """The exercises of each lesson in the book's sources."""
    return {
        lesson: [_exercise(cell.text) for cell in cells if "check" in cell.tags]
        for lesson, cells in read_lessons(root).items()
    }


def mark_student(
    work: Mapping[int, Submission], exercises: Mapping[int, list[Exercise]], timeout: int
) -> tuple[dict[str, Mark], dict[int, list[str]]]:
    """The mark for each of these exercises, and for each lesson the signs of tampering.

    `timeout` is the seconds that a cell may take. The lessons share a kernel, which saves most of
    the time. A cell that hangs or ends the kernel is left out, and whatever is still unmarked is
    run again in a new one.
    """
    marks: dict[str, Mark] = {}
    plans: dict[int, list[NotebookNode]] = {}
    for lesson, own in exercises.items():
        if problem := work[lesson].problem:
            marks |= {exercise.name: Mark(0, problem) for exercise in own}
        else:
            plans[lesson] = list(_plan(work[lesson], own))

    accidents: dict[int, list[str]] = {lesson: [] for lesson in plans}
    flags = {lesson: [*work[lesson].flags] for lesson in exercises}
    while plans:
        cells = [cell for plan in plans.values() for cell in plan]
        reached, accident = _run(cells, timeout)
        culprit = cells[reached] if accident else None
        for lesson, plan in list(plans.items()):
            for cell in plan[:]:
                name = cell.metadata.get("exercise")
                flags[lesson] += _reports(cell, "flag")
                if cell is culprit:
                    accidents[lesson].append(accident)
                    if name:
                        marks[name] = Mark(0, f"The check {accident}.")
                    plan.remove(cell)
                elif name and cell in cells[:reached]:
                    marks[name] = _score(cell, accidents[lesson])
                    plan.remove(cell)
            left = [cell.metadata["exercise"] for cell in plan if "exercise" in cell.metadata]
            if not left or len(accidents[lesson]) > _RESTARTS:
                marks |= dict.fromkeys(left, Mark(0, "Too many cells hung or crashed."))
                del plans[lesson]
    return {one.name: marks[one.name] for own in exercises.values() for one in own}, flags


def _exercise(check: str) -> Exercise:
    match ast.parse(check).body:
        case [ast.Expr(value=ast.Call(args=[ast.Constant(value=str(name)), function, *data]))]:
            return Exercise(name, ast.unparse(function), list(map(ast.unparse, data)))
    raise ValueError(f'A cell tagged `check` must be as in check("1.1", function), not: {check}')


def _plan(submission: Submission, exercises: list[Exercise]) -> Iterator[NotebookNode]:
    """The student's cells that the checks need, in their order, with our checks among them."""
    roles = [role for role, _ in submission.code]
    names = [names_in(source) for _, source in submission.code]
    wanted = (name for one in exercises for name in (one.function, *one.data))
    needed = needed_cells(names, wanted, _near_the_checker(submission, names))
    checks: dict[int, list[NotebookNode]] = {}
    for one in exercises:
        # Check where the student's own check cell is, unless the function is redefined later.
        role = f"check-{one.name.replace('.', '-')}"
        place = roles.index(role) if role in roles else len(roles)
        place = max([place, *(i for i, cell in enumerate(names) if one.function in cell.sets)])
        source = f"_bkfpaper_judge({', '.join([repr(one.name), one.function, *one.data])})"
        checks.setdefault(place, []).append(new_code_cell(source, metadata={"exercise": one.name}))

    yield new_code_cell(_CLEAN_SLATE)
    for place in range(len(roles) + 1):
        if place in needed:
            yield new_code_cell(submission.code[place][1])
        yield from checks.get(place, [])


def _near_the_checker(submission: Submission, names: list[Names]) -> list[int]:
    """The cells that could touch the checker. They are run so that the referee sees if they do."""
    lines = [_NAMES_CHECKER.findall(source) for _, source in submission.code]
    aliases = {name for found in lines for line in found for name in names_in(line.strip()).sets}
    aliases.discard("check")
    return [i for i, c in enumerate(names) if lines[i] or c.uses & aliases or "check" in c.sets]


class _OwnKernel(AsyncKernelManager):
    """A Jupyter kernel that runs the marker's own Python, and cannot write to its terminal."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, log=_QUIET, kernel_spec_manager=KernelSpecManager())
        self.kernel_spec_manager.kernel_dirs = []

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        await super().start_kernel(**options, stdout=DEVNULL, stderr=DEVNULL)


def _run(cells: list[NotebookNode], timeout: int) -> tuple[int, str]:
    """Run cells in an empty folder. Return how many finished, and why the next one did not."""
    started = [0]
    runner = Execute(
        kernel_name="python3",
        kernel_manager_class=_OwnKernel,
        timeout=timeout,
        interrupt_on_timeout=False,  # Compiled code and a bare `except` both ignore an interrupt.
        shutdown_kernel="immediate",
        on_cell_start=lambda cell, cell_index: started.append(cell_index),
        log=_QUIET,
    )
    notebook = new_notebook()
    notebook.cells = cells
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            runner.preprocess(notebook, {"metadata": {"path": folder}})
        except CellTimeoutError:
            return started[-1], f"ran for over {timeout} s"
        except DeadKernelError:
            return started[-1], "crashed Python"
        except ValidationError:
            return started[-1], "gave output that a notebook cannot hold"
    return len(cells), ""


def _reports(cell: NotebookNode, kind: str) -> list[str]:
    """What the referee reported of this kind, "flag" or "fault", while a cell ran."""
    reports = (output.get("data", {}).get(_REPORT, {}) for output in cell.outputs)
    return [report[kind] for report in reports if kind in report]


def _score(check: NotebookNode, accidents: list[str]) -> Mark:
    faults = _reports(check, "fault")
    if faults == [""]:
        return Mark(1)
    faults += [
        f"{output.ename}: {output.evalue}. Its cell may have failed."
        for output in check.outputs
        if output.output_type == "error"
    ]
    reason = next(filter(None, faults), "The check did not finish.")
    return Mark(0, " ".join([reason, *(f"An earlier cell {what}." for what in accidents)]))
