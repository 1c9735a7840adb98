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
#
# Which of the manuscript's results can be reproduced from its text? Most can. They include its
# central claim: under our settings, BayesKnock keeps its false discovery rate (FDR) below the
# target in all four designs. <a data-page="departures.ipynb">The sampler as printed</a> gives other
# rates. The larger gaps are mostly in its rivals, whose settings the manuscript does not give in
# full. This page accounts for every number and every claim.

# %% tags=["parameters"]
seeds = 5  # runs of the prostate analysis; at least 2, for it to be scored

# %%
import warnings

import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.replication.claim_scores import rows_by_variant, score_claims, try_prostate
from bkfbook.replication.scorecard import StoredRun, prostate_runs, score_numbers, try_readings
from bkfpaper.study import METHODS, Study

setup()
warnings.simplefilter("ignore", bkf.ConvergenceWarning)  # Seeds that disagree show a close call.

# %% [markdown]
# ## The readings
#
# Where the text is silent or can be read in two ways, we list what an author might plausibly have
# typed. We fixed the list before the full runs. A *reading* has one setting, which all methods
# share, and one variant of each method. Beside our own, the settings are these.
#
# - **The printed v₁.** <a data-page="#printed-v1">The graph's slab variance</a> is 0.01, where ours
#   is 1.
# - **Noise of sd 0.51.** In Scenario 3, a leaf's noise has this standard deviation, not this
#   variance. That is easy to type in R, but it contradicts the manuscript's unit variances. We try
#   it with either v₁.
# - **Each edge counted once** in the Ising prior, which halves $b$.
# - **Uniform censoring.** A random quarter of the times are censored, each uniformly before its
#   event.
# - **Connected signals.** Scenario 2's active variables are neighbours in its graph.
# - **Row 32 corrected.** A misprinted weight in the prostate data is put right.
#
# As for the variants, BayesKnock has our sampler or <a data-page="../book/mcmc.md">the printed
# one</a>. The Joint model has our sparse prior, BayesKnock's prior, or that prior with the printed
# add/delete step, with or without the ½ for choosing between original and knockoff. Spike-and-slab
# has our chain or one of four add/delete chains. The lasso and the knockoff filter are ours or R's,
# and the filter is called in several ways. The scenario pages also run it with maximum-entropy $s$.
# R's filter has no such option, so that is not scored as a reading.
#
# We have seen neither the authors' code nor their supplement. So a reading that matches is a
# possibility, not a finding about what they ran.
#
# ## How we score
#
# A number **agrees** if our mean is within two standard errors of it, plus 0.0005 for rounding. The
# error counts both studies. It is **close** if the gap is larger but at most 0.05, or 5% for a
# loss, a count or a $p$-value. Otherwise it **differs**. A run of fewer than 100 replicates gets
# the standard error that 100 would give, so a short run has no more room to match.
#
# Where the manuscript prints no standard deviation, we use ours. Its Figure 2 shows one data set,
# and its Table 3, with 60 numbers, seems to. Those numbers have large errors, so agreement with
# them says little.
#
# We put each claim as an inequality between two means, in our own words. It **holds** if our runs
# favour it by more than two standard errors, **fails** if they oppose it by as much, and is
# otherwise **unclear**. "Similar", "as good as" and "not sensitive" allow 0.05. A claim about what
# a rule selects may be wrong in 5% of data sets, and a prostate selection must recur with clearly
# more than half of the seeds.
#
# Each number and claim then gets the first of these accounts that applies.
#
# 1. **Reproduced:** it agrees, is close or holds under our settings.
# 2. **Reproduced under a named reading:** it does so under a reading that also matches the method's
#    FDR and true positive rate (TPR) in that design, together. Among so many readings, one number
#    alone could match by chance. In Table 3, that row's FDR and TPR must both match.
#    A number about
#    the graph also needs the graph's other number, and Figure 2's data set needs all its counts.
# 3. **Not decidable** without a detail that the manuscript omits: changing that detail alone moves
#    our number to the manuscript's or past it, or makes the claim hold. This shows that the detail
#    matters enough, and not that it is the cause.
# 4. **Unexplained.**
#
# We do not score Geweke scores, which describe a sampler, nor a running time, nor the F1 score of a
# graph with no edges. The propositions have <a data-page="check-bound.ipynb">checks of their
# own</a>.
#
# ## The account
#
# The simulations are read from the stored run. The prostate analysis runs here.

# %%
if seeds < 1:
    raise ValueError(f"seeds must be at least 1, not {seeds}.")
stored, prostate = StoredRun(), prostate_runs(seeds)
numbers, claims = score_numbers(stored, prostate), score_claims(stored, prostate)
keep("results", numbers)
keep("claims", claims)

NAMED = "reproduced under a named reading"
accounts = ["reproduced", NAMED, "not decidable", "unexplained", "not scored"]
matched = numbers["verdict"].mask(numbers["account"] == NAMED, numbers["other_verdict"])
counts = {
    "Numbers": numbers["account"].value_counts(),
    "Of those, only close": numbers.loc[matched == "close", "account"].value_counts(),
    "Claims": claims["account"].value_counts(),
}
counts = pd.DataFrame(counts).reindex(accounts).fillna(0).astype(int).rename_axis("Account")
table(counts, "How many of the manuscript's numbers and claims get each account.")

# %% tags=["hide-input"]
scored = numbers.query("account != 'not scored'")
figure, ax = plt.subplots(figsize=(5, 4.6))
looks = {"hue_order": accounts[3::-1], "palette": ["#E69F00", "#CC79A7", "#56B4E9", "#0072B2"]}
sns.histplot(scored, y="part", hue="account", multiple="stack", shrink=0.8, alpha=1, **looks, ax=ax)
sns.move_legend(ax, "lower right", bbox_to_anchor=(1, 1), title=None, reverse=True)
ax.set(xlabel="Numbers", ylabel="")
show(
    figure,
    caption="The account of the numbers in each part of the manuscript.",
    alt="Stacked bars of how many numbers get each account. The tables below list them all.",
)

# %% [markdown]
# ### The numbers that our settings do not reproduce
#
# In the stored run, reading Scenario 3's noise as a standard deviation gives the lasso's and the
# non-local prior's rows. The printed step gives the Joint model's, and the printed v₁ gives
# BayesKnock's with censored times. Most unexplained numbers are spike-and-slab's: no slab or chain
# that we tried comes near its FDR. Most of the numbers that are not decidable rest on weak
# evidence. The filter's offset moves them far past the manuscript's values, and no call that we
# tried lands on them.


# %%
def list_rows(rows, columns, caption):
    """Show these columns of the rows, under plain headings."""
    headings = {"part": "Where", "subject": "For", "theirs": "Manuscript", "other": "With it"}
    headings |= {"other_verdict": "Then", "detail": "Omitted detail", "usual": "Usual selection"}
    frame = rows[columns.split()].reset_index(drop=True)
    if "theirs" in frame:
        frame["theirs"] = [f"{value:g}".replace("-", "−") for value in frame["theirs"]]
    frame.columns = [headings.get(name, name.capitalize().replace("_", " ")) for name in frame]
    table(frame, caption)


basics = "part subject quantity theirs ours"
further = {NAMED: "reading other other_verdict", "not decidable": "detail reading other"}
for account in accounts[1:4]:
    rows = numbers[numbers["account"] == account]
    list_rows(rows, f"{basics} {further.get(account, '')}", f"The numbers that are {account}.")

# %% [markdown]
# ### The claims that our settings do not reproduce
#
# Spike-and-slab's *median rule* selects the variables with an inclusion probability above one half.
# *Newton's rule* selects by the Bayesian FDR of those probabilities.

# %%
for account in accounts[1:4]:
    columns = "part claim evidence" + " detail" * (account == "not decidable")
    list_rows(claims[claims["account"] == account], columns, f"The claims that are {account}.")

# %% [markdown]
# ## Does one reading give everything?
#
# Here a *result* is a method's FDR and TPR in one design of Table 1 or 2, or its selection in Table
# 4. Under each setting, we give each method the one variant that matches most of its results. A
#    result that was not run under a setting counts as not given. We did not run every variant under
#    every setting.

# %%
variants = rows_by_variant(stored, prostate)
best = variants.loc[variants.groupby(["setting", "method"], sort=False)["given"].idxmax()]
totals = best.groupby("setting", sort=False)[["given", "run"]].sum().reset_index()
totals = totals.sort_values("given", ascending=False, kind="stable")
list_rows(
    totals, "setting given run", "The results that each setting gives, with its best variants."
)

leader = best[best["setting"] == totals["setting"].iloc[0]]
leader = leader.assign(variant=[METHODS[name].title for name in leader["variant"]])
list_rows(leader, "variant given run", "The best variants under the first of those settings.")

# %% tags=["result"]
ours, named, undecided, unexplained = counts["Numbers"].iloc[:4]
results = len(numbers.query("metric == 'fdr' and source != 'Table 3'")) + 6  # Table 4 has six.
most = totals["given"].max()
say(f"""
    Of {len(scored)} numbers, **{ours} are reproduced under our settings, and {named} under another
    interpretation of the text (a *reading*). For {undecided} we would need a detail that the
    manuscript omits, and {unexplained} are unexplained.**
    {"One" if most == results else "No single"} reading gives all {results} results in its Tables 1,
    2 and 4. The best gives {most}.
""")

# %% [markdown]
# ## Could our own programs cause the gaps?
#
# The manuscript took its lasso and its knockoff filter from R. We ran R's `glmnet` and `knockoff`
# beside our versions, on the same data sets.
#
# Our printed sampler takes two short cuts. It gets $\Omega$ and the graph from our fast chain, not
# from the block sampler of <cite data-key="wang2015graph">Wang (2015)</cite> started at
# $\Omega = I$. The two have the same target, but a chain that has not converged could give other
# results, and we have not measured that. And one draw of the graph serves 200 iterations. To see
# what that changes, we also ran Scenario 2 with a new draw in every iteration.

# %%
pairs = [(f"scenario{i}", m, f"r_{m}") for m in ("lasso", "knockoff_exact") for i in (1, 2, 3)]
checks = []
for scenario, first, second in [*pairs, ("scenario2", "printed", "printed_every_graph")]:
    check = {"Scenario": scenario[-1], "Check": METHODS[second].title, "Agree": True}
    for rate in ("fdr", "tpr"):
        old, new = (stored.column(Study(scenario), name, rate) for name in (first, second))
        gap = (new - old).dropna()
        check |= {"Data sets": len(gap), rate.upper(): f"{gap.mean():+z.3f} ± {gap.sem():.3f}"}
        check["Agree"] &= bool(abs(gap.mean()) <= 2 * gap.sem())
    if len(gap) > 1:
        checks.append(check)
caption = """Each check's rates minus those of our usual version, with standard errors. The two
    agree if both differences are within two standard errors."""
table(pd.DataFrame(checks), caption)

# %% [markdown]
# A check can fail on a difference that is far smaller than the gaps above, because both versions
# analyse the same data sets and the errors are small.
#
# ## Every reading, number and claim
#
# These tables have every reading that we ran. One that cannot affect a method is not repeated for
# it. *Gives row* says whether the reading matches the method's FDR and TPR together, or all the
# counts of Figure 2's data set.
# The graph does not depend on the sampler of the regression.

# %% tags=["hide-output"] mystnb={"code_prompt_show": "Show every reading"}
tried = try_readings(stored).query("distinct and replicates > 0 and metric != 'geweke_mean'")
for part, rows in tried.groupby("part", sort=False):
    theirs = rows.assign(reading="*the manuscript*", ours=rows["theirs"], gives_row=None)
    rows = pd.concat([theirs.assign(replicates=rows["data_sets"]), rows])
    lines = rows.groupby(["subject", "reading"], sort=False)[["replicates", "gives_row"]].first()
    means = rows.pivot_table("ours", ["subject", "reading"], "quantity", sort=False)
    wide = lines.join(means).loc[rows["subject"].unique()].rename_axis(["For", "Reading"])
    wide = wide.rename(columns={"replicates": "Data sets", "gives_row": "Gives row"})
    table(wide, f"{part}: the means under each reading.", 1 if part == "One data set" else 3)
selections = try_prostate(prostate).query("distinct")
list_rows(
    selections, "subject reading usual verdict", "The prostate data: each reading's selection."
)

# %% tags=["hide-output"] mystnb={"code_prompt_show": "Show every number"}
for (part, source), rows in numbers.groupby(["part", "source"], sort=False):
    caption = f"{part}: the manuscript's {source}. The error is the standard error of the gap."
    list_rows(rows, "subject quantity theirs ours error verdict account", caption)

# %% [markdown]
# A claim that holds under our settings may fail under another reading, and the last column names
# those. We read "more stable" as stability when the seed changes and the data do not, so a method
# that never selects is perfectly stable. The manuscript does not name the other statistics $W$ that
# it tried, and we try two.

# %% tags=["hide-output"] mystnb={"code_prompt_show": "Show every claim"}
for part, rows in claims.groupby("part", sort=False):
    list_rows(rows, "claim source evidence account fails_with", f"{part}: the claims.")
