"""The notebooks read well in plain Jupyter. check_notebooks.py runs all of them."""

import pytest

from bkfbook.site.source import read_notebook
from tests.book.standalone import NOTEBOOKS, false_claims, notebook_faults, raw_markup, run_faults


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_markdown_cells_have_no_myst_and_no_dead_links(name):
    assert notebook_faults(read_notebook(NOTEBOOKS[name])) == []


def test_a_scenario_with_one_method_and_fewer_rows_describes_that_run(tmp_path):
    parameters = {"n": 100, "methods": ["latent"], "replicates": 2}
    assert run_faults("scenario", parameters, tmp_path) == []


@pytest.mark.parametrize(
    "text",
    [":::{note}\nA\n:::", "```{dropdown}\nA\n```", '<a href="aft.ipynb">a</a>', "![](a.png)"],
)
def test_markup_is_noticed(text):
    assert raw_markup(text)


@pytest.mark.parametrize(
    ("text", "false"),
    [
        ("The Joint model depends on its prior, so we run two.", True),
        ("Knockoff+ selects at least 10 variables.", True),
        ("Ours is 140% of the manuscript's; we cannot account for the gap.", True),
        ("| Quantity | Ours | Manuscript |", True),
        ("BayesKnock has a spike-and-slab prior on the joint distribution.", False),
        ("The lasso did not run.", False),
    ],
)
def test_a_claim_about_another_run_is_noticed(text, false):
    assert bool(false_claims(text, {"methods": ["latent"], "n": 100})) == false
