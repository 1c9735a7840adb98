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
# # Lesson 1: False discoveries and negative controls
#
# **You cannot see which of your discoveries are false, but you can estimate how many.** Enter a
# decoy for every variable, and count the decoys that win. This lesson builds that idea, the
# knockoff filter, in about twenty lines.
#
# **Aims.** By the end you can
#
# - tell the false discovery *proportion* from the false discovery *rate*;
# - say why a shuffled column is a poor control, and a knockoff a good one;
# - run the knockoff filter, and say what it does not promise.
#
# **Prerequisites.** Linear regression, p-values, the multivariate normal and a little NumPy. It
# helps to have met the lasso.

# %% tags=["parameters"]
seed = 0  # another seed gives other data

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from sklearn.linear_model import Lasso

import bkfpaper as bkf
from bkfbook.course.checks import check
from bkfbook.notebook.display import setup, show, table

setup()
rng = np.random.default_rng(seed)

# %% [markdown] tags=["overview"] slide="Signals and nulls"
# ## Nulls that are correlated with signals
#
# Think of 60 genes along a chromosome, each correlated with its neighbours, measured on 300 people.
#
# Fifteen of them affect a response. We call those *signals*, and the others *nulls*. Since we make
# the data, we know which is which.

# %%
n, p = 300, 60
place = np.arange(p)
Sigma = 0.6 ** abs(place[:, None] - place)
signal = place % 4 == 1


def normal_rows(covariance):
    root = np.linalg.cholesky(covariance)
    return rng.normal(size=(n, p)) @ root.T


def simulate(signal):
    X = normal_rows(Sigma)
    return X, X @ (0.4 * signal) + rng.normal(size=n)


X, y = simulate(signal)

# %% [markdown]
# The obvious analysis tests each variable's correlation with the response.


# %%
def p_values(X, y):
    return stats.pearsonr(X, y[:, None], axis=0).pvalue


flagged = p_values(X, y) < 0.05


# %% tags=["hide-input", "overview"] slide="A null beside a signal passes the test"
def dots(ax, across, up):
    ax.plot(across[signal], up[signal], "o", label="signal")
    ax.plot(across[~signal], up[~signal], "x", label="null")


fig, ax = plt.subplots(figsize=(7.5, 3))
dots(ax, place, -np.log10(p_values(X, y)))
ax.axhline(-np.log10(0.05), color="grey", ls=":", label="5% level")
ax.set(xlabel="Variable", ylabel=r"$-\log_{10}$ p-value")
fig.legend(loc="outside upper center", ncols=3)
show(
    fig,
    f"""One test for each variable. Of the {flagged.sum()} above
    the line, {(flagged & ~signal).sum()} are nulls.""",
    alt="Evidence against variable, with many nulls above the line.",
)

# %% [markdown]
# The tests are not wrong. A null next to a signal really is correlated with the response. But we
# wanted to know something else: does this variable tell us anything *once we know all the others*?
# That is what signal and null mean from here on. The t-tests of a multiple regression ask the right
# question. But they need more rows than columns, and a 5% level still does not say how much of the
# list is false.

# %% [markdown] tags=["overview"] slide="How to score a list"
# The share of a list that is false is its **false discovery proportion** (FDP). The average over
# repeated experiments is the **false discovery rate** (FDR):
#
# $$
# \text{FDP} = \frac{\text{nulls selected}}{\max(1, \text{number selected})},
# \qquad \text{FDR} = E[\text{FDP}].
# $$
#
# An empty list has no false discoveries, so we also keep track of **power**, the share of the
# signals that we find.


# %%
def score(selected, signal):
    false = (selected & ~signal).sum()
    return {
        "FDP": false / max(1, selected.sum()),
        "power": selected[signal].mean(),
    }


for name, value in score(flagged, signal).items():
    print(f"{name}: {value:.2f}")

# %% [markdown] tags=["overview"] slide="A control for every variable"
# ## A control for every variable
#
# A laboratory runs a *negative control*, a sample known to hold nothing, to see how large a reading
# chance can give. We want a control for each column of $X$. It should have no effect on $y$, yet be
# as correlated with $y$ as the real column would be if it were null.
#
# Shuffling a column's rows gives a control with no effect. But it also removes the column's
# correlation with its neighbours, which is what made the nulls pass the test. A **knockoff** keeps
# that correlation.

# %% [markdown] tags=["page-only"]
# We look at the result first, and explain the recipe after.

# %%
Omega = np.linalg.inv(Sigma)
S = np.diag(bkf.solve_s(Sigma))
Gamma = np.eye(p) - Omega @ S
A = 2 * S - S @ Omega @ S


def knockoffs(X):
    return X @ Gamma + normal_rows(A)


def shuffled(X):
    return rng.permuted(X, axis=0)


# %% tags=["hide-input", "overview"] slide="A knockoff keeps the correlations"
fig, axes = plt.subplots(1, 2, figsize=(7.5, 3.4))
for ax, control in zip(axes, [shuffled, knockoffs], strict=True):
    both = np.hstack([X[:, :8], control(X)[:, :8]])
    image = ax.imshow(np.corrcoef(both.T), cmap="RdBu_r", vmin=-1, vmax=1)
    ax.set_xticks([3.5, 11.5], ["originals", "controls"])
    ax.set_yticks([3.5, 11.5], ["originals", "controls"])
    ax.set_title(control.__name__.capitalize())
fig.colorbar(image, label="Correlation")
show(
    fig,
    """The first eight variables and their controls. A knockoff has
    its original's correlations with the other variables.""",
    alt="""Two correlation matrices. Shuffled controls correlate with
    nothing; knockoffs repeat the originals' banded pattern.""",
)

# %% [markdown]
# On the right, all four blocks look alike, except on the diagonals that pair a variable with its
# own knockoff.

# %% [markdown] slide="What makes a knockoff"
# If the rows of $X$ have covariance $\Sigma$, and $\tilde X$ holds the knockoffs, then
#
# $$
# \operatorname{Cov}(X, \tilde X) =
# \begin{pmatrix} \Sigma & \Sigma - S \\ \Sigma - S & \Sigma \end{pmatrix},
# $$
#
# where $S$ is diagonal. Swap any variable with its knockoff and this matrix does not change. The
# larger $s_j$, the less knockoff $j$ resembles its original.

# %% [markdown]
# `solve_s` chooses values that leave the matrix a valid covariance. The recipe is the conditional
# normal distribution that this matrix implies.

# %% [markdown] slide="How to draw one"
# With $\Omega = \Sigma^{-1}$, the knockoffs are
#
# $$
# \tilde X = X\Gamma + U, \qquad \Gamma = I - \Omega S,
# $$
#
# and the rows of $U$ are fresh noise with covariance $A = 2S - S\Omega S$. The response appears
# nowhere, so a knockoff cannot add anything to what $X$ says about $y$.

# %% [markdown] tags=["overview"] slide="The contest"
# ## The contest
#
# Fit a lasso to the originals and the controls together, without saying which are which.
#
# Variable $j$'s margin of victory, $W_j$, is the size of its coefficient less the size of its
# control's:
#
# $$
# W_j = |\hat\beta_j| - |\hat\beta_{j,\text{control}}|.
# $$


# %% slide="Each variable competes with its control"
def contest(X, controls, y):
    lasso = Lasso(alpha=0.03).fit(np.hstack([X, controls]), y)
    size = abs(lasso.coef_)
    return size[:p] - size[p:]


W = contest(X, knockoffs(X), y)

# %% tags=["hide-input", "overview"] slide="The margins"
fig, ax = plt.subplots(figsize=(7.5, 3))
dots(ax, place, W)
ax.axhline(0, color="grey", lw=0.8)
ax.set(xlabel="Variable", ylabel="Margin $W$")
fig.legend(loc="outside upper center", ncols=2)
show(
    fig,
    "Signals tend to win. A null is as likely to lose as to win.",
    alt="Margins by variable: signals above zero, nulls around it.",
)

# %% [markdown]
# A null and its knockoff are interchangeable, so the sign of a null's $W_j$ is the toss of a fair
# coin. Now draw a line at some height $t$, and its mirror image at $-t$. About as many nulls lie
# above the first as below the second. We can count the points below the second without knowing the
# truth.

# %% [markdown] tags=["overview"] slide="Count the losers"
# We estimate the FDP of selecting every $W_j \ge t$ by
#
# $$
# \frac{1 + \#\{j : W_j \le -t\}}{\#\{j : W_j \ge t\}},
# $$
#
# and take the lowest line for which this is at most our target, $q$. That is the **knockoff+
# filter** of <cite data-key="barber2015knockoff">Barber and Candès (2015)</cite>. With the extra 1
# on top, its FDR is provably at most $q$.


# %%
def select(w, q=0.1, offset=1):
    for t in np.sort(abs(w[w != 0])):
        if offset + np.sum(w <= -t) <= q * np.sum(w >= t):
            return w >= t
    return np.zeros(len(w), dtype=bool)


for name, value in score(select(W), signal).items():
    print(f"{name}: {value:.2f}")

# %% [markdown]
# ## Does it work?
#
# One data set cannot show that the filter works, because the promise is about an average. So we
# repeat the experiment.


# %%
def repeat(signal, offset=1):
    rows = []
    for _ in range(150):
        X, y = simulate(signal)
        W = contest(X, knockoffs(X), y)
        rows.append(score(select(W, offset=offset), signal))
    return pd.DataFrame(rows)


runs = repeat(signal)

# %% tags=["hide-input", "overview"] slide="The promise is about the mean"
fig, ax = plt.subplots(figsize=(7.5, 2.8))
ax.hist(runs["FDP"], bins=np.arange(0, 0.61, 0.025))
ax.axvline(0.1, color="black", ls=":", label="target")
ax.axvline(runs["FDP"].mean(), color="C1", label="mean")
ax.set(xlabel="False discovery proportion", ylabel="Experiments")
ax.legend()
show(
    fig,
    f"""The FDP in {len(runs)} experiments. Its mean is
    {runs["FDP"].mean():.3f}, with a standard error of
    {runs["FDP"].sem():.3f}. The power is {runs["power"].mean():.2f}.""",
    alt="A histogram of the FDP, which spreads well past the target.",
)

# %% [markdown]
# Single experiments land on both sides of the target. The filter controls the mean of this
# histogram, and says little about where in it your own study falls.

# %% [markdown]
# ## Exercises
#
# Each exercise asks for a function, an experiment with it, and a few sentences. `check` tries the
# function on inputs of its own, and says whether it is right.

# %% [markdown] tags=["exercise"]
# ### Exercise 1: when there is nothing to find
#
# Write `null_fdr(P, level)`. Each row of `P` holds the p-values of one experiment in which every
# variable is null. Return the FDR of selecting the p-values under `level`.
#
# Then replace `y` by pure noise in 200 experiments. Find the FDR at the 5% level, and at
# Bonferroni's level, $0.05/p$. Guess before you run it.
#
# **Explain.** Why is the first FDR so far from 5%?

# %% [markdown] tags=["solution"]
# **Solution.** Every discovery is false, so the FDP is 1 if we select anything and 0 if not.


# %% tags=["solution", "answer"]
def null_fdr(P, level):
    """The FDR, when every P[experiment, variable] is a null's p-value."""
    return np.mean(P.min(axis=1) < level)


# %% tags=["solution", "check"]
check("1.1", null_fdr)

# %% tags=["solution"]
P = np.array([p_values(X, noise) for noise in rng.normal(size=(200, n))])
print(f"5% level:   {null_fdr(P, 0.05):.2f}")
print(f"Bonferroni: {null_fdr(P, 0.05 / p):.2f}")

# %% [markdown] tags=["solution"]
# Here the FDR is the chance of any discovery, and 60 tests give many chances. A 5% test limits the
# share of *nulls* that are flagged. The FDR is about the share of *flags* that are null.

# %% [markdown] tags=["exercise"]
# ### Exercise 2: is the coin fair?
#
# Write `null_wins(W, signal)`, which returns the share of the nulls' non-zero margins that are
# positive. Both arguments are vectors, and `signal` is true for a signal.
#
# Pool the margins of 100 new data sets. What is the share with `knockoffs` as the controls? And
# with `shuffled`?
#
# **Explain.** For which controls must the share be one half, and why?

# %% [markdown] tags=["solution"]
# **Solution.** We drop the signals and the ties.


# %% tags=["solution", "answer"]
def null_wins(W, signal):
    """The share of the nulls' non-zero margins that are positive."""
    return np.mean(W[~signal & (W != 0)] > 0)


# %% tags=["solution", "check"]
check("1.2", null_wins)

# %% tags=["solution"]
for control in [knockoffs, shuffled]:
    margins = []
    for _ in range(100):
        X_new, y_new = simulate(signal)
        margins.append(contest(X_new, control(X_new), y_new))
    wins = null_wins(np.concatenate(margins), np.tile(signal, 100))
    print(f"{control.__name__}: nulls win {wins:.0%}")

# %% [markdown] tags=["solution"]
# Against knockoffs the coin is fair, up to simulation error. Against shuffled columns nothing makes
# it so. The lasso can use a null to stand in for a neighbouring signal, while a shuffled column
# brings an independent chance to fit the noise. There is no reason for those to balance.

# %% [markdown] tags=["exercise"]
# ### Exercise 3: any statistic will do
#
# Write `crude(X, controls, y)` to replace `contest`. Each variable's margin is its absolute
# correlation with `y`, less that of its control.
#
# Estimate the FDR and power at $q = 0.1$ with each kind of control.
#
# **Explain.** Does the guarantee depend on the statistic, or on the controls?

# %% [markdown] tags=["solution"]
# **Solution.** `pearsonr` correlates every column with `y` at once.


# %% tags=["solution", "answer"]
def crude(X, controls, y):
    """Each column's absolute correlation with y, less its control's."""
    own = stats.pearsonr(X, y[:, None], axis=0).statistic
    rival = stats.pearsonr(controls, y[:, None], axis=0).statistic
    return abs(own) - abs(rival)


# %% tags=["solution", "check"]
check("1.3", crude)

# %% tags=["solution"]
means = {}
for control in [knockoffs, shuffled]:
    rows = []
    for _ in range(100):
        X_new, y_new = simulate(signal)
        W_new = crude(X_new, control(X_new), y_new)
        rows.append(score(select(W_new), signal))
    means[control.__name__] = pd.DataFrame(rows).mean()
table(pd.DataFrame(means).T, "Means over 100 experiments.", 2)

# %% [markdown] tags=["solution"]
# With knockoffs even this statistic keeps the FDR near or under the target. A poor statistic costs
# only power. With shuffled columns, a null that is correlated with a signal beats its control, and
# the FDR is far above the target. So the guarantee depends on the controls.

# %% [markdown] tags=["exercise"]
# ### Exercise 4: too few signals
#
# Write `smallest_q(w, offset)`, the smallest target at which `select(w, q, offset)` selects
# anything. You may assume that some margin is positive.
#
# Keep only five signals, with `few = place % 12 == 1`. Find `smallest_q` for one data set. Then use
# `repeat` to find the power, with an offset of 1 and of 0.
#
# **Explain.** The effects are as strong as before. Why does the power fall?

# %% [markdown] tags=["solution"]
# **Solution.** It is the least estimate of the FDP, over the lines that select something.


# %% tags=["solution", "answer"]
def smallest_q(w, offset):
    """The smallest target at which the filter selects anything."""
    lines = [t for t in abs(w[w != 0]) if t <= w.max()]
    return min((offset + np.sum(w <= -t)) / np.sum(w >= t) for t in lines)


# %% tags=["solution", "check"]
check("1.4", smallest_q)

# %% tags=["solution"]
few = place % 12 == 1
X_few, y_few = simulate(few)
W_few = contest(X_few, knockoffs(X_few), y_few)
print(f"Smallest q: {smallest_q(W_few, 1):.2f}")
means = {f"offset {k}": repeat(few, offset=k).mean() for k in [1, 0]}
table(pd.DataFrame(means).T, "Means with five signals.", 2)

# %% [markdown] tags=["solution"]
# The numerator is at least 1, so the estimate cannot fall to $q$ until $1/q = 10$ variables are
# selected. Five perfect signals are not enough, unless five nulls happen to join them. Dropping the
# 1 restores the power and gives up the guarantee.

# %% [markdown] tags=["exercise"]
# ### Exercise 5: same data, another answer
#
# Write `agreement(chosen)`. Each row of the Boolean array `chosen` is one result of `select`.
# Return the number of different lists, and the number of variables that are in every list.
#
# Keep `X` and `y` fixed, and apply it to 100 draws of the knockoffs.
#
# **Explain.** Why would it be wrong to report your favourite list?

# %% [markdown] tags=["solution"]
# **Solution.** `np.unique` keeps one copy of each row.


# %% tags=["solution", "answer"]
def agreement(chosen):
    """How many rows differ, and how many variables are in all of them."""
    return len(np.unique(chosen, axis=0)), chosen.all(axis=0).sum()


# %% tags=["solution", "check"]
check("1.5", agreement)

# %% tags=["solution"]
chosen = np.array([select(contest(X, knockoffs(X), y)) for _ in range(100)])
lists, always = agreement(chosen)
print(f"{lists} different lists; {always} variables are in all of them")

# %% [markdown] tags=["solution"]
# The lists differ widely, and an unlucky draw can select nothing at all.
#
# The guarantee averages over the draw of knockoffs as well as over the data. Choosing a draw after
# seeing its result favours those in which the nulls were lucky, and the coin is no longer fair.

# %% [markdown] slide="What to remember"
# ## What to remember
#
# - The FDR is an average. Your own list's FDP is unknown, and may be higher.
# - A good control copies a variable's correlations with the other variables, and ignores the
#   response.
# - The filter needs $\Sigma$, needs $1/q$ discoveries, and depends on one random draw.

# %% [markdown] tags=["page-only"]
# The latent method addresses those three weaknesses. <a data-page="lesson-2.ipynb">Lesson 2</a>
# gathers its parts. For the theory of this lesson, read the book's
# <a data-page="../book/knockoffs.md">chapter on knockoffs</a>.

# %% [markdown]
# ## Quiz

# %% [markdown] tags=["quiz"]
# **Question 1.** A method controls the FDR at 0.1, and gives you a list of 20 variables. What
# follows?
#
# - **A.** At most two of them are nulls.
# - **B.** Over many such studies, the share of nulls in the list averages at most 0.1.
# - **C.** Each null had at most a 10% chance of being selected.
#
# <details><summary>Answer</summary>
#
# **B.** The FDR is the mean of the FDP. One list can hold more than two nulls.
#
# </details>

# %% [markdown] tags=["quiz"]
# **Question 2.** Why is a shuffled column a poor control?
#
# - **A.** It has a different variance from the original.
# - **B.** It can have an effect on the response.
# - **C.** It is not correlated with the signals, as a real null can be.
#
# <details><summary>Answer</summary>
#
# **C.** A null that is correlated with a signal tends to beat its shuffled copy, so the losers
# understate the false winners.
#
# </details>

# %% [markdown] tags=["quiz"]
# **Question 3.** Nineteen margins are at least $t$, and one is at most $-t$. What is the knockoff+
# estimate of the FDP?
#
# - **A.** 2/19
# - **B.** 1/19
# - **C.** 1/20
#
# <details><summary>Answer</summary>
#
# **A.** The numerator is the one loser plus the extra 1. The denominator counts only the selected
# variables.
#
# </details>
