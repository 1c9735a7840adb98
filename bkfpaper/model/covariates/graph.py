"""The chain of the graph G and the precision matrix Ω, given X alone."""

from collections.abc import Iterator

import numpy as np

from bkfpaper.model.augmented import Covariates
from bkfpaper.model.covariates.base import CovariateModel
from bkfpaper.model.kernels.graph import LANES, Column, GraphState, GraphTarget, update_columns
from bkfpaper.model.prior import Prior
from bkfpaper.model.threads import Tick, no_tick

# Σ is recomputed from Ω this often, so that the rounding of rank-one updates cannot build up.
SWEEPS_PER_INVERSE = 20
# Entries of Σ visited in one compiled call, which Ctrl-C cannot interrupt: about 0.1 s.
_ENTRIES_PER_CALL = 200_000_000


class GraphChain(CovariateModel):
    """Draws of (G, Ω) under the spike-and-slab graph prior, in O(p³) a sweep.

    The response does not feed back into this chain (the posterior is a cut one), so it needs only
    ``scatter``, the matrix X'X of the centred covariates, and its degrees of freedom ``n``.
    """

    def __init__(
        self, scatter: np.ndarray, n: float, prior: Prior, rng: np.random.Generator
    ) -> None:
        p = len(scatter)
        padded = -(-p // LANES) * LANES
        precision = np.diag((n + 2) / (scatter.diagonal() + prior.theta))
        graph = np.zeros((p, p), dtype=np.uint8)
        self._state = GraphState(precision, graph, aligned_zeros(p, padded), np.zeros(padded))
        self._target = GraphTarget(
            np.ascontiguousarray(scatter), float(n), prior.v0, prior.v1, prior.xi, prior.theta
        )
        self._work = aligned_zeros(len(Column._fields), padded)
        self._rng = rng
        self._sweeps = 0

    @property
    def precision(self) -> np.ndarray:
        return self._state.precision

    @property
    def graph(self) -> np.ndarray:
        return self._state.graph

    def observe(self, covariates: Covariates) -> None:
        self._target = self._target._replace(scatter=covariates.scatter)

    def compile(self) -> None:
        """Compile or load the kernel, drawing nothing."""
        update_columns(self._state, self._target, self._work, 0, 0, self._rng)

    def sweep(self, tick: Tick = no_tick) -> None:
        """Step 3 of the manuscript's sampler: redraw every column of Ω and of the graph once."""
        for _ in self.sweep_in_steps():
            tick(0)

    def sweep_in_steps(self) -> Iterator[None]:
        """Update every column once, pausing often enough for the caller to stop promptly."""
        p = len(self.precision)
        if self._sweeps % SWEEPS_PER_INVERSE == 0:
            self._state.covariance[:, :p] = np.linalg.inv(self.precision)
            self._state.pending[:] = 0
        self._sweeps += 1
        columns = max(1, 2 * _ENTRIES_PER_CALL // p**2)
        for start in range(0, p, columns):
            stop = min(start + columns, p)
            update_columns(self._state, self._target, self._work, start, stop, self._rng)
            yield


def aligned_zeros(rows: int, columns: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    buffer = np.zeros(rows * columns + 8)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + rows * columns].reshape(rows, columns)
