import base64
import io
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt

from bkfbook.notebook.display import say, show, table


@pytest.fixture
def shown(monkeypatch):
    """A function that gives what has been displayed, as parsed HTML."""
    texts = []
    monkeypatch.setattr(
        "IPython.display.display", lambda data, raw: texts.append(data["text/markdown"])
    )
    render = MarkdownIt().enable("table").render
    return lambda: BeautifulSoup(render("\n\n".join(texts)), "html.parser")


def rows(page):
    return [[cell.text for cell in row.find_all(["th", "td"])] for row in page.find_all("tr")]


def test_indented_prose_is_not_a_code_block(shown):
    say("""
        First.

        Then **two**.
    """)
    assert shown().strong.text == "two"


def test_a_figure_has_its_texts_and_a_white_ground_and_is_closed(shown):
    fig, ax = plt.subplots(facecolor="none")
    show(ax, "A *line*.", 'A "flat"\n\n    line <rising>')
    page = shown()
    assert page.img["alt"] == 'A "flat" line <rising>'
    assert page.figcaption.em.text == "line"
    pixels = plt.imread(io.BytesIO(base64.b64decode(page.img["src"].partition(",")[2])))
    assert pixels[0, 0].tolist() == [1, 1, 1, 1]
    assert not plt.fignum_exists(fig.number)
    with pytest.raises(ValueError, match="alt is empty"):
        show(fig, "A caption", " ")


def test_a_table_formats_each_kind_of_value(shown):
    frame = pd.DataFrame(
        {"b": [-0.0001, -1.256], "ess": [10.6, np.nan], "n": [1, 2], "in": [True, False]},
        index=pd.Index(["|W|", "x"], name="name"),
    )
    table(frame, "Caption", digits={"ess": 0})
    assert rows(shown().find(class_="table-box")) == [
        ["name", "b", "ess", "n", "in"],
        ["|W|", "0.000", "11", "1", "yes"],
        ["x", "−1.256", "–", "2", "no"],
    ]


def test_counts_have_no_decimals_beside_a_missing_value_but_rates_keep_theirs(shown):
    frame = pd.DataFrame({"found": [18, np.nan], "tpr": [1.0, 0.0], "mean": [2.0, 3.0]})
    table(frame, "Caption", digits={"mean": 1})
    table(frame, "Caption", digits=2)
    named, for_all = map(rows, shown().find_all(class_="table-box"))
    assert named[1:] == [["18", "1.000", "2.0"], ["–", "0.000", "3.0"]]
    assert for_all[1:] == [["18", "1.00", "2"], ["–", "0.00", "3"]]


def test_a_table_drops_a_counting_index_and_joins_column_levels(shown):
    table(pd.DataFrame({("FDR", "mean"): [0.126]}), "Caption", digits=2)
    assert rows(shown()) == [["FDR, mean"], ["0.13"]]


def test_setup_hides_paths_and_progress_bars():
    code = (
        "from bkfbook.notebook.display import setup; setup()\n"
        "import tqdm, warnings; list(tqdm.tqdm(range(3))); warnings.warn('careful')"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stderr == "UserWarning: careful\n"


def test_an_option_in_a_verdict_is_set_as_code_once(shown):
    say('Use method="averaged". Or `fit(X, y, groups="auto")`.\n\n```\nx method="latent"\n```')
    codes = [code.text.strip() for code in shown().find_all("code")]
    assert codes == ['method="averaged"', 'fit(X, y, groups="auto")', 'x method="latent"']
