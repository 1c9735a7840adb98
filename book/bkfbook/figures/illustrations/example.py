"""The small simulated data set that the illustrations share, and how its variables are drawn."""

from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.patches import Patch

import bkfpaper as bkf
from bkfbook.figures.illustrations.canvas import SIGNAL
from bkfbook.quiet import no_advice
from bkfbook.replication.comparison import in_prose

N, P, NEIGHBOURS, Q = 200, 15, 0.4, 0.1
NAMES = np.arange(1, P + 1)
EFFECTS = np.zeros(P)
EFFECTS[1::3] = 0.7, 1.0, 0.35, 0.8, 0.5
ACTIVE = EFFECTS != 0
COVARIANCE = NEIGHBOURS ** np.abs(NAMES[:, None] - NAMES)
PRECISION = np.linalg.inv(COVARIANCE).round(12)  # Exact zeros, where there is no edge.


def simulate(seed: int = 0) -> tuple[pd.DataFrame, np.ndarray]:
    """A data set whose variables form a chain, each correlated with the next."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((N, P)) @ np.linalg.cholesky(COVARIANCE).T
    return pd.DataFrame(X, columns=NAMES), X @ EFFECTS + rng.standard_normal(N)


@no_advice()
def quiet_fit(X: pd.DataFrame, y: np.ndarray, **options: Any) -> "bkf.Fit":
    """`bkfpaper.fit`, with no progress bar and no advice for an analyst."""
    options.setdefault("seed", 0)
    return bkf.fit(X, y, n_jobs=1, progress=False, **options)


@cache
def latent_fit() -> "bkf.Fit":
    """BayesKnock's fit of the example, which learns the graph."""
    return quiet_fit(*simulate(), preset="manuscript")


@no_advice()
def summary(fit: "bkf.Fit", q: float = Q) -> pd.DataFrame:
    """Return `Fit.summary`, without the warning that a variable is near the selection threshold."""
    return fit.summary(q)


def bars(
    ax: Axes, heights: Any, colour: str, label: str, at: np.ndarray = NAMES, **options: Any
) -> None:
    """A bar for each variable, or at other places."""
    sns.barplot(
        x=at,
        y=np.asarray(heights),
        native_scale=True,
        errorbar=None,
        color=colour,
        saturation=1,
        linewidth=0,
        label=label,
        legend=False,
        ax=ax,
        **options,
    )


def variable_axis(ax: Axes, order: Any = NAMES, label: str = "Variable") -> Patch:
    """Name the variables along the bottom, and shade the signals. Return the shade's key."""
    signals = ACTIVE[np.asarray(order) - 1]
    for place in NAMES[signals]:
        ax.axvspan(place - 0.5, place + 0.5, color=SIGNAL, linewidth=0, zorder=0)
    ax.set_xticks(NAMES, [str(name) for name in order], size=8)
    for tick, is_signal in zip(ax.get_xticklabels(), signals, strict=True):
        tick.set_fontweight("bold" if is_signal else "normal")
    ax.tick_params(axis="x", length=0)
    ax.set(xlim=(0.4, P + 0.6), xlabel=label)
    return Patch(color=SIGNAL, linewidth=0, label="True signal")


def variables(names: Collection[Any]) -> str:
    """Name some variables for a caption, as in "variables 2, 5 and 8"."""
    noun = "variable" if len(names) == 1 else "variables"
    return f"{noun} {in_prose(names)}" if len(names) else "no variable"
