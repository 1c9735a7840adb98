"""What the pages for the manuscript's Sections 3 and 4 say follows from the stored rows."""

from functools import cache

import numpy as np
import pytest

import bkfpaper as bkf
from bkfbook.figures.illustrations.example import quiet_fit, summary
from bkfbook.figures.paper.figures import prostate_fit
from bkfbook.replication.manuscript import reported
from bkfpaper.inputs.assumptions import multivariate_shapiro
from bkfpaper.study import Study, store
from bkfpaper.study.runner import as_frame
from tests.book.prose import ROOT, assert_says

ONE, TWO, THREE, AFT = map(Study, ("scenario1", "scenario2", "scenario3", "aft"))
PRINTED_V1 = {"v1": 0.01}


@cache
def _stored(study):
    return as_frame(store.read_rows(ROOT / "data" / "results", study).values())


def rows(study, method="latent"):
    return _stored(study).query("method == @method")


def mean(study, metric, method="latent"):
    return rows(study, method)[metric].mean()


def narrow(study):
    return study.replace(prior=PRINTED_V1)


def empty(study, method):
    return (rows(study, method)["selected"].map(len) == 0).mean()


def chosen(method, columns):
    """How often a method selects these columns in Scenario 3."""
    return np.mean([np.isin(columns, one) for one in rows(THREE, method)["selected"]])


def test_the_designs_and_settings():
    beyond = [mean(study, "geweke_beyond_2") for study in (ONE, TWO, THREE)]
    warned = rows(THREE)["warnings"].map(lambda names: "ConvergenceWarning" in names).mean()
    prior = ONE.full_prior()
    assert_says(
        "book/simulation-design.md",
        "They make up {:.1%}, {:.1%} and {:.1%} in".format(*beyond),
        f"in {warned:.0%} of Scenario 3's fits",
        f"Ours has {mean(THREE, 'graph_f1'):.3f} with $v_1 = {prior.v1:g}$",
        f"each with {ONE.warmup} sweeps of warm-up and {ONE.draws} that",
    )
    assert prior == bkf.Prior(a=0.5, b=0.5, h=1, a_sigma=2, b_sigma=2, v0=1e-4, xi=0.01, theta=2)
    assert all(abs(mean(study, "geweke_mean")) < 0.05 for study in (ONE, TWO, THREE))
    assert mean(THREE.replace(prior=PRINTED_V1), "false_edges") > 100


def test_the_small_scenarios():
    assert_says(
        "book/simulation-results.md",
        f"empty in {empty(ONE, 'knockoff_exact'):.0%} and {empty(TWO, 'knockoff_exact'):.0%} of",
        "its FDR is {:.2f} and {:.2f}".format(
            *(mean(study, "fdr", "knockoff_exact_0") for study in (ONE, TWO))
        ),
    )
    for study in (ONE, TWO):
        for method in ("latent", "knockoff_exact_0", "spike_slab", "nonlocal"):
            assert mean(study, "tpr", method) == 1
        theirs = reported("selection")["mean"][study.scenario, "latent", "fdr"]
        lower = [mean(study, "fdr", "spike_slab"), mean(study, "fdr", "nonlocal"), theirs]
        assert max(*lower, mean(study, "bfdr")) < mean(study, "fdr") < 0.1
        assert round(mean(study, "bfdr"), 2) == 0.02


def test_scenario_3():
    hubs = np.arange(0, 24, 6)
    leaves = np.setdiff1d(np.arange(24), hubs)
    assert_says(
        "book/simulation-results.md",
        f"leaf {chosen('latent', leaves):.0%} of the time",
        f"hub only {chosen('latent', hubs):.1%} of the time",
        f"{empty(THREE, 'knockoff_exact'):.0%} of the lists are empty",
        f"is then {mean(THREE, 'tpr', 'knockoff_glasso'):.2f} against",
        f"against BayesKnock's {mean(THREE, 'tpr'):.2f}",
    )
    assert chosen("knockoff_glasso", hubs) > 0.95
    assert chosen("joint_same_prior", np.arange(240)) == 1
    for method in ("latent", "knockoff_glasso", "spike_slab", "spike_slab_bfdr"):
        assert mean(THREE, "fdr", method) < 0.1
    newton = mean(THREE, "tpr", "spike_slab_bfdr")
    assert newton == pytest.approx(mean(THREE, "tpr", "spike_slab"), abs=0.05)


def test_the_printed_sampler():
    fdr, tpr = (mean(THREE, metric, "printed_joint") for metric in ("fdr", "tpr"))
    assert_says(
        "book/simulation-results.md",
        f"With our $v_1$, its FDR is {mean(THREE, 'fdr', 'printed'):.2f}.",
        f"with an FDR of {fdr:.2f} and a power of {tpr:.2f}",
        f"holds {mean(narrow(THREE), 'size', 'printed'):.0f} of the 240 variables",
        f"BayesKnock's FDR is {mean(narrow(THREE), 'fdr', 'printed'):.2f}.",
        f"FDR is {mean(AFT, 'fdr', 'printed'):.2f} here, "
        f"or {mean(narrow(AFT), 'fdr', 'printed'):.2f} with",
    )
    assert all(mean(one, "fdr", "printed") < 0.1 for one in (ONE, TWO, narrow(ONE), narrow(TWO)))


@pytest.mark.parametrize("study", [ONE, TWO, THREE], ids=lambda study: study.scenario)
def test_the_graphs(study):
    theirs = reported("fit").loc[study.scenario]
    score = f"{mean(study, 'graph_f1'):.3f}".replace("nan", "–")
    cells = (
        f"{mean(study, 'frobenius'):.3f} | {theirs['frobenius']} | {score} | {theirs['graph_f1']}"
    )
    assert_says("book/simulation-results.md", f"| {study.scenario[-1]} | {cells} |")


def test_censored_times():
    methods = ("latent", "spike_slab", "joint", "nonlocal")
    cost = [mean(THREE, "tpr", method) - mean(AFT, "tpr", method) for method in methods]
    usual = rows(AFT, "latent_chains")["tpr"]
    long = mean(AFT.replace(draws=5 * AFT.draws, warmup=5 * AFT.warmup), "tpr", "latent_chains")
    theirs = reported("selection")["mean"]["aft"]["latent"]
    limit = 2 / (1 / (1 - theirs["fdr"]) + 1 / theirs["tpr"])
    assert_says(
        "book/simulation-results.md",
        f"costs it {cost[0]:.2f} of power",
        f"on {len(usual)} data sets its power is {usual.mean():.2f}",
        f"five times as long give {long:.2f}",
        f"that limit is {limit:.3f}, and the manuscript prints {theirs['f1']}",
    )
    assert cost[0] == max(cost) and mean(AFT, "fdr") < 0.1
    gap = theirs["tpr"] - mean(AFT, "tpr")
    assert abs(theirs["tpr"] - mean(AFT.replace(prior=PRINTED_V1), "tpr")) < gap / 2


def test_the_sensitivity_analysis():
    studies = [TWO.replace(prior={name: value}) for name, value in reported("sensitivity").index]
    narrow = TWO.replace(prior=PRINTED_V1)
    assert max(mean(study, "fdr") for study in studies) < 0.1
    assert_says(
        "book/sensitivity-analysis.md",
        f"at least {np.floor(100 * min(mean(study, 'tpr') for study in studies)) / 100}",
        f"FDR is {mean(narrow, 'fdr'):.3f} and our loss is {mean(narrow, 'frobenius'):.2f}",
        f"lowers the power to {mean(TWO.replace(s='equicorrelated'), 'tpr'):.2f}",
        f"has a power of {mean(TWO, 'tpr', 'latent_signed'):.2f}",
        f"from {mean(TWO, 'fdr'):.3f} to {mean(TWO, 'fdr', 'latent_dead_zone'):.3f}",
        f"lowers the FDR to {mean(TWO.replace(y_factor=0.1), 'fdr'):.3f}",
    )
    assert mean(TWO.replace(s="maxent"), "tpr") == mean(TWO.replace(s="mvr"), "tpr") == 1


def test_the_prostate_data():
    X = bkf.load_prostate()[0]
    untied = X.drop(columns=["lbph", "lcp", "pgg45"])
    first, corrected = (bkf.load_prostate(transform=False, corrected=c)[0] for c in (False, True))
    assert_says(
        "book/application.md",
        f"we keep the {len(X)} whose",
        f"{multivariate_shapiro(X).pvalue:.3f}, or {multivariate_shapiro(untied).pvalue:.3f}",
        f"weighs {np.exp(first['lweight'][32]):.0f} g",
        f"corrected to {np.exp(corrected['lweight'][32]):.1f} g",
        f"is {partial_correlation(np.linalg.inv(X.cov())):.2f} in the sample",
    )


def partial_correlation(precision):
    """That of lweight and lbph."""
    precision = np.asarray(precision)
    return -precision[1, 3] / np.sqrt(precision[1, 1] * precision[3, 3])


@pytest.mark.parametrize(
    ("v1", "selected", "bound", "correlation", "phrases"),
    [
        (0.01, ["lcavol", "lweight"], 0.14, 0.15, ["{} with the printed $v_1$", "at {} with the"]),
        (1, ["lcavol"], 0.34, 0.55, ["{} with ours", "at {} with our $v_1$"]),
    ],
)
def test_the_prostate_fits(v1, selected, bound, correlation, phrases):
    """Another platform may draw other chains, so the typed numbers have Monte Carlo room."""
    fit = prostate_fit(v1)
    table = summary(fit)
    assert_says("book/application.md", phrases[0].format(bound), phrases[1].format(correlation))
    assert table["bound"]["lweight"] == pytest.approx(bound, abs=0.03)
    assert partial_correlation(fit.precision) == pytest.approx(correlation, abs=0.02)
    doubled = (2 * (1 - table["p_original"])).sort_values().expanding().mean()
    options = {"preset": "manuscript", "prior": fit.settings.prior}
    corrected = summary(quiet_fit(*bkf.load_prostate(corrected=True), **options))
    for marks in (table["selected"], doubled <= 0.1, corrected["selected"]):
        assert list(marks.index[marks]) == selected


def test_the_defaults_raise_the_bound_of_lweight():
    usual, default = prostate_fit(1), quiet_fit(*bkf.load_prostate(), draws=300)
    assert summary(default)["bound"]["lweight"] > summary(usual)["bound"]["lweight"] + 0.2
    assert default.s["lweight"] < usual.s["lweight"]
