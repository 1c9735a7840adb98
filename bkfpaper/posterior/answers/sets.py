"""The selection of sets of correlated variables."""

from collections.abc import Hashable
from functools import cached_property

import pandas as pd

from bkfpaper.posterior.answers.base import SampledPosterior
from bkfpaper.posterior.selection import (
    check_level,
)
from bkfpaper.posterior.sets import SetEvidence


class SetAnswers(SampledPosterior):
    """The members of `bkfpaper.Fit` that select sets."""

    def select_sets(self, q: float = 0.1) -> list[list[Hashable]]:
        """Disjoint sets of variables, each as small as the data allow, from the surest.

        A set claims that at least one of its members is active, and q is the target for the share
        of sets that have none. See `set_summary`.

        Examples
        --------
        Here the tumour's volume is recorded twice, and the data cannot choose between the copies.

        >>> twice = X.assign(rounded=X["lcavol"].round(1))
        >>> grouped = bkf.fit(twice, y, groups="auto", seed=0)
        >>> grouped.select_sets(q=0.1)
        [['lcavol', 'rounded'], ['lweight']]
        """
        return self.set_summary(q)["members"].tolist()

    def set_summary(self, q: float = 0.1) -> pd.DataFrame:
        """A row for each set of `select_sets`.

        ``label`` names it briefly, and ``size`` counts its columns, a category as one. ``bound`` is
        ``1 - p_original + p_knockoff``, from the probabilities that its originals' Σ|β| is above
        its knockoffs', and below. ``correlation`` is the mean ``|r|`` between its members, and
        ``lead`` the likeliest of them. With groups, the knockoffs vouch for the whole ``group``, of
        ``group_size`` columns; narrowing the set inside it rests on the posterior alone.

        Returns
        -------
        pandas.DataFrame
            The columns above, and each set's ``members``. It is empty if no set is selected.

        Examples
        --------
        >>> twice = X.assign(rounded=X["lcavol"].round(1))
        >>> grouped = bkf.fit(twice, y, groups="auto", seed=0)
        >>> grouped.set_summary(q=0.1)[["members", "size", "group_size", "bound"]].round(2)
                     members  size  group_size  bound
        0  [lcavol, rounded]     2           2   0.00
        1          [lweight]     1           2   0.08
        """
        return self._sets.table(self.set_cut(q))

    def set_cut(self, q: float = 0.1) -> float:
        """The sets' largest mean bound at q. Only a fit with groups is calibrated for sets.

        Returns
        -------
        float
            The level with which the sets' mean bound is compared: q, unless calibrated.

        Examples
        --------
        >>> fit.set_cut(q=0.1)
        0.1
        """
        check_level(q)
        if self.calibration is None:
            return q
        return (
            self.calibration.cut(q) if self.data.tree else min(q, self.calibration.columns.cut(q))
        )

    @cached_property
    def _sets(self) -> SetEvidence:
        return SetEvidence(self.data, self.draws)
