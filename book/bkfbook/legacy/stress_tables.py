"""The stress study's rows, and the tables, sentences and figures that released notebooks make.

A *cell* is one design. ``cells`` maps its title to its `Study`, and ``rows`` to its replicates.
These helpers allow an FDR two of its own standard errors, as the notebooks that import them say in
their text. The book's own stress notebook uses a stricter rule.
"""

import warnings
from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from bkfbook.notebook.results import book_folder
from bkfbook.replication.comparison import in_prose
from bkfpaper.fitting import fit
from bkfpaper.inputs.checks import DataWarning
from bkfpaper.output import style
from bkfpaper.study import METHODS, SCENARIOS, Study, store, summarise
from bkfpaper.study.methods.peers import PEER_METHODS
from bkfpaper.study.runner import wanted_keys

OUR_METHODS = ("latent_shared", "averaged", "calibrated", "averaged_one", "averaged_e")
MEAN_RATIO_AIM = 1.5
_CONTEST = ("peer", "theirs", "ours", "gain", "se", "ratio", "result")


def methods_of(study: Study) -> list[str]:
    """A cell's methods. The first is the one whose rows hold the warnings about the data."""
    least_squares = ["bh"] if study.data().X.shape[1] < study.n - 1 else []
    return [*OUR_METHODS, *PEER_METHODS, "spike_slab_bfdr", *least_squares]


def is_stored(study: Study, replicates: int) -> bool:
    """Whether the book holds all of a cell's rows."""
    stored = store.read_rows(book_folder() / "data" / "results", study)
    return all(key in stored for key in wanted_keys(methods_of(study), replicates))


def meets_model(study: Study) -> bool:
    """Whether the covariates are Gaussian and the response is linear."""
    scenario = SCENARIOS[study.scenario]
    return scenario.precision is not None and scenario.link is None


def cell_rates(rows: Mapping[str, pd.DataFrame], q: float) -> pd.DataFrame:
    """By cell and method: FDR, TPR, their errors, and whether the FDR ``holds`` within two."""
    summary = pd.concat({c: summarise(x, ["fdr", "tpr"]) for c, x in rows.items()}, names=["cell"])
    rates = pd.DataFrame({metric: summary[metric, "mean"] for metric in ("fdr", "tpr")})
    rates["fdr_se"], rates["tpr_se"] = summary["fdr", "se"], summary["tpr", "se"]
    return rates.assign(holds=rates["fdr"] - 2 * rates["fdr_se"].fillna(0) <= q + 1e-12)


def breaches(rates: pd.DataFrame) -> str:
    """A list of the cells in which each method's FDR breaks."""
    lines = []
    for method, own in rates.groupby("method", sort=False):
        broken = own[~own["holds"]].droplevel("method")
        line = f"- **{METHODS[method].title}** holds in {own['holds'].sum()} of {len(own)} cells."
        places = [f"*{cell}* ({fdr:.2f})" for cell, fdr in broken["fdr"].items()]
        if places:
            lines.append(f"{line} It breaks in {in_prose(places)}.")
    if len(lines) < len(rates.index.unique("method")):
        lines.append(f"- Every {'other ' if lines else ''}method holds wherever it can run.")
    return "\n".join(lines)


def contest(
    rows: Mapping[str, pd.DataFrame], rates: pd.DataFrame, among: Sequence[str] = PEER_METHODS
) -> pd.DataFrame:
    """The calibrated TPR against that of the best of some peers that holds its FDR.

    The ``result`` is won or lost if the ``gain`` is beyond two paired errors, and otherwise tied.
    A win or a tie is void if our own FDR breaks. A cell with no signal or no such peer has no row.
    """
    records = {}
    for cell, frame in rows.items():
        own = rates.loc[cell].dropna(subset="tpr")
        peers = own.loc[own.index.isin(among) & own["holds"], "tpr"]
        if peers.empty or "calibrated" not in own.index:
            continue
        peer, theirs, ours = peers.idxmax(), peers.max(), own.loc["calibrated", "tpr"]
        tpr = frame.pivot(index=["design", "replicate"], columns="method", values="tpr")
        paired = (tpr["calibrated"] - tpr[peer]).rename("gain").reset_index().assign(method=peer)
        gain, se = summarise(paired, ["gain"]).loc[peer, "gain"][["mean", "se"]]
        result = "won" if gain > 2 * se else "lost" if gain < -2 * se else "tied"
        if result != "lost" and not own.loc["calibrated", "holds"]:
            result = "void"
        ratio = ours / theirs if theirs else np.inf if ours else 1.0
        records[cell] = peer, theirs, ours, gain, se, ratio, result
    return pd.DataFrame.from_dict(records, orient="index", columns=list(_CONTEST))


def mean_ratio(contests: pd.DataFrame) -> float:
    """Our mean TPR over the peers'. Unlike a mean of ratios, it allows a peer to find nothing."""
    ours, theirs = contests["ours"].mean(), contests["theirs"].mean()
    return float(ours / theirs if theirs else np.inf if ours else 1.0)


def as_ratio(ratio: float) -> str:
    """Two decimals, or the sign for infinity."""
    return "∞" if np.isinf(ratio) else f"{ratio:.2f}"


def tally(contests: pd.DataFrame) -> str:
    """``wins 9, ties 4 and loses 2``, with any void cells."""
    count = contests["result"].eq
    text = f"wins {count('won').sum()}, ties {count('tied').sum()} and loses {count('lost').sum()}"
    void = count("void").sum()
    return f"{text}, with {void} void because its own FDR breaks" if void else text


def aims(contests: pd.DataFrame) -> str:
    """A list that judges the two aims for power, and names every miss."""
    behind = [
        f"*{cell}* ({row['ours']:.3f} against {row['theirs']:.3f}, "
        f"{'beyond' if row['result'] == 'lost' else 'within'} two standard errors)"
        for cell, row in contests[contests["gain"] < -1e-12].iterrows()
    ]
    first = f"missed in {in_prose(behind)}" if behind else "met"
    ratio, void = mean_ratio(contests), contests["result"] == "void"
    lines = [
        f"- **At least the peer's TPR in every cell:** {first}.",
        f"- **{MEAN_RATIO_AIM:g} times it on average:** "
        f"{'met' if ratio >= MEAN_RATIO_AIM else 'missed'}. The mean TPRs are "
        f"{contests['ours'].mean():.3f} and {contests['theirs'].mean():.3f}, a ratio of "
        f"{as_ratio(ratio)}. The median of the cells' own ratios is "
        f"{as_ratio(contests['ratio'].median())}.",
    ]
    if void.any():
        rest = "" if void.all() else f" Elsewhere it is {as_ratio(mean_ratio(contests[~void]))}."
        lines.append(
            f"- That ratio of means includes {in_prose(f'*{c}*' for c in contests.index[void])}, "
            f"where our FDR breaks and power earns no credit.{rest}"
        )
    return "\n".join(lines)


def cuts(rows: Mapping[str, pd.DataFrame], q: float) -> pd.DataFrame:
    """The quartiles of each cell's calibrated cuts, and the share of them below q."""
    records = {}
    for cell, frame in rows.items():
        cut = frame.loc[frame["method"] == "calibrated", "cut"]
        records[cell] = *cut.quantile([0.25, 0.5, 0.75]), (cut < q).mean()
    columns = ["Lower quartile", "Median", "Upper quartile", "Share below q"]
    return pd.DataFrame.from_dict(records, orient="index", columns=columns).rename_axis("Cell")


def stored_warnings(frame: pd.DataFrame) -> float:
    """The share of a cell's replicates that recorded a `DataWarning`."""
    recorded = frame.loc[frame["method"] == OUR_METHODS[0], "warnings"]
    return float(recorded.map(lambda names: DataWarning.__name__ in names).mean())


def fit_warnings(study: Study, designs: int) -> float:
    """The share of short fits that issue a `DataWarning`, with one fit to each draw of X."""
    warned = 0
    for design in range(designs):
        data = study.data(design * study.responses)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit(
                data.X,
                data.y,
                method="averaged",
                transform=study.transform,
                chains=1,
                draws=40,
                warmup=30,
                seed=design,
                n_jobs=1,
                progress=False,
            )
        warned += any(issubclass(warning.category, DataWarning) for warning in caught)
    return warned / designs


def by_cell(values: pd.Series) -> pd.DataFrame:
    """A column of `cell_rates` as cells by methods, both in their first order."""
    cells, methods = (values.index.unique(level) for level in ("cell", "method"))
    return values.unstack().reindex(index=cells, columns=methods)


def plot_overview(rates: pd.DataFrame, contests: pd.DataFrame, q: float, inside: int) -> Figure:
    """FDR and TPR by cell. Those after the first ``inside`` are shaded, as outside the model."""
    cells = list(rates.index.unique("cell"))
    place, peers = np.arange(len(cells)), contests["peer"].to_dict()
    for cell in set(cells) - set(peers):  # With no contest, show the peer whose FDR is lowest.
        fdr = rates.loc[cell, "fdr"].reindex(PEER_METHODS).dropna()
        peers[cell] = fdr.idxmin() if len(fdr) else ""
    series = (
        ("latent_shared", "Latent, our preset", "x", style.GREY, "none", -0.07, 0),
        ("spike_slab_bfdr", "Spike-and-slab", "s", style.GREEN, "none", 0.32, 2),
        ("averaged", "Averaged", "o", style.BLUE, "white", -0.27, 0),
        ("calibrated", "Calibrated", "o", style.BLUE, style.BLUE, -0.27, 2),
        (None, "Best knockoff peer", "D", style.ORANGE, style.ORANGE, 0.12, 2),
    )
    size = (style.WIDTH, 1.3 + 0.36 * len(cells))
    figure, axes = plt.subplots(1, 2, figsize=size, sharey=True, width_ratios=(2, 3))
    for ax, metric in zip(axes, ("fdr", "tpr"), strict=True):
        for method, label, marker, colour, fill, shift, errors in series:
            values = rates.reindex([(cell, method or peers[cell]) for cell in cells])
            ax.errorbar(
                values[metric],
                place + shift,
                fmt=marker,
                color=colour,
                mfc=fill,
                label=label,
                xerr=errors * values[f"{metric}_se"].fillna(0) if errors else None,
                ms=5.5 if marker == "o" else 4.5,
                mew=1,
                elinewidth=1,
            )
        for edge in place[1:] - 0.5:
            ax.axhline(edge, color=style.LIGHT_GREY, linewidth=0.6, zorder=0)
        if inside < len(cells):
            shade = {"color": style.LIGHT_GREY, "alpha": 0.45, "linewidth": 0, "zorder": 0}
            ax.axhspan(inside - 0.5, len(cells) - 0.5, label="Outside the model", **shade)
        ax.tick_params(axis="y", length=0)
    axes[0].axvline(q, color=style.VERMILION, linestyle=":", label=f"Target, q = {q:g}")
    axes[0].set_yticks(place, cells)
    right = max(axes[0].get_xlim()[1], 1.5 * q)
    axes[0].set(title="False discovery rate", xlim=(-right / 25, right))
    axes[1].set(title="True positive rate", xlim=(-0.04, 1.04), ylim=(len(cells) - 0.5, -0.5))
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles[::-1], labels[::-1], loc="outside lower center", ncols=3)
    return figure


def plot_grid(
    rates: pd.DataFrame, metric: str, top: float, names: Mapping[str, str] | None = None
) -> Figure:
    """Every method's ``metric`` in every cell, darkest at ``top``, boxed where the FDR breaks."""
    values, holds = by_cell(rates[metric]), by_cell(rates["holds"].astype(float))
    figure, ax = plt.subplots(figsize=(style.WIDTH, 1.7 + 0.27 * len(values)))
    ax.imshow(values, cmap="Blues", vmin=0, vmax=2 * top, aspect="auto")
    ax.images[0].set_data(values.clip(upper=top))  # Half of the colours, so that text is legible.
    for (i, j), value in np.ndenumerate(values.to_numpy()):
        broken = holds.iloc[i, j] == 0
        text = "–" if np.isnan(value) else f"{value:.2f}"
        ax.text(j, i, text, ha="center", va="center", size=8.5, weight=700 if broken else 400)
        if broken:
            box = Rectangle((j - 0.46, i - 0.43), 0.92, 0.86, fill=False, linewidth=1.5)
            box.set_edgecolor(style.VERMILION)
            ax.add_patch(box)
    titles = [(names[x] if names else METHODS[x].title).replace(", ", ",\n") for x in values]
    ax.set_xticks(range(len(titles)), titles, rotation=90)
    ax.set_yticks(range(len(values)), values.index)
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    return figure
