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
# # Averaged knockoffs and calibration
#
# **The manuscript's latent method can miss modest signals, because its knockoffs enter the model
# too easily.** The *averaged method* draws real knockoffs instead. It does so many times, learns
# the prior from the data, and averages the results. An *audit* then measures the false discovery
# rate (FDR) by simulation on your own covariates. *Calibration* uses the audit to lengthen or
# shorten the list.
#
# These three steps are ours, and are not in the manuscript. This page explains them on one
# simulated data set. The <a data-page="stress.ipynb">stress study</a> tests them on many.

# %% tags=["parameters"]
design = "ar_weak"  # a name in study.SCENARIOS
q = 0.1  # the target false discovery rate
seed = 0

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.replication.comparison import paragraph
from bkfpaper.model.audit import AUDIT_LAYERS, LEVELS
from bkfpaper.model.covariates.base import CLEARLY_CORRELATED, MOST_NEIGHBOURS
from bkfpaper.model.kernels import learning
from bkfpaper.output import style
from bkfpaper.posterior.thresholds import knockoff_e_values
from bkfpaper.study import SCENARIOS, simulate

setup()
# The page's last table says in words that a variable near the cut can change with the seed.
warnings.simplefilter("ignore", bkf.ConvergenceWarning)

# %%
data = simulate(design, seed=seed)
X, y, active = data.X, data.y, data.beta != 0
options = {"event": data.event, "seed": seed, **SCENARIOS[design].options}
if np.isnan(X).any():
    options["missing"] = "impute"

latent = bkf.fit(X, y, **options)
averaged = bkf.fit(X, y, method="averaged", calibrate=True, **options)

# %% tags=["hide-input"]
chosen = {
    "Latent": latent.select(q),
    "Averaged": averaged.summary(q).query("bfdr <= @q").index,
    "Averaged and calibrated": averaged.select(q),
    "Averaged, knockoff+ on one draw": averaged.select(q, rule="knockoff+"),
    "Averaged, e-values": averaged.select(q, rule="e-values"),
}
counts = pd.DataFrame(
    [(name, active[list(x)].sum(), (~active)[list(x)].sum()) for name, x in chosen.items()],
    columns=["method", "signals_found", "nulls_selected"],
)
keep("results", counts)
say(f"""
    The example is one data set of the design *{SCENARIOS[design].title}*, with {len(X)} rows and
    {len(active)} variables. Of these, {active.sum()} are *signals*, which affect the response, and
    the others are *nulls*. Both fits use the package's default preset. The last two rows of the
    table are other ways to select, which are explained below.
""")
table(
    counts.set_index("method")
    .set_axis(["Signals found", "Nulls selected"], axis=1)
    .rename_axis("Method"),
    f"""What each method selects from the example at $q = {q:g}$. One data set cannot give an error
    rate, and another seed can move a borderline variable into or out of a list.""",
)

# %% [markdown]
# ## Why the latent method misses signals
#
# A variable is selected when its *bound* is small:
#
# $$
# B_j = 1 - P(\text{original is in the model}) + P(\text{knockoff is in the model}).
# $$
#
# The data count against putting a null variable in the model. It would need a coefficient near zero
# to fit them, and the prior gives that little probability. The same is true of a real knockoff.
#
# A <a data-page="../book/latent.md">latent knockoff</a> enters more easily. Its noise only adds
# $\tilde\beta^\top A\tilde\beta$ to the variance of $y$, and $\sigma^2$ can shrink by the same
# amount. So it can have a sizeable coefficient without spoiling the fit, and this raises its
# variable's bound. A strong signal still gets a small bound, but a modest one may not.

# %% tags=["hide-input"]
states = {"Latent": latent.summary(q), "Averaged": averaged.summary(q)}
is_signal = active[states["Latent"].index]  # A design's adjusters have no row.
figure, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 3.9), sharex=True, sharey=True)
top = min(1.25 * max(x["p_knockoff"].max() for x in states.values()) + 0.05, 1.03)
for ax, (name, summary) in zip(axes, states.items(), strict=True):
    for which, label, colour, fill in (
        (~is_signal, "Null", style.ORANGE, "none"),
        (is_signal, "Signal", style.BLUE, style.BLUE),
    ):
        sns.scatterplot(
            summary[which],
            x="p_original",
            y="p_knockoff",
            facecolor=fill,
            edgecolor=colour,
            linewidth=0.9,
            s=26,
            label=label,
            legend=False,
            ax=ax,
        )
    ax.plot([0, 1], [0, 1], color=style.GREY, linewidth=0.8, label="A tie: bound = 1")
    ax.fill([1 - q, 1, 1], [0, 0, q], color=style.GREEN, alpha=0.3, lw=0, label="Bound ≤ q")
    ax.set(title=f"{name} method", xlabel="P(original)", xlim=(-0.03, 1.03), ylim=(-0.02, top))
axes[0].set_ylabel("P(knockoff)")
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
show(
    figure,
    caption="""Each variable of the example, by the probability that it is in the model and the
    probability that its knockoff is. Above the line, the knockoff is the likelier of the two.""",
    alt="""Two scatter plots, for the latent and the averaged method, of the probability that the
    knockoff is in the model against the probability that the original is.""",
)
before, after = (x.loc[~is_signal, ["p_original", "p_knockoff"]].mean() for x in states.values())
say(f"""
    A null and its knockoff should be about equally likely to be in the model. Under the latent
    method, their mean probabilities are {before["p_original"]:.3f} for the null and
    {before["p_knockoff"]:.3f} for the knockoff. Under the averaged method they are
    {after["p_original"]:.3f} and {after["p_knockoff"]:.3f}. The two methods also differ in their
    priors. The latent method's prior is fixed and expects many signals, while the averaged method
    learns how many to expect.
""")

# %% [markdown]
# ## The averaged method
#
# <a id="eq-averaged-bound"></a>
# ### Real knockoffs, many times
#
# We sample the covariates' graph $G$ and precision matrix $\Omega$ as the latent method does. Then,
# for each kept draw $m = 1, \dots, M$:
#
# 1. Draw knockoffs $\tilde X = X\Gamma + U$ without looking at $y$. The rows of $U$ are $N(0, A)$.
#    Centre and scale the columns of $\tilde X$ like those of $X$.
# 2. Start a new chain with every variable out, and sample the regression
#    $y = X\beta + \tilde X\tilde\beta + \varepsilon$. Each variable has three states: *out*, in as
#    the *original*, or in as the *knockoff*.
# 3. Record $W_j^{(m)} = P(\text{original}) - P(\text{knockoff})$. Each probability is the mean,
#    over the chain's sweeps, of that state's conditional probability.
#
# The bound uses the mean over the draws,
#
# $$
# B_j = 1 - \frac{1}{M}\sum_{m=1}^{M} W_j^{(m)}.
# $$
#
# We then select by <a data-page="../book/bound.md">the usual rule</a>: the longest list whose mean
# bound is at most $q$. Every draw has the same weight, so $y$ cannot favour the knockoffs that
# happen to fit it. On one draw, $W_j$ is similar to the masked likelihood ratio statistic of
# <cite data-key="spector2022mlr">Spector and Fithian (2022)</cite>.
#
# <a id="eq-averaged-odds"></a>
# ### A slab that avoids zero
#
# The *slab* is the prior on a coefficient that is in the model. A normal slab is densest at zero,
# so a variable can be in the model and have almost no effect. We use the product-moment density of
# <cite data-key="johnson2012">Johnson and Rossell (2012)</cite>, which is 0 at zero:
#
# $$
# f(c;\, v) = \frac{c^2}{v}\, N(c;\, 0, v).
# $$
#
# The coefficient $c$ can still be integrated out. Let $z$ be the original's or the knockoff's
# column, and let $r$ be the residual without variable $j$. Put $P = z^\top z/\sigma^2 + 1/v$ and
# $\mu = z^\top r/(\sigma^2 P)$. The odds of that state against *out* are
#
# $$
# \frac{e^{a + 2bN_j}}{2} \cdot
# \frac{e^{P\mu^2/2}}{\sqrt{vP}} \cdot
# \frac{\mu^2 + 1/P}{v},
# $$
#
# where $N_j$ counts the neighbours of $j$ that are in the model. The first factor is the prior
# odds. The second is the Bayes factor for a normal slab, and the third corrects it for the term
# $c^2/v$. So each variable's state is an exact Gibbs draw.

# %% tags=["hide-input"]
say(rf"""
    The slab's scale is learnt from the data. Most variables have $v = h\sigma^2$. With prior
    probability {learning.WIDE_SHARE:g}, a variable has {learning.WIDE_FACTOR:g} times that, so that
    a few large effects do not widen the slab for all. The prior on $h$ is inverse gamma, with shape
    {learning.SLAB_SHAPE:g} and rate ${learning.SLAB_RATE:g}/n$. The rate falls with $n$ because
    more rows can detect smaller effects, down to about $\sigma/\sqrt n$.

    Binary, ordinal and censored responses use the same slab on their imputed response. A
    multinomial response keeps the normal slab, with a learnt scale.
""")

# %% [markdown]
# ### A prior that is learnt from the data
#
# In the <a data-page="../book/priors.md">Ising prior</a>, $a$ sets how common signals are, and $b$
# sets how much they cluster among neighbours. We would like to learn both, but the prior's
# normalising constant is too hard to compute. So we update $(a, b)$ by Metropolis steps on the
# pseudo-likelihood of <cite data-key="besag1975">Besag (1975)</cite>. Let $\gamma_j$ be 1 if
# variable $j$ is in the model. The pseudo-likelihood is a logistic regression of $\gamma_j$ on
# $N_j$:
#
# $$
# \prod_j \frac{e^{\gamma_j (a + 2bN_j)}}{1 + e^{a + 2bN_j}}.
# $$
#
# The prior on $a$ makes $e^a/(1 + e^a)$ uniform. The prior on $b$ is a half-Cauchy density times a
# normal one, which keeps $b$ near zero unless the signals do cluster. These steps are an
# approximation, so the chain does not sample the exact posterior of an Ising model. The proposition
# below holds all the same.

# %% tags=["hide-input"]
say(rf"""
    Here two variables are *neighbours* if their correlation is above {CLEARLY_CORRELATED:g} in
    size, and each is among the {MOST_NEIGHBOURS} most correlated with the other. The correlations
    come from the mean of $\Omega$ after the warm-up, so they do not depend on $y$. We do not use
    the edges of $G$. Two leaves of one hub have no edge in $G$, so finding one would not help to
    find the other.

    We chose this rule in trial runs with clustered signals, on other seeds than the stress study's.
    In those trials another $s$, a longer warm-up and the sampler's relocation move each did little.
    A narrower slab on $\Omega$ did help, but it would also change the knockoffs.
""")

# %% [markdown]
# <a id="prop-averaged-flip"></a>
# ### Why each draw gets a new chain
#
# A knockoff filter needs each null's statistic to be as likely negative as positive. A new chain
# gives us that, even if it is short.
#
# **Proposition (the signs of the nulls are fair coins).** Let the rows of $X$ be independent and
# Gaussian, with $\Omega$ known. Take any one draw, and condition on $|W_1|, \dots, |W_p|$ and on
# the signs of the signals' statistics. Then the non-zero $W_j$ of the nulls have independent signs,
# each positive with probability one half. This holds for any length of chain, and however $y$
# depends on $X$.
#
# *Proof.* Swap any set of columns with their knockoffs. The chain's first state has every variable
# out, so the swap does not change it. The odds above are the same function of either column. The
# updates of $\sigma^2$, $h$, $a$ and $b$ do not depend on which of a pair is in the model. By
# induction over the updates, the chain on the swapped data has the same distribution as the first
# chain, with *original* and *knockoff* exchanged for the swapped variables. So, in distribution,
# the swap changes the signs of their $W_j$ and nothing else.
#
# If the swapped variables are null, the swap does not change the distribution of $(X, \tilde X, y)$
# <cite data-key="candes2018gold">(Candès et al., 2018)</cite>. Flipping the signs of any set of
# nulls therefore leaves the distribution of $W$ as it was, which is the claim. ∎
#
# The first step would fail if we carried a chain over from the previous draw. Its state would
# already be fitted to the originals, which are the same in every draw, but not to the new
# knockoffs.
#
# ### Three ways to select
#
# | `rule` | Selects by | Is FDR $\le q$ proved? |
# |---|---|---|
# | `"bound"` (the default) | the mean of the bounds $B_j$ | no |
# | `"knockoff+"` | the knockoff+ threshold, on the first draw | yes |
# | `"e-values"` | e-values from all the draws | yes |
#
# For knockoff+, the proposition is all that
# <a data-page="../book/knockoffs.md">the filter's theorem</a> needs. The third rule is that of
# <cite data-key="ren2024">Ren and Barber (2024)</cite>. For each draw $m$, let $T_m$ be the lowest
# threshold that either meets the knockoff+ condition at level $q/2$, or leaves fewer than $2/q$
# variables above it. The *e-value* of variable $j$ is
#
# $$
# e_j = \frac{1}{M}\sum_{m=1}^{M}
# \frac{p\,\mathbb 1\{W_j^{(m)} \ge T_m\}}{1 + \#\{k : W_k^{(m)} \le -T_m\}}.
# $$
#
# Select the largest set $R$ in which every $e_j \ge p/(q|R|)$.
#
# To see why this controls the FDR, start from the proof for knockoff+. It shows that, on each draw,
# the nulls' terms have a total expectation of at most $p$. The same then holds for their means
# $e_j$, however the draws depend on each other. A selected variable has $1/|R| \le q e_j/p$.
# Summing over the selected nulls, the share of false discoveries is at most
# $(q/p)\sum_{\text{null}} e_j$. Its expectation is at most $q$
# <cite data-key="wang2022">(Wang and Ramdas, 2022)</cite>.
#
# > **Note.** Both proofs need Gaussian covariates whose precision matrix is known, and passed as
# > `precision=`. With an estimated $\Omega$, as in our example, they hold only approximately
# > <cite data-key="barber2020">(Barber et al., 2020)</cite>. They do not need a linear response, a
# > correct prior or a chain that has converged. Both rules select at least $1/q$ variables or none.
# > The default rule can select a shorter list.
#
# ### Why the e-values need many signals
#
# **In practice the e-value rule needs about $2/q$ clear signals, twice as many as knockoff+.** With
# fewer, no threshold meets the level $q/2$. So $T_m$ is the threshold that leaves just under $2/q$
# variables above it, and some of those are nulls. About as many other nulls then fall below $-T_m$.
# If $N$ of them do, no term from that draw exceeds $p/(1 + N)$. If every draw is like that, a list
# must have at least $(1 + N)/q$ variables.
#
# A filter based on the lasso suffers less, because most of its null statistics are exactly zero.
# Ours are small, but not zero. The level $q/2$ and the early stop are Ren and Barber's advice, and
# their own linear simulation has 50 signals.

# %% tags=["hide-input"]
largest = knockoff_e_values(averaged.knockoff_statistics(), q).max()
if largest > 0:
    say(f"""
        In the example, the largest e-value is {largest:.1f}. So this rule cannot select a list of
        fewer than {np.ceil(is_signal.size / (q * largest)):.0f} variables.
    """)

# %% [markdown]
# ## The audit
#
# The mean bound of a list can be above or below its real FDR, by an amount that depends on the
# covariates. The audit measures this on your own $X$. It simulates responses whose signals it
# knows, analyses each one, and counts the false discoveries.
#
# First it needs plausible signals to *plant* in those responses. It gets them in three steps:
#
# 1. Take a posterior draw of the coefficients from the averaged method.
# 2. Remove each variable that is more likely out of the model than in. Planting these would make
#    the FDR look too low, because a faint signal turns a false discovery into a true one.
# 3. If the residuals still show a clear effect, give all of it to the column that fits it best, and
#    repeat. This matters when several columns are near copies. They share the probability of one
#    signal, so step 2 can remove them all. Yet such a signal often causes a false discovery, when
#    the wrong copy is selected.
#
# The audit then simulates seven *patterns* of response. Unless the pattern says otherwise, the
# errors are resampled from the residuals.
#
# | Pattern | The simulated response |
# |---|---|
# | No signal | is the real response, shuffled |
# | Like the fit | has the planted coefficients as they are |
# | Sparser | has half of the planted signals |
# | Denser | has about twice as many signals, with the new ones in random places |
# | Weaker | has all the planted coefficients shrunk |
# | Bent | also depends on the square of the linear predictor |
# | Unequal spread | keeps each residual in its own row, with a random sign |
#
# The last two test what happens when the linear model is wrong. The bend is as large as the one in
# the real residuals, and at least half as large as the errors. With unequal spread, a noisy row or
# an outlier stays with the covariates that it really has.
#
# Each response is scored at every *nominal level*, which is the $q$ given to the selection rule.
# `bkf.audit` runs an audit by itself, and `calibrate=True` keeps one as `fit.calibration`.
# Its `plot` method draws this figure.

# %% tags=["hide-input"]
audit = averaged.calibration
show(
    audit.plot(q),
    caption="""The audit of the example, with a curve for each pattern. Where a curve on the left is
    below the diagonal, the method makes fewer false discoveries than the nominal level allows.""",
    alt="""The simulated false discovery rate and the power against the nominal level, with a curve
    for each pattern of response.""",
)
rates = audit.columns.summary(q)
worst = rates.loc[rates["fdr"].idxmax()]
say(f"""
    At a nominal level of {q:g}, the pattern with the highest FDR is “{worst.name}”. Its FDR is
    {worst["fdr"]:.3f}, with a standard error of {worst["fdr_se"]:.3f}.

    To save time, this audit uses short chains and only {AUDIT_LAYERS} draws of the knockoffs. The
    latent method can be audited too, but that takes much longer. Its chain mixes slowly, so it
    needs a long run for every simulated response.
""")

# %% [markdown]
# ## Calibration

# %% tags=["hide-input"]
cut = averaged.cut(q)
if cut == 0:
    outcome = "In the example no level meets the target, so the cut is 0."
elif np.isclose(cut, q):
    outcome = "In the example the cut is $q$ itself, so calibration changes nothing."
else:
    outcome = f"""In the example the cut is {cut:.3g}, which is {"above" if cut > q else "below"}
        $q = {q:g}$. So calibration can only {"lengthen" if cut > q else "shorten"} the list."""
say(f"""
    At each nominal level, take the highest FDR of the {len(audit.patterns)} patterns. Raise the
    level from 0, and stop just before that FDR first exceeds $q$, or at {LEVELS[-1]:g} if it never
    does. This level is the *cut*. `select(q)` then applies the usual rule with the cut in place of
    $q$. {paragraph(outcome)}

    The cut has no safety margin. Each pattern's FDR is only an estimate, but the highest of several
    noisy estimates tends to be too high, and this allows for their error.
""")

# %% [markdown]
# > **Warning.** Calibration is evidence from simulation, and proves nothing. It shows that the
# > simulated FDR was at most $q$ for seven kinds of response on your $X$. Your real response may be
# > unlike all seven, for example if it has a strong interaction. The cut has Monte Carlo error, and
# > it is chosen with the same $y$ that it is applied to. The audit's power is optimistic, because
# > it plants the signals that the fit could already see.
#
# For a choice among the methods, see <a data-page="../book/advice.md">which method to use</a>.
