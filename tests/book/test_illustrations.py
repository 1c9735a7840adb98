"""The chapters' pictures are computed, cached, and placed before the formulas."""

import io
import re
from pathlib import Path

import pytest
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

from bkfbook.figures import illustrations
from bkfbook.figures.illustrations import HOMES, canvas, drawn, example
from bkfpaper.output import style

BOOK = Path(__file__).parents[2] / "book"
DIRECTIVE = re.compile(r"```\{illustration\} (.+)")
CHAPTERS = """index introduction knockoffs latent families graph-prior priors samplers bound
adjusting conclusions"""


def build(root, name):
    """Build a site of one page, and return the page and the warnings."""
    if not (root / "conf.py").exists():
        extensions = ["myst_parser", illustrations.__name__]
        (root / "conf.py").write_text(f"{extensions = }\nmyst_enable_extensions = ['dollarmath']")
        (root / "index.md").write_text(f"# Page\n\n```{{illustration}} {name}\n```\n")
    out, warnings = root / "_build", io.StringIO()
    with docutils_namespace():
        Sphinx(root, root, out / "html", out / "trees", "html", None, None, warnings).build()
    return (out / "html/index.html").read_text("utf-8"), warnings.getvalue()


@pytest.mark.parametrize("chapter", CHAPTERS.split())
def test_a_chapter_has_a_picture_before_its_first_equation(chapter):
    assert DIRECTIVE.search((BOOK / f"{chapter}.md").read_text("utf-8").partition("$$")[0])


def test_each_illustration_is_shown_once():
    shown = [
        name for path in BOOK.glob("*.md") for name in DIRECTIVE.findall(path.read_text("utf-8"))
    ]
    assert sorted(shown) == sorted(HOMES)


def test_a_figure_is_built_and_drawn_again_only_when_the_code_changes(tmp_path, monkeypatch):
    calls, save = [], canvas.save
    monkeypatch.setattr(canvas, "save", lambda *given: calls.append(given) or save(*given))
    page, warnings = build(tmp_path, "model")
    assert warnings == ""
    assert 'id="fig-model"' in page and re.search(r'<figcaption>.*class="math', page, re.S)
    images = re.findall(r'<img alt="[^"]{40,}" class="only-(\w+)" src="([^"]+)"', page)
    assert [theme for theme, _ in images] == ["light", "dark"] * 2
    for theme, source in images:
        svg = (tmp_path / "_build/html" / source).read_text("utf-8")
        assert (style.INK in svg) == (theme == "light")

    (tmp_path / "index.md").write_text("# Edited\n\n```{illustration} model\n```\n")
    assert "Edited" in build(tmp_path, "model")[0] and len(calls) == 1
    monkeypatch.setattr(illustrations, "code_digest", lambda: "changed")
    assert build(tmp_path, "model")[1] == "" and len(calls) == 2
    assert [path.name for path in tmp_path.glob("_build/illustrations/*")] == ["changed"]


def test_the_digest_follows_the_source(tmp_path, monkeypatch):
    monkeypatch.setattr(illustrations, "PACKAGES", [tmp_path])
    digests = []
    for source in ("a = 1", "a = 2", "a = 1"):
        (tmp_path / "module.py").write_text(source)
        digests.append(illustrations.code_digest())
    assert digests[0] == digests[2] != digests[1]


def test_an_unknown_name_is_reported_with_the_choices(tmp_path):
    warnings = build(tmp_path, "modle")[1]
    assert "There is no illustration 'modle'" in warnings and "three-states" in warnings


def test_the_knockoff_keeps_the_correlation_that_a_shuffle_loses(tmp_path):
    record = drawn("fair-knockoff", tmp_path)
    found = [float(re.search(r"-?\d\.\d+", panel["alt"])[0]) for panel in record["panels"]]
    stated = float(re.search(r"own original is (\d\.\d+)", record["caption"])[1])
    # Three standard errors of a correlation in 400 rows.
    assert found == pytest.approx([example.NEIGHBOURS, example.NEIGHBOURS, 0, stated], abs=0.15)


def test_the_packages_chain_changes_state_more_often_as_the_chapter_says(tmp_path):
    slow, quick = map(int, re.findall(r"(\d+) times", drawn("mixing", tmp_path)["caption"]))
    assert quick > 2 * slow > 0
