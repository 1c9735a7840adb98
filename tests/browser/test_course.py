"""The lessons' quizzes and slides, at both widths and in both themes."""

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import SITE
from tests.browser.inspection import DESKTOP, PHONE

PROJECTOR = {"width": 1280, "height": 720}
DECKS = [f"lesson-{number}" for number in range(1, 6)] + ["one-lecture"]
each_width = pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
each_theme = pytest.mark.parametrize("theme", ["light", "dark"])

# The WCAG contrast of an element's text with the page, negative where the text is the lighter.
CONTRAST = """(element) => {
    const light = (colour) => colour.match(/[\\d.]+/g).slice(0, 3)
        .map((v) => ((v / 255 + 0.055) / 1.055) ** 2.4)
        .reduce((sum, v, i) => sum + v * [0.2126, 0.7152, 0.0722][i], 0.05);
    const ink = light(getComputedStyle(element).color);
    const ground = light(getComputedStyle(document.body).backgroundColor);
    return ink < ground ? ground / ink : -ink / ground;
}"""
# For each slide: its title, and by how many pixels it is too wide and too tall.
OVERFLOWS = """async () => {
    await MathJax.startup.promise;
    return Reveal.getSlides().map((slide, i) => {
        Reveal.slide(i);
        for (const fold of slide.querySelectorAll("details")) fold.open = true;
        return [slide.querySelector("h1, h2").textContent,
            slide.scrollWidth - slide.clientWidth, slide.scrollHeight - slide.clientHeight];
    });
}"""


@pytest.fixture
def reader(tab, site, size, theme):
    """A tab in which the reader has chosen a theme with the book's own switch."""
    tab.set_viewport_size(size)
    tab.goto(site + "_static/quiz.css")
    tab.evaluate("(mode) => localStorage.setItem('mode', mode)", theme)
    yield tab
    tab.evaluate("localStorage.clear()")


def assert_legible(element, theme):
    assert element.evaluate(CONTRAST) * (1 if theme == "light" else -1) > 4.5


def answer(tab, quiz):
    """Give no answer, then a wrong one by pointer, then the right one by keyboard."""
    reply, why = quiz.get_by_role("status"), quiz.locator("details p")
    right = "ABC".index(quiz.get_attribute("data-right"))
    expect(quiz.get_by_role("group", name="Question")).to_be_visible()
    quiz.get_by_role("button", name="Check").click()
    expect(reply).to_have_text("Choose an answer first.")
    quiz.get_by_role("radio", name="ABC"[right - 1] + ".").check()
    quiz.get_by_role("button", name="Check").click()
    expect(reply).to_contain_text("is not right")
    expect(why).to_be_hidden()
    quiz.locator("input:checked").focus()
    for key in ("ArrowDown", "Tab", "Space"):
        tab.keyboard.press(key)
    expect(reply).to_have_text("ABC"[right] + " is right.")
    expect(why).to_be_visible()
    box = quiz.bounding_box()
    assert box["x"] >= 0 and box["x"] + box["width"] <= tab.viewport_size["width"]


@each_width
@each_theme
def test_a_lessons_quiz(reader, site, size, theme):
    reader.goto(site + "executed/lesson-1.html")
    quizzes = reader.locator("form.quiz")
    expect(quizzes).to_have_count(3)
    for quiz in quizzes.all():
        answer(reader, quiz)
    for part in ("label", "button", "output"):
        assert_legible(quizzes.locator(part).first, theme)


@each_width
@each_theme
def test_a_deck_turns_and_its_quiz_works(reader, site, size, theme):
    reader.goto(site + "slides/lesson-2.html")
    slide = reader.locator("section.present")
    expect(slide.locator("h1")).to_contain_text("Lesson 2")
    reader.keyboard.press("ArrowRight")
    expect(slide.locator("h2")).to_have_text("Aims")
    for part in ("h2", "li"):
        assert_legible(slide.locator(part).first, theme)
    for _ in range(2):
        reader.get_by_role("button", name="next slide").click()
    expect(slide.locator("figure img")).to_be_in_viewport(ratio=0.99)

    reader.evaluate("Reveal.slide(Reveal.getTotalSlides() - 2)")
    answer(reader, slide.locator("form.quiz"))
    reader.keyboard.press("ArrowRight")
    expect(slide.locator("h2")).to_have_text("Exercises")


@pytest.mark.parametrize("deck", DECKS)
def test_every_slide_fits_when_opened_as_a_file(tab, site, deck):
    tab.goto((SITE / "slides" / f"{deck}.html").as_uri())
    expect(tab.locator(".reveal.ready")).to_be_attached()
    assert "Run the lesson" not in tab.content()
    assert tab.locator("figure img").count() >= 2
    for size in (PROJECTOR, DESKTOP, PHONE):
        tab.set_viewport_size(size)
        found = tab.evaluate(OVERFLOWS)
        # On a phone, a slide may scroll down.
        assert [s for s in found if s[1] > 0 or (s[2] > 0 and size != PHONE)] == [], size


def test_the_speakers_notes_hold_the_lessons_prose(tab, site):
    tab.goto(site + "slides/lesson-1.html#/3")
    expect(tab.locator(".reveal.ready")).to_be_attached()
    with tab.expect_popup() as opened:
        tab.keyboard.press("s")
    with opened.value as notes:
        expect(notes.locator("body")).to_contain_text("The tests are not wrong", timeout=30_000)


def test_the_instructors_page_links_to_every_deck(tab, site):
    tab.goto(site + "book/instructors.html")
    links = tab.locator("article a[href*='slides/']").evaluate_all("a => a.map((a) => a.href)")
    assert set(links) == {f"{site}slides/{deck}.html" for deck in DECKS}
