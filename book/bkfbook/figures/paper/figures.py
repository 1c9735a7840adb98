"""The manuscript's four figures, drawn from our fits. Each is narrow enough to read on a phone."""

from functools import cache
from pathlib import Path

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure

import bkfpaper as bkf
from bkfbook.figures.illustrations import canvas
from bkfbook.figures.illustrations.example import Q, quiet_fit, summary
from bkfbook.figures.paper import render
from bkfbook.replication.runs import PRINTED_V1
from bkfpaper.output import style
from bkfpaper.output.plots import draw_graph
from bkfpaper.posterior.selection import running_bfdr
from bkfpaper.study import Replicate, Study

_WIDTH = 4.8  # inches
_SLABS = {"Printed v₁ = 0.01": PRINTED_V1["v1"], "Our v₁ = 1": bkf.Prior.preset("manuscript").v1}


def make(name: str, folder: Path) -> str:
    """Write a figure's PDF file and its images, and return the Markdown that shows them."""

    def recipe() -> canvas.Illustration:
        figure = Figure()
        alt = _FIGURES[name](figure)
        figure.savefig(folder / "downloads" / f"{name}.pdf", metadata={"CreationDate": None})
        return canvas.Illustration([(figure.axes[0], alt)], caption="")

    return render("figure.md.jinja", **canvas.save(recipe, folder, name)["panels"][0])


@cache
def prostate_fit(v1: float) -> bkf.Fit:
    """BayesKnock on the prostate data, with this slab variance in the graph's prior."""
    prior = bkf.Prior.preset("manuscript").replace(v1=v1)
    return quiet_fit(*bkf.load_prostate(), preset="manuscript", prior=prior, draws=1500)


def _graph(figure: Figure) -> str:
    """Figure 1. Like the other three, it draws on an empty figure and returns the alt text."""
    truth = Study("scenario2").data(0)
    figure.set_size_inches(_WIDTH, 3.4)
    ax = figure.subplots()
    draw_graph(np.asarray(truth.precision), shade=truth.beta != 0, labels=False, ax=ax)
    return f"A tree of {len(truth.beta)} nodes, of which {np.count_nonzero(truth.beta)} are filled."


def _one_data_set(figure: Figure) -> str:
    """Figure 2, for the first replicate of Scenario 3."""
    first = Replicate(Study("scenario3"), 0)
    table, active = summary(first.fit), first.data.beta != 0
    inclusion, rank = first.spike_slab.scores.to_numpy(), np.arange(1, len(active) + 1)
    figure.set_size_inches(_WIDTH, 5.6)
    top, bottom = figure.subplots(2, sharex=True)

    order = np.argsort(table["bound"].to_numpy(), kind="stable")
    top.bar(rank, table["bound"].iloc[order], color=style.LIGHT_GREY, lw=0, width=1, label="Bound")
    for which, colour, size, label in (
        (~active[order], style.GREY, 5, "BFDR, null"),
        (active[order], style.VERMILION, 16, "BFDR, active"),
    ):
        bfdr = table["bfdr"].to_numpy()[order][which]
        top.scatter(rank[which], bfdr, s=size, color=colour, label=label, clip_on=False, zorder=3)
    top.set(ylabel="Bound on the probability of null")

    order = np.argsort(-inclusion, kind="stable")
    for which, colour, label in (
        (~active[order], style.GREY, "Null"),
        (active[order], style.VERMILION, "Active"),
    ):
        bottom.bar(rank[which], inclusion[order][which], color=colour, linewidth=0, label=label)
    bottom.set_xscale("function", functions=(np.sqrt, np.square))
    bottom.set_xticks([1, 5, 10, 25, 50, 100, 150, len(active)])
    bottom.set(xlim=(0.4, len(active) + 1), ylabel="Probability of inclusion")
    bottom.set_xlabel("Rank of the covariate (square-root scale)")

    for ax, method, chosen, threshold in (
        (top, "BayesKnock", table["selected"].to_numpy(), Q),
        (bottom, "Spike-Slab", inclusion > 0.5, 0.5),
    ):
        ax.axhline(threshold, color=style.INK, linestyle="--", linewidth=1, label="Threshold")
        found = f"{sum(chosen & active)} active and {sum(chosen & ~active)} null"
        ax.set_title(f"{method} selects {found}")
        ax.legend()
    return f"Bars of sorted covariates. {top.get_title('left')}. {bottom.get_title('left')}."


def _statistics(figure: Figure) -> str:
    """Figure 3: a row for each covariate, and a column for each v₁."""
    figure.set_size_inches(_WIDTH, 5.2)
    grid = figure.subplots(6, 2, sharex=True, sharey=True)
    for axes, (title, v1) in zip(grid.T, _SLABS.items(), strict=True):
        W, selected = prostate_fit(v1).statistics(), summary(prostate_fit(v1))["selected"]
        for ax, name in zip(axes, W, strict=True):
            zero, colour = W[name] == 0, style.INK if selected[name] else style.SKY
            # Zero is the edge of a bin, so that no bin mixes the two signs.
            bins = np.arange(-20, 21) / 20
            ax.hist(W[name], bins, weights=~zero / (0.05 * len(W)), color=colour, linewidth=0)
            ax.axvline(0, color=style.GREY, linestyle=":", linewidth=0.8)
            ax.text(0.02, 0.95, f"{zero.mean():.0%} at 0", va="top", size=9, transform=ax.transAxes)
            ax.set_ylabel(name, rotation=0, ha="right", va="center")
            ax.set(yticks=[], xlabel="W")
            ax.label_outer()
        axes[0].set_title(title)
    return "Histograms of W. Those of lcavol and lweight lie mostly to the right of zero."


def _selection(figure: Figure) -> str:
    """Figure 4: a panel for each v₁."""
    figure.set_size_inches(_WIDTH, 5.0)
    axes = figure.subplots(2, sharey=True)
    for ax, (title, v1) in zip(axes, _SLABS.items(), strict=True):
        table = summary(prostate_fit(v1))
        doubled = (2 * (1 - table["p_original"])).sort_values()
        bfdr = running_bfdr(doubled.to_numpy())
        sns.barplot(doubled, color=style.LIGHT_GREY, saturation=1, label="2 P(W ≤ 0)", ax=ax)
        ax.plot(bfdr, "o", color=style.INK, clip_on=False, label="Estimated BFDR")
        ax.axhline(Q, color=style.VERMILION, linestyle="--", linewidth=1, label=f"q = {Q:g}")
        chosen = " and ".join(doubled.index[bfdr <= Q])
        ax.set(title=f"{title} selects {chosen}", xlabel="", ylabel="", ylim=(0, 2))
        ax.legend(loc="upper left")
    return f"Bars of the six covariates. {axes[0].get_title('left')}. {axes[1].get_title('left')}."


_FIGURES = {
    "figure-1": _graph,
    "figure-2": _one_data_set,
    "figure-3": _statistics,
    "figure-4": _selection,
}
