"""Pictures of selections: the whole idea, the two error rates, the bound, and repeated runs."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from bkfbook.figures.illustrations import example
from bkfbook.figures.illustrations.canvas import (
    KNOCKOFF,
    ORIGINAL,
    SIGNAL,
    Illustration,
    key,
    panel,
)
from bkfbook.figures.illustrations.example import (
    ACTIVE,
    NAMES,
    P,
    Q,
    bars,
    variable_axis,
    variables,
)
from bkfbook.theory.knockoffs import draw_knockoffs
from bkfpaper.comparators import knockoff_filter
from bkfpaper.model.smatrix import solve_s
from bkfpaper.output import style

_RUNS = 8
_FEW_ROWS = 40  # Few enough to leave the posterior in doubt about the signals.
_GENEROUS = 0.2  # With five signals, knockoff+ needs q = 1/5 to select them alone.


def idea() -> Illustration:
    X, y = example.simulate()
    table = example.summary(example.latent_fit())
    s, rng = solve_s(example.COVARIANCE), np.random.default_rng(1)
    knockoffs = draw_knockoffs(X.to_numpy(), example.PRECISION, s, rng)
    own, copies = (np.abs(np.corrcoef(y, M, rowvar=False)[0, 1:]) for M in (X, knockoffs))
    height, chosen = 2.35, table["selected"].to_numpy()

    first = panel("1. Many variables look important", height)
    bars(first, own, ORIGINAL, "Variable")
    second = panel("2. Give each one a knockoff", height)
    bars(second, own, ORIGINAL, "Variable", at=NAMES - 0.2, width=0.4)
    bars(second, copies, KNOCKOFF, "Its knockoff", at=NAMES + 0.2, width=0.4)
    for ax in (first, second):
        ax.set(ylabel="Correlation with y", ylim=(0, 1.08 * max(*own, *copies)))

    third = panel("3. Let each pair compete", height)
    bars(third, table["p_original"], ORIGINAL, "Variable")
    bars(third, -table["p_knockoff"], KNOCKOFF, "Its knockoff")
    third.set_yticks([-0.5, 0, 0.5, 1], ["0.5", "0", "0.5", "1"])
    fourth = panel("4. Select the clear winners", height)
    lead = 1 - table["bound"].to_numpy()
    bars(fourth, lead * chosen, ORIGINAL, "Selected")
    bars(fourth, lead * ~chosen, style.GREY, "Not selected", width=0.35)
    fourth.set_yticks([-0.5, 0, 0.5, 1], ["−0.5", "0", "0.5", "1"])
    for ax, label in ((third, "Chance of being in"), (fourth, "Lead")):
        ax.axhline(0, color=style.GREY, linewidth=0.8)
        ax.set(ylabel=label, ylim=(min(-0.6, -1.05 * table["p_knockoff"].max()), 1.05))
    for ax in (first, second, third, fourth):
        key(ax, variable_axis(ax))

    rivals = int((own[~ACTIVE] > own[ACTIVE].min()).sum())
    return Illustration(
        [
            (
                first,
                f"""Bars of each variable's correlation with the response. Of the nulls,
             {rivals} have taller bars than the weakest signal.""",
            ),
            (second, "The same bars, each beside a bar for the variable's knockoff."),
            (
                third,
                """The probability that each variable is in the model, drawn upwards, and that
             its knockoff is, drawn downwards.""",
            ),
            (fourth, f"Each variable's lead. The method selects {variables(NAMES[chosen])}."),
        ],
        f"""The method on simulated data. Of {P} correlated variables, the {ACTIVE.sum()} shaded
        ones affect the response $y$. (1) Their neighbours are correlated with $y$ too. (2) So are
        the knockoffs, which we know to have no effect. One draw of them is shown. (3) A Bayesian
        regression, averaged over all draws, takes in each variable, or its knockoff, or neither.
        (4) A variable's lead is its own chance less its knockoff's. At a target false discovery
        rate of {Q:g}, the method selects {(chosen & ACTIVE).sum()} of the signals and
        {(chosen & ~ACTIVE).sum() or "none"} of the other variables.""",
    )


def two_rates() -> Illustration:
    options = {"method": "averaged", "precision": example.PRECISION, "chains": 1, "draws": 80}
    data = map(example.simulate, range(_RUNS))
    fits = [example.quiet_fit(X[:_FEW_ROWS], y[:_FEW_ROWS], **options) for X, y in data]
    tables = [example.summary(fit, _GENEROUS) for fit in fits]
    lists = np.array([table["selected"] for table in tables])
    truths = fits[0].draws.beta[0, :: 80 // _RUNS] != 0

    left = panel("FDR: one truth, many data sets", 3.1)
    over_data = _mark_errors(left, lists, np.tile(ACTIVE, (_RUNS, 1)), "Data set")
    right = panel("Bayesian FDR: one list, many truths", 3.1)
    over_truths = _mark_errors(right, np.tile(lists[0], (_RUNS, 1)), truths, "Posterior draw")
    return Illustration(
        [
            (
                left,
                """A grid with a row for each data set. The signals stay in the same columns,
             and the selections change.""",
            ),
            (
                right,
                """A grid with a row for each posterior draw. The selection stays in the same
             columns, and the signals change.""",
            ),
        ],
        f"""Two ways to average the share of mistakes, which is written beside each row. For the
        FDR, the signals are fixed and we select from {_RUNS} simulated data sets of
        {_FEW_ROWS} cases. The mean share is {over_data:.2f}. For the Bayesian FDR, we keep the
        first list, and ask {_RUNS} draws from its posterior which variables are signals. The mean
        share is {over_truths:.2f}. With so few rows, both are rough. The lists are from
        the averaged method at $q = {_GENEROUS:g}$.""",
    )


def bound_to_list() -> Illustration:
    table = example.summary(example.latent_fit()).sort_values("bound")
    count, top = int(table["selected"].sum()), 1.06 * table["bound"].max()

    left = panel("1. Sort the bounds")
    bars(left, table["bound"], KNOCKOFF, "2 × P(knockoff)")
    bars(left, 1 - table["p_original"] - table["p_knockoff"], style.GREY, "P(out)")
    left.set(ylabel="Bound", ylim=(0, top))
    right = panel("2. Stop before their mean passes q")
    sns.lineplot(x=NAMES, y=table["bfdr"].to_numpy(), color=style.GREY, linewidth=1, ax=right)
    for rows, label, fill in (
        (slice(count), "Selected", ORIGINAL),
        (slice(count, P), "Not selected", "w"),
    ):
        sns.scatterplot(
            x=NAMES[rows],
            y=table["bfdr"].to_numpy()[rows],
            color=fill,
            edgecolor=ORIGINAL,
            s=36,
            linewidth=1.1,
            label=label,
            zorder=3,
            clip_on=False,
            ax=right,
        )
    right.axhline(Q, color=style.VERMILION, linestyle="--", linewidth=1.1)
    right.text(P + 0.4, Q + 0.015, f"q = {Q:g}", color=style.VERMILION, ha="right", size=9)
    right.set(ylabel="Running mean", ylim=(-0.02, None))
    for ax in (left, right):
        key(ax, variable_axis(ax, table.index, "Variable, in order of its bound"))

    following = table.iloc[count]
    return Illustration(
        [
            (
                left,
                f"""Bars of the bounds, which rise from {table["bound"].min():.2f} to
             {table["bound"].max():.2f}.""",
            ),
            (right, f"The running mean of the bounds. Its first {count} points are under {Q:g}."),
        ],
        f"""From bounds to a list, in the running example. A variable's bound is the probability
        that it is out, plus twice the probability that its knockoff is in. The {count} smallest
        bounds have a mean of {table["bound"].iloc[:count].mean():.3f}. Variable {following.name}
        would raise the mean to {following["bfdr"]:.3f}, so the list stops before it.""",
    )


def reruns() -> Illustration:
    X, y = example.simulate()
    known = {"q": _GENEROUS, "covariance": example.COVARIANCE, "s": "sdp", "n_jobs": 1}
    classical = [knockoff_filter(X, y, seed=seed, **known).summary() for seed in range(_RUNS)]
    options = {"preset": "manuscript", "precision": example.PRECISION, "chains": 1}
    latent = [
        example.summary(example.quiet_fit(X, y, seed=seed, **options), _GENEROUS)
        for seed in range(_RUNS)
    ]
    panels, counts = [], []
    for title, tables in (("Classical filter", classical), ("BayesKnock", latent)):
        lists = np.array([table["selected"] for table in tables])
        counts.append(len(np.unique(lists, axis=0)))
        ax = panel(title, 3.1)
        _mark_errors(ax, lists, np.tile(ACTIVE, (_RUNS, 1)), "Run", shares=False)
        panels.append((ax, f"{title}: {_RUNS} runs give {_lists(counts[-1])}."))
    return Illustration(
        panels,
        f"""The running example, analysed {_RUNS} times with only the random seed changed. The
        classical filter gives {_lists(counts[0])}, and BayesKnock gives
        {_lists(counts[1])}. Both have the true covariance, the same rule for $s$ and
        $q = {_GENEROUS:g}$.""",
    )


def _lists(count: int) -> str:
    return "the same list every time" if count == 1 else f"{count} different lists"


def _mark_errors(
    ax: Axes, lists: np.ndarray, truths: np.ndarray, row: str, shares: bool = True
) -> float:
    """Draw each list on its truth, a row for each, and return their mean share of mistakes."""
    rows = np.arange(1, len(lists) + 1)
    at, variable = np.nonzero(truths)
    signal = ax.bar(variable + 1, 0.92, 0.92, at + 0.54, color=SIGNAL, linewidth=0)[0]
    signal.set_label("Signal")
    for mask, label, marker, colour in (
        (lists & truths, "Rightly selected", "o", ORIGINAL),
        (lists & ~truths, "Mistake", "X", style.VERMILION),
    ):
        at, variable = np.nonzero(mask)
        points = pd.DataFrame({"x": variable + 1, "y": at + 1})
        sns.scatterplot(
            points,
            x="x",
            y="y",
            marker=marker,
            color=colour,
            s=48,
            linewidth=0,
            label=label,
            zorder=3,
            ax=ax,
        )
    wrong, size = (lists & ~truths).sum(axis=1), lists.sum(axis=1)
    if shares:
        for y, top, bottom in zip(rows, wrong, size, strict=True):
            ax.text(P + 0.9, float(y), f"{top}/{bottom}" if bottom else "0", va="center", size=9)
    ax.set_xticks(NAMES, [str(name) for name in NAMES], size=8)
    ax.set(xlim=(0.4, P + (2.2 if shares else 0.6)), ylim=(len(lists) + 0.6, 0.4), yticks=rows)
    ax.set(xlabel="Variable", ylabel=row)
    ax.tick_params(length=0)
    sns.despine(ax=ax, left=True, bottom=True)
    key(ax)
    return float(np.mean(wrong / np.maximum(size, 1)))
