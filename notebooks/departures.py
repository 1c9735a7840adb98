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
# # Where we depart from the manuscript

# %% tags=["parameters"]
replicates = 100  # at most; the slower studies use fewer
seed = 0  # for the small computations made on this page
quick = False  # compute two replicates of the faster studies
fresh = False  # recompute this page's studies
scheduler = ""  # the address of a Dask scheduler, if there is one

# %% tags=["hide-input"]
import warnings
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from scipy import stats

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.notebook.results import Results
from bkfbook.replication.comparison import in_prose
from bkfbook.replication.manuscript import reported
from bkfbook.replication.verdicts import mean_and_error
from bkfbook.theory.inflation import log_inflation
from bkfpaper.model.covariates.graph import GraphChain
from bkfpaper.model.smatrix import shrink_s, solve_s
from bkfpaper.output import style
from bkfpaper.study import Study
from bkfpaper.study.designs.scenarios import hub_precision

setup()

prior, design = bkf.Prior.preset("manuscript"), reported("design")["value"]
theirs, their_graphs = reported("selection")["mean"], reported("fit")
q, n, narrow_v1 = design["q"], int(design["n"]), reported("prostate")["value"]["v1"]
one, two, three = (Study(f"scenario{number}") for number in (1, 2, 3))
known = three.replace(known_precision=True)

# This page's own studies.
results = Results(quick, fresh, scheduler)
variants = {
    "base": known,
    "tenth": known.replace(y_factor=0.1),
    "maxent": known.replace(s="maxent"),
    "default": known.replace(preset="default"),
    "hubs maxent": known.replace(scenario="hubs", s="maxent"),
}
own = {k: results.rows(study, ["latent"], min(replicates, 50)) for k, study in variants.items()}
narrow = {"v1": narrow_v1}
own["narrow"] = results.rows(three.replace(prior=narrow), ["latent"], min(replicates, 10))

# These chains are too slow for a quick build, which reads the stored ones.
slow = Results(fresh=fresh and not quick, scheduler=scheduler)
hubs = known.replace(scenario="hubs", crossing=True)
own["hubs"] = slow.rows(hubs, ["latent_chains"], min(replicates, 25))
stuck = slow.rows(hubs.replace(crossing=None), ["latent_chains"], min(replicates, 25))
samplers = ["reference_printed", "reference_corrected", "latent"]
small = slow.rows(one.replace(known_precision=True), samplers, min(replicates, 3))
large = slow.rows(known, samplers, 1)
printed, corrected, _ = (large.set_index("method").loc[name] for name in samplers)
borrowed = Results(scheduler=scheduler)


@cache
def read(study, method="latent", most=replicates):
    """The replicates of a study that another page computes."""
    return borrowed.rows(study, [method], min(most, replicates))


def mean(rows, metric, digits=2):
    """A mean and its standard error, as text."""
    value, _, error = mean_and_error(rows[metric])
    return f"{value:.{digits}f}" + (f" ± {error:.{digits}f}" if np.isfinite(error) else "")


def rates(rows):
    return {"FDR": mean(rows, "fdr", 3), "TPR": mean(rows, "tpr", 3)}


def their_rates(scenario, method):
    return {name.upper(): f"{theirs[scenario, method, name]:.3f}" for name in ("fdr", "tpr")}


def compare(rows, heading, caption):
    table(pd.DataFrame.from_dict(rows, orient="index").rename_axis(heading), caption)


columns = ["replicate", "fdr", "tpr"]
kept = pd.concat({key: rows[columns] for key, rows in own.items()}, names=["study", None])
keep("results", kept.reset_index("study").reset_index(drop=True))

say(f"""
    **We keep the manuscript's model and its selection rule, but we change its sampler.** Two of the
    sampler's printed formulae do not match the stated posterior, and we correct them. We also
    integrate out the knockoffs' noise, so that the chain mixes faster.

    The next most important point is what the guarantee covers. It is an average under the prior,
    and does not hold for every fixed set of effects. In one design of ours (item 5), the paper's
    method has a false discovery rate (FDR) of {mean(own["hubs"], "fdr")} at a target of {q:g},
    even with the covariates' distribution known.

    We had the manuscript's text and not the authors' program. A slip in a printed formula may well
    be absent from their results. This page lists each choice that we made, with the evidence for
    it. The [scorecard](scorecard.ipynb) shows how close our results then come to theirs.
""")
say(results.note())

# %% [markdown]
# | Group | Items | What it affects |
# |:--|:--|:--|
# | The sampler | 1 to 3 | Which distribution is sampled |
# | The guarantee | 4 to 6 | What "controls the FDR" promises |
# | Settings | 7 to 9 | Power, and the prostate result |
# | The comparisons | 10 and 11 | How well the rival methods do |
# | Details | 12 to 17 | Gaps that any program must fill |
#
# A figure after ± is one standard error. Power is measured by the true positive rate (TPR), the
# share of active variables that are selected. The note above covers this page's faster studies.
# Results from the scenario and sensitivity pages are read from the stored run. So are the slow
# chains of items 1 to 3 and 5, in a quick build.
#
# ## The sampler

# %% tags=["hide-input"]
length, few = int(design["burn_in"] + design["iterations"]), small["replicate"].nunique()
say(f"""
    The manuscript's Section 2.2.4 gives a sampler with four steps. We wrote it twice: as printed,
    and with items 1 and 2 corrected. We ran each for the manuscript's {length:,} iterations, with
    the covariates' precision matrix $\\Omega$ known. These are single chains on very few data sets.
    They show what can happen, and do not estimate an error rate.
    [The sampler check](check-sampler.ipynb) tests the same samplers against exact answers.
""")
titles = dict(zip(samplers, ["As printed", "Corrected", "The package's"], strict=True))
headings = {
    "size": "Variables in the model",
    "state_gap": "Largest gap",
    "fdr": "Share of selections that are false",
    "tpr": "TPR",
}
chains = pd.concat({"1": small, "3": large}, names=["Scenario"]).replace({"method": titles})
chains = chains.groupby(["Scenario", "method"], sort=False)[list(headings)].mean()
table(
    chains.rename(columns=headings).rename_axis(["Scenario", "Sampler"]),
    f"""Three samplers on {few} data set{"s" * (few > 1)} of Scenario 1, and one of Scenario 3. The
    gap is the largest difference from the package's sampler in the probability of any variable's
    state (out, original or knockoff).""",
    2,
)

# %% [markdown]
# ### 1. The add/delete ratio needs the proposal density

# %% tags=["remove-input"]
say(f"""
    In step 1, a move that adds a variable picks the original or the knockoff, and draws a
    coefficient $c$ from $N(0, 0.5)$. The move that deletes it draws nothing. The acceptance ratio
    for adding must therefore be divided by $\\tfrac12 N(c; 0, 0.5)$, and the printed one is not.
    **We include that factor.** It is at most {stats.norm.pdf(0, scale=0.5**0.5) / 2:.2f}, so
    leaving it out acts like a sparser prior. The table shows the effect on the number of variables
    in the model.
""")

# %% [markdown]
# ### 2. The coefficients carry information about σ²

# %% tags=["remove-input"]
say(f"""
    Each of the $k$ non-zero coefficients has prior variance $h\\sigma^2$. So the coefficients
    belong in the distribution from which step 2 draws $\\sigma^2$, and the printed one omits them.
    **We add $k/2$ to its shape, and $\\sum c^2/(2h)$ to its rate.** These terms matter, because the
    manuscript's prior lets many variables in. In Scenario 3, $k/2$ averages
    {own["base"]["size"].mean() / 2:.0f}, and the printed shape is {prior.a_sigma + n / 2:.0f}.
""")

# %% [markdown]
# ### 3. We integrate the latent noise out

# %% tags=["remove-input"]
p = len(hub_precision())
say(f"""
    Step 1 proposes one addition or deletion in each iteration. With Scenario 3's {p} variables,
    each gets only about {length / p:.0f} proposals in the whole run. And once a knockoff is in the
    model, step 4 draws its noise $U$ to fit the response, which makes the knockoff hard to remove.

    In Scenario 3, {corrected["frozen"]:.0f} knockoffs never left the corrected chain's model after
    burn-in, and {printed["frozen"]:.0f} never left the printed chain's. A chain that is stuck like
    this can give a wrong selection even though its formulae are right, so items 1 and 2 are not
    enough. **We sample the model in the manuscript's Equation 9, which has no $U$,** and visit
    every variable in each sweep. The posterior is the same.
    [The chapter on samplers](../book/samplers.md) derives the updates.
""")

# %% [markdown]
# ## The guarantee
#
# ### 4. The bound holds, for another reason
#
# The proof of Proposition 1 assumes a sign-flip property: given the data, a null variable's $W_j$
# is as likely to be positive as negative. But a latent knockoff has an advantage over its original,
# because its noise can replace part of the error variance.
# <a data-page="check-bound.ipynb">The check of the bound</a> measures how large the advantage is.
#
# The proposition does not need the property. With $W_j = |\beta_j| - |\tilde\beta_j|$, a positive
# $W_j$ means that variable $j$ is active. So its probability of being null is at most
# $1 - \Pr(W_j > 0)$, which is at most the bound. **We read the result as a bound on the Bayesian
# FDR under the model's prior.** It is not a promise for every fixed set of effects, as the next
# item shows.
#
# ### 5. The manuscript's knockoffs make hubs hard to detect

# %% tags=["hide-input"]
star = np.linalg.inv(hub_precision(1))
sdp, maxent = solve_s(star, "sdp"), solve_s(star, "maxent")
truth = hubs.data()
beside = (truth.precision[truth.beta != 0] != 0).any(axis=0) & (truth.beta == 0)
picks = np.concatenate([np.array(one, dtype=int) for one in own["hubs"]["selected"]])
say(f"""
    In Scenario 3's graph, each *hub* is joined to {len(star) - 1} *leaves*. A variable and its
    knockoff have correlation $1 - s_j$, and the lower that is, the easier the variable is to
    detect. The manuscript minimises the average correlation, by a semidefinite program (SDP). That
    gives each leaf a correlation of {1 - sdp[1]:z.2f}, but each hub one of {1 - sdp[0]:.3f}. So a
    hub's knockoff is almost an exact copy. Another rule, maximum entropy, gives
    {1 - maxent[1]:.2f} and {1 - maxent[0]:.2f}. **The manuscript preset keeps the SDP, and the
    package's default is maximum entropy.**

    We compare the two rules in Scenario 3, and in a design of our own in which only hubs are
    active. The manuscript does not study that design.
""")
cases = {
    ("Only hubs active", "SDP"): own["hubs"],
    ("Only hubs active", "Maximum entropy"): own["hubs maxent"],
    ("Scenario 3", "SDP"): own["base"],
    ("Scenario 3", "Maximum entropy"): own["maxent"],
}
rows = pd.concat(
    [one.assign(case=f"{name}: {rule}", rule=rule) for (name, rule), one in cases.items()],
    ignore_index=True,
)
figure, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 2.2), sharey=True)
for ax, metric in zip(axes, ["fdr", "tpr"], strict=True):
    looks = {"hue": "rule", "saturation": 1, "legend": False, "err_kws": {"linewidth": 1.2}}
    sns.barplot(rows, x=metric, y="case", errorbar=("se", 2), **looks, ax=ax)
    ax.set(title=metric.upper(), xlabel="", ylabel="", xlim=(0, 1))
axes[0].axvline(q, color=style.INK, linestyle=":")
show(
    figure,
    caption=r"""Two rules for $s$, with $\Omega$ known. Whiskers are two standard errors, and the
        dotted line is the target. Where there is no bar, the rate is zero.""",
    alt="Bars of FDR and TPR. "
    + " ".join(
        f"{', '.join(case)}: {one['fdr'].mean():.2f} and {one['tpr'].mean():.2f}."
        for case, one in cases.items()
    ),
)
say(f"""
    With only hubs active, the SDP selects a total of {len(picks)} variables in
    {len(own["hubs"])} data set{"s" * (len(own["hubs"]) > 1)}.
    Of those, {np.sum(truth.beta[picks] != 0) or "none"} are active hubs, and
    {beside[picks].sum() or "none"} are null leaves of an active hub. Such a leaf is correlated with
    the hub, and so with the response. When the lists are this short, a few mistakes give a high
    FDR.

    Could poor mixing be the cause? This posterior has several modes, so those fits use the
    [moves that cross between modes](#sec-crossing). With the moves, the largest difference
    between two chains' bounds averages {own["hubs"]["gap"].mean():.2f}. Without them it averages
    {stuck["gap"].mean():.2f}, and the FDR on the same data sets is {mean(stuck, "fdr")}.
""")
level, _, error = mean_and_error(own["hubs"]["fdr"])
if level - 2 * error > q and own["hubs"]["gap"].mean() < stuck["gap"].mean():
    say("Better mixing leaves the FDR above its target, so the cause is the posterior itself.")

# %% [markdown]
# ### 6. Two cautions on the asymptotics
#
# **Proposition 2 needs a spike that narrows as $n$ grows.** It gives a rate for the prior's mass
# near the true $\Omega$, and that rate does not depend on the number of zeros in $\Omega$. With the
# spike's variance $v_0$ fixed, this stops being true once $n$ is very large.
#
# **Proposition 4's bound does not tighten as $n$ grows.** With $\Omega$ estimated, it bounds the
# FDR by $q\,e^{\eta_n}$. When we put Proposition 3's rate into $\eta_n$, the sample size cancels.
# The manuscript itself says that it obtains only an inflated bound.
# <a data-page="check-asymptotics.ipynb">The checks of the asymptotics</a> explain both points.

# %% tags=["remove-input"]
say(f"""
    In Scenario 3, $\\eta_n$ is {log_inflation(hub_precision(), n):,.0f} even if the proposition's
    constant $M$ is only 1, so the bound is far above 1. **We measure the FDR instead.** It is
    {mean(own["base"], "fdr", 3)} with $\\Omega$ known, and {mean(read(three), "fdr", 3)} with it
    estimated.
""")

# %% [markdown]
# ## Settings that change the answer
#
# ### 7. The graph's slab variance

# %% tags=["hide-input"]
say(f"""
    The manuscript's Section 3.2 sets $v_1 = {narrow_v1 / prior.v0:g}\\,v_0 = {narrow_v1:g}$. But
    its Table 3 tries no value so small. That table does include $v_1 = {prior.v1:g}$, which is what
    we get if the factor applies to standard deviations, as it does in {{cite:t}}`wang2015graph`.
    **We take $v_1 = {prior.v1:g}$.** The manuscript's own results let us test both readings.
""")
censored = Study("aft")
pairs = {
    "scenario2": (read(two), read(two.replace(prior=narrow))),
    "scenario3": (read(three), own["narrow"]),
    "aft": (read(censored), read(censored.replace(prior=narrow), most=30)),
}
quantities = {
    "Scenario 2, error in Ω (Section 3.3)": ("scenario2", "frobenius"),
    "Scenario 3, error in Ω (Section 3.3)": ("scenario3", "frobenius"),
    "Scenario 2, F1 of the graph (Section 3.3)": ("scenario2", "graph_f1"),
    "Scenario 3, F1 of the graph (Section 3.3)": ("scenario3", "graph_f1"),
    "Scenario 3, TPR (Table 1)": ("scenario3", "tpr"),
    "Censored times, TPR (Table 2)": ("aft", "tpr"),
}
readings, for_printed = {}, []
for label, (name, metric) in quantities.items():
    value = theirs[name, "latent", metric] if metric == "tpr" else their_graphs.loc[name, metric]
    ours, as_printed = pairs[name]
    for_printed.append(abs(as_printed[metric].mean() - value) < abs(ours[metric].mean() - value))
    readings[label] = {
        "Manuscript": f"{value:.3f}",
        f"$v_1 = {prior.v1:g}$": mean(ours, metric),
        f"$v_1 = {narrow_v1:g}$": mean(as_printed, metric),
    }
compare(
    readings,
    "Result",
    """The manuscript's results, and ours under each reading. The error in Ω is the Frobenius loss.
    F1 scores the edges that have probability above one half, and is 1 if all are right.""",
)
say(f"""
    Our value is closer to the manuscript in {for_printed.count(False)} of these {len(readings)}
    rows, and the printed value in {sum(for_printed)}. The F1 in Scenario 3 is the best evidence,
    because the manuscript states that graph in full. Scenario 2's graph is ours (item 15), so a
    close match there is partly luck.

    **Our choice does not reproduce everything.** Scenario 3's true $\\Omega$ is partly ours
    (item 14), which may explain a different error there. But Scenario 1 leaves nothing to choose.
    There our error in $\\Omega$ is {mean(read(one), "frobenius")} and the manuscript's is
    {their_graphs.loc["scenario1", "frobenius"]:.2f}, and we do not know why.
""")

# %% [markdown]
# ### 8. The prostate selection depends on that variance

# %% tags=["hide-input"]
options = {"preset": "manuscript", "seed": seed}
with warnings.catch_warnings():  # the prostate page looks at Monte Carlo error
    warnings.simplefilter("ignore", bkf.ConvergenceWarning)
    ours, as_printed = (
        bkf.fit(*bkf.load_prostate(), prior=prior.replace(v1=v1), **options).select(q)
        for v1 in (prior.v1, narrow_v1)
    )
marks = reported("prostate_selection")["BayesKnock"]
listed = [
    in_prose(f"`{name}`" for name in one) for one in (marks.index[marks == 1], as_printed, ours)
]
say(f"""
    The manuscript's Table 4 selects {listed[0]}. With the printed $v_1 = {narrow_v1:g}$ we select
    {"the same" if listed[1] == listed[0] else listed[1]}, and with our $v_1 = {prior.v1:g}$ we
    select {listed[2]}. There are also two versions of the data, which differ in one row.
    **[The prostate page](prostate.ipynb) shows every combination,** and explains why they differ.
""")

# %% [markdown]
# ### 9. The prior on σ² has units

# %% tags=["hide-input"]
default = bkf.Prior.preset("default")
say(f"""
    The manuscript takes $\\sigma^2 \\sim \\mathrm{{IG}}({prior.a_sigma:g}, {prior.b_sigma:g})$.
    That has little influence in Scenario 3, where the response has a standard deviation of
    {three.data().y.std():.0f}. If we divide the response by ten, the same prior keeps the error
    variance too large. **The package's default standardises $X$ and $y$ and uses
    $\\mathrm{{IG}}({default.a_sigma:g}, {default.b_sigma:g})$,** so that no result depends on
    units. The manuscript preset keeps the printed prior.
""")
units = {
    "Printed prior, SDP": "base",
    "The same, $y$ divided by ten": "tenth",
    "Printed prior, maximum entropy": "maxent",
    "Default prior, maximum entropy": "default",
}
compare(
    {label: rates(own[key]) for label, key in units.items()},
    "Setting",
    r"""Scenario 3 with $\Omega$ known. The first two rows differ only in the units of $y$. The last
    two show the effect of the package's default prior.""",
)

# %% [markdown]
# ## The comparisons
#
# ### 10. Why classical knockoffs find so little

# %% tags=["hide-input"]
say(f"""
    In the manuscript's Table 1, the classical knockoff filter has low power in Scenarios 1 and 2.
    The text points to the small effects there, but there is a simpler cause. The filter's
    threshold, called knockoff+ {{cite:p}}`barber2015knockoff`, adds one to its estimate of the
    number of false discoveries. So at $q = {q:g}$ it selects either no variables or at least
    {np.ceil(1 / q):.0f}, and there are only {np.count_nonzero(one.data().beta)} signals. **We also
    report the threshold without the added one,** which we call offset 0. It gives up exact control
    of the FDR.
""")
filters = {}
for number, study in ((1, one), (2, two)):
    filters[number, "Knockoff+, Table 1"] = their_rates(study.scenario, "knockoff_exact")
    filters[number, "Knockoff+, ours"] = rates(read(study, "knockoff_exact"))
    filters[number, "Offset 0, ours"] = rates(read(study, "knockoff_exact_0"))
compare(
    filters,
    ["Scenario", "Filter"],
    """The filter with the true covariance, in the manuscript's Table 1 and in our runs. Our two
    versions use the same statistics, and differ only in the threshold.""",
)

# %% [markdown]
# ### 11. Spike-and-slab regression, run to convergence
#
# In Scenario 3, the manuscript finds that spike-and-slab regression has inclusion probabilities
# near one half, and a very high FDR. It does not give that method's hyperparameters or chain
# length, so we cannot be sure that ours is the same method. **We give every Bayesian rival a
# sampler that visits each variable in each sweep.** For this one we use the slab of the
# manuscript's own method, BayesKnock, and a uniform prior on the inclusion probability.

# %% tags=["hide-input"]
ours = {
    "Spike-and-slab, ours": "spike_slab",
    "Spike-and-slab with Newton's rule, ours": "spike_slab_bfdr",
    "BayesKnock, ours": "latent",
}
compare(
    {"Spike-and-slab, the manuscript's Table 1": their_rates("scenario3", "spike_slab")}
    | {label: rates(read(three, method)) for label, method in ours.items()},
    "Method",
    """Scenario 3. Spike-and-slab selects the variables with an inclusion probability above one
    half. Newton's rule selects by the Bayesian FDR of those probabilities instead.""",
)

# %% [markdown]
# ## Details that we supplied

# %% tags=["hide-input"]
data = two.data()
with warnings.catch_warnings():  # only s is used, which comes from the graph chains
    warnings.simplefilter("ignore", bkf.ConvergenceWarning)
    s = bkf.fit(data.X, data.y, chains=2, **options).s.to_numpy()

centred = data.X - data.X.mean(axis=0)
chain, factors = GraphChain(centred.T @ centred, n - 1, prior, np.random.default_rng(seed)), []
for _ in range(two.warmup + two.draws):
    chain.sweep()
    factors.append(shrink_s(s, chain.precision).sum() / s.sum())
factors = np.array(factors[two.warmup :])

literal = np.eye(len(star))
literal[0, 1:] = literal[1:, 0] = star[0, 1]
degrees = np.count_nonzero(data.precision, axis=1) - 1
scale = np.sqrt(data.precision.diagonal())
partial = -(data.precision / np.outer(scale, scale))[np.triu(data.precision, 1) != 0].mean()

say(f"""
    **12. The graph is learnt from the covariates alone.** The manuscript's step 3 draws the graph
    and $\\Omega$ given $X$, although both also appear in the model for $y$. We do the same. The
    result is called a *cut* posterior, because the response has no influence on the graph. We have
    not measured how the full posterior would differ.

    **13. A rule for $s$ as $\\Omega$ changes.** The manuscript gives none, and an $s$ that suits
    one draw of $\\Omega$ can be invalid for the next. We solve for $s$ once, from the mean of
    $\\Omega$ in the warm-up, and scale it down for any draw that needs it. In one data set from
    Scenario 2, {np.mean(factors < 1):.0%} of the draws need it. Over all the draws, $s$ is
    multiplied by {factors.mean():.2f} on average.

    **14. Scenario 3's covariance.** The manuscript gives connected variables a covariance of
    {star[0, 1]:.1f}. If all other covariances were zero, the matrix would have an eigenvalue of
    ${np.linalg.eigvalsh(literal)[0]:.2f}$, which is impossible. We make each leaf {star[0, 1]:.1f}
    times its hub plus independent noise. That gives the stated graph. Two leaves of one hub then
    have a covariance of {star[1, 2]:.2f}.

    **15. Scenario 2's graph.** It appears only in the manuscript's Figure 1, without its precision
    matrix. We use one fixed tree, grown by preferential attachment. It has {degrees.sum() // 2}
    edges, a largest degree of {degrees.max()}, unit variances and partial correlations of
    ${partial:.2f}$. So our [Scenario 2](scenario-2.ipynb) is of the same kind as the manuscript's,
    but is not the same.

    **16. No F1 for an empty graph.** The manuscript's Section 3.3 reports an F1 of
    {their_graphs.loc["scenario1", "graph_f1"]} for the graph in Scenario 1. That graph has no true
    edge, so an F1 over edges is zero or undefined. We count false edges instead, and find
    {mean(read(one), "false_edges")} in a data set, on average.

    **17. The prostate figure.** The manuscript's Figure 4 plots $2\\Pr(W_j \\le 0)$, which exceeds
    the bound of Proposition 1 by $\\Pr(W_j = 0)$. We select on the bound, and
    [plot both](prostate.ipynb).
""")
