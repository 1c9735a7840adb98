"""The contest's rows, who won each cell, and the figure that sums it up."""

from collections.abc import Callable, Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bkfbook.legacy import stress_tables
from bkfpaper.output import style
from bkfpaper.study import METHODS, Study
from bkfpaper.study.designs import contest

MANUSCRIPT = "latent_manuscript"
NAMES = {name: METHODS[name].title for name in (*contest.OURS, *contest.RIVALS)} | {
    "latent_shared": "Latent, our preset",
    MANUSCRIPT: "Latent, the paper's preset",
}
MANY, WRONG, FEW = PARTS = (
    f"{contest.MANY} or more signals",
    f"{contest.MANY} or more, and a wrong model",
    f"Fewer than {contest.MANY}",
)


class Standings:
    """The rates of every method in every cell. ``read`` is `Results.rows`, or the like."""

    def __init__(
        self,
        read: Callable[[Study, Sequence[str], int], pd.DataFrame],
        cells: Mapping[str, Study] | None = None,
        replicates: int = contest.REPLICATES,
    ) -> None:
        cells = cells or contest.contest_studies()
        (self.q,) = {study.q for study in cells.values()}
        self.part = pd.Series({title: _part(study) for title, study in cells.items()})
        self.part = self.part.sort_values(key=lambda part: part.map(PARTS.index), kind="stable")
        self.cells, self.rows = {title: cells[title] for title in self.part.index}, {}
        for title, study in self.cells.items():
            main, paper = (read(*entry, replicates) for entry in contest.entries(study))
            ours = main["method"].isin(contest.OURS)
            self.rows[title] = pd.concat([main[ours], paper.assign(method=MANUSCRIPT), main[~ours]])
        self.rates = stress_tables.cell_rates(self.rows, self.q)
        self.holds = stress_tables.by_cell(self.rates["holds"].astype(float))

    def against(self, rivals: Sequence[str], many: bool | None = None) -> pd.DataFrame:
        """Each cell's contest with the best of these that holds its FDR.

        ``many`` keeps only the cells with many signals, or only those with few.
        """
        table = stress_tables.contest(self.rows, self.rates, rivals)
        return table if many is None else table[(self.part[table.index] != FEW) == many]

    def plot(self) -> Figure:
        """The calibrated method beside the best valid rival of each kind."""
        cells = list(self.cells)
        ranks = self.part.map(PARTS.index).to_numpy()
        place = np.arange(len(cells)) + ranks + 1.0  # A row is left for each part's heading.
        series = (
            ("Calibrated (ours)", ["calibrated"], "o", style.BLUE, -0.24),
            ("Best knockoff filter", contest.FILTERS, "D", style.ORANGE, 0.0),
            ("Best without knockoffs", contest.WITHOUT_KNOCKOFFS, "s", style.GREEN, 0.24),
        )
        size = (style.WIDTH, 1.2 + 0.34 * place[-1])
        figure, axes = plt.subplots(1, 2, figsize=size, sharey=True, width_ratios=(2, 3))
        for label, methods, marker, colour, shift in series:
            values = self.rates.reindex([(cell, self._best(cell, methods)) for cell in cells])
            for ax, metric in zip(axes, ("fdr", "tpr"), strict=True):
                ax.errorbar(
                    values[metric],
                    place + shift,
                    xerr=2 * values[f"{metric}_se"].fillna(0),
                    fmt=marker,
                    color=colour,
                    label=label,
                    ms=4.5,
                    elinewidth=1,
                )
        axes[0].axvline(self.q, color=style.VERMILION, linestyle=":", label="Target")
        parts, first = np.unique(ranks, return_index=True)
        axes[0].set_yticks([*place, *(place[first] - 1)], [*cells, *np.take(PARTS, parts)])
        for heading in axes[0].get_yticklabels()[len(cells) :]:
            heading.set_fontweight("bold")
        for ax in axes:
            ax.tick_params(axis="y", length=0)
            for edge in place + 0.5:
                ax.axhline(edge, color=style.LIGHT_GREY, linewidth=0.6, zorder=0)
        axes[0].set(title="False discovery rate", xlim=(-0.01, None))
        axes[1].set(title="Power", xlim=(-0.04, 1.04), ylim=(place[-1] + 0.5, -0.5))
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        return figure

    def _best(self, cell: str, methods: Sequence[str]) -> str:
        """The most powerful that holds its FDR; failing that, the one whose FDR is lowest."""
        own = self.rates.loc[cell]
        own = own[own.index.isin(methods)]
        valid = own.loc[own["holds"], "tpr"].dropna()
        return str(valid.idxmax() if len(valid) else own["fdr"].idxmin())


def _part(study: Study) -> str:
    if np.count_nonzero(study.data().beta) < contest.MANY:
        return FEW
    return WRONG if study.scenario in contest.WRONG_MODEL else MANY
