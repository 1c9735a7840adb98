"""The augmented design Z: the covariates X, with a column for each knockoff beside them.

A new design is made for each draw of Ω. The manuscript's method uses `latent_design`, and the
averaged method `observed_design` or `condensed_design`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bkfpaper.model.kernels.types import DesignArrays, Trace
from bkfpaper.model.partition import WHOLE, Partition

_NOTHING = np.zeros((0, 0))


class Covariates(NamedTuple):
    """X less its regression on the intercept and any adjusters, and its cross-product.

    ``X`` has shape (n, p), and ``scatter`` is X'X. With r adjusters, ``basis`` (n, r) and ``root``
    (r, r) are the QR factors of the centred adjusters, and ``basis @ loadings`` is the part that
    was taken out of X.
    """

    X: np.ndarray
    scatter: np.ndarray
    standardised: bool
    basis: np.ndarray
    root: np.ndarray
    loadings: np.ndarray

    @classmethod
    def of(
        cls,
        X: np.ndarray,
        standardised: bool = False,
        adjusters: np.ndarray | None = None,
        whole: bool = True,
    ) -> "Covariates":
        """Project the adjusters out of a centred X, of shape (n, p), and form X'X.

        This is the one step of a Gaussian fit whose cost grows with n. X'X is formed only if
        ``whole`` is true, which it is not for the widest tables.
        """
        basis, root = np.zeros((len(X), 0)), _NOTHING
        if adjusters is not None and adjusters.size:
            basis, root = np.linalg.qr(adjusters - adjusters.mean(axis=0))
        loadings = basis.T @ X
        X = X - basis @ loadings if len(root) else X
        return cls(X, X.T @ X if whole else _NOTHING, standardised, basis, root, loadings)

    @property
    def freedom(self) -> float:
        """The degrees of freedom: the rows, less one for the intercept and for each adjuster."""
        return len(self.X) - 1.0 - len(self.root)

    def project(self, values: np.ndarray) -> np.ndarray:
        """Take the intercept and the adjusters out of other values too, in place."""
        values -= values.mean(axis=0)
        if len(self.root):
            values -= self.basis @ (self.basis.T @ values)
        return values


class KnockoffLaw(NamedTuple):
    """The distribution of the knockoffs given X, under one draw of Ω and its graph.

    Given a row x, a row of knockoffs is ``N(xΓ, A)``. ``gamma`` is Γ and ``noise`` is A, both of
    shape (p, p).
    """

    gamma: np.ndarray
    noise: np.ndarray
    graph: np.ndarray
    precision: np.ndarray | None = None  # Kept only where missing cells will need it again.
    partition: Partition = WHOLE  # With blocks, the matrices are stacks.
    neighbours: np.ndarray | None = None  # For the Ising prior, in place of the graph.
    noise_root: np.ndarray | None = None  # See `with_roots`.
    covariance_root: np.ndarray | None = None

    @property
    def prior_graph(self) -> np.ndarray:
        """The graph of the prior on inclusion."""
        return self.graph if self.neighbours is None else self.neighbours

    def mean(self, X: np.ndarray) -> np.ndarray:
        """The knockoffs' conditional mean, XΓ, of shape (n, p)."""
        if self.partition is WHOLE:
            return X @ self.gamma
        return self.partition.times(self.gamma.mT, X.T).T

    def with_roots(self) -> "KnockoffLaw":
        """The same law with roots of A and of Ω⁻¹, for imputing many times under it."""
        assert self.precision is not None
        root = np.linalg.inv(np.linalg.cholesky(self.precision)).mT
        return self._replace(noise_root=_noise_root(self.noise), covariance_root=root)

    def draw_noise(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Rows from N(0, A)."""
        root = _noise_root(self.noise) if self.noise_root is None else self.noise_root
        if self.partition is WHOLE:
            return rng.standard_normal((rows, len(root))) @ root.T
        return self.partition.scatter(root @ rng.standard_normal((*root.shape[:2], rows))).T


class AugmentedDesign(NamedTuple):
    """The design ``Z = [X, D]`` for one draw of Ω, where D is the knockoffs or their mean.

    ``arrays`` is what the kernels read. Z itself is seldom stored, so two functions give what a
    chain needs beyond Z'Z.
    """

    covariates: Covariates
    law: KnockoffLaw
    arrays: DesignArrays
    cross: Callable[[np.ndarray, np.ndarray], np.ndarray]  # (y, X'y) -> Z'y
    rows: Callable[[np.ndarray], np.ndarray]  # Positions -> those rows of Z, transposed.
    scale: np.ndarray | float = 1.0  # The factors by which real knockoffs were standardised.
    known_cross: np.ndarray | None = None  # Z'y, where a design is made ready for one response.

    def with_gram(self) -> "AugmentedDesign":
        """The same design with Z'Z formed, which pays if it is to serve many responses.

        Z'Z is in single precision, whose rounding is far below any Monte Carlo error. The
        multinomial chain cannot use it.
        """
        if not self.arrays.by_rows:
            return self
        columns = self.arrays.columns
        short = columns.astype(np.float32)
        return self._replace(
            arrays=self.arrays._replace(by_rows=False, short_gram=short @ short.T),
            cross=lambda y, Xy: _stack(Xy, columns[len(Xy) :] @ y),
            rows=lambda positions: columns.take(positions, axis=1),
        )

    def alpha(self, coefficients: np.ndarray) -> np.ndarray:
        """``α = β + Γβ̃`` for a stack of draws, which may have a last axis for the class."""
        beta, tilde = np.split(np.moveaxis(coefficients, 1, 0), 2)
        shift = self.law.partition.times(self.law.gamma, self._unscaled(tilde))
        return np.moveaxis(beta + shift.reshape(beta.shape), 0, 1)

    def error_covariance(self, trace: Trace) -> np.ndarray:
        """``τ² = σ² + β̃'Aβ̃`` in the trace's last draw, as a matrix with a row for each class."""
        tilde = self._unscaled(np.split(trace.coefficients[-1], 2)[1])
        noise_variance = tilde.T @ self.law.partition.times(self.law.noise, tilde)
        return trace.sigma2[-1] * np.eye(len(noise_variance)) + noise_variance

    def _unscaled(self, tilde: np.ndarray) -> np.ndarray:
        """The knockoffs' coefficients in the law's units, with any further axes run together."""
        return (tilde.reshape(len(tilde), -1).T * self.scale).T


def empty_design(rows: int) -> AugmentedDesign:
    """A design with no columns, on which a chain can compile its kernel without drawing."""
    law = KnockoffLaw(_NOTHING, _NOTHING, _NOTHING.astype(np.uint8))
    arrays = DesignArrays(_NOTHING, _NOTHING, law.graph, _NOTHING, 0.0)
    return AugmentedDesign(
        Covariates.of(np.zeros((rows, 0))), law, arrays, lambda y, Xy: Xy, lambda _: _NOTHING
    )


def plain_design(covariates: Covariates, graph: np.ndarray) -> AugmentedDesign:
    """No knockoffs: Z is X."""
    X, law = covariates.X, KnockoffLaw(np.zeros((len(graph), 0)), _NOTHING, graph)
    arrays = DesignArrays(covariates.scatter, _NOTHING, graph, _NOTHING, covariates.freedom)
    return AugmentedDesign(
        covariates, law, arrays, lambda y, Xy: Xy.copy(), lambda at: np.ascontiguousarray(X[at].T)
    )


def latent_design(covariates: Covariates, law: KnockoffLaw) -> AugmentedDesign:
    """The manuscript's design, ``Z = [X, XΓ]``, with the knockoffs' noise U integrated out.

    Step 4 of the manuscript's sampler, the draw of U, has no counterpart in the chain. The
    knockoffs are ``XΓ + U``, and U enters the regression only as Uβ̃, whose entries are independent
    N(0, β̃'Aβ̃). So it can join the error, whose variance becomes ``τ² = σ² + β̃'Aβ̃``. The
    posterior of everything else is unchanged, and Z'Z follows from X'X with no pass over the rows.
    """
    if law.partition is not WHOLE:
        return _design_by_rows(covariates, law, law.mean(covariates.X), latent=True)
    X, scatter, gamma = covariates.X, covariates.scatter, law.gamma

    def rows(positions: np.ndarray) -> np.ndarray:
        originals = X[positions].T
        return _stack(originals, gamma.T @ originals)

    mixed = scatter @ gamma
    gram = _join(scatter, mixed, gamma.T @ mixed)
    arrays = DesignArrays(gram, law.noise, law.graph, _NOTHING, covariates.freedom, latent=True)
    return AugmentedDesign(covariates, law, arrays, lambda y, Xy: _stack(Xy, gamma.T @ Xy), rows)


def observed_design(
    covariates: Covariates, law: KnockoffLaw, rng: np.random.Generator
) -> AugmentedDesign:
    """Real knockoffs, drawn without looking at y: Z is ``[X, X̃]``, centred and scaled alike."""
    X = covariates.X
    knockoffs = covariates.project(law.draw_noise(len(X), rng))
    knockoffs += law.mean(X)
    scale = _rescale(covariates, knockoffs)
    # With blocks, Z'Z pays for a single response only if the table is tall.
    if law.partition is not WHOLE and not 0 < len(covariates.scatter) < len(X):
        return _design_by_rows(covariates, law, knockoffs, latent=False, scale=scale)

    def rows(positions: np.ndarray) -> np.ndarray:
        return _stack(X[positions].T, knockoffs[positions].T)

    gram = _join(covariates.scatter, X.T @ knockoffs, knockoffs.T @ knockoffs)
    arrays = _arrays(covariates, law, gram)
    return AugmentedDesign(
        covariates, law, arrays, lambda y, Xy: _stack(Xy, knockoffs.T @ y), rows, scale
    )


def _arrays(covariates: Covariates, law: KnockoffLaw, gram: np.ndarray) -> DesignArrays:
    """What the kernels read of a design with real knockoffs, given its Z'Z."""
    graph, (members, slots) = law.prior_graph.reshape(-1, law.graph.shape[-1]), law.partition
    return DesignArrays(
        gram, _NOTHING, graph, _NOTHING, covariates.freedom, members=members, slots=slots
    )


def _design_by_rows(
    covariates: Covariates,
    law: KnockoffLaw,
    second: np.ndarray,
    latent: bool,
    scale: np.ndarray | float = 1.0,
) -> AugmentedDesign:
    """The design ``[X, second]`` for a block-diagonal Ω. It keeps Z in place of Z'Z."""
    (n, p), width = second.shape, law.graph.shape[-1]
    columns = np.empty((2 * p, n))
    columns[:p], columns[p:] = covariates.X.T, second.T
    x, d = columns[:p], columns[p:]
    products = np.column_stack([np.vecdot(x, x), np.vecdot(x, d), np.vecdot(d, d)])
    arrays = _arrays(covariates, law, _NOTHING)._replace(
        noise=law.noise.reshape(-1, width) if latent else _NOTHING,
        latent=latent,
        by_rows=True,
        columns=columns,
        products=products,
    )
    return AugmentedDesign(
        covariates, law, arrays, lambda y, Xy: np.zeros(0), lambda _: _NOTHING, scale
    )


def condense(covariates: Covariates, y: np.ndarray) -> np.ndarray:
    """Rotate ``[X, y]`` into a square matrix of p + 1 rows that has the same cross-products."""
    y = y - covariates.basis @ (covariates.basis.T @ y)
    Xy = covariates.X.T @ y
    values, vectors = np.linalg.eigh(np.block([[covariates.scatter, Xy[:, None]], [Xy, y @ y]]))
    return (vectors * np.sqrt(values.clip(0))).T


def condensed_design(
    covariates: Covariates, condensed: np.ndarray, law: KnockoffLaw, rng: np.random.Generator
) -> AugmentedDesign:
    """Draw a design with the distribution of `observed_design`'s, at a cost that is free of n.

    It serves only the response in ``condensed``, which `condense` made. Rotating the rows does not
    change the distribution of the knockoffs' noise. In the rows where the rotated data are zero,
    the noise matters only through its Wishart cross-product, which p rows of Bartlett's
    decomposition give.
    """
    p, X, y = len(condensed) - 1, condensed[:, :-1], condensed[:, -1]
    white = rng.standard_normal((2 * p + 1, p))
    diagonal = np.sqrt(rng.chisquare(covariates.freedom - 1 - p - np.arange(p)))
    white[p + 1 :] = np.triu(white[p + 1 :], 1) + np.diag(diagonal)
    knockoffs = law.partition.times(_noise_root(law.noise), white.T).T
    knockoffs[: p + 1] += law.mean(X)
    scale = _rescale(covariates, knockoffs)
    gram = _join(covariates.scatter, X.T @ knockoffs[: p + 1], knockoffs.T @ knockoffs)
    cross, no_rows = y @ knockoffs[: p + 1], np.zeros((2 * p, 0))
    arrays = _arrays(covariates, law, gram)
    return AugmentedDesign(
        covariates, law, arrays, lambda _, Xy: _stack(Xy, cross), lambda _: no_rows, scale
    )


def _rescale(covariates: Covariates, knockoffs: np.ndarray) -> np.ndarray | float:
    """Standardise the knockoffs in place if X is standardised, and return the factors."""
    if not covariates.standardised:
        return 1.0
    scale = np.sqrt(covariates.freedom / np.einsum("ij,ij->j", knockoffs, knockoffs))
    knockoffs *= scale
    return scale


def knockoff_law(precision: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``Γ = I - ΩS`` and ``A = 2S - SΩS``: given x, a knockoff row is ``N(xΓ, A)``."""
    diagonal = slice(None, None, len(s) + 1)
    gamma = precision * -s
    gamma.flat[diagonal] += 1
    noise = gamma * s[:, None]
    noise.flat[diagonal] += s
    return gamma, noise


def group_knockoff_law(precision: np.ndarray, S: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Γ and A as in `knockoff_law`, for an S that is not diagonal, or for stacks of Ω and S."""
    gamma = np.eye(S.shape[-1]) - precision @ S
    return gamma, S + S @ gamma


def draw_noise(noise: np.ndarray, rows: int, rng: np.random.Generator) -> np.ndarray:
    """Rows from N(0, A)."""
    return rng.standard_normal((rows, len(noise))) @ _noise_root(noise).T


def _noise_root(noise: np.ndarray) -> np.ndarray:
    """A Cholesky factor of A. Where s is 0, so are A's row and the factor's."""
    live = (noise.diagonal(axis1=-2, axis2=-1) > 0)[..., None]
    return np.linalg.cholesky(noise + np.eye(noise.shape[-1]) * ~live) * live


def _stack(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.concatenate([top, bottom]))


def _join(first: np.ndarray, mixed: np.ndarray, second: np.ndarray) -> np.ndarray:
    p = len(first)
    gram = np.empty((2 * p, 2 * p))
    gram[:p, :p], gram[:p, p:], gram[p:, :p], gram[p:, p:] = first, mixed, mixed.T, second
    return gram
