"""The audit's short cuts give what a plain analysis of each response gives."""

import numpy as np
import pytest

import bkfpaper as bkf
from bkfpaper.model import audit, reanalysis
from bkfpaper.model.augmented import Covariates, KnockoffLaw, condense, condensed_design
from bkfpaper.model.augmented import group_knockoff_law as law_of
from bkfpaper.model.methods import Averaged
from bkfpaper.model.partition import Partition

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def audited(n, family="gaussian", n_jobs=1, **options):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 40))
    y = X[:, :4].sum(axis=1) * 6 / np.sqrt(n) + rng.normal(size=n)
    if family == "aft":
        y, options = np.exp(y), options | {"event": rng.random(n) < 0.7}
    elif family != "gaussian":
        y = np.digitize(y, [0] if family == "probit" else [-0.5, 0.5])
    short = {"chains": 2, "draws": 20, "warmup": 5, "seed": 0, "progress": False}
    return bkf.audit(
        X, y, family=family, method="averaged", simulations=5, n_jobs=n_jobs, **short, **options
    )


def one_response_at_a_time(responses, designs, settings, runner):
    schedule = Averaged.schedule_of_audit(settings.warmup, False, 1)
    schedule = schedule._replace(sweeps=-(-schedule.sweeps // responses[0].draws))
    for response in responses:
        reanalysis._on_every_design(response, designs, settings, schedule, runner.tick)


@pytest.mark.parametrize(
    ("n", "options"),
    [
        (900, {"adjust": [5]}),
        (900, {"block_size": 16}),
        (35, {"block_size": 16}),
        (35, {"block_size": 16, "groups": "auto"}),
        (35, {"block_size": 16, "family": "aft"}),
        (60, {"block_size": 16, "family": "probit"}),
        (60, {"block_size": 16, "family": "multinomial"}),
    ],
    ids=str,
)
def test_visiting_each_design_together_changes_nothing(n, options, monkeypatch):
    together = audited(n, **options)
    monkeypatch.setattr(audit, "analyse", one_response_at_a_time)
    apart = audited(n, **options)
    np.testing.assert_array_equal(together.active, apart.active)
    # Single precision may tip one draw, and so change the rest of that response's stream.
    same = np.isclose(together.bfdr, apart.bfdr, atol=1e-4).all(axis=2)
    assert same.sum() >= same.size - (n < 40)


def test_neither_threads_nor_the_number_held_at_once_changes_an_audit(monkeypatch):
    first = audited(35, block_size=16).bfdr
    np.testing.assert_array_equal(audited(35, block_size=16, n_jobs=2).bfdr, first)
    monkeypatch.setattr(audit, "CELLS_AT_ONCE", 1000)
    np.testing.assert_allclose(audited(35, block_size=16).bfdr, first, atol=1e-9)


def test_a_condensed_design_in_blocks_has_the_moments_of_real_knockoffs():
    rng, n = np.random.default_rng(0), 40
    X = rng.normal(size=(n, 3))
    covariates, y = Covariates.of(X - X.mean(axis=0)), rng.normal(size=n)
    partition = Partition(np.array([[0, 2], [1, -1]]), np.array([0, 2, 1]))
    precision = np.array([[[2, -1], [-1, 2]], [[1, 0], [0, 1]]], dtype=float)
    S = np.array([np.diag([0.5, 0.3]), np.diag([0.8, 0])])
    law = KnockoffLaw(*law_of(precision, S), np.zeros((2, 2, 2), np.uint8), partition=partition)
    condensed = condense(covariates, y - y.mean())
    grams = [condensed_design(covariates, condensed, law, rng).arrays.gram for _ in range(3000)]
    gamma, noise = (partition.assemble(x).toarray() for x in (law.gamma, law.noise))
    mixed = covariates.scatter @ gamma
    expected = np.block([[covariates.scatter, mixed], [mixed.T, gamma.T @ mixed + (n - 1) * noise]])
    np.testing.assert_allclose(np.mean(grams, axis=0), expected, atol=0.5)
