"""The three-state sampler for a multinomial probit response.

A case falls in the class with the largest of K utilities. Only their m = K - 1 orthonormal
contrasts Y matter, so no class is a baseline. A variable has one state and a row of m
coefficients. The utilities share the latent knockoffs, so a row of Y has covariance
``T = I + B̃'AB̃``. The steps are those of `regression`, with m × m matrices in place of scalars.
"""

import math
from typing import NamedTuple

import numpy as np

from bkfpaper.model.kernels import kernel, learning, relocation, small, states, step
from bkfpaper.model.kernels.basics import (
    add_block_row,
    add_row,
    diagonal_entry,
    dot,
    normal_above,
    rescale,
)
from bkfpaper.model.kernels.states import KNOCKOFF, ORIGINAL, InclusionOdds
from bkfpaper.model.kernels.types import (
    FAR_OUT,
    DesignArrays,
    PriorSpec,
    Trace,
    fill_norms,
    variables,
)


class ClassState(NamedTuple):
    """The response, the parameters and the running totals."""

    labels: np.ndarray  # (n,): each case's class.
    contrasts: np.ndarray  # K × m, with orthonormal columns that sum to zero.
    y: np.ndarray  # m × n
    coefficients: np.ndarray  # A row for each column of Z.
    scalars: np.ndarray  # One record of SCALARS.
    residuals: np.ndarray  # m × n
    gradient: np.ndarray  # m × 2p: R'Z, for the residuals R.
    noise_product: np.ndarray  # m × p: B̃'A
    neighbours: np.ndarray  # (p,): Gγ
    rss: np.ndarray  # m × m: R'R
    covariance: np.ndarray  # m × m: T
    basis: np.ndarray  # Q', as in `ResponseArrays`.


class Workspace(NamedTuple):
    """Space for one update: five m × m matrices, then vectors of length m."""

    inverse: np.ndarray  # The inverse of T, with the variable's term left out.
    first: np.ndarray  # This and the next two are scratch space.
    second: np.ndarray
    third: np.ndarray
    root: np.ndarray  # The Cholesky factor of the precision that `_set_up_normal` found.
    centre: np.ndarray  # root' times that normal's mean.
    xr: np.ndarray  # R'x, for the variable's column x.
    dr: np.ndarray  # R'd, for its knockoff's column d.
    cross: np.ndarray  # The variable's row of AB̃.
    value: np.ndarray  # The coefficients that are being drawn.
    spare: np.ndarray  # This and the next are scratch space.
    other: np.ndarray
    norms: np.ndarray  # (2p,): the diagonal of Z'Z.


@kernel
def advance(
    design: DesignArrays,
    spec: PriorSpec,
    state: ClassState,
    trace: Trace,
    discard: int,
    sweeps: int,
    rng: np.random.Generator,
) -> None:
    """Discard some sweeps, then fill each row of a zeroed trace from ``sweeps`` more."""
    m, p = len(state.y), variables(design)
    M, v, tally = np.empty((5, m, m)), np.empty((7, m)), np.empty(p + 1)
    norms, weights, free = np.empty(2 * p), np.empty(2 * p), np.empty(2 * p + 1, np.intp)
    work = Workspace(M[0], M[1], M[2], M[3], M[4], v[0], v[1], v[2], v[3], v[4], v[5], v[6], norms)
    fill_norms(design, norms)
    for sweep in range(-discard, len(trace.sigma2) * sweeps):
        row, weight = (0, 0.0) if sweep < 0 else (sweep // sweeps, 1 / sweeps)
        _start(design, state)
        _impute(state, work, rng)
        _summarise(design, state)
        for j in range(p):
            first, second = _update(design, state, work, j, rng)
            trace.p_original[row, j] += weight * first
            trace.p_knockoff[row, j] += weight * second
        if spec.sparse:
            _relocate(design, state, work, free, weights, rng)
        _update_scale(design, spec, state, work, rng)
        if spec.learn_prior:
            learning.learn_ising(
                state.scalars, state.coefficients[:, 0], state.neighbours, tally, rng, spec.sparse
            )
        if sweep >= 0 and (sweep + 1) % sweeps == 0:
            trace.sigma2[row] = 1.0
            for i in range(m):
                trace.tau2[row] += state.covariance[i, i] / m
                for k in range(len(state.coefficients)):
                    trace.coefficients[row, k, i] = state.coefficients[k, i]


@step
def _start(design: DesignArrays, state: ClassState) -> None:
    """Rebuild the residuals, B̃'A, T and the neighbour counts from the coefficients."""
    p, m, c = variables(design), len(state.y), state.coefficients
    rows = design.columns if design.by_rows else design.imputed_rows
    rescale(state.neighbours, 0.0)
    for row in range(len(state.labels) if len(state.basis) else 0):  # See `limit_drift`.
        for i in range(m):
            if abs(state.y[i, row]) > FAR_OUT:
                rescale(state.y[:, row], FAR_OUT / abs(state.y[i, row]))
    for i in range(m):
        rescale(state.noise_product[i], 0.0)
        for row in range(len(state.labels)):
            state.residuals[i, row] = state.y[i, row]
    for k in range(len(c)):
        if c[k, 0] != 0:
            add_block_row(state.neighbours, 1.0, design.graph, k % p, design.members, design.slots)
            for i in range(m):
                add_row(state.residuals[i], -c[k, i], rows, k)
                if k >= p and design.latent:
                    add_block_row(
                        state.noise_product[i],
                        c[k, i],
                        design.noise,
                        k - p,
                        design.members,
                        design.slots,
                    )
    for i in range(m):
        for j in range(m):
            state.covariance[i, j] = i == j
            for k in range(p):
                state.covariance[i, j] += state.noise_product[i, k] * c[p + k, j]


@step
def _impute(state: ClassState, work: Workspace, rng: np.random.Generator) -> None:
    """Draw the intercepts and the adjusters' coefficients, and then each case's utilities.

    One class moves at a time, by a normal draw that is truncated so that the observed class keeps
    the largest utility.
    """
    H, y, residuals = state.contrasts, state.y, state.residuals
    m, n = y.shape
    intercept, slope = work.value, work.spare
    _invert_covariance(state, work, 0.0)
    for i in range(m):
        work.other[i] = rng.standard_normal() / math.sqrt(n)
        intercept[i] = _mean(residuals[i])
        for k in range(i + 1):  # The inversion has left T's factor in `first`.
            intercept[i] += work.first[i, k] * work.other[k]
    for k in range(len(state.basis)):  # The adjusters' part leaves the residuals.
        for i in range(m):
            work.other[i] = rng.standard_normal()
            coefficient = dot(state.basis[k], residuals[i]) + dot(
                work.first[i, : i + 1], work.other
            )
            add_row(residuals[i], -coefficient, state.basis, k)
    for k in range(len(H)):
        small.product(slope, work.inverse, H[k])
        sd = 1 / math.sqrt(dot(slope, H[k]))
        for row, label in enumerate(state.labels):
            centre = 0.0
            for i in range(m):
                centre -= slope[i] * (residuals[i, row] - intercept[i]) * sd * sd
            # Adding t H[k] raises class k by t against every other, so t is bounded on one side.
            gap = -math.inf
            for rival in range(len(H)):
                if rival != k and (k == label or rival == label):
                    lead = 0.0
                    for i in range(m):
                        lead += (H[rival, i] - H[k, i]) * y[i, row]
                    gap = max(gap, lead)
            side = 1.0 if k == label else -1.0
            move = centre + side * sd * normal_above(side * (gap - centre) / sd, rng)
            for i in range(m):
                y[i, row] += move * H[k, i]
                residuals[i, row] += move * H[k, i]


@step
def _mean(values: np.ndarray) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@step
def _summarise(design: DesignArrays, state: ClassState) -> None:
    """Integrate the flat coefficients out of the residuals, and form their cross-products."""
    for i in range(len(state.y)):
        residuals = state.residuals[i]
        mean = _mean(residuals)
        for row in range(len(residuals)):
            residuals[row] -= mean
        for k in range(len(state.basis)):
            add_row(residuals, -dot(state.basis[k], residuals), state.basis, k)
        for k in range(len(design.gram)):
            state.gradient[i, k] = dot(design.imputed_rows[k], residuals)
        for j in range(i + 1):
            state.rss[i, j] = state.rss[j, i] = dot(residuals, state.residuals[j])


@step
def _update(
    design: DesignArrays, state: ClassState, work: Workspace, j: int, rng: np.random.Generator
) -> tuple[float, float]:
    """Redraw variable j's state and coefficients, and return P(original) and P(knockoff).

    This is one turn of the loop in `sweeps.sweep_variables`.
    Minus twice the log likelihood is ``n log|T| + tr(inv(T) R'R)``.
    """
    p, c, scalars = variables(design), state.coefficients, state.scalars[0]
    was_knockoff, is_latent, value = c[p + j, 0] != 0, design.latent, work.value
    for i in range(len(value)):
        value[i] = c[j, i] + c[p + j, i]
    if value[0] != 0:
        _add_term(design, state, work, j + p * was_knockoff, -1.0)
    for i in range(len(value)):
        work.xr[i], work.dr[i] = _slope(design, state, i, j), _slope(design, state, i, p + j)
        work.cross[i] = state.noise_product[i, j]
    log_det = _invert_covariance(state, work, 0.0)
    base = design.n * log_det + small.trace_product(work.inverse, state.rss)

    original = _set_up_normal(work, work.xr, work.norms[j], scalars.h)
    target = 0.0
    if is_latent:
        knockoff = _pseudo_prior(design, state, work, j)
        if not was_knockoff:
            _draw(work, value, rng)
        target = (base - _deviance(design, state, work, j, value)) / 2
        knockoff = InclusionOdds(knockoff.factor, target + _distance(work, value) / 2, 0.0, 0.0)
    else:
        knockoff = _set_up_normal(work, work.dr, work.norms[p + j], scalars.h)
    log_prior = scalars.a - math.log(2) + 2 * scalars.b * state.neighbours[j]
    first, second = states.probabilities(log_prior, original, knockoff)

    chosen = states.choose(first, second, rng.random())
    if chosen == ORIGINAL:
        _set_up_normal(work, work.xr, work.norms[j], scalars.h)
        _draw(work, value, rng)
        _add_term(design, state, work, j, 1.0)
    elif chosen == KNOCKOFF:
        if is_latent:
            _random_walk(design, state, work, j, base - 2 * target, rng)
        else:
            _draw(work, value, rng)
        _add_term(design, state, work, p + j, 1.0)
    return first, second


@step
def _slope(design: DesignArrays, state: ClassState, i: int, k: int) -> float:
    """The product of column k with the residuals of contrast i."""
    return dot(design.columns[k], state.residuals[i]) if design.by_rows else state.gradient[i, k]


@step
def _relocate(
    design: DesignArrays,
    state: ClassState,
    work: Workspace,
    free: np.ndarray,
    weights: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """As `sweeps.relocate`. The knockoffs are observed, so T is the identity."""
    c, scalars, m, size = state.coefficients, state.scalars[0], len(state.y), 0
    for k in range(len(c)):
        size += c[k, 0] != 0
    _invert_covariance(state, work, 0.0)
    for _ in range((size + 3) // 4):
        old = relocation.random_active(c[:, 0], size, rng)
        for i in range(m):
            work.value[i] = c[old, i]
        _add_term(design, state, work, old, -1.0)
        count = relocation.candidates(design, c[:, 0], old, free)
        for place, k in enumerate(free[:count]):
            weights[place] = 0.0
            for i in range(m):
                weights[place] += _slope(design, state, i, k) ** 2
        new = relocation.choose(
            free[:count], weights, work.norms, state.neighbours, scalars.b, scalars.h, m, False, rng
        )
        for i in range(m):
            work.xr[i] = _slope(design, state, i, new)
        _set_up_normal(work, work.xr, work.norms[new], scalars.h)
        _draw(work, work.value, rng)
        _add_term(design, state, work, new, 1.0)


@step
def _add_term(
    design: DesignArrays, state: ClassState, work: Workspace, k: int, sign: float
) -> None:
    """Add ``work.value`` to the model as the coefficients of column k, or take it out."""
    p, value = variables(design), work.value
    for i in range(len(value)):
        work.spare[i] = _slope(design, state, i, k)
        state.coefficients[k, i] = value[i] if sign > 0 else 0.0
        if design.by_rows:
            add_row(state.residuals[i], -sign * value[i], design.columns, k)
        else:
            add_row(state.gradient[i], -sign * value[i], design.gram, k)
    small.with_term(state.rss, state.rss, value, work.spare, -sign, work.norms[k])
    add_block_row(state.neighbours, sign, design.graph, k % p, design.members, design.slots)
    if k >= p and design.latent:
        for i in range(len(value)):
            work.spare[i] = state.noise_product[i, k - p]
            add_block_row(
                state.noise_product[i],
                sign * value[i],
                design.noise,
                k - p,
                design.members,
                design.slots,
            )
        own = diagonal_entry(design.noise, k - p, design.slots)
        small.with_term(state.covariance, state.covariance, value, work.spare, sign, own)


@step
def _invert_covariance(state: ClassState, work: Workspace, ridge: float) -> float:
    """Invert ``T + ridge I`` into ``work.inverse``, and return its log determinant."""
    for i in range(len(work.first)):
        for j in range(len(work.first)):
            work.first[i, j] = state.covariance[i, j] + ridge * (i == j)
    return small.invert(work.first, work.inverse)


@step
def _set_up_normal(work: Workspace, slope: np.ndarray, norm: float, slab: float) -> InclusionOdds:
    """Find the normal conditional of a column's m coefficients, and return the column's odds.

    With ``R'z = slope`` and ``z'z = norm``, its precision is ``P = norm inv(T) + I/slab``, and its
    mean is ``inv(P) inv(T) slope``. It is left in ``work.root`` and ``work.centre``.
    """
    for i in range(len(slope)):
        for j in range(len(slope)):
            work.root[i, j] = norm * work.inverse[i, j] + (i == j) / slab
    log_det = small.cholesky(work.root) + len(slope) * math.log(slab)
    small.product(work.centre, work.inverse, slope)
    small.solve_lower(work.root, work.centre)
    return InclusionOdds(math.exp(-log_det / 2), dot(work.centre, work.centre) / 2, 0.0, 0.0)


@step
def _pseudo_prior(
    design: DesignArrays, state: ClassState, work: Workspace, j: int
) -> InclusionOdds:
    """Set up a normal near the conditional of a latent knockoff's coefficients."""
    n, k, own = design.n, variables(design) + j, diagonal_entry(design.noise, j, design.slots)
    small.product(work.spare, work.inverse, work.cross)
    small.product(work.other, state.rss, work.spare)
    for i in range(len(work.other)):
        work.other[i] += work.dr[i] - n * work.cross[i]
    excess = n - small.trace_product(work.inverse, state.rss) / len(work.other)
    norm = work.norms[k] + (0.7 * math.sqrt(n) + max(excess, 0.0)) * own
    return _set_up_normal(
        work, work.other, norm + 2 * n * dot(work.cross, work.spare), state.scalars[0].h
    )


@step
def _draw(work: Workspace, value: np.ndarray, rng: np.random.Generator) -> None:
    """Fill ``value`` with a draw from the normal that `_set_up_normal` last found."""
    for i in range(len(value)):
        value[i] = work.centre[i] + rng.standard_normal()
    small.solve_upper(work.root, value)


@step
def _distance(work: Workspace, value: np.ndarray) -> float:
    """The squared Mahalanobis distance of ``value`` under the normal of `_set_up_normal`."""
    total = 0.0
    for i in range(len(value)):
        z = -work.centre[i]
        for k in range(i, len(value)):
            z += work.root[k, i] * value[k]
        total += z * z
    return total


@step
def _deviance(
    design: DesignArrays, state: ClassState, work: Workspace, j: int, c: np.ndarray
) -> float:
    """-2 log of the likelihood times the slab's exponential, if knockoff j has coefficients c."""
    k = variables(design) + j
    small.with_term(
        work.first,
        state.covariance,
        c,
        work.cross,
        1.0,
        diagonal_entry(design.noise, j, design.slots),
    )
    small.with_term(work.third, state.rss, c, work.dr, -1.0, work.norms[k])
    log_det = small.invert(work.first, work.second)
    misfit = small.trace_product(work.second, work.third)
    return design.n * log_det + misfit + dot(c, c) / state.scalars[0].h


@step
def _random_walk(
    design: DesignArrays,
    state: ClassState,
    work: Workspace,
    j: int,
    deviance: float,
    rng: np.random.Generator,
) -> None:
    """One random-walk step from ``work.value``, whose deviance is given."""
    proposal, m = work.other, len(work.other)
    for i in range(m):
        proposal[i] = 2 / math.sqrt(m) * rng.standard_normal()
    small.solve_upper(work.root, proposal)
    for i in range(m):
        proposal[i] += work.value[i]
    if _deviance(design, state, work, j, proposal) - deviance < 2 * rng.standard_exponential():
        for i in range(m):
            work.value[i] = proposal[i]


@step
def _update_scale(
    design: DesignArrays,
    spec: PriorSpec,
    state: ClassState,
    work: Workspace,
    rng: np.random.Generator,
) -> None:
    """Free σ² under its Haar prior, move it, and rescale back to 1 (Liu and Wu, 1999)."""
    m, c, size, squares = len(state.y), state.coefficients, 0, 0.0
    for k in range(len(c)):
        size += c[k, 0] != 0
        squares += dot(c[k], c[k])
    if spec.learn_prior:  # A normal slab needs thrice the h of a product-moment one.
        state.scalars[0].h = learning.learn_slab(
            1.0 * m * size, squares, design.n / 3, spec.sparse, rng
        )
    shape, rate = spec.a_sigma + m * size / 2, squares / (2 * state.scalars[0].h)
    sigma2, current = 1.0, math.inf
    for i in range(5):  # The first pass only evaluates σ² = 1.
        spread = 2 / math.sqrt(shape + (i % 2) * m * design.n / 2) if i else 0.0
        new = sigma2 * math.exp(spread * rng.standard_normal())
        loss = design.n / 2 * _invert_covariance(state, work, new - 1)
        loss += small.trace_product(work.inverse, state.rss) / 2
        loss += shape * math.log(new) + rate / new
        if loss - current < rng.standard_exponential():
            sigma2, current = new, loss
    for k in range(len(c)):
        rescale(c[k], 1 / math.sqrt(sigma2))
    for i in range(m):
        rescale(state.y[i], 1 / math.sqrt(sigma2))
        rescale(state.covariance[i], 1 / sigma2)
        state.covariance[i, i] += 1 - 1 / sigma2
