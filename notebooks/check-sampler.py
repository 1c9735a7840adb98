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
# # Do the samplers find the posterior?

# %% tags=["parameters"]
seed = 0
n = 8  # with few rows, every term of the prior matters
iterations = 40_000  # of the longest chain
quick = False  # a fifth of the iterations

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import seaborn as sns

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show
from bkfbook.theory import sampler as theory
from bkfbook.theory.exact import exact_graph, exact_states
from bkfbook.theory.knockoffs import chain_precision
from bkfbook.theory.verdicts import (
    FALSE_ALARM,
    control_outcome,
    results_table,
    tally,
    z_check,
)
from bkfpaper.model.smatrix import solve_s
from bkfpaper.output import style
from bkfpaper.study.designs.scenarios import gaussian_rows

setup()

rng, length = np.random.default_rng(seed), iterations // 5 if quick else iterations
omega = chain_precision(3, 0.5)
X = gaussian_rows(omega, n, rng)
y = 0.8 * X[:, 0] + rng.standard_normal(n)
prior = bkf.Prior(a=-0.8, b=0.4, h=0.5, a_sigma=3, b_sigma=3, v0=0.02, xi=0.5)
known = {"precision": omega, "s": solve_s(np.linalg.inv(omega)), "prior": prior}
exact = exact_states(X, y, **known)
# As printed there is no intercept, so all n degrees of freedom count: a row at the mean adds one.
exact_printed = exact_states(np.vstack([X, X.mean(axis=0)]), np.r_[y, y.mean()], **known)
known["seed"] = seed
halved = {**known, "prior": prior.replace(b=prior.b / 2)}
response = {
    "The package's": theory.fast_series(X, y, length // 10, **known),
    "The manuscript's, as printed": theory.reference_series(
        X, y, length // 4, as_printed=True, **known
    ),
    "The manuscript's, corrected": theory.reference_series(X, y, length, **known),
    "Control": theory.fast_series(X, y, length // 10, **halved),
}
for name, series in response.items():
    one = exact_printed if "printed" in name else exact
    response[name] = theory.compare(series, np.r_[one.p_original, one.p_knockoff, one.log_sigma2])

pair = X[:, :2] - X[:, :2].mean(axis=0)
scatter, edge = pair.T @ pair, exact_graph(pair, prior=prior)
graph = {
    "The package's": theory.graph_series(scatter, n - 1, prior, length // 2, seed),
    "Wang's": theory.graph_series(scatter, n - 1, prior, length // 10, seed, wang=True),
    "Control": theory.graph_series(scatter, n, prior, length // 2, seed),
}
answers = np.r_[edge.edge_probability, edge.precision[np.triu_indices(2)]]
graph = {name: theory.compare(series, answers) for name, series in graph.items()}


def judge(errors):
    """A check for each sampler."""
    return [
        z_check(name, one["z"], df=theory.BATCHES - 1, control=name == "Control")
        for name, one in errors.items()
    ]


def agrees(*checks):
    return "agrees" if all(check.passed for check in checks) else "disagrees"


on_response, on_graph = judge(response), judge(graph)
fast, printed, corrected, control = on_response
keep("results", results_table({"response": on_response, "graph": on_graph}))
say(f"""
    **On problems small enough to solve exactly, the package's sampler {agrees(fast, on_graph[0])}
    with the exact posterior. The sampler printed in the manuscript's Section 2.2.4
    {agrees(printed)} with the exact posterior. After two corrections, it {agrees(corrected)}.** We
    test the printed formulae only. We have not seen the program behind the manuscript's results.

    A chain can converge to the wrong distribution, and convergence diagnostics cannot detect that.
    So we compare each sampler's estimates with answers that need no sampling. We divide each error
    by its Monte Carlo standard error, from {theory.BATCHES} batch means, to get a $z$-score. A
    sampler passes if its largest $|z|$ is within a limit. We set the limit by Bonferroni's rule, so
    that a correct, well-mixed sampler fails at most about once in {1 / FALSE_ALARM:,.0f} runs.

    {tally(on_response + on_graph)}
""")


def plot_errors(errors, checks, labels, height):
    """A panel for each sampler, with the interval that must cover zero."""
    figure, axes = plt.subplots(1, len(errors), figsize=(style.WIDTH, height), sharex=True)
    colours, markers = {False: style.BLUE, True: style.VERMILION}, {False: "o", True: "s"}
    for ax, check in zip(axes, checks, strict=True):
        one = errors[check.name]
        missed, reach = one["z"].abs() > check.limit, check.limit * one["se"]
        ax.hlines(one.index, one["error"] - reach, one["error"] + reach, list(missed.map(colours)))
        looks = {"hue": missed, "style": missed, "palette": colours, "markers": markers}
        sns.scatterplot(x=one["error"], y=one.index, **looks, linewidth=0, legend=False, ax=ax)
        ax.axvline(0, color=style.GREY, linewidth=0.8)
        ax.set_yticks(one.index, labels if ax is axes[0] else [])
        ax.set(xlabel="", ylabel="", ylim=(len(one) - 0.5, -0.5))
        ax.set_title(check.name.replace(", ", ",\n"))
    figure.supxlabel("Estimate minus exact value", size=10)
    return figure


# %% [markdown]
# ## The samplers for the regression
#
# Take three variables, with their precision matrix $\Omega$ known. Each variable is out of the
# model, in as the original, or in as the knockoff, so there are 27 states. Each state's posterior
# probability needs an integral in at most four dimensions, which we compute on a grid. That
# computation shares no code with the <a data-page="../book/samplers.md">samplers</a>.
#
# The package's sampler integrates out the knockoffs' noise $U$, and the manuscript's draws it. We
# also run the manuscript's with <a data-page="departures.ipynb">two corrections</a>. The first adds
# the proposal density to the ratio for adding or deleting a variable. The second lets the
# coefficients inform $\sigma^2$, since their prior variance is $h\sigma^2$.

# %% tags=["hide-input"]
say(f"""
    We simulate {n} rows, and use the prior $a = {prior.a:g}$, $b = {prior.b:g}$, $h = {prior.h:g}$
    and $\\sigma^2 \\sim \\mathrm{{IG}}({prior.a_sigma:g}, {prior.b_sigma:g})$. This is not the
    manuscript's prior. We chose one that favours a large $\\sigma^2$, because that helps a sampler
    that draws $U$ to mix. The control is the package's sampler with $b$ halved, as if the Ising
    prior counted each edge once instead of twice.
""")
labels = [f"{side} {j}" for side in ("Original", "Knockoff") for j in (1, 2, 3)]
show(
    plot_errors(response, on_response, [*labels, r"$\log\sigma^2$"], 3.3),
    caption="""Errors in the probability that each original and each knockoff is in the model, and
        in the mean of $\\log\\sigma^2$. Each bar is the error that the test allows. A square marks
        a bar that does not reach zero.""",
    alt="Four panels of errors with intervals, one for each version of the regression's sampler.",
)
size = (exact_printed.p_original + exact_printed.p_knockoff).sum()
say(f"""
    For the package's sampler, the largest $|z|$ is {fast.against_limit()}.
    {control_outcome(control)}

    For the manuscript's sampler as printed, the largest $|z|$ is {printed.against_limit()}. That
    chain has {size + response[printed.name]["error"][:-1].sum():.2f} variables in the model on
    average, and the exact posterior has {size:.2f}. (The printed model has no intercept, so we
    compare it with the exact posterior that has none.) After the two corrections, the largest $|z|$
    is {corrected.against_limit()}.
""")

# %% [markdown]
# ## The samplers for the graph
#
# Two variables have only one possible edge, and their exact posterior needs only a one-dimensional
# integral. We test the package's sampler, and the one that the manuscript takes from
# <cite data-key="wang2015graph">Wang (2015)</cite>. The control is the package's sampler with $n$
# degrees of freedom in place of $n - 1$, as if we forgot that $X$ has been centred.

# %% tags=["hide-input"]
say(f"""
    The edge has prior probability $\\xi = {prior.xi:g}$, and its exact posterior probability is
    {edge.edge_probability:.3f}. We use a wide spike, $v_0 = {prior.v0:g}$, so that Wang's sampler
    can move between the spike and the slab.
""")
entries = [rf"$\omega_{{{jk}}}$" for jk in (11, 12, 22)]
show(
    plot_errors(graph, on_graph, ["Edge", *entries], 2.5),
    caption="Errors in the edge's probability and in the posterior mean of $\\Omega$.",
    alt="Three panels of errors with intervals, one for each version of the graph sampler.",
)
say(f"""
    The largest $|z|$ for the package's sampler is {on_graph[0].against_limit()}. For Wang's it is
    {on_graph[1].against_limit()}. {control_outcome(on_graph[2])}
""")

# %% [markdown]
# A pass shows that a chain samples the right distribution, to within the bars above. It does not
# show that the chain mixes fast enough on hundreds of variables.
# <a data-page="scenario-3.ipynb">Scenario 3</a> looks at that.
