"""Gibbs draws of missing covariates, given the rest of their row and its response."""

import math

import numpy as np

from bkfpaper.model.kernels import inlined, kernel, small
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
            slope = _slope(j, deviations[i], precision, members, slots, alpha, residuals[i])
            change = slope / own + rng.standard_normal() / math.sqrt(own)
            _move(j, change, deviations[i], alpha, residuals[i])


@kernel
def redraw_together(
    deviations: np.ndarray,
    holes: np.ndarray,
    precision: np.ndarray,
    members: np.ndarray,
    slots: np.ndarray,
    alpha: np.ndarray,
    residuals: np.ndarray,
    starts: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draw each run of missing cells from its joint normal conditional, in place.

    Near copies that are missing from the same row hold each other still, so `redraw` can hardly
    move them. Its arguments have the same meaning here. ``starts`` gives the position in ``holes``
    at which each run begins, and then the end of the last. A run lies in one row and one block.
    """
    for run in range(len(starts) - 1):
        i, columns = holes[starts[run], 0], holes[starts[run] : starts[run + 1], 1]
        root, change = np.empty((len(columns), len(columns))), np.empty(len(columns))
        for a, j in enumerate(columns):
            change[a] = _slope(j, deviations[i], precision, members, slots, alpha, residuals[i])
            row = precision[slots[j] if len(slots) else j]
            for b, k in enumerate(columns):
                root[a, b] = row[slots[k] % len(row) if len(slots) else k] + dot(alpha[j], alpha[k])
        small.cholesky(root)
        small.solve_lower(root, change)
        for a in range(len(change)):
            change[a] += rng.standard_normal()
        small.solve_upper(root, change)
        for a, j in enumerate(columns):
            _move(j, change[a], deviations[i], alpha, residuals[i])


@inlined
def _slope(
    j: int,
    deviations: np.ndarray,
    precision: np.ndarray,
    members: np.ndarray,
    slots: np.ndarray,
    alpha: np.ndarray,
    residuals: np.ndarray,
) -> float:
    """``α_j'r - Ω_j'e``, the slope in cell j of the log density of one row and its response."""
    slope = dot(alpha[j], residuals)
    if not len(slots):
        return slope - dot(deviations, precision[j])
    for place, k in enumerate(members[slots[j] // members.shape[1]]):
        slope -= deviations[k] * precision[slots[j], place]  # The padding is zero.
    return slope


@inlined
def _move(
    j: int, change: float, deviations: np.ndarray, alpha: np.ndarray, residuals: np.ndarray
) -> None:
    """Add ``change`` to cell j of one row, and update that row's residuals."""
    deviations[j] += change
    for k in range(len(residuals)):
        residuals[k] -= change * alpha[j, k]
