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
# # Lesson 4: An analysis, and how it can fail
#
# **A list of variables deserves trust only after three questions.** Did the sampler converge? Does
# the method work on covariates like these? Is the model right? Each has its own check, and passing
# one says nothing about the others.
#
# **Aims.** By the end you can
#
# - fit, diagnose and report an analysis;
# - compare the latent and the averaged methods, and audit one on your own covariates;
# - recognise the failures that a check reveals, and one that none can.
#
# **Prerequisites.** Lessons <a data-page="lesson-1.ipynb">1</a> and
# <a data-page="lesson-2.ipynb">2</a>, trace plots, and the bound from the start of
# <a data-page="lesson-3.ipynb">lesson 3</a>. You need not have written the sampler.

# %% tags=["parameters"]
seed = 0  # another seed gives other data

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import bkfpaper as bkf
from bkfbook.course.checks import check
from bkfbook.notebook.display import say, setup, show, table

setup()
rng = np.random.default_rng(seed)

# %% [markdown] tags=["overview"] slide="A study"
# ## The data and the plan
#
# A study measures 24 markers on 200 patients. Six markers affect the outcome, some strongly and
# some faintly. Can we find them?

# %% [markdown] tags=["page-only"]
# The seed decides which, so do not look at `truth` yet.

# %%
n, p = 200, 24
place = np.arange(p)
Sigma = 0.6 ** abs(place[:, None] - place)
values = rng.normal(size=(n, p)) @ np.linalg.cholesky(Sigma).T
X = pd.DataFrame(values, columns=[f"m{j}" for j in place])

signals = rng.choice(X.columns, 6, replace=False)
truth = pd.Series([1.0, -0.7, 0.5, -0.4, 0.3, 0.2], signals)
y = X[signals] @ truth + rng.normal(size=n)

# %% tags=["hide-input"] slide="Look at the data first"
fig, (left, right) = plt.subplots(1, 2, figsize=(7.5, 3))
image = left.imshow(X.corr(), cmap="RdBu_r", vmin=-1, vmax=1)
left.set(xlabel="Marker", ylabel="Marker")
fig.colorbar(image, label="Correlation")
right.hist(y, bins=20)
right.set(xlabel="Outcome", ylabel="Patients")
show(
    fig,
    "Look first, for near copies among the markers and for outliers.",
    alt="A banded correlation matrix, and a histogram of the outcome.",
)

# %% [markdown]
# Write down the plan before fitting. Ours is a target of $q = 0.1$, with the *averaged* method
# because the markers are correlated. We shall also run the *latent* method, to learn from the
# comparison and not to choose the longer list.

# %% [markdown] tags=["overview"] slide="Two methods"
# Both methods learn how the covariates depend on each other, and give each variable a bound.
#
# - The **latent** method is the paper's model. Its knockoffs are unknowns, which the three-state
#   sampler integrates out.
# - The **averaged** method is ours. It draws many sets of real knockoffs, runs the three-state
#   sampler on each, and averages the probabilities.

# %% [markdown]
# ## Fit and select

# %%
q = 0.1
fit = bkf.fit(X, y, method="averaged", seed=seed)
latent = bkf.fit(X, y, draws=1000, seed=seed)
say(f"**Averaged.** {fit.verdict(q)}")
say(f"**Latent.** {latent.verdict(q)}")

# %% tags=["hide-input", "overview"] slide="The selection"
show(
    fit.plot_selection(q),
    """The averaged method's bounds, best first. The selection ends
    where their running mean passes the target.""",
    alt="Bars of the bounds, dots for their running mean, and a target line.",
)

# %% [markdown]
# The rule limits the *mean* bound of the list. Strong variables leave room for a doubtful one at
# the end, so report each variable's bound as well as the list.

# %%
summary = fit.summary(q).sort_values("bound")
columns = ["bound", "bound_mcse", "bfdr", "selected", "effect"]
table(summary[columns].head(8), "The eight best markers.")

# %% [markdown]
# ## Did the sampler converge?
#
# Each fit runs four chains. If they have converged, their traces overlap and show no trend. Traces
# are easiest to read for the latent method; the averaged one's jump by design, with every new draw
# of knockoffs, so judge it by the Monte Carlo error of its bounds, `bound_mcse`.

# %% tags=["hide-input"] slide="Did the sampler converge?"
show(
    latent.plot_trace(q),
    "The latent fit. Left: draws. Right: running means, which should meet.",
    alt="Trace plots, with a line for each of four chains.",
)

# %%
checks = latent.diagnostics().sort_values("ess")
table(checks.head(4), "The slowest quantities.", {"ess": 0})

# %% [markdown]
# `r_hat` compares the chains, and should be under 1.1. `ess` is the number of independent draws
# that the run is worth. The most practical column is `mcse`, the Monte Carlo error: could it carry
# a variable across the cut? If so, `findings()` says so, and more draws are the remedy.

# %% [markdown] tags=["overview"] slide="An audit"
# ## Does the method work on these covariates?
#
# A Bayesian FDR is only as good as the model and the prior, so it need not be the real FDR.
#
# An **audit** measures the real one. It keeps our $X$, simulates outcomes whose signals it knows,
# and counts the method's mistakes.

# %%
audit = bkf.audit(X, y, method="averaged", simulations=40, seed=seed)
say(audit.verdict(q))

# %% tags=["hide-input", "overview"] slide="Does the method work on these covariates?"
show(
    audit.plot(q),
    "The FDR and the power achieved, for each pattern of signal.",
    alt="Curves of the FDR and the power against the nominal level.",
)

# %% [markdown]
# Where an FDR curve lies under the diagonal, the real rate is below the nominal one. Read the power
# too: when it is low, leaving a marker out says little about it.
#
# ## Is the model right?
#
# Most of the audit's outcomes are linear in $X$, as the model assumes. One pattern adds a bend, and
# one keeps any unequal spread, to see whether the FDR survives them. But only the real residuals
# can say whether the model suits the real outcome.


# %% slide="Is the model right?"
def plot_residuals(fit):
    fig, (left, right) = plt.subplots(1, 2, figsize=(7.5, 2.8))
    left.plot(fit.data.y - fit.residuals, fit.residuals, ".")
    left.set(xlabel="Fitted value", ylabel="Residual")
    right.plot(*stats.probplot(fit.residuals, fit=False), ".")
    right.set(xlabel="Normal quantile", ylabel="Residual")
    return fig


show(
    plot_residuals(fit),
    "We hope for a shapeless cloud, and a straight line.",
    alt="Residuals against fitted values and normal quantiles.",
)

# %% [markdown]
# ## The truth
#
# Now we do what no real study can.


# %% slide="The truth"
def mark(fit):
    chosen = fit.summary(q).query("selected").index
    true = chosen.isin(signals).sum()
    return {"True": true, "False": len(chosen) - true}


reveal = {
    "True effect": truth,
    "Bound, averaged": summary["bound"][signals],
    "Bound, latent": latent.summary(q)["bound"][signals],
}
table(pd.DataFrame(reveal), "The six signals.", 2)
marks = {"Averaged": mark(fit), "Latent": mark(latent)}
table(pd.DataFrame(marks).T, "Discoveries.")

# %% [markdown]
# As in lesson 1, one list's share of false discoveries may fall on either side of $q$. Over many
# data sets, the latent method tends to select less. Its knockoffs' noise can be offset by a smaller
# $\sigma^2$, so a knockoff fits almost as well as a faint signal does.

# %% [markdown] tags=["overview"] slide="An unmeasured cause"
# ## A failure that no check reveals
#
# Suppose that something we did not measure, such as smoking, raises both the outcome and one of the
# null markers.
#
# We call that marker the *bystander*. Changing it would do nothing to the outcome. Will it be
# selected?

# %% tags=["overview"] slide="The bystander"
bystander = X.columns.difference(signals)[0]
smoking = rng.normal(size=n)
X_seen = X.copy()
X_seen[bystander] += smoking
y_seen = y + 1.5 * smoking

confounded = bkf.fit(X_seen, y_seen, method="averaged", seed=seed)
say(f"The bystander is {bystander}. {confounded.verdict(q)}")

# %% [markdown]
# Selecting the bystander is no false discovery, because it tells us something about the outcome
# that the other markers do not. Its neighbours may join it, since they help to tell how much of it
# is due to smoking. The data are still normal and linear, so none of our checks can see the
# problem. A selected variable helps to predict the outcome, but need not cause it.

# %% [markdown]
# ## Exercises
#
# Each exercise asks for a function, an experiment with it, and a few sentences. `check` tries the
# function on inputs of its own, and says whether it is right. These experiments provoke warnings on
# purpose. Read yours. The solutions silence them only to keep their output short.

# %% [markdown] tags=["exercise"]
# ### Exercise 1: a run that is too short
#
# Write `least_steady(bounds)`. The DataFrame `bounds` has a row for each marker and a column for
# each run. Return the name of the marker whose bounds have the widest range, and that range.
#
# Apply it to five latent fits with `draws=20`, `warmup=5` and different seeds. Repeat with
# `draws=320` and `warmup=80`.
#
# **Explain.** By what factor should the range fall?

# %% [markdown] tags=["solution"]
# **Solution.** The data stay the same, so all the variation is Monte Carlo error.


# %% tags=["solution", "answer"]
def least_steady(bounds):
    """The marker whose bound ranges most over the runs, and that range."""
    ranges = bounds.max(axis=1) - bounds.min(axis=1)
    return ranges.idxmax(), ranges.max()


# %% tags=["solution", "check"]
check("4.1", least_steady)

# %% tags=["solution"]
warnings.simplefilter("ignore", bkf.ConvergenceWarning)
for draws, warmup in [(20, 5), (320, 80)]:
    bounds = pd.DataFrame()
    for k in range(5):
        run = bkf.fit(X, y, draws=draws, warmup=warmup, seed=k)
        bounds[k] = run.summary(q)["bound"]
    marker, widest = least_steady(bounds)
    print(f"{draws:>3} draws: the bound of {marker} ranges over {widest:.2f}")

# %% [markdown] tags=["solution"]
# Monte Carlo error falls as the square root of the run's length, so 16 times the draws should cut
# it about fourfold. If the seed changes your list, run for longer. Never choose a seed for its
# result.

# %% [markdown] tags=["exercise"]
# ### Exercise 2: calibration
#
# Write `calibrated_cut(fdr, q)`. The DataFrame `fdr` has a row for each nominal level, in
# increasing order, and a column for each pattern. Return the highest level up to which no pattern's
# FDR has passed $q$, or 0 if there is none.
#
# Apply it to `audit.curves()["fdr"].unstack("pattern")`, and compare it with `audit.cut(q)`. What
# does that cut do to the power?
#
# **Explain.** Why is this not the same as raising $q$ until you like the list?

# %% [markdown] tags=["solution"]
# **Solution.** We take the worst pattern, and its running maximum over the levels.


# %% tags=["solution", "answer"]
def calibrated_cut(fdr, q):
    """The highest level up to which every pattern's FDR is at most q."""
    worst = fdr.max(axis=1).cummax()
    return max(worst.index[worst <= q], default=0.0)


# %% tags=["solution", "check"]
check("4.2", calibrated_cut)

# %% tags=["solution"]
cut = calibrated_cut(audit.curves()["fdr"].unstack("pattern"), q)
print(f"Our cut is {cut:g}, and the package's is {audit.cut(q):g}.")
power = audit.curves([q, cut])["power"].unstack("level").dropna()
table(power.rename(columns="Cut at {:g}".format), "The power in each pattern with signals.", 2)

# %% [markdown] tags=["solution"]
# A cut above $q$ gains power where the method's real FDR was under the target. A cut below $q$
# means that some pattern's simulated FDR was too high at $q$. With only 40 simulations, that can be
# chance. Either way the rule is fixed in advance and judged on known truths. `calibrate=True` makes
# `fit` do all this. It is evidence from simulation, and not a theorem.

# %% [markdown] tags=["exercise"]
# ### Exercise 3: a near copy
#
# Write `merge(X, first, second)`. It returns a new table in which the column `first` holds the mean
# of the two columns, and `second` is gone.
#
# Add a column `twin`, equal to the strongest signal plus noise of standard deviation 0.02. Find
# that signal's bound by the averaged method, before and after merging.
#
# **Explain.** Why does the twin raise the bound?

# %% [markdown] tags=["solution"]
# **Solution.** `assign` and `drop` both return a new table.


# %% tags=["solution", "answer"]
def merge(X, first, second):
    """A copy of X with the mean of two columns, under the first one's name."""
    return X.assign(**{first: (X[first] + X[second]) / 2}).drop(columns=second)


# %% tags=["solution", "check"]
check("4.3", merge)

# %% tags=["solution"]
warnings.simplefilter("ignore", bkf.DataWarning)
top = signals[0]
both = X.assign(twin=X[top] + 0.02 * rng.normal(size=n))
for name, data in {"Both": both, "Merged": merge(both, top, "twin")}.items():
    run = bkf.fit(data, y, method="averaged", seed=seed)
    print(f"{name}: bound {run.summary(q)['bound'][top]:.2f}")

# %% [markdown] tags=["solution"]
# Given its twin, even the strongest signal adds almost nothing, and the two share the evidence as
# in lesson 2. Merging them asks a question that the data can answer. Decide on such merges from $X$
# alone, before you look at the outcome. Lesson 5 lets the package group near copies for you.

# %% [markdown] tags=["exercise"]
# ### Exercise 4: a skewed outcome
#
# Write `normal_scores(values)`. It replaces the value of rank $r$ among $n$ by the normal quantile
# of $r/(n + 1)$. You may assume that there are no ties.
#
# Suppose that the laboratory reported `np.exp(y)`. Fit it, plot the residuals and count the true
# and false discoveries with `mark`. Then fit its normal scores.
#
# **Explain.** Why do the scores help?

# %% [markdown] tags=["solution"]
# **Solution.** `rankdata` gives each value its rank, from 1.


# %% tags=["solution", "answer"]
def normal_scores(values):
    """The normal quantile of each value's rank / (n + 1)."""
    return stats.norm.ppf(stats.rankdata(values) / (len(values) + 1))


# %% tags=["solution", "check"]
check("4.4", normal_scores)

# %% tags=["solution"]
options = {"method": "averaged", "seed": seed}
raw = bkf.fit(X, np.exp(y), **options)
scored = bkf.fit(X, normal_scores(np.exp(y)), **options)
show(
    plot_residuals(raw),
    "The residuals of the skewed outcome.",
    alt="Residuals with a few very large values, and a bent line.",
)
marks = {"As reported": mark(raw), "Normal scores": mark(scored)}
table(pd.DataFrame(marks).T, "Discoveries.")

# %% [markdown] tags=["solution"]
# A few huge values dominate the raw fit. They hide the signals, and a null that happens to be
# extreme in those patients can look important. Normal scores depend only on ranks, so they undo any
# increasing distortion. In `fit`, `transform="y"` takes them, and `transform="auto"` does so if the
# outcome is clearly skewed or heavy-tailed.

# %% [markdown] tags=["exercise"]
# ### Exercise 5: an effect that is not linear
#
# Write `curvature(X, residuals)`. For each column of the table, return the correlation of the
# residuals with the column's squared distance from its mean.
#
# Let `x = X[bystander]`, and add `(x - centre) ** 2` to the outcome. Take
# `centre = np.polyfit(x, x**2, 1)[0] / 2`, which leaves the U with no overall slope in your sample.
# Fit it, and use `curvature` to find the fault. Then add a column that mends it.
#
# **Explain.** This marker matters a great deal. What does its bound mean?

# %% [markdown] tags=["solution"]
# **Solution.** We plot the residuals against the most curved marker, then offer the model its
# square.


# %% tags=["solution", "answer"]
def curvature(X, residuals):
    """Each column's centred square, correlated with the residuals."""
    squares = (X - X.mean()) ** 2
    return squares.corrwith(pd.Series(residuals, X.index))


# %% tags=["solution", "check"]
check("4.5", curvature)

# %% tags=["solution"]
x = X[bystander]
centre = np.polyfit(x, x**2, 1)[0] / 2
square = (x - centre) ** 2
missed = bkf.fit(X, y + square, **options)
mended = bkf.fit(X.assign(square=square), y + square, **options)
print(f"Marker: bound {missed.summary(q)['bound'][bystander]:.2f}")
print(f"Square: bound {mended.summary(q)['bound']['square']:.2f}")

suspect = curvature(X, missed.residuals).abs().idxmax()
fig, ax = plt.subplots(figsize=(7.5, 2.6))
ax.plot(X[suspect], missed.residuals, ".")
ax.set(xlabel=suspect, ylabel="Residual")
show(fig, "The residuals against the most curved marker.", alt="Residuals in a U shape.")

# %% [markdown] tags=["solution"]
# A U with no slope looks like noise to a linear model. A large bound means *no evidence of a linear
# effect*, which is not the same as no effect. The square is found easily, but it is not a normal
# covariate, so its knockoff is only approximate.

# %% [markdown] tags=["overview"] slide="Three questions, three checks"
# ## What to remember
#
# | Question | Check | What it cannot see |
# |---|---|---|
# | Did the sampler converge? | Agreement between chains | A wrong model |
# | Does the method work on this $X$? | The audit | An outcome unlike those it simulates |
# | Is the model right? | Residuals | An unmeasured cause |
#
# Report the target, the method, the seed, the bounds and these checks.

# %% [markdown] tags=["page-only"]
# <a data-page="lesson-5.ipynb">Lesson 5</a> turns to real patients.

# %% [markdown]
# ## Quiz

# %% [markdown] tags=["quiz"]
# **Question 1.** Your list changes when you change the seed of the fit. What should you do?
#
# - **A.** Take more draws.
# - **B.** Report the longest list.
# - **C.** Lower $q$ until the lists agree.
#
# <details><summary>Answer</summary>
#
# **A.** The data are the same, so the change is Monte Carlo error. Four times the draws halve it.
#
# </details>

# %% [markdown] tags=["quiz"]
# **Question 2.** What does an audit simulate?
#
# - **A.** New covariates and new outcomes
# - **B.** New outcomes with known signals, for your own covariates
# - **C.** New chains for the same outcome
#
# <details><summary>Answer</summary>
#
# **B.** The signals are known, so it can count the method's false discoveries on covariates exactly
# like yours.
#
# </details>

# %% [markdown] tags=["quiz"]
# **Question 3.** A marker is selected, and all three checks pass. What can you conclude?
#
# - **A.** Changing the marker would change the outcome.
# - **B.** The marker is certainly a signal.
# - **C.** The marker probably says something about the outcome that the others do not.
#
# <details><summary>Answer</summary>
#
# **C.** The list may hold a few nulls. Even a true signal may only reflect an unmeasured cause.
#
# </details>
