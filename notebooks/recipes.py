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
# # Recipes
#
# Which command suits your table? Find the case that looks like it, and copy the command from its
# `recipe`. Each shows a simulated file's first lines, and what the command
# prints, which the <a data-page="../book/guide.md">guide</a> explains. For a real analysis, add
# `--method averaged --calibrate`, as <a data-page="../book/advice.md">we advise</a>.

# %% tags=["parameters"]
seed = 0
n = 200  # rows
draws = 200  # in each chain

# %%
import contextlib
import io
import tempfile
import textwrap

import numpy as np
import pandas as pd

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup
from bkfpaper.cli import main

setup()

# %% [markdown]
# In every file the response depends on `dose` and `bmi`, and not on `pulse` or `sleep`.

# %%
rng = np.random.default_rng(seed)
z = pd.DataFrame(rng.normal(size=(n, 4)), columns=["dose", "bmi", "pulse", "sleep"])
X = (z * [2, 4, 8, 1] + [10, 26, 70, 7]).round(1)
signal = z["dose"] - 0.8 * z["bmi"] + rng.normal(size=n)
clinic = X.assign(score=(50 + 5 * signal).round(1))

# %% [markdown]
# `recipe` stands in for a terminal, so you will not need it. It writes the tables under the
# command's file names, and runs the command with `--method averaged` and short chains.

# %%
summaries = {}


def recipe(label, command, *tables, status=0):
    shared = f"--method averaged --draws {draws} --seed {seed} --save fit.bkf"
    words = f"{command} {shared}".split()[1:]
    files = [word for word in words if word.endswith(".csv")]
    printed = io.StringIO()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, frame in zip(files, tables, strict=True):
            frame.to_csv(name, index=False)
            head = [line[:70] for line in frame.head(2).to_csv(index=False).splitlines()]
            print(f"{name} begins:", *head, sep="\n   ", end="\n\n")
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            assert main(words) == status, printed.getvalue()
        if status == 0:
            with contextlib.redirect_stderr(io.StringIO()):  # The command gave these warnings.
                summaries[label] = bkf.load("fit.bkf").summary().filter(regex="^(?!gene)", axis=0)
    without_legend = printed.getvalue().partition("\nbound: ")[0]
    for line in without_legend.splitlines():
        print(textwrap.fill(line, 88, subsequent_indent="   ", break_on_hyphens=False))


# %% [markdown]
# ## Adjust for age and sex
#
# Here age raises both the pulse and the score. If age were left out, `pulse` could be selected in
# its place. `--adjust` keeps age and sex in the model without testing them.

# %%
age = rng.normal(size=n)
aged = clinic.assign(
    pulse=(X["pulse"] + 8 * age).round(1),
    score=(clinic["score"] + 5 * age).round(1),
    age=(55 + 10 * age).round(),
    sex=rng.choice(["F", "M"], n),
)
recipe("adjust", "bkfpaper select clinic.csv --response score --adjust age sex", aged)

# %% [markdown]
# ## Keep rows that have missing cells
#
# `--impute` draws each empty cell inside the chain, given the rest of its row. A row with no
# response is still left out. `--drop-missing` keeps only the complete rows instead, and
# <a data-page="real-table.ipynb">a real table</a> compares the two.

# %%
holed = X.mask(rng.random(X.shape) < 0.1).assign(score=clinic["score"])
recipe("impute", "bkfpaper select clinic.csv --response score --impute", holed)

# %% [markdown]
# ## A rating scale, or counts
#
# List the words in `--levels`, from lowest to highest. For numbered ratings or for counts, give
# `--family ordinal` instead.

# %%
pain = pd.qcut(signal, 4, labels=["none", "mild", "moderate", "severe"])
recipe(
    "ratings",
    "bkfpaper select pain.csv --response pain --levels none mild moderate severe",
    X.assign(pain=pain),
)

# %% [markdown]
# ## A skewed response
#
# *Normal scores* keep the order of the values, but give them a normal distribution.
# `--transform auto` takes them if the response is clearly skewed or heavy-tailed. The effects are
# then in normal scores.

# %%
costs = X.assign(cost=np.exp(5 + signal).round(2))
recipe("skewed", "bkfpaper select costs.csv --response cost --transform auto", costs)

# %% [markdown]
# ## Survival times
#
# Give the time, and not its log. `--event` names the column that marks an event by 1 or true, or by
# the values in `--event-value`. If 1 or true marks a *censored* time, use `--censored` instead.
# Either way, check the number of events in the first note.

# %%
limit = rng.normal(1, 1.5, n)
days = np.exp(5 + np.minimum(signal, limit) / 2).round(1)
trial = X.assign(days=days, status=np.where(signal <= limit, "Dead", "Alive"))
recipe(
    "survival", "bkfpaper select trial.csv --response days --event status --event-value Dead", trial
)

# %% [markdown]
# ## Several rows for each subject
#
# The model needs independent rows, so `--average-by` makes one for each patient. The analysis then
# finds differences between patients, and not changes within one.

# %%
visits = clinic.loc[clinic.index.repeat(3)]
visits = (visits + rng.normal(0, 0.3, visits.shape)).round(1).assign(patient=visits.index + 1)
recipe("visits", "bkfpaper select visits.csv --response score --average-by patient", visits)

# %% [markdown]
# ## Variables in rows, and the response in another file
#
# `--transpose` turns round a file with a column for each sample. `--join` adds the columns of a
# second file, matched by the column named in `--on`.

# %%
samples = pd.Index([f"S{i}" for i in range(1, n + 1)])
assays = X.set_axis(samples).T.rename_axis("assay").reset_index()
scores = clinic[["score"]].assign(sample=samples).sample(frac=1, random_state=seed)
recipe(
    "join",
    "bkfpaper select assays.csv --transpose --join scores.csv --on sample --response score",
    assays,
    scores,
)

# %% [markdown]
# ## Near copies and sets
#
# The dose was recorded twice, so the evidence is split between two columns. `--groups auto` lets
# the command report them together, as a set.

# %%
twice = clinic.assign(dose_chart=(X["dose"] + rng.normal(0, 0.05, n)).round(2))
recipe("near copies", "bkfpaper select clinic.csv --response score --groups auto", twice)

# %% [markdown]
# ## Groups of your own
#
# List each column beside its group, in a text file or a workbook. The header is optional, and an
# unlisted column stands alone. In a file of more than two columns, head the groups `group`.

# %%
listed = pd.DataFrame({"column": ["dose", "dose_chart"], "group": "treatment"})
recipe(
    "own groups", "bkfpaper select clinic.csv --response score --groups groups.csv", twice, listed
)

# %% [markdown]
# ## Thousands of columns
#
# Here the table also has 1,200 genes, none of which matters. The command needs no extra flag. We
# add `--block-size 16` to save time, which is safe here because the genes are independent.

# %%
genes = pd.DataFrame(np.random.default_rng([seed, 1]).normal(size=(n, 1200))).add_prefix("gene")
recipe(
    "wide",
    "bkfpaper select genes.csv --response score --block-size 16",
    clinic.join(genes.round(2)),
)

# %% [markdown]
# ## A file with several faults
#
# This file has a column of dates, and 999 where `bmi` was not measured. The command stops, lists
# the faults, and suggests a command that would run. Read the suggestion before you use it, since
# only you know whether 999 is a code.

# %%
untidy = clinic.assign(
    seen=pd.date_range("2020-01-01", periods=n),
    bmi=X["bmi"].mask(rng.random(n) < 0.15, 999),
)
recipe("faults", "bkfpaper select export.csv --response score", untidy, status=2)
keep("results", pd.concat(summaries, names=["recipe", "variable"]).reset_index())

# %% tags=["result"]
nulls = sum(one.loc[["pulse", "sleep"], "selected"].any() for one in summaries.values())
say(f"""
    **Each file has {n} cases. Of the {len(summaries)} commands that make a fit, {nulls or "none"}
    selected `pulse` or `sleep`, which have no effect.**
""")
