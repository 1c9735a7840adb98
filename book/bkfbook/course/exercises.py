"""A lesson's exercises and quiz, as the web page shows them.

A lesson is plain Jupyter, and these tags mark its parts:

- `exercise`: the Markdown cell that sets an exercise.
- `solution`: each cell of the solution that follows. Two of them have a second tag. `answer` is
  the one function that the student writes, and `check` is the call that checks it.
- `quiz`: a Markdown cell with one question, in the form that `_QUESTION` reads.

`bkfbook.course.slides` reads `slide="Title"` in a cell's metadata, and the tags `overview` and
`page-only`.
"""

import re
from itertools import groupby

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

_LESSON = re.compile(r"^# Lesson (\d+):", re.MULTILINE)
_QUESTION = re.compile(
    r"(?P<question>\*\*Question (?P<number>\d+)\.\*\* .+?)\n\n(?P<options>- \*\*A\.\*\* .+?)\n\n"
    r"<details><summary>Answer</summary>\n\n(?P<why>\*\*(?P<right>[A-Z])\.\*\* .+?)\n\n</details>",
    re.DOTALL,
)
_OPTION = re.compile(r"^- \*\*([A-Z])\.\*\* (.+(?:\n  .+)*)", re.MULTILINE)
_FOLD = '<details class="admonition tip">\n<summary class="admonition-title">Solution</summary>'
_ASSETS = '<link rel="stylesheet" href="../_static/quiz.css">\n<script src="../_static/quiz.js">'
_ASSETS += "</script>"


def for_book(notebook: NotebookNode) -> None:
    """Fold a lesson's solutions, make its quiz interactive and link to its slides, in place.

    The notebook need not have been run. The result is for Sphinx, as a page one folder below the
    site's root, and not for Jupyter. Any other notebook, or one already turned, is left alone.
    """
    if not any({"solution", "quiz"} & set(_tags(cell)) for cell in notebook.cells):
        return
    if any(cell.source.startswith((_FOLD, _ASSETS)) for cell in notebook.cells):
        return
    cells = []
    for is_solution, group in groupby(notebook.cells, lambda cell: "solution" in _tags(cell)):
        run = list(group)
        if is_solution:
            run[0].source = run[0].source.removeprefix("**Solution.** ")
            run = [new_markdown_cell(_FOLD), *run, new_markdown_cell("</details>")]
        cells += run
    for cell in cells:
        if "quiz" in _tags(cell):
            cell.source = quiz_form(cell.source)
        elif cell.cell_type == "markdown" and (lesson := _LESSON.search(cell.source)):
            cell.source += (
                f'\n\n**For a class.** There are <a href="../slides/lesson-{lesson[1]}.html">slides'
                "</a>. `bkfpaper copy course --student` writes a copy without the solutions."
            )
    notebook.cells = [*cells, new_markdown_cell(_ASSETS)]


def quiz_form(source: str) -> str:
    """Write a quiz question as an HTML form with Markdown inside.

    If quiz.js does not run, the answer is in a collapsed block that the reader can open.
    """
    parts = _QUESTION.fullmatch(source.strip())
    options = dict(_OPTION.findall(parts["options"])) if parts else {}
    if not parts or parts["right"] not in options:
        raise ValueError(
            "A cell tagged `quiz` needs '**Question 1.** ...', options '- **A.** ...', and a fold "
            f"'Answer' that starts with one of their letters:\n{source}"
        )
    labels = [
        f'<label><input type="radio" name="question-{parts["number"]}" value="{letter}"> '
        f"<span>**{letter}.** {' '.join(text.split())}</span></label>"
        for letter, text in options.items()
    ]
    blocks = [
        f'<form class="quiz" data-right="{parts["right"]}"><fieldset><legend>',
        parts["question"],
        "</legend>",
        *labels,
        '</fieldset><div class="quiz-reply"><button hidden>Check</button> <output></output></div>\n'
        "<details><summary>Answer</summary>",
        parts["why"],
        "</details></form>",
    ]
    return "\n\n".join(blocks)


def _tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])
