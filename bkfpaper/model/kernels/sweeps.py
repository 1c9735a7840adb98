"""The Gibbs sweep over the variables, each of which is out, in as itself, or in as its knockoff.

The formulae for one variable are in `states`, and the bookkeeping is in `totals`.
"""

import math

import numpy as np

from bkfpaper.model.kernels import (
    learning,
    relocation,
    screening,
    states,
    step,
    totals,
)
from bkfpaper.model.kernels.basics import (
    diagonal_entry,
    dot,
    moment_normal,
)
from bkfpaper.model.kernels.states import KNOCKOFF, ORIGINAL, InclusionOdds, LatentLikelihood
from bkfpaper.model.kernels.types import (
    DesignArrays,
    PriorSpec,
    State,
    variables,
)


@step
def sweep_variables(
    design: DesignArrays,
    spec: PriorSpec,
    state: State,
    p_original: np.ndarray,
    p_knockoff: np.ndarray,
    weight: float,
    smallest_norm: float,
    rng: np.random.Generator,
) -> None:
    """Redraw each variable's state and coefficient in turn, given all the others.

    Step 1 of the manuscript's sampler. The manuscript proposes to add or delete one variable; here
    every variable is drawn from its conditional over all three states. With U integrated out,

        y ~ N(Xβ + Dβ̃, τ²I),   D = XΓ,   τ² = σ² + β̃'Aβ̃.

    Each conditional probability, times ``weight``, is added to ``p_original`` or ``p_knockoff``,
    which have shape (p,).

    The design is Z = [X, D], and ``c`` (2p,) holds β and then β̃. With r the residuals, the running
    totals are ``gradient`` = Z'r, ``noise_product`` = Aβ̃ and ``neighbours`` = Gγ.

    For the manuscript's method, read parts (a) to (f), with ``is_latent`` and ``paired`` true,
    ``spec.moment`` and ``screened`` false, and every width 1. The other modes are these.

    - ``spec.moment``: the slab is the non-local one, proportional to c² N(c; 0, hσ²).
    - ``widths[j]`` multiplies variable j's slab variance, where the prior is learnt.
    - Not ``is_latent``: D is an observed draw of the knockoffs, and τ² is σ².
    - Not ``paired``: there are no knockoffs, as in the Bayesian comparators.
    - ``screened``: most variables are passed over by a cheap test, as `screening` explains.
    """
    c, _, gradient, noise_product, neighbours, _, widths = state
    scalars, p, n = state.scalars[0], variables(design), design.n
    paired, is_latent = len(c) > p, design.latent
    sigma2, rss, noise_variance = scalars.sigma2, scalars.rss, scalars.noise_variance
    slab_variance = scalars.h * sigma2
    # The prior log odds of the original, and equally of the knockoff, with no neighbour in.
    log_odds = scalars.a - (math.log(2) if paired else 0.0)
    # These three lines prepare the screening.
    screened, odds_per_neighbour = spec.learn_prior and spec.moment, math.exp(2 * scalars.b)
    narrow_screen = screening.make_screen(smallest_norm, sigma2, slab_variance, log_odds)
    wide_screen = screening.make_screen(
        smallest_norm, sigma2, slab_variance * learning.WIDE_FACTOR, log_odds
    )
    j = -1
    while j + 1 < p:
        j, uniform, p_updated = j + 1, 0.0, 1.0
        if screened:  # Only in the averaged method.
            j, uniform, p_updated = screening.next_variable(
                design, state, j, narrow_screen, wide_screen, odds_per_neighbour, rng
            )
            if j == p:
                break
        else:
            totals.refresh_gradient(design, state, j, j + p if paired else j)
        k = j + p if paired else j
        beta, tilde = c[j], c[k] if paired else 0.0

        # (a) Take variable j's term out of rss and of β̃'Aβ̃. With x and d its two columns, and r
        # the residuals without its term, xr is x'r and dr is d'r.
        xx, xd, dd = totals.products(design, j, k)
        xr, dr = gradient[j] + beta * xx + tilde * xd, gradient[k] + beta * xd + tilde * dd
        rss += beta * (2 * xr - beta * xx) + tilde * (2 * dr - tilde * dd)
        a_jj = diagonal_entry(design.noise, j, design.slots) if is_latent else 0.0
        cross = noise_product[j] - tilde * a_jj
        noise_variance = max(noise_variance - tilde * (2 * cross + tilde * a_jj), 0.0)

        # (b) The odds of the original, whose coefficient is conjugate.
        slab = slab_variance * widths[j]
        original = states.conjugate(xr, xx, sigma2 + noise_variance, slab)
        if spec.moment:
            original = states.with_moment(original, slab)

        # (c) The odds of the knockoff. A latent one's coefficient enters τ² too, so its odds are
        # taken at one value: the current one if it is in, and otherwise a draw from a normal
        # approximation to its conditional (a pseudo-prior: see `states`). An observed knockoff's
        # coefficient is conjugate, like the original's.
        knockoff = InclusionOdds(0.0, -math.inf, 0.0, 0.0)
        likelihood = LatentLikelihood(n, rss, sigma2 + noise_variance, dr, dd, cross, a_jj, slab)
        value = target = 0.0
        if is_latent:
            pseudo = states.pseudo_prior(likelihood)
            value = tilde if tilde != 0 else pseudo.mean + pseudo.sd * rng.standard_normal()
            target = states.log_target(likelihood, value)
            knockoff = states.latent(likelihood, pseudo, value, target)
        elif paired:
            knockoff = states.conjugate(dr, dd, sigma2, slab)
            if spec.moment:
                knockoff = states.with_moment(knockoff, slab)

        # (d) Draw the state, under the Ising prior.
        as_original, as_knockoff = states.probabilities(
            log_odds + 2 * scalars.b * neighbours[j], original, knockoff
        )
        # Dividing by the chance of the update keeps the mean probabilities unbiased.
        p_original[j] += weight * as_original / p_updated
        p_knockoff[j] += weight * as_knockoff / p_updated
        chosen = states.choose(as_original, as_knockoff, uniform if screened else rng.random())

        # (e) Draw the coefficient: exactly, or for a latent knockoff by a random-walk step.
        new_beta = new_tilde = 0.0
        if chosen == ORIGINAL:
            new_beta = _draw(original, spec.moment, rng)
        elif chosen == KNOCKOFF and is_latent:
            proposal = value + 2 * knockoff.sd * rng.standard_normal()
            accept = target - states.log_target(likelihood, proposal) < rng.standard_exponential()
            new_tilde = proposal if accept else value
        elif chosen == KNOCKOFF:
            new_tilde = _draw(knockoff, spec.moment, rng)

        # (f) Put the new term into the totals.
        rss -= new_beta * (2 * xr - new_beta * xx) + new_tilde * (2 * dr - new_tilde * dd)
        noise_variance += new_tilde * (2 * cross + new_tilde * a_jj)
        totals.set_pair(design, state, j, k, new_beta, new_tilde)
    scalars.rss, scalars.noise_variance = max(rss, 0.0), max(noise_variance, 0.0)


@step
def relocate(
    design: DesignArrays,
    spec: PriorSpec,
    state: State,
    norms: np.ndarray,
    free: np.ndarray,
    weights: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Make the move of `relocation` for about a quarter of the included coefficients.

    Each keeps the width of its slab. ``norms`` (2p,) is the diagonal of Z'Z, and ``free`` (2p + 1,)
    and ``weights`` (2p,) are work space.
    """
    c, gradient, scalars = state.coefficients, state.gradient, state.scalars[0]
    p, size = len(state.widths), 0
    for value in c:
        size += value != 0
    for _ in range((size + 3) // 4):
        old = relocation.random_active(c, size, rng)
        width = state.widths[old % p]
        totals.set_observed(design, state, old, 0.0, norms[old])
        count = relocation.candidates(design, c, old, free)
        for i, k in enumerate(free[:count]):
            if design.by_rows:
                gradient[k] = dot(design.columns[k], state.residuals)
            weights[i] = gradient[k] ** 2 / scalars.sigma2
        relative_slab = scalars.h * width  # The slab's variance, over σ².
        new = relocation.choose(
            free[:count],
            weights,
            norms,
            state.neighbours,
            scalars.b,
            relative_slab,
            1,
            spec.moment,
            rng,
        )
        odds = states.conjugate(
            gradient[new], norms[new], scalars.sigma2, relative_slab * scalars.sigma2
        )
        state.widths[new % p] = width
        totals.set_observed(design, state, new, _draw(odds, spec.moment, rng), norms[new])


@step
def _draw(odds: InclusionOdds, moment: bool, rng: np.random.Generator) -> float:
    """Draw a conjugate coefficient from its conditional, under the normal or the moment slab."""
    if moment:
        return odds.sd * moment_normal(odds.mean / odds.sd, rng)
    return odds.mean + odds.sd * rng.standard_normal()
