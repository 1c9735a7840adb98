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
# # Are they really knockoffs?
#
# Can a knockoff be swapped with its original, is it independent of the response, and does averaging
# over it leave an ordinary regression? By <a data-page="../book/latent.md">the theory</a>, all
# three hold before we see the response. This page tests the package's knockoffs by simulation.

# %% tags=["parameters"]
seed = 0
n = 50_000  # simulated rows
p = 5  # at least 3
rho = 0.6  # the correlation of neighbouring covariates
quick = False  # a fifth of the rows

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.theory import knockoffs as theory
from bkfbook.theory.verdicts import results_table, verdict_table, z_check
from bkfpaper.study.designs.scenarios import gaussian_rows

setup()

# %% [markdown]
# ## The data, and how to read a test
#
# The covariates are normal and form a chain, each correlated with the next.
#
# Each test measures several departures from the theory, in standard errors. Its *score* is the
# largest of them, and it passes if that is under the *limit*. We set the limit so that correct
# knockoffs fail at most once in 1,000 runs. Each test also gets a *control*, a case that we made
# wrong on purpose. If the test does not detect that fault, its pass is weak evidence.

# %%
if p < 3:
    raise ValueError(f"p must be at least 3, not {p}.")
rng, rows = np.random.default_rng(seed), n // 5 if quick else n
omega = theory.chain_precision(p, rho)
s = bkf.solve_s(np.linalg.inv(omega))
X = gaussian_rows(omega, rows, rng)
knockoffs = theory.draw_knockoffs(X, omega, s, rng)

# %% [markdown]
# ## Swapping a variable with its knockoff
#
# A swap must leave the joint distribution of $(X, \tilde X)$ the same. That distribution is normal
# with mean zero, so it is enough to check that no variance or covariance changes. We swap one
# variable at a time, since any larger swap is a series of single ones.
#
# The first control is a fresh sample of $X$, which is not correlated with the real covariates. The
# second builds knockoffs from a precision matrix $\Omega$ whose correlations are too weak.

# %%
fresh = gaussian_rows(omega, rows, rng)
wrong = theory.draw_knockoffs(X, theory.chain_precision(p, 0.8 * rho), s, rng)
swap = [
    z_check("The package's knockoffs", theory.swap_scores(X, knockoffs)),
    z_check("A fresh sample", theory.swap_scores(X, fresh), control=True),
    z_check("A wrong Ω", theory.swap_scores(X, wrong), control=True),
]
table(verdict_table(swap), "Does a swap change any covariance?", 1)

# %% [markdown]
# ## Independence from the response
#
# Given $X$, the knockoffs must say nothing about $y$. We let $y$ depend on the first covariate, and
# regress it on the covariates and their knockoffs. Every knockoff's coefficient should be zero. The
# control adds a tenth of $y$ to the third knockoff.
#
# This is a property of knockoffs drawn from their *prior*. Posterior draws of latent knockoffs do
# depend on $y$, as the control does.

# %%
first, third = np.eye(p)[[0, 2]]
y = X @ first + rng.standard_normal(rows)
leaking = knockoffs + 0.1 * np.outer(y, third)
independence = [
    z_check("Knockoffs drawn without y", theory.independence_scores(X, knockoffs, y)),
    z_check("One knockoff contains y", theory.independence_scores(X, leaking, y), control=True),
]
table(verdict_table(independence), "Do the knockoffs help to predict the response?", 1)

# %% [markdown]
# ## Integrating out the knockoffs
#
# Averaging $y = X\beta + \tilde X\tilde\beta + \varepsilon$ over the knockoffs should give the
# manuscript's Equation 9:
#
# $$
# \begin{gathered}
# y \mid X \sim N(X\alpha, \tau^2 I), \\
# \alpha = \beta + \Gamma\tilde\beta, \qquad \tau^2 = \sigma^2 + \tilde\beta^\top A \tilde\beta.
# \end{gathered}
# $$
#
# We draw $(X, \tilde X)$ straight from their joint covariance, with no use of $\Gamma$ or $A$. The
# response depends on the first original and the third knockoff, with $\sigma^2 = 1$. The residuals
# $(y - X\alpha)/\tau$ should be uncorrelated with $X$, and have the variance, skewness and kurtosis
# of a standard normal. Each control ignores one of the two formulas.

# %%
X, knockoffs = theory.joint_rows(omega, s, rows, rng)
beta, beta_tilde = first, third
y = X @ beta + knockoffs @ beta_tilde + rng.standard_normal(rows)

S = np.diag(s)
alpha = beta + (np.eye(p) - omega @ S) @ beta_tilde
tau2 = 1 + beta_tilde @ (2 * S - S @ omega @ S) @ beta_tilde
marginal = [
    z_check("The stated α and τ²", theory.marginal_scores(X, y, alpha, tau2)),
    z_check("σ² for τ²", theory.marginal_scores(X, y, alpha, 1), control=True),
    z_check("β for α", theory.marginal_scores(X, y, beta, tau2), control=True),
]
table(verdict_table(marginal), "Do the residuals follow the stated model?", 1)

# %%
slopes = {"β": beta, "α": alpha, "Least squares": np.linalg.lstsq(X, y, rcond=None)[0]}
slopes = pd.DataFrame(slopes).assign(Covariate=range(1, p + 1))
_, ax = plt.subplots(figsize=(4.5, 3.2))
sns.barplot(slopes.melt("Covariate"), x="Covariate", y="value", hue="variable", ax=ax)
ax.set(ylabel="Slope")
ax.legend()
show(
    ax,
    caption="The slopes of $y$ on $X$ alone. Least squares should match α, and not β.",
    alt="Bars of beta, alpha and the fitted slope for each covariate.",
)

# %% tags=["result"]
results = results_table({"swap": swap, "independence": independence, "marginal": marginal})
keep("results", results)
tests, controls = results.query("not control"), results.query("control")
say(f"""
    In this run, with {rows:,} rows of {p} covariates, the knockoffs pass {tests["passed"].sum()} of
    the {len(tests)} tests. The same tests catch {(~controls["passed"]).sum()} of the
    {len(controls)} faults that we made on purpose.
""")
