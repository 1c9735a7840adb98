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
# # Lesson 5: A real table
#
# **Real data bring confounders, holes and near copies.** Each has a tempting shortcut that changes
# the answer. This lesson meets all three in one study of diabetes.
#
# **Aims.** By the end you can
#
# - adjust for a confounder without testing it;
# - say why a hole should be drawn, and not filled with a mean;
# - report near copies as a set, and say what the set claims.
#
# **Prerequisites.** <a data-page="lesson-4.ipynb">Lesson 4</a>, the conditional normal distribution
# and a little pandas.

# %% tags=["parameters"]
seed = 0  # another seed gives other holes and other chains

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from sklearn.datasets import load_diabetes

import bkfpaper as bkf
from bkfbook.course.checks import check
from bkfbook.notebook.display import say, setup, show, table

setup()
rng = np.random.default_rng(seed)

# %% [markdown]
# ## The data and the plan
#
# Ten things were recorded for each of 442 patients with diabetes. The outcome measures how far the
# disease had progressed a year later. The data are from Efron, Hastie, Johnstone and Tibshirani
# (2004), and come with scikit-learn. Its notes say that the column we call `triglycerides` is
# possibly their logarithm. `ratio` is total cholesterol over HDL.

# %%
X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
lipids = ["cholesterol", "LDL", "HDL", "ratio", "triglycerides"]
X.columns = ["age", "sex", "BMI", "pressure", *lipids, "glucose"]
n = len(X)

# %% tags=["hide-input"] slide="442 patients with diabetes"
fig, ax = plt.subplots(figsize=(7.5, 4.2))
r = X.assign(outcome=y).corr().iloc[1:, :-1]
sns.heatmap(
    r,
    mask=np.triu(np.ones(r.shape, bool), 1),
    vmin=-1,
    vmax=1,
    cmap="RdBu_r",
    cbar=False,
    annot=True,
    fmt=".2f",
    annot_kws={"size": 8.5},
    ax=ax,
)
ax.set_xticks(ax.get_xticks(), r.columns, rotation=30, ha="right")
show(
    fig,
    "The correlations among the ten variables, and with the outcome in the last row.",
    alt="A triangle of correlations. The strongest are cholesterol with LDL, and HDL with ratio.",
)

# %% [markdown]
# Our question is which of the eight clinical measurements predict progression, among patients of
# the same age and sex. The target is $q = 0.1$. This time nobody knows the true list.
#
# ## Confounders

# %% [markdown] slide="Adjust for a confounder"
# A **confounder** is related both to a candidate and to the outcome. If we leave it out, the
# candidate is credited with its effect.
#
# If we enter it as one more candidate, the sampler may drop it. It may also take a place in the
# list.
#
# An **adjuster** is always in the model, and is never tested. The knockoffs are drawn given the
# adjusters.

# %%
q = 0.1
adjusters = ["age", "sex"]
options = {"method": "averaged", "draws": 1000, "seed": seed}
fit = bkf.fit(X, y, adjust=adjusters, **options)
unadjusted = bkf.fit(X.drop(columns=adjusters), y, **options)
say(fit.verdict(q))

# %% tags=["hide-input"] slide="Adjusting moves the effects"
fits = {"Adjusted": fit, "Age and sex left out": unadjusted}
effects = pd.concat({name: one.effects() * X.std()[one.names] for name, one in fits.items()})
effects = effects.droplevel(1).melt(ignore_index=False).reset_index(names="Fit")
fig, ax = plt.subplots(figsize=(7.5, 3.4))
sns.pointplot(
    effects,
    x="value",
    y="variable",
    hue="Fit",
    errorbar=("pi", 95),
    dodge=0.35,
    markers=["o", "s"],
    linestyle="none",
    markersize=4,
    err_kws={"linewidth": 1.2},
    ax=ax,
)
ax.axvline(0, color="grey", lw=0.8)
ax.set(xlabel="Change in the outcome for one standard deviation", ylabel=None)
sns.move_legend(ax, "lower left", title=None)
show(
    fig,
    "Posterior means and 95% intervals of the effects, with and without the adjusters.",
    alt="Pairs of intervals. Those of BMI, pressure and triglycerides are clear of zero.",
)

# %% [markdown]
# Sex is hardly correlated with the outcome, yet adjusting moves the effects of pressure and HDL.
# Sex is related to both, and it predicts the outcome once they are known. So choose adjusters from
# what you know of the subject, and not from their correlations with the outcome. We cannot adjust
# for what was not recorded, so lesson 4's warning about causes still holds.
#
# ## Holes
#
# This table is complete. We make the holes ourselves, so that we can compare each remedy with the
# full data. Suppose that doctors more often skip two measurements when the blood pressure is low.

# %%
skipped = np.where(X["pressure"] < X["pressure"].median(), 0.6, 0.2)
holed = X.copy()
for column in ["BMI", "triglycerides"]:
    holed[column] = X[column].mask(rng.random(n) < skipped)
complete = holed.notna().all(axis=1)
print(f"{complete.sum()} of {n} rows are complete.")

# %% [markdown] slide="Three ways to treat a hole"
# Values are **missing at random** if the chance of a hole depends only on what was recorded. There
# are three things that we might do:
#
# - Keep only the complete rows.
# - Fill each hole with its column's mean.
# - Treat each hole as one more unknown, and draw it in the chain, given the rest of its row and the
#   outcome.

# %%
with_means = holed.fillna(holed.mean())
options["adjust"] = adjusters
with warnings.catch_warnings(action="ignore", category=bkf.ConvergenceWarning):  # we make no list
    remedies = {
        "Full data": fit,
        "Complete rows": bkf.fit(holed[complete], y[complete], **options),
        "Means": bkf.fit(with_means, y, **options),
        "Drawn": bkf.fit(holed, y, missing="impute", **options),
    }
    bounds = pd.DataFrame({name: one.summary(q)["bound"] for name, one in remedies.items()})

# %% tags=["hide-input"] slide="A mean weakens the correlations"
drawn = pd.DataFrame(remedies["Drawn"].data.X, columns=fit.names)
kind = holed["triglycerides"].isna().map({False: "Recorded", True: "Filled in"})
fig, axes = plt.subplots(1, 2, figsize=(7.5, 3), sharex=True, sharey=True)
for ax, title, data in zip(axes, ["Means", "One draw"], [with_means, drawn], strict=True):
    order = ["Recorded", "Filled in"]
    sns.scatterplot(
        data,
        x="cholesterol",
        y="triglycerides",
        hue=kind,
        style=kind,
        hue_order=order,
        style_order=order,
        s=16,
        linewidth=0,
        legend=ax is axes[0],
        ax=ax,
    )
    ax.set_title(title)
sns.move_legend(axes[0], "upper left", title=None)
r_full, r_means, r_drawn = (
    d["cholesterol"].corr(d["triglycerides"]) for d in (X, with_means, drawn)
)
show(
    fig,
    f"""In the full data these columns have a correlation of {r_full:.2f}. With means it is
    {r_means:.2f}, and in one draw of the chain {r_drawn:.2f}.""",
    alt="Means lie on a flat line across the cloud of recorded values. Drawn values follow it.",
)

# %% tags=["hide-input"] slide="The bounds under each remedy"
table(bounds, "The bounds under each remedy. A smaller bound is stronger evidence.", 2)

# %% [markdown]
# Complete rows throw away recorded values, which tends to weaken the evidence. Means do something
# worse. A column filled with means is a poor measure of the real one, so its correlated neighbours
# take part of its effect. A null neighbour could become a false discovery. Drawing keeps the
# correlations, and the bounds allow for the doubt about each hole. One pattern of holes is only an
# example, so try another seed.
#
# ## Near copies
#
# Back to the full table. The lipids are strongly correlated, and each is largely predictable from
# the other four. Its knockoff must then be nearly a copy of it, and the two are hard to tell apart.

# %% [markdown] slide="Report near copies as a set"
# The data may be sure that one of several columns matters, yet unable to say which.
#
# **Group knockoffs** need only stand in for a whole group at once, so they can differ more from
# their originals.
#
# We can then select a **set**. It claims that *at least one* of its members matters, and $q$ is the
# target for the share of sets with none.

# %% [markdown]
# `groups="auto"` forms the groups from $X$ alone, without looking at the outcome.

# %% slide="The selected sets"
grouped = bkf.fit(X, y, groups="auto", **options)
sets = grouped.set_summary(q).set_index("label")[["size", "bound"]]
table(sets.rename_axis("Set"), "The selected sets. A single column is a set of one.", 2)

# %% [markdown]
# As before, the rule limits the *mean* bound. A few certain variables leave room for a doubtful
# set, so report the bounds with the sets.

# %% [markdown]
# ## Exercises
#
# Each exercise asks for a function, an experiment with it, and a few sentences. `check` tries the
# function on inputs of its own, and says whether it is right.

# %% [markdown] tags=["exercise"]
# ### Exercise 1: what adjusting does
#
# Write `adjusted(values, Z)`. It returns the residuals of a least-squares regression of one column
# on the table `Z`, with an intercept.
#
# Find the correlation of `sex` with the outcome. Find it again after adjusting both for the other
# nine columns.
#
# **Explain.** How can a variable matter when it is hardly correlated with the outcome?

# %% [markdown] tags=["solution"]
# **Solution.** We add a column of ones to `Z`.


# %% tags=["solution", "answer"]
def adjusted(values, Z):
    """What is left of the values after regression on Z and an intercept."""
    design = np.column_stack([np.ones(len(Z)), Z])
    return values - design @ np.linalg.lstsq(design, values)[0]


# %% tags=["solution", "check"]
check("5.1", adjusted)

# %% tags=["solution"]
rest = X.drop(columns="sex")
print(f"Plain:    {X['sex'].corr(y):.2f}")
print(f"Adjusted: {adjusted(X['sex'], rest).corr(adjusted(y, rest)):.2f}")

# %% [markdown] tags=["solution"]
# The sex coded 2 has higher pressure and lower HDL, which go with faster progression. At the same
# measurements, it has slower progression. The two nearly cancel in the plain correlation.

# %% [markdown] tags=["exercise"]
# ### Exercise 2: draw a hole
#
# A row is normal, with the mean vector `mean` and the covariance matrix `cov`. Only its entry `j`
# is missing. Write `conditional(row, j, mean, cov)`, which returns that entry's mean and variance
# given the rest. The row, the mean and the covariance are NumPy arrays.
#
# Pretend that all of `glucose` is missing, and take the mean and covariance from the full table.
# Fill it once with conditional means, and once with draws. Compare the columns' standard
# deviations.
#
# **Explain.** Why is the best guess for each hole not the best way to fill a column?

# %% [markdown] tags=["solution"]
# **Solution.** This is the regression of lesson 2's exercise 4, written with the covariance.


# %% tags=["solution", "answer"]
def conditional(row, j, mean, cov):
    """The mean and variance of a normal row's entry j, given the others."""
    seen = np.arange(len(row)) != j
    slopes = np.linalg.solve(cov[seen][:, seen], cov[seen, j])
    return mean[j] + slopes @ (row - mean)[seen], cov[j, j] - slopes @ cov[seen, j]


# %% tags=["solution", "check"]
check("5.2", conditional)

# %% tags=["solution"]
j, mean, cov = X.columns.get_loc("glucose"), X.mean().to_numpy(), X.cov().to_numpy()
guess, doubt = np.transpose([conditional(row, j, mean, cov) for row in X.to_numpy()])
versions = {"Real": X["glucose"], "Guessed": guess, "Drawn": rng.normal(guess, np.sqrt(doubt))}
for name, values in versions.items():
    print(f"{name}: standard deviation {np.std(values):.1f}")

# %% [markdown] tags=["solution"]
# Best guesses vary too little, and they are exact functions of the other columns. A draw restores
# the missing variance. The package also conditions on the outcome, and draws again and again, so
# that no single draw is treated as data.

# %% [markdown] tags=["exercise"]
# ### Exercise 3: holes that are not at random
#
# Write `hide_largest(column, share)`. It returns a copy of a Series in which that share of the
# values, the largest, are NaN. You may assume that there are no ties.
#
# Hide the top 30% of `BMI`, and fit with `missing="impute"`. The fit's `data.X` holds one draw of
# the completed candidates, in the order of its `names`. Compare the drawn values with the hidden
# ones.
#
# **Explain.** Could you have seen the problem without the hidden values?

# %% [markdown] tags=["solution"]
# **Solution.** `mask` returns a copy with holes where the condition is true.


# %% tags=["solution", "answer"]
def hide_largest(column, share):
    """A copy of the column with its largest values missing."""
    return column.mask(column > column.quantile(1 - share))


# %% tags=["solution", "check"]
check("5.3", hide_largest)

# %% tags=["solution"]
warnings.simplefilter("ignore", bkf.ConvergenceWarning)
cut_off = X.assign(BMI=hide_largest(X["BMI"], 0.3))
hidden = cut_off["BMI"].isna()
biased = bkf.fit(cut_off, y, missing="impute", **options | {"draws": 200})
filled = biased.data.X[hidden, biased.names.index("BMI")]
print(f"Mean of the hidden values: {X['BMI'][hidden].mean():.1f}")
print(f"Mean of the drawn values:  {filled.mean():.1f}")

# %% [markdown] tags=["solution"]
# The drawn values are far too low. The model learns about BMI from the recorded patients, and none
# of them is heavy. The recorded data cannot prove that values are missing at random. You have to
# know why they are missing.

# %% [markdown] tags=["exercise"]
# ### Exercise 4: find the near copies
#
# Write `near_copies(X, limit)`. It returns a list of the pairs of column names whose absolute
# correlation is above the limit.
#
# Find the pairs above 0.7. Then use `adjusted` to find the share of each lipid's variance that the
# other columns leave unexplained.
#
# **Explain.** Which near copies does a search of pairs miss?

# %% [markdown] tags=["solution"]
# **Solution.** We look at each pair once.


# %% tags=["solution", "answer"]
def near_copies(X, limit):
    """The pairs of names whose absolute correlation is above the limit."""
    r = X.corr().abs()
    return [(a, b) for i, a in enumerate(X) for b in X.columns[:i] if r.loc[a, b] > limit]


# %% tags=["solution", "check"]
check("5.4", near_copies)

# %% tags=["solution"]
print(near_copies(X, 0.7))
for name in lipids:
    left = adjusted(X[name], X.drop(columns=name)).var() / X[name].var()
    print(f"{name}: {left:.0%} unexplained")

# %% [markdown] tags=["solution"]
# `triglycerides` is in no pair, yet the other columns explain most of it. Total cholesterol is
# nearly a sum of the other lipids. A column can be a near copy of a *combination* of columns, which
# no single correlation shows.

# %% [markdown] tags=["exercise"]
# ### Exercise 5: score the sets
#
# Write `score_sets(sets, signals)`. It takes a list of lists of names, and a list of the signals.
# Return the FDP and the power. A set is true if it holds a signal. The power is the sum of 1/size
# over the true sets, divided by the number of signals. With no sets, both are 0.
#
# Add a column `repeat`, a second measurement of LDL with an error of standard deviation 1. Simulate
# an outcome that depends on LDL and BMI alone. Score `select_sets` from a fit with groups, and
# `select` from one without.
#
# **Explain.** Why should a large set count for less?

# %% [markdown] tags=["solution"]
# **Solution.** Each true set earns one over its size.


# %% tags=["solution", "answer"]
def score_sets(sets, signals):
    """The share of sets with no signal, and the power weighted by 1/size."""
    true = [one for one in sets if set(one) & set(signals)]
    false = len(sets) - len(true)
    return false / max(1, len(sets)), sum(1 / len(one) for one in true) / len(signals)


# %% tags=["solution", "check"]
check("5.5", score_sets)

# %% tags=["solution"]
warnings.simplefilter("ignore", bkf.DataWarning)  # about the near copy
twice = X.assign(repeat=X["LDL"] + rng.normal(size=n))
planted = ["LDL", "BMI"]
outcome = (X[planted] / X[planted].std()) @ [0.5, 0.5] + rng.normal(size=n)
short = options | {"draws": 200}
found = {
    "Columns": [[name] for name in bkf.fit(twice, outcome, **short).select(q)],
    "Sets": bkf.fit(twice, outcome, groups="auto", **short).select_sets(q),
}
for name, chosen in found.items():
    fdp, power = score_sets(chosen, planted)
    print(f"{name}: {chosen}, FDP {fdp:.2f}, power {power:.2f}")

# %% [markdown] tags=["solution"]
# A set of every column would be true, and would tell us nothing. Dividing by the size rewards a
# method for narrowing the answer as far as the data allow.

# %% [markdown] slide="What to remember"
# ## What to remember
#
# | Problem | Shortcut | Better | What you still assume |
# |---|---|---|---|
# | Confounders | Leave them out | `adjust` | None is unmeasured |
# | Holes | Fill in means | `missing` | They are missing at random |
# | Near copies | Test each alone | `groups` | A set is a useful answer |

# %% [markdown] tags=["page-only"]
# The book analyses <a data-page="real-table.ipynb">a table with real holes</a>, and says more about
# <a data-page="sets.ipynb">sets</a>. Its <a data-page="../book/guide.md">guide</a> shows how to use
# data of your own.

# %% [markdown]
# ## Quiz

# %% [markdown] tags=["quiz"]
# **Question 1.** You know that age affects the outcome, and it is correlated with your candidates.
# What should you do with it?
#
# - **A.** Leave it out, since it is not of interest.
# - **B.** Make it an adjuster.
# - **C.** Keep it only if it is selected.
#
# <details><summary>Answer</summary>
#
# **B.** An adjuster is always in the model, so no candidate is credited with its effect.
#
# </details>

# %% [markdown] tags=["quiz"]
# **Question 2.** In which case is the value missing at random?
#
# - **A.** The scales cannot weigh the heaviest patients.
# - **B.** People with high incomes decline to state them.
# - **C.** A test is skipped more often for the young, and age is recorded.
#
# <details><summary>Answer</summary>
#
# **C.** Here the chance of a hole depends only on something recorded. In the other cases it depends
# on the missing value itself.
#
# </details>

# %% [markdown] tags=["quiz"]
# **Question 3.** The set {HDL, ratio} is selected. What does that claim?
#
# - **A.** At least one of the two matters.
# - **B.** Both matter.
# - **C.** Exactly one of the two matters.
#
# <details><summary>Answer</summary>
#
# **A.** The set is a false discovery only if neither member is a signal.
#
# </details>
