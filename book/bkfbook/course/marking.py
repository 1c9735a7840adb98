"""Mark one student's notebooks, with nbgrader.

The student's code cells are put in a new notebook with the checks from our own sources, so an
edited check counts for nothing. nbgrader runs that notebook and scores each check. This keeps
accidents apart, but it is no sandbox: the code runs with the rights of whoever marks it.
"""

import ast
import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from subprocess import DEVNULL
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.preprocessors import Execute
from nbgrader.utils import determine_grade

from bkfbook.course.needed import names_in, needed_cells
from bkfbook.course.student import read_lessons
from bkfbook.course.submissions import Submission

# Output is thrown away: nbgrader would take a warning for a failure, and a loop may print for ever.
_CLEAN_SLATE = """\
import os, sys
sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")
get_ipython().ask_exit = lambda: None
get_ipython().run_line_magic("reset", "-f")"""
_REQUIRE = '__import__("bkfbook.course.checks").course.checks.require'
_RESTARTS = 3  # for one notebook, before the rest of it is given up
_QUIET = logging.Logger("bkfpaper.marking", logging.CRITICAL)


class Exercise(NamedTuple):
    """An exercise, with a `name` such as "3.1".

    Its check is called with the student's `function`, and then the notebook's variables in `data`.
    """

    name: str
    function: str
    data: list[str]

    def role(self, kind: str) -> str:
        """The nbgrader id of its "check" or "written" cell."""
        return f"{kind}-{self.name.replace('.', '-')}"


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
) -> dict[str, Mark]:
    """The mark for each of these exercises. `timeout` is the seconds that a cell may take.

    The lessons share a kernel, which saves most of the time. A cell that hangs or ends the kernel
    is left out, and whatever is still unmarked is run again in a new one.
    """
    marks: dict[str, Mark] = {}
    plans: dict[int, list[NotebookNode]] = {}
    for lesson, own in exercises.items():
        problem = work[lesson].problem if lesson in work else "Not handed in."
        if problem:
            marks |= {exercise.name: Mark(0, problem) for exercise in own}
        else:
            plans[lesson] = list(_plan(work[lesson], own))

    accidents: dict[int, list[str]] = {lesson: [] for lesson in plans}
    while plans:
        cells = [cell for plan in plans.values() for cell in plan]
        reached, accident = _run(cells, timeout)
        culprit = cells[reached] if accident else None
        for lesson, plan in list(plans.items()):
            for cell in plan[:]:
                name = cell.metadata.get("exercise")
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
    return {one.name: marks[one.name] for own in exercises.values() for one in own}


def _exercise(check: str) -> Exercise:
    match ast.parse(check).body:
        case [ast.Expr(value=ast.Call(args=[ast.Constant(value=str(name)), function, *data]))]:
            return Exercise(name, ast.unparse(function), list(map(ast.unparse, data)))
    raise ValueError(f'A cell tagged `check` must be as in check("1.1", function), not: {check}')


def _plan(submission: Submission, exercises: list[Exercise]) -> Iterator[NotebookNode]:
    """The student's cells that the checks need, in their order, with our checks among them."""
    roles = [role for role, _ in submission.code]
    names = [names_in(source) for _, source in submission.code]
    needed = needed_cells(names, (name for one in exercises for name in (one.function, *one.data)))
    checks: dict[int, list[NotebookNode]] = {}
    for one in exercises:
        # Check where the student's own check cell is, unless the function is redefined later.
        role = one.role("check")
        place = roles.index(role) if role in roles else len(roles)
        place = max([place, *(i for i, cell in enumerate(names) if one.function in cell.sets)])
        source = f"{_REQUIRE}({', '.join([repr(one.name), one.function, *one.data])})"
        metadata = {"exercise": one.name, "nbgrader": {"grade": True, "points": 1}}
        checks.setdefault(place, []).append(new_code_cell(source, metadata=metadata))

    yield new_code_cell(_CLEAN_SLATE)
    for place in range(len(roles) + 1):
        if place in needed:
            yield new_code_cell(submission.code[place][1])
        yield from checks.get(place, [])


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
    return len(cells), ""


def _score(check: NotebookNode, accidents: list[str]) -> Mark:
    # nbgrader gives full marks to a check with no output, so require the mark that ours returns.
    check.outputs = [o for o in check.outputs if o.output_type in ("error", "execute_result")]
    if check.outputs and determine_grade(check)[0]:
        return Mark(1)
    errors = [output for output in check.outputs if output.output_type == "error"]
    reason = errors[0].evalue if errors else "The check did not finish."
    if errors and errors[0].ename != "Mistake":
        reason = f"{errors[0].ename}: {reason}. Its cell may have failed."
    return Mark(0, " ".join([reason, *(f"An earlier cell {what}." for what in accidents)]))
