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
# # Do the samplers find the posterior?
#
# A chain can converge to the wrong distribution, and no convergence diagnostic will notice. So we
# run each sampler on a problem small enough to solve exactly. Ours should agree with the exact
# answer, and so should the manuscript's after <a data-page="../book/mcmc.md">two corrections</a>.
# We test its printed formulae only, having seen neither its code nor its supplement.

# %% tags=["parameters"]
seed = 0
n = 8  # with few rows, every term of the prior matters
iterations = 40_000  # of the longest chain
quick = False  # a fifth of the iterations

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.theory import sampler as theory
from bkfbook.theory.exact import exact_graph, exact_states
from bkfbook.theory.knockoffs import chain_precision
from bkfbook.theory.verdicts import results_table, verdict_table, z_check
from bkfpaper.study.designs.scenarios import gaussian_rows

setup()

# %% [markdown]
# ## An exact posterior
#
# Take three variables, with their precision matrix $\Omega$ known. Each is out, in as the original
# or in as the knockoff, which makes 27 combinations. The probability of each is an integral in at
# most four dimensions. We compute it on a grid, with no code from the samplers.
#
# The prior is not the manuscript's. It favours a large $\sigma^2$, which helps the manuscript's
# sampler to mix. And its spike $v_0$ is wide, so that the manuscript's graph sampler can move.

# %%
rng, length = np.random.default_rng(seed), iterations // 5 if quick else iterations
omega = chain_precision(3, 0.5)
X = gaussian_rows(omega, n, rng)
y = 0.8 * X[:, 0] + rng.standard_normal(n)
prior = bkf.Prior(a=-0.8, b=0.4, h=0.5, a_sigma=3, b_sigma=3, v0=0.02, xi=0.5)
known = {"precision": omega, "s": bkf.solve_s(np.linalg.inv(omega))}


def exact_answers(X, y):
    exact = exact_states(X, y, prior=prior, **known)
    return np.r_[exact.p_original, exact.p_knockoff, exact.log_sigma2]


exact = exact_answers(X, y)
# The printed sampler gives up no degree of freedom to the intercept. A row of means restores it.
exact_printed = exact_answers(np.vstack([X, X.mean(axis=0)]), np.r_[y, y.mean()])

# %% [markdown]
# ## The samplers for the regression
#
# Each chain estimates the probability that each original and each knockoff is in, and the mean of
# $\log\sigma^2$. We divide each error by its Monte Carlo standard error, from 25 batches of draws.
# A sampler's *score* is the largest of these ratios. It passes if that is under the *limit*, which
# a correct, well-mixed sampler exceeds at most once in 1,000 runs.
#
# The *control* is wrong on purpose, to show that the test can detect a fault. It is our sampler
# with $b$ halved, as if the Ising prior counted each edge once.

# %%
options = {"seed": seed, "prior": prior, **known}
halved = options | {"prior": prior.replace(b=prior.b / 2)}
ours = theory.fast_series(X, y, length // 10, **options)
printed = theory.reference_series(X, y, length // 4, as_printed=True, **options)
corrected = theory.reference_series(X, y, length, **options)
control = theory.fast_series(X, y, length // 10, **halved)
errors = {
    "The package's": theory.compare(ours, exact),
    "The manuscript's, as printed": theory.compare(printed, exact_printed),
    "The manuscript's, corrected": theory.compare(corrected, exact),
    "Control": theory.compare(control, exact),
}


def judge(errors):
    return [
        z_check(name, one["z"], df=theory.BATCHES - 1, control=name == "Control")
        for name, one in errors.items()
    ]


response = judge(errors)
table(verdict_table(response), "Do the regression's samplers agree with the exact posterior?", 1)

# %%
estimates = [f"{side} {j}" for side in ("Original", "Knockoff") for j in (1, 2, 3)] + ["log σ²"]
points = pd.concat(one.assign(Sampler=name, estimate=estimates) for name, one in errors.items())
_, ax = plt.subplots(figsize=(4.5, 4.2))
ax.axvline(0, color="grey", linewidth=0.8)
sns.scatterplot(points, x="error", y="estimate", hue="Sampler", style="Sampler", s=60, ax=ax)
ax.set(xlabel="Estimate minus exact value", ylabel=None)
sns.move_legend(ax, "lower center", bbox_to_anchor=(0.5, 1), title=None)
show(
    ax,
    caption="The size of each error. A correct sampler's points lie near zero.",
    alt="The errors of four samplers in six probabilities and in the log of the error variance.",
)

# %% [markdown]
# ## The samplers for the graph
#
# Two variables have one possible edge, and their exact posterior needs only a one-dimensional
# integral. We compare the edge's probability and the mean of $\Omega$. The manuscript takes its
# graph sampler from <cite data-key="wang2015graph">Wang (2015)</cite>. The control is ours with $n$
# degrees of freedom in place of $n - 1$, as if we forgot that $X$ has been centred.

# %%
pair = X[:, :2] - X[:, :2].mean(axis=0)
scatter, edge = pair.T @ pair, exact_graph(pair, prior=prior)
answers = np.r_[edge.edge_probability, edge.precision[np.triu_indices(2)]]
chains = {
    "The package's": theory.graph_series(scatter, n - 1, prior, length // 2, seed),
    "Wang's": theory.graph_series(scatter, n - 1, prior, length // 10, seed, wang=True),
    "Control": theory.graph_series(scatter, n, prior, length // 2, seed),
}
graph = judge({name: theory.compare(chain, answers) for name, chain in chains.items()})
table(verdict_table(graph), "Do the graph's samplers agree with the exact posterior?", 1)

# %% [markdown]
# A pass shows that a chain has the right target, to within its Monte Carlo error. It does not show
# that the chain mixes fast enough on hundreds of variables. <a data-page="departures.ipynb">The
# page of departures</a> compares the samplers on larger problems.

# %% tags=["result"]
keep("results", results_table({"response": response, "graph": graph}))
agreement = {True: "agrees", False: "disagrees"}
say(f"""
    In this run, with {n} rows and up to {length:,} iterations, our sampler
    {agreement[response[0].passed and graph[0].passed]} with the exact posterior. The manuscript's
    {agreement[response[1].passed]} with it as printed, and {agreement[response[2].passed]} once
    corrected.
""")
