"""The selection of single variables at a target FDR, and the warnings that go with it."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import DataWarning, check_choice, warn
from bkfpaper.inputs.findings import Finding, gravest_first
from bkfpaper.posterior import diagnostics, plain_effects
from bkfpaper.posterior.answers.convergence import ConvergenceAnswers
from bkfpaper.posterior.answers.effects import EffectAnswers
from bkfpaper.posterior.answers.sets import SetAnswers
from bkfpaper.posterior.selection import (
    Statistic,
    bound_draws,
    check_level,
    feature_statistics,
    running_bfdr,
)
from bkfpaper.posterior.thresholds import e_bh, knockoff_e_values, knockoff_select

RULES = ("bound", "knockoff+", "e-values")
_CATEGORIES: dict[str, type[Warning]] = {
    "disagreement": diagnostics.ConvergenceWarning,
    "close_call": diagnostics.ConvergenceWarning,
    "passed_over": plain_effects.PassedOverWarning,
}


class VariableAnswers(EffectAnswers, ConvergenceAnswers, SetAnswers):
    """The members of `bkfpaper.Fit` that select variables.

    The summary table also shows the effects, and the warnings consult the chains and the sets.
    """

    def select(
        self, q: float = 0.1, statistic: Statistic | None = None, *, rule: str = "bound"
    ) -> list[Hashable]:
        """The variables selected at a target FDR of q, in X's order.

        ``rule="bound"`` takes the largest set whose mean bound is at most `cut`. An averaged fit
        also offers two rules that provably control the FDR if Ω is known and X is Gaussian, but
        select nothing below 1/q signals: ``"knockoff+"`` on the first draw of knockoffs, and
        ``"e-values"`` over all of them, which in practice needs 2/q. Calibration affects neither,
        and the proofs do not cover groups or imputed cells.

        Returns
        -------
        list
            The variables' names, or their positions if X was an array. It may be empty.

        Examples
        --------
        >>> fit.select(q=0.1)
        ['lcavol', 'lweight']
        >>> fit.select(q=0.3)
        ['lcavol', 'lweight', 'pgg45']
        >>> fit.select(q=0.1, rule="knockoff+")
        []
        """
        check_choice("rule", rule, RULES)
        if rule == "bound":
            selected = self._selection(q, statistic, warn=True)[2]
        elif statistic is not None:
            raise ValueError(f"The rule {rule!r} has its own statistic: see knockoff_statistics().")
        elif rule == "knockoff+":
            W = self.knockoff_statistics().to_numpy()[0]
            selected = knockoff_select(W, q)
        else:
            selected = e_bh(knockoff_e_values(self.knockoff_statistics(), q), q)
        return [name for name, chosen in zip(self.data.names, selected, strict=True) if chosen]

    def cut(self, q: float = 0.1) -> float:
        """The largest running BFDR selected at q: q itself, unless the fit is calibrated.

        Returns
        -------
        float
            The level with which the ``bfdr`` column of `summary` is compared.

        Examples
        --------
        >>> fit.cut(q=0.1)
        0.1
        >>> bkf.fit(X, y, method="averaged", calibrate=10, seed=0).cut(q=0.1)
        0.27
        """
        check_level(q)
        return q if self.calibration is None else self.calibration.columns.cut(q)

    def summary(self, q: float = 0.1, statistic: Statistic | None = None) -> pd.DataFrame:
        """A row for each variable, in X's order.

        ``p_original`` and ``p_knockoff`` are the probabilities that the variable, or its knockoff,
        is in the model. ``bound`` is the upper bound on the probability that it is null, and
        ``bound_mcse`` its Monte Carlo error. ``bfdr`` is the mean bound of the smallest selection
        that would hold it. ``effect`` is the posterior mean of α in the data's units, between the
        ends of a 95% interval; for several classes, of the norm of its `class_effects`.

        Returns
        -------
        pandas.DataFrame
            The columns above, ``selected``, and the interval's ``effect_low`` and ``effect_high``.

        Examples
        --------
        >>> fit.summary(q=0.1)[["bound", "bfdr", "selected", "effect"]].head(3).round(2)
                 bound  bfdr  selected  effect
        lcavol    0.00  0.00      True    0.45
        lweight   0.09  0.05      True    0.28
        age       1.08  0.51     False   -0.01
        """
        bound, bfdr, selected = self._selection(q, statistic, warn=True)
        usual = statistic is None
        columns = {
            "p_original": self.draws.p_original.mean(axis=(0, 1)),
            "p_knockoff": self.draws.p_knockoff.mean(axis=(0, 1)),
            "bound": bound.mean(axis=(0, 1)),
            "bound_mcse": self._bound_errors if usual else diagnostics.monte_carlo_error(bound),
            "bfdr": bfdr,
            "selected": selected,
            **self._effect_columns,
        }
        return pd.DataFrame(columns, index=self._index, copy=True)

    def statistics(self, statistic: Statistic | None = None) -> pd.DataFrame:
        """Posterior draws of W on the working scale, with the chains one after another.

        Returns
        -------
        pandas.DataFrame
            A row for each draw, and a column for each variable.

        Examples
        --------
        >>> W = fit.statistics()
        >>> (W > 0).mean().round(2).head(3).to_dict()
        {'lcavol': 1.0, 'lweight': 0.94, 'age': 0.13}
        """
        return self._pooled(feature_statistics(self.draws, statistic))

    def knockoff_statistics(self) -> pd.DataFrame:
        """For an averaged fit, ``P(original) - P(knockoff)`` on each draw of knockoffs.

        Returns
        -------
        pandas.DataFrame
            A row for each draw of knockoffs, and a column for each variable.

        Examples
        --------
        >>> fit.knockoff_statistics().head(2).round(2)
           lcavol  lweight   age  lbph   lcp  pgg45
        0     1.0     0.98 -0.35 -0.34 -0.22  -0.11
        1     1.0     0.94 -0.10  0.48 -0.12   0.13
        """
        if not self._has_real_knockoffs:
            raise ValueError("This needs draws of real knockoffs: fit with method='averaged'.")
        return self._pooled(self.graphs.means(self.draws.p_original - self.draws.p_knockoff))

    def passed_over(self, q: float = 0.1) -> list[Hashable]:
        """The variables not selected at q though their effects are plainly not zero, in X's order.

        Plain means a ``|t|`` above about 5 in a classical regression on all the variables. With too
        few rows for that, it is on the leading variables, and the posterior of the effect must
        agree. This checks the selection, and is not one: it has no FDR guarantee.

        Returns
        -------
        list
            The variables' names. It is empty if the check finds nothing.

        Examples
        --------
        >>> fit.passed_over(q=0.1)
        []
        """
        selected = self._selection(q, None, warn=False)[2]
        return [self.data.names[j] for j in sorted(self._missed(selected))]

    def findings(self, q: float = 0.1) -> list[Finding]:
        """All that was found about the data, and about the selection at q, from the gravest.

        Returns
        -------
        list
            A `Finding` for each danger, warning and note.

        Examples
        --------
        >>> [found.kind for found in fit.findings(q=0.1) if found.weight != "note"]
        []
        """
        own = self._of_selection(q)
        replaced = {"close_call", *(found.kind for found in own)}
        return gravest_first([*(x for x in self.data.findings if x.kind not in replaced), *own])

    def _selection(
        self, q: float, statistic: Statistic | None, warn: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Apply the selection rule at level q, and warn of a doubtful result if ``warn`` is true.

        It returns the draws of the bound, of shape (chain, draw, p); each variable's running
        BFDR, of shape (p,); and whether each variable is selected, of shape (p,).
        """
        if statistic is not None and self.calibration is not None:
            raise ValueError("The calibration holds only for the default statistic.")
        bound, cut = bound_draws(self.draws, statistic), self.cut(q)
        bfdr = running_bfdr(bound.mean(axis=(0, 1)))
        selected = (bfdr <= cut) & (cut > 0)
        if warn:
            self._warn_once(self._of_selection(q, statistic))
        return bound, bfdr, selected

    def _of_selection(self, q: float, statistic: Statistic | None = None) -> list[Finding]:
        """The findings that depend on the draws and on the level."""
        bound, _, selected = self._selection(q, statistic, warn=False)
        names, method, found = self.data.names, self.settings.method, []
        if self._gaps:
            found.append(diagnostics.describe_disagreement(self._gaps, names, method))
        if missed := self._missed(selected):
            found.append(plain_effects.describe(missed, names, q, method))
        count, draws = int(selected.sum()), self.settings.draws
        if close := diagnostics.close_call(bound, count, self.cut(q), names, draws):
            found.append(close)
        for coded in (x for x in self.data.findings if x.kind == "indicators"):
            if self.calibration is not None and self.calibration._exceeds(q):
                cause = f" Indeed the audit's FDR at a nominal {q:g} is above that level."
                changes = {"weight": "warning", "message": coded.message + cause}
                found.append(coded.amended(**changes, advice="Select only at a calibrated cut."))
        return found

    def _warn_once(self, findings: list[Finding]) -> None:
        """Issue the warnings among these, but only once for each kind and variable."""
        for found in findings:
            about = {(found.kind, name) for name in found.columns}
            if found.weight != "note" and not about <= self._told:
                warn(found, _CATEGORIES.get(found.kind, DataWarning))
                self._told.update(about)

    def _missed(self, selected: np.ndarray) -> dict[int, float]:
        """The position and |t| of each variable that has a clear effect but is not selected."""
        if selected.all():
            return {}
        if self.data.tree is not None:  # A group that is probably in has not been passed over.
            selected = selected | self._sets.in_likely_group
        return {j: t for j, t in self._plain.items() if not selected[j]}

    @cached_property
    def _bound_errors(self) -> np.ndarray:
        """The Monte Carlo standard error of each variable's bound, of shape (p,)."""
        return diagnostics.monte_carlo_error(self.draws.bound)

    @cached_property
    def _plain(self) -> dict[int, float]:
        """The position and |t| of each variable with a clear effect in a classical regression."""
        return plain_effects.plain_effects(self.data, self.draws)

    @cached_property
    def _told(self) -> set[tuple[str, Hashable]]:
        """The kind of each warning given so far, with each variable that it named."""
        return set()
