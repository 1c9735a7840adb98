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
# # A simulation scenario

# %% tags=["parameters"]
scenario = 1  # 1, 2 or 3
replicates = 100
n = 200
q = 0.1  # the target false discovery rate
seed = 0
methods = []  # names in study.METHODS; empty for the usual
prior = {}  # changes, such as {"v1": 0.01}
quick = False
fresh = False
scheduler = ""

# %% tags=["hide-input"]
import warnings

import numpy as np
import pandas as pd

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.notebook.results import Results
from bkfbook.replication import comparison as compare
from bkfbook.replication.comparison import named, paragraph
from bkfbook.replication.comparison_plots import plot_evidence, plot_rates
from bkfbook.replication.manuscript import reported, reported_selection, table_of
from bkfbook.replication.verdicts import judge_number
from bkfpaper.model.smatrix import solve_s
from bkfpaper.output.plots.network import draw_graph
from bkfpaper.study import Replicate, Study, summarise

setup()

if scenario not in (1, 2, 3):
    raise ValueError(f"scenario must be 1, 2 or 3, not {scenario!r}.")
name = f"scenario{scenario}"
study = Study(name, n=n, q=q, seed=seed, prior=prior)
methods = methods or [
    "latent",
    "knockoff_exact",
    "knockoff_glasso",
    "knockoff_maxent",
    "knockoff_exact_0",
    "knockoff_glasso_0",
    *(["derandomised"] if scenario < 3 else []),  # at p = 240 it would outlast all the others
    "lasso",
    "spike_slab",
    "spike_slab_bfdr",
    "joint",
    "joint_same_prior",
    "nonlocal",
]
results = Results(quick, fresh, scheduler)
rows = results.rows(study, methods, replicates)
summary = summarise(rows)
latent = rows[rows["method"] == "latent"]
keep("results", compare.tidy(summary))

comparable = not compare.changed_settings(study)
count = rows["replicate"].nunique()
first = Replicate(study, 0)
truth = first.data
active = truth.beta != 0
p, k = len(active), int(active.sum())
chosen = {method: compare.selections(rows, method, p) for method in summary.index}


def ran(*names):
    """Those of these methods that are in this run."""
    return [method for method in names if method in chosen]


finding = [compare.headline(summary, study), compare.ranking(summary, q)]
if ran("latent") and scenario == 3:
    hubs = active & (np.count_nonzero(truth.precision, axis=0) > 2)
    finding.append(f"""
        The {hubs.sum()} active hubs have the largest effects, and BayesKnock selects them
        {chosen["latent"][:, hubs].mean():.1%} of the time.
    """)
say(paragraph(*finding))
say(results.note())

# %% [markdown]
# ## The design

# %% tags=["hide-input"]
edges = np.count_nonzero(np.triu(truth.precision, 1))
designs = {
    1: rf"""
        The {p} covariates are independent standard normals, so their graph has no edges. Of these,
        {k} are *active*: they affect the response. The others are *null*. Each data set draws the
        effects from $\pm 0.5$, $\pm 1$ and $\pm 1.5$. The errors have variance 1.
    """,
    2: rf"""
        The {p} covariates are normal with variance 1, and their graph is a tree. Of these, {k} are
        *active*: they affect the response. The others are *null*. Each data set draws the effects
        from $\pm 0.5$ and $\pm 1$. The errors have variance 1.

        The manuscript gives its graph only as a picture (its Figure 1), with no edge weights. So we
        grew a tree of the same kind, in which a new node is likelier to join a node that already
        has many edges.
    """,
    3: rf"""
        This design of {{cite:t}}`li2008` imitates genes that regulate other genes. Its {p}
        covariates form {p // 6} stars. A star is one *hub* and five *leaves*. Each leaf has
        correlation 0.7 with its hub, and the leaves are independent given the hub.

        The {k} variables of four stars are *active*: they affect the response. The others are
        *null*. The hubs' effects are $5$, $-5$, $3$ and $-3$, and a leaf's effect is its hub's
        divided by $\sqrt{{10}}$. The error variance is $\sum_j \beta_j^2/4$. A leaf is hard to
        find, because its effect is small and it is correlated with a hub whose effect is large.
    """,
}
say(designs[scenario])
say(f"Each *replicate* is a new data set of {n} rows.")
if edges:
    show(
        draw_graph(truth.precision, shade=truth.beta, labels=p <= 40),
        caption=f"""The true graph, with {edges} edges. Null variables are white. The darker a
            node, the larger its effect in the first data set.""",
        alt=f"A network of {p} covariates, of which the {k} active ones are shaded.",
    )

# %% [markdown]
# ## One data set
#
# Before the averages, here is the first replicate.

# %% tags=["hide-input"]
bound = inclusion = None
picks = {}
with warnings.catch_warnings(record=True) as cautions:  # reported under the figure
    warnings.simplefilter("always", bkf.ConvergenceWarning)
    if ran("latent"):
        bound, picks["latent"] = (first.fit.summary(q)[x].to_numpy() for x in ("bound", "selected"))
        say(f"""
            BayesKnock is the manuscript's method. It gives each variable an
            [upper bound](../book/bound.md) on the probability that it is null. It then takes the
            variables from the smallest bound upwards, for as long as the mean of their bounds is at
            most $q = {q:g}$. A bound is above 1 when the variable's knockoff is likelier to be in
            the model than the variable itself.
        """)
    if ran("spike_slab"):
        slab = first.spike_slab.summary()
        inclusion, picks["spike_slab"] = slab["score"].to_numpy(), slab["selected"].to_numpy()
        say("""
            Spike-and-slab regression gives each variable a probability of being in the model. It
            selects those whose probability is above one half.
        """)
if picks:
    show(
        plot_evidence(bound, inclusion, active, q),
        caption="The evidence for each variable in the first data set."
        + (" Only the 60 strongest variables are shown." if p > 60 else ""),
        alt="Stem plots of the evidence for each variable, with the selected variables shaded.",
    )
picks = picks or {method: lists[0] for method, lists in chosen.items()}
counts = {
    method: [sum(pick & active), sum(~pick & active), sum(pick & ~active)]
    for method, pick in picks.items()
}
counts = compare.titled(pd.DataFrame(counts, index=["Found", "Missed", "Nulls selected"]).T)
caption = f"What is selected from the first data set, which has {k} active variables."
single = reported("single_data_set")[["true_positives", "false_negatives", "false_positives"]]
if printed := [method for method in picks if comparable and (name, method) in single.index]:
    theirs = compare.titled(single.loc[name].loc[printed]).set_axis(counts.columns, axis=1)
    counts = pd.concat([counts, theirs.rename(index="{}, in the manuscript".format)])
    caption += " The manuscript's counts are for the data set in its Figure 2, which is not ours."
table(counts, caption, 0)
if any(issubclass(caution.category, bkf.ConvergenceWarning) for caution in cautions):
    say("The package warns that another seed could change a selection from this data set.")

# %% [markdown]
# ## All the replicates
#
# The *false discovery rate* (FDR) is the mean share of a selected list that is null. An empty list
# counts as 0. The *true positive rate* (TPR), or *power*, is the mean share of the active variables
# that are selected. A good method keeps the FDR under the target and has high power.

# %% tags=["hide-input"]
theirs = reported_selection(name)
beside = comparable and ran(*theirs.index)
show(
    plot_rates(compare.titled(summary), q, compare.titled(theirs) if beside else None),
    caption="Each method's error and power. The bars are two standard errors either way."
    + (f" The diamonds are from {table_of(name)}, for the methods that it has." if beside else ""),
    alt=f"Dot plots of error and power. {compare.list_rates(compare.titled(summary))}",
)
if comparable:
    say(compare.describe_gaps(summary, name, count))

# %% [markdown]
# Matthews' correlation (MCC) and the F1 score each combine the two kinds of mistake in one number.
# For both, 1 is perfect.

# %% tags=["hide-input"]
scores = summary[["mcc", "f1"]]
table(
    compare.side_by_side(scores, name)
    if beside
    else compare.titled(compare.cells(scores, ["mcc", "f1"])),
    "Mean scores, with standard errors in brackets."
    + (f" The rows in italics are from {table_of(name)}." if beside else ""),
)

# %% [markdown]
# ## What lies behind these results

# %% tags=["hide-input"]
notes = []
if ran("latent"):
    with_null = (chosen["latent"] & ~active).any(axis=1).sum()
    estimated = latent["bfdr"].mean()
    side = np.sign(round(estimated, 3) - round(latent["fdr"].mean(), 3))
    relation = {-1: "below", 0: "the same as", 1: "above"}[side]
    notes.append(f"""
        **BayesKnock can select a doubtful variable along with sure ones.** Its rule limits the mean
        of the bounds in a list, not each bound. So three variables with a bound of 0 leave room for
        a fourth with a bound of up to {4 * q:g}. Its list holds a null variable in
        {with_null / count:.0%} of the replicates.

        The mean bound of a list is also BayesKnock's own estimate of its FDR. That estimate
        averages {estimated:.3f}, which is {relation} the FDR that we measured. It can be too high
        or too low, because it assumes that the effects were drawn from the model's
        prior, and here they were not. We sample the manuscript's posterior with
        [another sampler](../book/samplers.md). [Where we depart](departures.ipynb) measures what
        that changes.
    """)

needed = int(np.ceil(1 / q - 1e-9))
if filters := ran("knockoff_exact", "knockoff_glasso", "knockoff_maxent"):
    consequence = (
        "so knockoff+ can report them only in a list that also holds null variables"
        if k < needed
        else f"which is enough. But the list is empty whenever fewer than {needed} stand out"
    )
    notes.append(f"""
        **Knockoff+ selects at least {needed} variables, or none.** This filter
        {{cite:p}}`candes2018gold` adds an *offset* of 1 to its estimate of the number of false
        discoveries. So no shorter list can meet $q = {q:g}$. There are {k} active variables here,
        {consequence}. In {(~chosen[filters[0]].any(axis=1)).mean():.0%} of the replicates,
        {named(filters[0])} selects nothing.
    """)
if ran("knockoff_exact_0", "knockoff_glasso_0"):
    notes.append("""
        **With an offset of 0, a knockoff filter can select a short list.** It adds nothing to its
        estimate of the number of false discoveries. In return it loses the guarantee on the FDR.
    """)
if ran("knockoff_glasso", "knockoff_glasso_0"):
    notes.append("""
        **A filter needs the covariance Σ of the covariates.** In practice Σ is unknown. The rows
        marked “glasso” estimate it by the graphical lasso {cite:p}`friedman2008`.
    """)
if ran("derandomised"):
    notes.append(f"""
        **The derandomised filter** {{cite:p}}`ren2024` averages its evidence over many draws of the
        knockoffs. It cannot select a list of fewer than {needed} variables.
    """)
for note in notes:
    say(note)

# %% tags=["hide-input"]
covariance = np.linalg.inv(truth.precision)
by_sdp = ran("knockoff_exact", "knockoff_glasso", "knockoff_exact_0", "knockoff_glasso_0")
twins = np.zeros(p, dtype=bool)
if by_sdp or ran("latent"):
    sdp = solve_s(covariance, "sdp")
    twins = sdp < 0.01
    meaning = """A knockoff's correlation with its variable is $1 - s_j$. If $s_j$ is near 0, the
        data cannot tell the two apart. The manuscript chooses $s$ by a semidefinite program (SDP),
        which makes the sum of the $s_j$ as large as it can."""
    if twins.any():
        opening = "**Some knockoffs are near copies of their variables.**"
        outcome = f"""To do so, it may give up one variable for the sake of its neighbours. On the
            true Σ it gives $s_j < 0.01$ to {twins.sum()} of the {p} variables, and
            {sum(twins & active)} of those are active."""
    else:
        opening = "**No knockoff is a near copy of its variable.**"
        outcome = f"""On the true Σ, its smallest $s_j$ is {sdp.min():.2f}.
            [Scenario 3](scenario-3.ipynb) shows what happens when some are near 0."""
    say(paragraph(opening, meaning, outcome))
if (twins & active).any() and (~twins & active).any():
    groups = {"With $s_j < 0.01$": twins & active, "The others": ~twins & active}
    power = {label: {m: chosen[m][:, x].mean() for m in chosen} for label, x in groups.items()}
    table(
        compare.titled(pd.DataFrame(power)),
        "How often an active variable is selected, by the $s_j$ that the SDP gives it.",
    )
    if ran("latent"):
        say("""
            BayesKnock splits the probability evenly between such a variable and its knockoff. The
            bound then stays near 1, however large the effect is.
        """)
    if by_sdp:
        harm = """A filter gives the whole effect to one of the pair. When that is the knockoff, the
            variable's statistic $W_j$ is large and negative. This raises the threshold for every
            other variable."""
        estimate = "With an estimated Σ, the SDP may give up other variables than these."
        say(paragraph(harm, estimate if ran("knockoff_glasso", "knockoff_glasso_0") else ""))
if ran("knockoff_maxent"):
    maxent = solve_s(covariance, "maxent")
    same = by_sdp and np.allclose(sdp, maxent, atol=0.01)
    text = [
        f"""**The maximum-entropy rule** {{cite:p}}`spector2022` chooses $s$ so that no knockoff is
        a near copy. It is the package's default, and here its smallest $s_j$ is
        {maxent.min():.2f}."""
    ]
    if same:
        text.append("It gives the same $s$ as the SDP, so only the random knockoffs differ.")
    if twins.any():
        text.append("In return, [the leaves get a smaller $s_j$](departures.ipynb).")
    say(paragraph(*text))

# %% tags=["hide-input"]
if joints := ran("joint", "joint_same_prior"):
    values = {"joint": -2.75, "joint_same_prior": study.full_prior().a}
    text = [
        """**The Joint model** {cite:p}`peterson2016` has no knockoffs. It selects the variables
        whose probability of being in the model is above one half, so it depends strongly on its
        [Ising prior](../book/priors.md).""",
        *(
            f"""With {compare.setting("a", values[method])}, a variable with no neighbours has a
            prior probability of {1 / (1 + np.exp(-values[method])):.2f}."""
            for method in joints
        ),
    ]
    if ran("joint_same_prior") and chosen["joint_same_prior"].all():
        text.append("Under that prior it selects every variable, so its power means nothing.")
    if comparable and ran("joint"):
        text.append("""The manuscript states no separate prior for this model. We set its figures
            beside those for $a = -2.75$, the value in the example of the model's authors.""")
    say(paragraph(*text))

if ran("spike_slab", "spike_slab_bfdr"):
    text = ["**Spike-and-slab** learns the share of active variables, under a uniform prior."]
    if ran("spike_slab_bfdr"):
        text.append("""Newton's rule {cite:p}`newton2004` selects the longest list in which the mean
            probability of being out of the model is at most $q$.""")
    if comparable and ran("spike_slab") and theirs.loc["spike_slab", ("fdr", "mean")] > 0.5:
        text.append(f"""The manuscript blames its high FDR for this method on the correlation
            between covariates, which leaves many of its probabilities near one half. In our first
            data set, {np.sum(np.abs(inclusion - 0.5) < 0.1)} of the {p} probabilities lie between
            0.4 and 0.6. The manuscript does not give its prior on the share, so we cannot tell
            whether the priors or the samplers differ.""")
    say(paragraph(*text))
if ran("nonlocal"):
    say("""
        **The non-local prior** {cite:p}`johnson2012` gives almost no probability to effects near
        zero. A variable therefore needs a clear effect to enter the model.
    """)
if ran("lasso"):
    say("""
        **The lasso** {cite:p}`tibshirani1996` is tuned to predict well. It does not aim at any FDR.
    """)

# %% [markdown]
# ## Further checks

# %% tags=["hide-input"]
if ran("latent"):
    say(rf"""
        BayesKnock is not told the graph. It estimates the graph and the precision matrix $\Omega$
        of the covariates. The *Frobenius loss* is the distance from that estimate of $\Omega$ to
        the truth. The *graph F1* scores the edges whose probability is above one half.
        {"" if edges else "The true graph has no edges here, so its F1 is undefined."}
    """)
    metrics = ["frobenius", "graph_f1", "false_edges", "geweke_mean"]
    printed = reported("fit").loc[name].rename(compare.HEADINGS)
    recovery = compare.cells(summarise(latent, metrics), metrics).T.set_axis(["Ours"], axis=1)
    table(
        (recovery.assign(Manuscript=printed) if comparable else recovery).rename_axis("Quantity"),
        "BayesKnock's means over the replicates, with standard errors in brackets."
        + (" The manuscript's values are from its Sections 3.2 and 3.3." if comparable else ""),
    )
    if comparable and count >= compare.FEWEST_REPLICATES:
        their_count = int(reported("design")["value"]["replicates"])
        loss = judge_number(
            latent["frobenius"], printed["Frobenius loss"], their_count, relative=True
        )
        reasons = {
            1: rf"""Errors on the diagonal of $\Omega$ alone give a loss of about $\sqrt{{2p/n}} =
                {np.sqrt(2 * p / n):.2f}$. We do not know why the two losses differ.""",
            2: "Our tree is not the manuscript's, so the two need not agree.",
            3: r"""The loss depends on the true $\Omega$, part of which
                [we had to supply](departures.ipynb). We do not know if that is the cause.""",
        }
        if loss["verdict"] == "differs":
            side = "smaller" if loss["ours"] < loss["theirs"] else "larger"
            opening = f"**Our Frobenius loss is {side} than the manuscript's.**"
            say(paragraph(opening, reasons[scenario]))
        elif scenario == 2:
            say("Our tree is not the manuscript's, so a close match here is partly luck.")
    say(rf"""
        A *Geweke score* $z$ {{cite:p}}`geweke1992` compares the start of a chain with its end, for
        one coefficient. If the chain has settled, $z$ is about standard normal. Positive and
        negative scores cancel in a mean, so it is better to count the large ones. Here
        {latent["geweke_beyond_2"].mean():.1%} lie beyond $\pm 2$. For a standard normal, 4.6% do.
    """)
say(f"""
    {compare.describe_warnings(rows)}
    [Same data, another seed](stability.ipynb) measures how much a list changes between runs.
""")
