"""What a fit learnt about X: its precision matrix, its graph and its missing cells."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import DENSE_UP_TO
from bkfpaper.posterior.answers.base import SampledPosterior

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class CovariateAnswers(SampledPosterior):
    """The members of `bkfpaper.Fit` that describe the model for the covariates."""

    def imputed(self) -> pd.Series:
        """How many cells were imputed, for each column that had any missing.

        Returns
        -------
        pandas.Series
            The counts, by column. It is empty if no cell was missing.

        Examples
        --------
        >>> holed = X.copy()
        >>> holed.loc[1:5, "lweight"] = float("nan")
        >>> bkf.fit(holed, y, missing="impute", seed=0).imputed().to_dict()
        {'lweight': 5}
        """
        counts: dict[Hashable, int] = {}
        for table in (self.data, self.data.adjusters):
            if table is not None and table.holes is not None:
                counts |= dict(
                    zip(table.sources or table.names, table.holes.sum(axis=0).tolist(), strict=True)
                )
        return pd.Series({name: k for name, k in counts.items() if k}, name="imputed", dtype=int)

    @property
    def s(self) -> pd.Series:
        """The vector s, in the units of X's variances, before it is scaled to a draw of Ω."""
        return pd.Series(self._s, index=self._index, name="s", copy=True)

    @property
    def precision(self) -> "pd.DataFrame | csr_array":
        """The posterior mean of Ω, in X's units.

        Beyond 5,000 columns this, `edge_probability` and `median_graph` are SciPy sparse arrays.
        """
        return self._square(self._precision)

    @property
    def edge_probability(self) -> "pd.DataFrame | csr_array":
        """The posterior probability of each edge."""
        return self._square(self.graphs.sparse_edge_probability())

    @property
    def median_graph(self) -> "pd.DataFrame | csr_array":
        """True for the edges whose probability is above one half."""
        return self.edge_probability > 0.5

    def _square(self, values: "np.ndarray | csr_array") -> "pd.DataFrame | csr_array":
        """Label a (p, p) matrix with the variables' names; a very large one stays sparse."""
        if not isinstance(values, np.ndarray):
            if values.shape[0] > DENSE_UP_TO:
                return values.copy()
            values = values.toarray()
        return pd.DataFrame(values, index=self._index, columns=self._index, copy=True)
