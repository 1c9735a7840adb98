"""The regression's sampler for one response: the loop of sweeps, and the update of σ²."""

import math

import numpy as np

from bkfpaper.model.kernels import (
    imputation,
    kernel,
    learning,
    step,
    totals,
)
from bkfpaper.model.kernels.basics import (
    log_beta_odds,
)
from bkfpaper.model.kernels.sweeps import relocate, sweep_variables
from bkfpaper.model.kernels.types import (
    DesignArrays,
    PriorSpec,
    ResponseArrays,
    State,
    Trace,
    fill_norms,
    variables,
)

# Resetting the scale multiplies the running totals' rounding error too, which could then grow
# without limit. So the totals are formed afresh this often.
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
    """Run ``discard`` sweeps, then fill each row of a zeroed trace from ``sweeps`` more.

    One sweep imputes any hidden responses, updates every variable, and then updates σ² and any
    hyperparameters that are learnt. A row of the trace has the mean of the states' conditional
    probabilities over its sweeps, and the parameters of the last. ``state`` changes in place.

    In the manuscript's Gaussian model no response is hidden and every flag of ``spec`` is false, so
    only the two lines marked as its steps draw anything.
    """
    scalars = state.scalars[0]
    if variables(design) == 0:  # The call only loads the kernel.
        return
    totals.start(design, response, state)
    work, tally = np.empty(len(response.imputed)), np.empty(variables(design) + 1)
    norms, smallest_norm = np.empty(len(state.coefficients)), math.inf
    free, weights = np.empty(len(norms) + 1, np.intp), np.empty(len(norms))
    fill_norms(design, norms)
    for norm in norms:
        smallest_norm = min(smallest_norm, norm)
    for sweep in range(-discard, len(trace.sigma2) * sweeps):
        row, weight = (0, 0.0) if sweep < 0 else (sweep // sweeps, 1 / sweeps)
        if spec.scale_free and sweep % _SWEEPS_BETWEEN_REBUILDS == 0:
            imputation.limit_drift(response)
            totals.rebuild(design, response, state)
        if len(work):
            imputation.impute(design, response, state, work, rng)
        totals.sum_squares(design, response, state)
        p_original, p_knockoff = trace.p_original[row], trace.p_knockoff[row]
        # Step 1 of the manuscript's sampler: the states and the coefficients.
        sweep_variables(design, spec, state, p_original, p_knockoff, weight, smallest_norm, rng)
        if spec.sparse:
            relocate(design, spec, state, norms, free, weights, rng)
        _update_scalars(design, spec, state, rng)  # Step 2 of the manuscript's sampler: σ².
        if spec.learn_prior:
            learning.learn_ising(
                state.scalars, state.coefficients, state.neighbours, tally, rng, spec.sparse
            )
        if spec.scale_free:
            imputation.reset_scale(response, state)
        if sweep >= 0 and (sweep + 1) % sweeps == 0:
            for i, c in enumerate(state.coefficients):
                trace.coefficients[row, i] = c
            trace.sigma2[row], trace.tau2[row] = (
                scalars.sigma2,
                scalars.sigma2 + scalars.noise_variance,
            )


@step
def _update_scalars(
    design: DesignArrays, spec: PriorSpec, state: State, rng: np.random.Generator
) -> None:
    """Update σ², and then h or a if they are learnt.

    With k variables in, whose coefficients are c, the conditional density of σ² is proportional to

        IG(σ²; a_σ + k/2, b_σ + c'c/(2h)) τ^-n exp(-rss/(2τ²)),   τ² = σ² + β̃'Aβ̃.

    If no latent knockoff is in, τ² is σ² and this is inverse gamma. Otherwise log σ² takes four
    Metropolis steps. The product-moment slab has 3k in place of k.
    """
    scalars, size, squares, knockoff_is_in = state.scalars[0], 0, 0.0, False
    for k, c in enumerate(state.coefficients):
        if c != 0:
            size, squares = size + 1, squares + c * c / state.widths[k % len(state.widths)]
            knockoff_is_in = k >= len(state.widths) and design.latent
    if not knockoff_is_in:  # Clear the rounding error that the running total has kept.
        scalars.noise_variance = 0.0
    count = size * (3.0 if spec.moment else 1.0)
    shape, rate = spec.a_sigma + count / 2, spec.b_sigma + squares / (2 * scalars.h)
    n, rss, noise_variance, sigma2 = design.n, scalars.rss, scalars.noise_variance, scalars.sigma2
    if not knockoff_is_in:
        sigma2 = (rate + rss / 2) / rng.standard_gamma(shape + n / 2)
    else:  # Two step sizes alternate: for a σ² that is a small part of τ², and a large part.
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
