"""The plots of a fit's selection, its statistics W and its chains."""

from collections.abc import Hashable, Iterable

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from bkfpaper.output import style
from bkfpaper.output.plots._canvas import (
    MOST_ROWS,
    SELECTED,
    UNSELECTED,
    axes_or_new,
    check_top,
    finish,
    is_named,
    legend_below,
    level_label,
    rows_height,
    short_labels,
    size_in_points,
)
from bkfpaper.posterior.answers import Posterior
from bkfpaper.posterior.selection import Statistic

_STILL = 1e-3  # a bound whose draws vary less than this has no trace worth a panel


@style.style_context()
def plot_selection(
    fit: Posterior,
    q: float = 0.1,
    *,
    top: int | None = None,
    truth: Iterable[Hashable] | None = None,
    doubled: bool = False,
    statistic: Statistic | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot each variable's bound, and the Bayesian FDR of selecting every variable down to it.

    Parameters
    ----------
    fit, q
        The fit and the target FDR. The selection ends where the running BFDR passes ``fit.cut(q)``.
    top
        How many variables to show, from the smallest bound. By default 30, or enough to pass the
        end of the selection.
    truth
        Names of the variables that are really active, in a simulation. They are starred.
    doubled
        Also mark ``2 P(W <= 0)``, which exceeds the bound by ``P(W = 0)``.
    statistic
        The antisymmetric statistic, as in ``Fit.summary``.
    ax
        Axes to draw on, instead of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, or the one that holds ``ax``.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import bkfpaper as bkf
    >>> from bkfpaper.output.plots import plot_selection
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, method="averaged", draws=100, seed=0)
    >>> figure, ax = plt.subplots()
    >>> plot_selection(fit, q=0.1, ax=ax) is figure
    True
    """
    table = fit.summary(q, statistic=statistic)
    rows = _leading(table, top, usual=30)
    active = None if truth is None else is_named(fit, truth, "truth")
    ax = axes_or_new(ax, 1.7 + rows_height(len(rows), 0.17))
    y = np.arange(1, len(rows) + 1)
    size = float(np.clip(0.4 * size_in_points(ax)[1] / len(rows), 1.5, 5.5))

    bars = ax.barh(y, rows["bound"], height=0.72)
    for bar, selected in zip(bars, rows["selected"], strict=True):
        bar.set(**(SELECTED if selected else UNSELECTED))
    key: list[Artist] = [Patch(label="Bound, not selected", **UNSELECTED)]
    if rows["selected"].any():
        key.insert(0, Patch(label="Bound, selected", **SELECTED))
    error = 2 * rows["bound_mcse"].to_numpy()
    ax.hlines(y, rows["bound"] - error, rows["bound"] + error, color=style.INK, linewidth=1.1)
    key.append(Line2D([], [], color=style.INK, linewidth=1.1, label="± 2 Monte Carlo errors"))
    points: dict = {"markersize": size, "linestyle": "", "clip_on": False, "zorder": 3}
    key += ax.plot(rows["bfdr"], y, marker="o", color=style.INK, label="Running BFDR", **points)
    if doubled:
        positive = (
            table["p_original"] if statistic is None else (fit.statistics(statistic) > 0).mean()
        )
        twice = 2 * (1 - positive.to_numpy()[rows["position"]])
        key += ax.plot(twice, y, marker="D", color=style.GREEN, label="2 P(W ≤ 0)", **points)
    cut = fit.cut(q)
    label = f"Target q = {q:g}" if fit.calibration is None else f"Calibrated cut {cut:.3g}"
    key.append(ax.axvline(cut, color=style.VERMILION, linestyle="--", label=label))

    title = _headline(table, rows, level_label(fit, q))
    if active is not None:
        starred = y[active[rows["position"]]]
        key += ax.plot(
            np.full(len(starred), 1.015),
            starred,
            transform=ax.get_yaxis_transform(),
            marker="*",
            color=style.ORANGE,
            markeredgecolor=style.INK,
            markeredgewidth=0.4,
            label="Truly active",
            markersize=2 * size,
            linestyle="",
            clip_on=False,
        )
        if hidden := active.sum() - len(starred):
            title += f"\n{hidden} of the {active.sum()} truly active not shown"
    ax.set_xlim(0, max(ax.get_xlim()[1], 1.15 * cut))
    ax.set(title=title, xlabel="Bound: 1 − P(original is in) + P(knockoff is in)")
    _label_rows(ax, rows)
    legend_below(ax, key, gap=36)
    return finish(ax)


@style.style_context()
def plot_statistics(
    fit: Posterior, q: float = 0.1, *, top: int | None = None, statistic: Statistic | None = None
) -> Figure:
    """Plot the posterior of each knockoff statistic W, a mixture of a point mass and a density.

    On the left are histograms of the draws that are not zero, on one scale, so that the area of
    each is ``P(W != 0)``. On the right are the shares of draws below, at and above zero. The
    arguments are those of `plot_selection`; by default 20 variables are shown, or enough to pass
    the end of the selection.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> from bkfpaper.output.plots import plot_statistics
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, method="averaged", draws=100, seed=0)
    >>> figure = plot_statistics(fit, q=0.1, top=3)
    """
    table = fit.summary(q, statistic=statistic)
    rows = _leading(table, top, usual=20)
    w = fit.statistics(statistic=statistic).to_numpy()[:, rows["position"]]
    y = np.arange(1, len(rows) + 1)
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(style.WIDTH, 1.5 + rows_height(len(rows), 0.24)), width_ratios=(5, 2)
    )

    # Zero is the edge of a bin, so that no bin mixes the two signs.
    low, high = min(w.min(), 0), max(w.max(), 0)
    step = (high - low or 1) / 70
    edges = step * np.arange(np.floor(low / step) - 1, np.ceil(high / step) + 2)
    counts = np.array([np.histogram(draws[draws != 0], edges)[0] for draws in w.T])
    heights = 0.88 * counts / max(counts.max(), 1)
    for base, height, selected in zip(y + 0.36, heights, rows["selected"], strict=True):
        look = SELECTED if selected else UNSELECTED | {"facecolor": style.LIGHT_GREY}
        left.stairs(base - height, edges, baseline=base, fill=True, **look)
    left.axvline(0, color=style.GREY, linewidth=0.8, linestyle=":")
    left.set(xlim=(edges[0], edges[-1]), xlabel="W, where it is not zero")
    left.set_title(_headline(table, rows, level_label(fit, q)))
    _label_rows(left, rows)

    start = np.zeros(len(rows))
    for label, share, colour in (
        ("W < 0: knockoff wins", (w < 0).mean(axis=0), style.ORANGE),
        ("W = 0: point mass", (w == 0).mean(axis=0), style.LIGHT_GREY),
        ("W > 0: original wins", (w > 0).mean(axis=0), style.BLUE),
    ):
        right.barh(y, share, left=start, height=0.72, color=colour, linewidth=0, label=label)
        if colour == style.LIGHT_GREY and len(rows) <= MOST_ROWS:
            for row, middle, mass in zip(y, start + share / 2, share, strict=True):
                if mass >= 0.2:
                    right.text(
                        middle, row, f"{mass:.2f}", ha="center", va="center_baseline", size=8
                    )
        start = start + share
    right.set(xlim=(0, 1), ylim=left.get_ylim(), yticks=[], xlabel="Posterior probability")
    right.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    right.spines["left"].set_visible(False)
    key = right.get_legend_handles_labels()[0]
    if rows["selected"].any():
        key.insert(0, Patch(label="Selected", **SELECTED))
    figure.legend(handles=key, loc="outside lower center", ncols=4, columnspacing=1.4)
    return finish(left)


@style.style_context()
def plot_trace(
    fit: Posterior, q: float = 0.1, *, variables: Iterable[Hashable] | None = None
) -> Figure:
    """Plot each chain's draws of the noise variance, model size, edge count and a few bounds.

    For classes σ² is fixed, so τ², which adds the latent knockoffs' noise, is shown if it varies.

    The bounds are those of ``variables``. By default there are three: any about which the chains
    disagree, then those nearest the end of the selection at level ``q`` that move enough to see.
    Each is drawn as a running mean, the chain's estimate so far, so chains that agree converge on
    the dashed pooled estimate.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> from bkfpaper.output.plots import plot_trace
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, method="averaged", draws=100, seed=0)
    >>> figure = plot_trace(fit, variables=["lweight"])
    """
    gaps = {fit.names.index(name): gap for name, gap in fit.disagreements().items()}
    if variables is None:
        positions = np.array([*dict.fromkeys([*gaps, *_nearest_the_cut(fit, q)])][:3])
    else:
        positions = np.flatnonzero(is_named(fit, variables, "variables"))
    draws = fit.draws
    chains, length = draws.sigma2.shape
    x = np.arange(1, length + 1)
    colours = [style.PALETTE[chain % len(style.PALETTE)] for chain in range(chains)]
    figure = plt.figure(figsize=(style.WIDTH, max(4.8, 0.6 + 1.4 * len(positions))))
    grid = figure.add_gridspec(1, 2 if len(positions) else 1)

    def column(side: int, panels: dict[str, np.ndarray], **line: float) -> list[Axes]:
        axes = grid[side].subgridspec(len(panels), 1).subplots(sharex=True, squeeze=False)[:, 0]
        for ax, (title, values) in zip(axes, panels.items(), strict=True):
            for chain, colour in enumerate(colours):
                ax.plot(x, values[chain], color=colour, **line)
            ax.set_title(title, parse_math=False, size=10)
            ax.margins(x=0)
            whole = bool(np.all(values == np.round(values)))
            ax.yaxis.set_major_locator(
                MaxNLocator(4, integer=whole, min_n_ticks=1, steps=[1, 2, 5, 10])
            )
        axes[-1].set_xlabel("Draw after warm-up")
        return list(axes)

    fixed = " (constant)" if np.ptp(draws.edges) == 0 else ""
    traces = {"Variables in the model": draws.size, f"Edges in the graph{fixed}": draws.edges}
    if np.ptp(draws.sigma2) > 0:
        traces = {"Noise variance σ², working scale": draws.sigma2} | traces
    elif np.ptp(draws.tau2) > 0:
        traces = {"Total noise variance τ²": draws.tau2} | traces
    axes = column(0, traces, linewidth=0.6, alpha=0.7)
    key = [Line2D([], [], color=c, label=f"Chain {k}") for k, c in enumerate(colours, start=1)]
    if len(positions):
        labels, bound = short_labels(fit.names, 18), draws.bound
        notes = {j: f"\nHalf-chains differ by up to {gap:.2f}" for j, gap in gaps.items()}
        means = {
            f"Bound of {labels[j]}, running mean{notes.get(j, '')}": bound[:, :, j].cumsum(axis=1)
            / x
            for j in positions
        }
        for ax, values in zip(column(1, means, linewidth=1.1), means.values(), strict=True):
            pooled = ax.axhline(
                values[:, -1].mean(), color=style.INK, linestyle="--", linewidth=0.9, label="Pooled"
            )
        key.append(pooled)
    figure.legend(handles=key, loc="outside lower center", ncols=min(len(key), 6))
    return finish(axes[0])


def _nearest_the_cut(fit: Posterior, q: float) -> np.ndarray:
    """The positions of up to three variables near the end of the selection, in order of bound.

    Only variables whose bounds vary enough to be seen in a trace are taken.
    """
    ranked = _leading(fit.summary(q), len(fit.names))
    order = ranked["position"].to_numpy()
    ranks = np.flatnonzero(fit.draws.bound.std(axis=(0, 1))[order] > _STILL)
    distance = np.abs(ranks + 0.5 - ranked["selected"].sum())
    return order[np.sort(ranks[np.argsort(distance, kind="stable")[:3]])]


def _leading(table: pd.DataFrame, top: int | None, usual: int = 0) -> pd.DataFrame:
    """The summary's first rows in order of bound, with each one's label and position in X."""
    if top is None:
        top = max(usual, int(table["selected"].sum()) + 5)
    table = table.assign(position=np.arange(len(table)), label=short_labels(table.index))
    return (
        table.reset_index(drop=True)
        .sort_values("bound", kind="stable")
        .head(check_top(top, "variables"))
    )


def _headline(table: pd.DataFrame, rows: pd.DataFrame, level: str) -> str:
    text = f"{table['selected'].sum() or 'None'} of {len(table):,} selected at {level}"
    return text if len(rows) == len(table) else f"{text}; showing the leading {len(rows)}"


def _label_rows(ax: Axes, rows: pd.DataFrame) -> None:
    """Label the rows with names, or with numbers if the names would overlap.

    The selected variables are in bold, and a line separates them from the rest.
    """
    count, selected = len(rows), int(rows["selected"].sum())
    ax.set_ylim(count + 0.6, 0.35)
    if 0 < selected < count:
        ax.axhline(selected + 0.5, color=style.INK, linewidth=0.6)
    if size_in_points(ax)[1] / count < 9:
        ax.set_ylabel("Rank of the bound")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        return
    ax.set_yticks(np.arange(1, count + 1), rows["label"], parse_math=False)
    ax.tick_params(axis="y", length=0, pad=6)
    for label in ax.get_yticklabels()[:selected]:
        label.set_fontweight("bold")
