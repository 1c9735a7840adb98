"""Pictures of fair and unfair knockoffs."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from bkfbook.figures.illustrations import example
from bkfbook.figures.illustrations.canvas import KNOCKOFF, ORIGINAL, Illustration, key, panel
from bkfbook.theory.knockoffs import draw_knockoffs
from bkfpaper.model.augmented import draw_noise
from bkfpaper.model.smatrix import solve_s
from bkfpaper.output import style

_ROWS = 400


def fair_knockoff() -> Illustration:
    rng, null, signal = np.random.default_rng(0), 3, 4
    X, s = draw_noise(example.COVARIANCE, _ROWS, rng), solve_s(example.COVARIANCE)
    knockoff = draw_knockoffs(X, example.PRECISION, s, rng)[:, null]
    own, other = f"Variable {null + 1}", f"Variable {signal + 1}"
    views = [
        ("A null and its neighbour", X[:, signal], X[:, null], other, own, ORIGINAL),
        ("Its knockoff keeps the correlation", X[:, signal], knockoff, other, "Knockoff", KNOCKOFF),
        (
            "A shuffled copy loses it",
            X[:, signal],
            rng.permutation(X[:, null]),
            other,
            "Shuffled",
            style.GREY,
        ),
        ("The knockoff is not a copy", X[:, null], knockoff, own, "Knockoff", KNOCKOFF),
    ]
    return Illustration(
        [_cloud(*view) for view in views],
        f"""A knockoff beside its original, in {_ROWS} rows drawn as in the running example.
        {own} is null,
        and {other.lower()} is a signal. The knockoff of {own.lower()} is as correlated with the
        signal as its original is, apart from sampling error, so it is a fair control. The shuffled
        copy is not. In the population, the knockoff's correlation with its own original is
        {1 - s[null]:.2f}. The lower that is, the easier a real effect is to find.""",
    )


def given_age() -> Illustration:
    rng = np.random.default_rng(0)
    age = rng.normal(55, 10, _ROWS)
    X = pd.DataFrame(rng.standard_normal((_ROWS, 4)))
    X[0] = 0.08 * (age - 55) + 0.6 * X[0]
    y = 0.05 * age + X[1].to_numpy() + rng.standard_normal(_ROWS)
    options = {"method": "averaged", "knockoff_draws": 1, "chains": 1, "draws": 20}
    panels = []
    for title, adjust in (("without", None), ("given", pd.DataFrame({"age": age}))):
        knockoff = example.quiet_fit(X, y, adjust=adjust, **options).knockoffs[0, :, 0]
        ax = panel(f"A knockoff drawn {title} age")
        found = [
            _scatter(ax, age, values, colour, marker, label)
            for values, colour, marker, label in (
                (X[0].to_numpy(), ORIGINAL, "o", "Variable"),
                (knockoff, KNOCKOFF, "^", "Knockoff"),
            )
        ]
        ax.set(xlabel="Age", ylabel="Value", ylim=(-3.6, 3.6))
        key(ax)
        panels.append(
            (
                ax,
                f"""A variable and its knockoff against age. Their correlations with age
            are {found[0]:z.2f} and {found[1]:z.2f}.""",
            )
        )
    return Illustration(
        panels,
        f"""A null variable that rises with age, in {_ROWS} simulated cases. Each $r$ is a
        correlation with age. A knockoff built from the other covariates alone does not rise with
        age, so it is easy to tell from its original. With `adjust`, the two look alike.""",
    )


def _cloud(
    title: str, x: np.ndarray, y: np.ndarray, across: str, up: str, colour: str
) -> tuple[Axes, str]:
    ax = panel(title, 2.3, keyed=False)
    r = _scatter(ax, x, y, colour)
    ax.text(0.03, 0.97, f"r = {r:z.2f}".replace("-", "−"), transform=ax.transAxes, va="top")
    ax.set(xlabel=across, ylabel=up, xlim=(-3.6, 3.6), ylim=(-3.6, 4.4))
    return ax, f"{title}: a scatter plot with a correlation of {r:z.2f}."


def _scatter(
    ax: Axes, x: np.ndarray, y: np.ndarray, colour: str, marker: str = "o", label: str = ""
) -> float:
    """Draw points with their least-squares line, and return their correlation."""
    r = float(np.corrcoef(x, y)[0, 1])
    sns.regplot(
        x=x,
        y=y,
        ci=None,
        color=colour,
        marker=marker,
        ax=ax,
        label=label and f"{label}, r = {r:z.2f}".replace("-", "−"),
        scatter_kws={"s": 11, "alpha": 0.55, "linewidths": 0},
        line_kws={"linewidth": 2},
    )
    return r
