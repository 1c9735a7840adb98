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
# # Scorecard: the manuscript's results beside ours

# %% tags=["parameters"]
seeds = 5  # runs of the prostate analysis; at least 2, for it to be scored

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.replication import verdicts as rule
from bkfbook.replication.claims import score_claims
from bkfbook.replication.manuscript import reported
from bkfbook.replication.scorecard import StoredRun, prostate_runs, score_numbers
from bkfpaper.model.settings import check_count
from bkfpaper.output import style
from bkfpaper.study import Study

setup()

stored, design = StoredRun(), reported("design")["value"]
with warnings.catch_warnings():  # a close call shows as disagreement between the seeds
    warnings.simplefilter("ignore", bkf.ConvergenceWarning)
    prostate = prostate_runs(check_count("seeds", seeds, 1))
numbers, claims = score_numbers(stored, prostate), score_claims(stored, prostate)
keep("results", numbers)
keep("claims", claims)
NUMBER_VERDICTS = ("agrees", "close", rule.DEPENDS, "differs", rule.NOT_SCORED)
CLAIM_VERDICTS = ("holds", "unclear", rule.DEPENDS, "fails", rule.NOT_SCORED)


def tally(rows, verdicts):
    """How many rows have each verdict, as prose."""
    counts = rows["overall"].value_counts()
    return ", ".join(f"{name} ({counts[name]})" for name in verdicts if name in counts)


def count(rows, *verdicts):
    return rows["overall"].isin(verdicts).sum()


scored = numbers[numbers["overall"] != rule.NOT_SCORED]
tested = claims[claims["overall"] != rule.NOT_SCORED]
central = tested[tested["claim"] == "BayesKnock's FDR is under q"]
hubs = stored.values(Study("hubs", known_precision=True, crossing=True), "latent_chains", "fdr")
beyond = (
    "That need not extend to other designs. In [one of ours](departures.ipynb), where only the "
    "hubs of the covariates' graph have effects and the graph is known, we measure an FDR of "
    f"{hubs.mean():.2f}."
)
failed = tested[tested["overall"] == "fails"]
on_slab = failed["claim"].str.contains("spike-and-slab", case=False)
found = [n for n in stored.counts.values() if n] or [0]
say(f"""
    **The manuscript's central claim is that its method, BayesKnock, keeps the false discovery rate
    (FDR) under $q = {design["q"]:g}$. That holds in {count(central, "holds")} of the {len(central)}
    simulation designs in its Tables 1 and 2.** {beyond if len(hubs) else ""}

    We test {len(tested)} claims that the manuscript makes about its results. Of these,
    {count(tested, "holds")} hold, {count(tested, "unclear")} are unclear and
    {count(tested, "fails")} fail in our runs. The other {count(tested, rule.DEPENDS)} depend on a
    choice of ours: they hold under one reasonable reading of the manuscript, and fail under
    another. Of the failures, {on_slab.sum()} involve one rival method, whose settings we had to
    supply.

    We also compare {len(scored)} of the manuscript's numbers with ours. Of these,
    {count(scored, "agrees", "close")} agree or are close, {count(scored, rule.DEPENDS)} depend on a
    choice of ours and {count(scored, "differs")} differ.

    We rebuilt the method, its rivals and the designs from the text alone. So a difference need not
    be an error on either side. It can come from a detail that we had to supply, and
    [Where we depart from the manuscript](departures.ipynb) lists those details.

    :::{{note}}
    Each study has {min(found) if min(found) == max(found) else f"{min(found)} to {max(found)}"}
    replicates, read from the stored full run in `data/results`, even in a quick build. The prostate
    analysis is run here, with {seeds} {"seeds" if seeds > 1 else "seed, too few to score"}.
    :::
""")
if missing := list(stored.counts.values()).count(0):
    say(f"""
        :::{{warning}}
        The stored run lacks {missing} of the {len(stored.counts)} pairs of study and method that
        this page reads. What depends on them is not scored.
        :::
    """)

# %% tags=["hide-input"]
looks = [
    (style.BLUE, "white"),
    (style.SKY, style.INK),
    (style.PURPLE, style.INK),
    (style.ORANGE, style.INK),
    (style.LIGHT_GREY, style.INK),
]
parts = pd.concat([numbers, claims])["part"].unique()
figure, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 3.8), sharey=True)
panels = [("Numbers", numbers, NUMBER_VERDICTS), ("Claims", claims, CLAIM_VERDICTS)]
for ax, (title, rows, verdicts) in zip(axes, panels, strict=True):
    counts = pd.crosstab(rows["part"], rows["overall"]).reindex(parts, fill_value=0)
    counts = counts.reindex(columns=verdicts, fill_value=0)
    shares = counts.div(counts.sum(axis=1).clip(lower=1), axis=0)
    starts = shares.cumsum(axis=1) - shares
    for name, (fill, ink) in zip(verdicts, looks, strict=True):
        label = name.replace("a choice", "a\nchoice")
        bars = ax.barh(parts, shares[name], left=starts[name], color=fill, label=label)
        labels = [n or "" for n in counts[name]]
        ax.bar_label(bars, labels, label_type="center", color=ink, size=8)
    ax.set(title=title, xticks=[], xlim=(0, 1.03))
    ax.spines["bottom"].set_visible(False)
    ax.legend(loc="upper left", bbox_to_anchor=(0, 0), ncols=2, handlelength=1, columnspacing=1)
axes[0].invert_yaxis()
show(
    figure,
    caption="""The verdicts on each part of the manuscript. Each bar is split by share, and labelled
        with counts. The next section defines the verdicts.""",
    alt=f"""Stacked bars of verdicts. Numbers: {tally(numbers, NUMBER_VERDICTS)}. Claims:
        {tally(claims, CLAIM_VERDICTS)}.""",
)

# %% [markdown]
# ## How we score

# %% tags=["remove-input"]
loose = scored[scored["part"] == "Sensitivity"]
say(f"""
    **Numbers.** We take the difference between our mean and the manuscript's. Its standard error
    counts the Monte Carlo error of both.

    - A number **agrees** if the difference is at most {rule.ERRORS} standard errors, plus
      {rule.ROUNDING} for rounding.
    - It is **close** if the difference is larger than that, but at most {rule.MARGIN}. For a loss,
      a count or a $p$-value, the limit is {rule.MARGIN:.0%} of the manuscript's value.
    - Otherwise it **differs**.

    Even a perfect reproduction would fail to agree about one time in twenty, and the four measures
    of one method tend to do so together. Where the manuscript prints no standard deviation, we use
    ours. Its Figure 2 shows a single data set, and its Table 3 seems to, since the rates there are
    simple fractions. One data set has a large standard error, so agreement with it says little.
    Table 3 supplies {count(loose, "agrees")} of our {count(scored, "agrees")} agreements.

    **Claims.** We turn each claim into an inequality between two means. The wording and the
    inequality are our reading of the manuscript. A statement about several scenarios or rivals
    counts once for each.

    - A claim **holds** if our runs favour it by more than {rule.ERRORS} standard errors.
    - It **fails** if they oppose it by as much.
    - Otherwise it is **unclear**.

    We take "similar" and "not sensitive" to mean within {rule.MARGIN}, and "as good as" to mean at
    most {rule.MARGIN} worse. A claim about what a rule selects may be wrong in up to
    {rule.MARGIN:.0%} of data sets. A prostate selection must recur with most seeds.

    **Measures.** The FDR is the average share of selected variables that are null. The true
    positive rate (TPR) is the share of active variables that are found. The Matthews correlation
    coefficient (MCC) and the F1 score each weigh both kinds of mistake, and equal 1 for a perfect
    selection.
""")

# %% [markdown]
# ## What depends on a choice of ours

# %% tags=["remove-input"]
v1, printed_v1 = bkf.Prior.preset("manuscript").v1, reported("prostate")["value"]["v1"]
say(f"""
    Where the manuscript is silent, or can be read in two ways, we had to choose. So we score it
    again with each of these choices changed, one at a time.

    - **The graph's slab variance.** We use $v_1 = {v1:g}$, which is in the manuscript's Table 3.
      Its Section 3.2 prints $v_1 = {printed_v1:g}$. We try that on the prostate data, and for
      BayesKnock in Scenarios 2 and 3 and with censoring. Some of those runs have fewer data sets.
    - **The prior of the Joint model,** which is BayesKnock without knockoffs. We use a sparse
      prior, with $a = -2.75$, and also try BayesKnock's own. On the prostate data we also try each
      whole value of $a$ between the two.
    - **Row 32 of the prostate data.** We use it as first published, and also try it with its
      misprinted weight corrected.
    - **The statistic $W$.** The manuscript says that other statistics give much the same selection,
      but does not name them. We try three.

    A claim **depends on a choice of ours** if it holds under one reading and fails under another,
    whichever of the two is ours. These are the claims with that verdict. For each, we give the
    result under our own choice first.
""")


def list_claims(rows):
    """Each claim with its evidence, under the name of its part."""
    for part, some in rows.groupby("part", sort=False):
        lines = (f"- **{row.claim}** ({row.source}). {row.evidence}" for row in some.itertuples())
        say("\n".join([f"*{part}*", "", *lines]))
    if rows.empty:
        say("No claim has this verdict.")


def describe(rows):
    """Where the manuscript gives each number, and what it is a number for."""
    return {
        "Where": rows["part"] + " (" + rows["source"] + ")",
        "For": rows["subject"],
        "Quantity": rows["quantity"],
        "Manuscript": rows["theirs"],
        "Ours": rows["ours"],
    }


list_claims(tested[tested["overall"] == rule.DEPENDS])
say("""
    A number that differs gets the same verdict if it agrees or is close under another reading. It
    also gets it if that reading moves our number by at least the size of the gap, since a setting
    between the two might then match. A number that matches under our own choice keeps its verdict.
""")
for reading, rows in scored[scored["overall"] == rule.DEPENDS].groupby("reading"):
    frame = pd.DataFrame(describe(rows) | {"Other reading": rows["other"]})
    table(frame.reset_index(drop=True), f"Numbers that change with {reading}.")

# %% [markdown]
# ## The numbers that differ

# %% tags=["hide-input"]
rates = scored[scored["their_sd"].notna()]
rates = rates.assign(who=rates["subject"].where(rates["subject"] == "BayesKnock", "Its rivals"))
figure, axes = plt.subplots(1, 4, figsize=(style.WIDTH, 2.6), sharex=True, sharey=True)
order = ["BayesKnock", "Its rivals"]
for ax, metric in zip(axes, ["FDR", "TPR", "MCC", "F1"], strict=True):
    ax.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8, zorder=0)
    rows = rates[rates["quantity"] == metric].sort_values("who", ascending=False)
    looks = {"hue": "who", "style": "who", "hue_order": order, "style_order": order}
    sns.scatterplot(rows, x="theirs", y="ours", **looks, legend=ax is axes[0], ax=ax)
    ax.set(title=metric, xlabel="Manuscript", ylabel="Ours", aspect=1)
    ax.set(xlim=(-0.05, 1.05), ylim=(-0.05, 1.05), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
axes[0].legend(loc="upper left", handletextpad=0, borderaxespad=0, fontsize=8)
show(
    figure,
    caption="""Our means against those in the manuscript's Tables 1 and 2, with a point for each
        method in each design. On the diagonal, the two are equal.""",
    alt="Four scatter plots of our mean against the manuscript's, for FDR, TPR, MCC and F1.",
)
own, rivals = (rates[rates["who"] == who] for who in order)
say(f"""
    Those two tables give {len(own)} numbers for BayesKnock. Of these,
    {count(own, "agrees", "close")} agree or are close, {count(own, rule.DEPENDS) or "none"} depend
    on a choice of ours, and {count(own, "differs") or "none"} differ. They give {len(rivals)}
    numbers for its rivals, of which {count(rivals, "differs") or "none"} differ.
""")
apart = scored[scored["overall"] == "differs"]
if len(apart):
    gaps = (apart["ours"] - apart["theirs"]).abs()
    largest = gaps.groupby([apart["part"], apart["subject"]]).idxmax().sort_values()
    table(
        pd.DataFrame(describe(apart.loc[largest])).reset_index(drop=True),
        """The numbers that differ, in all parts of the manuscript. Where several differ for one
        method or setting, this gives the one with the largest gap.""",
    )

# %% [markdown]
# ## The claims that fail in our runs
#
# These claims hold under none of the readings that we tried. But we have not tried every reading.
# The covariances of Scenarios 2 and 3, the penalty with which knockoff+ estimates a covariance, and
# the way in which times are censored are all partly our own.

# %% tags=["remove-input"]
list_claims(failed[~on_slab])
if on_slab.any():
    say("""
        **The failures below involve spike-and-slab regression.** The manuscript does not
        give that rival's hyperparameters or chain length, and we have tried only our own. So these
        failures may show only that our version of it differs from the authors'. Its *median rule*
        selects the variables with an inclusion probability above one half. *Newton's rule* selects
        by the Bayesian FDR of those probabilities.
    """)
    list_claims(failed[on_slab])

# %% [markdown]
# ## The claims that are unclear

# %% tags=["remove-input"]
list_claims(tested[tested["overall"] == "unclear"])

# %% [markdown]
# ## The propositions
#
# The counts above leave out the manuscript's theory. Other pages test
# <a data-page="check-knockoffs.ipynb">its knockoffs</a>,
# <a data-page="check-bound.ipynb">Proposition 1</a> and
# <a data-page="check-asymptotics.ipynb">Propositions 2 to 4</a>. Three propositions need a
# qualification. Proposition 1 bounds a Bayesian FDR under the model's prior, and not the FDR for
# every fixed set of effects. Proposition 2's rate needs a spike that narrows as $n$ grows.
# Proposition 4's bound does not tighten as $n$ grows.
#
# ## Every number and every claim
#
# The manuscript's Section 4 says that BayesKnock's selection is more stable. We read that as
# stability when the seed changes and the data do not. By that measure, a method that never selects
# anything is perfectly stable.
#
# Three kinds of number are listed but not scored. Geweke scores describe a sampler, and ours is not
# the manuscript's. A running time depends on the machine. And an F1 score is undefined for a graph
# with no edges.


# %% tags=["remove-input", "hide-output"] mystnb={"code_prompt_show": "Show every number"}
def with_sd(mean, sd):
    text = f"{mean:.3f}" if not 0 < abs(mean) < rule.ROUNDING else f"{mean:.0e}"
    text += f" ({sd:.2f})" if pd.notna(sd) else ""
    return text.replace("-", "−") if pd.notna(mean) else None


for (part, source), rows in numbers.groupby(["part", "source"], sort=False):
    columns = {
        "For": rows["subject"],
        "Quantity": rows["quantity"],
        "Manuscript": rows["theirs"].combine(rows["their_sd"], with_sd),
        "Ours": rows["ours"].combine(rows["our_sd"], with_sd),
        "Standard error of the gap": rows["error"],
        "Verdict": rows["overall"].replace("differs", "**differs**"),
    }
    table(
        pd.DataFrame(columns).reset_index(drop=True),
        f"{part}: the numbers in the manuscript's {source}. Standard deviations are in brackets.",
    )

# %% tags=["remove-input", "hide-output"] mystnb={"code_prompt_show": "Show every claim"}
for part, rows in claims.groupby("part", sort=False):
    headings = {"claim": "Claim", "source": "Where", "evidence": "Evidence", "overall": "Verdict"}
    frame = rows[list(headings)].replace({"overall": {"fails": "**fails**"}})
    table(frame.rename(columns=headings).reset_index(drop=True), f"{part}: the claims.")
