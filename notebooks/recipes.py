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
# Find the case that looks like your table, and copy its command. Each recipe shows the first lines
# of a simulated file, the command, and what it prints, without the legend. The
# <a data-page="../book/guide.md">guide</a> explains how to read the output.
#
# In every file the response depends on `dose` and `bmi`, and not on `pulse` or `sleep`. To be
# quick, the commands do not calibrate. For a real analysis, add `--calibrate`, and leave out
# `--draws`.

# %% tags=["parameters"]
seed = 0
n = 200  # rows
draws = 200  # in each chain

# %% tags=["hide-input"]
import contextlib
import io
import re
import shlex
import tempfile
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup
from bkfpaper.cli import main

setup()

rng = np.random.default_rng(seed)
z = pd.DataFrame(rng.normal(size=(n, 4)), columns=["dose", "bmi", "pulse", "sleep"])
X = (z * [2, 4, 8, 1] + [10, 26, 70, 7]).round(1)
signal = z["dose"] - 0.8 * z["bmi"] + rng.normal(size=n)
clinic = X.assign(score=(50 + 5 * signal).round(1))
shared = f"--method averaged --draws {draws} --seed {seed}"
summaries = {}


def first_lines(name):
    lines = Path(name).read_text().splitlines()[:3]
    return [f"$ head -3 {name}", *(x if len(x) < 70 else f"{x[:66]} ..." for x in lines)]


def recipe(label, arguments, *tables, status=0):
    """Save the tables under the file names in the command, run it, and show what it prints."""
    words = shlex.split(f"select {arguments} {shared}")
    printed, files = io.StringIO(), []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, frame in zip([w for w in words if w.endswith(".csv")], tables, strict=True):
            frame.to_csv(name, index=False)
            files += first_lines(name)
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            ended = main(words if status else [*words, "--save", "fit.bkf"])
        if ended != status:
            raise RuntimeError(printed.getvalue())
        if not status:
            with contextlib.redirect_stderr(io.StringIO()):  # The command has given the warnings.
                summaries[label] = bkf.load("fit.bkf").summary().filter(regex="^(?!gene)", axis=0)
    text = printed.getvalue().partition("\nbound: ")[0].rstrip()
    text = re.sub(r"((?:gene\d+ +no .*\n){3})(?:gene\d+ +no .*\n)+", r"\1[rows not shown]\n", text)
    wrapper = textwrap.TextWrapper(88, subsequent_indent="   ", break_on_hyphens=False)
    blocks = [
        ("text", files),
        ("bash", [f"bkfpaper select {arguments} \\", f"  {shared}"]),
        ("text", map(wrapper.fill, text.splitlines())),
    ]
    say("\n\n".join("\n".join([f"```{kind}", *lines, "```"]) for kind, lines in blocks))


# %% [markdown]
# ## Adjust for age and sex
#
# Here age raises both the pulse and the score. If age were left out, `pulse` could be selected in
# its place. `--adjust` keeps age and sex in the model without testing them. Their effects come in a
# second table.

# %% tags=["hide-input"]
age = rng.normal(size=n)
aged = clinic.assign(
    pulse=(X["pulse"] + 8 * age).round(1),
    score=(clinic["score"] + 5 * age).round(1),
    age=(55 + 10 * age).round(),
    sex=rng.choice(["F", "M"], n),
)
recipe("adjust", "clinic.csv --response score --adjust age sex", aged)

# %% [markdown]
# ## Keep rows that have missing cells
#
# About a tenth of the covariates' cells are empty. `--impute` draws each of them inside the chain,
# given the rest of its row. A row with no response is still left out. To keep only the complete
# rows instead, use `--drop-missing`. <a data-page="real-table.ipynb">A real table</a> compares the
# two.

# %% tags=["hide-input"]
holed = X.mask(rng.random(X.shape) < 0.1).assign(score=clinic["score"])
recipe("impute", "clinic.csv --response score --impute", holed)

# %% [markdown]
# ## A rating scale, or counts
#
# The command cannot know the order of words, so list them in `--levels`, from lowest to highest.
# If the ratings are numbers, or the response is a count, give `--family ordinal` instead.

# %% tags=["hide-input"]
pain = pd.qcut(signal, 4, labels=["none", "mild", "moderate", "severe"])
recipe(
    "ratings", "pain.csv --response pain --levels none mild moderate severe", X.assign(pain=pain)
)

# %% [markdown]
# ## A skewed response
#
# A few of these costs are far above the rest. *Normal scores* keep the order of the values, but
# give them a normal distribution. `--transform auto` takes them if the response is clearly skewed
# or heavy-tailed, and a note says what it chose. The effects are then in normal scores.

# %% tags=["hide-input"]
costs = X.assign(cost=np.exp(5 + signal).round(2))
recipe("skewed", "costs.csv --response cost --transform auto", costs)

# %% [markdown]
# ## Survival times
#
# Give the time as the response, and not its log. `--event` names the column that says whether the
# time ended in the event. If that column holds 1 or true for an event, nothing more is needed.
# Otherwise, name the event's values in `--event-value`.
#
# Some files mark the *censored* times instead, with 0 or false for an event. Give such a column to
# `--censored`, in place of `--event`. Either way, check the number of events in the first note.

# %% tags=["hide-input"]
limit = rng.normal(1, 1.5, n)
days = np.exp(5 + np.minimum(signal, limit) / 2).round(1)
trial = X.assign(days=days, status=np.where(signal <= limit, "Dead", "Alive"))
recipe("survival", "trial.csv --response days --event status --event-value Dead", trial)

# %% [markdown]
# ## Several rows for each subject
#
# Each patient has three visits, but the model needs independent rows. `--average-by` makes one row
# for each patient. The analysis then finds differences between patients, and not changes within
# one.

# %% tags=["hide-input"]
visits = clinic.loc[clinic.index.repeat(3)]
visits = (visits + rng.normal(0, 0.3, visits.shape)).round(1).assign(patient=visits.index + 1)
recipe("visits", "visits.csv --response score --average-by patient", visits)

# %% [markdown]
# ## Variables in rows, and the response in another file
#
# Laboratories often send a row for each assay and a column for each sample. `--transpose` turns
# that file round. `--join` adds the columns of a second file, and `--on` names the column by which
# the samples are matched.

# %% tags=["hide-input"]
samples = pd.Index([f"S{i}" for i in range(1, n + 1)])
assays = X.set_axis(samples).T.rename_axis("assay").reset_index()
scores = clinic[["score"]].assign(sample=samples).sample(frac=1, random_state=seed)
flags = "--transpose --join scores.csv --on sample --response score"
recipe("join", f"assays.csv {flags}", assays, scores)

# %% [markdown]
# ## Near copies and sets
#
# The dose was recorded twice, as `dose` and `dose_chart`. Either column could stand in for the
# other, so the evidence is split between them. `--groups auto` lets the command report them
# together. Compare the table of sets with the table of single variables under it.

# %% tags=["hide-input"]
twice = clinic.assign(dose_chart=(X["dose"] + rng.normal(0, 0.05, n)).round(2))
recipe("near copies", "clinic.csv --response score --groups auto", twice)

# %% [markdown]
# ## Groups of your own
#
# If you know which columns belong together, list each beside its group in a text file or a
# workbook. The header is optional, and a column that is not listed stands alone. If the file has
# more than two columns, give the one that holds the groups the heading `group`.

# %% tags=["hide-input"]
listed = pd.DataFrame({"column": ["dose", "dose_chart"], "group": "treatment"})
recipe("own groups", "clinic.csv --response score --groups groups.csv", twice, listed)

# %% [markdown]
# ## Thousands of columns
#
# Here the table also has 1,200 genes, none of which matters. The command needs no extra flag. We
# add `--block-size 16` to save time, which is safe here because the genes are independent.

# %% tags=["hide-input"]
genes = pd.DataFrame(np.random.default_rng([seed, 1]).normal(size=(n, 1200))).add_prefix("gene")
recipe("wide", "genes.csv --response score --block-size 16", clinic.join(genes.round(2)))

# %% [markdown]
# ## A file with several faults
#
# This file has a column of dates, and 999 where `bmi` was not measured. The command stops, lists
# the faults, and suggests a command that would run. Read the suggestion before you use it, since
# only you know whether 999 is a code.

# %% tags=["hide-input"]
untidy = clinic.assign(
    seen=pd.date_range("2020-01-01", periods=n),
    bmi=X["bmi"].mask(rng.random(n) < 0.15, 999),
)
recipe("faults", "export.csv --response score", untidy, status=2)
keep("results", pd.concat(summaries, names=["recipe", "variable"]).reset_index())
