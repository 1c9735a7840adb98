"""The plot of a fit's sets: how sure each is, and how far it narrows its group."""

from collections.abc import Hashable, Iterable

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bkfpaper.output import style
from bkfpaper.output.plots._canvas import (
    MOST_ROWS,
    SELECTED,
    UNSELECTED,
    check_top,
    finish,
    is_named,
    level_label,
    rows_height,
    short_labels,
)
from bkfpaper.posterior.answers import Posterior
from bkfpaper.posterior.sets import brief_labels, count_sets


@style.style_context()
def plot_sets(
    fit: Posterior,
    q: float = 0.1,
    *,
    top: int | None = None,
    truth: Iterable[Hashable] | None = None,
) -> Figure:
    """Plot the sets of `Fit.select_sets`, from the surest.

    On the left is each set's bound, and the mean bound down to it. On the right is its size,
    inside that of the group for which the knockoffs vouch. A row names the likeliest member first.

    Parameters
    ----------
    fit, q
        The fit and the target FDR.
    top
        How many sets to show; by default all. Beyond 45, the rows are numbered and not named.
    truth
        Names of the variables that are really active, in a simulation. Sets with one are starred.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> from bkfpaper.output.plots import plot_sets
    >>> X, y = bkf.load_prostate()
    >>> twice = X.assign(rounded=X["lcavol"].round(1))
    >>> grouped = bkf.fit(twice, y, groups="auto", draws=100, seed=0)
    >>> figure = plot_sets(grouped, q=0.1)
    """
    table = fit.set_summary(q)
    rows = table if top is None else table.head(check_top(top, "sets"))
    active = None if truth is None else is_named(fit, truth, "truth")
    title = f"{count_sets(len(table))} selected at {level_label(fit, q)}"
    if table.empty:
        ax = plt.subplots(figsize=(style.WIDTH, 0.8))[1]
        ax.text(0.5, 0.5, title, ha="center", va="center", size=10.5)
        ax.set_axis_off()
        return finish(ax)

    size = (style.WIDTH, 1.7 + rows_height(len(rows), 0.19))
    figure, (left, right) = plt.subplots(1, 2, figsize=size, width_ratios=(3, 2))
    key = _bounds(left, rows, fit.set_cut(q), "Target" if fit.calibration is None else "Cut")
    key += _sizes(right, rows, fit.data.tree is not None)
    if active is not None:
        real = {name for name, is_in in zip(fit.names, active, strict=True) if is_in}
        starred = np.flatnonzero([not real.isdisjoint(x) for x in rows["members"]]) + 1
        key += left.plot(
            np.full(len(starred), 1.03),
            starred,
            "*",
            transform=left.get_yaxis_transform(),
            color=style.ORANGE,
            mec=style.INK,
            mew=0.4,
            clip_on=False,
            markersize=10 if len(rows) <= MOST_ROWS else 3,
            label="Has an active member",
        )
    for ax in (left, right):
        ax.set_ylim(len(rows) + 0.6, 0.4)
    right.set_yticks([])
    if len(rows) <= MOST_ROWS:
        shown = dict(zip(fit.names, short_labels(fit.names, 20), strict=True))
        labels = short_labels(brief_labels(rows, 34, shown.__getitem__), 36)
        left.set_yticks(np.arange(1, len(rows) + 1), labels, parse_math=False)
        left.tick_params(axis="y", length=0, pad=6)
    else:
        left.set_ylabel("Rank of the set")
    figure.suptitle(title if len(rows) == len(table) else f"{title}; the leading {len(rows)}")
    figure.legend(handles=key, loc="outside lower center", ncols=3, columnspacing=1.4)
    return finish(left)


def _bounds(ax: Axes, rows: pd.DataFrame, cut: float, name: str) -> list[Artist]:
    y, bound = np.arange(1, len(rows) + 1), rows["bound"]
    bars = _bars(ax, bound, SELECTED, "Bound")
    (means,) = ax.plot(
        bound.cumsum() / y,
        y,
        "o",
        color=style.INK,
        clip_on=False,
        zorder=3,
        label="Running mean",
        markersize=5 if len(rows) <= MOST_ROWS else 1.5,
    )
    line = ax.axvline(cut, color=style.VERMILION, linestyle="--", label=f"{name} {cut:.3g}")
    ax.set(xlim=(0, 1.1 * max(bound.max(), cut)), xlabel="Bound on P(no member is active)")
    return [bars, means, line]


def _sizes(ax: Axes, rows: pd.DataFrame, grouped: bool) -> list[Artist]:
    whole = (
        _bars(ax, rows["group_size"], UNSELECTED, "Its group, which the knockoffs test")
        if grouped
        else None
    )
    own = _bars(ax, rows["size"], SELECTED | {"facecolor": style.BLUE}, "The set")
    if len(rows) <= MOST_ROWS:
        for y, (size, of) in enumerate(zip(rows["size"], rows["group_size"], strict=True), 1):
            text = f" {size} of {of}" if size < of else f" {size}"
            ax.text(of, y, text, va="center_baseline", size=8)
    ax.set(xlim=(0, 1.35 * rows["group_size"].max()), xlabel="Columns")
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    return [own] if whole is None else [own, whole]


def _bars(ax: Axes, values: pd.Series, look: dict, label: str) -> Artist:
    """A bar for each row; or, where they would be hairlines, one outline around them all."""
    if len(values) > MOST_ROWS:
        edges = np.arange(len(values) + 1) + 0.5
        look = look | {"linewidth": 0.3}
        return ax.stairs(values, edges, orientation="horizontal", fill=True, label=label, **look)
    first = ax.barh(np.arange(1, len(values) + 1), values, height=0.72, **look)[0]
    first.set_label(label)
    return first
