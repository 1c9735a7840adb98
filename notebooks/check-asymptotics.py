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

# %% tags=["parameters"]
seed = 0
q = 0.1  # the target false discovery rate
importance_draws = 2000  # for each proposal, in the prior mass
graph_sizes = [100, 1000, 10_000, 100_000, 1_000_000]  # n, for Ω
fdr_sizes = [50, 200, 800]  # n, for the false discovery rate
replicates = 40  # data sets at each n
quick = False  # a fifth of the draws and replicates

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show
from bkfbook.theory import precision as theory
from bkfbook.theory.inflation import log_inflation, measure_inflation
from bkfbook.theory.knockoffs import chain_precision
from bkfbook.theory.verdicts import (
    Check,
    control_outcome,
    results_table,
    tally,
    z_check,
    z_scores,
)
from bkfpaper.output import style
from bkfpaper.study import SCENARIOS

setup()

if quick:
    importance_draws, replicates = importance_draws // 5, max(replicates // 5, 2)
prior = bkf.Prior.preset("manuscript")

small = chain_precision(4, 0.5)
sparse, full = theory.free_entries(small), len(small) * (len(small) + 1) // 2
radius_sizes = 200 * 10 ** np.arange(7)
radii = theory.contraction_rate(small, radius_sizes)
priors = {
    "Fixed spike": [prior] * len(radii),
    "Shrinking spike": [prior.replace(v0=prior.v0 * (r / radii[0]) ** 2) for r in radii],
    "Control: no spike": [prior.replace(v0=prior.v1)] * len(radii),
}
powers = {}
for name, each in priors.items():
    mass = [
        theory.log_prior_mass(small, radius, one, importance_draws, seed)
        for radius, one in zip(radii, each, strict=True)
    ]
    powers[name] = np.diff(mass) / np.diff(np.log(radii))
midway = (sparse + full) / 2
on_mass = [
    Check("Fixed spike, first step", powers["Fixed spike"][0], midway),
    Check("Fixed spike, last step", powers["Fixed spike"][-1], midway),
    Check("Shrinking spike, last step", powers["Shrinking spike"][-1], midway),
    Check("No spike, first step", powers["Control: no spike"][0], midway, control=True),
]

omega, pinned = chain_precision(10, 0.5), prior.replace(v0=1e-12, v1=1e-12)
M = 1.5 * theory.saturated_constant(omega)
reach = M * theory.contraction_rate(omega, graph_sizes)
few = max(replicates // 10, 1)  # the control's error hardly varies between data sets
distances = {
    "The model's prior": theory.posterior_distances(omega, graph_sizes, prior, replicates, seed),
    "Control: no slab": theory.posterior_distances(omega, graph_sizes, pinned, few, seed),
}
on_contraction = [
    Check(name, (one > reach[:, None]).mean(axis=1).max(), 0.05, control="Control" in name)
    for name, one in distances.items()
]

shares = measure_inflation("scenario2", fdr_sizes, replicates, q, seed)
eta = log_inflation(SCENARIOS["scenario2"].precision(), fdr_sizes[0])  # the same at every n
arms = {"estimated": "Ω estimated", "known": "Ω known", "control": "Control"}
excess = shares.pivot(index="replicate", columns="n") - q
on_fdr = [
    z_check(name, z_scores(excess[arm]), df=replicates - 1, sides=1, control=arm == "control")
    for arm, name in arms.items()
]
tests = {"prior mass": on_mass, "contraction": on_contraction, "FDR": on_fdr}
keep("results", results_table(tests))

early, late, shrinking, no_spike = on_mass
if late.passed:
    on_prior = "holds at the largest $n$ that we try"
elif shrinking.passed:
    on_prior = "holds at very large $n$ only if the prior's spike narrows as $n$ grows"
else:
    on_prior = "does not hold at the largest $n$ that we try"
say(f"""
    **When the covariates' precision matrix $\\Omega$ is estimated, the highest false discovery rate
    (FDR) that we measure is {shares.groupby("n")["estimated"].mean().max():.3f}, at a target of
    {q:g}.** The manuscript's Proposition 4 gives an upper bound on that FDR, but the bound is too
    large to be of use. The posterior of $\\Omega$
    {"approaches" if on_contraction[0].passed else "does not approach"} the truth at the rate in
    Proposition 3. The rate in Proposition 2, for the prior's mass near the truth, {on_prior}.

    No simulation can prove a limit. Ours hold the number of covariates $p$ fixed and let the number
    of rows $n$ grow, whereas the [propositions](../book/bound.md) let $p$ grow too. For a graph
    with $l$ true edges, they use the rate

    $$
    \\epsilon_n = \\sqrt{{(p + l) \\log p \\,/\\, n}}.
    $$

    {tally(on_mass + on_contraction + on_fdr)}
""")


def plot_lines(rows, ylabel, **options):
    """A line for each case, against n on a logarithmic axis."""
    _, ax = plt.subplots(figsize=(style.WIDTH, 3))
    sns.lineplot(rows, x="n", y="value", hue="case", style="case", markers=True, ax=ax, **options)
    ax.set(xscale="log", xlabel="$n$", ylabel=ylabel)
    return ax


def legend_beside(ax):
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


# %% [markdown]
# ## Proposition 2: the prior's mass near the truth
#
# Take the matrices that lie within a Kullback–Leibler radius $\epsilon_n$ of the true $\Omega$. The
# proposition says that their prior probability is at least a constant times
# $(c\,\epsilon_n/p)^{p + l}$. The constants are not given, so what we can test is the exponent,
# $p + l$. It counts the diagonal entries and the true edges, but not the zeros of $\Omega$.
#
# We compute that probability under the <a data-page="../book/priors.md">prior</a> by importance
# sampling. The exponent is then the slope of the log probability against the log radius.

# %% tags=["hide-input"]
say(f"""
    For a chain of {len(small)} variables, $p + l = {sparse}$. If the zeros counted too, the
    exponent would be {full}. The test passes if the exponent is nearer to {sparse}. We try the
    manuscript's spike, whose variance is fixed at $v_0 = {prior.v0:g}$, and a spike whose standard
    deviation shrinks in proportion to $\\epsilon_n$. The control has no spike.
""")
middles = pd.Index(np.sqrt(radius_sizes[1:] * radius_sizes[:-1]), name="n")
exponents = pd.DataFrame(powers, middles).reset_index().melt("n", var_name="case")
ax = plot_lines(exponents, r"Exponent of $\epsilon_n$")
ax.axhline(midway, color=style.GREY, linestyle=":", label="The test's limit")
ax.set_yticks(range(sparse, full + 1))
show(
    legend_beside(ax),
    caption="The exponent, measured over each tenfold step in $n$.",
    alt="Three curves of the exponent against the sample size, one for each spike.",
)
say(f"""
    Between $n = {radius_sizes[0]}$ and {radius_sizes[1]:,}, the fixed spike has an exponent of
    {early.against_limit()}. {control_outcome(no_spike)} At the largest $n$, the fixed spike's
    exponent is {late.against_limit()}, and the shrinking spike's is {shrinking.score:.1f}.
""")

# %% [markdown]
# Why should the spike matter? While $\epsilon_n$ is much larger than $\sqrt{v_0}$, nearly all
# of the spike lies within the radius, so the zeros do not reduce the probability. Once $\epsilon_n$
# is smaller, each zero reduces it as any other entry does. So the stated exponent needs $v_0$ to
# shrink with $n$. The manuscript does ask for small prior variances, but does not tie them to $n$.
# When $p$ is fixed, the larger exponent changes only a constant in Proposition 3.
#
# ## Proposition 3: contraction
#
# The proposition says that, for some large constant $M$, the posterior probability that $\Omega$ is
# further than $M\epsilon_n$ from the truth tends to zero. It is stated for a prior with a cap on
# the number of edges. We test the prior that the model uses, which has no cap. We measure distance
# by the Frobenius norm, which is at least as large as the spectral norm.
#
# An $M$ chosen after seeing the results could make any run pass, so ours comes from a formula. We
# take the large-sample error of a posterior that estimates every entry of $\Omega$, in units of
# $\epsilon_n$, and multiply it by 1.5. The control has no slab and a very narrow spike, which
# forces the true edges to zero.

# %% tags=["hide-input"]
errors = pd.concat(
    pd.DataFrame(one.T, columns=graph_sizes).melt(var_name="n").assign(case=name)
    for name, one in distances.items()
)
ax = plot_lines(errors, "Distance from the true Ω", estimator="median", errorbar=("pi", 90))
ax.loglog(graph_sizes, reach, ":", color=style.GREY, label=r"$M\epsilon_n$")
show(
    legend_beside(ax),
    caption=f"""The median and central 90% of the posterior draws, for a chain of {len(omega)}
        variables. Each $n$ has {replicates} data sets ({few} for the control), and
        $M = {M:.1f}$.""",
    alt="Distance from the true precision matrix against the sample size, on logarithmic axes.",
)
say(f"""
    At each $n$ we find the share of posterior draws that are further than $M\\epsilon_n$ from the
    truth. The largest share is {on_contraction[0].against_limit(3)}.
    {control_outcome(on_contraction[1], digits=3)}
""")

# %% [markdown]
# ## Proposition 4: the price in false discoveries
#
# With $\Omega$ estimated, the proposition bounds the FDR by $q\,e^{\eta_n}$, apart from terms that
# tend to zero. If we put the rate $\epsilon_n$ into $\eta_n$, the sample size cancels:
#
# $$
# \begin{aligned}
# \eta_n &= 2M^2 n\epsilon_n^2 + 4M\epsilon_n\sqrt{n\log p} \\
# &= \bigl\{2M^2(p + l) + 4M\sqrt{p + l}\bigr\}\log p.
# \end{aligned}
# $$

# %% tags=["hide-input"]
say(f"""
    So more data do not tighten the bound. For Scenario 2, even $M = 1$ makes $e^{{\\eta_n}}$ about
    $10^{{{eta / np.log(10):.0f}}}$. An FDR is at most 1, so no simulation could contradict that.
    We test a stronger claim instead: that the FDR is not significantly above $q$ itself. The
    control wrongly counts a win for the knockoff in its variable's favour.
""")
rates = shares.rename(columns=arms).melt(["n", "replicate"], var_name="case")
ax = plot_lines(rates, "False discovery rate", errorbar=("se", 2), err_style="bars")
ax.axhline(q, color=style.GREY, linestyle=":", label="The target")
ax.set_xticks(fdr_sizes, map(str, fdr_sizes))
ax.minorticks_off()
show(
    legend_beside(ax),
    caption=f"""The FDR over {replicates} data sets of Scenario 2 at each $n$, with two standard
        errors.""",
    alt="The false discovery rate against the sample size, for both fits and for the control.",
)
rise = (shares["estimated"] - shares["known"]).groupby(shares["n"]).agg(["mean", "sem"])
worst = rise["mean"].idxmax()
significant = (rise["mean"] > 2 * rise["sem"]).any()
say(f"""
    The test's score is the highest $z$ for the FDR minus its target, so it is negative if the FDR
    is always below the target. With $\\Omega$ estimated it is {on_fdr[0].against_limit()}.
    {control_outcome(on_fdr[2])}

    We also fit the same data sets with $\\Omega$ known. The FDR with $\\Omega$ estimated minus that
    with it known is at most ${rise.loc[worst, "mean"]:z.3f}$, with a standard error of
    {rise.loc[worst, "sem"]:.3f}. So this run shows {"some" if significant else "no"} evidence that
    estimating $\\Omega$ raises the FDR.
""")
