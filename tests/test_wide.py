"""Blocks, groups and sets, as a user meets them."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import bkfpaper as bkf
from bkfpaper.model.problem import make_problem
from bkfpaper.model.sampler import sample
from bkfpaper.model.settings import ONE_GRAPH_UP_TO, resolve_block_size
from tests.test_real_tables import responses

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHORT = {"chains": 2, "draws": 40, "warmup": 30, "seed": 0, "progress": False}


def table(n=300):
    """``a0`` matters, and has near copies. ``c0`` matters, and stands alone."""
    rng = np.random.default_rng(0)
    X = {f"c{j}": rng.normal(size=n) for j in range(14)}
    for name in "ab":
        shared = rng.normal(size=n)
        X |= {f"{name}{j}": shared + 0.02 * rng.normal(size=n) for j in range(3)}
    X = pd.DataFrame(X).assign(age=rng.normal(size=n))
    return X, X["a0"] + X["c0"] + X["age"] + rng.normal(size=n)


def test_near_copies_are_found_as_a_set_and_the_verdict_says_how():
    X, y = table()
    single = bkf.fit(X, y, method="averaged", adjust="age", **SHORT)
    assert "a0" not in single.select(0.05) and "groups='auto'" in single.verdict(0.05)
    fit = bkf.fit(X, y, groups="auto", adjust="age", **SHORT)
    assert fit.settings.method == "averaged" and any("averaged" in note for note in fit.notes)
    assert sorted(fit.select_sets(0.05)) == [["a0", "a1", "a2"], ["c0"]]
    assert fit.set_summary(0.05)["bound"].mean() <= 0.05 and "2 sets" in fit.verdict(0.05)
    assert fit.passed_over(0.05) == []


def test_a_factor_with_many_levels_is_found_though_a_few_of_its_knockoffs_enter():
    rng = np.random.default_rng(1)
    site = rng.integers(25, size=300)
    X = pd.DataFrame(rng.normal(size=(300, 8))).assign(site=pd.Categorical(site))
    y = 0.8 * rng.normal(size=25)[site] + rng.normal(size=300)
    fit = bkf.fit(X, y, groups="factors", **SHORT | {"draws": 200})
    first = fit.set_summary().iloc[0]
    levels = [name in first["members"] for name in fit.summary().index]
    assert (fit.draws.beta_tilde[:, :, levels] != 0).any(axis=2).mean() > 0.1
    assert first["label"] == "site" and first["bound"] < 0.02


def test_with_groups_the_prior_does_not_pull_near_copies_in_together():
    X, y = table()
    fit = bkf.fit(X, y, groups="auto", **SHORT)
    problem = make_problem(fit.data, standardise=True)
    layers = sample(problem, fit.settings, 1, False, keep_designs=2).designs
    assert layers and all(x.law.graph.any() and not x.arrays.graph.any() for x in layers)


@pytest.mark.parametrize("family", ["gaussian", "aft", "probit", "multinomial", "ordinal"])
def test_groups_and_blocks_go_with_every_family_adjusters_holes_and_calibration(family, tmp_path):
    X, y = table()
    y, options = responses(y)[family]
    X = X.mask(np.random.default_rng(0).random(X.shape) < 0.01)
    options |= {"family": family, "adjust": "age", "missing": "impute", "block_size": 8}
    fit = bkf.fit(X, y, groups="auto", calibrate=2, **options, **SHORT)
    sets = fit.select_sets(0.1)
    assert ["c0"] in sets and any(members[0].startswith("a") for members in sets)
    assert "of sets" in fit.calibration.verdict() and fit.calibration.summary()["power"].max() > 0.4
    fit.save(tmp_path / "fit")
    again = bkf.load(tmp_path / "fit")
    pd.testing.assert_frame_equal(again.set_summary(), fit.set_summary())
    pd.testing.assert_frame_equal(again.precision, fit.precision)


@pytest.mark.parametrize("method", ["latent", "averaged"])
def test_blocks_agree_with_one_graph_and_do_not_depend_on_threads(method):
    X, y = table(600)
    X = X.drop(columns=["a1", "a2", "b1", "b2"])
    options = SHORT | {"method": method, "knockoff_draws": 1, "crossing": False}
    whole = bkf.fit(X, y, **options)
    one, two = (bkf.fit(X, y, block_size=5, n_jobs=jobs, **options) for jobs in (1, 2))
    np.testing.assert_array_equal(one.draws.bound, two.draws.bound)
    assert one.select(0.02) == whole.select(0.02) == ["c0", "a0", "age"]
    np.testing.assert_allclose(one.summary()["effect"], whole.summary()["effect"], atol=0.06)
    np.testing.assert_allclose(np.diag(one.precision), np.diag(whole.precision), rtol=0.1)
    np.testing.assert_allclose(one.s, whole.s, rtol=0.15)
    assert np.linalg.eigvalsh(one.precision)[0] > 0


def test_every_way_to_give_groups_is_the_same():
    X, y = table()
    labels = [name[0] if name[0] in "ab" and name != "age" else name for name in X]
    mapping = {"a": ["a0", "a1", "a2"], "b": ["b0", "b1", "b2"]}
    ways = labels, mapping, pd.Series(labels, X.columns)[::-1]
    first, *others = (bkf.fit(X, y, groups=groups, **SHORT) for groups in ways)
    assert "a" in first.set_summary(0.05)["label"].tolist()
    for fit in others:
        np.testing.assert_array_equal(fit.draws.bound, first.draws.bound)


@pytest.mark.parametrize("groups", ["auto", "factors", {"other": ["b0", "b1"]}])
def test_factors_and_exact_copies_are_never_parted(groups):
    X, y = table()
    X = X.assign(site=np.resize(list("PQRS"), len(X)), twin=-2 * X["c0"])
    fit = bkf.fit(X, y + 2 * (X["site"] == "R"), groups=groups, **SHORT)
    table_of_sets = fit.set_summary(0.2).set_index("label")
    assert table_of_sets.loc["site", "size"] == 1 and len(table_of_sets.loc["site", "members"]) == 3
    assert ["c0", "twin"] in fit.select_sets(0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": "clusters"}, "'auto', 'factors'"),
        ({"groups": [1, 2]}, "2 labels, but X has 21"),
        ({"groups": {"g": ["zz"]}}, "groups names 'zz'"),
        ({"groups": {"g": ["a0"], "h": ["a0"]}}, "'a0' is in two groups"),
        ({"groups": "auto", "s": "sdp"}, "maximum-entropy"),
        ({"groups": {"g": ["a0", "a1", "a2"]}, "block_size": 2}, "at least that"),
        ({"block_size": 0}, "block_size must be a whole number"),
        ({"block_size": 5, "precision": np.eye(21)}, "cannot go with blocks"),
        ({"block_size": 5, "crossing": True}, "one graph"),
    ],
)
def test_misuse_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        bkf.fit(*table(), **options)


def test_a_wide_fit_never_forms_a_square_array(tmp_path):
    rng, p = np.random.default_rng(0), 6000
    X = rng.normal(size=(40, p))
    y, options = 3 * X[:, 7] + rng.normal(size=40), {"chains": 1, "warmup": 10, "block_size": 16}
    bkf.fit(X[:, :40], y, groups="auto", **SHORT | options).set_summary()  # Loads the libraries.
    tracemalloc.start()
    try:
        fit = bkf.fit(X, y, groups="auto", n_jobs=1, **SHORT | options)
        sets, edges = fit.select_sets(), fit.median_graph
        fit.save(tmp_path / "fit")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * p * p  # A quarter of one p × p array of numbers.
    assert [7] in sets and sparse.issparse(edges) and sparse.issparse(fit.precision)
    assert (bkf.load(tmp_path / "fit").precision != fit.precision).nnz == 0


def test_default_blocks_begin_where_each_method_needs_them_and_shrink_gradually():
    sizes = {p: resolve_block_size(None, p, False, None, "averaged") for p in range(200, 1200)}
    assert sizes[ONE_GRAPH_UP_TO] is None and sizes[ONE_GRAPH_UP_TO + 1] == 199
    assert all(0 <= sizes[p] - sizes[p + 1] <= 1 for p in range(ONE_GRAPH_UP_TO + 1, 1199))
    assert sizes[500] == sizes[1199] == 64
    assert [resolve_block_size(None, p, False, None, "latent") for p in (1000, 1001)] == [None, 64]
    assert resolve_block_size(500, 500, False, None, "averaged") is None
    assert resolve_block_size(None, 500, True, None, "averaged") is None


def test_a_fit_with_default_blocks_keeps_its_types_when_saved(tmp_path):
    X = np.random.default_rng(0).normal(size=(60, 400))
    options = {"method": "averaged", "chains": 1, "draws": 20, "warmup": 3, "progress": False}
    fit = bkf.fit(X, 3 * X[:, 7] + X[:, 8] ** 2 / 9, seed=0, **options)
    fit.save(tmp_path / "fit")
    for each in (fit, bkf.load(tmp_path / "fit")):
        assert each.settings.block_size == 64
        assert isinstance(each.precision, pd.DataFrame) and each.precision.shape == (400, 400)
        assert isinstance(each.median_graph, pd.DataFrame)
