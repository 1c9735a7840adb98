"""The three-state sampler for one response, on cross-products alone.

One kernel serves latent knockoffs (``design.noise`` is A), observed knockoffs (it is empty) and
plain spike-and-slab regression (the design has no knockoff columns).
"""

import math

import numpy as np

from bkfpaper.model.kernels import kernel, learning, ranks, relocation, states, step
from bkfpaper.model.kernels.basics import (
    add_block_row,
    add_row,
    diagonal_entry,
    dot,
    log_beta_odds,
    moment_normal,
    normal_above,
    rescale,
    two_dots,
)
from bkfpaper.model.kernels.states import KNOCKOFF, ORIGINAL, InclusionOdds, LatentLikelihood
from bkfpaper.model.kernels.types import (
    FAR_OUT,
    DesignArrays,
    PriorSpec,
    ResponseArrays,
    State,
    Trace,
    fill_norms,
    variables,
)

# A variable whose odds may be above this always gets the full update.
_SCREEN_BELOW = 0.25
# Rescaling multiplies the rounding error of the running totals too, so its log is a random walk.
_SWEEPS_BETWEEN_REBUILDS = 32


@kernel
def advance(
    design: DesignArrays,
    response: ResponseArrays,
    spec: PriorSpec,
    state: State,
    trace: Trace,
    discard: int,
    sweeps: int,
    rng: np.random.Generator,
) -> None:
    """Discard some sweeps, then fill each row of a zeroed trace from ``sweeps`` more."""
    scalars = state.scalars[0]
    if variables(design) == 0:  # The call only loads the kernel.
        return
    _start(design, response, state)
    work, tally = np.empty(len(response.imputed)), np.empty(variables(design) + 1)
    norms, smallest_norm = np.empty(len(state.coefficients)), math.inf
    free, weights = np.empty(len(norms) + 1, np.intp), np.empty(len(norms))
    fill_norms(design, norms)
    for norm in norms:
        smallest_norm = min(smallest_norm, norm)
    for sweep in range(-discard, len(trace.sigma2) * sweeps):
        row, weight = (0, 0.0) if sweep < 0 else (sweep // sweeps, 1 / sweeps)
        if spec.scale_free and sweep % _SWEEPS_BETWEEN_REBUILDS == 0:
            _limit_drift(response)
            _rebuild(design, response, state)
        if len(work):
            _impute(design, response, state, work, rng)
        _sum_squares(design, response, state)
        totals = trace.p_original[row], trace.p_knockoff[row]
        _sweep(design, spec, state, totals[0], totals[1], weight, smallest_norm, rng)
        if spec.sparse:
            _relocate(design, spec, state, norms, free, weights, rng)
        _update_scalars(design, spec, state, rng)
        if spec.learn_prior:
            learning.learn_ising(
                state.scalars, state.coefficients, state.neighbours, tally, rng, spec.sparse
            )
        if spec.scale_free:
            _reset_scale(response, state)
        if sweep >= 0 and (sweep + 1) % sweeps == 0:
            for i, c in enumerate(state.coefficients):
                trace.coefficients[row, i] = c
            trace.sigma2[row], trace.tau2[row] = (
                scalars.sigma2,
                scalars.sigma2 + scalars.noise_variance,
            )


@step
def _start(design: DesignArrays, response: ResponseArrays, state: State) -> None:
    """Rebuild the running totals for a new design."""
    p, members, slots = variables(design), design.members, design.slots
    for i, cross in enumerate(response.cross):
        state.gradient[i] = cross
    for j in range(p):
        state.noise_product[j] = state.neighbours[j] = 0
    for i, c in enumerate(state.coefficients):
        if c != 0:
            if not len(slots):
                add_row(state.gradient, -c, design.gram, i)
            add_block_row(state.neighbours, 1.0, design.graph, i % p, members, slots)
            if i >= p and len(design.noise):
                add_block_row(state.noise_product, c, design.noise, i - p, members, slots)
    if len(slots):
        _form_residuals(design, response, state)


@step
def _form_residuals(design: DesignArrays, response: ResponseArrays, state: State) -> None:
    for i, value in enumerate(response.y):
        state.residuals[i] = value
    for i, place in enumerate(response.places):
        state.residuals[place] = response.imputed[i]
    for k, c in enumerate(state.coefficients):
        if c != 0:
            add_row(state.residuals, -c, design.columns, k)


@step
def _rebuild(design: DesignArrays, response: ResponseArrays, state: State) -> None:
    """Form every total anew, for a response that is imputed in all its rows."""
    response.sums[0] = 0.0
    for value in response.imputed:
        response.sums[0] += value
    response.sums[1] = dot(response.imputed, response.imputed)
    for k in range(len(response.cross)):
        response.cross[k] = dot(design.imputed_rows[k], response.imputed)
    for k in range(len(response.basis)):
        response.basis_cross[k] = dot(response.basis[k], response.imputed)
    _start(design, response, state)


@step
def _limit_drift(response: ResponseArrays) -> None:
    """Stop the drift in directions of which the data say nothing, before it swamps the rest.

    An order says nothing of the mean. And if an adjuster separates two classes, its coefficient
    has no upper limit; the rows that it carries far out no longer affect the other parameters.
    """
    values, mean = response.imputed, 0.0
    if len(response.starts):
        for value in values:
            mean += value / len(values)
    limit = FAR_OUT if len(response.basis) else math.inf
    for i, value in enumerate(values):
        values[i] = min(max(value - mean, -limit), limit)


@step
def _sum_squares(design: DesignArrays, response: ResponseArrays, state: State) -> None:
    """Set the residual sum of squares and β̃'Aβ̃ from the running totals."""
    scalars, c = state.scalars[0], state.coefficients
    total = response.sums[1] - response.sums[0] ** 2 / response.rows
    if len(response.basis_cross):
        total -= dot(response.basis_cross, response.basis_cross)
    if len(design.slots):  # The residuals still hold the flat coefficients' part of y.
        scalars.rss = max(dot(state.residuals, state.residuals) - response.sums[1] + total, 0.0)
    else:
        scalars.rss = max(total - dot(c, response.cross) - dot(c, state.gradient), 0.0)
    scalars.noise_variance = max(dot(c[variables(design) :], state.noise_product), 0.0)


@step
def _sweep(
    design: DesignArrays,
    spec: PriorSpec,
    state: State,
    p_original: np.ndarray,
    p_knockoff: np.ndarray,
    weight: float,
    smallest_norm: float,
    rng: np.random.Generator,
) -> None:
    """Update each variable's state and coefficient, adding up the conditional probabilities."""
    gram, noise, graph, _, n, columns, products, members, slots = design
    c, _, gradient, noise_product, neighbours, residuals, widths = state
    scalars, p, on_demand = state.scalars[0], variables(design), len(slots) > 0
    paired, is_latent = len(c) > p, len(noise) > 0
    totals, source = (residuals, columns) if on_demand else (gradient, gram)
    sigma2, rss, noise_variance = scalars.sigma2, scalars.rss, scalars.noise_variance
    narrow, a = scalars.h * sigma2, scalars.a - (math.log(2) if paired else 0.0)
    # A learnt prior is sparse, so most variables stay out, and a cheap test can tell.
    screened, pull = spec.learn_prior and spec.moment, math.exp(2 * scalars.b)
    narrow_screen = states.make_screen(smallest_norm, sigma2, narrow, a)
    wide_screen = states.make_screen(smallest_norm, sigma2, narrow * learning.WIDE_FACTOR, a)
    for j in range(p):
        k = j + p if paired else j
        beta, tilde = c[j], c[k] if paired else 0.0
        if on_demand:
            gradient[j], gradient[k] = two_dots(columns, j, k, residuals)
        chance, uniform = 1.0, 0.0
        if screened:
            widths[j], uniform = learning.slab_width(beta + tilde, narrow, rng.random())
            screen = narrow_screen if widths[j] == 1 else wide_screen
            ceiling = states.odds_ceiling(screen, gradient[j], gradient[k])
            for _ in range(int(neighbours[j])):
                ceiling *= pull
            if beta + tilde == 0 and ceiling < _SCREEN_BELOW:
                if uniform > ceiling:
                    continue
                chance = ceiling  # Dividing by it keeps the mean probabilities unbiased.

        # Take the variable's term out, on paper: the totals change once, at the end.
        if on_demand:
            xx, xd, dd = products[j, 0], products[j, 1], products[j, 2]
        else:
            xx, xd, dd = gram[j, j], gram[j, k], gram[k, k]
        xr, dr = gradient[j] + beta * xx + tilde * xd, gradient[k] + beta * xd + tilde * dd
        rss += beta * (2 * xr - beta * xx) + tilde * (2 * dr - tilde * dd)
        own = diagonal_entry(noise, j, slots) if is_latent else 0.0
        cross = noise_product[j] - tilde * own
        noise_variance = max(noise_variance - tilde * (2 * cross + tilde * own), 0.0)

        slab = narrow * widths[j]
        original = states.conjugate(xr, xx, sigma2 + noise_variance, slab)
        if spec.moment:
            original = states.with_moment(original, slab)
        knockoff = InclusionOdds(0.0, -math.inf, 0.0, 0.0)
        site = LatentLikelihood(n, rss, sigma2 + noise_variance, dr, dd, cross, own, slab)
        value = target = 0.0
        if is_latent:
            pseudo = states.pseudo_prior(site)
            value = tilde if tilde != 0 else pseudo.mean + pseudo.sd * rng.standard_normal()
            target = states.log_target(site, value)
            knockoff = states.latent(site, pseudo, value, target)
        elif paired:
            knockoff = states.conjugate(dr, dd, sigma2, slab)
            if spec.moment:
                knockoff = states.with_moment(knockoff, slab)
        first, second = states.probabilities(a + 2 * scalars.b * neighbours[j], original, knockoff)
        p_original[j] += weight * first / chance
        p_knockoff[j] += weight * second / chance

        chosen = states.choose(first, second, uniform if screened else rng.random())
        new_beta = new_tilde = 0.0
        if chosen == ORIGINAL:
            new_beta = _draw(original, spec.moment, rng)
        elif chosen == KNOCKOFF and is_latent:  # One random-walk step.
            proposal = value + 2 * knockoff.sd * rng.standard_normal()
            accept = target - states.log_target(site, proposal) < rng.standard_exponential()
            new_tilde = proposal if accept else value
        elif chosen == KNOCKOFF:
            new_tilde = _draw(knockoff, spec.moment, rng)

        rss -= new_beta * (2 * xr - new_beta * xx) + new_tilde * (2 * dr - new_tilde * dd)
        noise_variance += new_tilde * (2 * cross + new_tilde * own)
        if new_beta != beta:
            c[j] = new_beta
            add_row(totals, beta - new_beta, source, j)
        if new_tilde != tilde:
            c[k] = new_tilde
            add_row(totals, tilde - new_tilde, source, k)
            if is_latent:
                add_block_row(noise_product, new_tilde - tilde, noise, j, members, slots)
        joined = 1.0 * (new_beta + new_tilde != 0) - (beta + tilde != 0)
        if joined != 0:
            add_block_row(neighbours, joined, graph, j, members, slots)
    scalars.rss, scalars.noise_variance = max(rss, 0.0), max(noise_variance, 0.0)


@step
def _relocate(
    design: DesignArrays,
    spec: PriorSpec,
    state: State,
    norms: np.ndarray,
    free: np.ndarray,
    weights: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Relocate about a quarter of the coefficients. Each takes its slab's width along."""
    c, gradient, scalars = state.coefficients, state.gradient, state.scalars[0]
    p, size = len(state.widths), 0
    for value in c:
        size += value != 0
    for _ in range((size + 3) // 4):
        old = relocation.random_active(c, size, rng)
        width = state.widths[old % p]
        _set(design, state, old, 0.0, norms[old])
        count = relocation.candidates(design, c, old, free)
        for i, k in enumerate(free[:count]):
            if len(design.slots):
                gradient[k] = dot(design.columns[k], state.residuals)
            weights[i] = gradient[k] ** 2 / scalars.sigma2
        slab = scalars.h * width
        new = relocation.choose(
            free[:count], weights, norms, state.neighbours, scalars.b, slab, 1, spec.moment, rng
        )
        odds = states.conjugate(gradient[new], norms[new], scalars.sigma2, slab * scalars.sigma2)
        state.widths[new % p] = width
        _set(design, state, new, _draw(odds, spec.moment, rng), norms[new])


@step
def _set(design: DesignArrays, state: State, k: int, value: float, norm: float) -> None:
    """Bring the coefficient of a real column in, or with a value of 0 take it out."""
    change, j = value - state.coefficients[k], k % len(state.widths)
    if len(design.slots):
        slope = dot(design.columns[k], state.residuals)
        add_row(state.residuals, -change, design.columns, k)
    else:
        slope = state.gradient[k]
        add_row(state.gradient, -change, design.gram, k)
    state.scalars[0].rss = max(state.scalars[0].rss - change * (2 * slope - change * norm), 0.0)
    state.coefficients[k] = value
    joined = 1.0 if value != 0 else -1.0
    add_block_row(state.neighbours, joined, design.graph, j, design.members, design.slots)


@step
def _draw(odds: InclusionOdds, moment: bool, rng: np.random.Generator) -> float:
    """A conjugate coefficient."""
    if moment:
        return odds.sd * moment_normal(odds.mean / odds.sd, rng)
    return odds.mean + odds.sd * rng.standard_normal()


@step
def _update_scalars(
    design: DesignArrays, spec: PriorSpec, state: State, rng: np.random.Generator
) -> None:
    """Update σ², and the hyperparameters that the rules learn."""
    scalars, size, squares, is_noisy = state.scalars[0], 0, 0.0, False
    for k, c in enumerate(state.coefficients):
        if c != 0:
            size, squares = size + 1, squares + c * c / state.widths[k % len(state.widths)]
            is_noisy = k >= len(state.widths) and len(design.noise) > 0
    if not is_noisy:  # Otherwise what rounding left in this total would choose the update.
        scalars.noise_variance = 0.0
    count = size * (3.0 if spec.moment else 1.0)
    shape, rate = spec.a_sigma + count / 2, spec.b_sigma + squares / (2 * scalars.h)
    n, rss, noise_variance, sigma2 = design.n, scalars.rss, scalars.noise_variance, scalars.sigma2
    if not is_noisy:
        sigma2 = (rate + rss / 2) / rng.standard_gamma(shape + n / 2)
    else:  # Metropolis on log σ², with steps for when it is most, and little, of τ².
        for i in range(4):
            move = 2 * rng.standard_normal() / math.sqrt(shape + (i % 2) * n / 2)
            new = sigma2 * math.exp(move)
            loss = shape * move + rate * (1 / new - 1 / sigma2)
            loss += n / 2 * math.log((new + noise_variance) / (sigma2 + noise_variance))
            loss += rss / 2 * (1 / (new + noise_variance) - 1 / (sigma2 + noise_variance))
            if loss < rng.standard_exponential():
                sigma2 = new
    scalars.sigma2 = sigma2
    if spec.learn_prior:
        scalars.h = learning.learn_slab(count, squares / sigma2, n, spec.sparse, rng)
    if spec.learn_sparsity:
        scalars.a = log_beta_odds(1.0 + size, 1.0 + variables(design) - size, rng)


@step
def _impute(
    design: DesignArrays,
    response: ResponseArrays,
    state: State,
    work: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draw the flat coefficients, then each hidden response from its truncated normal."""
    cross, sums, imputed, limit, side, starts, rows, basis, basis_cross, _, places = response
    scalars = state.scalars[0]
    noise_variance = dot(state.coefficients[variables(design) :], state.noise_product)
    tau = math.sqrt(scalars.sigma2 + max(noise_variance, 0.0))
    intercept = sums[0] / rows + tau / math.sqrt(rows) * rng.standard_normal()
    for i in range(len(work)):
        work[i] = intercept
    if len(design.slots):
        for i, place in enumerate(places):
            work[i] += imputed[i] - state.residuals[place]
    else:
        for k, c in enumerate(state.coefficients):
            if c != 0:
                add_row(work, c, design.imputed_rows, k)
    for k, centre in enumerate(basis_cross):
        add_row(work, centre + tau * rng.standard_normal(), basis, k)
    if len(starts):
        ranks.redraw(imputed, work, tau, starts, rng)
        _rebuild(design, response, state)
        return
    for i, mean in enumerate(work):
        new = mean + side[i] * tau * normal_above(side[i] * (limit[i] - mean) / tau, rng)
        work[i] = new - imputed[i]
        sums[0] += work[i]
        sums[1] += work[i] * (new + imputed[i])
        imputed[i] = new
    for k in range(len(cross)):
        change = 0.0
        for i in range(len(work)):
            change += design.imputed_rows[k, i] * work[i]
        cross[k] += change
        state.gradient[k] += change
    for k in range(len(basis)):
        basis_cross[k] += dot(basis[k], work)
    if len(design.slots):
        _form_residuals(design, response, state)


@step
def _reset_scale(response: ResponseArrays, state: State) -> None:
    """Return to σ² = 1, which completes a parameter-expansion move (Liu and Wu, 1999)."""
    scalars = state.scalars[0]
    factor = 1 / math.sqrt(scalars.sigma2)
    for values in (
        state.coefficients,
        state.gradient,
        state.noise_product,
        response.cross,
        response.imputed,
    ):
        rescale(values, factor)
    rescale(response.basis_cross, factor)
    rescale(state.residuals, factor)
    response.sums[0] *= factor
    response.sums[1] *= factor * factor
    scalars.noise_variance *= factor * factor
    scalars.sigma2 = 1.0
