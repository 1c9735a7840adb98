"""The laws that a fit has already drawn, given again in turn."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from bkfpaper.model.augmented import KnockoffLaw
from bkfpaper.model.covariates.base import CovariateModel
from bkfpaper.model.threads import Tick, no_tick


class Replayed(CovariateModel):
    """Cycles through a fit's laws, so that missing cells can be imputed for another response."""

    def __init__(self, laws: Sequence[KnockoffLaw]) -> None:
        self._laws, self._law = cycle(laws), laws[-1]
        self.partition = self._law.partition

    @property
    def precision(self) -> np.ndarray:
        assert self._law.precision is not None
        return self._law.precision

    @property
    def graph(self) -> np.ndarray:
        return self._law.graph

    def sweep(self, tick: Tick = no_tick) -> None:
        self._law = next(self._laws)
        self.partition, self.covariance_root = self._law.partition, self._law.covariance_root

    def law(self, s: np.ndarray) -> KnockoffLaw:
        return self._law
