"""What the response kernels read and write.

Z is the design, less its regression on the intercept and any adjusters: the p columns of X, then,
where there are knockoffs, their p columns D. Coefficients follow that order, and at most one of
each pair ``(j, p + j)`` is non-zero.
"""

from typing import NamedTuple

import numpy as np

from bkfpaper.model.kernels import step

# The scalars that a chain carries. ``a``, ``b`` and ``h`` move only if `PriorSpec` says so.
# ``rss`` is the residual sum of squares, and ``noise_variance`` is β̃'Aβ̃ = τ² - σ².
SCALARS = np.dtype([(name, float) for name in ("sigma2", "a", "b", "h", "rss", "noise_variance")])
# In a probit model σ is 1, so an imputed value beyond this can only have drifted there.
FAR_OUT = 200.0


class DesignArrays(NamedTuple):
    """All that a kernel needs of the covariates and their knockoffs, for one draw of Ω.

    The shapes are those with knockoffs; without them, read p for 2p. With blocks, ``noise`` and
    ``graph`` are stored as `add_block_row` describes. Z'Z may then be too large to be worth
    forming, and a design that is `by_rows` forms cross-products from Z as they are needed.
    """

    gram: np.ndarray  # (2p, 2p): Z'Z. Unused if `by_rows`.
    noise: np.ndarray  # (p, p): A, the covariance of a row of U. Unused unless `latent`.
    graph: np.ndarray  # (p, p): G, the graph of the Ising prior.
    imputed_rows: np.ndarray  # (2p, hidden rows): Z' in those rows. The chain fills it in.
    n: float  # The rows, less one for the intercept and for each adjuster.
    latent: bool = False  # Whether D is XΓ, the knockoffs' mean, and not a draw of them.
    by_rows: bool = False  # Whether Z is kept in place of Z'Z. Only then is `columns` used.
    columns: np.ndarray = np.zeros((0, 0))  # (2p, rows): Z'
    products: np.ndarray = np.zeros((0, 0))  # (p, 3): each x'x, x'd and d'd, if no `gram`.
    members: np.ndarray = np.zeros((0, 0), dtype=np.intp)  # As in `Partition`.
    slots: np.ndarray = np.zeros(0, dtype=np.intp)  # As in `Partition`.
    # (2p, 2p): Z'Z in single precision, in place of `gram`, with its diagonals in `products`.
    # A wide sweep mostly waits for rows of Z'Z to come from memory, and these are half the size.
    short_gram: np.ndarray = np.zeros((0, 0), dtype=np.float32)


@step
def variables(design: DesignArrays) -> int:
    """The number of variables, p."""
    return len(design.slots) if len(design.slots) else len(design.graph)


@step
def fill_norms(design: DesignArrays, norms: np.ndarray) -> None:
    """Write the diagonal of Z'Z into ``norms``, of shape (2p,)."""
    p = len(design.products)
    for k in range(len(design.gram)):
        norms[k] = design.gram[k, k]
    for j in range(p):
        norms[j], norms[p + j] = design.products[j, 0], design.products[j, 2]


class PriorSpec(NamedTuple):
    """The prior on σ², and the variants of the prior on the coefficients."""

    a_sigma: float
    b_sigma: float
    scale_free: bool = False  # Probit: σ² is a working parameter, reset to 1 after each sweep.
    moment: bool = False  # Use the product-moment slab, c²/(hσ²) N(c; 0, hσ²).
    learn_sparsity: bool = False  # A uniform prior on the inclusion probability.
    learn_prior: bool = False  # Learn h, a and b, as in `learning`.
    # Expect few and clear signals, and relocate them. Otherwise many faint coefficients can stand
    # for one strong one among its near copies, and a set that holds one of them is false.
    sparse: bool = False


class ResponseArrays(NamedTuple):
    """The response, as its cross-products and the entries that are imputed."""

    cross: np.ndarray  # (2p,): Z'y. Unused if the design is by rows.
    sums: np.ndarray  # (2,): Σy and Σy².
    imputed: np.ndarray  # (hidden rows,): the current draw of y where it is not seen.
    limit: np.ndarray  # (hidden rows,): the point at which each of those is truncated.
    side: np.ndarray  # (hidden rows,): 1 where the value lies above its limit, -1 where below.
    starts: np.ndarray  # (levels + 1,): where each level begins, if `ordered`. See `ranks`.
    rows: float  # The number of rows, seen or not.
    basis: np.ndarray  # (adjusters, hidden rows): Q', for an orthonormal basis Q of the adjusters.
    basis_cross: np.ndarray  # (adjusters,): Q'y
    y: np.ndarray  # (rows,): the whole response. Used only if the design is by rows.
    places: np.ndarray  # (hidden rows,): their positions in y. Used only if the design is by rows.
    ordered: bool  # Whether only the order of y is known, so that `limit` and `side` are unused.


class State(NamedTuple):
    """The parameters, and the running totals that make an update cheap (see `totals`)."""

    coefficients: np.ndarray  # (2p,): β, then β̃.
    scalars: np.ndarray  # One record of SCALARS.
    gradient: np.ndarray  # (2p,): Z'r, for residuals r. By rows, see `refresh_gradient`.
    noise_product: np.ndarray  # (p,): Aβ̃
    neighbours: np.ndarray  # (p,): Gγ, how many of each variable's neighbours are in.
    residuals: np.ndarray  # (rows,): r. Kept only if the design is by rows.
    widths: np.ndarray  # (p,): the factor on each slab's variance; 1 unless the prior is learnt.


class Trace(NamedTuple):
    """What a kernel returns, with a row for each stored draw."""

    p_original: np.ndarray  # (draws, p): the conditional probability that the original is in.
    p_knockoff: np.ndarray  # (draws, p): that the knockoff is in.
    coefficients: np.ndarray  # (draws, 2p), with a last axis for a multinomial response.
    sigma2: np.ndarray  # (draws,)
    tau2: np.ndarray  # (draws,)
