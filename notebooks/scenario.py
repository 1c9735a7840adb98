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
# # A simulation scenario
#
# How often does each method select a variable that has no effect, and how many real effects does it
# find? <a data-page="../book/simulation-results.md">Section 3.3</a> defines the methods and the
# measures, and sets the full run beside the manuscript's Table 1.

# %% tags=["parameters"]
scenario = 1  # 1, 2, 3, or any name in bkf.study.SCENARIOS
replicates = 100
n = 200
q = 0.1  # the target false discovery rate
seed = 0
methods = []  # names in bkf.study.METHODS; empty for those that suit the scenario
prior = {}  # changes, such as {"v1": 0.01}
quick = False
fresh = False
scheduler = ""

# %%
import textwrap
import warnings

import matplotlib.pyplot as plt
import numpy as np
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.notebook.results import Results
from bkfpaper.output.plots import draw_graph

setup()

# %% [markdown]
# ## The design
#
# A study fixes the <a data-page="../book/simulation-design.md">design</a>, the prior and the seeds.
# Each of its *replicates* is a new data set.

# %%
name = f"scenario{scenario}" if str(scenario) in ("1", "2", "3") else scenario
study = bkf.study.Study(name, n=n, q=q, seed=seed, prior=prior)
design, data = study.law(), study.data(replicate=0)
p = len(data.beta)
print(f"{design.title}: {p} covariates, of which {np.count_nonzero(data.beta)} are active")

if p <= 240 and p < np.count_nonzero(data.precision) <= 3 * p:  # a graph that is easy to draw
    figure = draw_graph(data.precision, shade=data.beta, labels=p <= 40)
    show(figure, "The covariates' graph. Darker nodes have larger effects.", alt="A network.")

# %% [markdown]
# ## One data set
#
# The fit gives each variable an upper bound on the probability that it has no effect. Variables are
# selected from the smallest bound upwards, for as long as the mean of their bounds is at most $q$.

# %%
options = {"event": data.event, "missing": "impute", **design.options}  # for other scenarios
options |= {"preset": "manuscript", "prior": study.full_prior(), "chains": 2, "seed": seed}
with warnings.catch_warnings(record=True) as cautions:
    fit = bkf.fit(data.X, data.y, **options)
    figure = fit.plot_selection(q, truth=[j for j in fit.names if data.beta[j] != 0])
show(figure, "The smallest bounds in the first data set.", alt="Bars of the bounds, in order.")
for caution in cautions:
    print(textwrap.fill(f"The fit warns: {caution.message}", 80))

# %% [markdown]
# ## All the replicates
#
# Unless `methods` names them, we run the methods that can analyse this design.

# %%
suitable = ["latent", "spike_slab", "spike_slab_bfdr", "joint", "joint_same_prior", "nonlocal"]
if not design.censored:  # an offset of 0 drops the "+" of knockoff+, and with it the guarantee
    suitable += ["lasso", "knockoff_glasso", "knockoff_glasso_0"]
if design.precision and not design.censored:  # these are given the true covariance
    suitable += ["knockoff_exact", "knockoff_exact_0", "knockoff_maxent"]
if name in ("scenario1", "scenario2"):  # it averages over many knockoff draws, so it is slow
    suitable += ["derandomised"]
if design.options or design.holes or p > 1000:  # classes, adjusters, missing cells or wide data
    suitable = ["fit_averaged"] if p > 1000 else ["fit_latent", "fit_averaged"]

# %% [markdown]
# `Results` reads the replicates that are stored with the book, and has `bkf.study.run` compute the
# rest. A good method keeps its false discovery rate (FDR) under $q$ and has a high true positive
# rate (TPR).

# %%
results = Results(quick, fresh, scheduler)
rows = results.rows(study, methods or suitable, replicates)
summary = bkf.study.summarise(rows)
mean, sd, se = (summary.xs(part, axis=1, level=1) for part in ("mean", "sd", "se"))
keep("results", mean.join([sd.add_suffix("_sd"), se.add_suffix("_se")]))

titles = {method: bkf.study.METHODS[method].title for method in mean.index}
warned = rows["warnings"].map(lambda kinds: "ConvergenceWarning" in kinds)
scores = mean.rename(columns=str.upper).assign(Warned=warned.groupby(rows["method"]).sum())
caption = "Mean scores, and how many runs warned that longer chains could change their list."
table(scores.rename(titles), caption)

# %%
figure, axes = plt.subplots(2, figsize=(5, 1.5 + 0.45 * len(titles)))
for ax, rate in zip(axes, ["fdr", "tpr"], strict=True):
    sns.pointplot(x=rows[rate], y=rows["method"].map(titles), errorbar=("se", 2), ls="", ax=ax)
    ax.set(xlabel=rate.upper(), ylabel="")
axes[0].axvline(q, color="grey", linestyle=":")
caption = "Error and power, with two standard errors either way. The dotted line is the target."
show(figure, caption, alt="Dot plots of the FDR and TPR in the table above.")

# %% tags=["result"]
first, *others = scores.rename(titles).itertuples()
text = f"""**{design.title}, with {n} rows and a target FDR of {q:g}: {first.Index} has an FDR of
{first.FDR:.3f} and a TPR of {first.TPR:.2f}.**"""
within = [other for other in others if q >= other.FDR]
if within and rows["replicate"].nunique() >= 10:
    best = max(within, key=lambda other: other.TPR)
    text += f" The best rival within the target has a TPR of {best.TPR:.2f} ({best.Index})."
say(f"{text}\n\n{results.note()}")
