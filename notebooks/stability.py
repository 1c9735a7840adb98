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
# # Same data, another seed

# %% tags=["parameters"]
replicates = 50  # seeds, all on one data set
n = 200
q = 0.1  # the target false discovery rate
seed = 0  # chooses the data set, and the seeds
methods = [
    "latent",
    "knockoff_exact",
    "knockoff_exact_0",
    "knockoff_maxent",
    "derandomised",
]
prior = {}  # changes, such as {"v1": 0.01}
quick = False
fresh = False
scheduler = ""

# %% tags=["hide-input"]
import pandas as pd

from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.notebook.results import Results
from bkfbook.replication import comparison as compare
from bkfbook.replication.comparison import in_prose, named, paragraph
from bkfbook.replication.comparison_plots import plot_seeds
from bkfbook.replication.verdicts import MARGIN
from bkfpaper.study import METHODS, Study

setup()

results = Results(quick, fresh, scheduler)
rows, active, chosen, agreed = {}, {}, {}, {}
for number in (2, 3):
    study = Study(f"scenario{number}", n=n, q=q, seed=seed, prior=prior, same_data=True)
    rows[number] = results.rows(study, methods, replicates)
    active[number] = study.data(0).beta != 0
    p, names = len(active[number]), list(rows[number]["method"].unique())
    chosen[number] = {name: compare.selections(rows[number], name, p) for name in names}
    means = rows[number].groupby("method", sort=False)[["fdr", "tpr"]].mean()
    agreement = pd.DataFrame({m: compare.agreement(x) for m, x in chosen[number].items()}).T
    agreed[number] = agreement.join(means.set_axis(["false", "found"], axis=1))
keep("results", pd.concat(agreed, names=["scenario", "method"]).reset_index())

lead, disputed = compare.lead_method(names), agreed[3]["disputed"]
seeds, length = len(chosen[3][lead]), chosen[3][lead].sum(axis=1).mean()
if seeds < 2:
    finding = ["**One seed is too few to measure how much a list changes.**"]
elif not length:
    finding = [f"**On one data set of Scenario 3, {named(lead)} selects nothing under any seed.**"]
else:
    finding = [
        f"""**Run {named(lead)} twice on the same data, and the two lists differ by
        {disputed[lead]:.1f} variables on average.** That is for one data set of Scenario 3, with
        {n} rows, where its lists hold about {length:.0f} variables."""
    ]
    for words, others in (
        ("change more for", disputed.index[disputed > disputed[lead]]),
        ("change less for", disputed.index[disputed < disputed[lead]]),
    ):
        finding.append(f"The lists {words} {in_prose(map(named, others))}." if len(others) else "")
    found = agreed[3]["found"]
    if ahead := list(found.index[found > found[lead] + MARGIN]):
        finding.append(f"""A stable list is not always the best one: on this data set, more of the
            active variables are found by {in_prose(map(named, ahead))}.""")
say(paragraph(*finding))
say(
    paragraph(
        """A method that uses random numbers can give two analysts different lists from the same
        data. To measure this, we keep one data set and change only the seed.""",
        """The manuscript argues that averaging over latent knockoffs makes the list stable. Its
        simulations change the data and the seed together, so it has no table to compare with."""
        if lead == "latent"
        else "",
    )
)
say(results.note())

# %% [markdown]
# ## Where the randomness comes from

# %% tags=["hide-input"]
filters = [name for name in names if name.startswith("knockoff_")]
sources = []
if filters:
    sources.append(f"""
        **A knockoff filter** {{cite:p}}`candes2018gold` draws one set of knockoffs, and its list
        depends on that draw. More computing does not help. We run {in_prose(map(named, filters))}.
    """)
if "derandomised" in names:
    sources.append("""
        **The derandomised filter** {cite:p}`ren2024` averages its evidence over many draws of the
        knockoffs, and still guarantees the FDR. More draws make it more stable. We give it the true
        Σ and maximum-entropy $s$.
    """)
if "latent" in names:
    sources.append("""
        **BayesKnock** integrates the knockoffs out. What remains is Monte Carlo error, both in its
        chains and in the $s$ that it chooses during their warm-up. If the package warns that a
        selection could change with the seed, raise `draws`. Four times as many draws roughly halve
        the error of each bound.
    """)
if others := [name for name in names if name not in (*filters, "derandomised", "latent")]:
    sources.append(f"The seed sets any random numbers used by {in_prose(map(named, others))}.")
say("\n\n".join(map(paragraph, sources)))

# %% [markdown]
# ## Scenario 2: a few large effects
#
# In each panel, a column is one seed and a row is one variable. The active variables come first,
# and then the null ones that are selected most often. A stable method draws unbroken horizontal
# stripes. A method that never selects anything is stable too, so check how much it finds.
#
# The table compares the lists of two seeds, and averages over all pairs of seeds:
#
# - *Differ by* is the number of variables that are in one list but not in the other.
# - *Overlap* is the number in both lists, divided by the number in either.
# - *False* is the share of a list that is null.
# - *Found* is the share of the active variables that are in a list.


# %% tags=["hide-input"]
def report(number):
    """The figure and table for one scenario."""
    picks = chosen[number]
    show(
        plot_seeds({METHODS[name].title: matrix for name, matrix in picks.items()}, active[number]),
        caption=f"What each seed selects from one data set of Scenario {number}.",
        alt="For each method, a grid of seeds by variables, filled where a variable is selected.",
    )
    sizes = pd.DataFrame({name: matrix.sum(axis=1) for name, matrix in picks.items()})
    columns = {
        "List length": sizes.apply(lambda x: "–".join(map(str, sorted({x.min(), x.max()})))),
        "Empty lists": sizes.eq(0).sum(),
        "Differ by": agreed[number]["disputed"],
        "Overlap": agreed[number]["overlap"],
        "False": agreed[number]["false"],
        "Found": agreed[number]["found"],
    }
    table(
        compare.titled(pd.DataFrame(columns)),
        f"The lists of {seeds} seed{'s' * (seeds > 1)} on one data set of Scenario {number}.",
        {"Differ by": 1, "Overlap": 2, "False": 2, "Found": 2},
    )
    say(compare.describe_warnings(rows[number]))


report(2)

# %% [markdown]
# ## Scenario 3: hubs and leaves

# %% tags=["hide-input"]
report(3)

# %% [markdown]
# ## What this does not show
#
# We used one data set from each scenario. So the share of false discoveries above is not a false
# discovery rate, which is an average over data sets. Those rates are on the pages for
# <a data-page="scenario-2.ipynb">Scenario 2</a> and <a data-page="scenario-3.ipynb">Scenario 3</a>.
#
# A stable list can also be wrong. If a null variable happens to fit these data, every seed may
# select it.
