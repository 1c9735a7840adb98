"""The relocation move: take a coefficient out, and put it back in any free column of its block.

Among near copies, a chain that only adds and deletes would stay with the first that it met. With
real knockoffs this is an exact Gibbs step, and it treats originals and knockoffs alike.
"""

import math

import numpy as np

from bkfpaper.model.kernels import step
from bkfpaper.model.kernels.types import DesignArrays, variables

_NEGLIGIBLE = 30.0


@step
def random_active(coefficients: np.ndarray, count: int, rng: np.random.Generator) -> int:
    """Pick at random one of the ``count`` columns whose coefficient is not zero."""
    skip = int(rng.random() * count)
    for k, c in enumerate(coefficients):
        if c != 0:
            skip -= 1
            if skip < 0:
                return k
    return -1


@step
def candidates(design: DesignArrays, coefficients: np.ndarray, k: int, free: np.ndarray) -> int:
    """List the columns of the variables that are out, in column k's block, and count them."""
    p, count = variables(design), 0
    width, paired = design.graph.shape[1], len(coefficients) > p
    for i in range(width):
        j = design.members[design.slots[k % p] // width, i] if len(design.slots) else i
        if j >= 0 and coefficients[j] == 0 and coefficients[j + paired * p] == 0:
            free[count], free[count + 1] = j, j + p
            count += 1 + paired
    return count


@step
def choose(
    free: np.ndarray,
    weights: np.ndarray,
    norms: np.ndarray,
    neighbours: np.ndarray,
    b: float,
    slab: float,
    classes: int,
    moment: bool,
    rng: np.random.Generator,
) -> int:
    """Draw one of the ``free`` columns, in proportion to its Bayes factor times its Ising odds.

    On entry ``weights`` holds ``|z'r|²/σ²`` for each of them; it is overwritten. ``norms`` (2p,) is
    the diagonal of Z'Z, ``neighbours`` (p,) is Gγ, and ``slab`` is the slab's variance over σ².
    """
    p, top = len(neighbours), -math.inf
    for i, k in enumerate(free):
        weights[i] = weights[i] / (2 * norms[k] + 2 / slab)
        top = max(top, weights[i] + 2 * b * neighbours[k - p * (k >= p)])
    total = 0.0
    for i, k in enumerate(free):
        exponent = weights[i] + 2 * b * neighbours[k - p * (k >= p)] - top
        if exponent > -_NEGLIGIBLE:
            shrink = 1 / (1 + norms[k] * slab)
            factor = shrink * (1 + 2 * weights[i]) if moment else 1.0
            for _ in range(classes):
                factor *= math.sqrt(shrink)
            total += factor * math.exp(exponent)
        weights[i] = total
    point = total * rng.random()
    for i, k in enumerate(free):
        if weights[i] > point:
            return k
    return free[-1]
