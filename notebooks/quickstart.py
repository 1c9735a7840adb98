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
# # Quick start
#
# Which covariates affect a response? Two lines of Python select them, with a target $q$ for the
# false discovery rate (FDR): the expected share of the selected covariates that have no effect.

# %% tags=["parameters"]
seed = 0
q = 0.1  # the target false discovery rate
draws = 4000  # in each chain of the latent fits
n = 200  # rows
p = 30  # covariates, at least 10
rho = 0.6  # correlation between neighbouring covariates

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table

setup()

# %% [markdown]
# We simulate the data, so that we can check the answer. Five covariates are *signals*, and the rest
# are *nulls*.

# %%
rng = np.random.default_rng(seed)
place = np.arange(p)
covariance = rho ** abs(place[:, None] - place)
values = rng.multivariate_normal(np.zeros(p), covariance, size=n, method="cholesky")
X = pd.DataFrame(values, columns=[f"x{j + 1}" for j in place])

truth = pd.Series([1.0, -0.8, 0.6, -0.4, 0.2], index=X.columns[:: p // 5][:5])
y = X[truth.index] @ truth + rng.normal(size=n)

# %% [markdown]
# ## Fit, then select
#
# There is no need to centre or scale the data. These options ask for the method that
# <a data-page="../book/advice.md">we advise</a>. The first fit on a machine takes longer, because
# it compiles the sampler.

# %%
fit = bkf.fit(X, y, method="averaged", calibrate=True, seed=seed)
fit.select(q=q)

# %% [markdown]
# ## How it chose
#
# Every covariate gets a *knockoff* <cite data-key="candes2018gold">(Candès et al., 2018)</cite>: an
# artificial column with the same correlations with the other covariates, but no effect of its own.
# A Bayesian regression puts each covariate out of the model, or in as the original, or in as the
# knockoff <cite data-key="focardiolmi2024">(Focardi-Olmi et al., 2024)</cite>. Our
# <a data-page="averaged.ipynb">averaged method</a> averages the probabilities of these states over
# many draws of the knockoffs, and scores covariate $j$ by its
# <a data-page="../book/bound.md">bound</a>,
#
# $$
# 1 - P(\text{original}_j) + P(\text{knockoff}_j).
# $$
#
# A small bound is strong evidence. We take covariates from the smallest bound, while their mean
# bound (the Bayesian FDR, or BFDR) stays within $q$. `calibrate=True` replaces $q$ there by a
# *cut*: the largest that keeps the FDR within $q$ for responses simulated on your own `X`. That is
# evidence from simulation, and not a theorem.

# %%
_, ax = plt.subplots(figsize=(4.8, 4.2))
show(
    fit.plot_selection(q, top=12, truth=truth.index, ax=ax),
    "The smallest bounds. The selection ends before their running mean crosses the cut.",
    alt="Bars of each covariate's bound in increasing order, with their running mean as dots.",
)

# %% [markdown]
# ## Read the effects
#
# Effects are in the units of your data. They are averaged over all the models, including those that
# leave the covariate out, so a doubtful effect is pulled towards zero.

# %%
summary = fit.summary(q)
leading = summary.nsmallest(7, "bound")[["effect", "effect_low", "effect_high"]]
leading["truth"] = truth.reindex(leading.index, fill_value=0)
table(leading, "The leading covariates' effects, with 95% intervals.", 2)

# %% [markdown]
# ## Try another target
#
# Another target needs no new fit, but in a real analysis choose it before you see the results. If
# another seed could change the selection, `findings` says so, and the remedy is a larger `draws`.

# %%
for level in (0.01, 0.05, 0.2):
    with warnings.catch_warnings(action="ignore"):  # The findings include any warning.
        print(level, fit.select(q=level))
    for found in fit.findings(q=level):
        print(f"A {found.weight}: {found}")

# %% [markdown]
# ## See the graph of the covariates
#
# To build knockoffs, the model learns which covariates are dependent, given all the rest. Unless
# `rho` is 0, the true graph here is a chain.

# %%
_, ax = plt.subplots(figsize=(4.8, 5))
show(
    fit.plot_graph(q, ax=ax),
    "The edges whose posterior probability is above one half.",
    alt="A network of the covariates, with the selected ones filled in.",
)

# %% [markdown]
# ## The paper's method, and the default
#
# The paper's method, BayesKnock, treats the knockoffs as
# <a data-page="../book/latent.md">latent variables</a>; ask for it with `preset="manuscript"`. With
# no options, you get the same latent method under
# <a data-page="../book/priors.md">our own priors</a>, which do not depend on your units.

# %%
paper = bkf.fit(X, y, preset="manuscript", draws=draws, seed=seed)
default = bkf.fit(X, y, draws=draws, seed=seed)

summaries = {"Averaged, calibrated": summary, "BayesKnock": paper.summary(q)}
summaries["The default"] = default.summary(q)
results = pd.concat(summaries, names=["method", "covariate"]).reset_index()
results["signal"] = results["covariate"].isin(truth.index)
keep("results", results)

results["signals found"] = results["selected"] & results["signal"]
results["nulls selected"] = results["selected"] & ~results["signal"]
counts = results.groupby("method")[["signals found", "nulls selected"]].sum()
table(counts, "The three selections.")

# %% [markdown]
# One data set cannot rank the methods; the <a data-page="stress.ipynb">stress study</a> compares
# them on many. None limits missed signals, so a covariate that is left out has not been shown to be
# null.
#
# ## Next
#
# The <a data-page="../book/guide.md">guide</a> goes from your own spreadsheet to a report, and
# lists what the methods assume. The <a data-page="recipes.ipynb">recipes</a> deal with missing
# cells, survival times, near copies and thousands of columns.

# %% tags=["result"]
found, false = counts.loc["Averaged, calibrated"]
say(f"""
    **On one simulated data set of {n} rows and {p} covariates, at $q = {q:g}$, they select {found}
    of the {len(truth)} that have an effect, and {false or "none"} of the others.**
""")
