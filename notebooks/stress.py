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

# %% tags=["parameters"]
recompute = False  # True runs the whole study again
quick = False  # True adds a small live check
scheduler = ""

# %% tags=["hide-input"]
import pandas as pd

from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.notebook.results import Results
from bkfbook.replication.comparison import in_prose, with_error
from bkfbook.stress import stress_tables as stress
from bkfbook.stress.contest_tables import MANUSCRIPT, NAMES, WRONG, Standings
from bkfpaper.study.designs import contest
from bkfpaper.study.methods.peers import peers_installed

setup()

if recompute and not peers_installed():
    raise ValueError("To recompute this study, install bkfpaper's peers extra.")
results = Results(fresh=recompute, scheduler=scheduler)
standings = Standings(results.rows)
cells, rates, holds, q = standings.cells, standings.rates, standings.holds, standings.q
keep("results", rates)
filters, best = (standings.against(x, many=True) for x in (contest.FILTERS, contest.RIVALS))


def held(method):
    return f"{holds[method].sum():.0f} of {holds[method].count()}"


def named(titles):
    return in_prose(f"*{title}*" for title in titles)


def found(method):
    return f"{rates.xs(method, level='method').loc[best.index, 'tpr'].mean():.0%}"


say(f"""
    **The calibrated method keeps its false discovery rate (FDR) at the target of {q:g} in
    {held("calibrated")} designs**, within simulation error. In the {len(best)} designs with at
    least {contest.MANY} signals, **it finds {found("calibrated")} of them. The best rival in each
    design finds {best["theirs"].mean():.0%}**, counting only rivals that keep their FDR there.

    - The best knockoff filter in each design finds {filters["theirs"].mean():.0%}.
    - Spike-and-slab regression finds {found("learnt_spike_slab")}, and keeps its FDR in
      {held("learnt_spike_slab")} designs.
    - pyblip finds {found("pyblip_columns")}, and keeps its FDR in {held("pyblip_columns")} designs.
      We gave it a linear model even for binary and survival responses, which may cost it power.
""")
show(
    standings.plot(),
    caption="""A good method is left of the dotted line, and far to the right in power. Bars are two
    standard errors. Where no rival of a kind keeps its FDR, or there is no signal, the one with
    the lowest FDR is shown.""",
    alt="""A row for each design, with the false discovery rate in the left panel and power in the
    right. The tables below give the values.""",
)
say("*Beyond the manuscript: this study, and the averaged and calibrated methods, are ours.*")
say(results.note())

# %% [markdown]
# ## The designs
#
# Three are the manuscript's: <a data-page="scenario-2.ipynb">Scenario 2</a>,
# <a data-page="scenario-3.ipynb">Scenario 3</a>, and the latter with only its hubs active. In the
# others the signals have one size, and new places and signs in each replicate.
#
# - **Other responses.** One is logistic, one is a censored survival time, and one is a five-point
#   rating. We fit them with the probit, AFT and ordinal families.
# - **A wrong model.** The signals are too many and too faint for a sparse prior; or they also act
#   in pairs; or one of them sets the noise's spread; or the noise is $t_2$ and the covariates are
#   rare 0/1 marks. Knockoffs need no model of the response, so they should do well here.
# - **Few signals.** A knockoff filter selects at least $1/q$ variables or none. With few signals
#   that rule decides the result, so these designs are left out of the averages above.
#
# The biopsies are real rows <cite data-key="street1993">(Street et al., 1993)</cite>, which come
# with scikit-learn.

# %% tags=["hide-input"]
designs = {}
for cell, study in cells.items():
    data = study.data()
    designs[cell] = {
        "Rows": study.n,
        "Columns": data.X.shape[1],
        "Signals": int((data.beta != 0).sum()),
        "Covariance given to rivals": data.precision is not None,
    }
table(pd.DataFrame.from_dict(designs, orient="index").rename_axis("Design"), "The designs.")
say(f"""
    A design has {contest.REPLICATES // study.responses} draws of $X$, with {study.responses}
    responses to each, and standard errors allow for the shared $X$. Every method sees the same
    data, after `transform="auto"`. No setting is chosen for a design, and our methods were
    developed on other seeds.
""")

# %% [markdown]
# <a id="stress-methods"></a>
# ## The methods
#
# **Ours** are <a data-page="averaged.ipynb">the averaged method</a>, its calibrated form, and the
# latent method under both presets. The paper's method is the latent one with `preset="manuscript"`.
# They always estimate the covariance from $X$. The responses to one $X$ share a hundred draws of
# the graph and the knockoffs, which is no more than a default fit makes.
#
# **Knockoff filters** all use the knockoff+ threshold, or e-values built from it. knockpy and
# hidimstat are given the true covariance wherever $X$ is Gaussian, and Ledoit and Wolf's estimate
# elsewhere.
#
# - *knockpy* uses MVR knockoffs <cite data-key="spector2022">(Spector and Janson, 2022)</cite>. Its
#   statistic is the lasso's, or the masked likelihood ratio (MLR)
#   <cite data-key="spector2022mlr">(Spector and Fithian, 2022)</cite>.
# - *hidimstat* draws its knockoffs ten times. We take its e-values over the ten, and knockoff+ on
#   the first. **We correct version 0.4.0 in two places.** It multiplies its noise by a Cholesky
#   factor where the transpose is needed, which makes its knockoffs invalid. And it selects every
#   variable when all the e-values are 0. Its default lasso does not converge here, so it gets a
#   cross-validated lasso on a shorter path.
# - *The glasso filter* is our own classical filter, with a graphical-lasso covariance and either of
#   two rules for $s$.
#
# **Rivals without knockoffs** rely on their model of the response.
#
# - *Spike-and-slab regression* is the averaged method's own regression, with the same learnt prior
#   and no knockoffs. It selects by the rule of <cite data-key="newton2004">Newton et al.
#   (2004)</cite>.
# - *pyblip* <cite data-key="spector2022blip">(Spector and Janson, 2022)</cite> runs its own linear
#   spike-and-slab sampler, and selects single columns.
# - *Benjamini–Hochberg* <cite data-key="benjamini1995">(Benjamini and Hochberg, 1995)</cite> uses
#   the tests of a full linear, logistic or Cox regression, where there are enough rows.
#
# The tests of a logistic or Cox regression rely on having many rows for each column. Those designs
# have only three or four, so expect Benjamini–Hochberg to select too much there.
#
# Rivals with no survival model are given deviance residuals in place of the censored times. On the
# binary response MLR and pyblip use their linear samplers, because their probit ones are too slow
# for the study. That may cost them some power.
#
# ## Where the FDR holds
#
# A method *holds* its FDR in a design if the estimate is at most $q$ plus two standard errors. The
# rule can miss a small excess. And over so many designs, a method whose FDR is exactly $q$ will
# fail it now and then by chance.

# %% tags=["hide-input"]
show(
    stress.plot_grid(rates, "fdr", 2 * q, NAMES),
    caption="The FDR of every method. A box marks one that does not hold.",
    alt="A grid of false discovery rates, designs by methods. The last table gives the values.",
)
worst = rates["fdr"].groupby("method").max()
failed = rates.xs("calibrated", level="method").query("not holds")
failures = (f"*{cell}* ({row.fdr:.3f} ± {row.fdr_se:.3f})" for cell, row in failed.iterrows())
say(f"""
    The calibrated method fails in {in_prose(failures, "no design")}.

    Spike-and-slab regression has an FDR of up to {worst["learnt_spike_slab"]:.2f}. Its prior is the
    one that we chose for use with knockoffs. As pyblip shows, another can be safer without them.

    Without calibration, the averaged method holds in {held("averaged")} designs. The latent method
    holds in {held("latent_shared")} under our preset, and in {held(MANUSCRIPT)} under the paper's.
    With only hubs active, the paper's preset does far worse when it is
    [given the true covariance](departures.ipynb).
""")

# %% [markdown]
# ## Power against the best rival
#
# In each design we take the most powerful rival that holds its FDR. That choice is made with
# hindsight, which favours the rivals: an analyst must pick one before seeing the truth.

# %% tags=["hide-input"]
every = standings.against(contest.RIVALS)
columns = {
    "Best rival": every["peer"].map(NAMES),
    "Its power": every["theirs"],
    "Our power": every["ours"],
    "Difference": list(map(with_error, every["gain"], every["se"])),
    "Result": every["result"],
}
table(
    pd.DataFrame(columns).rename_axis("Design"),
    """The calibrated method against the best rival. A design is won or lost if the paired
    difference is beyond two standard errors (in brackets). It is void if our own FDR fails.""",
    2,
)
behind = every.index[every["ratio"] < 0.95]
hard = next(cell for cell, study in cells.items() if study.scenario == "scenario3")
wrong = standings.part.index[standings.part == WRONG]
plain, blip, own = (
    rates.xs(method, level="method").loc[wrong]
    for method in ("learnt_spike_slab", "pyblip_columns", "calibrated")
)
needless = blip["holds"].all() and blip["tpr"].mean() >= 0.95 * own["tpr"].mean()
say(f"""
    We set three aims for power.

    - *At least 0.95 of the best rival's in every design.*
      {f"**Missed** in {named(behind)}." if len(behind) else "Met."}
    - *At least 0.75 in Scenario 3.* {"Met" if every.loc[hard, "ours"] >= 0.75 else "**Missed**"}.
    - *On average 1.15 times the best rival's, with {contest.MANY} or more signals.*
      {"Met" if stress.mean_ratio(best) >= 1.15 else "**Missed**"}: the ratio is
      {stress.mean_ratio(best):.2f}. Against knockoff filters alone it is
      {stress.mean_ratio(filters):.2f}.

    **Do knockoffs help when the model is wrong?** The same regression without them holds its FDR in
    {plain["holds"].sum()} of those {len(wrong)} designs. Its FDR there averages
    {plain["fdr"].mean():.3f}, and its power {plain["tpr"].mean():.2f}. The calibrated method has
    {own["fdr"].mean():.3f} and {own["tpr"].mean():.2f}.

    pyblip has no knockoffs either. It holds in {blip["holds"].sum()} of them, with a power of
    {blip["tpr"].mean():.2f}. {"So knockoffs were not needed for these designs." * int(needless)}
""")
show(
    stress.plot_grid(rates.dropna(subset="tpr"), "tpr", 1, NAMES),
    caption="The power of every method. A box marks power that came with too high an FDR.",
    alt="A grid of powers, designs by methods. The last table gives the values.",
)

# %% [markdown]
# ## What calibration chose
#
# Each replicate is audited afresh, and gets its own cut on the mean bound. A cut above $q$ gives a
# longer list than the averaged method's, and a cut below $q$ a shorter one.

# %% tags=["hide-input"]
medians = stress.cuts(standings.rows, q)["Median"]
say(f"""
    The median cut runs from {medians.min():.2f} in *{medians.idxmin()}* to {medians.max():.2f} in
    *{medians.idxmax()}*. It is above $q$ in {(medians > q).sum()} of the {len(cells)} designs.
""")

# %% [markdown]
# ## Every estimate, with its error

# %% tags=["hide-input", "hide-output"]
estimates = {
    title: list(map(with_error, rates[metric], rates[f"{metric}_se"]))
    for metric, title in (("fdr", "FDR"), ("tpr", "Power"))
}
estimates = pd.DataFrame(estimates, rates.index).rename(NAMES, level="method")
table(estimates.rename_axis(["Design", "Method"]), "Means, with standard errors in brackets.")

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

# %% tags=["hide-input"]
hours = sum(frame["seconds"].sum() for frame in standings.rows.values()) / 3600
say(f"The stored run took {hours:.1f} hours, summed over its processes.")
if quick:
    cell, study = next(item for item in cells.items() if item[1].scenario == "scenario2")
    live = Results(quick=True, scheduler=scheduler).rows(study, contest.OURS)
    table(
        live.groupby("method", sort=False)[["fdr", "tpr"]]
        .mean()
        .rename(index=NAMES, columns={"fdr": "FDR", "tpr": "Power"}),
        f"""A live check on *{cell}*: means of {live["replicate"].nunique()} replicates, computed
        for this run. It shows that the code runs, and supports no conclusion.""",
        2,
    )
