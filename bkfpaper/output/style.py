"""The one style of every figure: seaborn's ticks theme with colours from Okabe and Ito's palette.

The hues stay distinct under the common forms of colour blindness. Even so, no figure should rely
on hue alone: vary the fill, the marker or the dashes too.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
BROWN = "#7F3B08"
INK = "#222222"
GREY = "#6E6E6E"
LIGHT_GREY = "#E3E3E3"

PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK, GREY)

FONT = "DejaVu Sans"
"""It ships with matplotlib, and so is the same everywhere."""

WIDTH = 7.5
"""Inches across a figure that fills the book's column."""


def use_style() -> None:
    """Give every later matplotlib figure this style."""
    import matplotlib as mpl

    mpl.rcParams.update(_settings())


@contextmanager
def style_context() -> Iterator[None]:
    """Apply the style inside a ``with`` block, or a decorated function, and nowhere else."""
    import matplotlib as mpl

    # Not rc_context, which restores every setting: a notebook turns on interactive mode with its
    # first figure, and would show no more figures if that were undone.
    settings = _settings()
    before = {key: mpl.rcParams[key] for key in settings}
    mpl.rcParams.update(settings)
    try:
        yield
    finally:
        mpl.rcParams.update(before)


def _settings() -> dict[Any, Any]:
    import seaborn as sns
    from matplotlib.rcsetup import cycler

    return {
        **sns.axes_style("ticks"),
        **sns.plotting_context("paper"),
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.edgecolor": GREY,
        "axes.linewidth": 0.8,
        "axes.labelsize": 10,
        "axes.titlesize": 10.5,
        "axes.titlelocation": "left",
        "figure.constrained_layout.use": True,
        "figure.dpi": 150,
        "figure.figsize": (WIDTH, 4.0),
        "font.sans-serif": [FONT],
        "font.size": 10,
        "grid.color": LIGHT_GREY,
        "image.cmap": "cividis",
        "legend.fontsize": 9,
        "legend.title_fontsize": 9,
        "legend.frameon": False,
        "lines.linewidth": 1.5,
        "text.usetex": False,
        "xtick.labelsize": 9,
        "ytick.labelsize": 9,
        "xtick.major.size": 3,
        "ytick.major.size": 3,
        "xtick.major.width": 0.8,
        "ytick.major.width": 0.8,
    }
