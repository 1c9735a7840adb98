"""The concordance covers the manuscript and leads somewhere, and every citation has an entry."""

import re
from pathlib import Path

import pytest
from myst_parser.mdit_to_docutils.base import default_slugify

from bkfbook.site.pages import find_pages

ROOT = Path(__file__).parents[2]
CHAPTERS = {path.name: path.read_text("utf-8") for path in (ROOT / "book").glob("*.md")}
CONCORDANCE = CHAPTERS["concordance.md"]
COUNTS = {"Equation": 20, "Proposition": 4}


def headings():
    """The anchors of each page, by the name under which a chapter links to it."""
    titles = {name: re.findall(r"^#{1,3} (.+)", text, re.M) for name, text in CHAPTERS.items()}
    for page in find_pages(ROOT):
        found = re.findall(r"^# #{1,3} (.+)", page.source.read_text("utf-8"), re.M)
        titles[f"../executed/{page.name}.ipynb"] = found
    return {name: {"", *map(default_slugify, found)} for name, found in titles.items()}


def dead_targets(text):
    book, anchors = "\n".join(CHAPTERS.values()), headings()
    labels = {
        "eq": re.findall(r"^\$\$ \((.+)\)", book, re.M),
        "prf:ref": re.findall(r"^:label: (.+)", book, re.M),
    }
    roles = re.findall(r"\{(eq|prf:ref)\}`([^`]+)`", text)
    links = re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text)
    return [label for role, label in roles if label not in labels[role]] + [
        f"{page}#{anchor}" for page, anchor in links if anchor not in anchors.get(page, ())
    ]


def test_every_numbered_part_has_one_row_that_leads_somewhere():
    expected = [f"{kind} {k + 1}" for kind, count in COUNTS.items() for k in range(count)]
    rows = re.findall(r"^\| (\w+ [\d.]+) \|.*\| (.*) \|$", CONCORDANCE, re.M)
    assert [part for part, _ in rows] == expected
    assert [part for part, place in rows if not re.search(r"\]\(|\}`", place)] == []


def test_every_target_exists():
    assert dead_targets(CONCORDANCE) == []


@pytest.mark.parametrize(
    "text",
    [
        "{eq}`prop-bfdr`",
        "{prf:ref}`eq-bound`",
        "[a](nowhere.md)",
        "[a](bound.md#nowhere)",
        "[a](../executed/scenario-4.ipynb)",
        "[a](../executed/prostate.ipynb#the-design)",
    ],
)
def test_a_dead_target_is_noticed(text):
    assert len(dead_targets(text)) == 1


def test_every_citation_has_one_entry():
    entries = re.findall(r"^@\w+\{(.+),", (ROOT / "book/references.bib").read_text("utf-8"), re.M)
    code = [
        *ROOT.glob("notebooks/*.py"),
        *ROOT.glob("bkfpaper/**/*.py"),
        *ROOT.glob("book/**/*.py"),
    ]
    text = "\n".join([*CHAPTERS.values(), *(path.read_text("utf-8") for path in code)])
    groups = re.findall(r"""(?:\{cite(?::\w+)?\}+`|<cite data-key=")([a-z]+\d{4}[\w, ]*)""", text)
    cited = {key.strip() for group in groups for key in group.split(",")}
    assert "focardiolmi2024" in cited
    assert cited - set(entries) == set()
    assert len(entries) == len(set(entries))
