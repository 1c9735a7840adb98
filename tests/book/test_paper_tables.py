"""The manuscript's tables and figures keep its form, hold the right numbers, and can be saved."""

import io
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

from bkfbook.figures import paper
from bkfbook.figures.paper import figures, tables
from bkfbook.replication.manuscript import reported
from bkfpaper.study import Study, store

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / "data" / "results"
KEYS = ["settings", "group", "row", "column"]


def stored(study, method):
    return [row for (_, name), row in store.read_rows(RESULTS, study).items() if name == method]


def build(root, *names):
    """Build a site whose one page, in a folder, shows these. Return the page and the warnings."""
    extensions = ["myst_parser", "sphinx_design", paper.__name__]
    (root / "conf.py").write_text(f"{extensions = }\nnumfig = True\nroot_doc = 'book/page'")
    (root / "book").mkdir(exist_ok=True)
    shown = "".join(f"```{{paper}} {name}\nOur *caption*.\n```\n\n" for name in names)
    page = root / "book" / "page.md"
    if not page.exists():
        page.write_text(f"# Page\n\n{shown}See [the first](#{names[0]}).\n")
    out, warnings = root / "_build", io.StringIO()
    with docutils_namespace():
        Sphinx(root, root, out / "html", out / "trees", "html", None, None, warnings).build()
    return (out / "html/book/page.html").read_text("utf-8"), warnings.getvalue()


def test_each_is_shown_once_on_a_page_whose_title_names_it():
    found = []
    for path in (ROOT / "book").glob("*.md"):
        text = path.read_text("utf-8")
        for kind, number in re.findall(r"```\{paper\} (\w+)-(\d)", text):
            found.append(f"{kind}-{number}")
            assert re.search(rf"{kind.title()}(s \d and|s)? {number}", text.partition("\n")[0])
    assert sorted(found) == sorted(paper.NAMES)


def test_table_1_has_the_manuscripts_order_and_values_beside_the_stored_ones():
    table = tables.cells("table-1")
    assert list(table["group"].unique()) == ["FDR", "TPR", "MCC", "F1"]
    assert list(table["row"][:21:3]) == [
        *("BayesKnock", "Knockoff (Exact)", "Knockoff (Glasso)", "Lasso"),
        *("Spike-Slab", "Joint", "Non-local prior"),
    ]
    cell = table.set_index(KEYS).loc["Our settings", "TPR", "Knockoff (Glasso)", "Scenario 3"]
    power = [row["tpr"] for row in stored(Study("scenario3"), "knockoff_glasso")]
    assert list(cell) == pytest.approx([np.mean(power), np.std(power, ddof=1), 100, 0.595, 0.39])


def test_each_tab_reads_its_own_sampler_and_prior(monkeypatch):
    monkeypatch.setattr(
        tables, "_ours", lambda study, method, _: (method, study.full_prior().v1, 1)
    )
    table = tables.cells("table-2").query("column == 'FDR'").set_index(["row", "settings"])
    read = {row: table.loc[row, ["ours", "ours_sd"]].to_numpy().tolist() for row, _ in table.index}
    assert read["BayesKnock"] == [
        ["latent", 1],
        ["latent", 0.01],
        ["printed", 1],
        ["printed", 0.01],
    ]
    assert [method for method, _ in read["Joint"]] == ["joint"] * 2 + ["printed_joint"] * 2
    assert read["Spike-Slab"] == [["spike_slab", 1]] * 4


def test_table_3_changes_the_hyperparameter_that_its_row_names():
    table = tables.cells("table-3").set_index(["row", "column"])
    losses = [row["frobenius"] for row in stored(Study("scenario2", prior={"v0": 0.01}), "latent")]
    cell = table.loc["v₀ = 0.1²", "Frobenius Loss"]
    assert [cell["ours"], cell["manuscript"]] == pytest.approx([np.mean(losses), 2.435])
    assert len(table) == 60 and set(table["replicates"]) == {100}


def test_table_4_marks_what_the_page_says_that_bayesknock_selects(monkeypatch):
    monkeypatch.setattr(tables, "_SEEDS", 1)
    table = tables.cells("table-4").query("column == 'BayesKnock'")
    ours = table.query("ours == 1").groupby("settings")["row"].agg(list)
    assert ours["Our settings"] == ["lcavol"]
    assert ours["Printed v₁"] == ["lcavol", "lweight"]
    assert set(table.query("manuscript == 1")["row"]) == {"lcavol", "lweight"}


def test_table_4_shows_when_its_runs_disagree(tmp_path, monkeypatch):
    marks = reported("prostate_selection") == 1
    monkeypatch.setattr(tables, "prostate_selections", lambda _, seed: marks & (seed > 0))
    (tmp_path / "downloads").mkdir()
    pairs = re.findall(r"<td>.*<span>(.+)</span> <i>(.+)</i>", tables.make("table-4", tmp_path))
    assert set(pairs) == {("4/5", "✓"), ("–", "–")}


def test_figure_4_draws_the_doubled_probability_and_its_running_mean():
    figure = Figure()
    figures._selection(figure)
    for ax, v1 in zip(figure.axes, (0.01, 1), strict=True):
        doubled = np.sort(2 * (figures.prostate_fit(v1).statistics() <= 0).mean())
        assert [bar.get_height() for bar in ax.containers[0]] == pytest.approx(doubled, abs=0.03)
        points = next(line for line in ax.lines if line.get_label() == "Estimated BFDR")
        assert points.get_ydata() == pytest.approx(doubled.cumsum() / range(1, 7), abs=0.03)


def test_a_page_has_the_manuscripts_numbers_anchors_and_downloads(tmp_path):
    page, warnings = build(tmp_path, "table-2", "figure-1")
    assert warnings == ""
    assert 'id="table-2"' in page and 'href="#table-2"' in page and 'id="figure-1"' in page
    assert "<strong>Table 2.</strong> Our <em>caption</em>." in page
    assert "caption-number" not in page and "<i>0.526 (0.11)</i>" in page
    site = tmp_path / "_build" / "html"
    offered = re.findall(r'href="\.\./([^"]+)" download', page)
    assert offered == ["table-2.csv", "table-2.tex", "figure-1.pdf"]
    assert (site / "figure-1.pdf").read_bytes().startswith(b"%PDF")
    saved = pd.read_csv(site / "table-2.csv").set_index(["settings", "method", "metric"])
    assert saved.loc[("Our settings", "Joint", "FDR"), "manuscript"] == 0.192
    latex = (site / "table-2.tex").read_text("utf-8")
    assert latex.isascii() and latex.count("{") == latex.count("}")
    assert {line.count("&") for line in latex.splitlines() if line.startswith("Joint")} == {8}


def test_a_table_counts_its_replicates_and_follows_the_stored_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder, study = tmp_path / "data" / "results", Study("aft")
    folder.mkdir(parents=True)
    store.add_rows(folder, study, stored(study, "latent") + stored(study, "joint")[:20])
    page = build(tmp_path, "table-2")[0]
    assert "100 replicates, except: Spike-Slab, none; Joint, 20; Non-local prior, none." in page
    assert "<span>not run</span> <i>0.642 (0.04)</i>" in page

    shutil.copy(RESULTS / study.file_name, folder)
    tables._read_rows.cache_clear()  # A real build is a new process.
    assert "Ours are from 100 replicates.</p>" in build(tmp_path, "table-2")[0]
    monkeypatch.setattr(tables, "make", lambda *_: pytest.fail("The table was made again."))
    assert build(tmp_path, "table-2")[1] == ""


def test_an_unknown_name_is_reported_with_the_choices(tmp_path):
    warnings = build(tmp_path, "table-5")[1]
    assert "The manuscript has no 'table-5'" in warnings and "figure-4" in warnings
