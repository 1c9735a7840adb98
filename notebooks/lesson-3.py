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
# # Lesson 3: Write the sampler
#
# **The heart of the method is a choice among three states, and it fits in a few dozen lines.** You
# will write those lines, and test them against the package.
#
# **Aims.** By the end you can
#
# - say how a knockoff that is never drawn can still compete;
# - write a sampler that moves between models of different sizes;
# - tell a bug from Monte Carlo error.
#
# **Prerequisites.** <a data-page="lesson-1.ipynb">Lesson 1</a> and
# <a data-page="lesson-2.ipynb">lesson 2</a>, the Gibbs sampler and the Metropolis rule. The
# exercises build on each other.

# %% tags=["parameters"]
seed = 0  # another seed gives other data

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bkfpaper as bkf
from bkfbook.course.checks import check
from bkfbook.notebook.display import setup, show, table

setup()
rng = np.random.default_rng(seed)

# %% [markdown] tags=["page-only"]
# ## A small problem
#
# We take four correlated variables and only 30 rows, so that the posterior stays in doubt. A
# sampler is best tested where the probabilities are far from 0 and 1. We treat $\Omega$ as known,
# and centre the data, which removes the intercept and leaves $n - 1$ degrees of freedom.

# %%
n, p = 30, 4
place = np.arange(p)
Sigma = 0.5 ** abs(place[:, None] - place)
X = rng.normal(size=(n, p)) @ np.linalg.cholesky(Sigma).T
y = X @ [0.7, 0, 0.3, 0] + rng.normal(size=n)
X, y = X - X.mean(axis=0), y - y.mean()

Omega = np.linalg.inv(Sigma)
s = bkf.solve_s(Sigma)
S = np.diag(s)
Gamma = np.eye(p) - Omega @ S
A = 2 * S - S @ Omega @ S

# %% [markdown] tags=["overview"] slide="Three states"
# ## Three states
#
# Each variable has one seat in the model. The seat may be empty (*out*), or taken by the
# *original*, with coefficient $\beta_j$, or by its *knockoff*, with coefficient $\tilde\beta_j$.
# Our prior is:
#
# | Unknown | Prior |
# |---|---|
# | A variable's state | out ½, original ¼, knockoff ¼ |
# | A coefficient that is in | $N(0, \sigma^2)$ |
# | $\sigma^2$ | inverse gamma, with shape 10 and scale 10 |

# %% [markdown] tags=["page-only"]
# Here is the package's posterior, which your sampler must reproduce. Setting `a=0` and `b=0` gives
# the prior above, and the `manuscript` preset leaves the data's scale alone.

# %%
fit = bkf.fit(
    X,
    y,
    preset="manuscript",
    prior=bkf.Prior(a=0, b=0, h=1, a_sigma=10, b_sigma=10),
    precision=Omega,
    s=s,
    draws=5000,
    seed=seed,
)
p_original = fit.draws.p_original.mean(axis=(0, 1))
p_knockoff = fit.draws.p_knockoff.mean(axis=(0, 1))

# %% tags=["hide-input", "overview"] slide="The posterior of the states"
fig, ax = plt.subplots(figsize=(7.5, 2.4))
taken = p_original + p_knockoff
ax.barh(place, p_original, label="original")
ax.barh(place, p_knockoff, left=p_original, hatch="//", label="knockoff")
ax.barh(place, 1 - taken, left=taken, color="0.88", label="out")
ax.set(yticks=place, ylabel="Variable", xlabel="Posterior probability")
ax.invert_yaxis()
fig.legend(loc="outside upper center", ncols=3)
show(
    fig,
    "Who holds each seat. The true effects are 0.7, 0, 0.3 and 0.",
    alt="Four bars, each divided among the three states.",
)

# %% [markdown] tags=["overview"] slide="The bound"
# The method selects by the Bayesian FDR. In place of the probability that a variable is null, it
# uses an upper **bound** on it:
#
# $$
# \text{bound}_j = 1 - P(\text{original}) + P(\text{knockoff}).
# $$
#
# So the knockoff's wins count against the original.

# %% [markdown] slide="Knockoffs that are never drawn"
# ## Knockoffs that are never drawn
#
# In lesson 1 we drew $\tilde X = X\Gamma + U$. Now leave the noise $U$ unknown, and substitute:
#
# $$
# \begin{aligned}
# y &= X\beta + \tilde X\tilde\beta + \varepsilon \\
# &= X(\beta + \Gamma\tilde\beta) + (U\tilde\beta + \varepsilon).
# \end{aligned}
# $$
#
# The last bracket is just more normal noise. So this is an ordinary regression, with coefficients
# $\alpha = \beta + \Gamma\tilde\beta$ and variance
# $\tau^2 = \sigma^2 + \tilde\beta^\top A\tilde\beta$.


# %%
def residual(beta, tilde):
    return y - X @ (beta + Gamma @ tilde)


def variance(tilde, sigma2):
    return sigma2 + tilde @ A @ tilde


def log_likelihood(beta, tilde, sigma2):
    r, tau2 = residual(beta, tilde), variance(tilde, sigma2)
    return -((n - 1) * np.log(tau2) + r @ r / tau2) / 2


# %% [markdown]
# ## One seat at a time
#
# A Gibbs sampler empties one seat, holds all else fixed, and fills the seat afresh. To see the
# choice that it faces, put variable 0's original in and try every coefficient $c$ for variable 2.

# %%
beta_now, zero = np.array([0.7, 0, 0, 0]), np.zeros(p)
grid = np.linspace(-4, 4, 1601)
trials = np.outer(grid, place == 2)

empty = log_likelihood(beta_now, zero, 1.0)
as_original = [log_likelihood(beta_now + c, zero, 1.0) for c in trials]
as_knockoff = [log_likelihood(beta_now, c, 1.0) for c in trials]

slab = np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi)
curve_original = 0.5 * slab * np.exp(as_original - empty)
curve_knockoff = 0.5 * slab * np.exp(as_knockoff - empty)
area_original = np.trapezoid(curve_original, grid)
area_knockoff = np.trapezoid(curve_knockoff, grid)

# %% tags=["hide-input"] slide="One seat at a time"
fig, ax = plt.subplots(figsize=(7.5, 2.8))
ax.plot(grid, curve_original, label=f"original: area {area_original:.3f}")
ax.plot(grid, curve_knockoff, "--", label=f"knockoff: area {area_knockoff:.3f}")
ax.fill_between(grid, curve_original, alpha=0.2)
ax.fill_between(grid, curve_knockoff, alpha=0.2)
ax.set(xlim=(-2, 2), xlabel="Coefficient $c$", ylabel="Weight")
ax.legend()
show(
    fig,
    """Prior times likelihood, relative to an empty seat. The states'
    probabilities are proportional to 1 and these two areas.""",
    alt="Two humps against the coefficient, one for each state.",
)

# %% [markdown]
# A grid at every step would be slow, so we need something quicker for each area. Write $r$ and
# $\tau^2$ for the residual and the variance with the seat empty, and $x_j$ for the variable's
# column.

# %% [markdown] slide="The original's weight"
# **The original** changes only the mean, so its weight is lesson 2's Bayes factor for one variable:
#
# $$
# \begin{gathered}
# P = \frac{x_j^\top x_j}{\tau^2} + \frac{1}{\sigma^2},
# \qquad \mu = \frac{x_j^\top r}{\tau^2 P}, \\
# w_{\text{original}} = \tfrac12 (\sigma^2 P)^{-1/2} e^{P\mu^2/2}.
# \end{gathered}
# $$
#
# Its coefficient is $N(\mu, 1/P)$. The ½ is the prior odds against *out*.

# %% [markdown] slide="The knockoff's weight"
# **The knockoff** changes the variance too, and its area has no such formula. Following
# <cite data-key="carlin1995">Carlin and Chib (1995)</cite>, we give it a coefficient $c$ even while
# it is out. If it held the seat, $c$ is its current coefficient. Otherwise draw $c$ from the slab.
# Then
#
# $$
# w_{\text{knockoff}} = \frac12 \times
# \frac{\text{likelihood with } \tilde\beta_j = c}{\text{likelihood with the seat empty}}.
# $$

# %% [markdown]
# This is no approximation. Drawing the spare $c$ is one Gibbs step, and choosing the state given
# $c$ is another.
#
# **The variance** $\sigma^2$ gets a Metropolis step after each sweep through the seats. Its target
# has a term from the slab of every coefficient that is in. We supply that step, and the loop that
# will call your update.


# %%
def update_sigma2(beta, tilde, sigma2):
    c = beta + tilde  # at most one of each pair is not zero
    shape, scale = 10 + np.count_nonzero(c) / 2, 10 + c @ c / 2

    def log_target(v):  # the density of log(sigma2)
        prior = -shape * np.log(v) - scale / v
        return prior + log_likelihood(beta, tilde, v)

    new = sigma2 * np.exp(0.5 * rng.normal())
    gain = log_target(new) - log_target(sigma2)
    return new if np.log(rng.random()) < gain else sigma2


# %% slide="The sampler's loop"
def sample(sweeps, update):
    """history[sweep, variable] = P(out), P(original), P(knockoff)."""
    beta, tilde, sigma2 = np.zeros(p), np.zeros(p), 1.0
    history = np.zeros((200 + sweeps, p, 3))
    for sweep in range(len(history)):
        for j in range(p):
            history[sweep, j] = update(j, beta, tilde, sigma2)
        sigma2 = update_sigma2(beta, tilde, sigma2)
    return history[200:]  # without the warm-up


# %% [markdown] slide="A bug, or Monte Carlo error?"
# ## A bug, or Monte Carlo error?
#
# Two correct samplers never agree exactly, so we need to know how large a gap chance can explain.
#
# Successive sweeps are correlated, but the means of long batches nearly are not. Their spread gives
# a standard error.

# %% [markdown]
# `compare` takes the history of your run. It passes the run if every mean is within four standard
# errors of the package's, plus 0.005 for the package's own error. It will not pass a run that is
# too noisy to reveal a fault.


# %%
def standard_error(history):
    batches = [b.mean(axis=0) for b in np.array_split(history, 25)]
    return np.std(batches, axis=0, ddof=1) / np.sqrt(25)


def compare(history):
    yours = history.mean(axis=0)[:, 1:]
    error = standard_error(history)[:, 1:]
    gap = abs(yours - np.column_stack([p_original, p_knockoff]))
    agrees = bool(np.all(gap <= 4 * error + 0.005))
    if agrees and error.max() > 0.02:
        print("Too noisy to judge: run more sweeps.")
        return False
    print("Passed" if agrees else "Failed", end=": ")
    print(f"the largest gap from the package is {gap.max():.3f}.")
    return agrees


# %% [markdown]
# ## Exercises
#
# Each exercise asks for a function, an experiment with it, and a few sentences. `check` tries the
# function on inputs of its own, and says whether it is right.

# %% [markdown] tags=["exercise"]
# ### Exercise 1: the original's weight
#
# Write `original(j, beta, tilde, sigma2)`, for a seat `j` that is empty. It should return
# $\log w_{\text{original}}$, $\mu$ and $P$.
#
# With the arguments `2, beta_now, zero, 1.0`, compare the weight with `area_original`.
#
# **Explain.** Why is that comparison a real test of your algebra?

# %% [markdown] tags=["solution"]
# **Solution.** We work with logarithms, since the weight of a strong signal can overflow.


# %% tags=["solution", "answer"]
def original(j, beta, tilde, sigma2):
    """The log weight, mu and P of the original, for the empty seat j."""
    x, tau2 = X[:, j], variance(tilde, sigma2)
    P = x @ x / tau2 + 1 / sigma2
    mu = x @ residual(beta, tilde) / (tau2 * P)
    log_w = np.log(0.5) + (P * mu**2 - np.log(sigma2 * P)) / 2
    return log_w, mu, P


# %% tags=["solution", "check"]
check("3.1", original, X, y, Gamma, A)

# %% tags=["solution"]
by_formula = np.exp(original(2, beta_now, zero, 1.0)[0])
print(f"Formula {by_formula:.4f}, grid {area_original:.4f}")

# %% [markdown] tags=["solution"]
# The grid used only the likelihood and the prior. It shares no step with the formula.

# %% [markdown] tags=["exercise"]
# ### Exercise 2: the knockoff's weight
#
# Write `knockoff(j, c, beta, tilde, sigma2)`, for a seat `j` that is empty. It should return
# $\log w_{\text{knockoff}}$ and change none of its arguments.
#
# The weight depends on $c$. Show that its mean over draws of $c$ from the slab is close to
# `area_knockoff`.
#
# **Explain.** Why should the two agree?

# %% [markdown] tags=["solution"]
# **Solution.** The weight needs two calls of the likelihood.


# %% tags=["solution", "answer"]
def knockoff(j, c, beta, tilde, sigma2):
    """The log weight of a knockoff with coefficient c, for the empty seat j."""
    seated = log_likelihood(beta, tilde + c * (place == j), sigma2)
    return np.log(0.5) + seated - log_likelihood(beta, tilde, sigma2)


# %% tags=["solution", "check"]
check("3.2", knockoff, X, y, Gamma, A)

# %% tags=["solution"]
spares = rng.normal(size=5000)
w = np.exp([knockoff(2, c, beta_now, zero, 1.0) for c in spares])
print(f"Mean {w.mean():.3f} ± {w.std() / np.sqrt(len(w)):.3f}")
print(f"Grid {area_knockoff:.3f}")

# %% [markdown] tags=["solution"]
# The area is the integral of the slab's density times the weight. That is the weight's expectation
# when $c$ comes from the slab.

# %% [markdown] tags=["exercise"]
# ### Exercise 3: the sampler
#
# Write `update_seat(j, beta, tilde, sigma2)`, which changes `beta` and `tilde` in place:
#
# 1. Set $c$ to the knockoff's coefficient if that is not zero, or else draw it from the slab.
# 2. Empty the seat.
# 3. Turn the three weights into the probabilities of out, original and knockoff.
# 4. Draw the state. Give an original a draw from $N(\mu, 1/P)$, or a knockoff the value $c$.
# 5. Return the three probabilities.
#
# Pass `sample(6000, update_seat)` to `compare`. Run for longer if it asks you to.
#
# **Explain.** The package draws its spare coefficients from another distribution. Why should it
# still agree with you?

# %% [markdown] tags=["solution"]
# **Solution.** Subtracting the largest log weight keeps the exponentials in range.


# %% tags=["solution", "answer"]
def update_seat(j, beta, tilde, sigma2):
    """Fill seat j afresh, in place. Return P(out), P(original), P(knockoff)."""
    c = tilde[j] or np.sqrt(sigma2) * rng.normal()
    beta[j] = tilde[j] = 0
    log_original, mu, P = original(j, beta, tilde, sigma2)
    log_knockoff = knockoff(j, c, beta, tilde, sigma2)
    log_w = np.array([0, log_original, log_knockoff])
    chances = np.exp(log_w - log_w.max())
    chances /= chances.sum()
    u = rng.random()
    if u < chances[1]:
        beta[j] = mu + rng.normal() / np.sqrt(P)
    elif u < chances[1] + chances[2]:
        tilde[j] = c
    return chances


# %% tags=["solution", "check"]
check("3.3", update_seat, X, y, Gamma, A)

# %% tags=["solution"]
history = sample(6000, update_seat)
while standard_error(history).max() > 0.02:
    history = sample(2 * len(history), update_seat)
agrees = compare(history)

# %% tags=["solution", "hide-input"]
fig, ax = plt.subplots(figsize=(7.5, 3))
sweeps = np.arange(1, len(history) + 1)
for j, dashes in enumerate(["-", "--", "-.", ":"]):
    running = history[:, j, 1].cumsum() / sweeps
    ax.semilogx(sweeps, running, f"C{j}{dashes}", label=f"variable {j}")
    ax.plot(1.2 * len(history), p_original[j], f"C{j}<")
ax.set(xlabel="Sweeps", ylabel="P(original)")
fig.legend(loc="outside upper center", ncols=4)
show(
    fig,
    "Our running estimates. The triangles are the package's values.",
    alt="Four curves that settle at the levels of four triangles.",
)

# %% [markdown] tags=["solution"]
# The spare coefficient never enters the likelihood while the knockoff is out. Its distribution
# changes how fast the chain mixes, but not the posterior of the states.

# %% [markdown] tags=["exercise"]
# ### Exercise 4: break it
#
# Write `forgetful(j, beta, tilde, sigma2)`, which is `update_seat` with a tempting mistake. In step
# 1 it *always* draws a fresh $c$, even when the knockoff holds the seat.
#
# Sample with it, and set its bounds beside the correct ones.
#
# **Explain.** Would you notice the mistake without `compare`? Which way do the bounds move?

# %% [markdown] tags=["solution"]
# **Solution.** Clearing the knockoff's coefficient before the update has that effect.


# %% tags=["solution", "answer"]
def forgetful(j, beta, tilde, sigma2):
    """As update_seat, but always with a fresh c."""
    tilde[j] = 0
    return update_seat(j, beta, tilde, sigma2)


# %% tags=["solution", "check"]
check("3.4", forgetful, X, y, Gamma, A)

# %% tags=["solution"]
wrong = sample(4000, forgetful)
compare(wrong)
bounds = {
    "Package": 1 - p_original + p_knockoff,
    "Correct": 1 + history.mean(axis=0) @ [0, -1, 1],
    "Forgetful": 1 + wrong.mean(axis=0) @ [0, -1, 1],
}
table(pd.DataFrame(bounds).rename_axis("Variable"), "The bounds.", 2)

# %% [markdown] tags=["solution"]
# The chain runs, and its numbers are plausible. But a knockoff that had found a good coefficient is
# now judged on a random one, so knockoffs win too seldom. That tends to lower the bounds, and so to
# select too much.

# %% [markdown] tags=["exercise"]
# ### Exercise 5: average the probabilities
#
# We averaged each state's *probability*, where we might have counted how often it was *drawn*.
# Write `counting(j, beta, tilde, sigma2)`. It updates the seat, and returns 1 for the state that it
# drew and 0 for the other two.
#
# Compare the standard errors of $P(\text{original})$ from the two samplers.
#
# **Explain.** Which is the more precise, and why?

# %% [markdown] tags=["solution"]
# **Solution.** We wrap the update, and look at what it left in the seat.


# %% tags=["solution", "answer"]
def counting(j, beta, tilde, sigma2):
    """Update seat j. Return whether it is now out, original, knockoff."""
    update_seat(j, beta, tilde, sigma2)
    return beta[j] == tilde[j] == 0, beta[j] != 0, tilde[j] != 0


# %% tags=["solution", "check"]
check("3.5", counting, X, y, Gamma, A)

# %% tags=["solution"]
counts = sample(len(history), counting)
errors = {
    "Averaging": standard_error(history)[:, 1],
    "Counting": standard_error(counts)[:, 1],
}
errors = pd.DataFrame(errors).rename_axis("Variable")
table(errors, "Standard errors of P(original).", 4)

# %% [markdown] tags=["solution"]
# Both estimate the same number. Counting adds the noise of the draw itself, so it is usually the
# less precise, though these standard errors are themselves estimates. Replacing a draw by its
# conditional expectation is called *Rao–Blackwellisation*. It gains little where the error comes
# mostly from slow mixing.

# %% [markdown] slide="What to remember"
# ## What to remember
#
# - Integrated out, a knockoff shifts the mean and inflates the variance.
# - Each update weighs three states. A spare coefficient stands in for the integral we cannot do.
# - A wrong sampler still gives plausible numbers. Test it against an independent answer.

# %% [markdown] tags=["page-only"]
# The package adds the Ising prior, a better source of spare coefficients and a chain for $\Omega$.
# With many rows it also makes moves that cross between modes. The book's
# <a data-page="../book/samplers.md">chapter on the samplers</a> describes them, and
# <a data-page="lesson-4.ipynb">lesson 4</a> puts the package to work.

# %% [markdown]
# ## Quiz

# %% [markdown] tags=["quiz"]
# **Question 1.** An original is in with probability 0.2, and its knockoff with probability 0.3.
# What is the bound?
#
# - **A.** 0.5
# - **B.** 0.8
# - **C.** 1.1
#
# <details><summary>Answer</summary>
#
# **C.** It is $1 - 0.2 + 0.3$. An upper bound on a probability may be above 1.
#
# </details>

# %% [markdown] tags=["quiz"]
# **Question 2.** A knockoff takes an empty seat, and its noise $U$ is integrated out. What changes
# in the likelihood?
#
# - **A.** The mean and the variance
# - **B.** Only the mean
# - **C.** Only the variance
#
# <details><summary>Answer</summary>
#
# **A.** The mean gains $X\Gamma\tilde\beta$, and the variance gains
# $\tilde\beta^\top A\tilde\beta$.
#
# </details>

# %% [markdown] tags=["quiz"]
# **Question 3.** Four long chains of your sampler agree with each other. What have you shown?
#
# - **A.** The code is right.
# - **B.** Their Monte Carlo error is probably small.
# - **C.** The model fits the data.
#
# <details><summary>Answer</summary>
#
# **B.** Chains with the same bug agree with each other too. Only an independent answer tests the
# code.
#
# </details>
