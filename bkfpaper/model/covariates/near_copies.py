"""The precision matrix from which missing cells are drawn, when some columns are near copies.

The graph prior shrinks the large entries of Ω that near copies need: with 200 rows, it takes a
correlation of 0.995 for about 0.94. Cells drawn from that Ω would differ far more between the two
columns than the recorded cells do. The made-up differences would then decide which column the
regression prefers, and would hold a chain to its first choice.
"""

from copy import deepcopy

import numpy as np

from bkfpaper.model.augmented import Covariates
from bkfpaper.model.covariates.base import CovariateModel
from bkfpaper.model.partition import WHOLE
from bkfpaper.model.problem import Incomplete
from bkfpaper.model.threads import Tick

# A near copy has this correlation with an earlier column, and this many rows record both.
LEAST_CORRELATION, FEWEST_ROWS = 0.8, 20
_LEAST_UNEXPLAINED = 1e-6  # This share of its variance is left even to an exact copy.


class DifferenceChain:
    """A second graph chain, on a table in which each near copy is replaced by a residual.

    The residual is that of the regression on the closest earlier column, scaled up to the copy's
    own variance. That table is XT for a triangular T, and its precision matrix K has no large
    entries to shrink. The precision matrix of X is TKT'. With no near copies nothing is drawn, and
    the precision matrix is that of ``model``.
    """

    def __init__(self, model: CovariateModel, table: Incomplete, rng: np.random.Generator) -> None:
        self._model, self._table, self._rng = model, table, rng
        self._chain: CovariateModel | None = None
        self._transform: np.ndarray | None = None
        self._precision: np.ndarray | None = None

    @property
    def precision(self) -> np.ndarray:
        """The current Ω."""
        return self._model.precision if self._precision is None else self._precision

    def scaled(self, white: np.ndarray) -> np.ndarray:
        """Turn columns of standard normal numbers into draws from N(0, Ω⁻¹)."""
        if self._model.covariance_root is not None:
            return self._model.covariance_root @ white
        return np.linalg.solve(np.linalg.cholesky(self.precision).mT, white)

    def adapt(self, completed: Covariates) -> None:
        """Choose T from the completed table. This is done only in the warm-up."""
        partition = self._model.partition
        columns = partition.gather(completed.X.T)
        scatter = columns @ columns.mT
        # The padding of a block is zero, and must not be divided by.
        squares = scatter.diagonal(axis1=-2, axis2=-1).clip(min=np.finfo(float).tiny)
        slopes = np.triu(scatter, 1) / squares[..., :, None]
        explained = slopes * scatter / squares[..., None, :]
        recorded = np.ones(completed.X.shape, dtype=np.float32)
        recorded[tuple(self._table.holes.T)] = 0
        recorded = partition.gather(recorded.T)
        explained[(explained < LEAST_CORRELATION**2) | (recorded @ recorded.mT < FEWEST_ROWS)] = 0
        if not explained.any():
            return
        identity = np.eye(scatter.shape[-1])
        is_closest = identity[explained.argmax(axis=-2)].mT * (explained > 0)
        unexplained = (1 - explained.max(axis=-2, keepdims=True)).clip(min=_LEAST_UNEXPLAINED)
        self._transform = (identity - is_closest * slopes) / np.sqrt(unexplained)

    def sweep(self, completed: Covariates, tick: Tick) -> None:
        """Make the next draw of Ω, given the completed table."""
        if (transform := self._transform) is None:
            return
        if self._chain is None:  # The copy has the model's prior and blocks, and shares its stream.
            self._chain = deepcopy(self._model, {id(self._rng): self._rng})
        partition = self._model.partition
        X = partition.times(transform.mT, completed.X.T).T
        scatter = X.T @ X if partition is WHOLE else completed.scatter
        self._chain.observe(completed._replace(X=X, scatter=scatter))
        self._chain.sweep(tick)
        self._precision = transform @ self._chain.precision @ transform.mT
