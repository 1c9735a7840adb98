"""A picture of the manuscript's chain beside the package's, on the same posterior."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from bkfbook.figures.illustrations import example
from bkfbook.figures.illustrations.canvas import (
    KNOCKOFF,
    ORIGINAL,
    SIGNAL,
    Illustration,
    key,
    panel,
)
from bkfbook.figures.illustrations.example import ACTIVE, NAMES, P
from bkfpaper.model.augmented import latent_design
from bkfpaper.model.covariates.known import KnownGraph
from bkfpaper.model.prior import Prior
from bkfpaper.model.problem import make_problem
from bkfpaper.model.smatrix import solve_s
from bkfpaper.output import style
from bkfpaper.preparation import prepare
from bkfpaper.reference import sample_reference

_SWEEPS, _DISCARDED, _SHOWN = 100, 50, 8


def mixing() -> Illustration:
    X, y = example.simulate()
    prior, s = Prior.preset("manuscript"), solve_s(example.COVARIANCE)
    # One iteration of the manuscript's sampler proposes a change of state for one variable.
    slow = sample_reference(
        X,
        y,
        prior=prior,
        s=s,
        precision=example.PRECISION,
        iterations=_SWEEPS * P,
        burn_in=_DISCARDED * P,
        seed=0,
    ).state[::P]

    problem = make_problem(prepare(X, y), standardise=False)
    design = latent_design(problem.covariates, KnownGraph(example.PRECISION).law(s))
    chain = problem.family.chain(problem.outcome, P, prior, np.random.default_rng(0))
    included = chain.advance(design, _DISCARDED, _SWEEPS, 1).coefficients != 0
    quick = included[:, :P].astype(int) - included[:, P:]

    panels, changes = [], []
    for title, states in (("The manuscript's sampler", slow), ("Our sampler", quick)):
        changes.append(np.count_nonzero(np.diff(states[:, :_SHOWN], axis=0)))
        ax = panel(title, 3.3, left=0.5)
        _timeline(ax, states[:, :_SHOWN])
        panels.append((ax, f"{title}: {_SHOWN} variables change state {changes[-1]} times in all."))
    return Illustration(
        panels,
        f"""Two chains for the same posterior, that of the running example with $\\Omega$ known.
        Each row follows one variable. It is drawn above its line when the original is in, and below
        when the knockoff is. The variables shown change state {changes[0]} times in the
        manuscript's chain, and {changes[1]} times in ours. The manuscript's has our two
        corrections, and a sweep of it is one iteration for each of the {P}
        variables.""",
    )


def _timeline(ax: Axes, states: np.ndarray) -> None:
    """A row for each variable. A state is 1 for the original, -1 for the knockoff and 0 for out."""
    sweeps, names = np.arange(len(states) + 1), NAMES[: states.shape[1]]
    for name, path in zip(names, states.T, strict=True):
        ax.axhline(name, color=style.GREY, linewidth=0.5)
        for state, colour in ((1, ORIGINAL), (-1, KNOCKOFF)):
            heights = name - 0.36 * state * (path == state)
            ax.stairs(heights, sweeps, baseline=name, fill=True, color=colour, linewidth=0)
        if ACTIVE[name - 1]:
            ax.axhspan(name - 0.5, name + 0.5, color=SIGNAL, lw=0, zorder=0)
    ax.set(xlim=(0, len(states)), ylim=(names[-1] + 0.5, 0.5), yticks=names)
    ax.set(xlabel="Sweep", ylabel="Variable")
    key(
        ax,
        Patch(color=ORIGINAL, linewidth=0, label="Original"),
        Patch(color=KNOCKOFF, linewidth=0, label="Knockoff"),
        Patch(color=SIGNAL, linewidth=0, label="True signal"),
    )
