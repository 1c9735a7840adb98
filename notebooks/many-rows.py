# ---
# jupyter:
#   jupytext:
#     text_representation:
#       extension: .py
#       format_name: percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What happens with many rows

# %% tags=["parameters"]
replicates = 25
rows = [100, 300, 1000, 3000, 20000]  # the sample sizes
seed = 0
quick = False
fresh = False
scheduler = ""

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.notebook.results import Results
from bkfbook.replication.comparison import in_prose, paragraph, tidy
from bkfbook.replication.verdicts import MARGIN
from bkfpaper.model.crossing import FEWEST_ROWS, MOST_COLUMNS, calls_for_crossing
from bkfpaper.output import style
from bkfpaper.study import Replicate, Study, summarise
from bkfpaper.study.designs.growth import PLAIN_T, seed_studies

setup()

DEFAULT, PAPER = "Latent, default preset", "Latent, manuscript preset"
SPARSE, AVERAGED = "Latent, a = −2 and b = 0", "Averaged"
PLAIN = "Default preset, with no crossing"

# Fits to many rows are too slow for a quick build, which reads the stored ones.
results, parts = Results(fresh=fresh and not quick, scheduler=scheduler), {}
rows = sorted(set(rows))
for n in rows:
    study = Study("rows_20_0.7", n=n, preset="default", seed=seed)
    example = study.data()
    variants = {
        DEFAULT: study,
        PAPER: study.replace(preset="manuscript"),
        SPARSE: study.replace(prior={"a": -2, "b": 0}),
        PLAIN: study.replace(crossing=False) if calls_for_crossing(*example.X.shape) else study,
    }
    for name, variant in variants.items():
        parts[name, n] = results.rows(variant, ["latent_chains"], replicates)
    parts[AVERAGED, n] = results.rows(study, ["averaged"], replicates)
runs = pd.concat(parts, names=["Method", "Rows", None]).reset_index(["Method", "Rows"])
runs = runs.reset_index(drop=True)
means = runs.groupby(["Method", "Rows"]).mean(numeric_only=True)
keep(
    "results",
    pd.concat(
        [tidy(summarise(part)).assign(method=name, n=n) for (name, n), part in parts.items()],
        ignore_index=True,
    ),
)

power, most = means["tpr"], max(rows)
middle = (power[AVERAGED] - power[DEFAULT]).idxmax()  # where the latent method is furthest behind
crossed = [n for n in rows if calls_for_crossing(n, example.X.shape[1])]
behind = power[AVERAGED, middle] - power[DEFAULT, middle] > MARGIN
if behind and middle in crossed:
    finding = "Even with many rows, the latent method can miss signals that are easy to find."
elif behind:
    finding = "In this run, the latent method finds fewer signals than the averaged method."
else:
    finding = "In this run, the latent method is not clearly behind the averaged method."
say(f"""
    **{finding}** With {middle:,} rows, it finds {power[DEFAULT, middle]:.0%} of the signals under
    our default preset, and {power[PAPER, middle]:.0%} under the manuscript's. The
    [averaged method](averaged.ipynb) finds {power[AVERAGED, middle]:.0%}. The data are drawn from
    the linear model that both methods assume.

    The latent method is the manuscript's, and it can meet two problems when there are many rows.
    First, its posterior can prefer a knockoff to a real signal. No sampler can change that. Second,
    the posterior splits into separate modes, and an ordinary sampler stays in one of them. The
    package has extra moves for that.
""")
say(results.note())

# %% [markdown]
# ## Power and error as the rows grow

# %% tags=["hide-input"]
say(f"""
    There are {example.X.shape[1]} Gaussian covariates, and $X_j$ and $X_k$ have correlation
    $0.7^{{|j-k|}}$. In each data set, {np.count_nonzero(example.beta)} of them are chosen at random
    to be *signals*, with an effect of $\\pm{abs(example.beta).max():g}$. The noise is standard
    normal. We run the latent method under the default preset, under the manuscript's preset, and
    with a prior that expects fewer signals ($a = -2$ and $b = 0$).
""")
COLOURS = {
    DEFAULT: style.VERMILION,
    PAPER: style.ORANGE,
    SPARSE: style.GREEN,
    AVERAGED: style.BLUE,
    PLAIN: style.GREY,
}


def against_rows(measures, methods):
    """A panel for each measure: its mean and two standard errors, by method and sample size."""
    figure, axes = plt.subplots(1, len(measures), figsize=(style.WIDTH, 3.5))
    for ax, (measure, title) in zip(axes, measures.items(), strict=True):
        sns.lineplot(
            runs[runs["Method"].isin(methods)],
            x="Rows",
            y=measure,
            hue="Method",
            style="Method",
            hue_order=methods,
            style_order=methods,
            palette=COLOURS,
            markers=True,
            errorbar=("se", 2),
            err_style="band" if len(rows) > 1 else "bars",
            ax=ax,
        )
        ax.set(xscale="log", title=title, ylabel=None)
        ax.set_xticks(rows, [f"{n:,}" for n in rows])
        ax.minorticks_off()
        ax.get_legend().remove()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


figure = against_rows(
    {"tpr": "Share of the signals found", "fdr": "False discovery rate"},
    [AVERAGED, PAPER, SPARSE, DEFAULT],
)
figure.axes[1].axhline(study.q, color=style.INK, linestyle=":")
show(
    figure,
    caption=f"""Power and error, with two standard errors either way. The dotted line is the target,
    $q = {study.q:g}$.""",
    alt=f"Power and FDR against the number of rows. With {most:,} rows the powers are: "
    + "; ".join(f"{name}, {power[name, most]:.2f}" for name in COLOURS if name != PLAIN),
)
latent = means.loc[[DEFAULT, PAPER, SPARSE]]
over = latent.index[latent["fdr"] > study.q].unique("Rows").sort_values()
spread = latent["tpr"].groupby("Rows").agg(np.ptp)
say(
    paragraph(
        f"With {in_prose(f'{n:,}' for n in over)} rows, the latent method's false discovery rate is"
        " above the target under at least one prior."
        if len(over)
        else "The latent method's false discovery rate is within the target under each prior.",
        f"Its power depends on the prior, most of all with {spread.idxmax():,} rows."
        if spread.max() > MARGIN
        else "Its power is about the same under each.",
    )
)

# %% [markdown]
# ## Why a knockoff can beat a real signal
#
# In the <a data-page="../book/latent.md">latent model</a>, the data measure only two things. One is
# the vector of total effects, $\alpha = \beta + \Gamma\tilde\beta$. The other is the total noise
# variance, $\tau^2 = \sigma^2 + \tilde\beta^\top A\tilde\beta$. More rows measure both more
# exactly. They do not say how much of $\alpha$ belongs to the originals ($\beta$) and how much to
# the knockoffs ($\tilde\beta$).
#
# A knockoff's mean is a weighted sum of its variable and that variable's neighbours. So a few
# neighbouring knockoffs can be combined to imitate one signal. They then fit the data as well as
# the signal does. The likelihood cannot choose between the two explanations, so the prior decides.
# It can choose the knockoffs, for two reasons:
#
# - **Extra coefficients are only weakly penalised.** Each one lowers the log odds by about
#   $\tfrac12\log n$. The Ising prior raises them again by $a$, plus $2b$ for each neighbour that is
#   in the model.
# - **Knockoffs allow a smaller $\sigma^2$,** because their own noise is part of $\tau^2$. The prior
#   on $\sigma^2$ favours this when its scale $b_\sigma$ is small compared with $\tau^2$. The prior
#   $N(0, h\sigma^2)$ on the coefficients favours it too, since a smaller $\sigma^2$ raises its
#   density near zero.
#
# Our default preset has a small $b_\sigma$, so that no result depends on the units of $y$. The
# manuscript's $b_\sigma = 2$ makes a small $\sigma^2$ unlikely. It does so only because the noise
# variance here happens to be 1, and would have little effect if $y$ were multiplied by 10.

# %% tags=["hide-input"]
with warnings.catch_warnings(action="ignore"):  # the text quotes the verdict
    first = parts[DEFAULT, middle].sort_values("tpr", kind="stable")["replicate"].iloc[0]
    case = Replicate(study.replace(n=middle), int(first))
    fit, truth = case.fit, case.data.beta
    summary, verdict = fit.summary(study.q), fit.verdict(study.q)
place = np.arange(len(truth))
figure, (top, bottom) = plt.subplots(2, figsize=(style.WIDTH, 4.2), sharex=True)
top.bar(place, truth, color=style.LIGHT_GREY, label="True effect")
top.vlines(place, summary["effect_low"], summary["effect_high"], color=style.INK)
top.plot(place, summary["effect"], "o", ms=3.5, color=style.INK, label="Estimate, 95% interval")
bottom.bar(place, summary["p_original"], color=style.BLUE, label="Original")
bottom.bar(
    place,
    summary["p_knockoff"],
    bottom=summary["p_original"],
    color=style.ORANGE,
    hatch="//",
    label="Knockoff",
)
top.set(ylabel="Effect")
bottom.set(ylabel="Probability of being in", xlabel="Variable", xticks=place)
figure.legend(loc="outside lower center", ncols=4)
show(
    figure,
    caption=f"""The data set of {middle:,} rows in which the default preset finds the fewest
    signals. Top: each variable's total effect. Bottom: the probability that the variable is in the
    model, and that its knockoff is.""",
    alt="""Two bar charts by variable: true and estimated effects, and the probabilities that the
    original and the knockoff are in the model.""",
)
say(f"""
    Over all the data sets of that size, the default preset attributes
    {means["absorbed"][DEFAULT, middle]:.0%} of the noise variance to knockoffs. The manuscript's
    preset attributes {means["absorbed"][PAPER, middle]:.0%}. The true share is zero.

    The package checks the fit against a classical regression. It warns you if the list leaves out
    a variable whose effect is clear in that regression. This is the verdict of the fit above, which
    names the variables by their numbers:

    > {verdict}
""")

# %% [markdown]
# ## Crossing between the modes
#
# Each way of explaining $\alpha$ is a mode of the posterior. To go from one mode to another,
# several coefficients must change together. So a sampler that changes one at a time stays where it
# started. The <a data-page="#sec-crossing">crossing moves</a> change them together. They do not
# change the posterior, only how well it is sampled.

# %% tags=["hide-input"]
say(f"""
    The package uses these moves from {FEWEST_ROWS} rows upwards. With fewer rows, `crossing=True`
    asks for them. {"" if crossed else "Every sample size above is smaller, so none used them."}
""")
show(
    against_rows(
        {"gap": "Largest gap between two chains' bounds", "tpr": "Share of the signals found"},
        [PLAIN, DEFAULT] if crossed else [DEFAULT],
    ),
    caption="""Left: how far two chains disagree on the same data. A large gap means that they are
    in different modes. A small one can also mean that both are stuck in the same mode. Right:
    power.""",
    alt=f"""The gap between chains and the power, against the number of rows. With {most:,} rows
    the default preset's gap is {means["gap"][DEFAULT, most]:.2f}.""",
)

lucky = (power[PLAIN] - power[DEFAULT]).idxmax()
if power[PLAIN, lucky] - power[DEFAULT, lucky] > MARGIN:
    say(f"""
        With {lucky:,} rows, the sampler finds more signals without the moves. This is because it is
        stuck. It starts with every variable out, takes in the originals first, and seldom reaches
        the modes in which knockoffs replace them. Its answer is not that of the posterior.
    """)

# %% [markdown]
# ### Does the seed still matter?
#
# This check has its own designs, which the table lists. We fit each data set under two seeds, with
# the package's defaults. The *gap* is the largest difference between the two seeds' bounds. We then
# do the same with `crossing=False`, and time both.

# %% tags=["hide-input"]
TOLERANCE, found = 0.15, {}
for design in seed_studies():
    _, p, rho = design.scenario.split("_")
    runs_of_design = results.rows(design.replace(seed=seed), ["latent_seeds"], min(replicates, 2))
    found[p, rho.replace("-", "−"), f"{design.n:,}"] = runs_of_design
seeds = pd.concat(found, names=["Columns", "Correlation", "Rows", None])
designs = seeds.groupby(level=[0, 1, 2], sort=False)
record = pd.DataFrame(
    {
        "Gap without": designs["gap_plain"].max(),
        "Gap with": designs["gap_crossing"].max(),
        "Time ratio": designs["seconds_crossing"].sum() / designs["seconds_plain"].sum(),
    }
)
within = (record <= TOLERANCE).sum()
say(f"""
    **With the crossing moves, the gap is at most {TOLERANCE} in {within["Gap with"]} of the
    {len(record)} designs.** Without them, it is that small in {within["Gap without"]}.
""")
over_sets = "the worse of two data sets" if len(runs_of_design) > 1 else "one data set"
table(
    record,
    f"""The gap between two seeds, without and with the crossing moves, for {over_sets} of each
    design. The time ratio is how many times as long a fit takes with the moves.""",
    {"Gap without": 2, "Gap with": 2, "Time ratio": 1},
)
missed, silent = (int(seeds[x].sum()) for x in ("plain_effects_missed", "missed_in_silence"))
clear = f"whose least-squares $|t|$ was above {PLAIN_T}"
say(
    f"""
    Between them, the fits with the moves left out {missed} variable{"s" * (missed > 1)} {clear}.
    The package warned about {f"{missed - silent} of them" if silent else "every one"}.
    """
    if missed
    else f"No fit with the moves left out a variable {clear}."
)

# %% [markdown]
# ## What to do
#
# With many rows, use `method="averaged"`. It draws its knockoffs before it looks at $y$. Their
# noise is then part of the design matrix, so it cannot be mistaken for the error in $y$. Here it is
# on the single data set that we plotted above:

# %%
averaged = bkf.fit(case.data.X, case.data.y, method="averaged", seed=seed, progress=False)
print("Signals: ", np.flatnonzero(truth).tolist())
print("Selected:", averaged.select(q=0.1))

# %% tags=["hide-input"]
say(f"""
    A multinomial response has no crossing moves. By default they are also off for a table with more
    than {MOST_COLUMNS} columns, or with fewer than two rows for each column. The package still
    warns there if its chains disagree, or if it leaves out a clear effect.
""")
