"""Data augmentation for a normal response that is censored, or seen only by its sign or rank."""

import math

import numpy as np

from bkfpaper.model.kernels import (
    ranks,
    step,
    totals,
)
from bkfpaper.model.kernels.basics import (
    add_row,
    dot,
    normal_above,
    rescale,
)
from bkfpaper.model.kernels.types import (
    FAR_OUT,
    DesignArrays,
    ResponseArrays,
    State,
    variables,
)


@step
def impute(
    design: DesignArrays,
    response: ResponseArrays,
    state: State,
    work: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draw the intercept and the adjusters' coefficients, and then each hidden response.

    A hidden y_i is ``N(μ_i, τ²)``, truncated at its limit or between the neighbouring levels, where
    μ_i is its linear predictor. Every total that involves y is then updated. ``work`` has an entry
    for each hidden row, and holds first μ and then the change in y.
    """
    cross, sums, imputed, limit, side, starts, rows, basis, basis_cross, _, places, _ = response
    scalars = state.scalars[0]
    noise_variance = dot(state.coefficients[variables(design) :], state.noise_product)
    tau = math.sqrt(scalars.sigma2 + max(noise_variance, 0.0))
    intercept = sums[0] / rows + tau / math.sqrt(rows) * rng.standard_normal()
    for i in range(len(work)):
        work[i] = intercept
    if design.by_rows:
        for i, place in enumerate(places):
            work[i] += imputed[i] - state.residuals[place]
    else:
        for k, c in enumerate(state.coefficients):
            if c != 0:
                add_row(work, c, design.imputed_rows, k)
    for k, centre in enumerate(basis_cross):
        add_row(work, centre + tau * rng.standard_normal(), basis, k)
    if response.ordered:
        ranks.redraw(imputed, work, tau, starts, rng)
        totals.rebuild(design, response, state)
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
    if design.by_rows:
        totals.form_residuals(design, response, state)


@step
def limit_drift(response: ResponseArrays) -> None:
    """Stop the drift in directions of which the data say nothing, before it swamps the rest.

    An order says nothing of the mean. And if an adjuster separates two classes, its coefficient
    has no upper limit; the rows that it carries far out no longer affect the other parameters.
    """
    values, mean = response.imputed, 0.0
    if response.ordered:
        for value in values:
            mean += value / len(values)
    limit = FAR_OUT if len(response.basis) else math.inf
    for i, value in enumerate(values):
        values[i] = min(max(value - mean, -limit), limit)


@step
def reset_scale(response: ResponseArrays, state: State) -> None:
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
