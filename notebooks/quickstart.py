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

# %% tags=["parameters"]
seed = 0
q = 0.1  # the target false discovery rate
draws = 4000  # in each chain of the latent fits
n = 200  # rows
p = 30  # covariates, at least 10
rho = 0.6  # correlation between neighbouring covariates

# %% tags=["hide-input"]
import warnings

import numpy as np
import pandas as pd

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.replication.comparison import in_prose

setup()

rng = np.random.default_rng(seed)
covariance = rho ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
X = pd.DataFrame(
    rng.multivariate_normal(np.zeros(p), covariance, size=n, method="cholesky"),
    columns=[f"x{j}" for j in range(1, p + 1)],
)
truth = pd.Series([1.0, -0.8, 0.6, -0.4, 0.2], index=X.columns[:: p // 5][:5])
y = X[truth.index] @ truth + rng.normal(size=n)


def words(names):
    return in_prose((f"`{name}`" for name in names), "none")


design = f"Neighbouring covariates have a correlation of {rho:g}."
say(f"""
    **This page finds the covariates that affect a response, in two lines of Python.** The data are
    simulated, so we can check the answer. There are {n} rows and {p} covariates.
    {design if rho else "The covariates are independent."} The response depends on
    {words(truth.index)}, which we call the *signals*. The other {p - len(truth)} are *nulls*.

    A selected null is a *false discovery*. The false discovery rate (FDR) is the expected share of
    nulls among the selected covariates. Our target for it is $q = {q:g}$.
""")

# %% [markdown]
# ## Fit, then select
#
# `X` is a DataFrame or an array with a row for each case, and `y` is the response. There is no need
# to centre or scale either. The options below ask for the method that
# <a data-page="../book/advice.md">we advise</a>. The first fit on a machine takes longer, because
# it compiles the sampler.

# %%
fit = bkf.fit(X, y, method="averaged", calibrate=True, seed=seed)
fit.select(q=q)

# %% [markdown]
# ## How it chose
#
# Every covariate gets a *knockoff* <cite data-key="candes2018gold">(Candès et al., 2018)</cite>.
# This is an artificial column that has the same correlations with the other covariates. It is made
# without looking at the response, so it has no effect of its own. A null should do no better than
# its knockoff, even if the null is correlated with a signal.
#
# A Bayesian regression then puts each covariate in one of three states
# <cite data-key="focardiolmi2024">(Focardi-Olmi et al., 2024)</cite>. It is out of the model, or in
# as the *original*, or in as the *knockoff*. Our
# <a data-page="averaged.ipynb">averaged method</a> averages the probabilities of these states over
# many draws of the knockoffs. It scores covariate $j$ by its *bound*,
#
# $$
# 1 - P(\text{original}_j) + P(\text{knockoff}_j).
# $$
#
# A small bound is strong evidence. The name comes from the paper's model, in which this is an upper
# bound on the probability that the covariate is null.
#
# To select, sort the covariates from the smallest bound. Take them for as long as their mean bound
# stays at or under a *cut*. That mean is called the Bayesian FDR, or BFDR.
#
# Without calibration, the cut is $q$. `calibrate=True` simulates responses with known signals on
# your own `X`, and counts the false discoveries. It then takes the largest cut that keeps the
# simulated FDR within $q$. That is evidence from simulation, and not a theorem.
#
# `fit.plot_selection(q)` draws these steps.

# %% tags=["hide-input"]
show(
    fit.plot_selection(q, top=12, truth=truth.index),
    caption=f"""The smallest bounds, as bars, and their running mean, as dots. Calibration put the
    cut at {fit.cut(q):.3g}. The selection ends before the dots cross it.""",
    alt="Bars of each covariate's bound in increasing order, with their running mean as dots.",
)

# %% [markdown]
# ## Read the effects
#
# `summary` gives a DataFrame with a row for each covariate. It holds the bounds, and also the
# effects, in the units of your data. An effect is averaged over all the models, including those
# that leave the covariate out. So a doubtful covariate's effect is pulled towards zero.

# %%
summary = fit.summary(q)

# %% tags=["hide-input"]
EFFECTS = ["effect", "effect_low", "effect_high"]
leading = summary.loc[summary["selected"] | summary.index.isin(truth.index)].sort_values("bound")
table(
    leading[EFFECTS].assign(truth=truth).fillna({"truth": 0}).rename_axis("covariate"),
    "The estimated effects and their 95% intervals, for the signals and any selected null.",
    2,
)

# %% [markdown]
# ## Try another target
#
# The target plays no part in the sampling, so `fit.select(q=0.2)` needs no new fit. In a real
# analysis, choose the target before you see the results.
#
# The bounds are estimated from random draws, so they change a little with the seed. This is called
# Monte Carlo error. If it could change the selection, `select` warns of a close call. The remedy is
# to fit again with a larger `draws`.

# %% tags=["hide-input"]
targets = []
for level in sorted({0.01, 0.05, 0.2, q}):
    with warnings.catch_warnings(record=True, action="always") as heard:
        names = fit.select(q=level)
    close = any("Monte Carlo error" in str(warning.message) for warning in heard)
    targets.append({"Target": f"{level:g}", "Selected": words(names), "Close call": close})
table(pd.DataFrame(targets), "The same fit, asked for a selection at several targets.")

# %% [markdown]
# ## See the graph of the covariates
#
# To build knockoffs, the model must learn how the covariates depend on one another.
# `fit.plot_graph(q)` shows what it learnt. An edge joins two covariates that are dependent, given
# all the rest.

# %% tags=["hide-input"]
show(
    fit.plot_graph(q),
    caption="The edges whose posterior probability is above one half.",
    alt="A network of the covariates, with the selected ones filled in.",
)
edges = np.triu(fit.median_graph.to_numpy(), 1).astype(bool)
if rho:
    say(f"""
        The true graph is a chain, from `x1` to `x{p}`. The fit finds {np.diag(edges, 1).sum()} of
        its {p - 1} edges, and adds {np.triu(edges, 2).sum() or "no"} false
        edge{"" if np.triu(edges, 2).sum() == 1 else "s"}.
    """)
else:
    say(f"The true graph has no edges. The fit has {edges.sum() or 'none either'}.")

# %% [markdown]
# ## The paper's method, and the default
#
# The paper treats the knockoffs as <a data-page="../book/latent.md">latent variables</a>.
# `preset="manuscript"` fits that model with the paper's priors, scaling and choice of knockoffs.
# With no options, you get the same model under
# <a data-page="../book/priors.md">our own priors</a>, which do not depend on your units.

# %%
paper = bkf.fit(X, y, preset="manuscript", draws=draws, seed=seed)
default = bkf.fit(X, y, draws=draws, seed=seed)

# %% tags=["hide-input"]
fits = {"Averaged, calibrated": fit, "The paper's method": paper, "The default": default}
results = pd.concat(
    {name: each.summary(q) for name, each in fits.items()}, names=["method", "covariate"]
).reset_index()
results["signal"] = results["covariate"].isin(truth.index)
keep("results", results)


def outcome(rows):
    signal, selected, names = rows["signal"], rows["selected"], rows["covariate"]
    return {
        "Signals found": (signal & selected).sum(),
        "Signals missed": words(names[signal & ~selected]),
        "Nulls selected": words(names[~signal & selected]),
    }


outcomes = {name: outcome(rows) for name, rows in results.groupby("method", sort=False)}
table(
    pd.DataFrame.from_dict(outcomes, orient="index").rename_axis("Method"),
    f"The three selections at a target of {q:g}.",
)

# %% [markdown]
# One data set cannot rank the methods. The <a data-page="stress.ipynb">stress study</a> compares
# them on many. All of them aim to limit false discoveries, and none limits missed signals. So a
# covariate that is left out has not been shown to be null.
#
# ## Next
#
# - The <a data-page="../book/guide.md">guide</a> goes from your own spreadsheet to a report, and
#   lists what the methods assume.
# - The <a data-page="recipes.ipynb">recipes</a> deal with missing cells, survival times, near
#   copies and thousands of columns.
# - The <a data-page="prostate.ipynb">prostate data</a> show the paper's method outside a
#   simulation.
