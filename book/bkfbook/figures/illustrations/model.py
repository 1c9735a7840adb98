"""Pictures of the model: the three states, the families of response, and the priors."""

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from scipy import special, stats

from bkfbook.figures.illustrations import example
from bkfbook.figures.illustrations.canvas import KNOCKOFF, ORIGINAL, OUT, Illustration, key, panel
from bkfbook.figures.illustrations.example import NAMES, bars, variable_axis
from bkfpaper.model.families import get_family
from bkfpaper.model.families._base import Outcome
from bkfpaper.model.prior import Prior
from bkfpaper.output import style

_CASES = 72


def three_states() -> Illustration:
    fit = example.latent_fit()
    table = example.summary(fit)
    original, knockoff = table["p_original"].to_numpy(), table["p_knockoff"].to_numpy()
    out = 1 - original - knockoff
    j = int(np.minimum.reduce([original, knockoff, out]).argmax())
    beta, tilde = (d[..., j].ravel()[::8] for d in (fit.draws.beta, fit.draws.beta_tilde))

    left = panel(f"Posterior draws for variable {NAMES[j]}", left=0.66)
    for mask, colour, marker, label, size in (
        (beta != 0, ORIGINAL, "|", "Original", 90),
        (tilde != 0, KNOCKOFF, "_", "Knockoff", 90),
        ((beta == 0) & (tilde == 0), style.INK, "o", "Out", 30),
    ):
        sns.scatterplot(
            x=beta[mask],
            y=tilde[mask],
            color=colour,
            marker=marker,
            s=size,
            label=label,
            linewidth=0 if marker == "o" else 0.9,
            ax=left,
        )
    reach = 1.1 * np.abs([beta, tilde]).max()
    left.set(xlabel="Original's coefficient", ylabel="Knockoff's coefficient")
    left.set(xlim=(-reach, reach), ylim=(-reach, reach))
    key(left)

    right = panel("Each variable's three probabilities")
    _stack(right, NAMES, original, knockoff)
    right.set(ylabel="Posterior probability", ylim=(0, 1.12), yticks=[0, 0.5, 1])
    key(right, variable_axis(right))
    return Illustration(
        [
            (
                left,
                """Draws of a variable's two coefficients. They form a cross, since one of the
             two is always zero.""",
            ),
            (right, "Stacked bars of the probabilities of the three states, for every variable."),
        ],
        f"""The three states, in the running example. In any one posterior draw, a variable is in
        the regression as the original, in as its knockoff, or out. So its draws lie on a cross.
        Variable {NAMES[j]}, a {"signal" if example.ACTIVE[j] else "null"}, is the least decided:
        the three probabilities are {original[j]:.2f}, {knockoff[j]:.2f} and {out[j]:.2f}.""",
    )


def families() -> Illustration:
    X, z = (values[:_CASES] for values in example.simulate())
    x, z, rng = np.asarray(X) @ example.EFFECTS, z - z.mean(), np.random.default_rng(1)

    def seen(family: str, levels: int) -> tuple[np.ndarray, np.ndarray | None]:
        like = Outcome(np.arange(_CASES) % levels, np.arange(_CASES) % 3 > 0, 1.0)
        response = get_family(family).observe(z, like, rng)
        return response.y, response.event

    def points(ax: Axes, mask: np.ndarray, y: np.ndarray, label: str, **look: object) -> None:
        look = {"s": 18, "linewidth": 0, "color": ORIGINAL} | look
        sns.scatterplot(x=x[mask], y=y[mask], label=label, ax=ax, **look)

    def hidden(ax: Axes, mask: np.ndarray, label: str, colour: str, marker: str = "o") -> None:
        points(ax, mask, z, label, color="none", edgecolor=colour, linewidth=0.9, marker=marker)

    plain = panel("Gaussian: we see z", 2.5)
    points(plain, np.ones(_CASES, dtype=bool), z, "Seen")

    survival = panel("Survival: some z are cut short", 2.5)
    limits, event = seen("aft", 1)
    assert event is not None
    survival.vlines(x[~event], limits[~event], z[~event], color=style.GREY, linewidth=0.5)
    points(survival, event, z, "Seen")
    points(survival, ~event, limits, "Lower limit", color=style.VERMILION, marker="^", s=24)
    hidden(survival, ~event, "Unseen z", style.GREY)

    binary, ordered = panel("Two classes: we see a side", 2.5), panel("Levels: we see a band", 2.5)
    looks = [(ORIGINAL, "o"), (style.VERMILION, "^"), (style.GREEN, "s"), (style.PURPLE, "D")]
    for ax, family, count, start in ((binary, "probit", 2, 0), (ordered, "ordinal", 4, 1)):
        y = seen(family, count)[0]
        for level in range(count):
            hidden(ax, y == level, f"y = {level + start}", *looks[level])
            if level:
                ax.axhline(z[y == level].min(), color=style.GREY, linestyle="--", linewidth=0.8)
    for ax in (plain, survival, binary, ordered):
        ax.set(xlabel="Linear predictor", ylabel="Normal response, z", ylim=plain.get_ylim())
        ax.locator_params(axis="y", integer=True)
        key(ax)
    return Illustration(
        [
            (plain, "A scatter plot of the normal response against its linear predictor."),
            (survival, f"The same points. For {(~event).sum()}, only a lower limit is recorded."),
            (binary, "The same points, split into two classes by one horizontal line."),
            (ordered, "The same points, split into four levels by three horizontal lines."),
        ],
        f"""The first {_CASES} responses of the running example, recorded in four ways. A hollow
        point is a value that the analyst does not see. The sampler draws it, above its limit or
        within its band, and then carries on as for a Gaussian response.""",
    )


def priors() -> Illustration:
    prior, height = Prior.preset("manuscript"), 2.45
    states = panel("Which state is a variable in?", height)
    neighbours = np.arange(4)
    included = special.expit(prior.a + 2 * prior.b * neighbours)
    _stack(states, neighbours, included / 2, included / 2)
    states.set(xlabel="Its neighbours that are in", ylabel="Probability", xticks=neighbours)

    slab = panel("How large is its coefficient?", height)
    c = np.linspace(-3.5, 3.5, 141) * np.sqrt(prior.h)
    _curve(slab, c, stats.norm.pdf(c, scale=np.sqrt(prior.h)), ORIGINAL, "Original")
    _curve(slab, c, stats.norm.pdf(c, scale=np.sqrt(prior.h)), KNOCKOFF, "Knockoff", dashed=True)
    slab.set(xlabel="Coefficient, in units of σ", ylabel="Density", ylim=(0, None))
    for ax in (states, slab):
        key(ax)
    return Illustration(
        [
            (
                states,
                f"""Stacked bars. The chance of being in rises from {included[0]:.2f} to
             {included[-1]:.2f} as more neighbours are in, and is always split equally.""",
            ),
            (slab, "One normal curve, which is the same for the original and the knockoff."),
        ],
        f"""The manuscript's prior. A variable on its own is in with probability {included[0]:.2f},
        and more if its neighbours are. The original and the knockoff are treated exactly alike.""",
    )


def graph_prior() -> Illustration:
    prior, entry = Prior.preset("manuscript"), panel("The prior on one entry of Ω")
    omega = np.geomspace(1e-4, 10, 200)
    for variance, colour, label in (
        (prior.v0, style.GREY, "No edge"),
        (prior.v1, style.GREEN, "Edge"),
    ):
        density = omega * stats.halfnorm.pdf(omega, scale=np.sqrt(variance))
        _curve(entry, np.log10(omega), density * np.log(10), colour, label, dashed=label != "Edge")
    entry.set_xticks(range(-4, 2), [f"{10.0**power:g}" for power in range(-4, 2)])
    entry.set(xlabel="Size of the entry (log scale)", ylabel="Density", ylim=(0, None))

    learnt, pairs = panel("The posterior of each pair"), np.triu_indices(example.P, 1)
    probability = np.asarray(example.latent_fit().edge_probability)[pairs]
    size = np.abs(np.linalg.inv(example.simulate()[0].cov()))[pairs]
    edge = example.PRECISION[pairs] != 0
    for mask, colour, marker, label in (
        (~edge, style.GREY, "o", "No true edge"),
        (edge, style.GREEN, "^", "True edge"),
    ):
        look = {"color": colour, "marker": marker, "linewidth": 0, "label": label}
        sns.scatterplot(x=size[mask], y=probability[mask], ax=learnt, **look)
    learnt.set(xlabel="Size of the entry in the sample", ylabel="Probability of an edge")
    for ax in (entry, learnt):
        key(ax)
    least, most = probability[edge].min(), probability[~edge].max()
    return Illustration(
        [
            (entry, "Two curves on a log scale: tiny entries without an edge, large with one."),
            (learnt, "The probability of an edge against the size of its entry in the sample."),
        ],
        f"""Under the prior, an entry of $\\Omega$ is about {np.sqrt(prior.v1 / prior.v0):g} times
        larger with an edge than without. In the running example, the inverse of the sample
        covariance has no zeros. But each true edge has a posterior probability of at least
        {least:.2f}, and no other pair has more than {most:.2f}.""",
    )


def _stack(ax: Axes, at: np.ndarray, original: np.ndarray, knockoff: np.ndarray) -> None:
    """Bars of the three states' probabilities. Each is drawn behind the one below it."""
    layers = (original, ORIGINAL, "Original"), (original + knockoff, KNOCKOFF, "Knockoff")
    for depth, (top, colour, label) in enumerate([*layers, (np.ones(len(at)), OUT, "Out")]):
        bars(ax, top, colour, label, at=at, zorder=1.9 - depth / 10)


def _curve(
    ax: Axes, x: np.ndarray, y: np.ndarray, colour: str, label: str, dashed: bool = False
) -> None:
    dashes = (0, (3, 2)) if dashed else "-"
    sns.lineplot(
        x=x, y=y, estimator=None, color=colour, label=label, linestyle=dashes, linewidth=2, ax=ax
    )
    ax.fill_between(x, y, color=style.GREY, alpha=0.1, linewidth=0)
