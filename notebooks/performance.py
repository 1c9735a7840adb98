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

# %% tags=["parameters"]
performance_file = "performance.json"  # in data/, or a full path
benchmarks_file = "benchmarks.json"  # shown if it exists

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import pandas as pd

from bkfbook.notebook.display import keep, say, setup, show, table
from bkfbook.performance.limits import account
from bkfbook.performance.measure import N, P
from bkfbook.performance.measurements import read_measurements
from bkfbook.performance.timing import DEFAULT, SHORT
from bkfbook.replication.comparison import in_prose
from bkfpaper.inputs.bundled import sources_root
from bkfpaper.output import style

setup()

folder = sources_root() / "data"
stored = read_measurements(folder / performance_file, "performance")
fits = pd.DataFrame(stored["fits"])
fits["seconds"] = fits[["warmup_seconds", "drawing_seconds", "other_seconds"]].sum(axis=1)
fits["MB"] = fits["peak_bytes"] / 1e6
whole = fits[~fits["extrapolated"]]
shown = fits.sort_values(["n", "p", "extrapolated"]).drop_duplicates(["method", "n", "p"])
cost = shown.set_index(["n", "p", "method"]).sort_index()
keep("results", cost[["seconds", "MB", "extrapolated"]])
sweeps, shares = pd.DataFrame(stored["sweeps"]).set_index("p"), account(stored["sweeps"])
widest, widest_whole, tallest = fits["p"].max(), whole["p"].max(), fits["n"].max()
LOOKS = {"latent": (style.BLUE, "o"), "averaged": (style.ORANGE, "s")}


def duration(time):
    if time >= 120:
        return f"{time / 60:.0f} minutes"
    return f"{time:.0f} s" if time >= 10 else f"{time:#.2g} s"


def both(n, p):
    """The two methods' times, as prose."""
    time = cost.loc[n, p]["seconds"]
    return f"{duration(time['latent'])} (latent) or {duration(time['averaged'])} (averaged)"


def span(values, form=".0%"):
    return " to ".join(dict.fromkeys(format(v, form) for v in (values.min(), values.max())))


def machine(record):
    """Where something was measured, as prose."""
    kind, versions = record["machine"], record["software"]
    packages = in_prose(f"{name} {versions[name]}" for name in ("python", "numpy", "numba"))
    return (
        f"{kind['cores']} cores ({kind['processor']}, {kind['memory_bytes'] / 1e9:.0f} GB, "
        f"{kind['system']}) with {packages}"
    )


def size_axis(ax, name, sizes):
    ax.set(xscale="log", xlabel=f"${name}$")
    ax.set_xticks(sizes, [f"{size:,}" for size in sizes])
    ax.set_xticks([], minor=True)


say(f"""
    **A default fit of {N} rows and {widest_whole:,} variables takes {both(N, widest_whole)}.**
    With {widest:,} variables it would take about {both(N, widest)}, in
    {cost.loc[N, widest]["MB"].max() / 1000:.1f} GB. With {tallest:,} rows and {P} variables it
    takes {both(tallest, P)}. Across the sizes, a sweep of the graph runs at
    {span(shares["limit"])} of the limit that the processor sets. Wider tables are split into
    blocks, which is [far quicker](#performance-wide).

    This page times nothing: it reads measurements that were made on {machine(stored)}.
    {"They come from the reduced grid, which is only a trial." if stored["small"] else ""}
    To replace them with your own, run `python -m bkfbook.performance.measure` on an idle machine
    and build the book again.
""")

# %% [markdown]
# ## Whole fits
#
# The covariates are hubs with five leaves each, as in
# <a data-page="../executed/scenario-3.ipynb">Scenario 3</a>, and the response is Gaussian. Each fit
# is timed once, on all cores, in a new process that has loaded its libraries and compiled kernels.
# Memory is the peak of that whole process.

# %% tags=["hide-input"]
fig, axes = plt.subplots(2, 2, figsize=(style.WIDTH, 5.4), sharex="col", sharey="row")
baseline = fits["baseline_bytes"].median() / 1e6
for (top, bottom), size, fixed, at in zip(axes.T, "pn", "np", (N, P), strict=True):
    rows = shown[shown[fixed] == at]
    top.set_title(f"${fixed} = {at}$")
    for ax, column in ((top, "seconds"), (bottom, "MB")):
        for method, (colour, marker) in LOOKS.items():
            own = rows[rows["method"] == method]
            timed = own[~own["extrapolated"]]
            ax.plot(own[size], own[column], ":", marker=marker, color=colour, mfc="w", mec=colour)
            ax.plot(timed[size], timed[column], marker=marker, color=colour, label=method)
    bottom.axhline(baseline, color=style.GREY, linewidth=0.8, linestyle="--")
    size_axis(bottom, size, [v for v in rows[size].unique() if v != N])
axes[0, 1].plot([], [], ":o", color=style.GREY, mfc="w", mec=style.GREY, label="extrapolated")
axes[0, 1].legend()
axes[0, 0].set(yscale="log", ylabel="Wall time (s)")
axes[0, 0].yaxis.set_major_formatter("{x:,g}")
axes[1, 0].set(ylim=(0, 1.1 * shown["MB"].max()), ylabel="Peak memory (MB)")
show(
    fig,
    f"""Time and peak memory of default fits. Hollow points are extrapolated from a short fit. The
    dashed line, at {baseline:.0f} MB, is Python and its libraries, after a tiny fit.""",
    f"""Four panels of time and memory against the numbers of variables and of rows. Times run from
    {duration(shown["seconds"].min())} to {duration(shown["seconds"].max())}, and memory from
    {span(shown["MB"], ",.0f")} MB.""",
)

check = fits[(fits["n"] == N) & (fits["p"] == widest_whole)].set_index(["extrapolated", "method"])
ratio = check.xs(True)[["seconds", "MB"]] / check.xs(False)[["seconds", "MB"]]
say(f"""
    Beyond $p = {widest_whole}$ we run a short fit, with {SHORT["warmup"]} warm-up sweeps and
    {SHORT["draws"]} draws in each chain in place of {DEFAULT["warmup"]} and {DEFAULT["draws"]}. We
    time its warm-up and its drawing apart, scale each to its default length, and add the size of
    the missing draws to its memory. As a check, at $p = {widest_whole}$ we do both: the
    extrapolation gives {span(ratio["seconds"])} of the whole fit's time and {span(ratio["MB"])} of
    its memory.

    The rows enter a Gaussian fit through their cross-products, so no sweep of the graph or of the
    coefficients has to visit them. The latent method's time rises once, where it turns on its
    [crossing moves](many-rows.ipynb).

    The variables are another matter, as a sweep of the graph
    costs $O(p^3)$. At $p = {widest_whole}$ the warm-up, which consists of such sweeps, takes
    {span(check.xs(False)["warmup_seconds"] / check.xs(False)["seconds"])} of a fit's time, and more
    sweeps follow among the draws.
""")

# %% [markdown]
# ## How fast could a sweep be?
#
# For each of the $p$ columns of $\Omega$, the <a data-page="../book/samplers.md">graph sampler</a>
# passes once over the $p^2/2$ entries in the lower triangle of $\Sigma$. An entry is read, takes
# part in four multiply-adds, and is written back. A sweep therefore does about $4p^3$
# floating-point operations and moves about $8p^3$ bytes. We use the exact counts, which include the
# padding of each row.
#
# Two rates, measured on one core, say how soon that work could be done. For **arithmetic** it is
# the rate of a large matrix product. For **memory** it is the rate of adding 1 in place to an array
# as large as the triangle, which therefore sits in the same level of cache. Whichever allows the
# slower sweep is the limit.

# %% tags=["hide-input"]
rates = pd.DataFrame(
    {
        "Sweep (ms)": 1e3 * sweeps["seconds"],
        "Triangle (MB)": 8 * sweeps["entries"] / 1e6,
        "Memory rate (GB/s)": sweeps["bytes_per_second"] / 1e9,
        "% of memory rate": 100 * shares["memory"],
        "% of arithmetic rate": 100 * shares["arithmetic"],
    }
)
table(
    rates.rename_axis("$p$"),
    f"""The fastest of repeated sweeps on one core, and the shares of the two rates that it reaches.
    The arithmetic rate is {sweeps["flops_per_second"].iloc[0] / 1e9:.0f} billion operations a
    second. The occasional inversion that clears rounding error from $\\Sigma$ is left out.""",
    dict.fromkeys(rates, 0) | {"Sweep (ms)": 2, "Triangle (MB)": 2},
)

# %% [markdown]
# ## Where the rest of the time goes
#
# We time three parts of a sweep alone: the passes over $\Sigma$, with nothing drawn between one row
# and the next; the $p^2$ pairs of a normal and a uniform random number; and a call from Python that
# updates no column. What they leave unexplained is the remainder. It holds the scalar work for each
# entry of $\Omega$, which is serial: a row's sum must be finished before its edge can be drawn, and
# the edge before the next row can use it. It also holds the reading and writing of one column of
# each matrix.

# %% tags=["hide-input"]
PARTS = {
    "limit": ("Passes, at the limit", style.BLUE, ""),
    "passes": ("Passes, beyond the limit", style.SKY, "//"),
    "random": ("Random numbers", style.GREEN, ".."),
    "call": ("Call from Python", style.GREY, ""),
    "rest": ("Remainder", style.ORANGE, "\\\\"),
}
fig, ax = plt.subplots(figsize=(style.WIDTH, 3.2))
labels, colours, hatches = zip(*PARTS.values(), strict=True)
shares[list(PARTS)].plot.bar(stacked=True, color=colours, edgecolor="white", rot=0, ax=ax)
for bars, hatch in zip(ax.containers, hatches, strict=True):
    plt.setp(bars, hatch=hatch)
ax.legend(ax.containers[::-1], labels[::-1], loc="center left", bbox_to_anchor=(1, 0.5))
ax.set(xlabel="$p$", ylabel="Share of a sweep's time")
ax.yaxis.set_major_formatter("{x:.0%}")
first, last = shares.iloc[0], shares.iloc[-1]
show(
    fig,
    """The time of a sweep, by part. The remainder and the passes' time beyond the limit are
    differences between timings, so noise can take them below zero.""",
    f"""Stacked bars, one for each number of variables. Time at the limit is {first["limit"]:.0%} of
    the first bar and {last["limit"]:.0%} of the last.""",
)

passes = shares["limit"] + shares["passes"]
per_entry = 1e9 * shares["rest"] * shares["seconds"] / shares.index**2
per_visit = 1e9 * sweeps["passes_seconds"] / sweeps["entries"] / sweeps.index
gap = last.drop(["seconds", "arithmetic", "memory", "limit"])
say(f"""
    The passes are the only part that does $O(p^3)$ work. They take {passes.iloc[0]:.0%} of a sweep
    at $p = {shares.index[0]}$ and {passes.iloc[-1]:.0%} at $p = {widest}$. Alone, they run at
    {span(shares["limit"] / passes)} of the limit, which asks a good deal of them: a matrix product
    reuses each number many times from registers, whereas a pass loads and stores for every few
    operations. In the order of the bars, a pass spends
    {in_prose(f"{time:.2f}" for time in per_visit)} ns on an entry of $\\Sigma$. A rise at the end
    is what to expect once the triangle no longer stays in the cache. Every column rewrites all of
    it and needs the previous column's result, so the passes cannot be blocked as a product can.

    The remainder comes to {in_prose(f"{time:z.0f}" for time in per_entry)} ns for each entry of
    $\\Omega$; purely $O(p^2)$ work would keep that level.

    At $p = {widest}$ the tighter limit is {last[["arithmetic", "memory"]].idxmax()}, and the
    largest part of the gap is “{PARTS[gap.idxmax()][0]}”, at {gap.max():.0%} of the sweep.
    If everything but the passes were free, that sweep would be {1 / passes.iloc[-1]:.1f} times as
    fast; at the limit itself, {1 / last["limit"]:.1f} times.
""")

# %% [markdown]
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
# A block is small, so its sweep is like the first bars above. The random numbers and the scalar
# work for each entry then count for much, and the $O(p^3)$ passes for little. The chains share
# nothing, so they can run on separate cores.

# %% tags=["hide-input"]
benchmarks = {}
if (folder / benchmarks_file).exists():
    benchmarks = read_measurements(folder / benchmarks_file, "benchmarks")["benchmarks"]
wide = {name: benchmarks.pop(name) for name in list(benchmarks) if name.startswith("wide_")}


def show_targets(runs):
    lines = [line for run in runs for line in run["lines"]]
    targets = pd.DataFrame(
        {
            "Benchmark": line["what"] + f"<br><small>{line['detail']}</small>",
            "Measured": f"{float(format(line['value'], '.3g')):,g}",
            "Target": f"≥&nbsp;{line['at_least']:g}"
            if line["at_most"] is None
            else f"≤&nbsp;{line['at_most']:g}",
            "Verdict": "met" if line["met"] else "**missed**",
        }
        for line in lines
    )
    table(
        targets,
        f"""Targets met: {sum(line["met"] for line in lines)} of {len(lines)}. Measured on
        {"; and on ".join(dict.fromkeys(map(machine, runs)))}.""",
    )


if wide:
    show_targets(wide.values())
if "wide_profile" in wide:
    say("The row on the share of time is a profile of one fit, on one core.")

# %% [markdown]
# ## Targets
#
# The other benchmarks also set each figure beside a target. Most are ratios of two timings from one
# run, so they depend less on the machine than the times above. In a checkout of the source, this
# runs them and stores the results for this page.
#
# ```bash
# python -m tests.benchmarks --save data/benchmarks.json
# ```

# %% tags=["hide-input"]
if benchmarks:
    show_targets(benchmarks.values())
elif not wide:
    say("No results of the benchmarks are stored in this copy of the book.")
