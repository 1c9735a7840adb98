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
# The latent method can miss modest signals, because its knockoffs enter the model too easily. Can
# we keep its learnt graph and find more? Our *averaged method* draws real knockoffs many times,
# learns the prior from the data, and averages the results. An *audit* then measures the false
# discovery rate (FDR) by simulation on your own covariates, and *calibration* uses it to lengthen
# or shorten the list. None of this is in the manuscript. We derive it here on one data set, and the
# <a data-page="stress.ipynb">stress study</a> tests it on many.

# %% tags=["parameters"]
design = "ar_weak"  # a name in study.SCENARIOS
q = 0.1  # the target false discovery rate
seed = 0

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfpaper.study import SCENARIOS, simulate

setup()
warnings.simplefilter("ignore", bkf.ConvergenceWarning)  # The first table's caption says as much.

# %% [markdown]
# ## One data set
#
# We fit both methods under the default preset. A *signal* affects the response, and a *null* does
# not. The sections below explain each row of the table.

# %%
data = simulate(design, seed=seed)
X, y, active = data.X, data.y, data.beta != 0
options = {"event": data.event, "seed": seed, **SCENARIOS[design].options}
if np.isnan(X).any():
    options["missing"] = "impute"

latent = bkf.fit(X, y, **options)
averaged = bkf.fit(X, y, method="averaged", calibrate=True, **options)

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
table(
    counts.set_axis(["Method", "Signals found", "Nulls selected"], axis=1),
    """What each method selects. One data set cannot give an error rate, and another seed can move a
    borderline variable into or out of a list.""",
)

# %% tags=["result"]
found, false = (counts.set_index("method")[x] for x in ("signals_found", "nulls_selected"))
say(f"""
    The example is one data set of the design *{SCENARIOS[design].title}*, with {len(X)} rows and
    {active.sum()} signals among {len(active)} variables. At $q = {q:g}$ the latent method selects
    {found["Latent"]} of the signals and {false["Latent"]} of the nulls, and the calibrated averaged
    method {found["Averaged and calibrated"]} and {false["Averaged and calibrated"]}.
""")

# %% [markdown]
# ## Why the latent method misses signals
#
# A variable is selected when its *bound* is small. That depends on the probabilities that it and
# its knockoff are in the model:
#
# $$
# B_j = 1 - P(\text{original}) + P(\text{knockoff}).
# $$
#
# The data count against a null or a real knockoff, since either needs a coefficient near zero to
# fit them. But a <a data-page="../book/latent.md">latent knockoff</a>'s noise only adds
# $\tilde\beta^\top A\tilde\beta$ to the variance of $y$, and $\sigma^2$ can shrink by as much. So
# it can have a sizeable coefficient without spoiling the fit, which raises its variable's bound.
#
# A null and its knockoff should be about equally likely to be in the model, and so lie near the
# diagonal below. The panels also differ in their priors: the latent method's expects many signals,
# while the averaged method learns how many to expect.

# %%
figure, axes = plt.subplots(2, figsize=(4.2, 5.8), sharex=True, sharey=True)
for ax, name, fit in zip(axes, ("Latent", "Averaged"), (latent, averaged), strict=True):
    summary = fit.summary(q)
    signal = active[summary.index]
    ax.plot("p_original", "p_knockoff", "o", ms=5, data=summary[signal], label="Signal")
    ax.plot("p_original", "p_knockoff", "x", ms=5, data=summary[~signal], label="Null")
    ax.axline((0, 0), slope=1, color="grey", linewidth=0.8, label="Bound = 1")
    ax.fill([1 - q, 1, 1], [0, 0, q], color="green", alpha=0.3, label="Bound ≤ q")
    ax.set(title=f"{name} method", ylabel="P(knockoff)")
ax.set(xlabel="P(original)")
ax.legend()
show(
    figure,
    caption="Each variable, by the probabilities that it and its knockoff are in the model.",
    alt="""Two scatter plots, for the latent and the averaged method, of the probability that the
    knockoff is in the model against the probability that the original is.""",
)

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
#    Centre and scale the columns like those of $X$.
# 2. Start a new chain with every variable out, and sample the regression
#    $y = X\beta + \tilde X\tilde\beta + \varepsilon$. Each variable is *out*, in as the *original*,
#    or in as the *knockoff*.
# 3. Record $W_j^{(m)} = P(\text{original}) - P(\text{knockoff})$, averaging each state's
#    conditional probability over the sweeps.
#
# The bound uses the mean over the draws,
#
# $$
# B_j = 1 - \frac{1}{M}\sum_{m=1}^{M} W_j^{(m)},
# $$
#
# and we select the longest list whose <a data-page="../book/bound.md">mean bound</a> is at most
# $q$. Every draw has the same weight, so $y$ cannot favour the knockoffs that happen to fit it. On
# one draw, $W_j$ is similar to the masked likelihood ratio of
# <cite data-key="spector2022mlr">Spector and Fithian (2022)</cite>.
#
# <a id="eq-averaged-odds"></a>
# ### A slab that avoids zero
#
# The *slab* is the prior on a coefficient that is in the model. A normal slab lets a variable be in
# and have almost no effect. We use the product-moment density of
# <cite data-key="johnson2012">Johnson and Rossell (2012)</cite>, which is 0 at zero:
#
# $$
# f(c;\, v) = \frac{c^2}{v}\, N(c;\, 0, v).
# $$
#
# The coefficient $c$ can still be integrated out. Let $z$ be the original's or the knockoff's
# column, and $r$ the residual without variable $j$. Put $P = z^\top z/\sigma^2 + 1/v$ and
# $\mu = z^\top r/(\sigma^2 P)$. The odds of that state against *out* are
#
# $$
# \frac{e^{a + 2bN_j}}{2} \cdot
# \frac{e^{P\mu^2/2}}{\sqrt{vP}} \cdot
# \frac{\mu^2 + 1/P}{v},
# $$
#
# where $N_j$ counts the neighbours of $j$ that are in the model. The factors are the prior odds,
# the Bayes factor for a normal slab, and the correction for $c^2/v$. So each state is an exact
# Gibbs draw.
#
# Most variables have $v = h\sigma^2$. With prior probability 0.1 a variable has 16 times that, so
# that a few large effects do not widen the slab for all. The prior on $h$ is inverse gamma, with
# shape 2 and rate $6/n$, since effects down to about $\sigma/\sqrt n$ can be detected. Binary,
# ordinal and censored responses use this slab on their imputed response. A multinomial response
# keeps the normal slab, with a learnt scale.
#
# ### A prior that is learnt from the data
#
# In the <a data-page="../book/priors.md">Ising prior</a>, $a$ sets how common signals are, and $b$
# how much they cluster. Its normalising constant is too hard to compute, so we update $(a, b)$ by
# Metropolis steps on the pseudo-likelihood of <cite data-key="besag1975">Besag (1975)</cite>. With
# $\gamma_j = 1$ if variable $j$ is in the model, that is
#
# $$
# \prod_j \frac{e^{\gamma_j (a + 2bN_j)}}{1 + e^{a + 2bN_j}}.
# $$
#
# The prior on $a$ makes $e^a/(1 + e^a)$ uniform. The prior on $b$ is a half-Cauchy density times a
# normal one, which keeps $b$ near zero unless the signals do cluster. These steps only approximate
# an Ising model's posterior, but the proposition below holds all the same.
#
# Two variables are *neighbours* if their correlation is above 0.35 in size, and each is among the 8
# most correlated with the other. The correlations come from the mean of $\Omega$, and so do not
# depend on $y$. The edges of $G$ would not link two leaves of one hub. This rule was tuned on
# simulated clustered signals, with other seeds than the stress study's.
#
# <a id="prop-averaged-flip"></a>
# ### Why each draw gets a new chain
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
# induction, the chain on the swapped data has the same distribution as the first chain, with
# *original* and *knockoff* exchanged for the swapped variables. So, in distribution, the swap
# changes the signs of their $W_j$ and nothing else.
#
# If the swapped variables are null, the swap does not change the distribution of $(X, \tilde X, y)$
# <cite data-key="candes2018gold">(Candès et al., 2018)</cite>. Flipping the signs of any set of
# nulls therefore leaves the distribution of $W$ as it was. ∎
#
# The first step would fail for a chain carried over from the previous draw, which is already fitted
# to the originals but not to the new knockoffs.
#
# ### Three ways to select
#
# | `rule` | Selects by | Is FDR $\le q$ proved? |
# |---|---|---|
# | `"bound"` (the default) | the mean of the bounds $B_j$ | no |
# | `"knockoff+"` | the knockoff+ threshold, on the first draw | yes |
# | `"e-values"` | e-values from all the draws | yes |
#
# The proposition is all that <a data-page="../book/knockoffs.md">the theorem for knockoff+</a>
# needs. The third rule is that of <cite data-key="ren2024">Ren and Barber (2024)</cite>. For draw
# $m$, let $T_m$ be the lowest threshold that either meets the knockoff+ condition at level $q/2$,
# or leaves fewer than $2/q$ variables above it. The *e-value* of variable $j$ is
#
# $$
# e_j = \frac{1}{M}\sum_{m=1}^{M}
# \frac{p\,\mathbb 1\{W_j^{(m)} \ge T_m\}}{1 + \#\{k : W_k^{(m)} \le -T_m\}}.
# $$
#
# Select the largest set $R$ in which every $e_j \ge p/(q|R|)$. The proof for knockoff+ shows that,
# on each draw, the nulls' terms have a total expectation of at most $p$. So do their means $e_j$,
# however the draws depend on each other. A selected variable has $1/|R| \le q e_j/p$, so the share
# of false discoveries is at most $(q/p)\sum_{\text{null}} e_j$. Its expectation is at most $q$
# <cite data-key="wang2022">(Wang and Ramdas, 2022)</cite>.
#
# > **Note.** Both proofs need Gaussian covariates whose precision matrix is known, and passed as
# > `precision=`. With an estimated $\Omega$, as here, they hold only approximately
# > <cite data-key="barber2020">(Barber et al., 2020)</cite>. Unlike the default, both rules have
# > the <a data-page="#knockoff-floor">knockoff+ minimum</a> on the length of a list.
#
# ### Why the e-values need many signals
#
# In practice the e-value rule needs about $2/q$ clear signals. With fewer, no threshold meets the
# level $q/2$, so $T_m$ leaves just under $2/q$ variables above it, some of them nulls. About as
# many other nulls, say $N$, fall below $-T_m$. No term then exceeds $p/(1 + N)$, so a list needs at
# least $(1 + N)/q$ variables. A lasso filter suffers less, because most of its null statistics are
# exactly zero. The level and the early stop are Ren and Barber's advice, and their own linear
# simulation has 50 signals.
#
# ## The audit
#
# A list's mean bound can be above or below its real FDR, depending on the covariates. So the audit
# simulates responses on your own $X$, analyses each, and counts the false discoveries. It chooses
# the signals to *plant* in three steps:
#
# 1. Take a posterior draw of the coefficients from the averaged method.
# 2. Remove each variable that is more likely out than in. Planting it would make the FDR look too
#    low, since a faint signal turns a false discovery into a true one.
# 3. While the residuals show a clear effect, give it to the column that fits it best. Near copies
#    share one signal's probability, so step 2 can remove them all, yet selecting the wrong copy is
#    a common false discovery.
#
# It then simulates seven *patterns* of response, resampling the errors from the residuals unless
# the pattern says otherwise. The last two make the linear model wrong. The bend is as large as the
# real residuals', and at least half as large as the errors.
#
# | Pattern | The simulated response |
# |---|---|
# | No signal | is the real response, shuffled |
# | Like the fit | has the planted coefficients |
# | Sparser | has half of the planted signals |
# | Denser | has about twice as many, the new ones in random places |
# | Weaker | has the planted coefficients shrunk |
# | Bent | also depends on the square of the linear predictor |
# | Unequal spread | keeps each residual in its own row, with a random sign |
#
# Each response is scored at every *nominal level*, which is the $q$ given to the selection rule. To
# save time the audit uses short chains and 12 draws of the knockoffs. `calibrate=True` keeps it as
# `fit.calibration`, and `bkf.audit` runs one by itself.

# %%
figure, axes = plt.subplots(2, figsize=(4.2, 6.6))
averaged.calibration.plot(q, axes=axes)
key = figure.legends.pop()  # Two columns suit this narrow figure.
labels = [text.get_text() for text in key.texts]
figure.legend(key.legend_handles, labels, loc="outside lower center", ncols=2)
show(
    figure,
    caption="""The audit of the example. Where a curve in the top panel is below the diagonal, the
    method makes fewer false discoveries than the nominal level allows.""",
    alt="The simulated FDR and power against the nominal level, with a curve for each pattern.",
)

# %% [markdown]
# ## Calibration
#
# At each nominal level, take the highest FDR of the patterns. Raise the level from 0, and stop just
# before that FDR first exceeds $q$, or at 0.5. This level is the *cut*, which `select(q)` then uses
# in place of $q$. A cut above $q$ can only lengthen the list, and a cut of 0 means that no level
# was safe. There is no safety margin, beyond the fact that the highest of several noisy estimates
# tends to be too high.

# %%
print(f"At q = {q:g}, the cut is {averaged.cut(q):.3g}.")

# %% [markdown]
# > **Warning.** Calibration is evidence from simulation, and proves nothing. Your response may be
# > unlike all seven patterns, for example if it has a strong interaction. The cut has Monte Carlo
# > error, and is chosen with the same $y$ that it is applied to. The audit's power is optimistic,
# > because it plants signals that the fit could already see.
#
# For a choice among the methods, see <a data-page="../book/advice.md">which method to use</a>.
