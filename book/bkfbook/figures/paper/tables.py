"""The manuscript's four tables, with our values beside its own, as HTML, CSV and LaTeX.

The simulation tables read the stored rows as they are. The notebooks check that those are current.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bkfbook.figures.paper import render
from bkfbook.folder import book_folder
from bkfbook.replication.manuscript import reported
from bkfbook.replication.prostate import prostate_selections
from bkfbook.replication.readings import AS_PRINTED, OURS, PRINTED_SAMPLER
from bkfbook.replication.verdicts import mean_and_error
from bkfpaper.study import Study, store

SETTINGS = {
    "Our settings": OURS,
    "Printed v₁": OURS._replace(setting=AS_PRINTED.setting),
    "Printed sampler": PRINTED_SAMPLER,
    "Both as printed": AS_PRINTED,
}
# The manuscript's names, in its order.
_METHODS = {
    "latent": "BayesKnock",
    "knockoff_exact": "Knockoff (Exact)",
    "knockoff_glasso": "Knockoff (Glasso)",
    "lasso": "Lasso",
    "spike_slab": "Spike-Slab",
    "joint": "Joint",
    "nonlocal": "Non-local prior",
}
_METRICS = {"fdr": "FDR", "tpr": "TPR", "mcc": "MCC", "f1": "F1"}
_SENSITIVITY = {"fdr": "FDR", "tpr": "TPR", "frobenius": "Frobenius Loss", "graph_f1": "F1 Score"}
_HYPERPARAMETERS = {"a": "a = {:g}", "b": "b = {:g}", "v0": "v₀ = {:g}²", "v1": "v₁ = {:.2f}"}
_SEEDS = 5  # A close call in Table 4 changes with the seed, so one run could mislead.
_LATEX = str.maketrans(
    {"₀": "$_0$", "₁": "$_1$", "²": "$^2$", "−": "$-$", "–": "--", "✓": r"\checkmark"}
)


# Where a cell stands in its table, our value and the manuscript's. NaN marks a missing number.
_PLACE = ["settings", "group", "row", "column"]
_VALUES = ["ours", "ours_sd", "replicates", "manuscript", "manuscript_sd"]
Cell = tuple[Any, ...]


def cells(name: str) -> pd.DataFrame:
    """A line for each cell of a table, such as ``"table-1"``, in the manuscript's order."""
    return pd.DataFrame(_TABLES[name][0](), columns=_PLACE + _VALUES)


def make(name: str, folder: Path) -> str:
    """Write a table's CSV and LaTeX files, and return the Markdown that shows it."""
    table, (_, keys, write) = cells(name), _TABLES[name]
    named = table.rename(columns=dict(zip(_PLACE[1:], keys, strict=True)))
    named.round(6).to_csv(folder / "downloads" / f"{name}.csv", index=False)
    text = {
        side: list(map(write, table[side], table[f"{side}_sd"])) for side in ("ours", "manuscript")
    }
    context = {"name": name, "keys": keys, "cells": table.assign(**text)}
    latex = render("table.tex.jinja", **context).translate(_LATEX)
    (folder / "downloads" / f"{name}.tex").write_text(latex + "\n", "utf-8")
    return render("table.md.jinja", **context)


def _scenarios() -> Iterator[Cell]:
    """Table 1."""
    for settings, metric, method, number in product(SETTINGS, _METRICS, _METHODS, "123"):
        place = settings, _METRICS[metric], _METHODS[method], f"Scenario {number}"
        yield *place, *_both(settings, f"scenario{number}", method, metric)


def _survival() -> Iterator[Cell]:
    """Table 2."""
    methods = "latent", "spike_slab", "joint", "nonlocal"
    for settings, method, metric in product(SETTINGS, methods, _METRICS):
        place = settings, "AFT", _METHODS[method], _METRICS[metric]
        yield *place, *_both(settings, "aft", method, metric)


def _sensitivity() -> Iterator[Cell]:
    """Table 3, which writes each v₀ as a square."""
    for line, metric in product(reported("sensitivity").itertuples(), _SENSITIVITY):
        name, value = line.Index
        row = _HYPERPARAMETERS[name].format(value**0.5 if name == "v0" else value).replace("-", "−")
        ours = _ours(Study("scenario2", prior={name: value}), "latent", metric)
        yield "Our settings", name, row, _SENSITIVITY[metric], *ours, getattr(line, metric), np.nan


def _prostate() -> Iterator[Cell]:
    """Table 4. A value is the share of the runs that select the variable."""
    theirs = reported("prostate_selection")
    for settings, reading in SETTINGS.items():
        ours = pd.concat(prostate_selections(reading, seed) for seed in range(_SEEDS))
        for at in product(theirs.index, theirs.columns):
            yield (
                settings,
                "Prostate",
                *at,
                np.mean(ours.loc[at]),
                np.nan,
                _SEEDS,
                theirs.loc[at],
                np.nan,
            )


def _both(settings: str, scenario: str, method: str, metric: str) -> tuple[float, ...]:
    """`_ours` under these settings, and then the manuscript's mean and standard deviation."""
    reading = SETTINGS[settings]
    ours = _ours(reading.study(Study(scenario), method), reading.method(method), metric)
    return *ours, *_reported("selection").loc[scenario, method, metric]


def _ours(study: Study, method: str, metric: str) -> tuple[float, float, int]:
    """The mean, standard deviation and number of the stored values, of which there may be none."""
    rows = _read_rows(book_folder() / "data" / "results", study)
    values = [row[metric] for (_, name), row in rows.items() if name == method]
    return *mean_and_error(values)[:2], len(values)


def _mean(mean: float, sd: float) -> str:
    """``0.047 (0.08)``, or the mean alone if there is no standard deviation."""
    text = f"{mean:z.3f} ({sd:.2f})".removesuffix(" (nan)").replace("-", "−")
    return "not run" if np.isnan(mean) else text


def _mark(share: float, _: float) -> str:
    """A tick if every run selects a variable, a dash if none does, and otherwise the count."""
    count = round(share * _SEEDS)
    return {0: "–", _SEEDS: "✓"}.get(count, f"{count}/{_SEEDS}")


_reported, _read_rows = cache(reported), cache(store.read_rows)
# For each table: its cells, what its groups, rows and columns are, and how to write a value.
_TABLES = {
    "table-1": (_scenarios, ("metric", "method", "scenario"), _mean),
    "table-2": (_survival, ("design", "method", "metric"), _mean),
    "table-3": (_sensitivity, ("name", "hyperparameter", "metric"), lambda x, _: _mean(x, np.nan)),
    "table-4": (_prostate, ("data", "variable", "method"), _mark),
}
