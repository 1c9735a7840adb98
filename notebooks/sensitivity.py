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
# # How much do the choices matter?

# %% tags=["parameters"]
replicates = 100
n = 200
q = 0.1  # the target false discovery rate
seed = 0
methods = ["latent"]  # run at every setting
prior = {}  # changes to the baseline, such as {"h": 4}
quick = False
fresh = False
scheduler = ""

# %% tags=["hide-input"]
import pandas as pd

from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.notebook.results import Results
from bkfbook.replication import comparison as compare
from bkfbook.replication.comparison import in_prose, named, paragraph, setting
from bkfbook.replication.comparison_plots import plot_rates
from bkfbook.replication.manuscript import reported, table_of
from bkfbook.replication.verdicts import MARGIN
from bkfpaper.study import METHODS, Study, summarise

setup()

RATES, GRAPH = ["fdr", "tpr"], ["frobenius", "graph_f1"]
base = Study("scenario2", n=n, q=q, seed=seed, prior=prior)
baseline, lead = base.full_prior(), compare.lead_method(methods)
beside = lead == "latent" and not compare.changed_settings(base)
results, done, source = Results(quick, fresh, scheduler), {}, table_of("sensitivity")


def rows_at(**changes):
    """The rows of the baseline with these changes. Equal studies are run once."""
    study = base.replace(**changes)
    if study.file_name not in done:
        done[study.file_name] = results.rows(study, methods, replicates)
    return done[study.file_name]


def of_lead(runs):
    """The mean FDR and TPR of the method that the prose is about, for each of these runs."""
    own = {label: rows[rows["method"] == lead] for label, rows in runs.items()}
    return compare.by_setting(own, RATES).xs("mean", axis=1, level=1)


printed = reported("sensitivity")
other_v1 = ("v1", reported("prostate")["value"]["v1"])
values = sorted([*printed.index, other_v1])
allowed = {"v0": lambda v0: v0 <= baseline.v1, "v1": lambda v1: v1 >= baseline.v0}
skipped = [(name, v) for name, v in values if name in allowed and not allowed[name](v)]
values = [pair for pair in values if pair not in skipped]
by_prior = {setting(name, v): rows_at(prior={**prior, name: v}) for name, v in values}

rules = {"SDP": "sdp", "Maximum entropy": "maxent", "MVR": "mvr", "Equal": "equicorrelated"}
by_s = {title: rows_at(s=rule) for title, rule in rules.items()}
scaled = {f"$y \\times {factor:g}$": rows_at(y_factor=factor) for factor in (0.1, 1, 10)}
by_units = scaled | {"The default preset": rows_at(preset="default")}

by_w = {}
if lead == "latent":
    statistics = ["latent", "latent_squares", "latent_signed", "latent_dead_zone"]
    titles = {name: METHODS[name].title for name in statistics} | {"latent": "W = |β| − |β̃|"}
    groups = results.rows(base, statistics, replicates).groupby("method", sort=False)
    by_w = {titles[name]: group.assign(method=lead) for name, group in groups}

everything = {"prior": by_prior, "s": by_s, "statistic": by_w, "units": by_units}
tidy = [
    compare.tidy(summarise(rows, RATES)).assign(choice=choice, setting=label.replace("$", ""))
    for choice, runs in everything.items()
    for label, rows in runs.items()
]
keep("results", pd.concat(tidy, ignore_index=True))

changed = [setting(name, v) for name, v in values if v != getattr(baseline, name)]
overall = of_lead({"the baseline": rows_at()} | {label: by_prior[label] for label in changed})
over = overall.index[overall["fdr"] > q]
choices = {label: by_prior[label] for label in changed}
choices |= {f"the rule “{title}” for $s$": rows for title, rows in by_s.items()}
choices |= {f"the statistic {title}": rows for title, rows in by_w.items()}
choices |= {title.replace("The", "the"): rows for title, rows in by_units.items()}
loss = overall["tpr"]["the baseline"] - of_lead(choices)["tpr"]
costly = loss.index[loss > MARGIN]
within = f"{len(overall) - len(over) or 'none'} of the" if len(over) else "all"
say(
    paragraph(
        f"""**{named(lead)} keeps its false discovery rate (FDR) within the target of {q:g} at
        {within} {len(overall)} settings of the prior that we try.**""",
        f"The FDR is too high at {in_prose(over)}." if 0 < len(over) < len(overall) else "",
        f"""Its power falls with {in_prose(costly)}. No other choice on this page lowers it by
        more than {MARGIN:g}."""
        if len(costly)
        else f"No choice on this page lowers its power by more than {MARGIN:g}.",
        compare.other_settings(base),
    )
)
say(f"""
    We start from [Scenario 2](scenario-2.ipynb), with {n} rows, and change one thing at a time.
    Every setting analyses the same data sets, so no setting gets easier data than another. The
    scenario has a few large effects. A choice that is harmless here may matter when the effects
    are smaller.
    {"" if methods == ["latent"] else "A choice makes no difference to a method that ignores it."}
""")
say(results.note())

# %% [markdown]
# ## The prior
#
# We vary four hyperparameters. The first two belong to the
# <a data-page="../book/priors.md">Ising prior</a>, which says which variables are likely to be in
# the model. The other two belong to the prior on the covariates' precision matrix $\Omega$.
#
# - $a$ is the prior log odds that a variable with no neighbours is in the model.
# - $2b$ is added to those log odds for each neighbour that is in the model.
# - $v_0$ is the prior variance of an entry of $\Omega$ where the graph has no edge.
# - $v_1$ is its prior variance where the graph has an edge.

# %% tags=["hide-input"]
unchanged = in_prose(setting(name, getattr(baseline, name)) for name in printed.index.unique(0))
left_out = in_prose(setting(*pair) for pair in skipped)
say(
    paragraph(
        f"The baseline has {unchanged}. We try the values in {source}.",
        f"""We also try {setting(*other_v1)}, which its text gives; see
        [Where we depart](departures.ipynb)."""
        if other_v1 in values
        else "",
        f"We skip {left_out}, because $v_0$ cannot exceed $v_1$." if skipped else "",
    )
)
priors = compare.by_setting(by_prior, RATES + GRAPH)
suffix = f": {METHODS[lead].title}" if len(priors) > len(by_prior) else ""
theirs = printed.set_axis([setting(*pair) + suffix for pair in printed.index])
caption = """Error and power (the true positive rate, TPR) at each setting. The bars are two
    standard errors either way."""
if beside:
    caption += f""" The diamonds are from {source}. Its rates look like those of a single data set,
        so compare the pattern and not the digits."""
diamonds = pd.concat({"mean": theirs}, axis=1).swaplevel(axis=1)
show(
    plot_rates(priors, q, diamonds if beside else None),
    caption=caption,
    alt=f"Dot plots of error and power. {compare.list_rates(priors).replace('$', '')}",
)
if lead == "latent":
    say("""
        Large values of $a$ and $b$ say in advance that most variables are in the model.
        BayesKnock's bounds are posterior probabilities, so a prior that is far from the truth can
        make them too small.
    """)

# %% [markdown]
# ## The graph

# %% tags=["hide-input"]
if lead == "latent":
    shown = [setting(*pair) + suffix for pair in values if pair[0] in ("v0", "v1")]
    graphs = compare.cells(priors.loc[shown], GRAPH)
    caption = r"How well BayesKnock estimates $\Omega$, with standard errors in brackets."
    if beside:
        for place, metric in zip((1, 3), GRAPH, strict=True):
            graphs.insert(place, f"Manuscript's {compare.HEADINGS[metric]}", theirs[metric])
        caption += " The manuscript's values are from its Table 3."
    say(r"""
        The *Frobenius loss* is the distance from the estimate of $\Omega$ to the truth. The *graph
        F1* is 1 if exactly the true edges are found. If $v_0$ is large, the true entries of
        $\Omega$ are plausible without any edge, so few edges are found. If $v_1$ is small, the
        entries that do have an edge are shrunk towards zero.
    """)
    table(graphs, caption)
    repeats = printed.loc[["a", "b"]]
    say(
        paragraph(
            """We [learn the graph from the covariates alone](../book/samplers.md), so $a$ and $b$
            cannot change it.""",
            f"""The manuscript's rows for $a$ and $b$ give an idea of the noise in its table. Their
            losses run from {repeats["frobenius"].min():.2f} to {repeats["frobenius"].max():.2f},
            and their F1 scores from {repeats["graph_f1"].min():.2f} to
            {repeats["graph_f1"].max():.2f}."""
            if beside
            else "",
        )
    )
else:
    say("No method of this run reports an estimate of the graph, so there is none to score.")

# %% [markdown]
# ## The knockoffs: the choice of $s$
#
# A knockoff's correlation with its variable is $1 - s_j$. The larger $s_j$ is, the easier it is to
# tell the two apart. We try four rules for choosing $s$:
#
# - The manuscript's semidefinite program (SDP) makes the sum of the $s_j$ as large as it can.
# - Maximum entropy keeps every $s_j$ away from zero.
# - Minimum variance-based reconstructability (MVR) does so too, by another criterion
#   <cite data-key="spector2022">(Spector and Janson, 2022)</cite>.
# - The equal rule gives every variable the same $s_j$.


# %% tags=["hide-input"]
def report(runs, caption):
    """Show a table of these runs' FDR and TPR."""
    summary = compare.by_setting(runs, RATES)
    table(compare.cells(summary, RATES), f"{caption} Standard errors are in brackets.")


def effect_of(runs, choice):
    """A sentence on whether these runs differ by enough to matter."""
    means = of_lead(runs)
    spread = means.max() - means.min()
    if spread["tpr"] > MARGIN:
        return f"{choice} matters: {named(lead)} finds least with “{means['tpr'].idxmin()}”."
    if spread["fdr"] > MARGIN:
        return f"{choice} changes the FDR of {named(lead)}, but hardly changes its power."
    return f"{choice} makes little difference to {named(lead)} here."


report(by_s, "Four rules for $s$.")
say(f"""
    {effect_of(by_s, "The rule")} Another graph can give another answer. In
    [Scenario 3](scenario-3.ipynb), the SDP makes each hub's knockoff a near copy of the hub.
""")

# %% [markdown]
# ## The statistic: the choice of $W$

# %% tags=["hide-input"]
if by_w:
    say(r"""
        The statistic $W_j$ compares a variable's coefficient $\beta_j$ with its knockoff's,
        $\tilde\beta_j$. The bound uses only the sign of $W_j$, and at most one of the two
        coefficients is non-zero. We read the same posterior draws in four ways:

        - The usual statistic compares the sizes of the two coefficients.
        - The difference of their squares has the same sign, so it gives the same selection.
        - The signed difference $\beta_j - \tilde\beta_j$ counts a negative effect as a win for the
          knockoff. It therefore misses the negative effects, which are half of them on average.
        - The last statistic sets values within $\pm 0.25$ to zero. It asks whether an effect is
          large, and not only whether it is there. We chose 0.25 as half the smallest true effect,
          which you would not know in practice.
    """)
    report(by_w, "BayesKnock with four statistics.")
else:
    say("No method of this run has a choice of statistic, so there is nothing to vary.")

# %% [markdown]
# ## The units of $y$

# %% tags=["hide-input"]
say(rf"""
    The prior on the error variance $\sigma^2$ is inverse gamma, with shape {baseline.a_sigma:g} and
    scale {baseline.b_sigma:g}, whatever the units of $y$ are. If you record a length in centimetres
    instead of millimetres, the same prior means something else. So we multiply the same responses
    by 0.1 and by 10.

    The package's default preset standardises $y$, so its units cannot matter. That preset also has
    a smaller scale in its prior on $\sigma^2$, and chooses $s$ by maximum entropy.
""")
report(by_units, "The manuscript preset with the response in three units, and the default preset.")
say(f"""
    {effect_of(scaled, "The unit")} [Where we depart](departures.ipynb) tries a change of
    units on Scenario 3, whose effects are harder to find. On your own data, use the manuscript
    preset only if the error variance is likely to be 1 or more. Otherwise give it a `prior` that
    suits your units.
""")
say(compare.describe_warnings(pd.concat(done.values(), ignore_index=True)))
