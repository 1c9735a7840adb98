"""Skip the variables that a sweep of the averaged method would leave out anyway.

Under its sparse prior most variables stay out. A cheap ceiling on a variable's odds of coming in is
compared with the uniform draw that will choose its state. If the draw is above the ceiling, the
full update would leave the variable out, and is skipped. The chain's distribution is unchanged.
"""

import math
from typing import NamedTuple

import numpy as np

from bkfpaper.model.kernels import inlined, learning, step, totals
from bkfpaper.model.kernels.states import conjugate
from bkfpaper.model.kernels.types import DesignArrays, State

# A variable whose odds of inclusion may be above this always gets the full update.
_SCREEN_BELOW = 0.25


class Screen(NamedTuple):
    """Constants of a cheap upper bound on the odds that a variable comes in."""

    factor: float
    scale: float  # The exponent is at most this times the squared slope.


@step
def make_screen(smallest_norm: float, sigma2: float, slab: float, log_prior: float) -> Screen:
    """The constants of `odds_ceiling`, which hold for any two observed columns.

    They are taken at the smallest z'z, because the odds only fall as z'z grows.
    """
    unit = conjugate(1.0, smallest_norm, sigma2, slab)
    return Screen(2 * math.exp(log_prior) * unit.factor**3, unit.exponent)


@step
def odds_ceiling(screen: Screen, first_slope: float, second_slope: float) -> tuple[float, float]:
    """An upper bound on the odds that either column comes in, given each one's z'r.

    It is for the product-moment slab, and avoids an exponential by ``exp(x) ≤ (1 - x/8)^-8``. To
    avoid a division too, it is returned as a numerator and a denominator, which may be 0.
    """
    x = screen.scale * max(first_slope * first_slope, second_slope * second_slope)
    return screen.factor * (1 + 2 * x), (1 - x / 8) ** 8 if x < 7 else 0.0


@inlined
def next_variable(
    design: DesignArrays,
    state: State,
    start: int,
    narrow: Screen,
    wide: Screen,
    odds_per_neighbour: float,
    rng: np.random.Generator,
) -> tuple[int, float, float]:
    """Find the first variable from ``start`` that needs the full update, and draw its slab's width.

    The result is its position, or p if there is none; the uniform draw that is to choose its state;
    and the probability with which it passed the screen.
    """
    c, gradient, p = state.coefficients, state.gradient, len(state.widths)
    offset = len(c) - p  # From a variable to its knockoff, if it has one.
    for j in range(start, p):
        totals.refresh_gradient(design, state, j, j + offset)
        uniform = rng.random()
        if c[j] != 0 or c[j + offset] != 0:
            slab = state.scalars[0].h * state.scalars[0].sigma2
            value = c[j] if c[j] != 0 else c[j + offset]
            state.widths[j], uniform = learning.slab_width(value, slab, uniform)
            return j, uniform, 1.0
        width, uniform = learning.prior_width(uniform)
        top, bottom = odds_ceiling(
            narrow if width == 1 else wide, gradient[j], gradient[j + offset]
        )
        if state.neighbours[j] != 0:
            top *= odds_per_neighbour ** int(state.neighbours[j])
        if top < min(uniform, _SCREEN_BELOW) * bottom:
            continue
        state.widths[j] = width
        return j, uniform, top / bottom if top < _SCREEN_BELOW * bottom else 1.0
    return p, 0.0, 1.0
