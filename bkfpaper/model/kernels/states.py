"""The conditional of one variable's state (out, original or knockoff): scalar arithmetic only.

With U integrated out, ``y ~ N(Xβ + Dβ̃, (σ² + β̃'Aβ̃) I)``. An original's coefficient is conjugate
and integrates out. A latent knockoff's also enters the variance, so it is given a pseudo-prior
(Carlin and Chib, 1995): any density that does not depend on the coefficient itself is exact.
"""

import math
from typing import NamedTuple

from bkfpaper.model.kernels import step

OUT, ORIGINAL, KNOCKOFF = 0, 1, 2


class InclusionOdds(NamedTuple):
    """The odds of including one column against leaving its variable out, before the prior on γ.

    They are ``factor * exp(exponent)``, kept apart so that they cannot overflow. ``mean`` and
    ``sd`` describe the normal conditional of the column's coefficient, or its pseudo-prior.
    """

    factor: float
    exponent: float
    mean: float
    sd: float


class LatentLikelihood(NamedTuple):
    """What the conditional of β̃_j depends on. Each total leaves out variable j's own term."""

    n: float  # The degrees of freedom.
    rss: float  # r'r
    tau2: float  # σ² + β̃'Aβ̃
    slope: float  # d'r
    norm: float  # d'd
    cross: float  # (Aβ̃)_j
    noise: float  # A_jj
    slab: float  # hσ²


@step
def conjugate(slope: float, norm: float, tau2: float, slab: float) -> InclusionOdds:
    """The odds for a column z, with ``z'r = slope`` and ``z'z = norm``, under a N(0, slab) prior.

    Its coefficient is N(m, v), with ``1/v = z'z/τ² + 1/slab`` and ``m = v z'r/τ²``. Integrating it
    out gives the Bayes factor ``sqrt(v/slab) exp(m²/2v)``.
    """
    shrink = 1 / (1 + norm * slab / tau2)
    variance = shrink * slab
    mean = slope / tau2 * variance
    factor = math.sqrt(shrink)
    return InclusionOdds(factor, mean * slope / tau2 / 2, mean, factor * math.sqrt(slab))


@step
def with_moment(odds: InclusionOdds, slab: float) -> InclusionOdds:
    """Convert `conjugate`'s odds to the product-moment slab: multiply them by E[c²] / hσ²."""
    factor = odds.factor * (odds.mean**2 + odds.sd**2) / slab
    return InclusionOdds(factor, odds.exponent, odds.mean, odds.sd)


@step
def pseudo_prior(likelihood: LatentLikelihood) -> InclusionOdds:
    """A normal near the conditional of a latent knockoff's coefficient; the odds are not set."""
    n, rss, tau2, slope, norm, cross, noise, slab = likelihood
    excess = (n - rss / tau2) / tau2  # Twice the slope of minus the log likelihood in τ².
    precision = (
        (norm + 0.7 * math.sqrt(n) * noise + 2 * n * cross * cross / tau2) / tau2
        + max(excess * noise, 0.0)
        + 1 / slab
    )
    mean = (slope / tau2 - excess * cross) / precision
    return InclusionOdds(0.0, 0.0, mean, 1 / math.sqrt(precision))


@step
def log_target(likelihood: LatentLikelihood, c: float) -> float:
    """The log likelihood ratio of ``β̃_j = c`` against 0, plus the slab's exponent, -c²/2hσ².

    The log likelihood is ``-(n log τ² + rss/τ²)/2``, and c changes both τ² and rss.
    """
    tau2 = likelihood.tau2 + c * (2 * likelihood.cross + c * likelihood.noise)
    rss = likelihood.rss - c * (2 * likelihood.slope - c * likelihood.norm)
    twice_log_ratio = (
        likelihood.rss / likelihood.tau2
        - rss / tau2
        - likelihood.n * math.log(tau2 / likelihood.tau2)
    )
    return (twice_log_ratio - c * c / likelihood.slab) / 2


@step
def latent(
    likelihood: LatentLikelihood, pseudo: InclusionOdds, c: float, target: float
) -> InclusionOdds:
    """The odds of a latent knockoff with coefficient c: slab times likelihood over pseudo-prior."""
    exponent = target + ((c - pseudo.mean) / pseudo.sd) ** 2 / 2
    return InclusionOdds(pseudo.sd / math.sqrt(likelihood.slab), exponent, pseudo.mean, pseudo.sd)


@step
def probabilities(
    log_prior: float, original: InclusionOdds, knockoff: InclusionOdds
) -> tuple[float, float]:
    """P(original) and P(knockoff), given the log prior odds of either against out."""
    first, second = original.exponent + log_prior, knockoff.exponent + log_prior
    out, top = 1.0, max(first, second)
    if top > 500:  # Beside this, the odds of out vanish, and the exponentials would overflow.
        out, first, second = 0.0, first - top, second - top
    first, second = original.factor * math.exp(first), knockoff.factor * math.exp(second)
    total = out + first + second
    return first / total, second / total


@step
def choose(p_original: float, p_knockoff: float, uniform: float) -> int:
    """The state that a uniform draw falls on."""
    if uniform < p_original:
        return ORIGINAL
    return KNOCKOFF if uniform < p_original + p_knockoff else OUT
