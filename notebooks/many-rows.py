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
# # Where the latent method loses power
#
# The *latent method* is BayesKnock's model, under the manuscript's preset or our default one. It
# misses signals above all when the covariates are strongly correlated. Its posterior then gives a
# signal's effect to nearby knockoffs. More rows help only slowly, and a prior that expects fewer
# signals helps more. The designs on this page are ours.

# %% tags=["parameters"]
replicates = 25
rows = [100, 300, 1000, 3000, 20000]  # the sample sizes
seed = 0
quick = False  # True reads the stored rows without checking that they are up to date
fresh = False
scheduler = ""

# %%
import textwrap
import warnings

import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.notebook.results import Results
from bkfpaper.model.crossing import calls_for_crossing
from bkfpaper.study import Replicate, Study, summarise
from bkfpaper.study.designs.growth import seed_studies

setup()

# %% [markdown]
# ## More rows help slowly
#
# There are 20 Gaussian covariates, and $X_j$ and $X_k$ have correlation $0.7^{|j-k|}$. Five, chosen
# at random, have an effect of $\pm 0.4$, and the noise is standard normal. So the linear model is
# right. We run the latent method under each preset, and with a sparser prior, beside the
# <a data-page="averaged.ipynb">averaged method</a>.

# %%
DEFAULT, PAPER = "Latent, default preset", "Latent, manuscript preset"
SPARSE, PLAIN = "Latent, a = −2 and b = 0", "Default preset, with no crossing"
results, parts = Results(fresh=fresh and not quick, scheduler=scheduler, check=not quick), {}
for n in sorted(set(rows)):
    study = Study("rows_20_0.7", n=n, preset="default", seed=seed)
    parts["Averaged", n] = results.rows(study, ["averaged"], replicates)
    variants = {
        PAPER: study.replace(preset="manuscript"),
        SPARSE: study.replace(prior={"a": -2, "b": 0}),
        DEFAULT: study,
        PLAIN: study.replace(crossing=False) if calls_for_crossing(n, 20) else study,
    }
    for name, variant in variants.items():
        parts[name, n] = results.rows(variant, ["latent_chains"], replicates)
runs = pd.concat(parts, names=["Method", "Rows", None]).reset_index(["Method", "Rows"])
means = runs.groupby(["Method", "Rows"]).mean(numeric_only=True)

summary = pd.concat({key: summarise(x).iloc[0] for key, x in parts.items()}, axis=1).T
rates, errors = (summary.xs(part, axis=1, level=1) for part in ("mean", "se"))
keep("results", rates.join(errors.add_suffix("_se")).rename_axis(["method", "n"]))


# %%
def against_rows(methods, measures):
    """A panel for each measure, with its mean and two standard errors at each sample size."""
    figure, axes = plt.subplots(2, figsize=(4.2, 5.4), sharex=True)
    data = runs[runs["Method"].isin(methods)].reset_index()
    look = {"hue": "Method", "style": "Method", "markers": True, "errorbar": ("se", 2)}
    for ax, (measure, title) in zip(axes, measures.items(), strict=True):
        sns.lineplot(data, x="Rows", y=measure, legend=ax is axes[1], ax=ax, **look)
        ax.set(xscale="log", title=title, ylabel=None)
    ax.set_xticks(rows, [f"{n:,}" for n in rows])
    sns.move_legend(ax, "upper center", bbox_to_anchor=(0.5, -0.3), title=None, fontsize=10)
    return figure


figure = against_rows(["Averaged", PAPER, SPARSE, DEFAULT], {"tpr": "Power", "fdr": "FDR"})
figure.axes[1].axhline(study.q, color="black", linestyle=":")
show(
    figure,
    caption="Power and FDR, with two standard errors either way. The dotted line is the target.",
    alt="Power and FDR against the number of rows, for the averaged method and three latent ones.",
)

# %%
power = means["tpr"].unstack("Method")
worst = (power["Averaged"] - power[DEFAULT]).idxmax()  # where our preset is furthest behind

# %% tags=["result"]
say(f"""
    With a correlation of 0.7 and {worst:,} rows, where our preset is furthest behind, the latent
    method found {power[DEFAULT][worst]:.0%} of the signals ({power[PAPER][worst]:.0%} under the
    manuscript's preset), and the averaged method {power["Averaged"][worst]:.0%}.

    {results.note()}
""")

# %% [markdown]
# In the stored run, both presets find under a tenth of the signals with 300 rows, where the
# averaged method finds 89%. With 20,000 rows they still miss over a quarter. The FDR stays below
# the target throughout, so the cost here is in power alone.
#
# ## Correlation matters most
#
# These designs have 10, 20 or 30 columns, effects of the same size, and other correlations between
# neighbours. Each correlation is run with 1,000, 5,000 and 20,000 rows, under the default preset.
# There are at most two data sets of each design, so read the table only for its trend.

# %%
found = {}
for design in seed_studies():
    _, p, rho = design.scenario.split("_")
    fits = results.rows(design.replace(seed=seed), ["latent_seeds"], min(replicates, 2))
    found[int(p), float(rho), design.n] = fits
seeds = pd.concat(found, names=["Columns", "Correlation", "Rows", None])
by_correlation = seeds.groupby("Correlation").agg(Power=("tpr", "mean"), FDR=("fdr", "mean"))
table(by_correlation, "The latent method's mean power and FDR at each correlation.", 2)

# %% [markdown]
# In the stored run, the latent method finds every signal among independent covariates, and under a
# fifth at a correlation of ±0.9. The <a data-page="stress.ipynb">stress study</a> agrees. There
# both presets find all the strong signals of Scenario 2. But they find under a fifth at a
# correlation of 0.8, and when only Scenario 3's hubs are active, where the averaged method finds
# 54% and 98%.
#
# ## Why a knockoff can beat a real signal
#
# In the <a data-page="../book/latent.md">latent model</a>, the data measure only the total effects
# $\alpha = \beta + \Gamma\tilde\beta$ and the total noise variance
# $\tau^2 = \sigma^2 + \tilde\beta^\top A\tilde\beta$. They do not say how much of $\alpha$ belongs
# to the originals ($\beta$) and how much to the knockoffs ($\tilde\beta$).
#
# With correlated covariates, a knockoff's mean is a weighted sum of its variable and that
# variable's neighbours. So a few knockoffs together can imitate one signal, and fit the data as
# well. The prior treats an original and its knockoff alike, but it must decide between these two
# explanations. It can choose the knockoffs, for two reasons:
#
# - **Extra coefficients are only weakly penalised.** Each lowers the log odds by about
#   $\tfrac12\log n$, which is why rows help slowly. The Ising prior raises them again by $a$, plus
#   $2b$ for each neighbour in the model.
# - **Knockoffs allow a smaller $\sigma^2$,** because their own noise is part of $\tau^2$. The prior
#   on $\sigma^2$ favours this when its scale $b_\sigma$ is small beside $\tau^2$. So does the prior
#   $N(0, h\sigma^2)$ on the coefficients, whose density near zero rises.
#
# Our default preset has a small $b_\sigma$, so that no result depends on the units of $y$. The
# manuscript's $b_\sigma = 2$ makes a small $\sigma^2$ unlikely here, but would have little effect
# if $y$ were multiplied by 10. The table shows how much of the noise each preset gives to
# knockoffs. Then we refit the data set on which the default preset does worst, at the sample size
# where it is furthest behind.

# %%
absorbed = means["absorbed"].unstack("Method")[[DEFAULT, PAPER]]
table(absorbed, "The share of the noise variance given to knockoffs. The true share is zero.", 2)

hardest = parts[DEFAULT, worst].sort_values("tpr", kind="stable")["replicate"].iloc[0]
case = Replicate(study.replace(n=worst), int(hardest))
with warnings.catch_warnings(action="ignore"):  # The verdict below repeats the warning.
    posterior, verdict = case.fit.summary(study.q).sort_index(), case.fit.verdict(study.q)

place, original = posterior.index, posterior["p_original"]
figure, (top, bottom) = plt.subplots(2, figsize=(4.2, 4.8), sharex=True)
top.bar(place, case.data.beta, color="lightgrey", label="True effect")
top.vlines(place, posterior["effect_low"], posterior["effect_high"], color="black")
top.plot(posterior["effect"], "o", ms=3, color="black", label="Estimate, 95% interval")
bottom.bar(place, original, label="Original")
bottom.bar(place, posterior["p_knockoff"], bottom=original, hatch="//", label="Knockoff")
top.set(title="Total effect")
bottom.set(title="Probability of being in the model", xlabel="Variable", xticks=range(0, 20, 2))
figure.legend(loc="outside lower center", ncols=2)
show(
    figure,
    caption="One data set. A knockoff's bar can be tall even where the effect is well estimated.",
    alt="By variable: true and estimated effects, and the probabilities of original and knockoff.",
)

# %% [markdown]
# The package warns if its list leaves out an effect that is clear in a classical regression. The
# remedy is `method="averaged"`, which draws its knockoffs before it sees $y$, so that their noise
# cannot be mistaken for the error in $y$. Here are the latent fit's verdict and the averaged
# method's list, on the same data.

# %%
averaged = bkf.fit(case.data.X, case.data.y, method="averaged", seed=seed, progress=False)
print(textwrap.fill(f"Latent: {verdict}"))
print("Averaged:", averaged.select(study.q), "\nSignals:", case.data.beta.nonzero()[0].tolist())

# %% [markdown]
# ## Crossing between the modes
#
# Many rows bring a problem of their own. Each explanation of $\alpha$ becomes a separate mode of
# the posterior, and a sampler that changes one coefficient at a time stays where it started. The
# <a data-page="#sec-crossing">crossing moves</a> change several together, without changing the
# posterior. They are on by default from 400 rows, given at most 500 columns and two rows for each.

# %%
show(
    against_rows([DEFAULT, PLAIN], {"gap": "Largest gap between chains' bounds", "tpr": "Power"}),
    caption="Two chains on the same data, with and without the crossing moves.",
    alt="The gap between chains, and the power, against the number of rows.",
)

# %% [markdown]
# A large gap between two chains' bounds means that they are in different modes, though a small one
# can mean that both are stuck in the same mode. A sampler without the moves can find more signals,
# because it is stuck. It starts with every variable out, takes in the originals first, and seldom
# reaches the modes in which knockoffs replace them. Its answer is then not the posterior's.
#
# ### Does the seed still matter?
#
# Each data set in the study of correlations was fitted under two seeds, with and without the moves.
# The *gap* is the largest difference between the two seeds' bounds.

# %%
each = seeds.groupby(["Columns", "Correlation", "Rows"])
gaps = each[["gap_plain", "gap_crossing"]].max().set_axis(["Gap without", "Gap with"], axis=1)
gaps["Time ratio"] = each["seconds_crossing"].sum() / each["seconds_plain"].sum()
table(gaps, "Each design's worst gap, and the time of a fit with the moves over one without.", 2)
missed, silent = seeds[["plain_effects_missed", "missed_in_silence"]].sum()
print(f"With the moves, fits left out {missed} effects with |t| > 7, {silent} without a warning.")
