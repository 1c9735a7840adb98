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
#
# What did we change, and does it matter? We keep the manuscript's model and its selection rule. We
# change its sampler, we read its guarantee as an average under the prior, and we supply some
# details that any program needs. This page measures those choices.
#
# We had the manuscript's text alone. We have not seen the authors' code, nor their supplement,
# which they say holds the sampler's details and the proof of the sign-flip property. A slip in a
# printed formula may well be absent from both.

# %% tags=["parameters"]
replicates = 100  # at most; the slower studies use fewer
seed = 0  # for the small computations made on this page
quick = False  # compute two replicates of the faster studies
fresh = False  # recompute this page's studies
scheduler = ""  # the address of a Dask scheduler, if there is one

# %%
import warnings

import numpy as np
import pandas as pd

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, table
from bkfbook.notebook.results import Results
from bkfbook.replication.scorecard import StoredRun
from bkfpaper.model.covariates.graph import GraphChain
from bkfpaper.model.smatrix import shrink_s, solve_s
from bkfpaper.study import SCENARIOS, Study, summarise

setup()
results, stored = Results(quick, fresh, scheduler), StoredRun()


def compare(runs, caption, **others):
    """Show each run's FDR and TPR, with standard errors, and the means of any other columns."""
    lines = {}
    for label, rows in runs.items():
        if len(rows):
            summary = summarise(rows, ["fdr", "tpr"]).iloc[0]
            lines[label] = {"Data sets": len(rows)}
            for rate in ("fdr", "tpr"):
                text = f"{summary[rate, 'mean']:.3f} ± {summary[rate, 'se']:.3f}"
                lines[label][rate.upper()] = text.removesuffix(" ± nan")
            lines[label] |= {title: rows[name].mean() for name, title in others.items()}
    table(pd.DataFrame.from_dict(lines, orient="index").rename_axis("Run"), caption, 2)


# %% [markdown]
# ## The sampler
#
# As printed, the sampler <a data-page="../book/mcmc.md">lacks two terms</a> that the stated
# posterior needs. Leaving out the first, the proposal's density, acts like a sparser prior. We add
# both. We also <a data-page="../book/samplers.md">integrate out the knockoffs' noise</a> and visit
# every variable in each sweep, which leaves the posterior as it is.
#
# The table sets the printed sampler, run for the manuscript's 16,000 iterations, beside ours. Both
# have the same data sets and the same prior, with <a data-page="#printed-v1">our $v_1$</a>. These
# rows are always read from the *stored run*, the full run whose results come with the book.

# %%
samplers = {
    f"{SCENARIOS[name].title}: {label}": stored.rows(Study(name), method).head(replicates)
    for name in ("scenario1", "scenario2", "scenario3", "aft")
    for method, label in (("latent", "ours"), ("printed", "printed"))
}
caption = "BayesKnock under each sampler, at a target FDR of 0.1. After ± is a standard error."
compare(samplers, caption, size="Variables in the model")

# %% [markdown]
# The table does not separate the missing terms from slow mixing. With 240 variables and one
# proposal in each iteration, a variable gets about 67 proposals in the whole run, and a knockoff
# that is in is hard to remove. Nor does it show what the authors' program did. The
# <a data-page="scorecard.ipynb">scorecard</a> compares each sampler with their tables.
#
# ## What the guarantee covers
#
# The proof of Proposition 1 assumes a sign-flip property: given the data, a null variable's $W_j$
# is as likely to be positive as negative. We find that a latent knockoff
# <a data-page="check-bound.ipynb">has an advantage over its original</a>, though we have not seen
# the authors' proof. <a data-page="../book/bound.md">The bound holds without the property</a>. But
# it bounds a Bayesian FDR under the model's prior, and makes no promise for one fixed set of
# effects. Proposition 2 seems to need a $v_0$ that shrinks with $n$, and
# <a data-page="check-asymptotics.ipynb">Proposition 4's limit usually exceeds 1</a>.
#
# ### The manuscript's knockoffs make hubs hard to detect
#
# A variable and its knockoff have correlation $1 - s_j$, and the lower that is, the easier the
# variable is to detect. The manuscript minimises the average correlation, by a semi-definite
# programme (SDP). In Scenario 3's stars, that makes each hub's knockoff a near copy, so that the
# leaves' can differ more. So the manuscript preset keeps the SDP, but the package's default rule is
# maximum entropy.

# %%
known = Study("scenario3", known_precision=True)
star = np.linalg.inv(known.data().precision)[:6, :6]
rules = {"SDP": "sdp", "Maximum entropy": "maxent"}
correlations = {title: 1 - solve_s(star, rule)[:2] for title, rule in rules.items()}
table(pd.DataFrame(correlations, ["Hub", "Leaf"]), "A variable's correlation with its knockoff.")

# %% [markdown]
# To see how much harm that can do, we made a design in which only hubs are active. The manuscript
# does not study it. We fit it with the true precision matrix $\Omega$, and also with $\Omega$
# estimated, as the manuscript's method does. The results with $\Omega$ estimated come from
# <a data-page="stress.ipynb">the
# stress study</a>.

# %%
studies = {
    "base": known,
    "maxent": known.replace(s="maxent"),
    "tenth": known.replace(y_factor=0.1),
    "default": known.replace(preset="default"),
    "hubs maxent": known.replace(scenario="hubs", s="maxent"),
}
own = {key: results.rows(study, ["latent"], min(replicates, 50)) for key, study in studies.items()}

slow = Results(fresh=fresh and not quick, scheduler=scheduler)  # A quick run reads the stored rows.
hubs = known.replace(scenario="hubs", crossing=True)
own["hubs"] = slow.rows(hubs, ["latent_chains"], min(replicates, 25))
estimated = stored.rows(Study("hubs", transform="auto", chains=4, responses=5), "latent_shared")
kept = pd.concat([rows.assign(study=key) for key, rows in own.items()], ignore_index=True)
keep("results", kept[["study", "replicate", "fdr", "tpr"]])

runs = {
    "Only hubs: SDP, Ω estimated": estimated,
    "Only hubs: SDP, Ω known": own["hubs"],
    "Only hubs: maximum entropy, Ω known": own["hubs maxent"],
    "Scenario 3: SDP, Ω known": own["base"],
    "Scenario 3: maximum entropy, Ω known": own["maxent"],
}
compare(runs, "BayesKnock's model under two rules for $s$, at a target FDR of 0.1.")

# %% [markdown]
# In the stored run of our design, the SDP gives an FDR of 0.20 ± 0.09 with $\Omega$ estimated, and
# 0.80 with $\Omega$ known. It finds no active hub in either case. With $\Omega$ known it selects
# null leaves of the active hubs, which are correlated with the response. Its lists are so short
# that a few mistakes give a high FDR.
#
# Could poor mixing be the cause? This posterior has several modes, so the fits with $\Omega$ known
# use the <a data-page="#sec-crossing">moves that cross between modes</a>. In the stored run, those
# moves bring the chains closer together and the FDR stays far above its target. So the cause is the
# posterior itself.

# %%
stuck = slow.rows(hubs.replace(crossing=None), ["latent_chains"], min(replicates, 25))
runs = {"With the moves": own["hubs"], "Without them": stuck}
caption = "Only hubs active, with the SDP and Ω known. The gap is between two chains' bounds."
compare(runs, caption, gap="Largest gap")

# %% [markdown]
# ## The prior on σ² has units
#
# The manuscript's prior on the error variance is inverse gamma (2, 2). That has little influence in
# Scenario 3, whose response varies widely. If we divide the response by ten, the same prior keeps
# the error variance too large. The manuscript preset keeps this prior. The package's default
# standardises the data and expects less noise, so that no result depends on units.

# %%
runs = {
    "Manuscript's prior, SDP": own["base"],
    "The same, y divided by ten": own["tenth"],
    "Manuscript's prior, maximum entropy": own["maxent"],
    "Default prior, maximum entropy": own["default"],
}
compare(runs, "Scenario 3 with Ω known. The first two rows differ only in the units of $y$.")

# %% tags=["result"]
rates = {label: f"{rows['fdr'].mean():.3f}" for label, rows in samplers.items() if len(rows)}
say(f"""
    In the stored run of Scenario 3, BayesKnock's false discovery rate (FDR) is
    **{rates.get("Scenario 3: ours", "unknown")} with our sampler and
    {rates.get("Scenario 3: printed", "unknown")} with the printed one,** at a target of 0.1. The
    manuscript reports 0.032.
""")
say(results.note() + " The sampler's runs and the slower ones are as their tables say.")

# %% [markdown]
# ## Details that we supplied
#
# **A rule for $s$ as $\Omega$ changes.** The manuscript gives none, and an $s$ that suits one draw
# of $\Omega$ can be invalid for the next. We solve for $s$ once, from the mean of $\Omega$ in the
# warm-up, and scale it down for any draw that needs it.

# %%
study = Study("scenario2")
X, y = study.data()[:2]
with warnings.catch_warnings(action="ignore", category=bkf.ConvergenceWarning):  # Only s is used.
    s = bkf.fit(X, y, preset="manuscript", chains=2, seed=seed).s.to_numpy()

X = X - X.mean(axis=0)
chain = GraphChain(X.T @ X, len(X) - 1, study.full_prior(), np.random.default_rng(seed))
factors = []
for _ in range(study.warmup + study.draws):
    chain.sweep()
    factors.append(shrink_s(s, chain.precision).sum() / s.sum())
factors = np.array(factors[study.warmup :])
scaling = {"Share of draws scaled": [np.mean(factors < 1)], "Mean factor": [factors.mean()]}
table(pd.DataFrame(scaling), "How $s$ is scaled in one data set from Scenario 2.", 2)

# %% [markdown]
# **The graph is learnt from the covariates alone,** as in the manuscript's step 3. That gives a
# <a data-page="../book/mcmc.md">cut posterior</a>. We have not measured how the full posterior
# would differ.
#
# **The designs.** The manuscript gives Scenario 3's connected variables a covariance of 0.7. If all
# other covariances were zero, the matrix would have the negative eigenvalue $1 - 0.7\sqrt{5}$. So
# <a data-page="../book/simulation-design.md">we had to complete that design</a>, as we did Scenario
# 2's graph and the censoring.
#
# **The rivals.** The manuscript gives no hyperparameters or chain length for its spike-and-slab
# regression, so we cannot be sure that ours is the same method. Ours has BayesKnock's slab and a
# uniform prior on the inclusion probability. Like all our Bayesian rivals, it visits each variable
# in each sweep.
#
# **No F1 for an empty graph.** The manuscript reports an F1 score of 0.869 for the graph in
# Scenario 1. That graph has no edge, so an F1 over edges is zero or undefined. We count false edges
# instead.
