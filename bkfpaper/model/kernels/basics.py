"""Scalar draws and vector updates that the response kernels share."""

import math

import numpy as np

from bkfpaper.model.kernels import step


@step
def normal_above(limit: float, rng: np.random.Generator) -> float:
    """A standard normal draw given that it exceeds the limit, however far out (Robert, 1995)."""
    if limit < 0.3:
        while True:
            z = rng.standard_normal()
            if z > limit:
                return z
    rate = (limit + math.hypot(limit, 2.0)) / 2
    while True:
        z = limit + rng.standard_exponential() / rate
        if not (z - rate) ** 2 > 2 * rng.standard_exponential():
            return z


@step
def normal_between(low: float, high: float, rng: np.random.Generator) -> float:
    """A standard normal draw given that it lies between two limits, which may be infinite."""
    sign = 1.0
    if -low > high:
        sign, low, high = -1.0, -high, -low
    nearest = max(low, 0.0)
    wide = (high - low) * max(low, 0.5) > 1
    while True:
        if wide:
            z = normal_above(low, rng)
            if not z > high:
                return sign * z
        else:
            z = low + (high - low) * rng.random()
            if not z * z - nearest * nearest > 2 * rng.standard_exponential():
                return sign * z


@step
def moment_normal(mean: float, rng: np.random.Generator) -> float:
    """A draw from the density proportional to ``x² N(x; mean, 1)``.

    By rejection: with ``x = mean + z``, ``x² ≤ 2(mean² + z²)``, and the envelope is a mixture of
    a normal and a signed chi with three degrees of freedom. Half the proposals are accepted.
    """
    while True:
        z = rng.standard_normal()
        if rng.random() * (1 + mean * mean) < 1:
            z = math.copysign(math.sqrt(z * z + 2 * rng.standard_exponential()), z)
        if not rng.random() * 2 * (mean * mean + z * z) > (mean + z) ** 2:
            return mean + z


@step
def log_beta_odds(successes: float, failures: float, rng: np.random.Generator) -> float:
    """The log odds of a draw from Beta(successes, failures)."""
    return math.log(rng.standard_gamma(successes) / rng.standard_gamma(failures))


@step
def add_row(total: np.ndarray, factor: float, matrix: np.ndarray, row: int) -> None:
    """``total += factor * matrix[row]``, with no temporary."""
    for i in range(len(total)):
        total[i] += factor * matrix[row, i]


@step
def add_block_row(
    total: np.ndarray,
    factor: float,
    matrix: np.ndarray,
    j: int,
    members: np.ndarray,
    slots: np.ndarray,
) -> None:
    """``total += factor * matrix[j]``, for a p × p matrix that may be stored by blocks.

    ``members`` and ``slots`` are those of a `Partition`. If it has blocks, variable j's row is
    ``matrix[slots[j]]``, with an entry for each member of its block. Otherwise the matrix is stored
    whole, and there are no slots.
    """
    if not len(slots):
        add_row(total, factor, matrix, j)
        return
    for i, k in enumerate(members[slots[j] // members.shape[1]]):
        if matrix[slots[j], i] != 0 and k >= 0:
            total[k] += factor * matrix[slots[j], i]


@step
def diagonal_entry(matrix: np.ndarray, j: int, slots: np.ndarray) -> float:
    """Entry (j, j) of a matrix that is stored as in `add_block_row`."""
    return matrix[slots[j], slots[j] % matrix.shape[1]] if len(slots) else matrix[j, j]


@step
def dot(left: np.ndarray, right: np.ndarray) -> float:
    """The inner product, without the compile time of BLAS."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@step
def two_dots(matrix: np.ndarray, j: int, k: int, vector: np.ndarray) -> tuple[float, float]:
    """``matrix[j] @ vector`` and ``matrix[k] @ vector``, in one pass over the vector."""
    first = second = 0.0
    for i in range(len(vector)):
        first += matrix[j, i] * vector[i]
        second += matrix[k, i] * vector[i]
    return first, second


@step
def rescale(values: np.ndarray, factor: float) -> None:
    """Multiply a vector in place."""
    for i in range(len(values)):
        values[i] *= factor
