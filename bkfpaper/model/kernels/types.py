"""What the response kernels read and write.

Z is the design, less its regression on the intercept and any adjusters: the p columns of X, then,
where there are knockoffs, their p columns D. Coefficients follow that order, and at most one of
each pair ``(j, p + j)`` is non-zero.
"""

from typing import NamedTuple

import numpy as np

from bkfpaper.model.kernels import step

# The scalars that a chain carries. ``a``, ``b`` and ``h`` move only where the rules learn them.
# ``rss`` is the residual sum of squares, and ``noise_variance`` is β̃'Aβ̃ = τ² - σ².
SCALARS = np.dtype([(name, float) for name in ("sigma2", "a", "b", "h", "rss", "noise_variance")])
# With no scale, σ is 1, and an imputed value beyond this can only have drifted there.
FAR_OUT = 200.0


class DesignArrays(NamedTuple):
    """Everything about the covariates, for one draw of the graph.

    With one graph it has the whole of Z'Z. With blocks it has Z itself, from which cross-products
    are formed on demand, and ``noise`` and ``graph`` have a row for each slot of the `Partition`.
    """

    gram: np.ndarray  # Z'Z
    noise: np.ndarray  # A, the covariance of latent knockoffs about D; empty if they are observed.
    graph: np.ndarray
    imputed_rows: np.ndarray  # Z', for the rows whose response is imputed. The chain fills it in.
    n: float  # The degrees of freedom that the flat coefficients leave.
    columns: np.ndarray = np.zeros((0, 0))  # Z'
    products: np.ndarray = np.zeros((0, 0))  # x'x, x'd and d'd, in a row for each variable.
    members: np.ndarray = np.zeros((0, 0), dtype=np.intp)
    slots: np.ndarray = np.zeros(0, dtype=np.intp)


@step
def variables(design: DesignArrays) -> int:
    """p"""
    return len(design.slots) if len(design.slots) else len(design.graph)


@step
def fill_norms(design: DesignArrays, norms: np.ndarray) -> None:
    """The diagonal of Z'Z."""
    p = len(design.slots)
    for k in range(len(design.gram)):
        norms[k] = design.gram[k, k]
    for j in range(p):
        norms[j], norms[p + j] = design.products[j, 0], design.products[j, 2]


class PriorSpec(NamedTuple):
    """The prior on σ², and the variants of the prior on the coefficients."""

    a_sigma: float
    b_sigma: float
    scale_free: bool = False  # Probit: σ² is a working parameter, reset to 1 after each sweep.
    moment: bool = False  # The product-moment slab, c²/(hσ²) N(c; 0, hσ²).
    learn_sparsity: bool = False  # A uniform prior on the inclusion probability.
    learn_prior: bool = False  # Learn h, a and b, as in `learning`.
    # Expect few and clear signals, and relocate them. Otherwise many faint coefficients can stand
    # for one strong one among its near copies, and a set that holds one of them is false.
    sparse: bool = False


class ResponseArrays(NamedTuple):
    """The response, as its cross-products and the entries that are imputed."""

    cross: np.ndarray  # Z'y
    sums: np.ndarray  # Σy and Σy²
    imputed: np.ndarray
    limit: np.ndarray
    side: np.ndarray  # 1 where the imputed value lies above its limit, -1 where below.
    starts: np.ndarray  # In place of those two, if only the order is known: as in `ranks`.
    rows: float
    basis: (
        np.ndarray
    )  # Q', in the imputed rows. Q is an orthonormal basis of the centred adjusters.
    basis_cross: np.ndarray  # Q'y
    y: np.ndarray  # All of it, and the places of the imputed values; for a design with blocks.
    places: np.ndarray


class State(NamedTuple):
    """The parameters, and the running totals that make an update cheap."""

    coefficients: np.ndarray
    scalars: np.ndarray  # One record of SCALARS.
    gradient: np.ndarray  # Z'r, with r the residuals.
    noise_product: np.ndarray  # Aβ̃
    neighbours: np.ndarray  # Gγ
    residuals: np.ndarray  # r, for a design with blocks, where the gradient holds only when formed.
    widths: np.ndarray  # The factor on each variable's slab; 1 unless the prior is learnt.


class Trace(NamedTuple):
    """One row for each stored draw."""

    p_original: np.ndarray
    p_knockoff: np.ndarray
    coefficients: np.ndarray
    sigma2: np.ndarray
    tau2: np.ndarray
