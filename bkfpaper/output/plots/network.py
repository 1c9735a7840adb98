"""Drawings of a graph on the covariates: a fit's median graph, or any adjacency matrix."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from bkfpaper.inputs.clusters import WHOLE_UP_TO
from bkfpaper.output import style
from bkfpaper.output.plots._canvas import (
    axes_or_new,
    finish,
    legend_below,
    level_label,
    short_labels,
    size_in_points,
)
from bkfpaper.output.plots._layout import layout
from bkfpaper.posterior.answers import Posterior

_SHADES = LinearSegmentedColormap.from_list("shades", ["white", style.BLUE])
_LABEL_ALL = 40  # with more nodes than this, only the shaded ones are named
_FEWEST_CENTRES, _MOST_NODES = 8, 150  # of the part that is drawn of a large graph


@style.style_context()
def plot_graph(
    fit: Posterior, q: float = 0.1, *, labels: bool = True, ax: Axes | None = None
) -> Figure:
    """Plot the median graph, with the variables selected at level ``q`` filled in.

    An edge's width is the size of the partial correlation ``-w_jk / sqrt(w_jj w_kk)``, where w is
    the posterior mean of the precision matrix. Negative ones are dashed. ``labels`` and ``ax``
    are as in `draw_graph`. Beyond 1,000 variables, it shows only the leading ones and their
    neighbours.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, or the one that holds ``ax``.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> from bkfpaper.output.plots import plot_graph
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, method="averaged", draws=100, seed=0)
    >>> figure = plot_graph(fit, q=0.1)
    """
    table, names = fit.summary(q), fit.names
    selected = table["selected"].to_numpy()
    if len(names) <= WHOLE_UP_TO:
        precision, median = np.asarray(fit.precision), np.asarray(fit.median_graph, dtype=bool)
        heading = "Median graph"
    else:
        graph = fit.graphs.sparse_edge_probability() > 0.5
        count = int(np.clip(selected.sum(), _FEWEST_CENTRES, _MOST_NODES // 2))
        centres = np.argsort(table["bound"].to_numpy(), kind="stable")[:count].tolist()
        nodes = [*dict.fromkeys([*centres, *graph[centres].indices.tolist()])][:_MOST_NODES]
        precision = csr_array(fit._precision[nodes][:, nodes]).toarray()
        median, selected = graph[nodes][:, nodes].toarray(), selected[nodes]
        heading = f"Median graph around the leading {count} of {len(names):,} variables"
        names = [names[j] for j in nodes]
    scale = np.sqrt(np.diag(precision))
    partial = -precision / np.outer(scale, scale)
    linked = median & ~np.eye(len(scale), dtype=bool)

    key: list[Artist] = [
        Line2D([], [], linestyle="", marker="o", markersize=8, mec=style.INK, mfc=fill, label=label)
        for label, fill, present in (
            (f"Selected at {level_label(fit, q)}", style.BLUE, selected.any()),
            (f"Not selected at {level_label(fit, q)}", "white", not selected.all()),
        )
        if present
    ]
    edges = int(linked.sum()) // 2
    title = f"{heading}: {edges or 'no'} edge{'' if edges == 1 else 's'}"
    ax = _draw(linked, partial, selected * 1.0, names if labels else None, ax, title, key)
    return finish(ax)


@style.style_context()
def draw_graph(
    adjacency: ArrayLike,
    *,
    shade: ArrayLike | None = None,
    names: Sequence[Hashable] | None = None,
    labels: bool = True,
    ax: Axes | None = None,
) -> Figure:
    """Draw an undirected graph. The same graph always gets the same layout.

    Parameters
    ----------
    adjacency
        A square matrix, not zero where there is an edge. Its diagonal is ignored, so a precision
        matrix will do.
    shade
        A number for each node, such as its effect. Zero is white and the largest in size darkest.
    names
        The nodes' names: by default a DataFrame's columns, or else positions.
    labels
        Name the nodes where there is room; beyond 40 nodes, only those that are shaded.
    ax
        Axes to draw on, instead of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, or the one that holds ``ax``.

    Examples
    --------
    >>> from bkfpaper.output.plots import draw_graph
    >>> chain = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    >>> figure = draw_graph(chain, names=["a", "b", "c"], shade=[1.0, 0.0, 0.5])
    """
    matrix = np.asarray(adjacency, dtype=float)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
        raise ValueError(f"adjacency must be a square matrix; its shape is {matrix.shape}.")
    p = len(matrix)
    linked = (matrix != 0) & ~np.eye(p, dtype=bool)
    if not np.isfinite(matrix).all() or (linked != linked.T).any():
        raise ValueError("adjacency must be finite and symmetric: the graph is undirected.")
    depth = np.zeros(p) if shade is None else np.abs(np.asarray(shade, dtype=float))
    if depth.shape != (p,) or not np.isfinite(depth).all():
        raise ValueError(f"shade must hold one finite number for each of the {p} nodes.")
    if names is None:
        names = list(adjacency.columns) if isinstance(adjacency, pd.DataFrame) else range(p)
    if len(names) != p:
        raise ValueError(f"names must hold one name for each of the {p} nodes, not {len(names)}.")
    return finish(_draw(linked, None, depth / (depth.max() or 1), names if labels else None, ax))


def _draw(
    linked: np.ndarray,
    partial: np.ndarray | None,
    shade: np.ndarray,
    names: Sequence[Hashable] | None,
    ax: Axes | None,
    title: str = "",
    key: Sequence[Artist] = (),
) -> Axes:
    positions = layout(linked)
    low, high = positions.min(axis=0) - 0.65, positions.max(axis=0) + 0.65
    span = high - low
    inches = min(0.85, (style.WIDTH - 0.2) / span[0], 6.0 / span[1])  # to a unit of the layout
    ax = axes_or_new(ax, inches * span[1] + (0.9 if key else 0.1))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    diameter = float(np.clip(0.5 * (size_in_points(ax) / span).min(), 3, 20))

    ends = np.argwhere(np.triu(linked))
    values = np.full(len(ends), 0.2) if partial is None else partial[ends[:, 0], ends[:, 1]]
    thickest = float(np.clip(0.45 * diameter, 2.5, 6))  # the width of a correlation of one
    looks = [_edge_look(value, thickest) for value in values]
    if looks:
        lines = LineCollection(
            list(positions[ends]),
            colors=[look["color"] for look in looks],
            linewidths=[look["linewidth"] for look in looks],
            linestyles=[look["linestyle"] for look in looks],
            alpha=float(np.clip(3 * len(linked) / len(ends), 0.25, 1)),
            zorder=1,
        )
        ax.add_collection(lines, autolim=False)
    ax.scatter(
        positions[:, 0],
        positions[:, 1],
        s=diameter**2,
        c=_SHADES(np.where(shade > 0, 0.15 + 0.85 * shade, 0)),  # the faintest is still not white
        edgecolors=style.INK,
        linewidths=min(0.9, diameter / 14),
        zorder=2,
    )
    if title:
        ax.set_title(title, loc="center")
    if key:
        extremes = {values.max(), values.min()} if looks else set()
        examples = {f"Partial correlation {v:+.2f}".replace("-", "−"): v for v in sorted(extremes)}
        scale = [Line2D([], [], label=k, **_edge_look(v, thickest)) for k, v in examples.items()]
        legend_below(ax, [*key, *scale], gap=4, each=190)
    if names is not None:
        _label_nodes(ax, positions, linked, shade, short_labels(names, 18), diameter)
    return ax


def _edge_look(correlation: float, thickest: float) -> dict:
    negative = correlation < 0
    return {
        "color": style.VERMILION if negative else style.GREY,
        "linestyle": (0, (2.5, 1.2)) if negative else "-",
        "linewidth": 0.3 + thickest * abs(correlation),
    }


def _label_nodes(
    ax: Axes,
    positions: np.ndarray,
    linked: np.ndarray,
    shade: np.ndarray,
    labels: list[str],
    diameter: float,
) -> None:
    """Name nodes, darkest first, wherever the name covers no node and no other name."""
    ax.figure.figure.draw_without_rendering()  # settles the layout, and so the pixels
    centres = ax.transData.transform(positions)
    radius = diameter / 2 * ax.figure.dpi / 72
    taken = [Bbox([centre - 0.8 * radius, centre + 0.8 * radius]) for centre in centres]
    angles = np.radians([270, 90, 0, 180, 315, 225, 45, 135])
    sides = np.column_stack([np.cos(angles), np.sin(angles)]).round(3)
    few = len(labels) <= _LABEL_ALL

    for j in np.argsort(-shade, kind="stable"):
        if not few and shade[j] == 0:
            break
        text = ax.annotate(
            labels[j],
            positions[j],
            xytext=(0, 0),
            textcoords="offset points",
            size=9.5 if len(labels) <= 12 else 8,
            weight="bold" if few and shade[j] > 0 else "normal",
            parse_math=False,
            path_effects=[withStroke(linewidth=2, foreground="white")],
            in_layout=False,
        )
        edges = positions[linked[j]] - positions[j]
        crowding = (sides @ edges.T / np.hypot(*edges.T)).max(axis=1, initial=0.3)
        for dx, dy in sides[np.argsort(crowding.round(1), kind="stable")]:
            text.xyann = (dx * (diameter / 2 + 2), dy * (diameter / 2 + 2))
            text.set_horizontalalignment("left" if dx > 0 else "right" if dx < 0 else "center")
            text.set_verticalalignment("bottom" if dy > 0 else "top" if dy < 0 else "center")
            box = text.get_window_extent()
            if not box.count_overlaps(taken) and ax.figure.bbox.count_contains(box.corners()) == 4:
                taken.append(box.padded(1))
                break
        else:
            text.remove()
