"""Gibbs updates of the graph and the precision matrix, in O(p²) a column.

The parametrisation is Wang's (2015): with u the off-diagonal part of column j of Ω,
``M = inv(Ω without j)`` and ``w = Mu``, the Schur complement ``z = ω_jj - u'w`` is independent of
u. Wang draws u in one block, which takes a factorisation. Here each entry is drawn in turn,
jointly with its edge, which takes only one row of M and lets edges come and go under a narrow
spike.

``M = Σ - σσ'/σ_j``, with σ column j of Σ, and afterwards ``Σ = M + ww'/z`` with ``w_j = -1``.
The second update is put off until the next column, so one pass over the lower triangle of Σ
applies both and runs the scan. Here u and σ are not the manuscript's knockoff noise and error.
"""

import math
from typing import NamedTuple

import numpy as np

from bkfpaper.model.kernels import kernel, step

# Rows are processed in whole multiples of this, so that no vectorised loop has a scalar tail.
LANES = 32


class GraphState(NamedTuple):
    """Σ is ``covariance + outer(pending, pending)``; only its lower triangle is meaningful."""

    precision: np.ndarray
    graph: np.ndarray
    covariance: np.ndarray  # Rows padded with zeros to a multiple of LANES.
    pending: np.ndarray


class GraphTarget(NamedTuple):
    """The data, as X'X with n degrees of freedom, and the prior."""

    scatter: np.ndarray
    n: float
    v0: float
    v1: float
    xi: float
    theta: float


class Column(NamedTuple):
    """Work space for one column; each vector is as long as a padded row."""

    sigma: np.ndarray  # σ / sqrt(σ_j)
    change: np.ndarray  # In u; zero where the scan has not been.
    w: np.ndarray
    spike: np.ndarray  # The conditional variance of each entry, if it has no edge.
    noise: np.ndarray  # A standard normal draw for each entry.
    uniform: np.ndarray


@kernel
def update_columns(
    state: GraphState,
    target: GraphTarget,
    work: np.ndarray,
    start: int,
    stop: int,
    rng: np.random.Generator,
) -> None:
    """Step 3 of the manuscript's sampler, for columns ``start`` to ``stop - 1`` of Ω and G.

    Ω, G and X'X have shape (p, p). ``work`` has a padded row for each field of `Column`. With ``t =
    (X'X)_jj + θ``, and v_k equal to v1 or v0 as edge (j, k) is present or not, column j has

        p(u) ∝ exp(-u'(tM + diag(1/v))u/2 - u'(X'X)_j),   z ~ Gamma(n/2 + 1, rate t/2).
    """
    column = Column(work[0], work[1], work[2], work[3], work[4], work[5])
    for j in range(start, stop):
        _open_column(state, target, column, j, rng)
        _scan_column(state, target, column, j)
        _close_column(state, target, column, j, rng)


@kernel
def update_blocks(
    states: GraphState,
    targets: GraphTarget,
    sizes: np.ndarray,
    work: np.ndarray,
    start: int,
    stop: int,
    rng: np.random.Generator,
) -> None:
    """Sweep blocks start to stop - 1, where the records' arrays have a first axis for the block."""
    column = Column(work[0], work[1], work[2], work[3], work[4], work[5])
    _, n, v0, v1, xi, theta = targets
    for b in range(start, stop):
        size = sizes[b]
        state = GraphState(
            states.precision[b][:size],
            states.graph[b][:size],
            states.covariance[b][:size],
            states.pending[b],
        )
        target = GraphTarget(targets.scatter[b], n, v0, v1, xi, theta)
        for i in range(size, work.shape[1]):  # The last block may have been larger.
            column.sigma[i] = column.change[i] = 0.0
        for j in range(size):
            _open_column(state, target, column, j, rng)
            _scan_column(state, target, column, j)
            _close_column(state, target, column, j, rng)


@step
def _open_column(
    state: GraphState, target: GraphTarget, column: Column, j: int, rng: np.random.Generator
) -> None:
    """Prepare column j: read it from Σ, and compute the variances and draw the random numbers.

    The scan's steps depend on one another, so whatever does not is faster here.
    """
    covariance, pending = state.covariance, state.pending
    root = math.sqrt(covariance[j, j] + pending[j] * pending[j])
    t = target.scatter[j, j] + target.theta
    for k in range(len(covariance)):
        stored = covariance[j, k] if k < j else covariance[k, j]
        sigma = column.sigma[k] = (stored + pending[j] * pending[k]) / root
        m_kk = covariance[k, k] + pending[k] * pending[k] - sigma * sigma
        column.spike[k] = 1 / (t * m_kk + 1 / target.v0)
        column.noise[k], column.uniform[k] = rng.standard_normal(), rng.random()
        column.change[k] = 0.0


@step
def _scan_column(state: GraphState, target: GraphTarget, column: Column, j: int) -> None:
    """Turn Σ into M row by row, drawing each (g, u) on the way and keeping ``w = Mu``."""
    precision, graph, covariance, pending = state
    sigma, change, w, spikes, noise, uniform = column
    t = target.scatter[j, j] + target.theta
    prior_odds = target.xi / (1 - target.xi) * math.sqrt(target.v0 / target.v1)
    for k in range(len(precision)):
        width = (k // LANES + 1) * LANES
        up, down = pending[k], sigma[k]
        w_k = -down / sigma[j]
        m_kk = covariance[k, k] + up * up - down * down
        for i in range(width):
            m = covariance[k, i] + up * pending[i] - down * sigma[i]
            covariance[k, i] = m
            w_k += m * change[i]
        if k == j:
            continue
        # Without and with an edge, the entry's conditional has the variance `spike` or `slab`, and
        # its mean is `slope` times that.
        old, spike, slab = precision[j, k], spikes[k], 1 / (t * m_kk + 1 / target.v1)
        slope = -target.scatter[j, k] - t * (w_k - m_kk * old)
        if _is_edge(prior_odds, slab / spike, slope * slope / 2 * (slab - spike), uniform[k]):
            graph[j, k], new = 1, slope * slab + math.sqrt(slab) * noise[k]
        else:
            graph[j, k], new = 0, slope * spike + math.sqrt(spike) * noise[k]
        precision[j, k] = new
        delta = change[k] = new - old
        for i in range(width):
            w[i] += covariance[k, i] * delta
        w[k] = w_k + m_kk * delta  # Also drops what the padding of earlier rows left here.


@step
def _is_edge(prior_odds: float, ratio: float, exponent: float, uniform: float) -> bool:
    """True with odds ``prior_odds * sqrt(ratio) * exp(exponent)``."""
    if exponent < 2.0 and uniform * uniform > 55.0 * prior_odds * prior_odds * ratio:
        return False  # As exp(2)² < 55, most non-edges need no exponential.
    return uniform * math.exp(-exponent) < (1 - uniform) * prior_odds * math.sqrt(ratio)


@step
def _close_column(
    state: GraphState, target: GraphTarget, column: Column, j: int, rng: np.random.Generator
) -> None:
    """Draw the diagonal entry, and leave the rank-one update of Σ pending."""
    z = rng.standard_gamma(target.n / 2 + 1) * 2 / (target.scatter[j, j] + target.theta)
    w, root = column.w, math.sqrt(z)
    w[j] = 0.0
    diagonal = z
    for k in range(len(state.precision)):
        diagonal += state.precision[j, k] * w[k]
        state.pending[k] = w[k] / root
        state.precision[k, j], state.graph[k, j] = state.precision[j, k], state.graph[j, k]
    state.precision[j, j] = diagonal
    state.pending[j] = -1 / root
