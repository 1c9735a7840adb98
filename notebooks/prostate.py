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
# # What drives PSA? The prostate data
#
# Which measurements of the prostate predict the level of prostate-specific antigen (PSA) in the
# blood? <a data-page="../book/application.md">Section 4</a> describes the data, and sets our
# results beside the manuscript's Table 4 and Figures 3 and 4.

# %% tags=["parameters"]
seed = 0
q = 0.1  # the target false discovery rate
draws = 1500  # in each chain
v1_grid = [0.01, 0.03, 0.1, 1, 10]  # slab variances for the graph's prior

# %%
import warnings

import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfpaper.inputs.assumptions import multivariate_shapiro

setup()

# %% [markdown]
# ## Are the covariates Gaussian?
#
# The knockoffs assume normal covariates, so the manuscript replaces each value by the normal score
# of its rank. Tied values stay tied, and three covariates have many. If the test of joint normality
# <cite data-key="villasenor2009">(Villaseñor Alva and González Estrada, 2009)</cite> rejects, the
# knockoffs and their control of false discoveries are only approximate.

# %%
X, y = bkf.load_prostate()  # as normal scores
X_truncated, _ = bkf.load_prostate(scores="truncated")
versions = {
    "Normal scores": X,
    "Truncated normal scores": X_truncated,
    "Without the tied lbph, lcp and pgg45": X.drop(columns=["lbph", "lcp", "pgg45"]),
}
for label, covariates in versions.items():
    print(f"{label}: p = {multivariate_shapiro(covariates).pvalue:.2g}")

# %% [markdown]
# ## Fit, and check the chains
#
# If the chains agree, `r_hat` is near 1 and about one Geweke score in twenty lies beyond ±2. `ess`
# is the effective sample size, and `mcse` the Monte Carlo error.

# %%
options = {"preset": "manuscript", "draws": draws, "seed": seed}
fit = bkf.fit(X, y, **options)
table(fit.diagnostics(), "Checks of each bound, and of four summaries of the model.", {"ess": 0})

# %% [markdown]
# ## Each covariate against its knockoff
#
# The statistic $W_j$ is positive when covariate $j$ is in the model, negative when its knockoff has
# taken its place, and zero when neither is in.

# %%
show(fit.plot_statistics(q), "The posterior of each $W_j$.", alt="Histograms of six statistics.")

# %% [markdown]
# ## The selection
#
# Covariates are selected from the smallest <a data-page="../book/bound.md">bound</a> upwards, for
# as long as the mean of their bounds is at most $q$. One that is left out, with so few rows, has
# not been shown to be irrelevant.

# %%
caption = r"The bounds, their running mean, and the manuscript's more cautious $2\Pr(W_j \le 0)$."
show(fit.plot_selection(q, doubled=True), caption, alt="Bars of the six bounds, in order.")
summary = fit.summary(q).sort_values("bound")
table(summary[["bound", "bfdr", "selected", "effect"]], "Each effect is per unit of normal score.")

# %% [markdown]
# ## Two choices that could change the answer
#
# The first is <a data-page="#printed-v1">the slab variance $v_1$</a>. A small one shrinks the
# covariates' estimated dependence, so a knockoff carries less of their signal and is easier to
# beat. The second is row 32, whose prostate weighs 449 g as published and 44.9 g in a later
# correction. The manuscript does not say which it used.

# %%
warnings.filterwarnings("ignore", "The selection of")  # we show the Monte Carlo errors instead
prior = bkf.Prior.preset("manuscript")
fits = {(prior.v1, False): fit}
for v1 in sorted({*v1_grid, 0.01, prior.v1}):
    for corrected in (False, True):
        if (v1, corrected) not in fits:
            data = bkf.load_prostate(corrected=corrected)
            fits[v1, corrected] = bkf.fit(*data, prior=prior.replace(v1=v1), **options)
summaries = {key: fits[key].summary(q) for key in sorted(fits)}
grid = pd.concat(summaries, names=["v1", "corrected", "variable"]).reset_index()
keep("results", grid)

# %%
weight = grid[grid["variable"] == "lweight"]
figure, ax = plt.subplots(figsize=(5, 3.2))
sns.lineplot(weight, x="v1", y="bound", hue="corrected", style="corrected", markers=True, ax=ax)
ax.errorbar(weight["v1"], weight["bound"], 2 * weight["bound_mcse"], fmt="none", color="grey")
ax.axhline(2 * q, color="grey", linestyle=":")
ax.set(xscale="log", xlabel="$v_1$", ylabel="Bound of lweight")
caption = """The bound of `lweight`, with two Monte Carlo errors either way. After a covariate whose
    bound is near 0, a second is selected if its bound is under $2q$, the dotted line."""
show(figure, caption, alt="The bound against the slab variance, for both versions of row 32.")

# %% [markdown]
# Truncating the extreme normal scores, or changing the rule for $s$ or the preset, also moves the
# bound. The default preset standardises the data, has a weaker prior on the error variance, and
# chooses $s$ by maximum entropy. A bound above 1 means that the model prefers the knockoff.

# %%
default = options | {"preset": "default"}
changes = {
    "The manuscript preset": fit,
    "Truncated normal scores": bkf.fit(X_truncated, y, **options),
    "Maximum-entropy s": bkf.fit(X, y, s="maxent", **options),
    "Default preset, SDP s": bkf.fit(X, y, s="sdp", **default),
    "Default preset": bkf.fit(X, y, **default),
}
lweight = pd.DataFrame({label: one.summary(q).loc["lweight"] for label, one in changes.items()})
table(lweight.T[["bound", "bound_mcse", "selected"]], "`lweight` under other settings.")

# %% [markdown]
# ## Six methods side by side
#
# The manuscript does not give the Joint model's prior, so we try BayesKnock's and a sparser one.
# With six covariates, the knockoff filter <a data-page="#knockoff-floor">cannot select anything</a>
# unless $q$ is at least 1/6.

# %%
bayes = {"preset": "manuscript", "seed": seed}
rivals = {
    "Knockoff filter": bkf.comparators.knockoff_filter(X, y, q=q, seed=seed),
    "Lasso": bkf.comparators.lasso(X, y, seed=seed),
    "Spike-and-slab": bkf.comparators.spike_slab(X, y, **bayes),
    "Joint, BayesKnock's prior": bkf.comparators.joint(X, y, fit=fit, **bayes),
    "Joint, a = −2.75": bkf.comparators.joint(X, y, fit=fit, prior=prior.replace(a=-2.75), **bayes),
    "Non-local prior": bkf.comparators.nonlocal_prior(X, y, seed=seed),
}
lists = {"BayesKnock": fit.select(q), "BayesKnock, $v_1 = 0.01$": fits[0.01, False].select(q)}
lists |= {title: rival.selected for title, rival in rivals.items()}
selected = pd.Series({title: ", ".join(names) or "nothing" for title, names in lists.items()})
table(selected.to_frame("Selected"), "What each method selects.")

# %% tags=["result"]
say(f"""
    **For these {len(X)} men, at a target false discovery rate of {q:g}, BayesKnock selects
    {selected.iloc[0]}.** With the printed $v_1 = 0.01$ in place of the preset's {prior.v1:g}, it
    selects {selected.iloc[1]}.
""")
