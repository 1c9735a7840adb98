"""The averaged method's updates of its own prior: the slab's scale and the Ising (a, b)."""

import math

import numpy as np

from bkfpaper.model.kernels import inlined, step

# h is inverse gamma. Its rate is over n, because a coefficient much below σ/√n cannot be seen.
SLAB_SHAPE, SLAB_RATE = 2.0, 6.0
SPARSE_SLAB_RATE = 25.0
# Some coefficients have a wider slab, so that a few large effects do not stretch it for all.
WIDE_SHARE, WIDE_FACTOR = 0.1, 16.0
# b is half-Cauchy, tapered by a normal: near 0 unless the signals really cluster on the graph.
B_SCALE, B_TAPER = 0.3, 3.0


@step
def learn_slab(
    count: float, squares: float, n: float, sparse: bool, rng: np.random.Generator
) -> float:
    """Draw h, given a likelihood ``h^(-count/2) exp(-squares / 2h)``."""
    rate = SPARSE_SLAB_RATE if sparse else SLAB_RATE
    return (rate / n + squares / 2) / rng.standard_gamma(SLAB_SHAPE + count / 2)


@step
def slab_width(c: float, slab: float, uniform: float) -> tuple[float, float]:
    """Draw the factor on an included variable's product-moment slab, given its coefficient c.

    What is left of the uniform draw is returned too: it is uniform, and independent of the factor.
    """
    ratio = WIDE_FACTOR**1.5 * math.exp(-c * c / slab * (1 - 1 / WIDE_FACTOR) / 2)
    return prior_width(uniform, WIDE_SHARE / (WIDE_SHARE + (1 - WIDE_SHARE) * ratio))


@inlined
def prior_width(uniform: float, share: float = WIDE_SHARE) -> tuple[float, float]:
    """`slab_width` for a variable that is out, whose slab is wide with probability ``share``."""
    if uniform < share:
        return WIDE_FACTOR, uniform / share
    return 1.0, (uniform - share) / (1 - share)


@step
def learn_ising(
    scalars: np.ndarray,
    coefficients: np.ndarray,
    neighbours: np.ndarray,
    tally: np.ndarray,
    rng: np.random.Generator,
    sparse: bool = False,
) -> None:
    """Metropolis steps on (a, b) under Besag's (1975) pseudo-likelihood; ``tally`` is work space.

    The Ising prior's normalising constant is out of reach, so each γ_j is taken to follow a
    logistic regression on its number of included neighbours. The logistic of a is uniform, or
    Beta(1, p) if the prior is sparse.
    """
    # Each of these loops is a sum without branches, which the compiler can vectorise.
    p, size, pairs, most = len(neighbours), 0.0, 0.0, -1
    knockoffs = coefficients[len(coefficients) - p :]
    for j in range(p):
        is_in = 1.0 * ((coefficients[j] != 0) | (knockoffs[j] != 0))
        size, pairs = size + is_in, pairs + is_in * neighbours[j]
    counted = 0
    while counted < p:  # The variables with no included neighbour, then with one, and so on.
        most, found = most + 1, 0
        for j in range(p):
            found += neighbours[j] == most
        tally[most], counted = found, counted + found
    current = -math.inf
    for i in range(5):  # The first pass only evaluates the current values.
        a, b = scalars[0].a, scalars[0].b
        if i % 2:
            a += 2 / math.sqrt(1 + size / 2) * rng.standard_normal()
        elif i:
            b = abs(b + 1.4 / i * rng.standard_normal())
        value = a - (1 + p if sparse else 2) * _softplus(a)
        value = value - math.log1p((b / B_SCALE) ** 2) - (b / B_TAPER) ** 2 / 2
        value += a * size + 2 * b * pairs
        for count in range(most + 1):
            value -= tally[count] * _softplus(a + 2 * b * count)
        if current - value < rng.standard_exponential():
            scalars[0].a, scalars[0].b, current = a, b, value


@step
def _softplus(x: float) -> float:
    return x if x > 30 else math.log1p(math.exp(x))
