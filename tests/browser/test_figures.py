"""The interactive figures, worked by keyboard, mouse and touch."""

import json
import re

import numpy as np
import pytest

from bkfbook.figures.interactive import three_variables
from tests.browser.inspection import DESKTOP, PHONE

# Text that is too small, too faint or outside the figure, and lines that are too faint.
ILLEGIBLE = """(root) => {
  const rgb = (colour) => colour.match(/[\\d.]+/g).map(Number);
  const light = (colour) => 0.05 + [0.2126, 0.7152, 0.0722].reduce(
    (sum, weight, i) => sum + weight * ((rgb(colour)[i] / 255 + 0.055) / 1.055) ** 2.4, 0);
  const ground = light(getComputedStyle(document.body).backgroundColor);
  const contrast = (colour) => Math.max(light(colour) / ground, ground / light(colour));
  const frame = root.getBoundingClientRect();
  return [...root.querySelectorAll(":not(script, .explorer-unseen)")].filter((part) => {
    const style = getComputedStyle(part), box = part.getBoundingClientRect();
    if (part.matches("polyline")) return contrast(style.stroke) < 3;
    if (![...part.childNodes].some((node) => node.data?.trim())) return false;
    const needed = part.matches("[class^=explorer-dot]") ? 3 : 4.5;
    return contrast(part.matches("text") ? style.fill : style.color) < needed
      || parseFloat(style.fontSize) < 12
      || box.left < frame.left - 1 || box.right > frame.right + 1;
  }).map((part) => part.outerHTML.slice(0, 100));
}"""


class Figure:
    def __init__(self, root, touch=False):
        self.root, self.touch, self.slider = root, touch, root.get_by_role("slider")
        self.data = json.loads(root.locator("script").text_content())

    def push(self, control, **options):
        (control.tap if self.touch else control.click)(**options)

    def push_the_middle_of_the_slider(self):
        self.push(self.slider)
        at, last = int(self.slider.input_value()), int(self.slider.get_attribute("max"))
        assert 0.4 < at / last < 0.6
        return at

    def value(self):
        return self.slider.get_attribute("aria-valuetext")

    def said(self):
        return " ".join(" ".join(self.root.get_by_role("status").all_inner_texts()).split())

    def each(self, selector, expression):
        script = f"parts => parts.map(part => {expression})"
        return self.root.locator(selector).evaluate_all(script)

    def heights(self, top):
        """The values that the dots on the chart's cursor stand for."""
        places = self.each(".explorer-chart circle", "parseFloat(part.getAttribute('cy'))")
        return pytest.approx([top * (1 - place / 100) for place in places], abs=1e-3)

    def shares(self, state):
        share = "part.offsetWidth / part.parentNode.offsetWidth"
        return pytest.approx(self.each(f".explorer-bar .explorer-{state}", share), abs=0.01)


def decimals(text):
    return pytest.approx([float(number) for number in re.findall(r"\d\.\d\d", text)], abs=0.0051)


def work_the_target(figure):
    def check(example, at):
        frames = [frames[at] for frames in example["frames"]]
        assert figure.value() == f"{figure.data['levels'][at]:.2f}"
        for method, frame in zip(example["methods"], frames, strict=True):
            assert f"{method} {frame['text']}" in figure.said()
        marks = figure.each(".explorer-marks svg", "part.dataset.kind")
        columns = example["active"] + example["null"]
        chosen = [column in frame["selected"] for frame in frames for column in columns]
        assert [kind in ("active, found", "false discovery") for kind in marks] == chosen

    first, last = figure.data["examples"][0], figure.data["examples"][-1]
    figure.slider.press("Home")
    check(first, 0)
    at = figure.push_the_middle_of_the_slider()
    check(first, at)
    figure.push(figure.root.get_by_role("radio").last)
    check(last, at)


def work_the_power(figure):
    def correlation():
        points = figure.each(
            ".explorer-cloud circle", "[part.cx, part.cy].map(c => c.baseVal.value)"
        )
        return -np.corrcoef(points, rowvar=False)[0, 1]  # The screen's y points down.

    figure.slider.press("Home")
    assert "correlation 1.0." in figure.said() and figure.said().count("power is 0.00") == 3
    assert correlation() == pytest.approx(1)
    at = figure.push_the_middle_of_the_slider()
    assert figure.value() == "1.0" and "correlation 0.0." in figure.said()
    assert abs(correlation()) < 0.3
    valid = [curve[at] for curve in figure.data["power"][:2]]
    assert valid == decimals(figure.said()) and valid == figure.heights(1)
    assert figure.said().endswith("ρ = 0.6, this s is not valid.")


def work_the_prior(figure):
    def check(frame):
        assert frame["bound"] == decimals(figure.said()) and frame["bound"] == figure.heights(2)
        assert frame["original"] == figure.shares("original")
        assert frame["knockoff"] == figure.shares("knockoff")

    frames = figure.data["frames"]
    assert figure.value() == "0.5" and figure.root.get_by_label("b = 0.5").is_checked()
    figure.slider.press("Home")
    assert figure.value() == "−6.0"
    check(frames[1][0])
    figure.root.get_by_label("b = 0.5").press("ArrowLeft")
    check(frames[0][0])
    figure.push(figure.root.get_by_label("b = 1"))
    check(frames[2][figure.push_the_middle_of_the_slider()])


def work_the_sampler(figure):
    def check(update):
        (sweep, j), data = divmod(update - 1, 3), figure.data
        original, knockoff, estimate, state = (
            data[key][j][sweep] for key in ("original", "knockoff", "estimate", "states")
        )
        said, drawn = figure.said(), ["out", "original", "knockoff"][state]
        assert figure.value().startswith(f"{update} of")
        assert said.startswith(f"Sweep {sweep + 1}, the {data['names'][j]} variable")
        numbers = [original, knockoff, 1 - original - knockoff, estimate, data["exact"][j]]
        assert numbers == decimals(said) and f"Drawn: {drawn}." in said
        assert [original] == figure.shares("original")
        assert [row[sweep] for row in data["estimate"][: j + 1]] == figure.heights(2)
        assert figure.each(".explorer-now", "part.classList[0]") == [f"explorer-{drawn}"]
        assert figure.each("polyline", "part.points.length") == [sweep + (k <= j) for k in range(3)]

    back, step, leap = figure.root.get_by_role("button").all()
    figure.push(back)
    check(1)
    step.press("Enter")
    check(2)
    figure.push(leap)
    check(302)
    back.press("Space")
    check(301)
    figure.slider.press("End")
    figure.push(step)
    check(3 * len(figure.data["states"][0]))


WORK = {
    "target": work_the_target,
    "power": work_the_power,
    "prior": work_the_prior,
    "sampler": work_the_sampler,
}


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_the_figures_respond_and_are_legible(context, site, size, theme):
    touch = size is PHONE
    options = {"has_touch": touch, "color_scheme": theme, "reduced_motion": "reduce"}
    with context.browser.new_page(viewport=size, **options) as tab:
        tab.goto(site + "executed/explore.html")
        assert tab.locator("html").get_attribute("data-theme") == theme
        for name, work in WORK.items():
            root = tab.locator(f"figure.computed:has(figcaption) > [data-figure={name}]")
            work(Figure(root, touch))
            assert root.evaluate(ILLEGIBLE) == []
        assert tab.locator(".explorer-off").count() == 0


@pytest.fixture(scope="module")
def markup():
    return three_variables.sampler_html(three_variables.make_problem(seed=0), seed=0)


def test_copies_that_are_added_to_one_document_work_apart(tab, markup):
    """JupyterLab adds outputs to a page that has loaded, and holds several notebooks in it."""
    add = "html => document.body.append(document.createRange().createContextualFragment(html))"
    for _ in range(2):
        tab.evaluate(add, markup)
    for root in tab.locator(".explorer").all():
        work_the_sampler(Figure(root))
    assert tab.locator(".explorer:visible").count() == 2
    # Without this attribute, JupyterLab takes the arrow keys from a control.
    assert tab.locator(":is(input, button):not([data-lm-suppress-shortcuts])").count() == 0


def test_a_figure_whose_script_does_not_run_says_why(tab, markup):
    tab.evaluate("html => document.body.innerHTML = html", markup)
    assert tab.locator("figure").inner_text().startswith("This figure needs JavaScript.")
    assert not tab.locator(".explorer").is_visible()


@pytest.mark.parametrize("style", ["color: #ccc", "font-size: 9px", "margin-left: -50px"])
def test_illegible_text_is_noticed(tab, style):
    tab.set_content(f'<body style="background: white"><div><p>Clear</p><p style="{style}">Not</p>')
    assert tab.locator("div").evaluate(ILLEGIBLE) == [f'<p style="{style}">Not</p>']
