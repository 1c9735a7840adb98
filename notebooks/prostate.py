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

# %% tags=["parameters"]
seed = 0
q = 0.1  # the target false discovery rate
draws = 1500  # in each chain
v1_grid = [0.01, 0.03, 0.1, 1, 10]  # slab variances for the graph's prior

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
from bkfbook.replication import manuscript
from bkfbook.replication.comparison import in_prose
from bkfpaper import comparators
from bkfpaper.inputs.assumptions import multivariate_shapiro
from bkfpaper.inputs.bundled import sources_root
from bkfpaper.output import style

setup()

reported = manuscript.reported("prostate")["value"]
reported_table = manuscript.reported("prostate_selection")
prior, printed_v1 = bkf.Prior.preset("manuscript"), reported["v1"]
comparable = q == reported["q"]
warnings.filterwarnings("ignore", "The selection of", bkf.ConvergenceWarning)  # See `is_close`.


@cache
def analyse(v1, corrected):
    """The manuscript's analysis, with this slab variance and this version of row 32."""
    X, y = bkf.load_prostate(corrected=corrected)
    return bkf.fit(X, y, preset="manuscript", prior=prior.replace(v1=v1), draws=draws, seed=seed)


def is_close(one):
    """Whether another seed could change the selection."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bkf.ConvergenceWarning)
        one.select(q)
    return bool(caught)


def words(names):
    """A list of variables, as prose."""
    return in_prose(f"`{name}`" for name in names)


fit, narrow = analyse(prior.v1, False), analyse(printed_v1, False)
slabs = sorted({*v1_grid, prior.v1, printed_v1})
grid = {(v1, fixed): analyse(v1, fixed) for v1 in slabs for fixed in (False, True)}
results = pd.concat(
    {key: one.summary(q) for key, one in grid.items()}, names=["v1", "corrected", "variable"]
)[["bound", "bound_mcse", "selected", "effect"]].reset_index()
keep("results", results)

theirs = reported_table.index[reported_table["BayesKnock"] == 1]
if comparable:
    matches = [v1 for v1 in (printed_v1, prior.v1) if {*grid[v1, False].select(q)} == {*theirs}]
    values = in_prose((f"$v_1 = {v1:g}$" for v1 in matches), empty="neither value")
    comparison = f"So we reproduce the selection in the manuscript's Table 4 with {values}."
else:
    comparison = f"The manuscript uses $q = {reported['q']:g}$, so we do not compare selections."
same = set(fit.select(q)) == set(narrow.select(q))
say(f"""
    **At a target false discovery rate of $q = {q:g}$, the paper's method selects
    {words(fit.select(q))} to predict PSA. The selection {"does not change" if same else "changes"}
    with a prior variance, $v_1$, for which the manuscript can be read as giving two values.** Our
    `"manuscript"` preset takes $v_1 = {prior.v1:g}$. With the value that the manuscript prints,
    $v_1 = {printed_v1:g}$, the method selects {words(narrow.select(q))}. {comparison}

    This page follows the analysis from the raw data to the selection. It then explains why $v_1$,
    which belongs to the prior on the *covariates*, can affect what is said to predict the
    *response*.
""")

# %% [markdown]
# ## The men and their measurements
#
# Prostate-specific antigen (PSA) is a protein that leaks from the prostate into the blood.
# <cite data-key="stamey1989prostate">Stamey et al. (1989)</cite> measured it in men about to have
# the gland removed, and so could compare it with what the pathologist then found. Does PSA reflect
# the tumour, or just a large prostate?

# %%
raw, y = bkf.load_prostate(transform=False)
X, y = bkf.load_prostate()  # the same covariates, as normal scores

# %% tags=["hide-input"]
everyone = pd.read_csv(sources_root() / "data" / "prostate.csv")
say(f"""
    Like the manuscript's Section 4, we keep {len(X)} of the {len(everyone)} men: those whose cancer
    had not invaded the seminal vesicles and whose Gleason score was under 9. We drop those two
    discrete variables. That leaves {X.shape[1]} covariates for the response `lpsa`, the log of PSA.
""")
meanings = {
    "lcavol": "log cancer volume",
    "lweight": "log prostate weight",
    "age": "age in years",
    "lbph": "log benign hyperplasia",
    "lcp": "log capsular penetration",
    "pgg45": "% of Gleason grade 4 or 5",
}
at_floor = (raw == raw.min()).sum()
described = {
    "Meaning": pd.Series(meanings),
    "Correlation with lpsa": raw.corrwith(y),
    "Men at the minimum": at_floor,
}
table(pd.DataFrame(described).rename_axis("Covariate"), "The covariates, as measured.", 2)

# %% [markdown]
# ## Are the covariates Gaussian?
#
# Knockoffs are built from a model for the covariates, here a multivariate normal. To bring the data
# closer to it, the manuscript uses the nonparanormal transform
# <cite data-key="liu2009">(Liu et al., 2009)</cite>. Each value is replaced by its normal score,
# $\Phi^{-1}\{\text{rank}/(n+1)\}$, and each column is scaled to unit variance. That makes any one
# continuous variable normal. But tied values share a rank, so they stay tied.

# %% tags=["hide-input"]
figure, axes = plt.subplots(2, 3, figsize=(style.WIDTH, 4.4), sharex=True, sharey=True)
expected = stats.norm.ppf((np.arange(len(X)) + 0.5) / len(X))
for ax, name in zip(axes.flat, X, strict=True):
    ordered = {
        "Normal scores": np.sort(X[name]),
        "Measured, standardised": np.sort(stats.zscore(raw[name], ddof=1)),
    }
    ax.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8)
    first = ax is axes[0, 0]
    sns.scatterplot(pd.DataFrame(ordered, expected), s=12, linewidth=0, legend=first, ax=ax)
    ax.set_title(name)
axes[0, 0].legend(loc="upper left", handletextpad=0, borderaxespad=0, fontsize=8)
axes[1, 1].set_xlabel("Normal quantile")
figure.supylabel("Ordered value", size=10)
show(
    figure,
    caption="Normal quantile plots before and after the transform. A flat run is a block of ties.",
    alt="Six quantile plots. Those of lbph, lcp and pgg45 begin with a long flat run of ties.",
)

tied = at_floor.index[at_floor > len(X) / 4]
X_truncated = bkf.load_prostate(scores="truncated")[0]
normal, truncated = multivariate_shapiro(X), multivariate_shapiro(X_truncated)
untied = multivariate_shapiro(X.drop(columns=tied))
say(f"""
    The multivariate Shapiro–Wilk test of {{cite:t}}`villasenor2009`
    {"rejects" if normal.pvalue < 0.05 else "does not reject"} joint normality of the normal scores,
    with a $p$-value of {normal.pvalue:.2g}. Without {words(tied)}, which have the ties, the
    $p$-value is {untied.pvalue:.3f}. So the knockoffs below are only approximate, and so is their
    control of the false discovery rate.

    The manuscript reports a $p$-value of {reported["shapiro_p"]:g}, also a rejection at the 5%
    level. It does not say how it treated ties. A second form of the transform, which truncates the
    most extreme scores, gives us {truncated.pvalue:.1g}, so that does not explain the difference.
""")

# %% [markdown]
# ## Fit, and check the chains
#
# The `"manuscript"` preset uses the manuscript's priors and its rule for building knockoffs. It
# centres the data and does not scale them.
#
# ```python
# fit = bkf.fit(X, y, preset="manuscript", draws=draws, seed=seed)
# ```

# %% tags=["hide-input"]
show(
    fit.plot_trace(q),
    caption="""Left: three summaries of each chain. Right: each chain's running estimate of the
        three bounds that are nearest to changing the selection.""",
    alt="Trace plots of the noise variance, model size and edge count, and three running means.",
)
diagnostics = fit.diagnostics()
r_hat, geweke = diagnostics["r_hat"].max(), diagnostics["geweke_z"].dropna()
flagged = geweke.index[geweke.abs() > 2]
by_chance = stats.binom.sf(len(flagged) - 1, len(geweke), 0.05) > 0.05
say(f"""
    `fit.diagnostics()` checks each covariate's bound, and a few summaries of the whole model. The
    largest $\\hat R$ is {r_hat:.3f}, {"so the chains agree" if r_hat < 1.05 else "which is high"};
    it should be near 1. The smallest effective sample size is {diagnostics["ess"].min():,.0f}, and
    the largest Monte Carlo error of a bound is {diagnostics["mcse"][fit.names].max():.3f}.

    Geweke's test compares the start of a chain with its end. The manuscript averages its scores,
    but scores of opposite sign cancel in an average, so we look at each one. Of {len(geweke)}
    scores, those beyond $\\pm 2$ are: {words(flagged) if len(flagged) else "none"}. Chance alone
    puts about one in twenty there, so this is
    {"no cause for concern" if by_chance else "a reason to use more `draws` for a close decision"}.
""")

# %% [markdown]
# ## Each covariate against its knockoff
#
# The statistic $W_j = |\beta_j| - |\tilde\beta_j|$ is positive when covariate $j$ is in the model,
# negative when its knockoff has taken its place, and exactly zero when neither is in. We plot its
# posterior, as the manuscript's Figure 3 does. The probability of exactly zero is drawn separately,
# because it would dwarf the histograms.

# %% tags=["hide-input"]
show(
    fit.plot_statistics(q),
    caption="The posterior of each $W_j$. Mass to the right of zero is evidence of a real effect.",
    alt="Histograms of the six knockoff statistics, and the probability of each sign.",
)

# %% [markdown]
# ## The selection
#
# The probability that covariate $j$ is null is at most $1 - \Pr(W_j > 0) + \Pr(W_j < 0)$. We sort
# the covariates by this bound. Its running mean bounds the Bayesian false discovery rate (BFDR),
# and we select covariates for as long as that mean is at most $q$.
#
# The manuscript's Figure 4 plots $2\Pr(W_j \le 0)$ instead. The two would be equal if $W_j$ were
# continuous. But $W_j$ can be exactly zero, so
#
# $$
# 2\Pr(W_j \le 0) = \text{bound}_j + \Pr(W_j = 0),
# $$
#
# and the doubled probability is the more cautious. We select on the bound, and plot both.

# %% tags=["hide-input"]
show(
    fit.plot_selection(q, doubled=True),
    caption=r"The bounds in increasing order, their running mean, and $2\Pr(W_j \le 0)$.",
    alt="Bars of the six bounds, with the running BFDR, the doubled form and the target level.",
)
ranked = fit.summary(q).sort_values("bound")
best, runner_up = ranked.iloc[0], ranked.iloc[1]
by_doubled = (2 * (1 - ranked["p_original"])).sort_values().expanding().mean()
by_doubled = by_doubled.index[by_doubled <= q]
say(f"""
    The smallest bound is that of `{best.name}`. One unit more in its normal score changes log PSA
    by {best["effect"]:.2f}, with the other covariates held fixed.

    Next is `{runner_up.name}`. It is in the model with probability {runner_up["p_original"]:.2f},
    and its knockoff with probability {runner_up["p_knockoff"]:.2f}, which gives a bound of
    {runner_up["bound"]:.2f}. Both covariates are selected once $q$ is at least
    {runner_up["bfdr"]:.3f}. At $q = {q:g}$, the doubled probability would select
    {"the same list" if set(by_doubled) == set(fit.select(q)) else words(by_doubled)}.
""")

# %% [markdown]
# ## The graph behind the knockoffs
#
# A knockoff must have the same correlations with the other covariates as its original has. So the
# model also learns how the covariates depend on each other. It puts a spike-and-slab prior on their
# precision matrix $\Omega$ <cite data-key="wang2015graph">(Wang, 2015)</cite>. An edge in the graph
# joins two covariates that are correlated given all the others.

# %% tags=["hide-input"]
show(
    fit.plot_graph(q),
    caption="The edges with posterior probability above one half.",
    alt="A network of the six covariates, with the selected ones filled in.",
)

# %% [markdown]
# ## Two choices that could change the answer

# %% tags=["remove-input"]
grams = [np.exp(bkf.load_prostate(transform=False, corrected=c)[0]["lweight"]) for c in (0, 1)]
say(f"""
    **The slab variance.** An edge's entry in $\\Omega$ has prior variance $v_1$, and any other
    entry off the diagonal has $v_0 = {prior.v0:g}$. The manuscript's Section 3.2 sets
    $v_1 = {printed_v1 / prior.v0:g}\\,v_0 = {printed_v1:g}$. But its Table 3 tries no value so
    small. That table does include ${prior.v1:g}$, which is what we get if the same factor applies
    to standard deviations. [Where we depart](departures.ipynb) weighs the two readings.

    **Row 32.** In the original data, one man's prostate weighs {grams[0][32]:.0f} g. The next
    heaviest here is {grams[0].drop(32).max():.0f} g. The version corrected for *The Elements of
    Statistical Learning* has {grams[1][32]:.1f} g. The manuscript does not say which version it
    used. Normal scores depend only on ranks, but the correction still moves this man from the
    heaviest to number {grams[1].rank(ascending=False)[32]:.0f}.
""")

# %% tags=["hide-input"]
neighbour = fit.edge_probability["lweight"].drop("lweight").idxmax()


def partial_correlation(precision):
    """That of lweight and its likeliest neighbour."""
    pair = precision.loc[["lweight", neighbour], ["lweight", neighbour]].to_numpy()
    return -pair[0, 1] / np.sqrt(pair[0, 0] * pair[1, 1])


rows = results.query("variable == 'lweight'").assign(
    partial=[partial_correlation(one.precision) for one in grid.values()],
    data=lambda rows: rows["corrected"].map({False: "Row 32 as published", True: "Corrected"}),
)
figure, (left, right) = plt.subplots(1, 2, figsize=(style.WIDTH, 3.3), sharex=True)
looks = {"x": "v1", "hue": "data", "style": "data", "markers": True}
sns.lineplot(rows, y="partial", **looks, ax=left)
sns.lineplot(rows, y="bound", **looks, legend=False, ax=right)
right.errorbar(rows["v1"], rows["bound"], 2 * rows["bound_mcse"], fmt="none", color=style.GREY)
right.axhline(2 * q, color=style.VERMILION, linestyle=":", label="$2q$")
left.set(xscale="log", xlabel="$v_1$", ylabel="")
left.set_title(f"Partial correlation of lweight and {neighbour}")
right.set(xlabel="$v_1$", ylabel="", title="Bound of lweight", ylim=(0, None))
left.legend()
right.legend(loc="lower right")
show(
    figure,
    caption="""How the slab variance changes the graph and the bound of `lweight`. If the first
        covariate's bound is near zero, a second is selected when its bound is under about $2q$.
        Bars are two Monte Carlo errors.""",
    alt="Two line charts against the slab variance, for the published and the corrected data.",
)
votes = results.groupby("variable", sort=False)["selected"].sum()
counts = in_prose(f"`{name}` in {count}" for name, count in votes[votes > 0].items())
bounds = rows.pivot(index="v1", columns="corrected", values="bound")
say(f"""
    Across these {len(grid)} fits, the method selects {counts}. Another seed could change the
    selection in {sum(map(is_close, grid.values())) or "none"} of them. The slab variance moves the
    bound of `lweight` by up to {np.ptp(bounds.to_numpy(), axis=0).max():.2f}, and row 32 moves it
    by up to {np.ptp(bounds.to_numpy(), axis=1).max():.2f}.
""")

# %% [markdown]
# Why should the graph's prior matter? A knockoff is the sum of two parts. One is a linear function
# of the covariates, $X(I - \Omega S)$ with $S$ diagonal, and the other is fresh noise. Only the
# first part can predict PSA. A small $v_1$ shrinks $\Omega$ towards that of independent covariates.
# The first part then shrinks too, and the knockoff becomes easier to beat.


# %% tags=["hide-input"]
def explained_share(one):
    """The share of the variance of lweight's knockoff that is a function of X."""
    mean = X["lweight"] - one.s["lweight"] * (X @ one.precision["lweight"])
    return mean.var() / X["lweight"].var()


def lweight(one, column):
    return one.summary(q).loc["lweight", column]


sample_precision = pd.DataFrame(np.linalg.inv(X.cov()), X.columns, X.columns)
say(f"""
    For `lweight`, the first part makes up {explained_share(fit):.0%} of the knockoff's variance
    with $v_1 = {prior.v1:g}$, and {explained_share(narrow):.0%} with $v_1 = {printed_v1:g}$. To
    judge which is more realistic, compare the left panel above with the partial correlation in the
    sample, which is {partial_correlation(sample_precision):.2f}.

    Three other settings also affect the bound of `lweight`. The last row makes both of the changes
    that the package makes by default.
""")
options = {"draws": draws, "seed": seed}
maxent = bkf.fit(X, y, preset="manuscript", s="maxent", **options)
versions = {
    "None": fit,
    "Truncated normal scores": bkf.fit(X_truncated, y, preset="manuscript", **options),
    "Maximum-entropy knockoffs": maxent,
    "Standardised data, and a weaker prior on σ²": bkf.fit(X, y, s="sdp", **options),
    "The last two together": bkf.fit(X, y, **options),
}
outcomes = {
    label: {
        "Bound of lweight": lweight(one, "bound"),
        "Monte Carlo error": lweight(one, "bound_mcse"),
        "Selected": words(one.select(q)),
    }
    for label, one in versions.items()
}
table(
    pd.DataFrame.from_dict(outcomes, orient="index").rename_axis("Change to the preset"),
    f"Other settings, at $q = {q:g}$ and $v_1 = {prior.v1:g}$, with row 32 as published.",
    2,
)
say(f"""
    Maximum entropy changes the correlation of `lweight` with its knockoff from
    {1 - fit.s["lweight"]:.2f} to {1 - maxent.s["lweight"]:.2f}, and a closer copy is harder to
    beat. The weaker prior lets $\\sigma^2$ be small, so a knockoff's noise can replace more of the
    error variance. A bound above 1 means that the model prefers the knockoff to the covariate. It
    does not show that the covariate has no effect.
""")

# %% [markdown]
# ## Six methods side by side
#
# We also run the five other methods from the manuscript's
# <a data-page="scenario-1.ipynb">simulations</a>. The manuscript calls its own method BayesKnock.
# The true covariance is unknown, so the knockoff filter estimates it by the graphical lasso. The
# Joint model is BayesKnock without knockoffs. The manuscript does not give its prior, so we try
# two: BayesKnock's, and the sparser one of our simulations.

# %% tags=["hide-input"]
bayes, sparse_a = {"preset": "manuscript", "seed": seed}, -2.75
rivals = {
    ("Knockoff filter", ""): comparators.knockoff_filter(X, y, q=q, seed=seed),
    ("Lasso", ""): comparators.lasso(X, y, seed=seed),
    ("Spike-and-slab", ""): comparators.spike_slab(X, y, **bayes),
    **{
        ("Joint", f", $a = {a:g}$"): comparators.joint(
            X, y, fit=fit, prior=prior.replace(a=a), **bayes
        )
        for a in (prior.a, sparse_a)
    },
    ("Non-local", ""): comparators.nonlocal_prior(X, y, seed=seed),
}
lists = {
    ("BayesKnock", f", $v_1 = {v1:g}$"): grid[v1, False].select(q) for v1 in (prior.v1, printed_v1)
} | {key: one.selected for key, one in rivals.items()}
selections = pd.DataFrame(
    {"Our selection": map(words, lists.values())}, pd.Index(map("".join, lists), name="Method")
)
if comparable:
    selections["The manuscript's Table 4"] = [
        words(reported_table.index[reported_table[method] == 1]) for method, _ in lists
    ]
table(selections, f"What each method selects. The two knockoff methods use $q = {q:g}$.")

needed = int(np.ceil(1 / q - 1e-9))
if needed > X.shape[1]:
    say(f"""
        The knockoff filter could not have selected anything, whatever the data. At $q = {q:g}$ its
        threshold allows either no variables or at least {needed}, and there are only {X.shape[1]}.
    """)
chances = [one.scores["lweight"] for one in list(rivals.values())[2:]]
say(f"""
    The lasso's list can change with its cross-validation folds. Spike-and-slab, Joint and the
    non-local prior select a covariate if its inclusion probability is above one half. For `lweight`
    that probability is between {min(chances):.2f} and {max(chances):.2f}. None of the three makes
    it compete with a knockoff.
""")

# %% [markdown]
# ## What to take away
#
# On your own data, report the bounds as well as the list. If a variable is only just selected or
# only just left out, refit with another `prior` to see whether the answer changes. And with so few
# rows, a covariate that is left out has not been shown to be irrelevant.
