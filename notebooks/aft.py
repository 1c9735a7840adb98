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
# # Censored survival times
#
# Do the methods still work when the response is a survival time, and some cases leave the study
# before their event? <a data-page="../book/simulation-results.md">Section 3.3</a> defines the
# methods and the measures, and sets the full run beside the manuscript's Table 2.

# %% tags=["parameters"]
replicates = 100
n = 200
q = 0.1  # the target false discovery rate
seed = 0
methods = [
    "latent",
    "spike_slab",
    "spike_slab_bfdr",
    "joint",
    "joint_same_prior",
    "nonlocal",
]
prior = {}  # changes, such as {"v1": 0.01}
quick = False
fresh = False
scheduler = ""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.notebook.results import Results

setup()

# %% [markdown]
# ## The design
#
# An <a data-page="../book/families.md">accelerated failure time model</a> is a linear model for the
# log of the time. <a data-page="../book/simulation-design.md">The design</a> has the covariates and
# effects of Scenario 3. About a quarter of the cases are *censored*: we know only that the true
# time is later than the recorded one.

# %%
study = bkf.study.Study("aft", n=n, q=q, seed=seed, prior=prior)
data = study.data(replicate=0)
case = np.where(data.event, "Event seen", "Censored")

figure, ax = plt.subplots(figsize=(5, 3.5))
sns.scatterplot(x=data.X @ data.beta, y=np.log(data.y), hue=case, style=case, ax=ax)
ax.set(xlabel="True linear predictor", ylabel="Log of the recorded time")
caption = "The first data set. Long times are the likeliest to be censored."
show(figure, caption, alt="A scatter plot of log times, with the censored cases marked.")

# %% [markdown]
# ## The results
#
# The study gives each method the event indicator, as in `bkf.fit(X, y, event=data.event)`. A good
# method keeps its false discovery rate (FDR) under $q$ and has a high true positive rate (TPR).

# %%
results = Results(quick, fresh, scheduler)
rows = results.rows(study, methods, replicates)
summary = bkf.study.summarise(rows)
mean, sd, se = (summary.xs(part, axis=1, level=1) for part in ("mean", "sd", "se"))
keep("results", mean.join([sd.add_suffix("_sd"), se.add_suffix("_se")]))

titles = {method: bkf.study.METHODS[method].title for method in mean.index}
warned = rows["warnings"].map(lambda kinds: "ConvergenceWarning" in kinds)
scores = mean.rename(columns=str.upper).assign(Warned=warned.groupby(rows["method"]).sum())
caption = "Mean scores, and how many runs warned that longer chains could change their list."
table(scores.rename(titles), caption)

# %% [markdown]
# ## How much power does censoring cost?
#
# We run the same methods on Scenario 3, in which every response is seen. A method that selects
# every variable cannot lose power, so read each change beside the FDR above.

# %%
count = rows["replicate"].nunique()  # that many are read from the stored run, if it has them
complete = Results(scheduler=scheduler).rows(study.replace(scenario="scenario3"), methods, count)
before, after = bkf.study.summarise(complete)["tpr"], summary["tpr"]
cost = {
    "TPR without censoring": before["mean"],
    "Change": after["mean"] - before["mean"],
    "Standard error": np.hypot(after["se"], before["se"]),
}
table(pd.DataFrame(cost).rename(titles), "The change in power that censoring brings.")

# %% [markdown]
# <a id="aft-gap"></a>
# ## Could other choices explain a difference in power?
#
# If our power differs from the manuscript's, the chains might be mixing badly, or our prior might
# not be the authors'. So we refit the first few data sets with longer chains, with the
# <a data-page="#sec-crossing">crossing moves</a>, and with
# <a data-page="#printed-v1">the printed $v_1$</a>. A refit that closes the difference is a possible
# cause, and does not show what the authors did. This step runs only for BayesKnock at the
# manuscript's settings.

# %%
if "latent" in mean.index and study == bkf.study.Study("aft", seed=seed):
    slow = Results(fresh=fresh and not quick, scheduler=scheduler)  # a quick run reads stored rows
    few, more = min(count, 12), min(count, 30)
    refits = {
        "The usual chains": slow.rows(study, ["latent_chains"], few),
        "Five times as long": slow.rows(
            study.replace(draws=2500, warmup=500), ["latent_chains"], few
        ),
        "Crossing moves": slow.rows(study.replace(crossing=True), ["latent_chains"], few),
        "$v_1 = 0.01$": slow.rows(study.replace(prior={"v1": 0.01}), ["latent"], more),
    }
    refitted = pd.concat(refits, names=["Refit", None])
    usual = rows[rows["method"] == "latent"].set_index("replicate")["tpr"]
    refitted["change"] = refitted["tpr"] - refitted["replicate"].map(usual)
    columns = {
        "Data sets": ("tpr", "size"),
        "FDR": ("fdr", "mean"),
        "Change in TPR": ("change", "mean"),
        "Standard error": ("change", "sem"),
        "Gap between chains": ("gap", "mean"),
    }
    caption = """Each change is from the usual fit to the same data sets. The gap is the largest
        difference between two chains' bounds, averaged over the data sets."""
    table(refitted.groupby("Refit", sort=False).agg(**columns), caption)

# %% tags=["result"]
first, *others = scores.rename(titles).itertuples()
text = f"""**{study.law().title}, with {n} rows and a target FDR of {q:g}: {first.Index} has an FDR
of {first.FDR:.3f} and a TPR of {first.TPR:.2f}.**"""
within = [other for other in others if q >= other.FDR]
if within and count >= 10:
    best = max(within, key=lambda other: other.TPR)
    text += f" The best rival within the target has a TPR of {best.TPR:.2f} ({best.Index})."
say(f"{text}\n\n{results.note()}")
