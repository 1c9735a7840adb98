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
# How long will you wait? The advised fit, which is the averaged method with calibration, takes
# seconds on hundreds of columns or on thousands of rows. On wide tables it is quicker than a
# classical knockoff filter, and on small ones it is slower. pyblip, which draws no knockoffs, is
# quicker at nearly every size.

# %% tags=["parameters"]
performance_file = "performance.json"  # in data/, or a full path
benchmarks_file = "benchmarks.json"  # shown if it exists

# %%
import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns

from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.performance.limits import account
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
# ## The whole wait
#
# Each program goes once from the data to a selection, in a new process that has loaded its code.
# The covariates are an autoregression with correlation 0.6, and 15 of them are signals.
#
# - **bkfpaper** is `fit(X, y, method="averaged", calibrate=True)`, on all cores. It makes 40 to 100
#   draws of knockoffs, and then analyses 210 simulated responses.
# - **R's knockoff** is `knockoff.filter(X, y)`, on one core, and **knockpy** is its default
#   Gaussian filter. Each makes one draw of knockoffs.
# - **pyblip** runs five chains of 1,000 draws, one after another, and draws no knockoffs.
#
# A program that took more than 30 seconds was given no larger table. What the methods find is
# compared in the <a data-page="stress.ipynb">stress study</a>.

# %%
columns = ["program", "n", "p", "seconds", "parts", "peak_bytes"]
waits = pd.DataFrame(stored.get("waits", []), columns=columns)  # An older file has none.
by_columns, by_rows = (waits[waits[size] == waits[size].min()] for size in "np")

if len(waits):
    figure, axes = plt.subplots(2, figsize=(4.4, 6.4), sharey=True)
    for ax, size, part in zip(axes, "pn", (by_columns, by_rows), strict=True):
        look = {"hue": "program", "style": "program", "markers": True, "legend": size == "n"}
        sns.lineplot(part, x=size, y="seconds", ax=ax, **look)
        ax.set(xscale="log", yscale="log", ylabel="Wall time (s)")
        ax.set_xticks(part[size].unique(), [f"{x:,}" for x in part[size].unique()])
        ax.yaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
    axes[0].set(xlabel=f"Columns, with {waits['n'].min()} rows")
    axes[1].set(xlabel=f"Rows, with {waits['p'].min()} columns")
    sns.move_legend(axes[1], "upper left", ncols=2, title=None)
    show(
        figure,
        caption="The time from the data to a selection. Both axes are logarithmic.",
        alt="Time against the numbers of columns and of rows, with a line for each program.",
    )

# %% [markdown]
# In the stored run the advised fit is quicker than R's filter from 500 columns, and with 20,000
# rows. It is quicker than knockpy from 1,000 columns, but not with many rows. On small tables both
# filters win, since the audit's 210 analyses cost a second or two however small the table is. The
# time dips after 250 columns, where one graph gives way to <a data-page="wide.ipynb">blocks</a>.
#
# pyblip is still 3 to 9 times quicker, except with 20,000 rows, where the two are about level. It
# runs one regression, where we run one for each draw of knockoffs and of the audit.
#
# <a id="performance-wide"></a>
# ## Where the time goes

# %%
ours = waits.dropna(subset="parts").set_index(["n", "p"]).rename_axis(["Rows", "Columns"])
split = pd.DataFrame(ours["parts"].tolist(), ours.index).div(ours["seconds"], axis=0) * 100
split = split.add_suffix(" (%)").assign(**{"Memory (MB)": ours["peak_bytes"] / 1e6})
table(split, "The shares of the advised fit's time, and the peak memory of its whole process.", 0)

# %% tags=["result"]
result = "This file has no timings of the advised fit."
if len(waits):
    times = by_columns.pivot(index="p", columns="program", values="seconds")
    p = times.drop(columns="knockpy", errors="ignore").dropna().index.max()
    others = times.loc[p].drop("bkfpaper").dropna()
    result = (
        f"**At {waits['n'].min()} × {p:,}, the advised fit takes {times['bkfpaper'][p]:.0f} s.** "
    )
    result += " ".join(f"{name} takes {seconds:.0f} s." for name, seconds in others.items())
say(f"""
    {result}

    > **Note.** Measured on {machine(stored)}{", on the reduced grid" if stored["small"] else ""}.
""")

# %% [markdown]
# **The audit** usually takes the most. It runs a short chain for each of 210 responses on each of
# 12 draws of knockoffs. All the responses visit one draw before the next, so its Gram matrix is
# formed once, and one matrix product gives many responses' cross-products. No sweep then has to
# visit the rows. Three things make it much slower:
#
# - **More than 4,000 columns,** for which the Gram matrix is too large to form.
# - **Classes, ratings or censored times,** since every sweep must impute the hidden response.
# - **Missing cells,** which are imputed anew for each response, with new knockoffs to match.
#
# **The fit** is mostly the sampling of the covariates' graph. A sweep of one graph costs $O(p^3)$,
# and with blocks it costs $O(p)$. The rows of a Gaussian fit enter through their cross-products.
#
# ## The latent method
#
# The paper's model keeps one graph up to 1,000 columns, so its time grows much faster. It also
# jumps where the <a data-page="#sec-crossing">crossing moves</a> turn on. These are default fits
# with no audit, on hubs with five leaves each, as in
# <a data-page="scenario-3.ipynb">Scenario 3</a>. The widest is extrapolated from a short fit, by
# scaling its warm-up and its drawing to their default lengths. At one size we do both, as a check.

# %%
fits = pd.DataFrame(stored["fits"]).sort_values(["n", "p", "extrapolated"])
fits["seconds"] = fits[["warmup_seconds", "drawing_seconds", "other_seconds"]].sum(axis=1)
fits["MB"] = fits["peak_bytes"] / 1e6
cost = fits.drop_duplicates(["method", "n", "p"]).set_index(["n", "p", "method"]).sort_index()
keep("results", cost[["seconds", "MB", "extrapolated"]])

latent = fits[fits["method"] == "latent"].set_index(["n", "p"]).rename_axis(["Rows", "Columns"])
table(
    latent[["seconds", "MB", "extrapolated"]],
    "The wall time and the peak memory of the latent method.",
    {"seconds": 1, "MB": 0},
)

# %% [markdown]
# ## How fast could a sweep of the graph be?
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
if (folder / benchmarks_file).exists():
    benchmarks = read_measurements(folder / benchmarks_file, "benchmarks")["benchmarks"]
    runs = [run for name, run in benchmarks.items() if not name.startswith("advised")]
    lines = pd.DataFrame(line for run in runs for line in run["lines"])
    measured = {
        "Benchmark": lines["what"] + "<br><em>" + lines["detail"] + "</em>",
        "Measured": [f"{float(f'{value:.3g}'):,g}" for value in lines["value"]],
    }
    table(pd.DataFrame(measured), f"Measured on {'; '.join(sorted(set(map(machine, runs))))}.")
