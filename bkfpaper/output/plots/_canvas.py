"""What the plots share: short plain labels, legends and handing a figure back."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from numbers import Integral
from typing import cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from bkfpaper.inputs.checks import label, warn
from bkfpaper.output.plots._fonts import fallbacks
from bkfpaper.output.style import BLUE, SKY, WIDTH
from bkfpaper.posterior.answers import Posterior

MOST_ROWS = 45  # a figure grows no taller after this many rows
SELECTED: dict = {"facecolor": SKY, "edgecolor": BLUE, "linewidth": 0.9}
UNSELECTED: dict = {"facecolor": "#F3F3F3", "edgecolor": "#A6A6A6", "linewidth": 0.6}


def short_labels(names: Iterable[Hashable], limit: int = 24) -> list[str]:
    """Shorten each name to one line of ``limit`` characters, by cutting out its middle.

    Names that become equal are told apart by their positions.
    """
    head = (limit - 1) // 2
    tail = limit - 1 - head
    lines = _drawable([" ".join(str(name).split()) for name in names])
    labels = [text if len(text) <= limit else f"{text[:head]}…{text[-tail:]}" for text in lines]
    count = Counter(labels)
    return [text if count[text] == 1 else f"{text} [{j}]" for j, text in enumerate(labels)]


def _drawable(names: list[str]) -> list[str]:
    """Add to the current style any fonts that the names need.

    A name that no installed font can draw is given a number.
    """
    families, lacking = fallbacks("".join(names))
    plt.rcParams["font.family"] = list(dict.fromkeys([*plt.rcParams["font.family"], *families]))
    if not lacking:
        return names
    j = next(j for j, name in enumerate(names) if lacking.intersection(name))
    warn(
        "No installed font can draw some of the names, so figures number them in order: "
        f"{label(names[j])} is 'variable {j + 1}'. Install a font that has their characters, such "
        "as Noto Sans CJK for Chinese, Japanese and Korean, and start Python again.",
        UserWarning,
    )
    return [f"variable {k}" if lacking.intersection(x) else x for k, x in enumerate(names, 1)]


def level_label(fit: Posterior, q: float) -> str:
    """The level of a selection, and whether it is calibrated."""
    return f"q = {q:g}" if fit.calibration is None else f"calibrated q = {q:g}"


def check_top(top: object, what: str) -> int:
    """Refuse a number of rows that is not a count."""
    if not isinstance(top, Integral) or int(top) < 1:
        raise ValueError(f"top must be a whole number of {what}, at least 1; got {top!r}.")
    return int(top)


def is_named(fit: Posterior, names: Iterable[Hashable], argument: str) -> np.ndarray:
    """Which of the fit's variables are among ``names``."""
    wanted, known = [names] if isinstance(names, str | Integral) else list(names), fit.names
    # True == 1, so a mask would otherwise pass for the positions 0 and 1.
    if unknown := [n for n in wanted if isinstance(n, bool | np.bool_) or n not in known]:
        raise ValueError(
            f"{argument} must list names from fit.names, such as {known[0]!r}; "
            f"{unknown[0]!r} is not one."
        )
    return np.array([name in wanted for name in known])


def rows_height(count: int, each: float) -> float:
    """The height in inches for ``count`` rows: ``each`` per row, or more if they are few."""
    return max(min(0.36 * count, 3.0), each * min(count, MOST_ROWS))


def axes_or_new(ax: Axes | None, height: float) -> Axes:
    """The caller's axes, or those of a new figure as wide as the book's column."""
    return plt.subplots(figsize=(WIDTH, height))[1] if ax is None else ax


def size_in_points(ax: Axes) -> tuple[float, float]:
    """Width and height of the room that the axes have now."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return box.width * 72 / ax.figure.dpi, box.height * 72 / ax.figure.dpi


def legend_below(ax: Axes, handles: Sequence[Artist], gap: float, each: float = 125) -> None:
    """Put a legend ``gap`` points under the axes, with a column for ``each`` points of width."""
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=offset_copy(ax.transAxes, _root(ax), y=-gap, units="points"),
        ncols=max(1, int(size_in_points(ax)[0] // each)),
        borderaxespad=0,
        columnspacing=1.4,
        handletextpad=0.6,
    )


def finish(ax: Axes) -> Figure:
    """The figure of these axes, ready to be returned from inside the style's context."""
    figure = _root(ax)
    for each in figure.axes:  # ticks are made on first use, in the style then in force
        each.xaxis.get_major_ticks()
        each.yaxis.get_major_ticks()
    if len(families := plt.rcParams["font.family"]) > 1:
        for text in figure.findobj(Text):
            if fallbacks(text.get_text())[0]:  # few such fonts have a bold face
                text.set(fontfamily=families, fontweight="normal")
            elif text.get_fontfamily() == families:
                text.set_fontfamily(families[:1])
    figure._repr_mimebundle_ = partial(_close_on_display, figure)  # type: ignore[attr-defined]
    return figure


def _root(ax: Axes) -> Figure:
    return cast(Figure, ax.figure.figure)


def _close_on_display(figure: Figure, **_: object) -> None:
    """Keep a notebook from showing a figure twice.

    A notebook shows a cell's value, and then every figure still open. IPython calls this hook
    just before it renders the value; returning nothing leaves the rendering to it.
    """
    if "inline" in plt.get_backend():
        plt.close(figure)
