"""The plot of an audit: what the method delivers against what it promises."""

from collections.abc import Sequence
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bkfpaper.output import style
from bkfpaper.output.plots._canvas import finish
from bkfpaper.posterior.error_rates import ErrorRates

_LOOKS = (
    (style.PURPLE, "X"),
    (style.BLUE, "o"),
    (style.GREEN, "v"),
    (style.ORANGE, "^"),
    (style.SKY, "s"),
    (style.GREY, "D"),
    (style.BROWN, "P"),
)


@style.style_context()
def plot_audit(
    audit: ErrorRates,
    q: float = 0.1,
    *,
    up_to: float | None = None,
    axes: Sequence[Axes] | None = None,
) -> Figure:
    """Plot each pattern's realised FDR and power against the nominal level.

    Bands are two standard errors. A method that keeps its promise stays under the diagonal. The
    calibrated cut is the last level before any pattern's FDR rises above the target.

    Parameters
    ----------
    audit, q
        The audit and the target FDR.
    up_to
        The largest nominal level shown: by default 0.3, or enough to pass q and the cut.
    axes
        Two axes to draw on, for the FDR and the power, instead of a new figure. The legend
        goes under their figure, which makes room for it if its layout is constrained.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, or the one that holds ``axes``.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> from bkfpaper.output.plots.audit import plot_audit
    >>> X, y = bkf.load_prostate()
    >>> audit = bkf.audit(X, y, method="averaged", simulations=10, seed=0)
    >>> figure = plot_audit(audit, q=0.1)
    """
    cut = audit.cut(q)
    if up_to is None:
        up_to = min(max(0.3, 1.2 * q, 1.2 * cut), 1)
    elif not 0 < up_to <= 1:
        raise ValueError(f"up_to must be a level above 0 and at most 1; got {up_to!r}.")
    if axes is None:
        axes = plt.subplots(1, 2, figsize=(style.WIDTH, 4.2))[1]
    elif np.shape(np.asarray(axes, dtype=object)) != (2,):
        raise ValueError("axes must be two axes, as from plt.subplots(1, 2).")
    left, right = axes

    levels = np.union1d(np.linspace(0, up_to, 61)[1:], [x for x in (q, cut) if 0 < x <= up_to])
    curves = audit.curves(levels)
    key: list[Artist] = []
    for k, (pattern, (colour, marker)) in enumerate(zip(audit.patterns, cycle(_LOOKS))):
        rows = curves.xs(pattern, level="pattern")
        look: dict = {"color": colour, "marker": marker, "markersize": 4, "markevery": (k, 10)}
        for ax, measure in ((left, "fdr"), (right, "power")):
            mean, error = rows[measure], 2 * rows[f"{measure}_se"]
            if mean.notna().any():
                low, high = (mean - error).clip(0, 1), (mean + error).clip(0, 1)
                ax.fill_between(levels, low, high, color=colour, alpha=0.13, linewidth=0)
                ax.plot(levels, mean, label=pattern.capitalize(), **look)
        key.append(left.lines[-1])

    key.append(Patch(color=style.LIGHT_GREY, label="± 2 standard errors"))
    key += left.plot([0, up_to], [0, up_to], color=style.INK, linewidth=0.8, label="FDR = level")
    key.append(left.axhline(q, color=style.INK, ls=":", lw=1.1, label=f"Target q = {q:g}"))
    label = f"Calibrated cut {cut:.3g}" if cut else "No cut meets the target"
    for ax in (left, right):
        line = ax.axvline(cut, color=style.VERMILION, linestyle="--", label=label)
        ax.set(xlim=(0, up_to), xlabel="Nominal level")
    key.append(line)
    of = "" if audit.sets is None else " of sets"
    left.set(ylim=(0, None), ylabel=f"Realised FDR{of}", title=f"The {audit.method} method")
    right.set(ylim=(0, 1.02), ylabel="Power")
    right.set_title(f"{audit.bfdr.shape[1]} simulations of each pattern")
    left.figure.legend(handles=key, loc="outside lower center", ncols=3)
    return finish(left)
