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
# # Does the bound hold?
#
# The manuscript's <a data-page="../book/bound.md">Proposition 1</a> bounds the probability that a
# variable is null, and so the Bayesian false discovery rate (FDR). The bound is valid, and we check
# that the package computes it correctly. The manuscript derives it from a symmetry between null
# variables and their knockoffs, the *sign-flip property*. As we read it, latent knockoffs lack that
# symmetry, but we have not seen the supplement that holds its proof.

# %% tags=["parameters"]
seed = 0
data_sets = 30  # for the comparison with the exact posterior
prior_draws = 2000  # data sets drawn from the prior
replicates = 100  # of Scenario 1, for the sign-flip claim
levels = [0.05, 0.1, 0.2, 0.3, 0.4]  # target false discovery rates
tolerance = 0.02  # the allowance for Monte Carlo error in one bound
quick = False  # a fifth of the replicates, and a tenth of the rest

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.theory import bound as theory
from bkfbook.theory.knockoffs import chain_precision
from bkfbook.theory.verdicts import Check, results_table, verdict_table, z_check, z_scores

setup()
if quick:
    data_sets, prior_draws = max(data_sets // 10, 2), max(prior_draws // 10, 2)
    replicates = max(replicates // 5, 2)

# %% [markdown]
# Every fit here knows the true precision matrix, and uses the manuscript's prior. A test passes if
# its *score* is under its *limit*. Each test also gets a *control*, which is wrong on purpose and
# ought to fail.
#
# ## Against the exact posterior
#
# Given the data, the claim is that
#
# $$
# P(j \text{ is null}) \le 1 - P(W_j > 0) + P(W_j < 0),
# $$
#
# where $W_j$ is positive when variable $j$ is in the model, and negative when its knockoff is. With
# two variables we can compute the left side exactly. We take "null" to mean $\beta_j = 0$, which is
# more probable than $\alpha_j = 0$ and so is the harder test.
#
# The score is the most by which the sampler's bound falls short, and the limit allows for Monte
# Carlo error. The control counts the knockoff's wins as the original's.


# %%
def chain(p):
    omega = chain_precision(p, 0.6)
    return omega, bkf.solve_s(np.linalg.inv(omega))


def both_rules(original, knockoff):
    return {"The bound": 1 - original + knockoff, "Control": 1 - original - knockoff}


exact = theory.against_exact(*chain(2), n=30, data_sets=data_sets, seed=seed)
covering = [
    Check(name, (exact["beta_null"] - bound).max(), tolerance, control=name == "Control")
    for name, bound in both_rules(exact["p_original"], exact["p_knockoff"]).items()
]
table(verdict_table(covering), "Does the bound cover the exact probability of being null?")

# %% [markdown]
# ## The false discovery rate under the prior
#
# If the Bayesian FDR is at most $q$ for every data set, then the ordinary FDR is at most $q$ over
# data sets drawn from the model itself. So we draw the parameters of eight variables from the
# prior, simulate 50 rows, and count the selected variables whose $\beta_j$ is zero. This average is
# no promise for one fixed set of coefficients.
#
# The score is the FDR's largest excess over its target, in standard errors, so a negative score
# means that it stays below every target. Here and in the next test, a true claim fails at most once
# in 1,000 runs.

# %%
states, original, knockoff = theory.under_prior(*chain(8), n=50, replicates=prior_draws, seed=seed)
shares = {
    name: pd.DataFrame(theory.false_shares(bound, states != 1, levels), columns=levels)
    for name, bound in both_rules(original, knockoff).items()
}
controlling = [
    z_check(name, z_scores(share - levels), sides=1, control=name == "Control")
    for name, share in shares.items()
]
table(verdict_table(controlling), "Does the FDR stay under its target?", 1)

# %%
rates = pd.concat(share.melt(var_name="q").assign(rule=name) for name, share in shares.items())
_, ax = plt.subplots(figsize=(4.5, 3.4))
ax.axline((0, 0), slope=1, color="grey", linestyle=":", label="The target")
sns.lineplot(rates, x="q", y="value", hue="rule", style="rule", markers=True, errorbar=("se", 2))
ax.set(xlabel="Target $q$", ylabel="False discovery rate")
sns.move_legend(ax, "lower center", bbox_to_anchor=(0.5, 1), ncols=3, title=None)
show(
    ax,
    caption="The FDR over draws from the prior, with two standard errors either way.",
    alt="The false discovery rate against its target, for the bound and for the control.",
)

# %% [markdown]
# ## The sign-flip claim
#
# The manuscript takes a null variable's $W_j$ to be as likely positive as negative. But if null
# means $\beta_j = 0$, it is never positive. So we test a version that does hold for classical
# knockoffs: for variables that are *truly* null, the two probabilities are equal on average over
# data sets.
#
# We fit each data set of <a data-page="scenario-1.ipynb">Scenario 1</a> twice: with latent
# knockoffs, and with knockoffs drawn once without $y$, which in theory must pass. The score is the
# difference between the probabilities, in standard errors.

# %%
flips = theory.sign_flip("scenario1", n=200, replicates=replicates, seed=seed)
latent, drawn = flips.query("knockoffs == 'latent'"), flips.query("knockoffs == 'drawn'")
differences = {
    "Latent knockoffs": latent["p_original"] - latent["p_knockoff"],
    "Knockoffs drawn without y": drawn["p_original"] - drawn["p_knockoff"],
    "Drawn, knockoffs' wins halved": drawn["p_original"] - drawn["p_knockoff"] / 2,
}
flipping = [
    z_check(name, z_scores(difference), df=replicates - 1, control="halved" in name)
    for name, difference in differences.items()
]
table(verdict_table(flipping), "Does a null variable tie with its knockoff?", 1)

# %%
_, ax = plt.subplots(figsize=(4.5, 3.6))
ax.axline((0, 0), slope=1, color="grey", linestyle=":")
sns.scatterplot(flips, x="p_original", y="p_knockoff", hue="knockoffs", style="knockoffs")
ax.set(xlabel="Probability that a null is in", ylabel="Probability that its knockoff is in")
show(
    ax,
    caption="A point for each fit, averaged over its null variables. The line marks a tie.",
    alt="The knockoff's probability against the original's, for latent and for drawn knockoffs.",
)

# %% [markdown]
# Points above the line are fits in which the nulls lose. That is to be expected of latent
# knockoffs, whose noise can replace part of the error variance and leave the fit almost unchanged.
# It raises the bounds, so the proposition still holds.

# %% tags=["result"]
tests = {"exact posterior": covering, "FDR under the prior": controlling, "sign flip": flipping}
keep("results", results_table(tests))
say(f"""
    In this run, over {prior_draws:,} data sets from the prior, the FDR is
    {shares["The bound"][levels[-1]].mean():.3f} at a target of {levels[-1]:g}. Over {replicates}
    data sets of Scenario 1, a null variable is in the model with probability
    {latent["p_original"].mean():.2f}, against {latent["p_knockoff"].mean():.2f} for its latent
    knockoff.
""")
