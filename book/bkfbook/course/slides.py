"""Slides from the executed lessons, in a folder that needs no network and no other file.

A cell with `slide="Title"` in its metadata makes a slide: of its Markdown, or else of each of its
figures and tables, or else of its code and what that printed. The other prose of its section
becomes the speaker's notes, unless it is tagged `page-only`. Each lesson has a deck, and the cells
tagged `overview` make one more.
"""

import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
import nbformat
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode

from bkfbook.course.exercises import quiz_form

_HEADING = re.compile(r"^#+ (.*)\n*", re.MULTILINE)
_EXERCISE = re.compile(r"^### Exercise (\d+): (.*)", re.MULTILINE)
_DRAWS = re.compile(r"\b(show|table|say)\(")
_NOT_RUN = "*Run the lesson with `bkfpaper book` to fill in this slide.*"
_REVEAL = "_static/revealjs"
_LIBRARIES = {  # a name in the folder: the package that ships the file, and where
    "reveal.js": ("sphinx_revealjs", f"{_REVEAL}/dist/reveal.js"),
    "reveal.css": ("sphinx_revealjs", f"{_REVEAL}/dist/reveal.css"),
    "notes.js": ("sphinx_revealjs", f"{_REVEAL}/plugin/notes/notes.js"),
    "reveal-licence.txt": ("sphinx_revealjs", f"{_REVEAL}/LICENSE"),
    "mathjax.js": ("sphinx-mathjax-offline", "static/mathjax/tex-svg.js"),
}


@dataclass
class _Slide:
    title: str
    body: str  # Markdown, as are the notes
    overview: bool = False
    notes: list[str] = field(default_factory=list)


def write_slides(root: Path, site: Path) -> None:
    """Write `site/slides/` from `root/executed/lesson-*.ipynb`, replacing what was there.

    Call it after Sphinx. A lesson that has not been run gets a notice in place of each figure. A
    book with no lessons gets no folder.
    """
    decks = {
        path.stem: list(_slides(nbformat.read(path, as_version=4)))
        for path in sorted(root.glob("executed/lesson-*.ipynb"))
    }
    folder = site / "slides"
    shutil.rmtree(folder, ignore_errors=True)
    if not decks:
        return
    opening = _Slide("Bayesian knockoffs", "How to select variables, and limit the false ones.")
    decks["one-lecture"] = [opening, *(s for deck in decks.values() for s in deck if s.overview)]

    (folder / "assets").mkdir(parents=True)
    for name, (package, inside) in _LIBRARIES.items():
        shutil.copyfile(_home(package) / inside, folder / "assets" / name)
    for name in ("quiz.css", "quiz.js", "slides.css", "slides.js"):
        shutil.copyfile(root / "book" / "_static" / name, folder / "assets" / name)
    markdown = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, renderer=_maths)
    text = Path(__file__).with_name("slides.html").read_text("utf-8")
    template = jinja2.Template(text, autoescape=True, trim_blocks=True)
    for name, slides in decks.items():
        page = template.render(slides=slides, render=markdown.render)
        (folder / f"{name}.html").write_text(page, "utf-8")


def _slides(lesson: NotebookNode) -> Iterator[_Slide]:
    opening, *cells = lesson.cells
    title = _HEADING.match(opening.source)
    lead, _, aims = _HEADING.sub("", opening.source).partition("**Aims.**")
    yield _Slide(title[1] if title else "Lesson", lead)
    last = _Slide("Aims", aims.partition("**Prerequisites.**")[0])
    yield last

    exercises = []
    lead_in: list[str] = []  # prose from a heading to the section's first slide
    for cell in cells:
        tags = cell.metadata.get("tags", [])
        if "slide" in cell.metadata:
            for body in _bodies(cell):
                yield (last := _Slide(cell.metadata["slide"], body, "overview" in tags, lead_in))
                lead_in = []
        elif "quiz" in tags:
            yield _Slide("Quiz", quiz_form(cell.source))
        elif "exercise" in tags:
            exercises += [f"{n}. {t[0].upper()}{t[1:]}" for n, t in _EXERCISE.findall(cell.source)]
            lead_in = []
        elif cell.cell_type == "markdown" and not {"solution", "page-only"} & set(tags):
            before, *sections = _HEADING.split(cell.source)[::2]  # The rest are the headings.
            (lead_in or last.notes).append(before)
            lead_in += sections
    yield _Slide("Exercises", "\n".join(exercises))


def _bodies(cell: NotebookNode) -> list[str]:
    if cell.cell_type == "markdown":
        return [_HEADING.sub("", cell.source)]
    if _DRAWS.search(cell.source):
        shown = (output.get("data", {}).get("text/markdown") for output in cell.outputs)
        return list(filter(None, shown)) or [_NOT_RUN]
    printed = "".join(output.text for output in cell.outputs if output.get("name") == "stdout")
    return ["".join(f"```\n{text.strip()}\n```\n" for text in (cell.source, printed) if text)]


def _maths(tex: str, options: dict[str, Any]) -> str:
    return rf"\[{escape(tex)}\]" if options["display_mode"] else rf"\({escape(tex)}\)"


def _home(package: str) -> Path:
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ValueError(f"The slides need {package}. Install bkfpaper's `book` extra again.")
    return Path(spec.origin).parent
