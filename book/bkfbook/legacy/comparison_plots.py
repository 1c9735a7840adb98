"""Figures of the simulation pages."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bkfpaper.output import style
from bkfpaper.posterior.selection import running_bfdr

_ACTIVE, _NULL = style.BLUE, style.ORANGE


def plot_rates(summary: pd.DataFrame, q: float, theirs: pd.DataFrame | None = None) -> Figure:
    """Each row's FDR and TPR with two standard errors, and the manuscript's for the same labels.

    The values are printed beside each panel, so that a page needs no table of them.
    """
    series = [(summary, "Ours", "o", style.BLUE, style.BLUE)]
    if theirs is not None and theirs.index.isin(summary.index).any():
        series.append((theirs, "Manuscript", "D", style.GREY, "white"))
    size = (style.WIDTH, 1.1 + (0.18 + 0.1 * len(series)) * len(summary))
    figure, axes = plt.subplots(1, 2, figsize=size, sharey=True, gridspec_kw={"wspace": 0.06})
    place = np.arange(len(summary))
    for ax, metric in zip(axes, ("fdr", "tpr"), strict=True):
        values = [
            x[metric].reindex(index=summary.index, columns=["mean", "se"]) for x, *_ in series
        ]
        paired = values[-1]["mean"].notna().to_numpy() * (len(series) > 1)
        for rates, (_, label, marker, colour, fill), shift in zip(
            values, series, (-0.19, 0.19), strict=False
        ):
            mean, error = rates["mean"].to_numpy(), 2 * rates["se"].fillna(0).to_numpy()
            y = place + shift * paired
            ax.hlines(y, (mean - error).clip(0), (mean + error).clip(0, 1), color=colour, lw=1)
            sns.scatterplot(
                x=mean,
                y=y,
                marker=marker,
                facecolor=fill,
                edgecolor=colour,
                linewidth=1,
                s=20,
                label=label,
                legend=False,
                zorder=3,
                ax=ax,
            )
            for value, height in zip(mean[~np.isnan(mean)], y[~np.isnan(mean)], strict=True):
                ax.text(
                    1.02,
                    height,
                    f"{value:.3f}",
                    color=colour,
                    size=8,
                    va="center",
                    transform=ax.get_yaxis_transform(),
                )
        ax.grid(axis="y")
    axes[0].axvline(q, color=style.VERMILION, linestyle=":", label=f"Target, q = {q:g}")
    axes[0].set_yticks(place, summary.index)
    widest = max(axes[0].get_xlim()[1], 1.2 * q)
    axes[0].set(title="False discovery rate", xlim=(-0.04 * widest, widest))
    axes[1].set(title="True positive rate", xlim=(-0.04, 1.04), ylim=(len(summary) - 0.4, -0.6))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def plot_evidence(
    bound: np.ndarray | None,
    inclusion: np.ndarray | None,
    active: np.ndarray,
    q: float,
    top: int = 60,
) -> Figure:
    """The ``top`` smallest bounds, above the ``top`` largest inclusion probabilities.

    Give None for a method that was not run, and its panel is left out.
    """
    panels = (bound is not None) + (inclusion is not None)
    if not panels:
        raise ValueError("There is nothing to plot: bound and inclusion are both None.")
    size = (style.WIDTH, 0.8 + 2.2 * panels)
    figure, grid = plt.subplots(panels, figsize=size, sharex=True, squeeze=False)
    upper, lower = grid[0, 0], grid[-1, 0]
    if bound is not None:
        order, bfdr = np.argsort(bound, kind="stable")[:top], running_bfdr(bound)
        _stems(upper, bound[order], active[order], q, int(np.sum(bfdr <= q)))
        sns.lineplot(
            x=np.arange(1, len(order) + 1),
            y=bfdr[order],
            color=style.INK,
            linewidth=1.2,
            label="Running mean",
            legend=False,
            ax=upper,
        )
        upper.set(title="BayesKnock", ylabel="Bound on Pr(null)")
    if inclusion is not None:
        order = np.argsort(-inclusion, kind="stable")[:top]
        _stems(lower, inclusion[order], active[order], 0.5, int(np.sum(inclusion > 0.5)))
        lower.set(title="Spike-and-slab", ylabel="Inclusion probability")
    lower.set(
        xlim=(0, min(top, len(active)) + 1),
        xlabel="Variables, from the strongest evidence to the weakest",
    )
    figure.legend(*upper.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _stems(ax: Axes, values: np.ndarray, active: np.ndarray, cut: float, selected: int) -> None:
    rank = np.arange(1, len(values) + 1)
    for which, label, colour, fill in (
        (active, "Active", _ACTIVE, _ACTIVE),
        (~active, "Null", _NULL, "white"),
    ):
        sns.scatterplot(
            x=rank[which],
            y=values[which],
            facecolor=fill,
            edgecolor=colour,
            linewidth=1,
            s=22,
            label=label,
            legend=False,
            zorder=3,
            ax=ax,
        )
        ax.vlines(rank[which], 0, values[which], color=colour, linewidth=1)
    ax.axhline(cut, color=style.VERMILION, linestyle=":", label="Threshold")
    end = min(selected, len(values)) + 0.5
    ax.axvspan(0.5, end, color=style.LIGHT_GREY, zorder=0, label="Selected")


def plot_seeds(chosen: Mapping[str, np.ndarray], active: np.ndarray, nulls: int = 16) -> Figure:
    """A panel for each matrix of selections: seeds across, and variables down.

    The active variables come first, and then the ``nulls`` null ones that are most often selected.
    """
    votes = np.vstack(list(chosen.values())).sum(axis=0)
    order = np.argsort(-votes, kind="stable")
    shown = np.concatenate([order[active[order]], order[~active[order]][:nulls]])
    columns = min(len(chosen), 3)
    lines = -(-len(chosen) // columns)
    figure, axes = plt.subplots(
        lines, columns, figsize=(style.WIDTH, 0.5 + 2.2 * lines), squeeze=False
    )
    colours, count = ListedColormap(["white", _ACTIVE, _NULL]), int(active.sum())
    for ax, (title, matrix) in zip(axes.flat, chosen.items(), strict=False):
        picture = (matrix * np.where(active, 1, 2))[:, shown].T
        # Not seaborn's heatmap, which draws the whole figure again for each panel.
        ax.imshow(picture, cmap=colours, vmin=0, vmax=2, aspect="auto", interpolation="nearest")
        ax.axhline(count - 0.5, color=style.INK, linewidth=0.8)
        ax.set_yticks([(count - 1) / 2, (count + len(shown) - 1) / 2], ["Active", "Null"])
        ax.tick_params(axis="y", length=0, labelrotation=90)
        plt.setp(ax.get_yticklabels(), va="center")
        ax.xaxis.get_major_locator().set_params(integer=True)
        ax.spines[:].set_visible(True)
        ax.set_title(title, size=9)
        ax.set_xlabel("Seed", size=9)
    for ax in axes.flat[len(chosen) :]:
        ax.set_axis_off()
    key = [
        Patch(color=_ACTIVE, label="True discovery"),
        Patch(color=_NULL, label="False discovery"),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=2)
    return figure
