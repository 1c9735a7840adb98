"""Gibbs draws of missing covariates, given the rest of their row and its response."""

import math

import numpy as np

from bkfpaper.model.kernels import kernel
from bkfpaper.model.kernels.basics import diagonal_entry, dot


@kernel
def redraw(
    deviations: np.ndarray,
    holes: np.ndarray,
    precision: np.ndarray,
    members: np.ndarray,
    slots: np.ndarray,
    alpha: np.ndarray,
    residuals: np.ndarray,
    scans: int,
    rng: np.random.Generator,
) -> None:
    """Draw each missing cell from its normal conditional, ``scans`` times over, in place.

    With e a row of ``deviations`` (n, p), which is X less its mean, and r that row's ``residuals``
    (n, classes), the change in cell j has precision ``Ω_jj + α_j'α_j``, and its mean is ``α_j'r -
    Ω_j'e`` over that precision.

    ``holes`` (cells, 2) gives each cell's row and column. Ω is stored as in `add_block_row`.
    ``alpha`` (p, classes) and the residuals are scaled so that the errors are standard normal.
    """
    for _ in range(scans):
        for cell in range(len(holes)):
            i, j = holes[cell, 0], holes[cell, 1]
            own = diagonal_entry(precision, j, slots) + dot(alpha[j], alpha[j])
            slope = dot(alpha[j], residuals[i])
            if len(slots):
                for place, k in enumerate(members[slots[j] // members.shape[1]]):
                    slope -= deviations[i, k] * precision[slots[j], place]  # The padding is zero.
            else:
                slope -= dot(deviations[i], precision[j])
            change = slope / own + rng.standard_normal() / math.sqrt(own)
            deviations[i, j] += change
            for k in range(alpha.shape[1]):
                residuals[i, k] -= change * alpha[j, k]
