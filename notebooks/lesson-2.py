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
# # Lesson 2: Spikes, slabs and graphs
#
# **A prior that allows exact zeros turns "does this variable matter?" into a probability.** Put on
# regression coefficients, it selects variables. Put on the inverse of a covariance matrix, it finds
# the graph from which knockoffs are built.
#
# **Aims.** By the end you can
#
# - compute a posterior inclusion probability, and say how the prior moves it;
# - select variables so as to control the Bayesian FDR;
# - read a graph from a precision matrix, and learn one from data.
#
# **Prerequisites.** <a data-page="lesson-1.ipynb">Lesson 1</a>, Bayes' rule, and the normal prior
# for a normal mean.

# %% tags=["parameters"]
seed = 0  # another seed gives other data

# %%
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import softmax
from scipy.stats import norm

import bkfpaper as bkf
from bkfbook.course.checks import check
from bkfbook.notebook.display import setup, show, table

setup()
rng = np.random.default_rng(seed)

# %% [markdown] tags=["overview"] slide="A prior that allows zeros"
# ## One coefficient
#
# Under a normal prior, a coefficient is exactly zero with probability zero, whatever the data say.
#
# A **spike-and-slab** prior first tosses a coin.
#
# - If the variable is *out*, its coefficient is zero: the spike.
# - If it is *in*, the coefficient comes from a wide normal: the slab.

# %% [markdown]
# Suppose that we estimate the coefficient with a standard error of 0.1. The two possibilities
# predict different estimates, and we ask which predicted ours better.


# %%
def inclusion(estimate, se=0.1, v=1.0, prior=0.2):
    """P(in | estimate), for a slab of variance v."""
    if_in = prior * norm.pdf(estimate, scale=np.sqrt(v + se**2))
    if_out = (1 - prior) * norm.pdf(estimate, scale=se)
    return if_in / (if_in + if_out)


# %% tags=["hide-input", "overview"] slide="In or out?"
grid = np.linspace(-0.8, 0.8, 401)
fig, (left, right) = plt.subplots(1, 2, figsize=(7.5, 2.9))
left.plot(grid, norm.pdf(grid, scale=0.1), "C1--", label="if out")
left.plot(grid, norm.pdf(grid, scale=np.hypot(1, 0.1)), label="if in")
left.set(xlabel="Estimate", ylabel="Density")
left.legend()
right.plot(grid, inclusion(grid))
right.axhline(0.2, color="grey", ls=":", label="prior")
right.set(xlabel="Estimate", ylabel="Probability of being in")
right.legend()
show(
    fig,
    f"""What each possibility predicts, and the resulting posterior. An
    estimate of two standard errors gives {inclusion(0.2):.2f}.""",
    alt="""A narrow and a wide density; and a curve that dips near
    zero and rises to one on either side.""",
)

# %% [markdown]
# A small estimate is far likelier under the spike, and a large one under the slab. So a small
# estimate is evidence *for* zero, which a p-value can never give.

# %% [markdown] slide="The inclusion probability"
# With $\hat\beta$ for the estimate, $e$ for its standard error and $v$ for the slab's variance,
# Bayes' rule says
#
# $$
# \frac{P(\text{in} \mid \hat\beta)}{P(\text{out} \mid \hat\beta)}
# = \frac{P(\text{in})}{P(\text{out})} \times
# \frac{N(\hat\beta;\, 0, v + e^2)}{N(\hat\beta;\, 0, e^2)}.
# $$
#
# The last ratio is the *Bayes factor*, and $P(\text{in} \mid \hat\beta)$ is the **posterior
# inclusion probability**.

# %% [markdown]
# ## Many coefficients
#
# Correlated variables have to be judged together. Here are eight, of which three matter.

# %%
n, p = 100, 8
place = np.arange(p)
Sigma = 0.6 ** abs(place[:, None] - place)
beta = np.array([0, 0.8, 0, 0, -0.5, 0, 0, 0.3])


def simulate(n):
    root = np.linalg.cholesky(Sigma)
    X = rng.normal(size=(n, p)) @ root.T
    return X, X @ beta + rng.normal(size=n)


X, y = simulate(n)

# %% [markdown]
# A *model* is a vector $\gamma$ that says which variables are in. There are only $2^8 = 256$, so we
# can weigh them all. The weight is again the prior odds times a Bayes factor. For now we take the
# noise variance as known, and equal to 1.

# %%
models = np.array(list(product([False, True], repeat=p)))


def posterior(X, y, v=1.0, prior=0.2):
    """The probability of each row of `models`."""
    log_weight = models.sum(axis=1) * np.log(prior / (1 - prior))
    for i, gamma in enumerate(models):
        Z = X[:, gamma]
        P = Z.T @ Z + np.eye(gamma.sum()) / v
        mu = np.linalg.solve(P, Z.T @ y)
        charge = np.linalg.slogdet(v * P).logabsdet
        log_weight[i] += (mu @ P @ mu - charge) / 2
    return softmax(log_weight)


weight = posterior(X, y)
p_in = weight @ models

# %% tags=["hide-input"] slide="Weigh every model"
best = np.argsort(-weight)[:8]
fig, (left, right) = plt.subplots(1, 2, figsize=(7.5, 3))
left.imshow(models[best], cmap="Blues", vmax=1.3, aspect="auto")
left.set_yticks(range(8), [f"{w:.3f}" for w in weight[best]])
left.set(xticks=place, xlabel="Variable", ylabel="Model's probability")
right.bar(place[beta != 0], p_in[beta != 0], label="signal")
right.bar(place[beta == 0], p_in[beta == 0], hatch="//", label="null")
right.set(xticks=place, xlabel="Variable", ylabel="Inclusion probability")
fig.legend(loc="outside upper right", ncols=2)
show(
    fig,
    """Left: the eight likeliest models, one to a row. Right: each
    variable's probability, summed over all the models that hold it.""",
    alt="A grid of the variables in each model, and a bar chart.",
)

# %% [markdown] slide="A model's Bayes factor"
# Given a model, the coefficients have a normal posterior with mean $\mu$ and precision $P$. The
# Bayes factor against the empty model is
#
# $$
# \det(vP)^{-1/2} \exp(\mu^\top P \mu / 2).
# $$
#
# The exponential rewards fit, and the determinant is a penalty for each coefficient.

# %% [markdown] tags=["overview"] slide="From probabilities to a list"
# ## From probabilities to a list
#
# If a variable is in with probability 0.9, selecting it adds 0.1 to the expected number of false
# discoveries.
#
# So the mean of $1 - P(\text{in})$ over a list is its expected FDP given the data, the **Bayesian
# FDR**.
#
# We take the best variables first, and stop before that mean passes $q$.


# %%
def select(p_null, q=0.1):
    order = np.argsort(p_null)
    count = np.arange(1, len(order) + 1)
    return order[np.cumsum(p_null[order]) / count <= q]


print("Selected:", select(1 - p_in))

# %% [markdown]
# No extra 1 is needed, so a list of one is possible. But the probabilities are only as good
# as the prior (lesson 2, exercise 2).
#
# ## The graph behind the correlations
#
# Knockoffs need the **precision matrix** $\Omega = \Sigma^{-1}$, which we rarely know. It has
# $p(p + 1)/2$ entries to estimate. Fortunately it is often much simpler than $\Sigma$.

# %%
Omega = np.linalg.inv(Sigma)
estimate = np.linalg.inv(np.cov(X.T))

# %% tags=["hide-input"] slide="The precision matrix is sparse"
fig, axes = plt.subplots(1, 3, figsize=(7.5, 2.5))
titles = ["Covariance", "Precision", "Precision, from the sample"]
for ax, M, title in zip(axes, [Sigma, Omega, estimate], titles, strict=True):
    scale = np.sqrt(np.outer(M.diagonal(), M.diagonal()))
    image = ax.imshow(M / scale, cmap="RdBu_r", vmin=-1, vmax=1)
    ax.set(title=title, xticks=place, yticks=place)
fig.colorbar(image)
show(
    fig,
    """Every pair is correlated, but only neighbours have a non-zero
    precision. Each matrix is scaled to have a unit diagonal.""",
    alt="Three matrices: a wide band, a narrow band and a noisy band.",
)

# %% [markdown]
# Our variables form a chain, 0 – 1 – 2 – … – 7. Variables 0 and 2 are correlated, but only through
# variable 1.

# %% [markdown] slide="Zeros are missing edges"
# For normal data, a zero in $\Omega$ has a meaning:
#
# $$
# \omega_{jk} = 0 \iff X_j \text{ and } X_k \text{ are independent given the rest}.
# $$
#
# Join each pair whose entry is not zero, and you have a **Gaussian graphical model**.

# %% [markdown]
# The sample's precision matrix has no exact zeros, so once more we must decide which small numbers
# are really zero. The same prior does it: each $\omega_{jk}$ comes from a slab if there is an edge,
# and from a very narrow spike if not. There are $2^{28}$ graphs on eight variables, so the package
# samples them by MCMC.

# %%
fit = bkf.fit(X, y, seed=seed)
edge = np.triu(abs(Omega) > 1e-8, 1)
found = np.triu(fit.median_graph, 1)

# %% tags=["hide-input"] slide="The graph, learnt from the data"
fig, ax = plt.subplots(figsize=(7.5, 2.6))
for j, k in zip(*np.triu_indices(p, 1), strict=True):
    angle = np.linspace(0, np.pi, 50)
    across = (j + k) / 2 + (k - j) / 2 * np.cos(angle)
    chance = fit.edge_probability.iloc[j, k]
    look = "C0-" if edge[j, k] else "C1--"
    ax.plot(across, (k - j) ** 0.5 * np.sin(angle), look, lw=0.15 + 4 * chance)
ax.plot(place, 0 * place, "ko", ms=9)
ax.set(xticks=place, yticks=[], xlabel="Variable")
ax.spines[:].set_visible(False)
show(
    fig,
    f"""Thicker arcs are likelier edges; dashed ones are not in the true
    graph. {(found & edge).sum()} of the {edge.sum()} true edges have
    probability above one half, as do {(found & ~edge).sum()} false ones.""",
    alt="Eight points in a row, with thick arcs between neighbours.",
)

# %% [markdown] slide="Two uses of the graph"
# The method uses this graph twice.
#
# - Each draw of $\Omega$ gives a recipe for knockoffs, so they reflect our doubt about $\Omega$.
# - An **Ising prior** makes joined variables likelier to be in together. When $N$ of a variable's
#   neighbours are in, its prior log odds of being in are $a + 2bN$.

# %% [markdown]
# ## Exercises
#
# Each exercise asks for a function, an experiment with it, and a few sentences. `check` tries the
# function on inputs of its own, and says whether it is right.

# %% [markdown] tags=["exercise"]
# ### Exercise 1: the width of the slab
#
# Write `bayes_factor(estimate, se, v)`, the Bayes factor for *in* against *out*.
#
# An estimate of 0.3 with a standard error of 0.1 looks convincing. Find its Bayes factor for slab
# variances from $10^{-4}$ to $10^6$.
#
# **Explain.** What happens at each end of that range, and why?

# %% [markdown] tags=["solution"]
# **Solution.** It is the ratio of the estimate's two densities.


# %% tags=["solution", "answer"]
def bayes_factor(estimate, se, v):
    """The evidence for a slab of variance v, against the spike."""
    if_in = norm.pdf(estimate, scale=np.sqrt(v + se**2))
    return if_in / norm.pdf(estimate, scale=se)


# %% tags=["solution", "check"]
check("2.1", bayes_factor)

# %% tags=["solution"]
for v in 10.0 ** np.arange(-4, 7, 2):
    print(f"v = {v:<8g} Bayes factor {bayes_factor(0.3, 0.1, v):.3f}")

# %% [markdown] tags=["solution"]
# A very narrow slab is almost the spike, so the data cannot tell them apart and the factor is near
# 1. A very wide slab predicts enormous effects, so an estimate of 0.3 counts against it. This is
# Lindley's paradox. The slab must describe effects that you think plausible.

# %% [markdown] tags=["exercise"]
# ### Exercise 2: when is the Bayesian FDR the real one?
#
# Write `both_rates(p_null, real, q)`, where `real` is true for a signal. Return the Bayesian FDR
# and the FDP of the list that `select` gives. Both are 0 for an empty list.
#
# Draw 50,000 coefficients, of which 5% come from a $N(0, 1)$ slab and the rest are zero. Add noise
# with standard deviation 0.1. Find both rates at $q = 0.1$, using `inclusion` with priors of 0.005,
# 0.05 and 0.5.
#
# **Explain.** When do the two rates agree?

# %% [markdown] tags=["solution"]
# **Solution.** With so many coefficients, the FDP is close to its expectation.


# %% tags=["solution", "answer"]
def both_rates(p_null, real, q):
    """The Bayesian FDR and the FDP of the selection at q."""
    chosen = select(p_null, q)
    size = max(1, len(chosen))
    return p_null[chosen].sum() / size, np.sum(~real[chosen]) / size


# %% tags=["solution", "check"]
check("2.2", both_rates)

# %% tags=["solution"]
real = rng.random(50_000) < 0.05
estimates = real * rng.normal(size=real.size)
estimates += rng.normal(scale=0.1, size=real.size)
for prior in [0.005, 0.05, 0.5]:
    believed, actual = both_rates(1 - inclusion(estimates, prior=prior), real, 0.1)
    print(f"prior {prior:<5}: Bayesian FDR {believed:.2f}, FDP {actual:.2f}")

# %% [markdown] tags=["solution"]
# They agree when the prior is right. With a prior that expects too many signals, the FDP is far
# higher than the Bayesian FDR. This is the reason to add knockoffs. Such a prior lets in knockoffs
# as often as nulls, and we can count the knockoffs.

# %% [markdown] tags=["exercise"]
# ### Exercise 3: twins
#
# Write `at_least_one(weight, models, members)`. It returns the posterior probability that at least
# one variable in the list `members` is in.
#
# Replace variable 0 by an almost exact copy of variable 1, the strongest signal. Find the
# probability for each twin, and for the pair.
#
# **Explain.** What should you report?

# %% [markdown] tags=["solution"]
# **Solution.** We add up the models that hold any member.


# %% tags=["solution", "answer"]
def at_least_one(weight, models, members):
    """The probability that any of these variables is in."""
    return weight @ models[:, members].any(axis=1)


# %% tags=["solution", "check"]
check("2.3", at_least_one)

# %% tags=["solution"]
twins = X.copy()
twins[:, 0] = X[:, 1] + 0.01 * rng.normal(size=n)
shared = posterior(twins, y)
for members in [[0], [1], [0, 1]]:
    print(f"{members}: {at_least_one(shared, models, members):.2f}")

# %% [markdown] tags=["solution"]
# The twins split the evidence. We can be nearly sure that one of them matters, with little idea
# which. A list of single variables may hold neither, so report the pair. Lesson 5 shows how.

# %% [markdown] tags=["exercise"]
# ### Exercise 4: a precision matrix is a set of regressions
#
# Regress variable $j$ on all the others. The slope on variable $k$ is $-\omega_{jk}/\omega_{jj}$,
# and the residual variance is $1/\omega_{jj}$. Write `regression(Omega, j)`, which returns the
# vector of slopes on the other variables, and that variance.
#
# Compare them with least squares for variable 3, on 100,000 simulated rows.
#
# **Explain.** Use $\Gamma = I - \Omega S$ to say which columns of $X$ a knockoff is made from.

# %% [markdown] tags=["solution"]
# **Solution.** The variables have mean zero, so least squares needs no intercept.


# %% tags=["solution", "answer"]
def regression(Omega, j):
    """Variable j's slopes on the others, and its residual variance."""
    return -np.delete(Omega[j], j) / Omega[j, j], 1 / Omega[j, j]


# %% tags=["solution", "check"]
check("2.4", regression)

# %% tags=["solution"]
big, _ = simulate(100_000)
others = place != 3
fitted, rss, *_ = np.linalg.lstsq(big[:, others], big[:, 3])
slopes, left = regression(Omega, 3)
both = {"Least squares": [*fitted, rss[0] / len(big)], "From the precision": [*slopes, left]}
labels = [f"Slope on {k}" for k in place[others]] + ["Residual variance"]
table(pd.DataFrame(both, labels), "The regression of variable 3.", 2)

# %% [markdown] tags=["solution"]
# Only the neighbours, 2 and 4, help to predict variable 3. Column $j$ of $\Gamma$ has the same
# zeros as column $j$ of $\Omega$. So a knockoff is made from its original, its original's
# neighbours and noise. If an edge is missed, the knockoff lacks a correlation that it ought to
# have.

# %% [markdown] tags=["exercise"]
# ### Exercise 5: how much data does a graph need?
#
# Write `edge_errors(estimated, true)`, which takes two graphs as symmetric Boolean arrays. Return
# the number of edges missed, and the number invented. Ignore the diagonal.
#
# Fit samples of 20, 50 and 200 rows, and apply it to each fit's `median_graph`.
#
# **Explain.** Which mistake is commoner in small samples, and which setting of `bkf.Prior()`
# explains that?

# %% [markdown] tags=["solution"]
# **Solution.** Counting above the diagonal takes each edge once.


# %% tags=["solution", "answer"]
def edge_errors(estimated, true):
    """How many edges are missed, and how many are invented."""
    return np.triu(true & ~estimated, 1).sum(), np.triu(estimated & ~true, 1).sum()


# %% tags=["solution", "check"]
check("2.5", edge_errors)

# %% tags=["solution"]
for rows in [20, 50, 200]:
    small = bkf.fit(*simulate(rows), seed=seed)
    missed, invented = edge_errors(small.median_graph.to_numpy(), edge | edge.T)
    print(f"{rows:>3} rows: {missed} edges missed, {invented} invented")
print("Prior probability of an edge:", bkf.Prior().xi)

# %% [markdown] tags=["solution"]
# The prior probability of an edge, `xi`, is small, so weak evidence leaves an edge out. Small
# samples tend to miss edges far more often than they invent them. By exercise 4, their knockoffs
# are then too much like the shuffled columns of lesson 1.

# %% [markdown] slide="What to remember"
# ## What to remember
#
# - An inclusion probability weighs fit against a penalty for each coefficient.
# - The Bayesian FDR is the mean probability of being null over the list. It depends on the prior.
# - Zeros in the precision matrix are missing edges, and the same kind of prior finds them.

# %% [markdown] tags=["page-only"]
# <a data-page="lesson-3.ipynb">Lesson 3</a> adds a third state to *in* and *out*. The book gives
# the full priors on <a data-page="../book/graph-prior.md">the graph</a> and on
# <a data-page="../book/priors.md">the coefficients</a>.

# %% [markdown]
# ## Quiz

# %% [markdown] tags=["quiz"]
# **Question 1.** Four variables are null with probabilities 0.01, 0.03, 0.20 and 0.40. How many are
# selected at $q = 0.1$?
#
# - **A.** Two
# - **B.** Three
# - **C.** Four
#
# <details><summary>Answer</summary>
#
# **B.** The mean of the first three is 0.08, and of all four 0.16. The rule limits the mean, so one
# variable may be above $q$.
#
# </details>

# %% [markdown] tags=["quiz"]
# **Question 2.** The data stay the same, and the slab is made wider without limit. Where does the
# inclusion probability go?
#
# - **A.** To 0
# - **B.** To its prior value
# - **C.** To 1
#
# <details><summary>Answer</summary>
#
# **A.** The slab's density at the estimate falls to zero, and so does the Bayes factor.
#
# </details>

# %% [markdown] tags=["quiz"]
# **Question 3.** Two normal variables have $\omega_{jk} = 0$. What does that say about them?
#
# - **A.** They are uncorrelated.
# - **B.** At most one of them affects the response.
# - **C.** They are independent given all the other variables.
#
# <details><summary>Answer</summary>
#
# **C.** They can still be correlated through other variables, as 0 and 2 are in our chain.
#
# </details>
