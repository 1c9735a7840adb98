"""What a fit holds: its data, its settings and its draws."""

from collections.abc import Hashable, Iterable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from bkfpaper.inputs.dataset import Dataset
from bkfpaper.inputs.findings import Finding
from bkfpaper.model.draws import Draws, GraphDraws
from bkfpaper.model.families import Family, get_family
from bkfpaper.model.methods import get_method
from bkfpaper.model.settings import Settings
from bkfpaper.posterior.error_rates import ErrorRates

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampledPosterior:
    """The stored parts of a fit, from which every answer is computed.

    `bkfpaper.Fit` describes the public fields. ``_precision`` is the posterior mean of Ω, of shape
    (p, p), and ``_s`` is the vector s, of shape (p,). ``_adjuster_effects`` has the draws of the
    adjusters' coefficients, of shape (draw, adjuster), with a last axis for the class if the
    response is multinomial. All three are in the data's units.
    """

    data: Dataset
    settings: Settings
    draws: Draws
    graphs: GraphDraws
    knockoffs: np.ndarray
    calibration: ErrorRates | None
    _precision: "np.ndarray | csr_array"
    _s: np.ndarray
    _adjuster_effects: np.ndarray | None = None

    @property
    def names(self) -> list[Hashable]:
        """The variables' names; their positions if X was an array."""
        return list(self.data.names)

    @property
    def n_rows(self) -> int:
        """The number of cases."""
        return len(self.data.y)

    @property
    def family(self) -> str:
        """The response family."""
        return self.data.family

    @property
    def notes(self) -> list[str]:
        """What was assumed or chosen on the way, and routine cautions, in sentences."""
        return list(self.data.notes)

    @property
    def _family(self) -> Family:
        return get_family(self.family)

    @property
    def _has_real_knockoffs(self) -> bool:
        """Whether the knockoffs were drawn given X alone, as in the averaged method."""
        return get_method(self.settings.method).has_real_knockoffs

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self.data.names, tupleize_cols=False)

    def _with_findings(self, findings: Iterable[Finding]) -> Self:
        """Return a copy whose data have these findings. What it has computed so far is kept."""
        result = copy(self)
        object.__setattr__(result, "data", self.data.with_findings(findings))
        return result

    def _pooled(self, values: np.ndarray) -> pd.DataFrame:
        """Turn an array of shape (chain, draw, p) into a table, one chain after another."""
        return pd.DataFrame(values.reshape(-1, values.shape[2]), columns=self._index, copy=True)
