"""The manuscript's sampler as it is printed, fast enough for its simulations.

It exists to replicate the manuscript's tables, and `bkfpaper.fit` never uses it: the printed
formulae do not target the posterior that the manuscript states. `bkfpaper.reference` is the plain
version. This one differs from it in two ways. It draws only the columns of U that an iteration
reads, which changes nothing. And since step 3 does not depend on y, its draws of the graph and of Ω
come from the fast sampler, and each may serve many iterations.
"""

from typing import NamedTuple

import numpy as np

from bkfpaper.model.augmented import knockoff_law
from bkfpaper.model.covariates.graph import GraphChain
from bkfpaper.model.covariates.known import KnownGraph
from bkfpaper.model.prior import Prior
from bkfpaper.model.smatrix import shrink_s, solve_s
from bkfpaper.model.threads import no_tick
from bkfpaper.posterior.selection import running_bfdr
from bkfpaper.study.as_printed import kernel
from bkfpaper.study.as_printed.kernel import Variant

BAYESKNOCK = Variant()
JOINT = Variant(knockoffs=False)
JOINT_NO_HALF = JOINT._replace(half=False)
SPIKE_SLAB = Variant(knockoffs=False, half=False, ising=False)
ITERATIONS = 8000  # The manuscript discards this many, and keeps as many.
ITERATIONS_PER_GRAPH = 200


class Graphs(NamedTuple):
    """Step 3's draws, in order, and the mean of Ω over the second half of their warm-up."""

    draws: list[tuple[np.ndarray, np.ndarray]]  # Ω and the adjacency matrix
    warm_precision: np.ndarray


class PrintedDraws(NamedTuple):
    """One chain after burn-in, with a row for each iteration."""

    state: np.ndarray  # (iterations, p): 0 out, 1 original, -1 knockoff
    sigma2: np.ndarray  # (iterations,)

    @property
    def bound(self) -> np.ndarray:
        """The bound on each variable's probability of being null: 1 - P(W > 0) + P(W < 0).

        With no knockoffs, this is one minus the probability of inclusion.
        """
        return 1 - self.state.mean(axis=0)

    def chosen(self, rule: str, q: float) -> np.ndarray:
        """Whether each variable is selected.

        The rule ``"bfdr"`` keeps the mean bound at most q, and ``"median"`` selects the variables
        that are in more than half of the time.
        """
        return self.bound < 0.5 if rule == "median" else running_bfdr(self.bound) <= q


def draw_graphs(
    X: np.ndarray, prior: Prior, count: int, warmup: int, rng: np.random.Generator
) -> Graphs:
    """Step 3: ``count`` draws of the graph and of Ω given X, after ``warmup`` sweeps."""
    X = X - X.mean(axis=0)
    chain = GraphChain(X.T @ X, len(X), prior, rng)
    warm_precision, draws = chain.warm_up(warmup, no_tick), []
    for _ in range(count):
        chain.sweep()
        draws.append((chain.precision.copy(), chain.graph.copy()))
    return Graphs(draws, warm_precision)


def known_graph(precision: np.ndarray) -> Graphs:
    """In place of step 3: a known Ω, whose non-zero pattern is the graph."""
    return Graphs([(precision, KnownGraph(precision).graph)], precision)


def sample_printed(
    X: np.ndarray,
    y: np.ndarray,
    graphs: Graphs,
    prior: Prior,
    rng: np.random.Generator,
    *,
    event: np.ndarray | None = None,
    variant: Variant = BAYESKNOCK,
    s: str | np.ndarray = "sdp",
    iterations: int = ITERATIONS,
) -> PrintedDraws:
    """Discard ``iterations`` of the chain and keep as many, sharing them among the graphs in turn.

    As in the manuscript, X and y are centred, the model has no intercept, and the chain starts with
    no variable in. With ``event``, y holds survival times, and it is their recorded logs that are
    centred. A rule for s is applied once, to the warm-up's mean of Ω.
    """
    X, y = X - X.mean(axis=0), y if event is None else np.log(y)
    y, p = y - y.mean(), X.shape[1]
    censored = np.flatnonzero([] if event is None else ~np.asarray(event, dtype=bool))
    columns, means, noise = np.ascontiguousarray(X.T), np.zeros((0, len(X))), np.zeros((0, 0))
    if variant.knockoffs and isinstance(s, str):
        s = solve_s(np.linalg.inv(graphs.warm_precision), s)
    hyperparameters = kernel.Hyperparameters(
        prior.a, prior.b, prior.h, prior.a_sigma, prior.b_sigma
    )
    position = kernel.Position(np.zeros(p, np.int8), np.zeros(p), np.array([y.var()]), y.copy())
    state, sigma2 = np.empty((2 * iterations, p), np.int8), np.empty(2 * iterations)

    ends = np.linspace(0, 2 * iterations, len(graphs.draws) + 1).astype(int)
    for (precision, graph), rows in zip(graphs.draws, map(slice, ends, ends[1:]), strict=False):
        if variant.knockoffs:
            gamma, noise = knockoff_law(precision, shrink_s(np.asarray(s), precision))
            means = gamma.T @ columns
        inputs = kernel.Inputs(columns, means, noise, graph, censored, y[censored])
        kernel.iterate(inputs, variant, hyperparameters, position, state[rows], sigma2[rows], rng)
    return PrintedDraws(state[iterations:], sigma2[iterations:])
