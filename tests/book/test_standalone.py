"""The notebooks read well in plain Jupyter. test_rerun.py runs some, check_notebooks.py all."""

from itertools import combinations
from pathlib import Path
from statistics import mean

import pytest

from bkfbook.site.source import declared_parameters, read_notebook
from bkfpaper.study import Study, store
from tests.book.standalone import NOTEBOOKS, false_claims, notebook_faults, prose, raw_markup

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_markdown_cells_have_no_myst_and_no_dead_links(name):
    assert notebook_faults(read_notebook(NOTEBOOKS[name])) == []


def test_what_the_stability_page_says_of_the_stored_run():
    def stored(scenario, method):
        rows = store.read_rows(ROOT / "data" / "results", Study(scenario, same_data=True))
        return [row for (_, name), row in rows.items() if name == method]

    def disputed(method):
        lists = [set(row["selected"]) for row in stored("scenario3", method)]
        return mean(len(a ^ b) for a, b in combinations(lists, 2))

    def found(scenario, method):
        return mean(row["tpr"] for row in stored(scenario, method))

    text = " ".join(" ".join(prose(read_notebook(NOTEBOOKS["stability"]))).split())
    assert min(declared_parameters(NOTEBOOKS["stability"])["methods"], key=disputed) == "latent"
    assert (
        f"differ by {disputed('latent'):.1f} variables on average, against "
        f"{disputed('derandomised'):.1f} for the derandomised filter and "
        f"{disputed('knockoff_exact'):.1f} for knockoff+ with the manuscript's $s$. But it finds "
        f"{found('scenario3', 'latent'):.0%} of the active variables, and the derandomised filter "
        f"finds {found('scenario3', 'derandomised'):.0%}."
    ) in text
    assert found("scenario2", "latent") == 1
    assert mean(not row["selected"] for row in stored("scenario2", "knockoff_exact")) > 0.5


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
        ("In the stored run, the lasso is steady.\nSo is knockoff+.", False),
        ("In the stored run, all is well.\n\nThe lasso is steady.", True),
    ],
)
def test_a_claim_about_another_run_is_noticed(text, false):
    assert bool(false_claims(text, {"methods": ["latent"], "n": 100})) == false
