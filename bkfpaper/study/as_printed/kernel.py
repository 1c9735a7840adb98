"""Steps 1, 2 and 4 of the manuscript's sampler, compiled, for one draw of the graph and of Ω.

An iteration reads the knockoffs' noise U only in the columns of the knockoffs that are in the model
and of the one that it proposes. So step 4 draws just those k columns, from their joint conditional,
at a cost of O(nk²). The chain of the states, the coefficients and σ² has the same law as in
`bkfpaper.reference`, which draws all of U.
"""

import math
from typing import NamedTuple

import numpy as np

from bkfpaper.model.kernels import kernel, step
from bkfpaper.model.kernels.basics import add_row, dot, normal_above

OUT, ORIGINAL, KNOCKOFF = 0, 1, -1
_PROPOSAL_VARIANCE = 0.5


class Variant(NamedTuple):
    """Which model the add/delete chain is for. The defaults give the printed BayesKnock.

    Attributes
    ----------
    knockoffs
        Whether a variable can enter as its knockoff.
    half
        Whether the ratio has the factor ½, the prior probability of the original's side.
    ising
        Whether inclusion has the Ising prior. Otherwise its probability has a Beta(1, 1) prior.
    scaled_slab
        Whether the slab's variance is hσ². Otherwise it is h.
    corrected
        Put the proposal density in the ratio, and the slab's terms in the conditional of σ². The
        chain then targets the posterior that the model states.
    """

    knockoffs: bool = True
    half: bool = True
    ising: bool = True
    scaled_slab: bool = True
    corrected: bool = False


class Hyperparameters(NamedTuple):
    """The fields of `bkfpaper.Prior` that the regression uses."""

    a: float
    b: float
    h: float
    a_sigma: float
    b_sigma: float


class Inputs(NamedTuple):
    """What stays fixed during one call. Columns are stored as rows, to be contiguous."""

    X: np.ndarray  # (p, n)
    means: np.ndarray  # (p, n): the knockoffs' means, X(I - ΩS). It has no rows without knockoffs.
    noise: np.ndarray  # (p, p): A, the covariance of a row of U
    graph: np.ndarray  # (p, p)
    censored: np.ndarray  # (m,): the rows whose response is only known to exceed a limit
    limits: np.ndarray  # (m,)


class Position(NamedTuple):
    """Where the chain is. The kernel changes these arrays in place."""

    state: np.ndarray  # (p,): OUT, ORIGINAL or KNOCKOFF
    c: np.ndarray  # (p,): β_j or β̃_j, as the state says
    sigma2: np.ndarray  # (1,)
    y: np.ndarray  # (n,): the response, with the latest draws in its censored rows


class _Scratch(NamedTuple):
    """What an iteration forms anew."""

    residual: np.ndarray  # (n,): y - Xβ - X̃β̃
    knockoffs: np.ndarray  # (p, n): X̃, valid only in the rows that step 4 last drew
    drawn: np.ndarray  # (p,): its first k entries are those rows
    root: np.ndarray  # (p, p): its leading k by k block is the Cholesky factor of their part of A
    white: np.ndarray  # (p, n): standard normal draws


@kernel
def iterate(
    inputs: Inputs,
    variant: Variant,
    prior: Hyperparameters,
    position: Position,
    states: np.ndarray,
    sigma2: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Make T iterations, and record each in ``states`` (T, p) and ``sigma2`` (T,)."""
    p, n = inputs.X.shape
    k = len(inputs.means)
    scratch = _Scratch(
        np.empty(n), np.empty((k, n)), np.empty(k, np.intp), np.empty((k, k)), np.empty((k, n))
    )
    for t in range(len(sigma2)):
        j = min(int(p * rng.random()), p - 1)
        side = position.state[j]
        if side == OUT:
            side = KNOCKOFF if variant.knockoffs and rng.random() < 0.5 else ORIGINAL
        # Step 4 closes an iteration in the manuscript. Here it waits until j is known.
        _draw_knockoffs(inputs, position, scratch, j if side == KNOCKOFF else -1, rng)
        _add_or_delete(inputs, variant, prior, position, scratch, j, side, rng)
        _move_coefficients(inputs, variant, prior, position, scratch, rng)
        _draw_censored(inputs, position, scratch.residual, rng)
        _draw_sigma2(variant, prior, position, scratch.residual, rng)
        for i in range(p):
            states[t, i] = position.state[i]
        sigma2[t] = position.sigma2[0]


@step
def _draw_knockoffs(
    inputs: Inputs, position: Position, scratch: _Scratch, proposed: int, rng: np.random.Generator
) -> None:
    """Step 4, for the knockoffs that are in and the proposed one (-1 for none). Form the residual.

    With r = Uβ̃ + ε, row i of U is N(r_i Aβ̃/τ², A - Aβ̃β̃'A/τ²), where τ² = σ² + β̃'Aβ̃. We draw U
    and ε from their prior, and correct U by its regression on the gap between the real r and the
    simulated one.
    """
    state, c, sigma2 = position.state, position.c, position.sigma2[0]
    residual, knockoffs, drawn, root, white = scratch
    k = 0
    for i, value in enumerate(position.y):
        residual[i] = value
    for j in range(len(state)):
        if state[j] == ORIGINAL:
            add_row(residual, -c[j], inputs.X, j)
        elif state[j] == KNOCKOFF or j == proposed:
            drawn[k], k = j, k + 1
    if k == 0:
        return

    _cholesky(inputs.noise, drawn[:k], root)
    for a, j in enumerate(drawn[:k]):
        for i in range(len(residual)):
            white[a, i], knockoffs[j, i] = rng.standard_normal(), inputs.means[j, i]
        for b in range(a + 1):
            add_row(knockoffs[j], root[a, b], white, b)
        add_row(residual, -c[j], knockoffs, j)

    tau2 = sigma2
    for j in drawn[:k]:
        tau2 += c[j] * _noise_product(inputs.noise, c, drawn[:k], j)
    for i in range(len(residual)):
        white[0, i] = residual[i] - math.sqrt(sigma2) * rng.standard_normal()  # The gap.
    for j in drawn[:k]:
        add_row(knockoffs[j], _noise_product(inputs.noise, c, drawn[:k], j) / tau2, white, 0)
    add_row(residual, sigma2 / tau2 - 1, white, 0)


@step
def _noise_product(noise: np.ndarray, c: np.ndarray, drawn: np.ndarray, j: int) -> float:
    """Entry j of Aβ̃."""
    total = 0.0
    for k in drawn:
        total += noise[j, k] * c[k]
    return total


@step
def _cholesky(matrix: np.ndarray, rows: np.ndarray, root: np.ndarray) -> None:
    """Factorise these rows and columns of a matrix. Where s is 0, the factor's column is too."""
    for a in range(len(rows)):
        for b in range(a + 1):
            rest = matrix[rows[a], rows[b]] - dot(root[a, :b], root[b, :b])
            if a == b:
                root[a, a] = math.sqrt(max(rest, 0.0))
            else:
                root[a, b] = rest / root[b, b] if root[b, b] > 0 else 0.0


@step
def _add_or_delete(
    inputs: Inputs,
    variant: Variant,
    prior: Hyperparameters,
    position: Position,
    scratch: _Scratch,
    j: int,
    side: int,
    rng: np.random.Generator,
) -> None:
    """Step 1: propose to add variable j on this side if it is out, and otherwise to delete it."""
    state, p = position.state, len(position.state)
    adding = state[j] == OUT
    c = math.sqrt(_PROPOSAL_VARIANCE) * rng.standard_normal() if adding else position.c[j]
    others = neighbours = 0
    for k in range(p):
        if k != j and state[k] != OUT:
            others, neighbours = others + 1, neighbours + inputs.graph[j, k]

    # The terms that favour adding; deleting has their reciprocal. γ'Gγ counts an edge twice.
    if variant.ising:
        log_ratio = prior.a + 2 * prior.b * neighbours
    else:
        log_ratio = math.log((others + 1) / (p - others))
    log_ratio += _log_normal(c, _slab_variance(variant, prior, position))
    if variant.corrected:  # The ½ of the prior cancels that of the proposal.
        log_ratio -= _log_normal(c, _PROPOSAL_VARIANCE)
    elif variant.half:
        log_ratio += math.log(0.5)

    sign = 1 if adding else -1
    columns = inputs.X if side == ORIGINAL else scratch.knockoffs
    if _accept(scratch.residual, columns, j, sign * c, position.sigma2[0], sign * log_ratio, rng):
        state[j], position.c[j] = (side, c) if adding else (OUT, 0.0)


@step
def _move_coefficients(
    inputs: Inputs,
    variant: Variant,
    prior: Hyperparameters,
    position: Position,
    scratch: _Scratch,
    rng: np.random.Generator,
) -> None:
    """The rest of step 1: a random-walk step on each coefficient, sized to its spread."""
    c, sigma2, slab = position.c, position.sigma2[0], _slab_variance(variant, prior, position)
    for j, side in enumerate(position.state):
        if side != OUT:
            columns = inputs.X if side == ORIGINAL else scratch.knockoffs
            precision = dot(columns[j], columns[j]) / sigma2 + 1 / slab
            change = 2.4 * rng.standard_normal() / math.sqrt(precision)
            log_ratio = (c[j] ** 2 - (c[j] + change) ** 2) / (2 * slab)
            if _accept(scratch.residual, columns, j, change, sigma2, log_ratio, rng):
                c[j] += change


@step
def _draw_censored(
    inputs: Inputs, position: Position, residual: np.ndarray, rng: np.random.Generator
) -> None:
    """Draw each censored response from N(Xβ + X̃β̃, σ²), above its limit."""
    y, sigma = position.y, math.sqrt(position.sigma2[0])
    for m, i in enumerate(inputs.censored):
        mean = y[i] - residual[i]
        residual[i] = sigma * normal_above((inputs.limits[m] - mean) / sigma, rng)
        y[i] = mean + residual[i]


@step
def _draw_sigma2(
    variant: Variant,
    prior: Hyperparameters,
    position: Position,
    residual: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Step 2: as printed, σ² is IG(a_σ + n/2, b_σ + rss/2)."""
    shape, rate = prior.a_sigma + len(residual) / 2, prior.b_sigma + dot(residual, residual) / 2
    if variant.corrected and variant.scaled_slab:
        for c in position.c:
            shape, rate = shape + 0.5 * (c != 0), rate + c * c / (2 * prior.h)
    position.sigma2[0] = rate / rng.standard_gamma(shape)


@step
def _accept(
    residual: np.ndarray,
    columns: np.ndarray,
    j: int,
    change: float,
    sigma2: float,
    log_ratio: float,
    rng: np.random.Generator,
) -> bool:
    """Accept or refuse a change to column j's coefficient, given the ratio's other terms."""
    column = columns[j]
    log_ratio += change * (dot(column, residual) - change * dot(column, column) / 2) / sigma2
    accepted = -rng.standard_exponential() < log_ratio
    if accepted:
        add_row(residual, -change, columns, j)
    return accepted


@step
def _slab_variance(variant: Variant, prior: Hyperparameters, position: Position) -> float:
    return prior.h * position.sigma2[0] if variant.scaled_slab else prior.h


@step
def _log_normal(x: float, variance: float) -> float:
    return -(math.log(2 * math.pi * variance) + x * x / variance) / 2
