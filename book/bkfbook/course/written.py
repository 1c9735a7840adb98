"""Find a student's written answers by where they stand, whatever became of the placeholders.

An exercise runs from its heading to the next exercise, or to the lesson's closing prose. Whatever
text stands there and was not handed out is the answer.
"""

import re
from collections import defaultdict
from difflib import get_close_matches
from typing import NamedTuple

from bkfbook.course.needed import names_in
from bkfbook.course.student import EXPERIMENT, UNWRITTEN, Cell, as_handed_out

OUTSIDE = 0  # stands for an exercise's number, where text belongs to none

_HEADING = re.compile(r"^#+ *Exercise (?:\d\.)?([1-9])\b", re.MULTILINE | re.IGNORECASE)
_ANCHOR = re.compile(r"""(?:(?:answer|check|written)-\d-|check\(["']\d\.)([1-9])\b""")
_BREAK = re.compile(r"\n\s*\n|\n(?=#+ *Exercise|## What to remember)")
_CODE = re.compile(r"^(def |import |\w+ = )|^ *(for|if|while) .*:$", re.MULTILINE)
_ALIKE = 0.7  # the share of words by which a paragraph of an earlier edition is recognised


class HandedIn(NamedTuple):
    """A cell of a student's notebook. Its role is its nbgrader id."""

    is_code: bool
    role: str
    id: str
    text: str


def written_answers(cells: list[HandedIn], lesson: list[Cell]) -> dict[int, str]:
    """The student's text under each exercise's number, and under `OUTSIDE` any other text."""
    last = max(i for i, cell in enumerate(lesson) if "exercise" in cell.tags)
    questions = [UNWRITTEN, EXPERIMENT, *_paragraphs([c for c in lesson if "exercise" in c.tags])]
    prose, closing = _paragraphs(lesson), _paragraphs(lesson[last + 1 :])
    headed = {int(n) for cell in cells if not cell.is_code for n in _HEADING.findall(cell.text)}
    known = range(1, 1 + sum("exercise" in cell.tags for cell in lesson))

    found, current, begun = defaultdict(list), OUTSIDE, False
    for cell in cells:
        # A cell's role is copied with it, so the heading above it has the first say.
        anchor = _ANCHOR.match(cell.role or cell.text)
        if anchor and (int(anchor[1]) not in headed or current == OUTSIDE):
            current = int(anchor[1])
        begun = begun or bool(anchor or (not cell.is_code and _HEADING.search(cell.text)))
        if cell.is_code and not (begun and _is_prose(cell)):
            continue
        # These cells of ours are known by their ids, since other editions word them differently:
        # those before the exercises, and the questions from before there were written answers.
        is_ours = re.fullmatch(r"cell-\d+", cell.id) and not cell.role
        is_old_question = "### Exercise" in cell.text and "**Explain.**" not in cell.text
        skip = is_ours and (is_old_question or not begun)
        for paragraph in _BREAK.split(cell.text.strip()):
            if heading := _HEADING.match(paragraph):
                current = int(heading[1])
            if _is_among(paragraph, closing):
                current = OUTSIDE
            elif not skip and (current != OUTSIDE or not _is_among(paragraph, prose)):
                for ours in questions:
                    paragraph = paragraph.replace(ours, "")
                found[current if current in known else OUTSIDE].append(paragraph)
    return {n: "\n\n".join(filter(None, map(str.strip, own))) for n, own in found.items()}


def _is_prose(cell: HandedIn) -> bool:
    """Whether a code cell holds only comments, a string, or sentences that are not Python."""
    if cell.role.startswith("written"):
        return True
    return not (cell.role or _CODE.search(cell.text) or any(names_in(cell.text)))


def _paragraphs(cells: list[Cell]) -> list[str]:
    shown = (cell for cell in cells if cell.is_markdown and "solution" not in cell.tags)
    return [paragraph for cell in shown for paragraph in _BREAK.split(as_handed_out(cell.text))]


def _is_among(paragraph: str, ours: list[str]) -> bool:
    return bool(get_close_matches(paragraph.split(), [text.split() for text in ours], 1, _ALIKE))
