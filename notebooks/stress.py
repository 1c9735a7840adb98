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
# # The stress study
#
# Does our calibrated <a data-page="averaged.ipynb">averaged method</a> find more signals than its
# rivals, while it holds its false discovery rate (FDR)? It finds more than other knockoff filters.
# But its strongest rivals, pyblip and learnt spike-and-slab, use no knockoffs. It is level with the
# best rival if the FDR is judged strictly, and behind if a small excess is allowed. This study is
# ours, and is not in the manuscript.

# %% tags=["parameters"]
recompute = False  # True runs the whole study again
quick = False  # True skips the check that the stored rows are up to date, and adds a small live run
scheduler = ""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.notebook.results import Results
from bkfpaper.output import style
from bkfpaper.study import METHODS, contest_studies, summarise
from bkfpaper.study.designs import contest
from bkfpaper.study.methods.peers import peers_installed

setup()
if recompute and not peers_installed():
    raise ValueError("To recompute this study, install bkfpaper's peers extra.")

# %% [markdown]
# ## The designs
#
# <a data-page="scenario-2.ipynb">Scenario 2</a> and <a data-page="scenario-3.ipynb">Scenario 3</a>
# are the manuscript's. All the others are ours, including Scenario 3 with only its hubs active. The
# biopsies are real rows <cite data-key="street1993">(Street et al., 1993)</cite>. We fit the
# logistic, survival and five-point responses with the probit, AFT and ordinal families.
#
# In four designs a sparse linear model is wrong: the signals are many and faint; or they also act
# in pairs; or one sets the noise's spread; or the noise is $t_2$ and the covariates are rare 0/1
# marks. Designs with few signals handicap the
# <a data-page="#knockoff-floor">knockoff+ threshold</a>, so mean powers leave them out.
#
# Each design has six draws of $X$ with five responses to each, and standard errors allow for the
# shared $X$. Every method sees the same data, after `transform="auto"`. No setting is chosen for a
# design, and our methods were developed on other seeds.

# %%
studies = contest_studies()
(q,) = {study.q for study in studies.values()}
examples = {design: study.data() for design, study in studies.items()}
designs = pd.DataFrame(
    [(*x.X.shape, np.count_nonzero(x.beta), x.precision is not None) for x in examples.values()],
    index=pd.Index(studies, name="Design"),
    columns=["Rows", "Columns", "Signals", "Rivals know Σ"],
)
table(designs, "The designs.")

# %% [markdown]
# <a id="stress-methods"></a>
# ## The methods
#
# **BayesKnock** is the paper's method, and runs in every design (the ordinal family is our
# addition). Beside it are the latent method under our default preset, and our averaged method with
# and without calibration. These four always estimate the covariance. The responses to one $X$ share
# a hundred draws of the graph and the knockoffs, which is no more than a default fit makes.
#
# **Knockoff filters** use the knockoff+ threshold, or e-values built from it. knockpy and hidimstat
# get the true covariance where $X$ is Gaussian, and Ledoit and Wolf's estimate elsewhere.
#
# - *knockpy* uses MVR knockoffs <cite data-key="spector2022">(Spector and Janson, 2022)</cite>,
#   with the lasso's statistic or the masked likelihood ratio (MLR)
#   <cite data-key="spector2022mlr">(Spector and Fithian, 2022)</cite>.
# - *hidimstat* gives e-values over ten draws, and knockoff+ on the first. We correct version 0.4.0
#   in two places: it multiplies its noise by a Cholesky factor where the transpose is needed, and
#   it selects everything when all e-values are 0. Its default lasso does not converge here, so it
#   gets a cross-validated lasso on a shorter path.
# - *The glasso filter* is our classical filter, with a graphical-lasso covariance and either of two
#   rules for $s$.
#
# **Rivals without knockoffs** rely on their model of the response.
#
# - *Learnt spike-and-slab* is the averaged method's own regression without its knockoffs, so its
#   prior was not chosen for use alone. It selects by the rule of
#   <cite data-key="newton2004">Newton et al. (2004)</cite>.
# - *pyblip* <cite data-key="spector2022blip">(Spector and Janson, 2025)</cite> runs its own
#   spike-and-slab sampler, and selects single columns.
# - *Benjamini–Hochberg* <cite data-key="benjamini1995">(Benjamini and Hochberg, 1995)</cite> uses
#   the tests of a full regression, where there are more rows than columns. Logistic and Cox tests
#   need more rows than these designs have, so expect it to select too much there.
#
# Rivals with no survival model get deviance residuals in place of the times. On the binary response
# MLR and pyblip use their linear samplers, because their probit ones are too slow for the study.
# Both choices may cost them power.

# %%
results = Results(fresh=recompute, scheduler=scheduler, check=not quick)
rows = {}
for design, study in studies.items():
    others, paper = (results.rows(*entry, contest.REPLICATES) for entry in contest.entries(study))
    rows[design] = pd.concat([paper.assign(method="latent_manuscript"), others])

names = {method: METHODS[method].title for method in (*contest.OURS, *contest.RIVALS)}
names |= {"latent_manuscript": "BayesKnock", "latent_shared": "Latent, default preset"}
names |= {"learnt_spike_slab": "Learnt spike-and-slab"}

# %% [markdown]
# ## Where the FDR holds
#
# **A method *holds* its FDR in a design if its estimated FDR is at most the target $q$.** The rule
# is the same for every method. It makes no allowance for an estimate's own standard error, which
# would reward a noisy method. The price is that a method whose true FDR is exactly $q$ fails about
# half the time, so a narrow failure is no evidence against a filter's theorem.

# %%
summary = pd.concat({d: summarise(x, ["fdr", "tpr"]) for d, x in rows.items()}, names=["cell"])
means, errors = (summary.xs(part, axis=1, level=1) for part in ("mean", "se"))
rates = means.join(errors.add_suffix("_se")).round(10)
rates["holds"] = rates["fdr"] <= q
keep("results", rates)

record = rates.groupby("method", sort=False).agg(
    Holds=("holds", "sum"), Designs=("holds", "size"), Highest=("fdr", "max")
)
many = designs.index[designs["Signals"] >= contest.MANY]
record["Power"] = rates.loc[many, "tpr"].groupby("method").mean()
table(
    record.rename(names).rename_axis("Method"),
    f"""How many designs each method holds its FDR in, of those that it ran in; its highest FDR; and
    its mean power in the {len(many)} designs with at least {contest.MANY} signals.""",
    {"Power": 2},
)

# %% [markdown]
# In the stored run, BayesKnock's one failure is our design with only hubs active, where its FDR is
# 0.20 ± 0.09. <a data-page="departures.ipynb">The departures page</a> explains it. Elsewhere its
# FDR is far below the target, but it <a data-page="many-rows.ipynb">often has little power</a>.
#
# ### A second run where our FDR was too high
#
# Thirty replicates on six draws of $X$ estimate an FDR only roughly. So wherever the calibrated
# method's estimate is above the target, we run it again on 200 new replicates, each with its own
# $X$. The rivals get no second run, so the contest below uses only the first.

# %%
first = rates.xs("calibrated", level="method").query("not holds")
runs = {}
for design in first.index:
    study = contest.second_run(studies[design])
    again = results.rows(study, ["calibrated"], contest.SECOND_REPLICATES)
    second = summarise(again, ["fdr", "tpr"]).loc["calibrated"]
    runs[design, "First"] = first.loc[design, ["fdr", "fdr_se", "tpr"]].tolist()
    runs[design, "Second"] = [second["fdr", "mean"], second["fdr", "se"], second["tpr", "mean"]]
if runs:
    both = pd.DataFrame(runs, index=["FDR", "Standard error", "Power"]).T
    table(
        both.rename_axis(["Design", "Run"]),
        "Both runs of the calibrated method, in the designs where the first was above the target.",
        {"Power": 2},
    )

# %% [markdown]
# In the stored run, two of the three excesses were not repeated. The one with binary covariates
# was, at 0.126 ± 0.004, which is beyond chance. **In that design, calibration does not hold the
# FDR.** The uncalibrated averaged method held it there in the first run. The designs that held the
# first time were not run again, and some of them may hide a small excess too.
#
# ## Power against the strongest rival
#
# In each design we take the most powerful rival that holds its FDR. That choice needs hindsight,
# which favours the rivals. The calibrated method *loses on FDR* if it does not hold its own.
# Otherwise it *wins* or *loses on power* if the paired difference is beyond two standard errors,
# and *ties* if not. The design with no signal has no contest.


# %%
def compare(rivals, limit):
    """The calibrated method against the most powerful rival whose FDR is at most the limit."""
    lines = {}
    for design, own in rates.dropna(subset="tpr").groupby("cell", sort=False):
        own = own.droplevel("cell")
        rival = own.loc[own.index.isin(rivals) & (own["fdr"] <= limit), "tpr"].idxmax()
        power = rows[design].pivot(index=["design", "replicate"], columns="method", values="tpr")
        paired = (power["calibrated"] - power[rival]).reset_index(name="gain").assign(method=rival)
        gain, se = summarise(paired, ["gain"]).loc[rival, "gain"][["mean", "se"]]
        result = "won" if gain > 2 * se else "lost on power" if gain < -2 * se else "tied"
        if own.loc["calibrated", "fdr"] > limit:
            result = "lost on FDR"
        lines[design] = rival, result, own.loc[rival, "tpr"], gain, se
    columns = ["Rival", "Result", "Its power", "Our gain", "Standard error"]
    return pd.DataFrame.from_dict(lines, orient="index", columns=columns).rename_axis("Design")


best = compare(contest.RIVALS, q)
table(best.replace({"Rival": names}), "The calibrated method against the strongest rival.", 2)

# %% tags=["hide-input"]
series = [
    ("Calibrated (ours)", dict.fromkeys(studies, "calibrated"), "o", style.BLUE),
    ("Strongest rival that holds", best["Rival"], "s", style.GREEN),
    ("BayesKnock (the paper's)", dict.fromkeys(studies, "latent_manuscript"), "D", style.ORANGE),
]
place = np.arange(len(studies))
figure, axes = plt.subplots(1, 2, figsize=(4.2, 10), sharey=True)
for i, (label, methods, marker, colour) in enumerate(series):
    values = rates.reindex([(design, methods.get(design, "")) for design in studies])
    for ax, measure in zip(axes, ("fdr", "tpr"), strict=True):
        look = {"fmt": marker, "color": colour, "ms": 4, "elinewidth": 1, "label": label}
        ax.errorbar(values[measure], place + 0.17 * i, xerr=2 * values[f"{measure}_se"], **look)
for y, design in enumerate(studies):
    where = axes[0].get_yaxis_transform()
    axes[0].text(0, y - 0.2, design, transform=where, size=10, in_layout=False)
    axes[0].vlines(q, y - 0.1, y + 0.46, color=style.INK, linestyle=":", linewidth=1)
for ax in axes:
    for y in place:
        ax.axhspan(y - 0.1, y + 0.46, color=style.LIGHT_GREY, alpha=0.5, linewidth=0, zorder=0)
    ax.tick_params(top=True, labeltop=True, labelsize=10)
    ax.spines["left"].set_visible(False)
    ax.patch.set_visible(False)
axes[0].set(title="FDR", xlim=(-0.015, None), xticks=[0, 0.1, 0.2, 0.3], yticks=[])
axes[1].set(title="Power", xlim=(-0.04, 1.04), xticks=[0, 0.5, 1], ylim=(place[-1] + 0.55, -0.6))
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper left", fontsize=10)
show(
    figure,
    caption="""A good method is left of the dotted target, and far to the right in power. Bars are
    two standard errors.""",
    alt="""A row for each design, with the FDR on the left and the power on the right, for the
    calibrated method, its strongest rival and BayesKnock. The last table gives the values.""",
)

# %% [markdown]
# ### How much the score depends on the rule
#
# Several estimates lie close to $q$. In the stored run, learnt spike-and-slab finds nearly every
# signal of Scenario 3 at an FDR of 0.101, so we win that design only because it is narrowly ruled
# out. The same goes for pyblip in the five-factor and biopsy designs. We therefore score the
# contest again with looser limits, the same for every method, and also against the filters alone.

# %%
contests = {("All", f"{q:g}"): best}
for limit in (1.1 * q, 1.25 * q, 1.5 * q):
    contests["All", f"{limit:g}"] = compare(contest.RIVALS, limit)
contests["Filters", f"{q:g}"] = compare(contest.FILTERS, q)

outcomes = ["won", "tied", "lost on power", "lost on FDR"]
counts = {key: x["Result"].value_counts() for key, x in contests.items()}
score = pd.DataFrame(counts, index=outcomes).fillna(0).astype(int).T
score["best rival's power"] = [x.loc[many, "Its power"].mean() for x in contests.values()]
table(
    score.rename_axis(["Rivals", "FDR limit"]),
    "The calibrated method's score. The last column is a mean over the designs with many signals.",
    2,
)

# %% tags=["result"]
strict, loose = (score.loc[("All", f"{x:g}"), outcomes].astype(int) for x in (q, 1.25 * q))
say(f"""
    **Against the strongest rival whose estimated FDR is at most {q:g}, the calibrated method wins
    {strict["won"]} of {len(best)} designs, ties {strict["tied"]} and loses
    {strict.iloc[2:].sum()}** ({strict["lost on FDR"]} of them because its own FDR is above {q:g}).
    If every method is allowed an FDR of {1.25 * q:g}, it wins {loose["won"]}, ties {loose["tied"]}
    and loses {loose.iloc[2:].sum()}.

    {results.note()}
""")

# %% [markdown]
# ## Every method in every design
#
# Knockoffs need no model of the response, so they should help where the model is wrong. In the
# stored run, learnt spike-and-slab exceeds the target in all four such designs, and the calibrated
# method in none. But pyblip also holds in all four, with the same mean power as ours, 0.73. So
# these designs do not show that knockoffs are needed.


# %% tags=["hide-input"]
def grid(measure, darkest, digits):
    """A percentage for each design and method, boxed where the FDR does not hold."""
    values = rates[measure].unstack().loc[list(studies), record.index].dropna(how="all")
    figure, ax = plt.subplots(figsize=(4.4, 1.8 + 0.42 * len(values)))
    for y, (design, line) in enumerate(values.iterrows()):
        ax.text(-0.5, y - 0.3, design, size=10)
        for x, (method, value) in enumerate(line.items()):
            if np.isnan(value):
                continue
            edge = "none" if rates.loc[(design, method), "holds"] else style.VERMILION
            fill = plt.cm.Blues(min(value / darkest, 1) / 2)
            ax.add_patch(plt.Rectangle((x - 0.48, y - 0.22), 0.96, 0.46, fc=fill, ec=edge, lw=1.3))
            ax.text(x, y + 0.03, f"{100 * value:.{digits}f}", ha="center", va="center", size=9)
    ax.set_xticks(range(len(record)), record.index.map(names), rotation=90, size=10)
    ax.set(xlim=(-0.55, len(record) - 0.45), ylim=(len(values) - 0.7, -0.7), yticks=[])
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    return figure


show(
    grid("fdr", 2 * q, 1),
    caption="The FDR, in per cent. A box marks one above the target, and a gap a method not run.",
    alt="A grid of false discovery rates, designs by methods. The last table gives the values.",
)
show(
    grid("tpr", 1, 0),
    caption="The power, in per cent. A box marks power that came with too high an FDR.",
    alt="A grid of powers, designs by methods. The last table gives the values.",
)

# %% tags=["hide-output"]
estimates = rates[["fdr", "fdr_se", "tpr", "tpr_se"]].rename(names, level="method")
estimates.columns = ["FDR", "Its standard error", "Power", "Its standard error"]
table(estimates.rename_axis(["Design", "Method"]), "Every estimate, with its error.")

# %% [markdown]
# ## What calibration chose
#
# Each replicate gets its own cut on the mean bound. A cut above $q$ lengthens the averaged method's
# list, and one below $q$ shortens it.

# %%
cuts = pd.Series({design: x["cut"].median() for design, x in rows.items()})
print(f"The designs' median cuts run from {cuts.min():.2f} to {cuts.max():.2f}.")

# %% [markdown]
# <a id="stress-rerun"></a>
# ## Running it again
#
# `--fresh` does not recompute this study. With the `peers` extra installed, the command below does,
# and it resumes if it is interrupted. Reading the stored rows needs none of the rivals' packages.
#
# ```bash
# bkfpaper book --only stress -p recompute True
# ```

# %%
hours = sum(x["seconds"].sum() for x in rows.values()) / 3600
print(f"The study took {hours:.1f} hours, summed over its processes.")
if quick:
    live = Results(quick=True, scheduler=scheduler).rows(studies["Scenario 2"], contest.OURS)
    live = live.groupby("method").agg(FDR=("fdr", "mean"), Power=("tpr", "mean")).rename(names)
    table(live.rename_axis("Method"), "A live run of Scenario 2, to show that the code works.", 2)
