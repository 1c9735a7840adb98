"""Blocks, group knockoffs, relocation and the choice of sets, against independent answers."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import bkfpaper as bkf
from bkfbook.theory.exact import exact_graph, exact_states
from bkfpaper.inputs.clusters import Pairs, Tree, grow_tree, nearest_pairs, unit_columns
from bkfpaper.model.augmented import (
    Covariates,
    KnockoffLaw,
    knockoff_law,
    latent_design,
    observed_design,
)
from bkfpaper.model.covariates.blocks import BlockChain
from bkfpaper.model.covariates.known import KnownGraph
from bkfpaper.model.kernels import learning
from bkfpaper.model.methods import averaged_chain
from bkfpaper.model.partition import Partition
from bkfpaper.model.sets import WEAKEST, choose_sets
from bkfpaper.model.smatrix import group_root
from bkfpaper.study.designs.scenarios import gaussian_rows
from bkfpaper.study.designs.stress import ar_precision
from tests.model import test_averaged as averaged
from tests.model import test_exactness as tiny
from tests.model import test_families as families
from tests.model.problems import problem_of

NO_PAIRS = Pairs(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
quick = settings(derandomize=True, deadline=None, max_examples=60)
# The first and the last variable share a block, so the other block is padded.
PARTITION = Partition.of(np.array([0, 1, 0]), NO_PAIRS, 2)
OMEGA = np.array([[1.3, 0, -0.6], [0, 1.1, 0], [-0.6, 0, 1.6]])


def both_laws(graph=True):
    """The same law, as whole matrices and as stacks of blocks."""
    whole = KnockoffLaw(*knockoff_law(OMEGA, tiny.S), KnownGraph(OMEGA).graph * np.uint8(graph))
    at = PARTITION.members
    real = (at[:, :, None] >= 0) & (at[:, None, :] >= 0)
    stacks = [matrix[at[:, :, None], at[:, None, :]] * real for matrix in whole[:3]]
    return whole, KnockoffLaw(*stacks, partition=PARTITION)


def test_the_latent_kernel_on_demand_matches_enumeration():
    X, y, _ = tiny.problem(3)
    problem, rng = problem_of(X, y), np.random.default_rng(0)
    chain = problem.family.chain(problem.outcome, 3, tiny.UNUSUAL, rng)
    trace = chain.advance(latent_design(problem.covariates, both_laws()[1]), 100, 1, 400_000)
    exact = exact_states(X, y, precision=OMEGA, s=tiny.S, prior=tiny.UNUSUAL)
    np.testing.assert_allclose(tiny.probabilities(trace)[0], tiny.probabilities(exact), atol=0.004)


@pytest.mark.parametrize("family", ["aft", "probit", "ordinal", "multinomial"])
def test_an_imputed_response_has_the_same_posterior_on_demand(family):
    X, y, _ = tiny.problem(3, rows=12)
    values = {"aft": y, "probit": 1.0 * (y > 5)}.get(family, stats.rankdata(y) // 4.5)
    problem = problem_of(X, values, family, np.arange(12) % 3 > 0 if family == "aft" else None)
    covariates = Covariates.of(problem.covariates.X, adjusters=np.sin(np.arange(12.0))[:, None])

    def states(law):
        chain = problem.family.chain(problem.outcome, 3, tiny.UNUSUAL, np.random.default_rng(0))
        return tiny.probabilities(chain.advance(latent_design(covariates, law), 100, 2000, 125))[
            None
        ]

    families.assert_same(*map(states, both_laws()), 0.035)


def near_copies(family="gaussian"):
    rng = np.random.default_rng(3)
    X = rng.multivariate_normal(np.zeros(3), [[1, 0.3, 0.97], [0.3, 1, 0.3], [0.97, 0.3, 1]], 40)
    y = X @ [0.8, 0.5, 0] + rng.normal(size=40)
    return problem_of(X, y if family == "gaussian" else stats.rankdata(y) // 14, family)


@pytest.mark.parametrize("storage", ["one graph", "Gram", "rows", "short Gram"])
def test_the_sparse_prior_with_relocation_matches_enumeration(storage, monkeypatch):
    problem, rng = near_copies()._replace(tree=()), np.random.default_rng(0)
    covariates, law = problem.covariates, both_laws(graph=False)[storage != "one graph"]
    layer = design = observed_design(covariates, law, np.random.default_rng(1))
    if storage in ("rows", "short Gram"):  # The same knockoffs, kept as for a wide table.
        wide = covariates._replace(scatter=np.zeros((0, 0)))
        design = observed_design(wide, law, np.random.default_rng(1))
        design = design if storage == "rows" else design.with_gram()
    assert design.arrays.by_rows == (storage == "rows")
    trace = averaged_chain(problem, averaged.PRIOR, rng).advance(design, 100, 1, 400_000)
    monkeypatch.setattr(learning, "SLAB_RATE", learning.SPARSE_SLAB_RATE)
    monkeypatch.setattr(
        averaged, "betaln", lambda k, rest: special.betaln(k, rest + 2)
    )  # Beta(1, 3)
    exact = averaged.exact_probabilities(problem.covariates.X, problem, layer)
    assert 0.1 < exact[0][0] < 0.9  # The near copies share the signal.
    np.testing.assert_allclose(tiny.probabilities(trace)[0], np.concatenate(exact), atol=0.005)


def test_relocation_shares_a_class_signal_between_exact_copies():
    """With one sure signal and a copy of it, the two must tie. Scan order favours the first."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 30))
    X[:, 1] = X[:, 0]
    y = np.digitize(2 * X[:, 0] + rng.normal(size=200), [-1, 1])
    options = {"family": "multinomial", "groups": "auto", "draws": 300, "warmup": 20, "seed": 0}
    fit = bkf.fit(X, y, progress=False, **options)
    first, second = fit.summary()["p_original"][:2]
    assert first == pytest.approx(second, abs=0.03) and 1 <= first + second < 1.5


def test_each_block_has_the_exact_graph_posterior():
    X = tiny.problem(3, rows=10)[0][:, [0, 2, 1]]
    prior, covariates = bkf.Prior(xi=0.4, v0=0.01), Covariates.of(X - X.mean(axis=0))
    model = BlockChain(
        covariates, NO_PAIRS, np.array([0, 1, 0]), 2, prior, np.random.default_rng(0)
    )
    precision = edge = 0
    for _ in range(20_000):
        model.sweep()
        precision, edge = precision + model.precision / 20_000, edge + model.graph[0, 0, 1] / 20_000
    found, exact = (
        model.partition.assemble(precision).toarray(),
        exact_graph(X[:, ::2], prior=prior),
    )
    assert edge == pytest.approx(exact.edge_probability, abs=0.015)
    np.testing.assert_allclose(found[::2, ::2], exact.precision, atol=0.025)
    alone = (9 + 2) / (covariates.scatter[1, 1] + prior.theta)
    np.testing.assert_allclose(found[1], [0, alone, 0], atol=0.02)


GROUPS = np.array([0, 0, 1, 2, 2, 0])


def test_the_group_s_has_the_largest_entropy():
    precision = ar_precision(0.8, 6)
    sigma, root = np.linalg.inv(precision), group_root(precision, GROUPS)
    free = np.tril(GROUPS[:, None] == GROUPS)

    def loss(entries):
        L = np.zeros((6, 6))
        L[free] = entries
        values = np.linalg.eigvalsh([L @ L.T, 2 * sigma - L @ L.T])
        return -np.log(values).sum() if values.min() > 0 else 1e6

    best = optimize.minimize(loss, 0.2 * np.eye(6)[free], method="BFGS")
    assert not (root @ root.T)[GROUPS[:, None] != GROUPS].any()
    assert loss(np.linalg.cholesky(root @ root.T)[free]) == pytest.approx(best.fun, abs=1e-3)
    singly = group_root(precision, np.arange(6)).diagonal() ** 2
    np.testing.assert_allclose(singly, bkf.solve_s(sigma), rtol=0.01)


def test_group_knockoffs_pass_a_swap_test_for_groups_and_fail_it_for_their_parts():
    precision = ar_precision(0.8, 6)
    X = gaussian_rows(precision, 40_000, np.random.default_rng(0))
    options = {"draws": 20, "warmup": 2, "chains": 1, "knockoff_draws": 1, "progress": False}
    fit = bkf.fit(
        X, np.sin(np.arange(len(X))), groups=GROUPS, precision=precision, seed=0, **options
    )
    joint = np.cov(np.hstack([X, fit.knockoffs[0]]).T)

    def change(swapped):
        order = np.where(np.tile(swapped, 2), np.roll(np.arange(12), 6), np.arange(12))
        return np.abs(joint[np.ix_(order, order)] - joint).max()

    assert max(change(group == GROUPS) for group in range(3)) < 0.025
    assert change(np.arange(6) == 0) > 0.2


@quick
@given(st.integers(0, 10**6), st.integers(2, 40), st.integers(1, 12))
def test_a_partition_holds_each_variable_once_and_each_group_whole(seed, p, limit):
    rng = np.random.default_rng(seed)
    groups = np.unique(rng.integers(p, size=p), return_inverse=True)[1]
    partition = Partition.of(groups, nearest_pairs(unit_columns(rng.normal(size=(9, p)))), limit)
    width = partition.members.shape[1]
    assert width == max(limit, np.bincount(groups).max())
    assert partition.members.ravel()[partition.slots].tolist() == list(range(p))
    assert np.sum(partition.members >= 0) == p
    assert all(np.ptp(partition.slots[groups == g] // width) == 0 for g in groups)


def random_tree(rng, p=7):
    Z = unit_columns(gaussian_rows(ar_precision(0.8, p), 12, rng))
    tree = grow_tree(Z, nearest_pairs(Z), range(p))
    draws = rng.random((200, p)) < rng.beta(0.4, 0.6, p)
    return tree, 1 - (draws @ tree.members > 0).mean(axis=0) + 0.05 * rng.random(len(tree.parent))


def brute_force(tree: Tree, bound, q):
    members, best = tree.members.toarray(), 0.0
    nodes = np.flatnonzero(bound < WEAKEST)
    for mask in itertools.product([False, True], repeat=len(nodes)):
        chosen = nodes[list(mask)]
        if members[:, chosen].sum(axis=1).max() <= 1 and np.sum(bound[chosen] - q) <= 0:
            best = max(best, np.sum((1 - bound[chosen]) / tree.size[chosen]))
    return best


def test_the_choice_of_sets_is_valid_and_nearly_as_good_as_brute_force():
    rng, found, best = np.random.default_rng(0), [], []
    for q in np.tile([0.05, 0.1, 0.25], 30):
        tree, bound = random_tree(rng)
        (chosen,) = choose_sets(tree, bound, np.array([q]))
        assert tree.members.toarray()[:, chosen].sum(axis=1).max() <= 1
        assert np.sum(bound[chosen] - q) <= 1e-12
        found.append(np.sum((1 - bound[chosen]) / tree.size[chosen]))
        best.append(brute_force(tree, bound, q))
    assert np.all(np.array(found) <= np.array(best) + 1e-9)
    assert np.mean(np.isclose(found, best)) > 0.85 and sum(found) > 0.98 * sum(best)
