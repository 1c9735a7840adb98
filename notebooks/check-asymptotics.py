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
# # What does it cost to learn Ω?
#
# Knockoffs built from an estimated precision matrix $\Omega$ are not exact. The manuscript's
# <a data-page="../book/bound.md">Propositions 2 to 4</a> limit the harm, but their bound on the
# false discovery rate (FDR) is too large to use. So we measure the FDR itself, and the two steps
# that lead to that bound. We have not seen the proofs in the manuscript's supplement.

# %% tags=["parameters"]
seed = 0
q = 0.1  # the target false discovery rate
importance_draws = 2000  # for each proposal, in the prior mass
graph_sizes = [100, 1000, 10_000, 100_000, 1_000_000]  # n, for Ω
fdr_sizes = [50, 200, 800]  # n, for the false discovery rate
replicates = 40  # data sets at each n
quick = False  # a tenth of the draws and replicates

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.theory import precision as theory
from bkfbook.theory.inflation import measure_inflation
from bkfbook.theory.knockoffs import chain_precision
from bkfbook.theory.verdicts import Check, results_table, verdict_table, z_check, z_scores

setup()
if quick:
    importance_draws, replicates = importance_draws // 10, max(replicates // 10, 2)
prior = bkf.Prior.preset("manuscript")


def plot_lines(rows, ylabel, **options):
    """A line for each case, against n on a logarithmic axis."""
    _, ax = plt.subplots(figsize=(4.5, 3.8))
    sns.lineplot(rows, x="n", y="value", hue="case", style="case", markers=True, **options)
    sns.move_legend(ax, "lower center", bbox_to_anchor=(0.5, 1), ncols=2, title=None)
    ax.set(xscale="log", xlabel="Rows, $n$", ylabel=ylabel)
    return ax


# %% [markdown]
# No simulation can prove a limit, and ours hold the number of covariates $p$ fixed, whereas the
# propositions let it grow. For a graph with $l$ edges, their rate is
# $\epsilon_n = \sqrt{(p + l) \log p / n}$. A test passes if its *score* is under its *limit*. A
# *control* is wrong on purpose, and ought to fail.
#
# ## Proposition 2: the prior's mass near the truth
#
# The prior probability within a radius $\epsilon_n$ of the true $\Omega$ should shrink no faster
# than $\epsilon_n^{p + l}$. We compute it by importance sampling, and the score is the power of
# $\epsilon_n$ at which it shrinks. For a chain of four variables, $p + l$ is 7. If the zeros of
# $\Omega$ counted too it would be 10, so the limit is midway.
#
# The zeros do count once the radius is smaller than the prior's spike. So we try the manuscript's
# fixed spike, and one that shrinks with the radius. When $p$ is fixed, the larger exponent changes
# only a constant in Proposition 3.

# %%
small, sizes = chain_precision(4, 0.5), 200 * 10 ** np.arange(7)
radii = theory.contraction_rate(small, sizes)


def exponents(spikes):
    mass = [
        theory.log_prior_mass(small, radius, prior.replace(v0=v0), importance_draws, seed)
        for radius, v0 in zip(radii, spikes, strict=True)
    ]
    return np.diff(mass) / np.diff(np.log(radii))


fixed, no_spike = exponents([prior.v0] * 7), exponents([prior.v1] * 7)
shrinking = exponents(prior.v0 * (radii / radii[0]) ** 2)
mass = [
    Check("Fixed spike, first step", fixed[0], 8.5),
    Check("Fixed spike, last step", fixed[-1], 8.5),
    Check("Shrinking spike, last step", shrinking[-1], 8.5),
    Check("No spike, first step", no_spike[0], 8.5, control=True),
]
table(verdict_table(mass), "The exponent over tenfold steps in $n$, from 200 to 200 million.", 1)

# %% [markdown]
# ## Proposition 3: contraction
#
# For some constant $M$, the posterior should end up within $M\epsilon_n$ of the truth. The score is
# the largest share of draws that are further away, at any $n$. We use the Frobenius norm, which is
# at least the proposition's spectral norm, and the model's own prior, which has no cap on the
# edges.
#
# An $M$ chosen afterwards could make any run pass. Ours is 1.5 times the large-sample error of a
# posterior that estimates every entry, in units of $\epsilon_n$. The control's prior forces every
# edge to zero.

# %%
omega, pinned = chain_precision(10, 0.5), prior.replace(v0=1e-12, v1=1e-12)
reach = 1.5 * theory.saturated_constant(omega) * theory.contraction_rate(omega, graph_sizes)
few = max(replicates // 10, 1)  # The control's error hardly varies between data sets.
distances = {
    "The model's prior": theory.posterior_distances(omega, graph_sizes, prior, replicates, seed),
    "Control: no slab": theory.posterior_distances(omega, graph_sizes, pinned, few, seed),
}
contraction = [
    Check(name, (reach < one.T).mean(axis=0).max(), 0.05, control="Control" in name)
    for name, one in distances.items()
]
table(verdict_table(contraction), "Does the posterior stay within reach of the true Ω?")

# %%
errors = pd.concat(
    pd.DataFrame(one.T, columns=graph_sizes).melt(var_name="n").assign(case=name)
    for name, one in distances.items()
)
ax = plot_lines(errors, "Distance from the true Ω", estimator="median", errorbar=("pi", 90))
ax.loglog(graph_sizes, reach, ":", color="grey")
show(
    ax,
    caption=r"The median and central 90% of the draws. The dotted line is $M\epsilon_n$.",
    alt="Distance from the true precision matrix against the sample size, on logarithmic axes.",
)

# %% [markdown]
# ## Proposition 4: the price in false discoveries
#
# Unless $M$ is very small, the proposition's bound exceeds 1, and no simulation could contradict
# it. We test a stronger claim: that the FDR in <a data-page="scenario-2.ipynb">Scenario 2</a> stays
# under $q$ itself. The score is its largest excess over $q$, in standard errors, so a negative
# score means that it is always below. The control counts the knockoff's wins as the original's.
# With only a few data sets, as in a quick run, the verdicts are weak evidence.

# %%
shares = measure_inflation("scenario2", fdr_sizes, replicates, q, seed)
cases = {"estimated": "Ω estimated", "known": "Ω known", "control": "Control"}
excess = shares.pivot(index="replicate", columns="n") - q
fdr = [
    z_check(name, z_scores(excess[case]), df=replicates - 1, sides=1, control=case == "control")
    for case, name in cases.items()
]
table(verdict_table(fdr), "Does the FDR stay under its target?", 1)

# %%
rates = shares.rename(columns=cases).melt(["n", "replicate"], var_name="case")
ax = plot_lines(rates, "False discovery rate", errorbar=("se", 2), err_style="bars")
ax.axhline(q, color="grey", linestyle=":")
ax.set_xticks(fdr_sizes, map(str, fdr_sizes))
ax.minorticks_off()
show(
    ax,
    caption="The FDR, with two standard errors either way. The dotted line is the target.",
    alt="The false discovery rate against the sample size, for both fits and for the control.",
)

# %% [markdown]
# Both fits see the same data sets, so their difference is the cost of learning $\Omega$.

# %%
rise = (shares["estimated"] - shares["known"]).groupby(shares["n"])
rise = pd.DataFrame({"Rise in the FDR": rise.mean(), "Standard error": rise.sem()})
table(rise, "The FDR with Ω estimated, less that with Ω known.")

# %% tags=["result"]
keep("results", results_table({"prior mass": mass, "contraction": contraction, "FDR": fdr}))
highest = shares.groupby("n")[["estimated", "known"]].mean().max()
say(f"""
    In this run, with {replicates} data sets of Scenario 2 at each sample size, the highest FDR is
    {highest["estimated"]:.3f} with Ω estimated and {highest["known"]:.3f} with it known. The target
    is {q:g}.
""")
