"""The simulated data are what the book says, and a study's settings name them."""

import dataclasses

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from bkfpaper.study import SCENARIOS, Study, simulate


@pytest.mark.parametrize("name", ["scenario1", "scenario2", "scenario3", "hubs"])
def test_the_data_follow_their_stated_truth(name):
    n = 10_000
    data = simulate(name, n, seed=0)
    covariance = np.linalg.inv(data.precision)
    assert_allclose(covariance.diagonal(), 1)
    # An entry's standard error is at most √(2/n).
    assert_allclose(data.X.T @ data.X / n, covariance, atol=5 * np.sqrt(2 / n))
    sd = 1 if data.X.shape[1] == 30 else np.linalg.norm(data.beta) / 2
    assert stats.kstest((data.y - data.X @ data.beta) / sd, "norm").pvalue > 0.001
    assert data.event is None


@pytest.mark.parametrize(("name", "sizes"), [("scenario1", [0.5, 1, 1.5]), ("scenario2", [0.5, 1])])
def test_the_same_six_variables_get_new_effects_each_time(name, sizes):
    betas = np.array([simulate(name, 3, seed).beta for seed in range(30)])
    assert betas.shape[1] == 30
    assert sorted((betas != 0).mean(axis=0)) == [0] * 24 + [1] * 6
    assert set(betas.ravel()) == {0, *sizes, *np.negative(sizes)}


def test_scenario_1_is_independent():
    assert_array_equal(simulate("scenario1", seed=0).precision, np.eye(30))


def test_scenario_2_is_a_tree_with_equal_partial_correlations():
    precision = simulate("scenario2", seed=0).precision
    scale = np.sqrt(precision.diagonal())
    links = precision / np.outer(scale, scale) - np.eye(30)
    edges = np.abs(links) > 1e-9
    assert nx.is_tree(nx.from_numpy_array(edges))
    assert_allclose(links[edges], 0.3 / (0.2 - np.linalg.eigvalsh(0.3 * edges)[0]))


def test_a_caller_cannot_spoil_the_tree():
    simulate("scenario2", seed=0).precision[:] = 0
    assert simulate("scenario2", seed=0).precision.any()


def test_scenario_3_has_forty_hubs_of_five_leaves():
    data = simulate("scenario3", seed=0)
    block = np.full((6, 6), 0.49)
    block[0], block[:, 0] = 0.7, 0.7
    np.fill_diagonal(block, 1)
    assert_allclose(np.linalg.inv(data.precision), np.kron(np.eye(40), block), atol=1e-12)
    assert np.count_nonzero(np.triu(data.precision, 1)) == 200
    effects = data.beta.reshape(40, 6)
    assert effects[:, 0].tolist() == [5, -5, 3, -3] + [0] * 36
    assert_allclose(effects[:, 1:], np.tile(effects[:, :1] / np.sqrt(10), 5))
    assert np.flatnonzero(simulate("hubs", seed=0).beta).tolist() == [0, 6, 12, 18]


def test_a_quarter_of_scenario_3s_log_times_are_censored():
    censored, whole = (simulate(name, 20_000, seed=1) for name in ("aft", "scenario3"))
    event = censored.event
    assert 1 - event.mean() == pytest.approx(0.25, abs=0.01)
    assert_allclose(np.log(censored.y[event]), whole.y[event], atol=1e-9)
    assert (np.log(censored.y[~event]) < whole.y[~event]).all()


def test_options_leave_the_data_alone_but_seeds_and_replicates_do_not():
    study = Study("scenario2", n=20)
    y = study.data(1).y
    assert_array_equal(study.replace(q=0.3, prior={"a": -1}, s="mvr").data(1).y, y)
    assert_array_equal(study.replace(y_factor=10).data(1).y, 10 * y)
    # Seed 1's replicate 0 must not be seed 0's replicate 1.
    for other in (study.data(0), study.replace(seed=1).data(1), study.replace(seed=1).data(0)):
        assert not np.isin(other.y, y).any()


def test_replicates_can_share_covariates_or_everything():
    first, second, third = map(Study("scenario1", n=20, responses=2).data, range(3))
    assert_array_equal(first.X, second.X)
    assert (first.y != second.y).all() and (first.X != third.X).all()
    assert_array_equal(Study("scenario1", n=20, same_data=True).data(7).y, first.y)


CHANGES = {
    "scenario": "scenario2",
    "n": 201,
    "q": 0.2,
    "seed": 1,
    "preset": "default",
    "prior": {"h": 2},
    "s": "mvr",
    "transform": "X",
    "chains": 3,
    "draws": 501,
    "warmup": 101,
    "known_precision": True,
    "y_factor": 2,
    "responses": 2,
    "same_data": True,
    "crossing": True,
}


def test_every_setting_changes_the_file_name():
    assert set(CHANGES) == {field.name for field in dataclasses.fields(Study)}
    study = Study("scenario1")
    names = {study.replace(**{name: value}).file_name for name, value in CHANGES.items()}
    assert len(names - {study.file_name}) == len(CHANGES)


def test_another_spelling_of_the_same_settings_does_not():
    spelt = Study("scenario1", n=np.int64(200), prior={"h": 1}, s="sdp", same_data=np.False_)
    assert spelt.replace(y_factor=1).file_name == Study("scenario1").file_name


def test_a_study_keeps_its_own_copy_of_the_prior():
    changes = {"a": -1}
    study = Study("scenario1", prior=changes)
    changes["a"] = 3
    assert study in {Study("scenario1", prior={"a": -1})}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("scenario", "scenario9"),
        ("n", 2.5),
        ("q", 10),
        ("seed", -1),
        ("preset", "best"),
        ("prior", [1]),
        ("s", "large"),
        ("y_factor", 0),
        ("same_data", "no"),
        ("responses", 0),
    ],
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        Study("scenario1").replace(**{name: value})


def test_other_covariates_have_no_known_precision(monkeypatch):
    changes = {"precision": None, "covariates": lambda n, rng: rng.random((n, 30))}
    monkeypatch.setitem(SCENARIOS, "flat", dataclasses.replace(SCENARIOS["scenario1"], **changes))
    data = Study("flat").data()
    assert data.precision is None and data.X.min() > 0
    with pytest.raises(ValueError, match="no known precision"):
        Study("flat", known_precision=True)
