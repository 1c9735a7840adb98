"""One text serves plain Jupyter and the site."""

import json
import re
import shutil
from pathlib import Path

import latexcodec  # noqa: F401
import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from pybtex.database import parse_file

from bkfbook.site import build
from bkfbook.site.citations import in_words
from bkfbook.site.markup import to_myst, to_plain
from tests.book.standalone import notebook_faults, raw_markup

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("myst", "shown"),
    [
        ("See [the `bound`\non $x[0]$](../book/bound.md).", "See the `bound`\non $x[0]$."),
        ("In [0, 1], see [this](#a-label).", "In [0, 1], see this."),
        ("[](scenario-3.ipynb)", "“scenario 3”"),
        ("{cite:t}`barber2015knockoff`", "Barber and Candès (2015)"),
        ("{cite:p}`barber2020,albert1993`", "(Barber et al., 2020; Albert and Chib, 1993)"),
        ("{eq}`square`, {ref}`here <there>`, {term}`null`", "the equation, here, null"),
        ("(a-label)=\n## Heading", "\n## Heading"),
        ("$$\nf(x)\n$$ (square)", "$$\nf(x)\n$$ "),
        (
            "```{note}\nSee [it](a.md).\n\nTwo.\n```\n\nNext",
            "> **Note.** See it.\n>\n> Two.\n\nNext",
        ),
        ("```{warning}\n- one\n- two\n```", "> **Warning.**\n>\n> - one\n> - two"),
    ],
)
def test_myst_becomes_plain_and_comes_back(myst, shown):
    plain = to_plain(myst)
    assert raw_markup(myst) and not raw_markup(plain)
    assert BeautifulSoup(plain, "html.parser").text == shown
    assert to_myst(plain) == to_myst(myst) == myst and to_plain(plain) == plain


@pytest.mark.parametrize(
    "text",
    [
        '`[a](b.md)`, `<a data-page="b.md">a</a>` and ``{cite}`key` ``',
        "```python\nrules[0](x)\n\nrules[1](y)\n```",
        r"$E[f](x)$ and $$ [g](y) $$",
        "[outside](https://example.org) ![alt](data:image/png;base64,AAAA)",
        "> An ordinary quotation.",
    ],
)
def test_code_maths_and_outside_links_are_left_alone(text):
    assert to_plain(text) == to_myst(text) == text and not raw_markup(text)


def test_links_inside_and_between_directives_come_back():
    myst = "```{dropdown} One\n[a](a.md)\n```\n\n[b](b.md)\n\n```{note}\n[c](c.md)\n```"
    assert to_plain(myst).count("data-page") == 3 and to_myst(to_plain(myst)) == myst


def test_a_note_does_not_swallow_the_next_line():
    assert to_plain(":::{note}\n:class: wide\nOne.\n:::\nTwo.") == "> **Note.** One.\n\nTwo."


def test_every_reference_has_the_author_and_year_that_bibtex_reads():
    for key, entry in parse_file(ROOT / "book/references.bib").entries.items():
        if "author" in entry.persons and "year" in entry.fields:
            last = entry.persons["author"][0].last_names[-1].encode().decode("latex")
            words = in_words(key, bracketed=False)
            assert last.replace("{", "").replace("}", "") in words and "\\" not in words
            assert words.endswith(f"({entry.fields['year']})")


def test_no_two_references_are_cited_in_the_same_words():
    keys = parse_file(ROOT / "book/references.bib").entries
    assert len({in_words(key, bracketed=False) for key in keys}) == len(keys)


def test_a_notebooks_citation_has_the_year_of_its_reference():
    entries = parse_file(ROOT / "book/references.bib").entries
    text = "".join(path.read_text("utf-8") for path in ROOT.glob("notebooks/*.py"))
    cited = re.findall(r'data-key="(\w+)">([^<]+)</cite>', text)
    assert cited
    assert [words for key, words in cited if entries[key].fields["year"] not in words] == []


PAGE = """\
# %% [markdown]
# # Title
#
# By <cite data-key="wang">Wang (2015)</cite>, see <a data-page="../front.md">the
# front</a>, <a data-page="#sum">the sum</a>, <a data-page="#claim">the claim</a> and
# <a data-page="#result">below</a>.
#
# > **Warning.** Mind
# > <a data-page="large.ipynb">the other</a>.
#
# <a id="result"></a>
# ## Result

# %% tags=["parameters"]
n = 2
rate = 1

# %%
import pandas as pd
from matplotlib.figure import Figure

from bkfbook.notebook.display import keep, say, show, table

say(":::{note}\\nAs in {cite:p}`wang`.\\n:::")
for caption in ("First $x$.", "Second, as [before](../front.md)."):
    show(Figure(figsize=(1, 1)), caption, "Nothing.")
table(pd.DataFrame({"page": ["[Front](../front.md)"]}), "Only.")

# %%
keep("results", pd.DataFrame({"n": [n]}))
"""
LESSON = """\
# %% [markdown]
# # Lesson 1: One

# %% [markdown] tags=["solution"]
# **Solution.** See <a data-page="small.ipynb">the page</a>.
"""
FRONT = """\
# Front

See {ref}`small-result` and {numref}`drawn`.

$$ 1 + 1 $$ (sum)

```{prf:proposition}
:label: claim
True.
```

<figure><figcaption>By hand.</figcaption></figure>

```{figure} drawn.svg
:name: drawn
Drawn.
```

```{table} Listed.
| a |
|---|
| 1 |
```

```{bibliography}
```
"""


def test_the_site_has_real_links_and_numbers_and_the_download_stands_alone(book):
    config = yaml.safe_load((book / "_config.yml").read_text())
    config["bibtex_bibfiles"] = ["references.bib"]
    config["sphinx"]["extra_extensions"].append("sphinx_proof")
    files = {
        "_config.yml": yaml.safe_dump(config),
        "references.bib": "@misc{wang, author={Wang, H.}, title={T}, year={2015}}",
        "drawn.svg": '<svg xmlns="http://www.w3.org/2000/svg"/>',
        "front.md": FRONT,
        "notebooks/template.py": PAGE,
        "notebooks/lesson-1.py": LESSON,
        "_toc.yml": (book / "_toc.yml").read_text() + "  - file: executed/lesson-1\n",
    }
    shutil.copytree(ROOT / "book/_static", book / "book/_static")
    for name, text in files.items():
        (book / name).write_text(text)
    site = build.build_book(book, only="small").parent

    def article(name):
        return BeautifulSoup((site / f"{name}.html").read_text("utf-8"), "html.parser").article

    def captions(page):
        return [" ".join(c.text.split()).rstrip("#") for c in page.select("figcaption, caption")]

    page, front = article("executed/small"), article("front")
    links = {" ".join(link.text.split()): link.get("href") for link in page.select("a")}
    assert links["the front"] == links["before"] == links["Front"] == "../front.html"
    assert links["the sum"] == "../front.html#equation-sum"
    assert links["the claim"] == "../front.html#claim"
    assert links["below"] == "#small-result"
    assert page.select_one(".admonition.warning a")["href"] == "large.html"
    assert page.select_one(".admonition.note a")["href"].startswith("../front.html#")
    assert not page.select("[data-page], [data-key], blockquote")
    assert len(page.select(".cell_output")) == 1
    assert captions(page) == [
        r"Figure A First \(x\).",
        "Figure B Second, as before.",
        "Table A Only.",
    ]
    assert captions(front) == ["Figure A By hand.", "Figure B Drawn.", "Table A Listed."]
    assert front.select_one("a[href='#drawn']").text == "Figure B"

    lesson = article("executed/lesson-1")
    assert lesson.select_one("details a")["href"] == "small.html"
    assert (site / "executed" / lesson.find("a", string="slides")["href"]).is_file()

    for name in ("small", "large", "lesson-1"):
        download = nbformat.read(site / f"_sources/executed/{name}.ipynb", as_version=4)
        assert notebook_faults(download) == []
        assert ("data:image/png" in json.dumps(download)) == (name == "small")
