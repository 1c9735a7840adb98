"""Whether the chains converged, and the export of their draws for further checks in ArviZ."""

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bkfpaper.posterior import diagnostics
from bkfpaper.posterior.answers.base import SampledPosterior
from bkfpaper.posterior.selection import (
    feature_statistics,
)

if TYPE_CHECKING:
    from xarray import DataTree


class ConvergenceAnswers(SampledPosterior):
    """The members of `bkfpaper.Fit` that describe the chains."""

    def disagreements(self) -> dict[Hashable, float]:
        """The variables about whose bounds the chains disagree, and by how much, from the most.

        The amount is the range of the estimates that the halves of the chains give.

        Returns
        -------
        dict
            The amount for each such variable's name. It is empty if the chains agree.

        Examples
        --------
        >>> fit.disagreements()
        {}
        """
        return {self.data.names[j]: gap for j, gap in self._gaps.items()}

    def diagnostics(self) -> pd.DataFrame:
        """R-hat, effective sample size, Geweke's z and Monte Carlo error.

        There is a row for each variable's bound, then ``sigma2``, ``tau2``, ``size`` (the number
        of variables in) and ``edges``. R-hat and z are NaN for a quantity that never changes.
        Chains that stand still make both huge, so R-hat stops at 10 and z at ±99; `disagreements`
        says by how much such chains differ.

        Returns
        -------
        pandas.DataFrame
            The columns ``r_hat``, ``ess``, ``geweke_z`` and ``mcse``.

        Examples
        --------
        >>> fit.diagnostics()[["r_hat", "mcse"]].head(3).round(2)
                 r_hat  mcse
        lcavol    1.00  0.00
        lweight   1.01  0.01
        age       1.01  0.01
        """
        return diagnostics.diagnostics_table(self.draws, self.data.names)

    def to_arviz(self) -> "DataTree":
        """The draws as an xarray ``DataTree``, which ArviZ reads.

        To use ArviZ's functions on it, install ArviZ, or ``arviz-stats[xarray]``.

        Returns
        -------
        xarray.DataTree
            Its ``posterior`` group has the arrays of `Fit.draws`, ``bound``, ``size`` and ``W``.

        Examples
        --------
        >>> effect = fit.to_arviz().posterior["effect"]
        >>> effect.dims, effect.shape
        (('chain', 'draw', 'covariate'), (4, 500, 6))
        """
        import xarray as xr

        draws = self.draws
        arrays = {**vars(draws), "bound": draws.bound, "size": draws.size}
        arrays["W"] = feature_statistics(draws, None)
        coords: dict[str, Any] = {
            "chain": np.arange(draws.sigma2.shape[0]),
            "draw": np.arange(draws.sigma2.shape[1]),
            "covariate": [str(name) for name in self.data.names],
        }
        if self._family.by_class:
            coords["class"] = self.data.classes
        # Every array has the first two, three or four of these dimensions, in this order.
        dims = tuple(coords)
        variables = {name: (dims[: values.ndim], values) for name, values in arrays.items()}
        posterior = xr.Dataset(variables, coords, attrs={"inference_library": "bkfpaper"})
        return xr.DataTree.from_dict({"posterior": posterior})

    @property
    def _compared_bound(self) -> np.ndarray:
        """The values of the bound on which the chains are compared, of shape (chain, value, p).

        The averaged method's bound is meant to vary from one draw of knockoffs to the next, so
        there each value is the mean of the posterior draws that share one draw of knockoffs.
        """
        bound = self.draws.bound
        return self.graphs.means(bound) if self._has_real_knockoffs else bound

    @cached_property
    def _gaps(self) -> dict[int, float]:
        """The position of each bound on which the chains disagree, and the size of the gap."""
        if self._has_real_knockoffs and self.settings.block_size is not None:
            return {}  # Each chain has its own blocks, and too few draws of knockoffs to compare.
        return diagnostics.disagreements(self._compared_bound)
