"""The figures typed in the README, the advice and the pages beside it are the stored rows' own.

After rewording one of those texts, put each new phrase here, with its figures computed.
"""

import re
from functools import cache
from unittest import mock

import jupytext
import pandas as pd
import pytest

from bkfbook.notebook import results
from bkfpaper.model import audit, crossing
from bkfpaper.model.covariates.base import CLEARLY_CORRELATED, MOST_NEIGHBOURS
from bkfpaper.model.kernels import learning
from bkfpaper.study.designs import contest
from bkfpaper.study.designs.growth import PLAIN_T
from tests.book.prose import ROOT, assert_says

HEADLINE = "In the [stress study]"  # How the README's paragraph of results begins.
BINARY = "Binary covariates"
PAPER, HUBS = "latent_manuscript", "Scenario 3, hubs only"


@cache
def analysis(notebook):
    """A notebook's variables, after the cells that draw no figure and fit nothing have run."""
    space = {}
    with (
        mock.patch.object(results, "book_folder", return_value=ROOT),
        mock.patch.object(results, "require_current", return_value=[]),
        mock.patch.object(results, "run", side_effect=AssertionError("Rows are missing.")),
        mock.patch("bkfbook.notebook.display.setup"),
    ):
        for cell in jupytext.read(ROOT / "notebooks" / f"{notebook}.py").cells:
            if cell.cell_type == "code" and not re.search(r"show\(|bkf\.fit\(", cell.source):
                exec(cell.source, space)
    return space


def held(method):
    return "{Holds:.0f} of {Designs:.0f}".format(**analysis("stress")["record"].loc[method])


def test_the_headline_has_the_stored_figures_and_no_others():
    page = analysis("stress")
    record, score, q = page["record"], page["score"], page["q"]
    strict, loose = page["strict"], page["loose"]
    tally = "won {}, tied {} and lost {}".format
    phrases = [
        f"of {q:g} in {held('calibrated')} designs",
        f"{record.loc['calibrated', 'Highest']:.3f} at worst",
        f"On {contest.SECOND_REPLICATES} new data sets",
        f"binary covariates was at {page['both'].loc[BINARY, 'FDR']['Second']:.3f}",
        tally(strict["won"], strict["tied"], strict["lost on power"] + strict["lost on FDR"])
        + f", counting {strict['lost on FDR']} where",
        f"an FDR of {1.25 * q:g}, it "
        + tally(loose["won"], loose["tied"], loose["lost on power"] + loose["lost on FDR"]),
        f"In the {len(page['many'])} designs with at least {contest.MANY} signals",
        f"it found {record.loc['calibrated', 'Power']:.0%} of them",
        f"knockoff filter {score.loc['Filters'].iloc[0, -1]:.0%}",
        f"the paper's method {record.loc[PAPER, 'Power']:.0%}",
    ]
    paragraphs = (ROOT / "README.md").read_text("utf-8").split("\n\n")
    (text,) = [" ".join(p.split()) for p in paragraphs if p.startswith(HEADLINE)]
    for phrase in phrases:
        assert phrase in text
        text = text.replace(phrase, "")
    assert not re.findall(r"\d[\d.,]*", text), "These figures are not tied to the data."


def test_the_second_run_confirms_only_the_excess_with_binary_covariates():
    page = analysis("stress")
    second = page["both"].xs("Second", level=1)
    fdr, error = second.loc[BINARY, ["FDR", "Standard error"]]
    assert_says(
        "notebooks/stress.py",
        f"at {fdr:.3f} ± {error:.3f}",
        f"on {contest.SECOND_REPLICATES} new replicates",
    )
    assert len(second) == 3 and (second.drop(BINARY)["FDR"] < 0.1).all()
    assert fdr - 3 * error > 0.1 and fdr == pytest.approx(0.125, abs=0.005)
    assert page["rates"]["holds"][BINARY, "averaged"]
    assert page["again"]["design"].nunique() == contest.SECOND_REPLICATES


def test_no_estimate_holds_where_a_lower_one_fails():
    rates = analysis("stress")["rates"]
    assert rates.query("holds")["fdr"].max() <= 0.1 < rates.query("not holds")["fdr"].min()


def test_a_contest_is_against_the_most_powerful_rival_within_the_limit(monkeypatch):
    # Each method's FDR, and its power on each of two draws of X.
    cells = {
        "a": {"calibrated": (0.1, [0.9, 0.8]), "x": (0.11, [1, 1]), "y": (0, [0.3, 0.2])},
        "b": {"calibrated": (0, [0.2, 0.7]), "x": (0, [0.1, 0.9]), "y": (0, [0, 0])},
        "c": {"calibrated": (0.11, [1, 1]), "x": (0.3, [1, 1]), "y": (0, [0, 0])},
    }
    rows = {
        cell: pd.DataFrame(
            {"method": name, "design": i, "replicate": i, "fdr": fdr, "tpr": tpr}
            for name, (fdr, powers) in methods.items()
            for i, tpr in enumerate(powers)
        )
        for cell, methods in cells.items()
    }
    page = analysis("stress")
    monkeypatch.setitem(page, "rows", rows)
    rates = pd.concat(rows, names=["cell"]).groupby(["cell", "method"]).mean()
    monkeypatch.setitem(page, "rates", rates)
    strict, loose = (page["compare"](["x", "y"], limit) for limit in (0.1, 0.125))
    assert strict["Rival"].tolist() == ["y", "x", "y"]
    assert strict["Result"].tolist() == ["won", "tied", "lost on FDR"]
    assert strict["Standard error"].tolist() == pytest.approx([0, 0.15, 0])
    assert loose["Result"].tolist() == ["lost on power", "tied", "won"]


def test_the_advice_has_the_stored_figures():
    page = analysis("stress")
    record, holds = page["record"], page["rates"]["holds"]
    assert_says(
        "book/advice.md",
        f"held in {held('calibrated')} designs, and reached {record['Highest']['calibrated']:.3f}",
        f'`method="averaged"` | It held in {held("averaged")}',
        f"Its prior alone. It held in {held('pyblip_columns')}",
        f"held in only {held('learnt_spike_slab')}",
    )
    assert record["Power"].idxmax() == "learnt_spike_slab" and "spike_slab" not in record.index
    assert holds["Many rows", "bh"] and not holds["Many rows", "calibrated"]


def test_the_stress_page_has_the_stored_figures():
    page = analysis("stress")
    rates, studies = page["rates"], page["studies"]
    paper, narrow = rates.xs(PAPER, level="method"), rates.loc["Scenario 3", "learnt_spike_slab"]
    wrong = rates.loc[[name for name, x in studies.items() if x.scenario in contest.WRONG_MODEL]]
    holds, power = wrong.groupby("method")["holds"].sum(), wrong.groupby("method")["tpr"].mean()
    assert_says(
        "notebooks/stress.py",
        "its FDR is {fdr:.2f} ± {fdr_se:.2f}".format(**paper.loc[HUBS]),
        f"at an FDR of {narrow['fdr']:.3f}",
        *(f"power as ours, {power[name]:.2f}" for name in ("calibrated", "pyblip_columns")),
    )
    assert list(paper.index) == list(studies) and paper.drop(HUBS)["fdr"].max() < 0.05
    assert narrow["tpr"] > 0.99 and page["best"].loc["Scenario 3", "Result"] == "won"
    for design in ("Five factors", "Real: breast biopsies"):
        blip, ours = rates.loc[design, "pyblip_columns"], rates.loc[design, "calibrated"]
        assert 0.1 < blip["fdr"] < 0.125 and blip["tpr"] > ours["tpr"]
        assert page["best"].loc[design, "Result"] == "won"
    assert holds[["learnt_spike_slab", "calibrated", "pyblip_columns"]].tolist() == [0, 4, 4]
    assert {(x["design"].nunique(), x["replicate"].nunique()) for x in page["rows"].values()} == {
        (6, 30)
    }


def test_the_page_on_lost_power_has_the_stored_figures():
    page, stress = analysis("many-rows"), analysis("stress")["rates"]["tpr"].unstack()
    power, by_correlation = page["power"], page["by_correlation"]["Power"]
    presets, tight = power[[page["DEFAULT"], page["PAPER"]]], "AR(0.8), p = 100, 10 signals"
    assert_says(
        "notebooks/many-rows.py",
        f"where the averaged method finds {power['Averaged'][300]:.0%}",
        f"finds {stress['averaged'][tight]:.0%} and {stress['averaged'][HUBS]:.0%}",
        f"from {crossing.FEWEST_ROWS} rows, given at most {crossing.MOST_COLUMNS} columns",
        f"|t| > {PLAIN_T}",
    )
    assert presets.loc[300].max() < 0.1 and presets.loc[20_000].max() < 0.75
    assert page["means"]["fdr"].max() < 0.1
    assert by_correlation[0] == 1 and by_correlation[[-0.9, 0.9]].max() < 0.2
    latent = stress[[PAPER, "latent_shared"]]
    assert latent.loc["Scenario 2"].min() == 1 and latent.loc[[tight, HUBS]].max(axis=None) < 0.2
    assert sorted(abs(page["study"].data().beta)) == [0] * 15 + [0.4] * 5


def test_the_averaged_page_has_the_samplers_constants():
    assert_says(
        "notebooks/averaged.py",
        f"probability {learning.WIDE_SHARE:g} a variable has {learning.WIDE_FACTOR:g} times",
        f"shape {learning.SLAB_SHAPE:g} and rate ${learning.SLAB_RATE:g}/n$",
        f"above {CLEARLY_CORRELATED:g} in size, and each is among the {MOST_NEIGHBOURS} most",
        f"and {audit.AUDIT_LAYERS} draws of the knockoffs",
        f"or at {audit.LEVELS[-1]:g}.",
    )
