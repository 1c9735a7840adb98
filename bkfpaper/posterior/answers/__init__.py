"""Every question that can be asked of a posterior without sampling again.

Each file holds one group of the members of `bkfpaper.Fit`:

- ``base.py``: the data, settings and draws that a fit stores.
- ``variables.py``: the selection of variables, its table and its warnings. Start here.
- ``sets.py``: the selection of sets of correlated variables.
- ``effects.py``: the regression coefficients and the residuals.
- ``covariates.py``: the precision matrix, the graph and the imputed cells.
- ``convergence.py``: the diagnostics, and the export to ArviZ.

`Posterior`, below, joins the groups and puts their answers into words.
"""

import numpy as np

from bkfpaper.inputs.checks import listing
from bkfpaper.inputs.findings import option
from bkfpaper.posterior.answers.covariates import CovariateAnswers
from bkfpaper.posterior.answers.variables import VariableAnswers
from bkfpaper.posterior.sets import describe_sets, hides_in_clusters

# The target FDR at which a new fit checks its selection for warnings.
USUAL_LEVEL = 0.1
# Each kind of danger in a few words. The findings give the details and the remedies.
_DANGERS = {
    "leak": "a column gives the response away",
    "missing_code": "a code for missing values is read as a measurement",
    "repeated": "the rows are not independent",
    "time_series": "the rows look like a time series",
}


class Posterior(VariableAnswers, CovariateAnswers):
    """A fit without its plots and files. `bkfpaper.Fit` adds those."""

    def verdict(self, q: float = 0.1) -> str:
        """The selection in a sentence; if it is empty, with the smallest q that would fill it.

        Before it comes any danger among the `findings`, and any `cut` that calibration has moved to
        half or twice q, or beyond. With groups, the sets come first. Further sentences name what is
        `passed_over` and any `disagreements`, with the remedy.

        Examples
        --------
        >>> print(fit.verdict(q=0.1))
        At a target FDR of 0.1, 2 of 6 variables are selected: lcavol, lweight.
        """
        selected = self._selected(q) if self.data.tree is None else self._selected_sets(q)
        return " ".join([*self._distrust(), *self._moved_cut(q), selected, *self._doubts(q)])

    def __repr__(self) -> str:
        return (
            f"<Fit: {self.settings.method} knockoffs, {self.family} response, {self.n_rows} rows. "
            f"{self.verdict()}>"
        )

    def _distrust(self) -> list[str]:
        """The sentence with which a verdict opens if there is a danger."""
        columns: dict[str, list[str]] = {}
        for found in self.data.warnings:
            if found.weight == "danger":
                reason = _DANGERS.get(found.kind, "the data are at fault")
                columns.setdefault(reason, []).extend(map(str, found.columns))
        reasons = [f"{x} ({listing(names)})" if names else x for x, names in columns.items()]
        return [f"Danger: this result is probably wrong, as {', and '.join(reasons)}."] * any(
            reasons
        )

    def _moved_cut(self, q: float) -> list[str]:
        """The sentence of `verdict` that says if calibration has moved the cut far from q."""
        cut = self.cut(q) if self.data.tree is None else self.set_cut(q)
        if cut == 0:
            return [
                f"Calibration moved the cut to zero: no cut kept the simulated FDR within {q:g}, "
                "so nothing can be selected."
            ]
        if q / 2 < cut < 2 * q:
            return []
        moved, bounds = ("raised", "cautious") if cut > q else ("lowered", "too hopeful")
        return [
            f"Calibration {moved} the cut from {q:g} to {cut:.3g}, as the bounds are {bounds} here."
        ]

    def _selected(self, q: float) -> str:
        """The main sentence of `verdict` for a fit without groups: what is selected at level q."""
        _, bfdr, selected = self._selection(q, None, warn=False)
        order = [self.data.names[j] for j in np.argsort(bfdr, kind="stable")]
        if selected.any():
            count = int(selected.sum())
            which = listing([*map(str, order[:count])], 100)
            return (
                f"At a target FDR of {q:g}, {count:,} of {len(order):,} variables "
                f"{'is' if count == 1 else 'are'} selected: {which}."
            )
        needed = (
            bfdr.min() if self.calibration is None else self.calibration.columns.level(bfdr.min())
        )
        smallest = max(np.ceil(needed * 1000), 1) / 1000
        if smallest >= 1:
            return (
                f"Nothing is selected at a target FDR of {q:g}, or at any {option('fdr')} below 1."
            )
        return (
            f"Nothing is selected at a target FDR of {q:g}. The smallest {option('fdr')} that "
            f"would select something is {smallest:g}, for {order[0]}."
        )

    def _selected_sets(self, q: float) -> str:
        """The main sentences of `verdict` for a fit with groups: sets, then single variables."""
        table, selected = self.set_summary(q), self._selection(q, None, warn=False)[2]
        if table.empty and not selected.any():
            return f"{describe_sets(table, q)} {self._sets.nearest_miss()}"
        names = [str(self.data.names[j]) for j in np.flatnonzero(selected)]
        singly = f"{len(names):,} of {len(selected):,} variables {'are' if names[1:] else 'is'}"
        singly = f"{singly} selected: {listing(names, 20)}" if names else "no variable is selected"
        return f"{describe_sets(table, q)} Taken singly, {singly}."

    def _doubts(self, q: float) -> list[str]:
        """The sentences of `verdict` that give reasons to doubt the selection, and the remedy."""
        doubts = []
        if missed := self.passed_over(q):
            which = listing([str(name) for name in missed], 10)
            doubts.append(f"Passed over, though plainly not zero: {which}.")
        if gaps := self.disagreements():
            which, widest = listing([str(name) for name in gaps], 3), max(gaps.values())
            doubts.append(f"The chains disagree about {which}, by up to {widest:.2f} in a bound.")
        if doubts and not self._has_real_knockoffs:
            doubts.append(f"Use {option('method', 'averaged')}.")
        if self.data.tree is None and hides_in_clusters(
            self.data, self.draws, self._selection(q, None, warn=False)[2]
        ):
            doubts.append(
                "Strongly correlated columns may hide each other: "
                f"{option('groups', 'auto')} reports sets."
            )
        return doubts
