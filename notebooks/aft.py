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
# # Censored survival times

# %% tags=["parameters"]
replicates = 100
n = 200
q = 0.1  # the target false discovery rate
seed = 0
methods = [
    "latent",
    "spike_slab",
    "spike_slab_bfdr",
    "joint",
    "joint_same_prior",
    "nonlocal",
]
prior = {}  # changes, such as {"v1": 0.01}
quick = False
fresh = False
scheduler = ""

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.notebook.results import Results
from bkfbook.replication import comparison as compare
from bkfbook.replication.comparison import named, paragraph
from bkfbook.replication.comparison_plots import plot_rates
from bkfbook.replication.manuscript import reported, reported_selection, table_of
from bkfbook.replication.verdicts import mean_and_error
from bkfpaper.output import style
from bkfpaper.study import SCENARIOS, Study, summarise

setup()

study = Study("aft", n=n, q=q, seed=seed, prior=prior)
results = Results(quick, fresh, scheduler)
rows = results.rows(study, methods, replicates)
summary, theirs = summarise(rows), reported_selection("aft")
keep("results", compare.tidy(summary))

# Scenario 3's own page is the one that recomputes these.
complete = Results(quick, False, scheduler)
uncensored = summarise(complete.rows(study.replace(scenario="scenario3"), methods, replicates))

count, source = rows["replicate"].nunique(), table_of("aft")
comparable, enough = not compare.changed_settings(study), count >= compare.FEWEST_REPLICATES
beside = comparable and summary.index.isin(theirs.index).any()
shortfall = compare.gaps(summary, "aft").query(
    "method == 'latent' and metric == 'tpr' and verdict == 'differs' and ours < manuscript"
)
say(compare.headline(summary, study))
if comparable and enough and len(shortfall):
    say("So our power is well below the manuscript's. [The last section](#aft-gap) asks why.")
say(f"""
    The design is that of [Scenario 3](scenario-3.ipynb), with {n} rows. Here the response is a
    survival time, and about {SCENARIOS["aft"].censored:.0%} of the times are *censored*: the study
    stops following the case before its event happens.
""")
say(results.note())

# %% [markdown]
# ## The design
#
# An accelerated failure time (AFT) model is a linear model for the log of the time,
#
# $$
# \log T_i = x_i^\top \beta + \varepsilon_i .
# $$
#
# For a censored case we know only that $T_i$ is greater than the recorded time. At each sweep, the
# sampler <a data-page="../book/families.md">draws the missing log times</a>. It then continues as
# it would for a Gaussian response.
#
# The manuscript gives the share of censored cases, but not how they were censored. We draw each log
# censoring time independently, from a normal distribution with the same spread as the log times. We
# set its mean to give that share on average.

# %% tags=["hide-input"]
data = study.data(0)
case = np.where(data.event, "Event seen", "Censored")
figure, ax = plt.subplots(figsize=(style.WIDTH, 3.4))
ax.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8, label="Expected log time")
sns.scatterplot(
    x=data.X @ data.beta,
    y=np.log(data.y),
    hue=case,
    style=case,
    s=24,
    ax=ax,
    palette={"Event seen": style.BLUE, "Censored": style.ORANGE},
    markers={"Event seen": "o", "Censored": "^"},
)
ax.set(xlabel=r"True linear predictor, $x^\top\beta$", ylabel="Log of the recorded time")
show(
    figure,
    caption=f"""The first data set, in which {np.sum(~data.event)} of {n} cases are censored. Each
        true time lies somewhere above its triangle. Long times are the likeliest to be
        censored.""",
    alt="A scatter plot of recorded log time against the linear predictor, marking censored cases.",
)

# %% [markdown]
# ## The results
#
# The *false discovery rate* (FDR) is the mean share of a selected list that is null. The *true
# positive rate* (TPR), or *power*, is the mean share of the active variables that are selected.
# Matthews' correlation (MCC) and the F1 score each combine the two kinds of mistake, and 1 is
# perfect. The page for <a data-page="scenario-3.ipynb">Scenario 3</a> explains each method.

# %% tags=["hide-input"]
show(
    plot_rates(compare.titled(summary), q, compare.titled(theirs) if beside else None),
    caption="Error and power with censored times. The bars are two standard errors either way."
    + (f" The diamonds are from {source}, for the methods that it has." if beside else ""),
    alt=f"Dot plots of error and power. {compare.list_rates(compare.titled(summary))}",
)
if comparable:
    say(compare.describe_gaps(summary, "aft", count))
scores = summary[["mcc", "f1"]]
table(
    compare.side_by_side(scores, "aft")
    if beside
    else compare.titled(compare.cells(scores, ["mcc", "f1"])),
    "Mean scores, with standard errors in brackets."
    + (f" The rows in italics are from {source}." if beside else ""),
)

means = theirs.xs("mean", axis=1, level=1)
ceiling = 2 / (1 / (1 - means["fdr"]) + 1 / means["tpr"])
beyond = [
    f"{named(method)} (at most {ceiling[method]:.3f})"
    for method in means.index[means["f1"] > ceiling + 0.002]  # allowing for rounding
    if method in summary.index
]
if comparable and beyond:
    say(f"""
        Some F1 scores in {source} are higher than its own FDR and TPR allow. F1 is the harmonic
        mean of the TPR and 1 − FDR. That function is concave, so the mean of F1 cannot exceed the
        F1 of the mean rates. The manuscript's score is over this limit for
        {compare.in_prose(beyond)}. Its columns may come from different runs.
    """)
say(compare.describe_warnings(rows))

# %% [markdown]
# ## How much power does censoring cost?
#
# We also run each method on other data sets of the same design, in which every response is seen.

# %% tags=["hide-input"]
before, after = uncensored["tpr"], summary["tpr"]
change, error = after["mean"] - before["mean"], np.hypot(after["se"], before["se"])
cost = {
    "Without censoring": before["mean"],
    "Change with censoring": [
        compare.with_error(*pair) for pair in zip(change, error, strict=True)
    ],
}
caption = "Each method's power without censoring, and its change, with a standard error."
if beside:
    cost["Manuscript's change"] = means["tpr"] - reported_selection("scenario3")["tpr", "mean"]
    caption += " The manuscript's change is its Table 2 minus its Table 1."
table(compare.titled(pd.DataFrame(cost, index=summary.index)), caption)

picked = rows["selected"].map(len).groupby(rows["method"]).min()
takes_all = picked.index[picked == len(data.beta)]
text = [f"{named(method)} selects every variable, so it cannot lose power." for method in takes_all]
losses = -change.drop(takes_all)
if enough and len(losses) > 1 and losses.max() > 0:
    text.insert(0, f"**{named(losses.idxmax())} loses the most power in this run.**")
    if comparable and "latent" in losses.index:
        text.insert(1, "The manuscript says that BayesKnock suffers least from censoring.")
if text:
    say(paragraph(*text))

# %% [markdown]
# <a id="aft-gap"></a>
# ## Could other choices explain a difference in power?


# %% tags=["hide-input"]
def estimate(values):
    mean, _, error = mean_and_error(values)
    return compare.with_error(mean, error)


def in_words(share):
    return "most" if share > 0.5 else "some" if share > 0.1 else "little or none"


def refit():
    """BayesKnock's usual power, and its rows with other chains and with the other prior."""
    # These are too slow for a quick build, which reads the stored ones if it can.
    slow = results if quick and seed else Results(fresh=fresh and not quick, scheduler=scheduler)
    few, more = min(replicates, 12), min(replicates, 30)
    long = study.replace(draws=5 * study.draws, warmup=5 * study.warmup)
    narrow = study.replace(prior=prior | {"v1": other_v1})
    return slow.rows(study, ["latent"], more)["tpr"], {
        "As above": slow.rows(study, ["latent_chains"], few),
        "Five times as long": slow.rows(long, ["latent_chains"], few),
        "With crossing moves": slow.rows(study.replace(crossing=True), ["latent_chains"], few),
        compare.setting("v1", other_v1): slow.rows(narrow, ["latent"], more),
    }


other_v1 = reported("prostate")["value"]["v1"]
if comparable and "latent" in summary.index:
    usual, refits = refit()
    say(f"""
        **The chains might mix badly.** Our updates match numerical integration on small problems,
        but this problem is large. So we refit some data sets with chains five times as long. We
        also refit them with the [crossing moves](#sec-crossing), which carry a chain between the
        modes of the posterior.

        **The prior might not be the authors'.** The manuscript gives two values for $v_1$, the
        prior variance of an entry of $\\Omega$ that has an edge. [We chose](departures.ipynb)
        {study.full_prior().v1:g}, so here we refit with {other_v1:g}.
        {"These refits come from the stored full run." if quick and not seed else ""}
    """)
    changes = {name: found["tpr"] - usual[: len(found)] for name, found in refits.items()}
    records = {
        name: {
            "Data sets": len(found),
            "FDR": estimate(found["fdr"]),
            "TPR": estimate(found["tpr"]),
            "Change in TPR": estimate(changes[name]),
            "Gap between chains": found["gap"].mean() if "gap" in found else np.nan,
        }
        for name, found in refits.items()
    }
    table(
        pd.DataFrame.from_dict(records, orient="index").rename_axis("Fit"),
        """BayesKnock refitted, with standard errors in brackets. The change is from the usual fit
        to the same data sets. The gap is the largest difference between two chains' bounds,
        averaged over the data sets.""",
        2,
    )
    *by_chains, by_prior = (values.mean() for values in changes.values())
    gap = means["tpr"]["latent"] - usual.mean()
    if len(usual) < compare.FEWEST_REPLICATES:
        say("There are too few data sets here to tell the two causes apart.")
    elif gap > 0:
        say(f"""
            On these data sets, our usual power is {gap:.2f} below that in {source}. **The other
            $v_1$ makes up {in_words(by_prior / gap)} of that difference. Longer or better chains
            make up {in_words(max(by_chains) / gap)} of it.** This does not show
            which $v_1$ the authors used. They may also have censored in another way, and their
            sampler, as printed, [targets another distribution](departures.ipynb).
        """)
else:
    say("This check needs the manuscript's method at its own settings, so this run leaves it out.")
