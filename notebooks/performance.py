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
# # Time and memory
#
# How long does a fit take, and what limits it? The number of variables matters far more than the
# number of rows, because most of the work is in sampling the covariates' graph. Above 1,000 columns
# the table is split into blocks, which is <a data-page="#performance-wide">far quicker</a>.

# %% tags=["parameters"]
performance_file = "performance.json"  # in data/, or a full path
benchmarks_file = "benchmarks.json"  # shown if it exists

# %%
import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns

from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.performance.limits import account
from bkfbook.performance.measure import N, P
from bkfbook.performance.measurements import read_measurements
from bkfpaper.inputs.bundled import sources_root

setup()

# %% [markdown]
# This page times nothing: it reads stored measurements. To replace them with your own, run
# `python -m bkfbook.performance.measure` on an idle machine, and build the book again.

# %%
folder = sources_root() / "data"
stored = read_measurements(folder / performance_file, "performance")


def machine(record):
    """Where a measurement was made."""
    hardware = "{cores} cores ({processor}, {system})".format(**record["machine"])
    software = "Python {python}, NumPy {numpy} and Numba {numba}".format(**record["software"])
    return f"{hardware} with {record['machine']['memory_bytes'] / 1e9:.0f} GB, {software}"


# %% [markdown]
# ## Whole fits
#
# The covariates are hubs with five leaves each, as in <a data-page="scenario-3.ipynb">Scenario
# 3</a>, and the response is Gaussian. Each default fit is timed once, on all cores, in a new
# process that has loaded its libraries and compiled kernels. Memory is the peak of that whole
# process.

# %%
fits = pd.DataFrame(stored["fits"])
fits["seconds"] = fits[["warmup_seconds", "drawing_seconds", "other_seconds"]].sum(axis=1)
fits["MB"] = fits["peak_bytes"] / 1e6
shown = fits.sort_values(["n", "p", "extrapolated"]).drop_duplicates(["method", "n", "p"])
cost = shown.set_index(["n", "p", "method"]).sort_index()
keep("results", cost[["seconds", "MB", "extrapolated"]])

figure, axes = plt.subplots(2, 2, figsize=(4.4, 4.8), sharex="col", sharey="row")
for column, size, part in zip(axes.T, "pn", (shown["n"] == N, shown["p"] == P), strict=True):
    for ax, measure in zip(column, ("seconds", "MB"), strict=True):
        look = {"hue": "method", "style": "method", "markers": True, "legend": ax is axes[0, 1]}
        sns.lineplot(shown[part], x=size, y=measure, ax=ax, **look)
        guessed = shown[part & shown["extrapolated"]]
        ax.plot(guessed[size], guessed[measure], "o", ms=10, mfc="none", mec="black")
        ax.set(xscale="log")
    ax.axhline(fits["baseline_bytes"].median() / 1e6, color="grey", linestyle=":")
axes[0, 0].set(title=f"{N} rows", yscale="log", ylabel="Wall time (s)")
axes[0, 0].yaxis.set_major_formatter("{x:g}")
axes[0, 1].set(title=f"{P} variables")
axes[1, 0].set(xlabel="Variables", ylabel="Peak memory (MB)", ylim=(0, 1.1 * shown["MB"].max()))
axes[1, 1].set(xlabel="Rows")
show(
    figure,
    caption="""Time and peak memory of default fits. Ringed points are extrapolated. The dotted line
    is the memory of Python and its libraries, after a tiny fit.""",
    alt="Four panels of time and memory against the numbers of variables and of rows.",
)

# %% tags=["result"]
widest, tallest = fits.loc[~fits["extrapolated"], "p"].max(), fits["n"].max()
wide, tall = cost.loc[N, widest]["seconds"], cost.loc[tallest, P]["seconds"]
say(f"""
    **A default fit of {N} rows and {widest:,} variables takes {wide["latent"]:.1f} s by the latent
    method and {wide["averaged"]:.1f} s by the averaged method.** With {tallest:,} rows and {P}
    variables they take {tall["latent"]:.1f} s and {tall["averaged"]:.1f} s.

    > **Note.** Measured on {machine(stored)}{", on the reduced grid" if stored["small"] else ""}.
""")

# %% [markdown]
# The rows enter a Gaussian fit through their cross-products, so no sweep has to visit them. The
# latent method's time rises once, where it turns on its
# <a data-page="#sec-crossing">crossing moves</a>. But a sweep of the graph costs $O(p^3)$, and the
# warm-up consists of such sweeps.
#
# The widest fits are extrapolated from a short one. We scale its warm-up and its drawing to their
# default lengths, and add the missing draws to its memory. At one size we do both, as a check.

# %%
both = fits[(fits["n"] == N) & (fits["p"] == widest)].copy()
both["warm-up (%)"] = 100 * both["warmup_seconds"] / both["seconds"]
table(
    both.set_index(["method", "extrapolated"])[["seconds", "MB", "warm-up (%)"]],
    f"Whole fits of {widest} variables, beside their extrapolations.",
    {"seconds": 1, "MB": 0, "warm-up (%)": 0},
)

# %% [markdown]
# ## How fast could a sweep be?
#
# For each of the $p$ columns of $\Omega$, the <a data-page="../book/samplers.md">graph sampler</a>
# passes once over the $p^2/2$ entries in the lower triangle of $\Sigma$. An entry is read, takes
# part in four multiply-adds, and is written back. So a sweep does about $4p^3$ floating-point
# operations and moves about $8p^3$ bytes. We use the exact counts, which include each row's
# padding.
#
# Two rates, measured on one core, limit that work. For **arithmetic** it is the rate of a large
# matrix product. For **memory** it is the rate of adding 1 in place to an array as large as the
# triangle, which sits in the same level of cache. Whichever allows the slower sweep is the *limit*.

# %%
sweeps, shares = pd.DataFrame(stored["sweeps"]).set_index("p"), account(stored["sweeps"])
rates = {
    "Sweep (ms)": 1e3 * sweeps["seconds"],
    "Triangle (MB)": 8 * sweeps["entries"] / 1e6,
    "Memory rate (GB/s)": sweeps["bytes_per_second"] / 1e9,
    "% of memory rate": 100 * shares["memory"],
    "% of arithmetic rate": 100 * shares["arithmetic"],
}
table(
    pd.DataFrame(rates),
    f"""The fastest of repeated sweeps on one core, and the shares of the two rates that it reaches.
    The arithmetic rate is {sweeps["flops_per_second"].iloc[0] / 1e9:.0f} billion operations a
    second. The occasional inversion that clears rounding error from $\\Sigma$ is left out.""",
    dict.fromkeys(rates, 0) | {"Sweep (ms)": 2, "Triangle (MB)": 2},
)

# %% [markdown]
# ## Where the rest of the time goes
#
# We time three parts of a sweep alone: the passes over $\Sigma$, the $p^2$ pairs of random numbers,
# and a call from Python that updates no column. The remainder is mostly scalar work for each entry
# of $\Omega$. That work is serial, since a row's sum must be finished before its edge is drawn, and
# the edge before the next row can use it.

# %%
parts = {
    "limit": "Passes, at the limit",
    "passes": "Passes, beyond it",
    "random": "Random numbers",
    "call": "Call from Python",
    "rest": "Remainder",
}
figure, ax = plt.subplots(figsize=(4.2, 3.8))
shares[list(parts)].plot.bar(stacked=True, edgecolor="white", rot=0, legend=False, ax=ax)
for bars, hatch in zip(ax.containers, ["", "//", "..", "xx", "\\\\"], strict=True):
    plt.setp(bars, hatch=hatch)
ax.set(xlabel="Variables", ylabel="Share of a sweep's time")
figure.legend(ax.containers, parts.values(), loc="outside lower center", ncols=2)
show(
    figure,
    caption="""The time of a sweep, by part. The remainder and the passes' time beyond the limit are
    differences between timings, so noise can take them below zero.""",
    alt="Stacked bars of the five parts' shares, with a bar for each number of variables.",
)

# %% [markdown]
# Only the passes do $O(p^3)$ work, so their share grows with $p$. They cannot be expected to reach
# the limit. A matrix product reuses each number many times from registers, whereas a pass loads and
# stores for every few operations, and slows once the triangle leaves the cache. Each column
# rewrites the whole triangle and needs the previous column's result, so the passes cannot be
# blocked as a product can.
#
# <a id="performance-wide"></a>
# ## Thousands of columns
#
# Above 1,000 columns a default fit has <a data-page="wide.ipynb">blocks</a>, and its time goes to
# eight things. Only the first grows faster than $p$.
#
# | Part | Work | How often |
# |:--|:--|:--|
# | Checks and pairs | Each column's most correlated others, in $O(np^2)$ | Once |
# | Making blocks | Joining those pairs, from the strongest | Once in each chain |
# | Graph sweeps | The sweep above, on each block | In the warm-up, and for each draw of knockoffs |
# | Solving for s | An optimisation on each block | Once in each chain |
# | Knockoff laws | Products of small matrices | For each draw of knockoffs |
# | Knockoff draws | $np$ normal numbers, and more products | For each draw of knockoffs |
# | Response chains | $O(p)$ for a sweep, and again for each active variable | On each draw |
# | Pooling the draws | Copying the chains' draws into one array | Once |
#
# A block is small, so its sweep is like the first bars above. The chains share nothing, so they can
# run on separate cores.

# %%
benchmarks = {}
if (folder / benchmarks_file).exists():
    benchmarks = read_measurements(folder / benchmarks_file, "benchmarks")["benchmarks"]


def show_benchmarks(runs):
    if not runs:
        print("No such benchmarks are stored in this copy of the book.")
        return
    lines = pd.DataFrame(line for run in runs for line in run["lines"])
    measured = {
        "Benchmark": lines["what"] + "<br><em>" + lines["detail"] + "</em>",
        "Measured": [f"{float(f'{value:.3g}'):,g}" for value in lines["value"]],
    }
    table(pd.DataFrame(measured), f"Measured on {'; '.join(sorted(set(map(machine, runs))))}.")


show_benchmarks([run for name, run in benchmarks.items() if name.startswith("wide_")])

# %% [markdown]
# ## Other benchmarks
#
# Most of these are ratios of two timings from one run, so they depend less on the machine than the
# times above. A speed-up that names no rival is over the package's plain NumPy sampler. In a
# checkout of the source, this command measures them again for this page:
#
# ```bash
# python -m tests.benchmarks --save data/benchmarks.json
# ```

# %%
show_benchmarks([run for name, run in benchmarks.items() if not name.startswith("wide_")])
