"""What an illustration is made of, and how it is written out for the light and dark themes."""

import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bkfpaper.output import style

ORIGINAL, KNOCKOFF, OUT = style.BLUE, style.ORANGE, style.LIGHT_GREY
SIGNAL = "#c7eae0"  # A tint of the green, to stand behind other marks.
WIDTH = 3.7
"""Inches across a panel: half of the book's column, or all of a phone's."""

_DARK = {
    "#ffffff": "#121212",
    SIGNAL: "#1c5444",
    style.INK.lower(): "#e4e8ec",
    style.GREY.lower(): "#a3abb4",
    style.LIGHT_GREY.lower(): "#3b424b",
    style.BLUE.lower(): style.SKY.lower(),
}
_INKED = ("text.color", "axes.labelcolor", "xtick.color", "ytick.color")
_SETTINGS: dict[Any, Any] = {
    **dict.fromkeys(_INKED, style.INK),
    "svg.hashsalt": "bkfpaper",
}


class Illustration(NamedTuple):
    """Panels, each with its alt text, and one caption in Markdown."""

    panels: list[tuple[Axes, str]]
    caption: str


def panel(title: str, height: float = 2.7, left: float = 0.58, keyed: bool = True) -> Axes:
    """Axes under a title, with a line for the `key` if ``keyed``. Lengths are in inches.

    The margins are fixed, so that the axes of neighbouring panels line up.
    """
    figure = Figure((WIDTH, height))
    figure.set_layout_engine("none")
    bottom, top = 0.47, 0.56 if keyed else 0.34
    box = left / WIDTH, bottom / height, 1 - (left + 0.12) / WIDTH, 1 - (bottom + top) / height
    figure.text(0.01, 1 - 0.05 / height, title, va="top", size=10, weight="bold")
    return figure.add_axes(box)


def key(ax: Axes, *more: Any) -> None:
    """Draw a one-line legend under the title, for the labelled artists and those in ``more``."""
    old = ax.get_legend()
    handles = [*ax.get_legend_handles_labels()[0], *more]
    if old is not None:
        old.remove()
    figure = ax.figure
    top = 1 - 0.26 * figure.dpi / figure.bbox.height
    figure.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(0.01, top),
        ncols=len(handles),
        borderpad=0,
        borderaxespad=0,
        columnspacing=1,
        handlelength=1.2,
        handletextpad=0.4,
    )


def save(recipe: Callable[[], Illustration], folder: Path, name: str) -> dict[str, Any]:
    """Write each panel as a light and a dark SVG file. Return the files' names and the words."""
    panels = []
    with style.style_context(), mpl.rc_context(_SETTINGS):
        illustration = recipe()
        for number, (ax, alt) in enumerate(illustration.panels, 1):
            text, figure = io.StringIO(), ax.figure
            assert isinstance(figure, Figure)
            figure.savefig(text, format="svg", transparent=True, metadata={"Date": None})
            light = text.getvalue()
            dark = re.sub("|".join(_DARK), lambda colour: _DARK[colour[0]], light)
            files = {theme: f"{name}-{number}-{theme}.svg" for theme in ("light", "dark")}
            (folder / files["light"]).write_text(light, "utf-8")
            (folder / files["dark"]).write_text(dark, "utf-8")
            panels.append({"files": files, "alt": " ".join(alt.split())})
    return {"caption": " ".join(illustration.caption.split()), "panels": panels}
