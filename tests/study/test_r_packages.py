"""Our comparators agree with the manuscript's own R packages. `make check-r` runs these tests."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import bkfpaper as bkf
from bkfpaper.comparators import covariance, penalised
from bkfpaper.model.smatrix import solve_s
from bkfpaper.posterior.thresholds import knockoff_threshold
from bkfpaper.study import METHODS, Replicate, Study, store
from bkfpaper.study.methods import r_packages
from bkfpaper.study.methods.r_packages import CALLS, R_RUNS, evaluate
from bkfpaper.study.store.upkeep import is_reproduced

FOLDER = Path(__file__).parents[2] / "data" / "results"
SCENARIOS = ["scenario1", "scenario2", "scenario3"]

# An R that is merely on the PATH may lack the packages, or have versions that give other rows.
needs_r = pytest.mark.skipif(
    not os.environ.get("BKFPAPER_RSCRIPT"), reason="needs R: run make check-r"
)


@needs_r
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_lasso_agrees_with_glmnet_on_the_same_folds(scenario):
    X, y = Study(scenario).data()[:2]
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    folds = penalised.draw_folds(len(y), np.random.default_rng(0))
    call = """
        fit <- cv.glmnet(X, y, foldid = folds)
        t(as.matrix(fit$glmnet.fit$beta))[which(fit$lambda == fit$lambda.1se) - 0:1, ]
    """
    theirs, step_before = np.abs(evaluate(call, X=X, y=y, folds=folds + 1))
    ours = bkf.comparators.lasso(X, y, seed=0).scores.to_numpy()
    np.testing.assert_array_equal(ours > 0, theirs > 0)
    # scikit-learn's solver keeps the last penalty's solution if that is within its tolerance.
    assert any(np.allclose(ours, b, atol=0.002 * b.max()) for b in (theirs, step_before))


@needs_r
@pytest.mark.parametrize("scenario", ["scenario2", "scenario3"])
def test_the_graphical_lasso_agrees_with_glasso_at_the_same_penalty(scenario):
    X = Study(scenario).data().X
    penalty = covariance._PENALTIES[covariance._best_penalty((X - X.mean(axis=0)) / X.std(axis=0))]
    call = "glasso(cor(X), rho, penalize.diagonal = FALSE)$w * outer(sd, sd)"
    theirs = evaluate(call, X=X, rho=penalty, sd=X.std(axis=0, ddof=1))
    np.testing.assert_allclose(bkf.comparators.graphical_lasso_covariance(X), theirs, atol=0.002)


@needs_r
@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize(("rule", "solver"), [("sdp", "sdp"), ("equicorrelated", "equi")])
def test_s_agrees_with_the_knockoff_package(scenario, rule, solver):
    Sigma = Replicate(Study(scenario)).covariance(known=True)
    theirs = evaluate(f"create.solve_{solver}((Sigma + t(Sigma)) / 2)", Sigma=Sigma)
    np.testing.assert_allclose(solve_s(Sigma, rule), theirs, atol=0.005)


@needs_r
@pytest.mark.parametrize("offset", [0, 1])
def test_the_threshold_selects_as_the_knockoff_package_does(offset):
    rng, sizes = np.random.default_rng(0), set()
    for shift in np.linspace(0, 2, 30):
        W = rng.normal(shift, 1, 40).round(1)  # Rounding brings ties.
        W = W[W != 0]
        call = "W >= knockoff.threshold(W, 0.1, offset)"
        theirs = evaluate(call, W=W, offset=offset)
        np.testing.assert_array_equal(knockoff_threshold(W, 0.1, offset) <= W, theirs)
        sizes.add(theirs.sum())
    assert 0 in sizes and len(sizes) > 5


@needs_r
@pytest.mark.parametrize(("form", "theirs"), [("rank", "shrinkage"), ("truncated", "truncation")])
def test_normal_scores_agree_with_huge(form, theirs):
    X = bkf.load_prostate(transform=False)[0].to_numpy()
    scores = evaluate(f"huge::huge.npn(X, '{theirs}', verbose = FALSE)", X=X)
    # huge divides every column by the first one's standard deviation, which differs with ties.
    np.testing.assert_allclose(bkf.normal_scores(X, form), scores / scores.std(axis=0, ddof=1))
    np.testing.assert_allclose(bkf.normal_scores(X, form)[:, 0], scores[:, 0])


@needs_r
def test_scenario_2_has_the_precision_that_huge_gives_its_graph():
    precision = Study("scenario2").data().precision
    graph = (precision != 0) & ~np.eye(30, dtype=bool)
    # huge.generator takes no graph, so its own code is run with its scale-free draw replaced.
    call = """
        generate <- huge::huge.generator
        replaced <- list(.Call = function(...) list(G = G))
        environment(generate) <- list2env(replaced, parent = asNamespace('huge'))
        generate(d = 30, graph = 'scale-free', verbose = FALSE)$omega
    """
    np.testing.assert_allclose(precision, evaluate(call, G=graph), atol=1e-9)


@needs_r
def test_keeping_s_and_using_one_core_leave_the_default_filter_as_it_is():
    call = "knockoff.filter(X, y, function(X) create.gaussian(X, rep(0, 30), Sigma), fdr = q)"
    for scenario in ("scenario1", "scenario2", "scenario2"):
        replicate = Replicate(Study(scenario))
        (X, y), Sigma = replicate.scored, replicate.covariance(known=True)
        arrays = {"X": X, "y": y, "Sigma": (Sigma + Sigma.T) / 2, "q": 0.5}
        plain = evaluate(f"{call}$selected", **arrays).tolist()
        assert plain and evaluate(CALLS["r_knockoff_exact"][1], **arrays).tolist() == plain


@needs_r
def test_r_gives_the_manuscripts_selections_from_the_prostate_data():
    X, y = bkf.load_prostate()
    found = [
        tuple(X.columns[evaluate(CALLS["r_lasso"][1], seed, X=X, y=y) - 1]) for seed in range(20)
    ]
    assert max(found, key=found.count) == ("lcavol", "lweight", "lbph", "pgg45")
    # At q = 0.1, knockoff+ selects at least ten variables or none, and here there are six.
    assert evaluate(CALLS["r_knockoff_glasso_0.1"][1], X=X, y=y, q=0.1).size == 0


@needs_r
@pytest.mark.parametrize(
    ("study", "method"),
    [pytest.param(s, m, id=f"{s.scenario}-{m}") for s, methods, _ in R_RUNS for m in methods],
)
def test_the_largest_stored_selection_is_reproduced(study, method):
    rows = [row for key, row in store.read_rows(FOLDER, study).items() if key[1] == method]
    assert is_reproduced(study, max(rows, key=lambda row: len(row["selected"])))


@needs_r
def test_errors_and_warnings_come_through_and_r_carries_on():
    with pytest.raises(ValueError, match="no good"):
        evaluate("stop('no good')")
    with pytest.warns(RuntimeWarning, match="take care"):
        assert evaluate("cat('noise'); warning('take care'); X[2, 1]", X=[[1, 2], [3, 4]]) == [3]
    with pytest.raises(ValueError, match="R stopped"):
        evaluate("quit()")
    assert evaluate("1 + 1") == [2]


@pytest.mark.parametrize("program", ["no-such-Rscript", "false"])
def test_without_a_working_r_the_error_says_how_to_get_one(program, monkeypatch):
    monkeypatch.setenv("BKFPAPER_RSCRIPT", shutil.which(program) or program)
    r_packages._r_process.cache_clear()
    with pytest.raises(ValueError, match="make check-r"):
        METHODS["r_lasso"].run(Replicate(Study("scenario1")))
