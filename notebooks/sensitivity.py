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
# # How much do the choices matter?
#
# Would other priors, knockoffs or units give other error rates? We start from Scenario 2 and change
# one thing at a time. <a data-page="../book/sensitivity-analysis.md">Section 3.4</a> sets the full
# run beside the manuscript's Table 3.

# %% tags=["parameters"]
replicates = 100
n = 200
q = 0.1  # the target false discovery rate
seed = 0
methods = ["latent"]  # run at every setting
prior = {}  # changes to the baseline, such as {"h": 4}
quick = False
fresh = False
scheduler = ""

# %%
import pandas as pd

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, table
from bkfbook.notebook.results import Results

setup()

# %% [markdown]
# Every setting analyses the same data sets. Each table gives the mean false discovery rate (`fdr`)
# and true positive rate (`tpr`), with their standard errors (`_se`).

# %%
base = bkf.study.Study("scenario2", n=n, q=q, seed=seed, prior=prior)
results, done = Results(quick, fresh, scheduler), {}


def run(**changes):
    """The replicates of the baseline with these changes. Equal studies are run once."""
    study = base.replace(**changes)
    if study.file_name not in done:
        done[study.file_name] = results.rows(study, methods, replicates)
    return done[study.file_name]


def rates(runs):
    """A row of means and standard errors for each setting and method."""
    summaries = {label: bkf.study.summarise(rows, ["fdr", "tpr"]) for label, rows in runs.items()}
    summary = pd.concat(summaries, names=["setting"]).swaplevel(axis=1)
    return summary["mean"].join(summary["se"].add_suffix("_se"))


# %% [markdown]
# ## The prior
#
# Larger values of $a$ and $b$ in the <a data-page="../book/priors.md">Ising prior</a> say in
# advance that more variables are in the model. The variances $v_0$ and $v_1$ belong to the prior on
# the covariates' graph. We try the manuscript's values, and
# <a data-page="#printed-v1">the printed $v_1$</a>.

# %%
grid = {
    "a": [-2.5, -0.5, 0.5, 2.5],
    "b": [-2.5, -0.5, 0.5, 2.5],
    "v0": [v0 for v0 in (0.0001, 0.01, 0.25) if v0 <= base.full_prior().v1],
    "v1": [v1 for v1 in (0.01, 0.25, 1.0, 25.0, 100.0) if v1 >= base.full_prior().v0],
}
by_prior = {
    f"${name.replace('v', 'v_')} = {value:g}$": run(prior=prior | {name: value})
    for name, values in grid.items()
    for value in values
}
found = {"prior": rates(by_prior)}
table(found["prior"], "Error and power under each prior.")

# %% [markdown]
# ## The graph
#
# The Frobenius loss is the distance from the estimated precision matrix to the true one. The graph
# F1 is 1 if exactly the true edges are found. Our sampler learns the graph from the covariates
# alone, so $a$ and $b$ cannot change either score.

# %%
if "frobenius" in run():  # only some methods estimate the graph
    graphs = pd.concat(by_prior, names=["setting", None]).groupby("setting", sort=False)
    scores = graphs[["frobenius", "graph_f1"]].mean().filter(like="v_", axis=0)
    table(scores, "How well the graph is recovered.")

# %% [markdown]
# ## The knockoffs: the choice of $s$
#
# A knockoff's correlation with its variable is $1 - s_j$, so a larger $s_j$ makes the two easier to
# tell apart. We try four <a data-page="#sec-rules-for-s">rules for choosing $s$</a>.

# %%
rules = {"SDP": "sdp", "Maximum entropy": "maxent", "MVR": "mvr", "Equal": "equicorrelated"}
found["s"] = rates({title: run(s=rule) for title, rule in rules.items()})
table(found["s"], "Four rules for $s$. The manuscript's is the semidefinite program (SDP).")

# %% [markdown]
# ## The statistic: the choice of $W$
#
# The bound uses only the sign of $W_j$, so squaring the coefficients selects the same variables.
# Setting small values to zero asks whether an effect is large, and not only whether it is there. We
# take 0.25, half the smallest true effect, which you would not know in practice.

# %%
if "latent" in set(run()["method"]):
    statistics = {
        "latent": "W = |β| − |β̃|",
        "latent_squares": "W = β² − β̃²",
        "latent_signed": "W = β − β̃",
        "latent_dead_zone": "W = 0 within ±0.25",
    }
    groups = results.rows(base, list(statistics), replicates).groupby("method", sort=False)
    found["statistic"] = rates({statistics[w]: rows.assign(method="latent") for w, rows in groups})
    # The signed difference misses every negative effect by construction, so it is not shown.
    table(found["statistic"].drop("W = β − β̃"), "The same posterior draws, read in three ways.")

# %% [markdown]
# ## The units of $y$
#
# The manuscript's prior on the error variance does not adapt to the units of $y$, so we multiply
# the responses by 0.1 and by 10. The default preset standardises $y$, and so has no such
# dependence. It also has a weaker prior on that variance, and chooses $s$ by maximum entropy.

# %%
scaled = {rf"$y \times {factor:g}$": run(y_factor=factor) for factor in (0.1, 1, 10)}
found["units"] = rates(scaled | {"The default preset": run(preset="default")})
table(found["units"], "The response in three units, and the default preset.")

everything = pd.concat(found, names=["choice"]).reset_index()
keep("results", everything.assign(setting=everything["setting"].str.replace("$", "")))

# %% tags=["result"]
first = run()["method"][0]
low, high = found["prior"].xs(first, level="method").agg(["min", "max"]).itertuples()
say(f"""
    **Scenario 2, with {n} rows and a target FDR of {q:g}: as the prior changes,
    {bkf.study.METHODS[first].title} has an FDR from {low.fdr:.3f} to {high.fdr:.3f}, and finds from
    {low.tpr:.0%} to {high.tpr:.0%} of the active variables.**

    {results.note()}
""")
