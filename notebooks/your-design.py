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
# # Your own design
#
# Which method would work best on data like yours, and how many rows would you need? This notebook
# simulates a design that you describe, and compares the methods on it.

# %% [markdown]
# To run it on another design:
#
# ```bash
# jupytext --to ipynb notebooks/your-design.py -o your-design.ipynb
# papermill your-design.ipynb result.ipynb \
#   -p p 50 -p rho 0.7 -p n 300 -p replicates 100 \
#   -y '{methods: [latent, calibrated, knockoff_maxent]}'
# ```

# %% tags=["parameters"]
p = 20  # covariates
rho = 0.5  # the correlation of neighbouring covariates
covariance = ""  # a file with a covariance matrix, in place of p and rho
signals = 10  # active covariates
size = 0.5  # of each effect; the noise has variance 1
n = 150
replicates = 3
methods = ["latent", "averaged", "knockoff_maxent", "lasso"]  # names in bkf.study.METHODS
q = 0.1  # the target false discovery rate
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from scipy.linalg import toeplitz

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table

setup()

# %% [markdown]
# ## The covariates
#
# The covariates are normal with variance 1, and two that are $k$ places apart have correlation
# $\rho^k$. Or they have the covariance in your file, whose first line must name the variables, as
# it does after pandas's `X.cov().to_csv("sigma.csv")`.

# %%
if covariance:
    sigma = bkf.read_table(covariance).to_numpy(dtype=float)
    bkf.solve_s(sigma, "equicorrelated")  # refuses a matrix that is not a covariance
    p = len(sigma)
elif not isinstance(p, int) or p < 2:
    raise ValueError(f"p must be a whole number, at least 2; got {p!r}.")
elif not isinstance(rho, int | float) or not -1 < rho < 1:
    raise ValueError(f"rho must lie strictly between -1 and 1; got {rho!r}.")
else:
    sigma = toeplitz(rho ** np.arange(p))
precision = np.linalg.inv(sigma)

# %% [markdown]
# ## The effects
#
# Each replicate chooses the active covariates at random, and gives each an effect of `size` with a
# random sign. The response is linear in them, with standard normal noise. An effect is per unit of
# its covariate, so it is easier to find if that covariate has a larger variance.

# %%
if not isinstance(signals, int) or not 1 <= signals <= p:
    raise ValueError(f"signals must be a whole number from 1 to p = {p}; got {signals!r}.")
if not isinstance(size, int | float) or not 0 < size < np.inf:
    raise ValueError(f"size must be a positive number; got {size!r}.")


def effects(rng):
    beta = np.zeros(p)
    beta[rng.choice(p, signals, replace=False)] = size * rng.choice([-1, 1], signals)
    return beta


bkf.study.SCENARIOS["yours"] = bkf.study.Scenario("Your design", lambda: precision, effects)

# %% [markdown]
# ## The comparison
#
# Every method analyses the same data sets. The averaged method, with or without calibration, runs
# under the default preset, and the other methods under the manuscript's.
# <a data-page="../book/simulation-results.md">Section 3.3</a> defines the rivals and the measures.


# %%
def run(method):
    preset = "default" if "averaged" in method or "calibrated" in method else "manuscript"
    study = bkf.study.Study("yours", n=n, q=q, seed=seed, preset=preset)
    n_jobs = 1 if replicates in range(10) else None  # all the cores, if there is enough work
    return bkf.study.run(study, [method], replicates, n_jobs=n_jobs)


methods = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
if not methods or not set(methods) <= set(bkf.study.METHODS):
    raise ValueError(f"methods is {methods}. Choose from: {', '.join(bkf.study.METHODS)}.")
rows = pd.concat(map(run, methods), ignore_index=True)

summary = bkf.study.summarise(rows)
mean, sd, se = (summary.xs(part, axis=1, level=1) for part in ("mean", "sd", "se"))
keep("results", mean.join([sd.add_suffix("_sd"), se.add_suffix("_se")]))
titles = {method: bkf.study.METHODS[method].title for method in methods}
table(mean.rename(index=titles, columns=str.upper), "Each method's mean scores.")

# %% [markdown]
# A good method keeps its false discovery rate (FDR) under $q$ and has a high true positive rate
# (TPR). A few replicates show only that the design runs: use about 100 before you choose a method.
# To find the number of rows that you need, <a data-page="../book/rerun.md">sweep</a> over `n`.

# %%
figure, axes = plt.subplots(2, figsize=(5, 1.5 + 0.45 * len(titles)))
for ax, rate in zip(axes, ["fdr", "tpr"], strict=True):
    sns.pointplot(x=rows[rate], y=rows["method"].map(titles), errorbar=("se", 2), ls="", ax=ax)
    ax.set(xlabel=rate.upper(), ylabel="")
axes[0].axvline(q, color="grey", linestyle=":")
caption = "Error and power, with two standard errors either way. The dotted line is the target."
show(figure, caption, alt="Dot plots of the FDR and TPR in the table above.")

# %% tags=["result"]
law = f"the covariance in `{covariance}`" if covariance else f"ρ = {rho:g}"
text = f"""**This run has {n} rows, {p} covariates with {law}, {signals} effects of size {size:g}
and {replicates} replicate{"s" * (replicates > 1)}.**"""
if replicates < 10:
    text += " That is too few replicates to judge a method by."
elif (mean["fdr"] <= q).any():
    power = mean[mean["fdr"] <= q].rename(titles)["tpr"]
    text += f" Within the target FDR, none beats “{power.idxmax()}” (TPR {power.max():.2f})."
else:
    text += " No method keeps its FDR within the target."
say(text)
