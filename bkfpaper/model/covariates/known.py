"""Covariates whose precision matrix is given."""

import numpy as np

from bkfpaper.model.augmented import KnockoffLaw
from bkfpaper.model.covariates.base import CovariateModel
from bkfpaper.model.threads import Tick, no_tick


class KnownGraph(CovariateModel):
    """Ω never changes, and its non-zero pattern is the graph."""

    is_learnt = False

    def __init__(self, precision: np.ndarray) -> None:
        self._precision = precision
        self._graph = np.ascontiguousarray(precision != 0, dtype=np.uint8)
        np.fill_diagonal(self._graph, 0)
        self._law: KnockoffLaw | None = None

    @property
    def precision(self) -> np.ndarray:
        return self._precision

    @property
    def graph(self) -> np.ndarray:
        return self._graph

    def sweep(self, tick: Tick = no_tick) -> None:
        """There is nothing to draw."""

    def law(self, s: np.ndarray) -> KnockoffLaw:
        """The same law each time, since a chain has one s."""
        if self._law is None:
            self._law = super().law(s)
        return self._law
