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

# %% tags=["parameters"]
seed = 0
data_sets = 30  # for the comparison with the exact posterior
prior_draws = 2000  # data sets drawn from the prior
replicates = 100  # of Scenario 1, for the sign-flip claim
levels = [0.05, 0.1, 0.2, 0.3, 0.4]  # target false discovery rates
tolerance = 0.02  # the allowance for Monte Carlo error in one bound
quick = False  # a fifth of each

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

from bkfbook.notebook.display import keep, say, setup, show
from bkfbook.theory import bound as theory
from bkfbook.theory.knockoffs import chain_precision
from bkfbook.theory.verdicts import (
    FALSE_ALARM,
    Check,
    control_outcome,
    results_table,
    tally,
    z_check,
    z_scores,
)
from bkfpaper.model.smatrix import solve_s
from bkfpaper.output import style

setup()

if quick:
    data_sets, prior_draws = max(data_sets // 5, 2), max(prior_draws // 5, 2)
    replicates = max(replicates // 5, 2)


def chain(p):
    omega = chain_precision(p, 0.6)
    return omega, solve_s(np.linalg.inv(omega))


def both_rules(original, knockoff):
    return {"The bound": 1 - original + knockoff, "Control": 1 - original - knockoff}


exact = theory.against_exact(*chain(2), 30, data_sets, seed)
bounds = both_rules(exact["p_original"], exact["p_knockoff"])
covering = [
    Check(name, (exact["beta_null"] - one).max(), tolerance, control=name != "The bound")
    for name, one in bounds.items()
]

states, *fitted = theory.under_prior(*chain(8), 50, prior_draws, seed)
shares = {
    name: theory.false_shares(one, states != 1, levels) for name, one in both_rules(*fitted).items()
}
controlling = [
    z_check(name, z_scores(one - levels), sides=1, control=name != "The bound")
    for name, one in shares.items()
]

flips = theory.sign_flip("scenario1", 200, replicates, seed)
latent, drawn = (flips[flips["knockoffs"] == kind] for kind in ("latent", "drawn"))
flipping = [
    z_check(name, z_scores(one["p_original"] - one["p_knockoff"]), df=replicates - 1)
    for name, one in (("Latent knockoffs", latent), ("Knockoffs drawn without y", drawn))
]
tilted = z_scores(drawn["p_original"] - drawn["p_knockoff"] / 2)
flipping.append(z_check("Drawn, knockoffs' wins halved", tilted, df=replicates - 1, control=True))
tests = {"exact posterior": covering, "FDR under the prior": controlling, "sign flip": flipping}
keep("results", results_table(tests))

say(f"""
    **The bound in the manuscript's Proposition 1 {"holds" if covering[0].passed else "fails"} in
    our test. On data drawn from the model's prior, selecting by that bound
    {"keeps" if controlling[0].passed else "does not keep"} the false discovery rate (FDR) under
    its target.** The manuscript's proof assumes a symmetry between null variables and their
    knockoffs, called the sign-flip property. Our simulation
    {"cannot detect a departure from" if flipping[0].passed else "does not have"} that symmetry.
    The bound can be proved without it.

    Every fit on this page knows the true precision matrix $\\Omega$, and uses the manuscript's
    prior for the regression. Where a test uses $z$-scores, we set their limit by Bonferroni's rule,
    so that a true claim fails at most about once in {1 / FALSE_ALARM:,.0f} runs.

    {tally(covering + controlling + flipping)}
""")

# %% [markdown]
# ## Against the exact posterior
#
# <a data-page="../book/bound.md">Proposition 1</a> rests on this bound, given the data:
#
# $$
# \Pr(j \text{ is null}) \le 1 - \Pr(W_j > 0) + \Pr(W_j < 0).
# $$
#
# Here $W_j$ is positive when variable $j$ is in the model, and negative when its knockoff is.
# "Null" can mean $\alpha_j = 0$ in the regression on $X$ alone, or $\beta_j = 0$ in the model with
# knockoffs. The first implies the second. So $\beta_j = 0$ has the larger probability and gives the
# harder test, and we use it.
#
# In exact arithmetic the bound must hold, because $1 - \Pr(W_j > 0)$ is already
# $\Pr(\beta_j = 0)$. But the computation could be wrong. So we compare the *sampler's* bound with
# the *exact* probability, which we can find for two variables. The control subtracts
# $\Pr(W_j < 0)$ instead of adding it, so that a win for the knockoff counts for the variable.

# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 3), sharex=True, sharey=True)
for ax, (name, one), colour in zip(axes, bounds.items(), style.PALETTE, strict=False):
    ax.fill_between([0, 1], [0, 1], color=style.LIGHT_GREY, linewidth=0)
    sns.scatterplot(x=exact["beta_null"], y=one, color=colour, ax=ax)
    ax.set(title=name, xlabel="Exact probability of being null", ylabel="The sampler's value")
show(
    figure,
    caption=f"""A point for each of the two variables in {data_sets} data sets of 30 rows. The first
        variable's effect varies from 0 to 1.5, and the second has none. A valid bound stays out of
        the grey area.""",
    alt="Two scatter plots of a bound against the exact probability, shaded below the diagonal.",
)
shortfall = (
    f"falls below the exact probability by at most {covering[0].against_limit(3)}"
    if covering[0].score > 0
    else "is never below the exact probability"
)
say(f"""
    The sampler's bound {shortfall}. The test measures the largest amount by which a value falls
    below that probability, and allows {tolerance:g} for Monte Carlo error.
    {control_outcome(covering[1], digits=3)}
""")

# %% [markdown]
# ## The false discovery rate under the prior
#
# Proposition 1 says that the Bayesian FDR is at most $q$ for every data set. If so, the ordinary
# FDR is at most $q$ over data sets drawn from the model itself, and we can measure that.
#
# We draw the parameters for eight correlated variables from the prior, and simulate 50 rows. We
# select variables, and count those whose $\beta_j$ is really zero. The test fails if the FDR is
# significantly above $q$ at any of the targets that we try. The control is the same as above.

# %% tags=["hide-input"]
rates = pd.concat(
    pd.DataFrame(one, columns=levels).melt(var_name="q").assign(rule=name)
    for name, one in shares.items()
)
figure, ax = plt.subplots(figsize=(style.WIDTH, 3.1))
ax.plot([0, max(levels)], [0, max(levels)], ":", color=style.GREY, label="FDR = target")
looks = {"hue": "rule", "style": "rule", "markers": True, "err_style": "bars"}
sns.lineplot(rates, x="q", y="value", errorbar=("se", 2), **looks, ax=ax)
ax.set(xlabel="Target $q$", ylabel="False discovery rate")
sns.move_legend(ax, "center left", bbox_to_anchor=(1, 0.5), title=None)
show(
    figure,
    caption=f"The FDR over {prior_draws:,} draws from the prior, with two standard errors.",
    alt="The realised false discovery rate against its target, for the bound and for the control.",
)
realised = shares["The bound"].mean(axis=0)
nearest = np.argmax(realised / levels)
say(f"""
    As a share of its target, the FDR is highest at $q = {levels[nearest]:g}$, where it is
    {realised[nearest]:.3f}. The test's score is the highest $z$ for the FDR minus its target, so it
    is negative if the FDR is always below the target. For the bound it is
    {controlling[0].against_limit()}. {control_outcome(controlling[1])}

    This FDR is an average over the prior. It is no promise for one fixed set of coefficients; the
    [scenarios](scenario-1.ipynb) measure that.
""")

# %% [markdown]
# ## The sign-flip claim
#
# The manuscript's proof assumes that, given the data, a null variable's $W_j$ is as likely to be
# positive as negative. Within the model, a null variable never has $W_j > 0$, so this could hold
# only if both probabilities were zero. We therefore test a version that does hold for classical
# knockoffs. It says that, for variables that are *truly* null, the two posterior probabilities are
# equal on average over data sets.
#
# We fit each data set from <a data-page="scenario-1.ipynb">Scenario 1</a> twice. One fit has latent
# knockoffs, as in the manuscript. The other has knockoffs that are drawn once, without $y$, and
# then held fixed; in theory it must pass. The control takes the second fit and halves
# $\Pr(W_j < 0)$.

# %% tags=["hide-input"]
kinds = flips["knockoffs"].map({"latent": flipping[0].name, "drawn": flipping[1].name})
figure, ax = plt.subplots(figsize=(style.WIDTH, 3.3))
ax.axline((0, 0), slope=1, color=style.GREY, linestyle=":", label="Equal probabilities")
sns.scatterplot(flips, x="p_original", y="p_knockoff", hue=kinds, style=kinds, ax=ax)
ax.set(xlabel=r"Original in: $\Pr(W_j > 0)$", ylabel=r"Knockoff in: $\Pr(W_j < 0)$", xlim=0, ylim=0)
sns.move_legend(ax, "center left", bbox_to_anchor=(1, 0.5), title=None)
show(
    figure,
    caption=f"""A point for each fit to {replicates} data sets. Each probability is an average over
        that data set's null variables.""",
    alt="A scatter plot of the knockoff's probability against the original's, for both kinds.",
)
original, knockoff = latent[["p_original", "p_knockoff"]].mean()
say(f"""
    With latent knockoffs, a null variable is in the model with probability {original:.2f}, and its
    knockoff with probability {knockoff:.2f}. The difference has a $|z|$ of
    {flipping[0].against_limit()}. With knockoffs drawn without $y$, the $|z|$ is
    {flipping[1].against_limit()}. {control_outcome(flipping[2])}
""")
if knockoff > original:
    say("""
        Why do the latent knockoffs enter more often? Giving a null variable a coefficient makes
        the model fit worse. But the latent knockoff of an independent covariate is pure noise. It
        can replace part of the error variance $\\sigma^2$ and leave the fit almost unchanged. This
        raises the bounds of null variables, so it makes the selection more cautious.
    """)

# %% [markdown]
# Our <a data-page="averaged.ipynb">averaged method</a> draws its knockoffs without $y$, and so has
# the symmetry.
