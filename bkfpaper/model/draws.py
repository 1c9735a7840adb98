"""What a run of the sampler keeps. Ω is streamed into its mean, and never stacked."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Draws:
    """Posterior draws, as arrays whose first two axes are chain and draw.

    For a multinomial response, the coefficients and effects have a last axis for the class.

    Attributes
    ----------
    p_original, p_knockoff
        The conditional probability of each variable's state, averaged over the sweeps since the
        draw before. Their means estimate the posterior probabilities (Rao-Blackwellisation).
    beta, beta_tilde
        The coefficients of the originals and of their knockoffs, on the working scale.
    effect
        ``α = β + Γβ̃`` in the user's units; for probit models, α/τ.
    sigma2, tau2
        The error variance without and with the latent knockoffs' noise, on the working scale.
    edges
        The number of edges in the graph.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, chains=2, draws=100, seed=0)
    >>> fit.draws.effect.shape
    (2, 100, 6)
    """

    p_original: np.ndarray
    p_knockoff: np.ndarray
    beta: np.ndarray
    beta_tilde: np.ndarray
    effect: np.ndarray
    sigma2: np.ndarray
    tau2: np.ndarray
    edges: np.ndarray

    @property
    def bound(self) -> np.ndarray:
        """``1 - p_original + p_knockoff``, which is not clipped at 1."""
        return 1 - self.p_original + self.p_knockoff

    @property
    def size(self) -> np.ndarray:
        """The number of variables that are in, as originals or as knockoffs."""
        included = (self.beta != 0) | (self.beta_tilde != 0)
        return included.reshape(*self.p_original.shape, -1).any(axis=3).sum(axis=2)


@dataclass(frozen=True, eq=False)
class GraphDraws:
    """The graphs that the chains visited, as lists of edges.

    ``positions`` holds ``j * p + k`` for each edge (j < k), one graph after another, and
    ``counts[chain, i]`` is the number of edges in that chain's i-th graph. Each graph but a chain's
    last is followed by ``draws_each`` stored draws.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, chains=2, draws=100, seed=0)
    >>> fit.graphs.counts.shape, fit.graphs.draws_each
    ((2, 20), 5)
    """

    p: int
    positions: np.ndarray
    counts: np.ndarray
    draws_each: int

    def means(self, values: np.ndarray) -> np.ndarray:
        """Average an array (chain, draw, variable) over the draws that share a graph."""
        starts = np.arange(0, values.shape[1], self.draws_each)
        lengths = np.diff(starts, append=values.shape[1])
        return np.add.reduceat(values, starts, axis=1) / lengths[:, None]

    def edge_probability(self) -> np.ndarray:
        """The share of graphs that have each edge."""
        return self.sparse_edge_probability().toarray()

    def sparse_edge_probability(self) -> "csr_array":
        """The share of graphs that have each edge, as a sparse matrix."""
        from scipy.sparse import csr_array

        edges, counts = np.unique(self.positions, return_counts=True)
        upper = csr_array((counts / self.counts.size, np.divmod(edges, self.p)), (self.p, self.p))
        return upper + upper.T

    def of_chain(self, chain: int) -> Iterator[np.ndarray]:
        """That chain's adjacency matrices, in the order drawn."""
        start = self.counts[:chain].sum()
        for count in self.counts[chain]:
            upper = np.zeros((self.p, self.p), dtype=np.uint8)
            upper.flat[self.positions[start : start + count]] = 1
            start += count
            yield upper | upper.T
