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
# # Same data, another seed
#
# A method that uses random numbers can give two analysts different lists from the same data. How
# different? The manuscript argues that averaging over latent knockoffs makes the list stable, but
# its simulations change the data and the seed together. Here we change only the seed.

# %% tags=["parameters"]
replicates = 50  # seeds, all on one data set
n = 200
q = 0.1  # the target false discovery rate
seed = 0  # chooses the data set, and the seeds
methods = [
    "latent",
    "knockoff_exact",
    "knockoff_exact_0",
    "knockoff_maxent",
    "derandomised",
]
prior = {}  # changes, such as {"v1": 0.01}
quick = False
fresh = False
scheduler = ""

# %%
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.notebook.results import Results

setup()

# %% [markdown]
# ## Where the randomness comes from
#
# A knockoff filter draws one set of knockoffs, so more computing does not steady its list.
# The *derandomised* filter averages over many sets
# <cite data-key="ren2024">(Ren and Barber, 2024)</cite>. BayesKnock integrates the knockoffs out,
# which leaves Monte Carlo error in its chains and in the $s$ that it chooses. Four times as many
# `draws` roughly halve the error of each bound.

# %%
results = Results(quick, fresh, scheduler)
studies = {
    number: bkf.study.Study(f"scenario{number}", n=n, q=q, seed=seed, prior=prior, same_data=True)
    for number in (2, 3)
}
runs = {number: results.rows(study, methods, replicates) for number, study in studies.items()}
titles = {method: bkf.study.METHODS[method].title for method in runs[2]["method"]}

# %% [markdown]
# ## What each seed selects
#
# In each panel, a column is one seed and a row is one variable. A stable method draws unbroken
# horizontal stripes.

# %%
figure, axes = plt.subplots(len(titles), 2, figsize=(5, 0.4 + 1.2 * len(titles)), squeeze=False)
colours = ListedColormap(["white", "C0", "C1"])
for column, (number, rows) in zip(axes.T, runs.items(), strict=True):
    null = studies[number].data().beta == 0
    chosen = np.array([np.isin(range(len(null)), selected) for selected in rows["selected"]])
    order = np.lexsort([-chosen.sum(axis=0), null])[: np.sum(~null) + 16]  # active ones first
    for ax, method in zip(column, titles, strict=True):
        picture = (chosen * (1 + null))[rows["method"] == method][:, order].T
        ax.imshow(picture, cmap=colours, vmin=0, vmax=2, aspect="auto", interpolation="nearest")
        ax.axhline(np.sum(~null) - 0.5, color="grey", linewidth=0.8)
        ax.set(xticks=[], yticks=[])
        ax.set_title(titles[method], size=9)
    column[-1].set_xlabel(f"Seeds, in Scenario {number}")
caption = """True discoveries are blue, above the line. False ones are orange, below it, for the 16
    null variables that are selected most often."""
show(figure, caption, alt="For each method and scenario, a grid of seeds by selected variables.")

# %% [markdown]
# ## How far two lists agree
#
# Over all pairs of seeds, `disputed` is the mean number of variables that are in one list but not
# in the other, and `overlap` is the number in both divided by the number in either. `lists` counts
# the different lists. A method that never selects anything is stable too, so we add the share of
# the active variables that are `found`, and the share of a list that is `false`.


# %%
def agreement(rows):
    """Compare the lists that one method gives under all its seeds."""
    lists = [frozenset(selected) for selected in rows["selected"]]
    pairs = [(len(a & b), len(a ^ b)) for a, b in combinations(lists, 2)]
    both, one = pd.DataFrame(pairs, columns=["both", "one"], dtype=float).mean()
    overlap = both / (both + one) if both + one else np.nan
    shares = {"found": rows["tpr"].mean(), "false": rows["fdr"].mean()}
    return {"disputed": one, "overlap": overlap, "lists": len(set(lists)), **shares}


agreed = {}
for number, rows in runs.items():
    records = [agreement(rows[rows["method"] == method]) for method in titles]
    agreed[number] = pd.DataFrame(records, index=pd.Index(titles, name="method"))
    table(agreed[number].rename(titles), f"One data set of Scenario {number}.", digits=2)
keep("results", pd.concat(agreed, names=["scenario"]))

# %% [markdown]
# In the stored run, BayesKnock has the steadiest list in Scenario 3. Two of its lists differ by 0.5
# variables on average, against 1.3 for the derandomised filter and 11.2 for knockoff+ with the
# manuscript's $s$. But it finds 59% of the active variables, and the derandomised filter finds 82%.
# In Scenario 2 it finds them all, while knockoff+
# <a data-page="#knockoff-floor">usually selects nothing</a>.
#
# ## What this does not show
#
# We use one data set from each scenario, so `false` is not a false discovery rate, which is an
# average over data sets. A stable list can also be wrong: if a null variable happens to fit these
# data, every seed may select it.

# %% tags=["result"]
first, *others = agreed[3].rename(titles).itertuples()
text = f"""**On one data set of Scenario 3, with {n} rows, the lists that {first.Index} gives under
two seeds differ by {first.disputed:.1f} variables on average.**"""
if runs[3]["replicate"].nunique() == 1:
    text = "**One seed cannot show how much a list changes, in Scenario 2 or in Scenario 3.**"
elif others and runs[3]["replicate"].nunique() >= 10:
    best = min(others, key=lambda other: other.disputed)
    text += f" Those of its steadiest rival, “{best.Index}”, differ by {best.disputed:.1f}."
say(f"{text}\n\n{results.note()}")
