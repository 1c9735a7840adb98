"""Draws of a normal response of which only the order of some levels is known (Hoff, 2007).

The values are sorted by level, and level k is ``values[starts[k] : starts[k + 1]]``.
"""

import math

import numpy as np

from bkfpaper.model.kernels import step
from bkfpaper.model.kernels.basics import normal_between


@step
def redraw(
    values: np.ndarray, means: np.ndarray, tau: float, starts: np.ndarray, rng: np.random.Generator
) -> None:
    """Draw each level between its neighbours, and then move each boundary."""
    levels, low = len(starts) - 1, -math.inf
    for k in range(levels):
        high = math.inf
        if k + 1 < levels:
            for i in range(starts[k + 1], starts[k + 2]):
                high = min(high, values[i])
        for i in range(starts[k], starts[k + 1]):
            z = normal_between((low - means[i]) / tau, (high - means[i]) / tau, rng)
            values[i] = means[i] + tau * z
        low = _top(values, starts, k)
    for k in range(levels - 1):
        _move_boundary(values, means, tau, starts, k, rng)


@step
def _top(values: np.ndarray, starts: np.ndarray, k: int) -> float:
    top = -math.inf
    for i in range(starts[k], starts[k + 1]):
        top = max(top, values[i])
    return top


@step
def _move_boundary(
    values: np.ndarray,
    means: np.ndarray,
    tau: float,
    starts: np.ndarray,
    k: int,
    rng: np.random.Generator,
) -> None:
    """A Metropolis step for the top of level k, which stretches that level and the next.

    Draws between neighbours move a boundary by only about 1/n, and this by about 1/√n. The other
    tops stay where they are. The first and the last level have a free end, and slide.
    """
    first, middle, last = starts[k], starts[k + 1], starts[k + 2]
    top, move = _top(values, starts, k), 2 * tau / math.sqrt(last - first) * rng.standard_normal()
    # The change in a value is the move, less this share for each unit of distance from the top.
    below = 1 / (top - _top(values, starts, k - 1)) if k > 0 else 0.0
    above = 1 / (_top(values, starts, k + 1) - top) if k + 2 < len(starts) - 1 else 0.0
    if not (move * below > -1 and move * above < 1):
        return
    loss = -(middle - first - 1) * math.log1p(move * below)
    loss -= (last - middle - 1) * math.log1p(-move * above)
    for i in range(first, last):
        change = move * (1 - abs(values[i] - top) * (below if i < middle else above))
        loss += change * (2 * (values[i] - means[i]) + change) / (2 * tau * tau)
    if loss < rng.standard_exponential():
        for i in range(first, last):
            values[i] += move * (1 - abs(values[i] - top) * (below if i < middle else above))
