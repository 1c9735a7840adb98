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

# %% tags=["parameters"]
seed = 0
n = 50_000  # simulated rows
p = 5  # at least 3
rho = 0.6  # the correlation of neighbouring covariates
quick = False  # a fifth of the rows

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import seaborn as sns
from scipy import stats

from bkfbook.notebook.display import keep, say, setup, show
from bkfbook.theory import knockoffs as theory
from bkfbook.theory.verdicts import (
    FALSE_ALARM,
    control_outcome,
    results_table,
    tally,
    z_check,
)
from bkfpaper.model.augmented import knockoff_law
from bkfpaper.model.settings import check_count
from bkfpaper.model.smatrix import solve_s
from bkfpaper.output import style
from bkfpaper.study.designs.scenarios import gaussian_rows

setup()

check_count("p", p, 3)
rng, rows, wrong_rho = np.random.default_rng(seed), n // 5 if quick else n, 0.8 * rho
omega, wrong_omega = theory.chain_precision(p, rho), theory.chain_precision(p, wrong_rho)
s = solve_s(np.linalg.inv(omega))
X = gaussian_rows(omega, rows, rng)
copies = {
    "The package's knockoffs": theory.draw_knockoffs(X, omega, s, rng),
    "Control: a fresh sample": gaussian_rows(omega, rows, rng),
    "Control: a wrong Ω": theory.draw_knockoffs(X, wrong_omega, s, rng),
}
knockoffs = copies["The package's knockoffs"]
swaps = {name: theory.swap_scores(X, copy) for name, copy in copies.items()}
swapping = [z_check(name, z, control=i > 0) for i, (name, z) in enumerate(swaps.items())]

beta, beta_tilde = np.eye(p)[0], np.eye(p)[2]  # the first original, and the third knockoff
y = X @ beta + rng.standard_normal(rows)
leaking = knockoffs + 0.1 * np.outer(y, beta_tilde)
blind = [
    z_check("Knockoffs drawn without y", theory.independence_scores(X, knockoffs, y)),
    z_check("One knockoff contains y", theory.independence_scores(X, leaking, y), control=True),
]

X_joint, knockoffs_joint = theory.joint_rows(omega, s, rows, rng)
y_joint = X_joint @ beta + knockoffs_joint @ beta_tilde + rng.standard_normal(rows)
gamma, A = knockoff_law(omega, s)
alpha, tau2 = beta + gamma @ beta_tilde, 1 + beta_tilde @ A @ beta_tilde
models = {"The stated α and τ²": (alpha, tau2), "σ² for τ²": (alpha, 1), "β for α": (beta, tau2)}
marginal = [
    z_check(name, theory.marginal_scores(X_joint, y_joint, *model), control=i > 0)
    for i, (name, model) in enumerate(models.items())
]
keep("results", results_table({"swap": swapping, "independence": blind, "marginal": marginal}))

failures = sum(not checks[0].passed for checks in (swapping, blind, marginal))
finding = f"fail {failures} of our three tests" if failures else "pass all three of our tests"
say(f"""
    **The package's knockoffs {finding}.** The tests ask whether a knockoff can be swapped with its
    original, whether it is independent of the response, and whether averaging over the knockoffs
    gives the regression in the manuscript's Equation 9.

    We simulate {rows:,} rows of {p} Gaussian covariates. They form a chain, in which neighbours
    have correlation ${rho:g}$. Each test computes several $z$-scores, which are departures from the
    theory measured in standard errors. It passes if the largest is within a limit. We set the
    limit by Bonferroni's rule, so that correct knockoffs fail a test at most about once in
    {1 / FALSE_ALARM:,.0f} runs.

    {tally(swapping + blind + marginal)}
""")

# %% [markdown]
# ## Swapping a variable with its knockoff
#
# If we exchange covariate $j$ with its <a data-page="../book/knockoffs.md">knockoff</a>, the joint
# distribution of $(X, \tilde X)$ must stay the same. Both are Gaussian with mean zero, so it is
# enough to check that no variance or covariance changes. We swap one variable at a time, since any
# larger swap is a series of single ones.

# %% tags=["hide-input"]
say(f"""
    The first control uses a fresh sample of $X$ in place of the knockoffs. Its columns have the
    right correlations with each other, but none with the real covariates. The second control builds
    knockoffs from a wrong precision matrix $\\Omega$, with correlation ${wrong_rho:.2g}$.
""")
figure, axes = plt.subplots(1, 3, figsize=(style.WIDTH, 2.2), sharey=True)
limit = swapping[0].limit
for ax, (name, z) in zip(axes, swaps.items(), strict=True):
    sns.heatmap(abs(z), cmap="Blues", vmin=0, vmax=4 * limit, cbar=False, ax=ax)
    down, across = np.nonzero(abs(z) > limit)
    ax.plot(across + 0.5, down + 0.5, "x", color=style.ORANGE, ms=5, mew=1.5)
    ax.axvline(p, color=style.GREY, linewidth=0.8)
    ax.set_xticks([p / 2, 1.5 * p], ["with $X$", r"with $\tilde X$"], rotation=0)
    ax.set_yticks(np.arange(p) + 0.5, range(1, p + 1), rotation=0)
    ax.set_title(name, size=9.5)
axes[0].set_ylabel("Variable swapped")
figure.colorbar(axes[0].collections[0], ax=axes, label="$|z|$", extend="max")
show(
    figure,
    caption="""How much a swap changes the variable's covariance with each column of $X$ and of
        $\\tilde X$. A cross marks a $z$-score beyond the limit.""",
    alt="Three heat maps of z-scores: one for the package's knockoffs, and two for the controls.",
)
say(f"""
    For the package's knockoffs, the largest $|z|$ is {swapping[0].against_limit()}. So we find
    {"no sign" if swapping[0].passed else "**evidence**"} that a swap changes the distribution.
    {control_outcome(swapping[1], "the fresh sample")}
    {control_outcome(swapping[2], "the wrong Ω")}
""")

# %% [markdown]
# ## Independence from the response
#
# Given $X$, the knockoffs must be independent of $y$. We let $y$ depend on the first covariate, and
# regress it on $[X, \tilde X]$. Every knockoff's coefficient should then be zero, and we compute
# the $z$-score of each. In the control, we add a tenth of $y$ to one knockoff.

# %% tags=["hide-input"]
say(f"""
    The largest $|z|$ is {blind[0].against_limit()}. So we find
    {"no sign" if blind[0].passed else "**evidence**"} that the knockoffs help to predict $y$.
    {control_outcome(blind[1])}
""")

# %% [markdown]
# This independence is a property of knockoffs drawn from their *prior*. In the
# <a data-page="../book/latent.md">latent model</a>, a knockoff with $\tilde\beta_j \ne 0$ helps to
# generate $y$. Its *posterior* therefore depends on $y$, as the control does. The
# <a data-page="check-bound.ipynb">test of the sign-flip property</a> shows what follows from that.
#
# ## Integrating out $U$
#
# A knockoff is a linear function of the covariates plus noise: $\tilde X = X\Gamma + U$, where each
# row of $U$ has covariance $A$. If we average over $U$, the model
# $y = X\beta + \tilde X\tilde\beta + \varepsilon$ should reduce to
#
# $$
# \begin{gathered}
# y \mid X \sim N(X\alpha, \tau^2 I), \\
# \alpha = \beta + \Gamma\tilde\beta, \qquad \tau^2 = \sigma^2 + \tilde\beta^\top A \tilde\beta.
# \end{gathered}
# $$
#
# The package's sampler relies on this result. To test it, we draw $(X, \tilde X)$ straight from
# their joint covariance, with no use of $\Gamma$ or $A$. We generate $y$ from the first original
# and the third knockoff, each with coefficient 1, and with $\sigma^2 = 1$. Then we discard
# $\tilde X$. The residuals $(y - X\alpha)/\tau$ should be uncorrelated with $X$, and have the
# variance, skewness and kurtosis of a standard normal.

# %% tags=["hide-input"]
figure, (left, right) = plt.subplots(1, 2, figsize=(style.WIDTH, 3.1))
index, slopes = np.arange(1, p + 1), np.linalg.lstsq(X_joint, y_joint, rcond=None)[0]
sns.barplot(x=index, y=alpha, native_scale=True, color=style.SKY, label=r"$\alpha$", ax=left)
left.plot(index, beta, "x", color=style.VERMILION, ms=8, label=r"$\beta$")
left.plot(index, slopes, "o", color=style.INK, ms=4, label="Least squares")
left.set(xlabel="Covariate", xticks=index, title="Slopes", ylim=(min(*slopes, 0) - 0.08, None))
grid = np.linspace(-4, 4, 200) * np.sqrt(tau2)
residuals = y_joint - X_joint @ alpha
sns.histplot(x=residuals, bins=grid[::4], stat="density", color=style.GREY, alpha=0.3, ax=right)
right.plot(grid, stats.norm.pdf(grid, scale=np.sqrt(tau2)), label=r"$N(0, \tau^2)$")
right.plot(grid, stats.norm.pdf(grid), "--", color=style.VERMILION, label=r"$N(0, \sigma^2)$")
right.set(xlabel=r"$y - X\alpha$", title="Residuals")
left.legend()
right.legend()
show(
    figure,
    caption="""The regression of $y$ on $X$ alone. If the formulae are right, the fitted slopes
        match $\\alpha$ and the residuals follow $N(0, \\tau^2)$.""",
    alt="Fitted slopes beside alpha and beta, and the residuals under two normal curves.",
)
say(f"""
    With the stated $\\alpha$ and $\\tau^2$, the largest $|z|$ is {marginal[0].against_limit()}. So
    the simulated data {"agree" if marginal[0].passed else "**disagree**"} with the formulae.
    {control_outcome(marginal[1], "a control that uses σ² in place of τ²")}
    {control_outcome(marginal[2], "a control that uses β in place of α")}

    The formulae split the knockoff's effect in two. The part that $X$ can predict goes into the
    slopes: the third covariate gets ${alpha[2]:z.2f}$ and the second ${alpha[1]:z.2f}$, although
    both have $\\beta_j = 0$. The rest acts as noise, and raises the error variance from 1 to
    {tau2:.2f}.
""")
