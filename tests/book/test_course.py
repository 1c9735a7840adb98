"""What the book makes of a lesson: its web page and its slides."""

import re
from copy import deepcopy
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_output

from bkfbook.course.exercises import for_book, quiz_form
from bkfbook.course.slides import write_slides
from bkfbook.site.source import read_notebook

ROOT = Path(__file__).parents[2]


def notebook(name):
    return read_notebook(ROOT / "notebooks" / f"{name}.py")


@pytest.mark.parametrize("number", range(1, 6))
def test_a_page_folds_each_solution_and_has_a_quiz_and_slides(number):
    lesson = notebook(f"lesson-{number}")
    for_book(lesson)
    folds, inside = 0, False
    for cell in lesson.cells:
        if cell.source.startswith(("<details", "</details")):
            folds, inside = folds + 1, not inside
        else:
            assert inside == ("solution" in cell.metadata.get("tags", []))
    assert folds == 10
    assert sum(cell.source.count('<form class="quiz"') for cell in lesson.cells) == 3
    assert f"../slides/lesson-{number}.html" in lesson.cells[0].source
    once = deepcopy(lesson)
    for_book(lesson)
    assert lesson == once


def test_another_notebook_is_left_alone():
    page = notebook("quickstart")
    before = deepcopy(page)
    for_book(page)
    assert page == before


def test_a_question_whose_answer_is_no_option_is_refused():
    question = "**Question 1.** Why?\n\n- **A.** One\n- **B.** Two\n  lines\n\n"
    question += "<details><summary>Answer</summary>\n\n**{}.** Because.\n\n</details>"
    assert "Two lines</span>" in quiz_form(question.format("B"))
    with pytest.raises(ValueError, match="one of their letters"):
        quiz_form(question.format("C"))


def test_the_single_lecture_introduces_its_terms_and_its_notes_suit_their_slides(tmp_path):
    (tmp_path / "executed").mkdir()
    (tmp_path / "book").symlink_to(ROOT / "book")
    for name in ("lesson-1", "lesson-4"):
        nbformat.write(notebook(name), tmp_path / f"executed/{name}.ipynb")
    write_slides(tmp_path, tmp_path / "site")
    deck = (tmp_path / "site/slides/one-lecture.html").read_text("utf-8")
    for meaning, use in [
        ("margin of victory", "The margins"),
        ("<strong>averaged</strong> method", "The selection"),
        ("<strong>audit</strong>", "Does the method work"),
    ]:
        assert deck.index(meaning) < deck.index(f"<h2>{use}")
    slides = {re.search("<h.>(.*?)<", s)[1]: s for s in deck.split("<section>")[1:]}
    assert "One data set cannot" in slides["The promise is about the mean"]
    assert "four chains" not in slides["The selection"]
    assert "Each exercise asks" not in deck and "data-page" not in deck


def test_slides_take_the_figures_that_exist_and_no_solution(tmp_path):
    (tmp_path / "executed").mkdir()
    (tmp_path / "book").symlink_to(ROOT / "book")
    write_slides(tmp_path, tmp_path / "site")
    assert not (tmp_path / "site").exists()

    run = notebook("lesson-1")
    for i, cell in enumerate(run.cells):
        if cell.cell_type == "code":
            cell.outputs = [new_output("display_data", {"text/markdown": f"Figure of cell {i}."})]
    nbformat.write(run, tmp_path / "executed/lesson-1.ipynb")
    nbformat.write(notebook("lesson-2"), tmp_path / "executed/lesson-2.ipynb")
    write_slides(tmp_path, tmp_path / "site")
    folder = tmp_path / "site/slides"
    decks = {path.stem: path.read_text("utf-8") for path in folder.glob("*.html")}
    assert set(decks) == {"lesson-1", "lesson-2", "one-lecture"}
    assert decks["lesson-1"].count("Figure of cell") == 4
    assert "Run the lesson" in decks["lesson-2"] and "Run the lesson" not in decks["lesson-1"]
    assert "Count the losers" in decks["one-lecture"] and "In or out?" in decks["one-lecture"]
    assert "How to draw one" in decks["lesson-1"] and "How to draw one" not in decks["one-lecture"]
    for deck in decks.values():
        assert "Solution." not in deck and "$" not in deck
        assert all((folder / link).is_file() for link in re.findall(r'(?:src|href)="(.*?)"', deck))
