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
# # Explore the method
#
# Each of these four figures lets you change one thing: the target, the knockoffs, the prior, or
# how long the sampler has run. Drag a slider, or reach it with the Tab key and use the arrows.

# %% tags=["parameters"]
seed = 0  # for every figure; the other parameters are for the first
q = 0.1  # where the slider starts: 0.01, 0.02, ..., 0.5
signals = [20, 5]  # active variables in each data set; the figure opens on the first
n = 200
p = 60

# %% tags=["hide-input"]
import pandas as pd
from IPython.display import HTML, display

from bkfbook.figures import explorer
from bkfbook.figures.interactive import power, three_variables
from bkfbook.notebook.display import keep, say, setup

setup()

# %% [markdown]
# <a id="explore-target"></a>
# ## Move the target
#
# Raise the target $q$, and a method makes more true discoveries at the risk of more false ones.
# On simulated data, the figure compares the
# <a data-page="../book/latent.md">latent method</a> under our default preset, our
# <a data-page="averaged.ipynb">averaged method</a>, and the classical
# <a data-page="../book/knockoffs.md">knockoff+ filter</a>.

# %% tags=["hide-input"]
examples = [explorer.make_example(count, n, p, seed) for count in signals]
display(HTML(explorer.explorer_html(examples, q)))
counts = pd.concat(
    {count: example.counts(q) for count, example in zip(signals, examples, strict=True)},
    names=["Active", "Method"],
)
keep("results", counts)

weakest, strongest = explorer.EFFECTS
say(f"""
    - **Find where knockoff+ stops.** Its list has [a minimum length](#knockoff-floor),
      whereas the other two methods can report a single variable.
    - **Try to push a bar past its tick.** Each method aims at the *expected* share of false
      discoveries, so one list can hold more.

    Each data set has {n} cases and {p} normal covariates, with correlation
    ${explorer.CORRELATION}^{{|j - k|}}$ between columns $j$ and $k$. The effects are evenly spaced
    from {weakest} to {strongest} noise standard deviations, with random signs and places. All
    three methods are given the true covariance and the maximum-entropy $s$, so knockoff+ has its
    exact guarantee. One fit to one data set cannot rank the methods, so the
    [stress study](stress.ipynb) averages over many.
""")

# %% [markdown]
# <a id="explore-s"></a>
# ## Separate a knockoff from its original
#
# A covariate with variance 1 has correlation $1 - s$ with
# <a data-page="../book/knockoffs.md">its knockoff</a>. **Power is highest in the middle of the
# valid range of $s$.** At $s = 0$ the knockoff is a copy, which the original cannot beat. At the
# largest valid $s$, a covariate is a linear function of the knockoffs and the other covariates, so
# the regression cannot single it out.

# %% tags=["hide-input"]
replicates = 100
curves = power.simulate(seed, replicates)
display(HTML(power.power_html(curves, seed)))

choices = [f"{power.maximum_entropy(rho):.2f} at $\\rho = {rho:g}$" for rho in power.CORRELATIONS]
say(f"""
    The more correlated the covariates are, the shorter the valid range is. Find our default, the
    maximum-entropy $s$, on each curve: it is {", ".join(choices[:-1])} and {choices[-1]}.

    Each point is a mean over {replicates} data sets, with a standard error of at most
    {curves["power_se"].max():.2f}. They have {power.ROWS} cases and {power.COLUMNS} covariates,
    of which {power.SIGNALS} have an effect of {power.EFFECT} noise standard deviations. The
    filter compares the sizes of ridge coefficients, which are quick to compute. Its guarantee
    holds at every valid $s$: the largest FDR on any curve is {curves["fdr"].max():.2f}.
""")

# %% [markdown]
# <a id="explore-prior"></a>
# ## Change the prior
#
# In the latent method, a variable is out of the model, or in as its original, or in as its
# knockoff. The <a data-page="../book/priors.md">prior</a> log odds of being in are $a$, plus $2b$
# for each neighbour that is in. A variable is selected when its
# <a data-page="../book/bound.md">bound</a>, $1 - P(\text{original}) + P(\text{knockoff})$, is
# small. **A generous prior does not get a null selected**, because it helps the knockoff as well
# as the original.

# %% tags=["hide-input"]
problem = three_variables.make_problem(seed)
display(HTML(three_variables.prior_html(problem)))

grid = [(a, b) for a in three_variables.A_GRID for b in three_variables.B_GRID]
bounds = pd.DataFrame(
    [problem.posterior(a, b).bound for a, b in grid], columns=list(three_variables.T_STATISTICS)
)
low, high = bounds.min(), bounds.max()
statistics = ", ".join(f"{t:g} ({name})" for name, t in three_variables.T_STATISTICS.items())
say(f"""
    Over all these priors, the null's smallest bound is {low["null"]:.2f}, and the strong signal's
    largest is {high["strong"]:.2f}. The moderate signal's bound runs from {low["moderate"]:.2f} to
    {high["moderate"]:.2f}.

    There are {three_variables.ROWS} cases and three covariates, so we can list all
    {len(problem.exact.states)} combinations of states and compute the posterior exactly. The
    moderate signal is a neighbour of the other two, with correlation
    {three_variables.CORRELATION}. The response is built to have least-squares $t$ statistics of
    {statistics}. The [sensitivity study](sensitivity.ipynb) varies the prior on a larger problem.
""")

# %% [markdown]
# <a id="explore-sampler"></a>
# ## Step through the sampler
#
# With many variables there are too many combinations to list, so
# <a data-page="../book/samplers.md">a sampler</a> visits them at random. An *update* draws one
# variable's state from its three probabilities, given everything else, and a *sweep* updates each
# variable once. A bound is estimated from the mean of these probabilities. **The states keep
# changing, but the estimates slowly approach the exact bounds.**

# %% tags=["hide-input"]
display(HTML(three_variables.sampler_html(problem, seed)))

# %% [markdown]
# The data are those of the previous figure, under the default prior. A variable can keep one state
# for many sweeps, so an estimate from a short run can be far off. A real fit discards a warm-up,
# runs for longer and compares several chains.
#
# For new data in all four figures, run `bkfpaper book --only explore -p seed 1`.
