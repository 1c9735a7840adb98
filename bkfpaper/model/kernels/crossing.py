"""Moves that carry the latent chain between its modes, for the same posterior.

With many rows the data pin down α and τ², so a change to one coefficient alone is refused. These
moves hold τ² fixed and let ``σ² = τ² - β̃'Aβ̃`` follow. The likelihood is then Gaussian in the
coefficients. With a normal *working prior* on them, of precision ``ridge``, it says how all the
others should move to make up for a change of state. A correction then restores the true prior.

A *sweep* changes one state at a time. A *jump* proposes them all, near one of a list of modes.
Vectors have an entry for each variable, whichever of its two columns is in, and are padded.
The chapter on the samplers calls the working prior a stand-in, and derives the moves.
"""

import math
from typing import NamedTuple

import numpy as np

from bkfpaper.model.kernels import kernel, small, states, step
from bkfpaper.model.kernels.basics import add_row, dot, rescale
from bkfpaper.model.kernels.states import KNOCKOFF, ORIGINAL, OUT, InclusionOdds
from bkfpaper.model.kernels.types import DesignArrays, PriorSpec, State

_LANES = 16


class Plan(NamedTuple):
    """The sweeps and the jumps that one call of `advance` is to make."""

    boosts: np.ndarray  # Added to a, in one sweep each. Only sweeps with 0 count as draws.
    modes: np.ndarray  # (variable, state, mode): the chance of that state near that mode.
    jumps: int
    share: float  # A guess at σ²/τ². It affects only the speed, and must not depend on the state.


class Target(NamedTuple):
    """The posterior given τ²: Z'Z, Z'y, A, G and the hyperparameters, with the working prior."""

    gram: np.ndarray
    cross: np.ndarray
    noise: np.ndarray
    graph: np.ndarray
    tau2: float
    ridge: float
    a: float
    b: float
    h: float
    a_sigma: float
    b_sigma: float


class Point(NamedTuple):
    """A state and a coefficient for each variable."""

    states: np.ndarray
    values: np.ndarray


class RunningTotals(NamedTuple):
    """The running totals of a sweep. Pairs of rows are for the original and for the knockoff."""

    covariance: np.ndarray  # (p, p): of the included coefficients, under the working prior.
    direction: np.ndarray  # (2, p): the change in every coefficient per unit of this one.
    noise_direction: np.ndarray  # (2, p): the change in Aβ̃ along that direction.
    noise_product: np.ndarray  # Aβ̃
    is_knockoff: np.ndarray
    cross: np.ndarray  # z'y/τ², for the columns that are in.


@kernel
def advance(
    design: DesignArrays,
    cross: np.ndarray,
    spec: PriorSpec,
    state: State,
    plan: Plan,
    p_original: np.ndarray,
    p_knockoff: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Make the plan's jumps and then its sweeps, changing the coefficients and σ² but not τ².

    ``cross`` (2p,) is Z'y. The states' conditional probabilities, averaged over the sweeps that
    have no boost, are added to ``p_original`` and ``p_knockoff``, of shape (p,).
    """
    p, scalars, c = len(design.graph), state.scalars[0], state.coefficients
    if p == 0:  # The call only loads the kernel.
        return
    width = -(-p // _LANES) * _LANES
    noise, rows = np.zeros((p, width)), np.zeros((p + 9, width))
    point, trial = Point(np.zeros(p, np.intp), rows[0]), Point(np.zeros(p, np.intp), rows[1])
    totals = RunningTotals(rows[9:], rows[2:4], rows[4:6], rows[6], rows[7], rows[8])
    for j in range(p):
        point.states[j] = ORIGINAL if c[j] != 0 else KNOCKOFF if c[p + j] != 0 else OUT
        point.values[j] = c[j] + c[p + j]
        for i in range(p):
            noise[j, i] = design.noise[j, i]
    tau2 = scalars.sigma2 + _noise_variance(noise, point)
    ridge = 1 / (scalars.h * plan.share * tau2)
    target = Target(
        design.gram,
        cross,
        noise,
        design.graph,
        tau2,
        ridge,
        scalars.a,
        scalars.b,
        scalars.h,
        spec.a_sigma,
        spec.b_sigma,
    )
    if plan.jumps:
        space = np.empty((p + 2, p)), np.empty(p, np.intp), np.empty(plan.modes.shape[2])
        _jump(target, point, trial, plan, space[0], space[1], space[2], rng)
    _build_totals(target, point, totals)
    kept = 0
    for boost in plan.boosts:
        kept += boost == 0
    for boost in plan.boosts:
        for j in range(p):
            first, second = _update(target, point, totals, j, boost, rng)
            if boost == 0:
                p_original[j] += first / kept
                p_knockoff[j] += second / kept
    for j in range(p):
        c[j] = point.values[j] * (point.states[j] == ORIGINAL)
        c[p + j] = point.values[j] * (point.states[j] == KNOCKOFF)
    scalars.sigma2 = tau2 - _noise_variance(noise, point)


@step
def _column(point: Point, j: int) -> int:
    """The column of Z that variable j has in the model: j, or p + j for its knockoff."""
    return j + len(point.states) * (point.states[j] == KNOCKOFF)


@step
def _noise_variance(noise: np.ndarray, point: Point) -> float:
    """β̃'Aβ̃, the part of τ² that comes from the latent knockoffs' noise."""
    total = 0.0
    for j, state in enumerate(point.states):
        if state == KNOCKOFF:
            for i, other in enumerate(point.states):
                total += (other == KNOCKOFF) * point.values[i] * noise[j, i] * point.values[j]
    return total


@step
def _correction(target: Target, size: int, squares: float, noise_variance: float) -> float:
    """The log of the true prior of σ² and the coefficients c, over ``exp(-ridge c'c/2)``."""
    sigma2 = target.tau2 - noise_variance
    if sigma2 <= 0:
        return -math.inf
    rate = target.b_sigma + squares / (2 * target.h)
    power = target.a_sigma + 1 + size / 2
    return target.ridge * squares / 2 - rate / sigma2 - power * math.log(sigma2)


@step
def _build_totals(target: Target, point: Point, totals: RunningTotals) -> None:
    """Build the running totals, by bringing the variables in one at a time."""
    for j, state in enumerate(point.states):
        if state != OUT:
            precision = _find_direction(target, point, totals, j, state, j)
            _update_covariance(target, point, totals, j, state, 1 / precision)
        if state == KNOCKOFF:
            add_row(totals.noise_product, point.values[j], target.noise, j)


@step
def _find_direction(
    target: Target, point: Point, totals: RunningTotals, j: int, state: int, stop: int
) -> float:
    """Find how the coefficients move as j enters in this state; return the precision of the move.

    The other included variables, among those before ``stop``, move by minus the ridge regression of
    j's column on theirs, which leaves the fitted values nearly as they were.
    """
    p, direction, covariance = len(point.states), totals.direction[state - 1], totals.covariance
    z, unit = j + p * (state == KNOCKOFF), 1 / target.tau2
    for i in range(len(direction)):
        direction[i] = 0.0
    for i in range(stop):
        if point.states[i] != OUT and i != j:
            add_row(direction, -unit * target.gram[z, _column(point, i)], covariance, i)
    if covariance[j, j] != 0:  # Its other column is in, and is about to leave.
        add_row(direction, -direction[j] / covariance[j, j], covariance, j)
    direction[j], total = 1.0, target.gram[z, z]
    for i in range(stop):
        if point.states[i] != OUT and i != j:
            total += target.gram[z, _column(point, i)] * direction[i]
    return max(total * unit, 0.0) + target.ridge


@step
def _update_covariance(
    target: Target, point: Point, totals: RunningTotals, j: int, state: int, variance: float
) -> None:
    """Add variable j to the totals, by a rank-one update of the coefficients' covariance.

    ``variance`` is that along j's direction. A negative one takes the variable out.
    """
    direction = totals.direction[state - 1]
    for i in range(len(point.states)):
        if direction[i] != 0:
            add_row(totals.covariance[i], variance * direction[i], totals.direction, state - 1)
    if variance < 0:
        for i in range(len(point.states)):
            totals.covariance[i, j] = totals.covariance[j, i] = 0.0
    else:
        totals.is_knockoff[j] = state == KNOCKOFF
        totals.cross[j] = target.cross[j + len(point.states) * (state == KNOCKOFF)] / target.tau2


@step
def _line(target: Target, point: Point, totals: RunningTotals, j: int, state: int) -> InclusionOdds:
    """Set up the line along which j enters in this state, and return its odds and conditional.

    Both are under the working prior, with every other coefficient following the line.
    """
    p, row = len(point.states), state - 1
    direction, noise_direction = totals.direction[row], totals.noise_direction[row]
    if point.states[j] == state:
        precision = 1 / totals.covariance[j, j]
        for i in range(len(direction)):
            direction[i] = totals.covariance[j, i] * precision
    else:
        precision = _find_direction(target, point, totals, j, state, p)
    for i in range(len(noise_direction)):
        noise_direction[i] = row * target.noise[j, i]
    for i in range(p):
        if totals.is_knockoff[i]:
            add_row(noise_direction, direction[i], target.noise, i)
    slope = target.cross[j + p * row] / target.tau2 + dot(totals.cross, direction)
    sd = 1 / math.sqrt(precision)
    return InclusionOdds(sd / math.sqrt(target.h), (slope * sd) ** 2 / 2, slope * sd * sd, sd)


@step
def _correction_at(
    target: Target, point: Point, totals: RunningTotals, j: int, state: int, value: float, size: int
) -> float:
    """`_correction` at a value on the state's line, where ``size`` counts the others."""
    row, squares, noise_variance = max(state - 1, 0), 0.0, 0.0
    for i in range(len(point.values)):
        c = point.values[i] + value * totals.direction[row, i]
        squares += c * c
        noise_variance += (
            totals.is_knockoff[i]
            * c
            * (totals.noise_product[i] + value * totals.noise_direction[row, i])
        )
    noise_variance += (
        row * value * (totals.noise_product[j] + value * totals.noise_direction[row, j])
    )
    return _correction(target, size + (state != OUT), squares, noise_variance)


@step
def _move(point: Point, totals: RunningTotals, state: int, distance: float) -> None:
    """Move the coefficients, and Aβ̃ with them, this far along a state's line."""
    add_row(point.values, distance, totals.direction, state - 1)
    add_row(totals.noise_product, distance, totals.noise_direction, state - 1)


@step
def _update(
    target: Target,
    point: Point,
    totals: RunningTotals,
    j: int,
    boost: float,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """Redraw variable j's state, as in `states` but along the lines; return both probabilities."""
    old, value = point.states[j], point.values[j]
    totals.is_knockoff[j] = totals.cross[j] = 0.0
    original, knockoff = (
        _line(target, point, totals, j, ORIGINAL),
        _line(target, point, totals, j, KNOCKOFF),
    )
    if old != OUT:
        _move(point, totals, old, -value)
        point.values[j], point.states[j] = 0.0, OUT
    size = neighbours = 0
    for i, state in enumerate(point.states):
        size += state != OUT
        neighbours += (state != OUT) * target.graph[j, i]

    beta = value if old == ORIGINAL else original.mean + original.sd * rng.standard_normal()
    tilde = value if old == KNOCKOFF else knockoff.mean + knockoff.sd * rng.standard_normal()
    at_beta = _correction_at(target, point, totals, j, ORIGINAL, beta, size)
    at_tilde = _correction_at(target, point, totals, j, KNOCKOFF, tilde, size)
    log_prior = target.a + boost + 2 * target.b * neighbours
    out = _correction_at(target, point, totals, j, OUT, 0.0, size) - log_prior
    first, second = original.exponent + at_beta, knockoff.exponent + at_tilde
    top = max(out, first, second)
    first = original.factor / 2 * math.exp(first - top)
    second = knockoff.factor / 2 * math.exp(second - top)
    total = math.exp(out - top) + first + second
    new = point.states[j] = states.choose(first / total, second / total, rng.random())

    if old != OUT and new != old:
        _update_covariance(
            target, point, totals, j, old, -((original if old == ORIGINAL else knockoff).sd ** 2)
        )
    if new != OUT:
        line, value, at = (
            (original, beta, at_beta) if new == ORIGINAL else (knockoff, tilde, at_tilde)
        )
        if new == old:  # Offer it a new value.
            offer = line.mean + line.sd * rng.standard_normal()
            loss = at - _correction_at(target, point, totals, j, new, offer, size)
            value = offer if loss < rng.standard_exponential() else value
            totals.is_knockoff[j] = new == KNOCKOFF
            totals.cross[j] = target.cross[_column(point, j)] / target.tau2
        else:
            _update_covariance(target, point, totals, j, new, line.sd**2)
        _move(point, totals, new, value)
    return first / total, second / total


@step
def _jump(
    target: Target,
    point: Point,
    trial: Point,
    plan: Plan,
    space: np.ndarray,
    chosen: np.ndarray,
    chances: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Make Metropolis-Hastings jumps, whose proposals do not depend on the current point.

    Each picks a mode, draws every state from that mode's probabilities, and draws the coefficients
    from their conditional under the working prior. ``trial``, ``space`` (p + 2, p), ``chosen`` (p,)
    and ``chances`` (modes,) are work space.
    """
    modes = plan.modes
    current = _log_weight(target, point, space, chosen, False, rng) - _log_proposal(
        modes, point, chances
    )
    for _ in range(plan.jumps):
        mode, own = int(rng.random() * len(chances)), 1.0
        for j in range(len(point.states)):
            state = states.choose(modes[j, ORIGINAL, mode], modes[j, KNOCKOFF, mode], rng.random())
            trial.states[j] = state
            own *= modes[j, state, mode]
        weight = _log_weight(target, trial, space, chosen, True, rng)
        needed = current - rng.standard_exponential()
        if weight - math.log(own) > needed:  # The sum over the modes can only lower the left side.
            weight -= _log_proposal(modes, trial, chances)
            if needed < weight < math.inf:
                current = weight
                for j in range(len(point.states)):
                    point.states[j], point.values[j] = trial.states[j], trial.values[j]


@step
def _log_proposal(modes: np.ndarray, point: Point, chances: np.ndarray) -> float:
    """The log of the sum, over the modes, of the chance of proposing these states."""
    for mode in range(len(chances)):
        chances[mode] = 1.0
    for j, state in enumerate(point.states):
        for mode in range(len(chances)):
            chances[mode] *= modes[j, state, mode]
    total = 0.0
    for chance in chances:
        total += chance
    return math.log(total)


@step
def _log_weight(
    target: Target,
    point: Point,
    space: np.ndarray,
    chosen: np.ndarray,
    draw: bool,
    rng: np.random.Generator,
) -> float:
    """The log of the posterior density over the density with which the coefficients are proposed.

    If ``draw`` is true, the point first gets new coefficients from that proposal.
    """
    size, pairs, unit = 0, 0, 1 / target.tau2
    for j, state in enumerate(point.states):
        if state != OUT:
            chosen[size], z = j, _column(point, j)
            size += 1
            for i in range(size):
                space[size - 1, i] = target.gram[z, _column(point, chosen[i])] * unit
                pairs += target.graph[j, chosen[i]]
            space[size - 1, size - 1] += target.ridge
            space[-1, size - 1] = target.cross[z] * unit
    root, centre = space[:size], space[-1, :size]
    log_det = small.cholesky(root)
    small.solve_lower(root, centre)
    weight = (dot(centre, centre) - log_det - size * math.log(4 * target.h)) / 2
    if draw:
        for i in range(size):
            centre[i] += rng.standard_normal()
        small.solve_upper(root, centre)
        rescale(point.values, 0.0)
        for i in range(size):
            point.values[chosen[i]] = centre[i]
    squares, noise_variance = dot(point.values, point.values), _noise_variance(target.noise, point)
    return (
        weight
        + target.a * size
        + 2 * target.b * pairs
        + _correction(target, size, squares, noise_variance)
    )
