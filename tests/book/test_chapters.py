"""The method chapters' code gives what they print, and Part I keeps the manuscript's numbers."""

import doctest
import re
from pathlib import Path

import numpy as np

from bkfbook.figures.illustrations import example

BOOK = Path(__file__).parents[2] / "book"
# In reading order, since the code of each page continues from that of the last.
SECTIONS = {
    "introduction": "1",
    "knockoffs": "2.1",
    "latent": "2.2",
    "families": "2.2.1",
    "graph-prior": "2.2.2",
    "priors": "2.2.3",
    "mcmc": "2.2.4",
    "bound": "2.3",
}


def read(page):
    return (BOOK / f"{page}.md").read_text("utf-8")


def test_the_examples_give_what_the_chapters_print():
    runner, names, said = doctest.DocTestRunner(verbose=False), {}, []
    for page in SECTIONS:
        code = "\n".join(re.findall(r"^```pycon\n(.*?)^```", read(page), re.M | re.S))
        test = doctest.DocTestParser().get_doctest(code, names, page, None, 0)
        assert runner.run(test, out=said.append, clear_globs=False).attempted, page
        names = test.globs
    assert not said, "".join(said)

    X, y = example.simulate()  # The pictures show the same data.
    np.testing.assert_allclose(np.c_[names["X"], names["y"]], np.c_[X, y])


def test_each_title_has_the_manuscripts_number():
    for page, number in (SECTIONS | {"conclusions": "5"}).items():
        assert read(page).startswith(f"# {number} ")


def test_the_only_propositions_are_the_manuscripts_in_its_order():
    """Sphinx numbers them through the whole book, so one more could shift their numbers."""
    pattern = re.compile(r"\{prf:proposition\}.*\n:label: (.+)")
    found = [label for path in BOOK.glob("*.md") for label in pattern.findall(read(path.stem))]
    assert found == ["prop-bfdr", "prop-prior-mass", "prop-contraction", "prop-inflation"]
