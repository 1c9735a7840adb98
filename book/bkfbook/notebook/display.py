"""Prose, figures and tables for the notebooks.

Each helper emits Markdown that Jupyter shows as it is. Its text may hold maths, and MyST's links,
citations and admonitions, which `markup` puts in a plain form and the book's build restores. The
build also numbers the figures and tables.
"""

from __future__ import annotations

import base64
import html
import io
import os
import re
import textwrap
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bkfbook.notebook.parameters import check_parameters
from bkfbook.notebook.runs import collect, keep
from bkfbook.site.markup import to_plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["collect", "keep", "say", "setup", "show", "table"]

_DOTS_PER_INCH = 160
# A fit's verdict names options in plain text. Outside code, the book would curl their quotes.
_OPTION = re.compile(r"""(`+).*?\1|(?<=\s)((?:method|groups)=["']\w+["'])""", re.DOTALL)


def setup() -> None:
    """Set the plot style, turn progress bars off and show warnings without file paths.

    It also stops a run to which papermill has given a parameter that the notebook does not have.
    """
    check_parameters()
    os.environ["TQDM_DISABLE"] = "1"  # tqdm reads this when it is first imported
    warnings.formatwarning = _format_warning

    from bkfpaper.output.style import use_style

    use_style()


def say(markdown: str) -> None:
    """Show prose with computed numbers in it. Common indentation is removed."""
    text = _OPTION.sub(lambda found: f"`{found[2]}`" if found[2] else found[0], markdown)
    _display(to_plain(textwrap.dedent(text).strip()))


def show(fig: Figure | Axes, caption: str, alt: str) -> None:
    """Show a figure once, with a caption and with alternative text for those who cannot see it.

    The picture keeps a white ground, so that it is legible in the dark theme too.
    """
    import matplotlib.pyplot as plt

    if not alt.strip():
        raise ValueError("alt is empty: describe the figure for readers who cannot see it.")
    figure: Any = fig.figure
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, bbox_inches="tight", facecolor="white")
    plt.close(figure)
    source = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
    image = f'<img src="{source}" alt="{html.escape(_one_line(alt))}">'
    _display(f'<figure class="computed">\n{image}\n{_caption(caption)}\n</figure>')


def table(frame: pd.DataFrame, caption: str, digits: int | Mapping[Any, int] = 3) -> None:
    """Show a table that scrolls inside its own box on a narrow screen.

    `digits` is the number of decimals, for all columns or by column (3 where not named). A column
    of counts has none, unless `digits` names it. The index is shown unless it only counts the rows.
    """
    import pandas as pd

    columns = []
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        for level, name in enumerate(frame.index.names):
            labels = frame.index.get_level_values(level)
            columns.append([_label(name), ":--", *map(_label, labels)])
    for name, values in frame.items():
        usual, named = (digits, {}) if isinstance(digits, int) else (3, digits)
        places = named.get(name, 0 if _holds_counts(values) else usual)
        rule = "--:" if values.dtype.kind in "iuf" else ":--"
        columns.append([_label(name), rule, *(_cell(value, places) for value in values)])
    rows = "\n".join("| " + " | ".join(row) + " |" for row in zip(*columns, strict=True))
    box = f'<div class="table-box">\n\n{to_plain(rows)}\n\n</div>'
    _display(f'<figure class="computed">\n{_caption(caption)}\n{box}\n</figure>')


def _display(markdown: str) -> None:
    from IPython.display import display

    display({"text/markdown": markdown}, raw=True)


def _format_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> str:
    return f"{category.__name__}: {message}\n"


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _caption(text: str) -> str:
    # The blank lines end the HTML block, so that the caption is read as Markdown.
    return f"<figcaption>\n\n{to_plain(_one_line(text))}\n\n</figcaption>"


def _label(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(filter(None, map(_label, value)))
    text = "" if value is None else _one_line(str(value))
    return text.replace("|", r"\|")


def _holds_counts(values: pd.Series) -> bool:
    """Whether a column of floats has only whole numbers, as when a missing value is among counts.

    A column with nothing above 1 may hold rates, so it keeps its decimals.
    """
    if values.dtype.kind != "f":
        return False
    known = values.dropna()
    return bool((known % 1 == 0).all() and (known.abs() > 1).any())


def _cell(value: Any, places: int) -> str:
    import pandas as pd

    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if pd.api.types.is_float(value):
        return f"{value:z.{places}f}".replace("-", "−")
    return _label(value)
