"""The FDR and power of a method on simulated responses, and the cut that they imply."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from bkfpaper.model.audit import LEVELS, Simulations
from bkfpaper.posterior.selection import check_level, running_bfdr


@dataclass(frozen=True, eq=False, repr=False)
class ErrorRates:
    """The results of an audit without the plot. `bkfpaper.Audit` describes the fields."""

    method: str
    patterns: tuple[str, ...]
    bfdr: np.ndarray
    active: np.ndarray
    sets: np.ndarray | None = None

    @classmethod
    def of(cls, method: str, simulations: Simulations) -> Self:
        """Build the audit from each variable's bound in each simulation."""
        bfdr = np.apply_along_axis(running_bfdr, 2, simulations.bound)
        return cls(method, simulations.patterns, bfdr, simulations.active, simulations.sets)

    @cached_property
    def columns(self) -> Self:
        """The same audit, counting single columns even if the fit has groups."""
        return self if self.sets is None else replace(self, sets=None)

    def summary(self, q: float = 0.1) -> pd.DataFrame:
        """For each pattern, the mean number of signals, and the FDR and power at a nominal q.

        Returns
        -------
        pandas.DataFrame
            A row for each pattern, with the columns of `curves`.

        Examples
        --------
        >>> audit.summary(q=0.1)[["signals", "fdr", "power"]].head(3).round(2)
                      signals  fdr  power
        pattern
        no signal         0.0  0.0    NaN
        like the fit      2.4  0.0   0.72
        sparser           1.4  0.0   0.85
        """
        check_level(q)
        return self.curves([q]).droplevel("level")

    def curves(self, levels: Sequence[float] | np.ndarray = LEVELS) -> pd.DataFrame:
        """``signals``, ``fdr``, ``power`` and their standard errors, by pattern and nominal level.

        Power is averaged over the simulations that have a signal, and is NaN if none has.

        Returns
        -------
        pandas.DataFrame
            A row for each pattern at each level.

        Examples
        --------
        >>> audit.curves([0.1, 0.3])["power"]["denser"].round(2).to_dict()
        {0.1: 0.62, 0.3: 0.85}
        """
        signals, parts = self.active.sum(axis=2), {}
        for level in levels:
            fdp, true = self._outcomes(level)
            parts[level] = fdp, true / np.where(signals > 0, signals, np.nan)
        index = pd.MultiIndex.from_product([list(parts), self.patterns], names=["level", "pattern"])
        fdp, tpp = (pd.DataFrame(np.vstack(x), index) for x in zip(*parts.values(), strict=True))
        columns = {
            "signals": np.tile(signals.mean(axis=1), len(parts)),
            "fdr": fdp.mean(axis=1),
            "fdr_se": fdp.sem(axis=1),
            "power": tpp.mean(axis=1),
            "power_se": tpp.sem(axis=1),
        }
        return pd.DataFrame(columns).swaplevel()

    def cut(self, q: float = 0.1) -> float:
        """The most generous nominal level up to which the FDR stays under q in every pattern.

        The worst of several noisy rates errs on the high side, which allows for the simulation's
        own error. The cut is below q where the design calls for that, 0 if no level will do, and
        at most 0.5.

        Returns
        -------
        float
            The nominal level at which a calibrated fit selects.

        Examples
        --------
        >>> audit.cut(q=0.1)
        0.27
        """
        check_level(q)
        return float(max(self._worst.index[self._worst <= q], default=0.0))

    def level(self, bfdr: float) -> float:
        """The smallest q whose cut reaches this running BFDR; 1 if there is none.

        Returns
        -------
        float
            A target FDR. This is the inverse of `cut`.

        Examples
        --------
        >>> round(audit.level(0.3), 2)
        0.15
        """
        return float(min(self._worst[self._worst.index >= bfdr], default=1.0))

    def _exceeds(self, q: float) -> bool:
        """Say whether some pattern's FDR at a nominal q is above q by two standard errors."""
        table = self.summary(q)
        return bool((table["fdr"] - 2 * table["fdr_se"] > q).any())

    def _outcomes(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Each simulation's share of false discoveries, and its count of true ones."""
        if self.sets is not None:
            at = self.sets[:, :, max(int(np.searchsorted(LEVELS, level + 1e-12)) - 1, 0)]
            return at[:, :, 0], at[:, :, 1]
        chosen = self.bfdr <= level
        count, true = chosen.sum(axis=2), (chosen & self.active).sum(axis=2)
        return (count - true) / np.maximum(count, 1), true

    @cached_property
    def _worst(self) -> pd.Series:
        curves = self.curves()
        # A saved audit that lacks the wrong models keeps a standard error in hand.
        margin = curves["fdr_se"] * ("bent" not in self.patterns)
        return (curves["fdr"] + margin).groupby("level").max().cummax()

    def verdict(self, q: float = 0.1) -> str:
        """What the audit found at this level, in a few sentences.

        Examples
        --------
        >>> print(audit.verdict(q=0.1).partition(":")[0])
        At a nominal 0.1, the averaged method's simulated FDR is within the target
        """
        table = self.summary(q)
        worst = table.loc[table["fdr"].idxmax()]
        if self._exceeds(q):
            finding = "above the target"
        else:
            finding = "within the target" if worst["fdr"] <= q else "within error of the target"
        of = "" if self.sets is None else " of sets"
        return (
            f"At a nominal {q:g}, the {self.method} method's simulated FDR{of} is {finding}: "
            f"at worst {worst['fdr']:.3f} (standard error {worst['fdr_se']:.3f}), for the pattern "
            f"{worst.name!r}. Calibration would cut at {self.cut(q):.3g}. This is evidence from "
            "simulation, not a theorem."
        )

    def __repr__(self) -> str:
        return f"<Audit: {self.bfdr.shape[1]} simulations of each pattern. {self.verdict()}>"
