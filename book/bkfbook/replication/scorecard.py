"""Each number that the manuscript reports, beside ours from the stored run."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bkfbook.notebook.results import book_folder
from bkfbook.replication.comparison import HEADINGS
from bkfbook.replication.manuscript import reported
from bkfbook.replication.verdicts import DEPENDS, NOT_SCORED, explains, judge_number
from bkfpaper import comparators, fitting
from bkfpaper.inputs.assumptions import multivariate_shapiro
from bkfpaper.inputs.bundled import load_prostate
from bkfpaper.posterior.diagnostics import geweke_z
from bkfpaper.study import METHODS, SCENARIOS, Study, store
from bkfpaper.study.runner import as_frame
from bkfpaper.study.store.freshness import require_current

Values = Callable[[Study, str, str], pd.Series]  # as `StoredRun.values`

# Where the manuscript reports each part.
SOURCES = {
    **{f"Scenario {number}": "Table 1" for number in (1, 2, 3)},
    "Scenario 3, censored": "Table 2",
    "Graph and convergence": "Sections 3.2 and 3.3",
    "Sensitivity": "Table 3",
    "One data set": "Figure 2",
    "Stability": "Section 4",
    "Prostate": "Table 4",
}

_BETWEEN = (-2, -1, 0)  # every whole number between our Ising `a` for Joint and BayesKnock's

# The other readings of the manuscript. Each changes one choice of ours, and can follow "With".
PRINTED_V1 = "the manuscript's printed v₁"
SAME_PRIOR = "BayesKnock's prior in the Joint model"
PROSTATE_READINGS = {
    "printed_v1": PRINTED_V1,
    "same_prior": SAME_PRIOR,
    **{f"a={a}": f"a = {a} in the Joint model".replace("-", "−") for a in _BETWEEN},
    "corrected": "row 32 of the data corrected",
}


class StoredRun:
    """Reads stored replicates, unless stale, and computes none. ``counts`` says how many."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = book_folder() / "data" / "results" if folder is None else folder
        self._rows: dict[str, dict[store.Key, store.Row]] = {}
        self._frames: dict[tuple[str, str], pd.DataFrame] = {}
        self.counts: dict[tuple[str, str], int] = {}

    def values(self, study: Study, method: str, column: str) -> pd.Series:
        """One column by replicate, which is empty if the study or the method is not stored."""
        name = study.file_name
        if name not in self._rows:
            self._rows[name] = store.read_rows(self._folder, study)
        if (name, method) not in self._frames:
            own = {key: row for key, row in self._rows[name].items() if key[1] == method}
            require_current(self._folder, study, own)
            self._frames[name, method] = as_frame(own.values())
        rows = self._frames[name, method]
        self.counts[name, method] = len(rows)
        return rows.set_index("replicate")[column] if len(rows) else pd.Series(dtype=float)


def other_readings(run: StoredRun) -> dict[str, Values]:
    """The stored run under each other reading. What that reading changes but lacks is empty."""
    printed = {"v1": reported("prostate")["value"]["v1"]}

    def printed_v1(study: Study, method: str, column: str) -> pd.Series:
        if not method.startswith(("latent", "joint")):  # the others have no graph prior
            return run.values(study, method, column)
        if method == "latent" and study in map(Study, ("scenario2", "scenario3", "aft")):
            return run.values(study.replace(prior=printed), method, column)
        return pd.Series(dtype=float)

    def same_prior(study: Study, method: str, column: str) -> pd.Series:
        return run.values(study, "joint_same_prior" if method == "joint" else method, column)

    return {PRINTED_V1: printed_v1, SAME_PRIOR: same_prior}


def prostate_runs(seeds: int) -> pd.DataFrame:
    """For each seed, the set that each method selects, and BayesKnock's mean Geweke score.

    A column such as ``joint_same_prior`` has a method's set under one of `PROSTATE_READINGS`.
    """
    return pd.DataFrame([_prostate_run(seed) for seed in range(seeds)])


def _prostate_run(seed: int) -> dict[str, Any]:
    theirs = reported("prostate")["value"]
    options: dict[str, Any] = {"seed": seed, "n_jobs": 1}
    bayes: dict[str, Any] = options | {"preset": "manuscript"}

    def with_graph(X: pd.DataFrame, y: pd.Series, fit: Any) -> dict[str, Any]:
        joint = comparators.joint(X, y, fit=fit, **bayes)
        return {"BayesKnock": fit.select(theirs["q"]), "Joint": joint.selected}

    def without_graph(X: pd.DataFrame, y: pd.Series) -> dict[str, Any]:
        results = {
            "Knockoff filter": comparators.knockoff_filter(X, y, q=theirs["q"], **options),
            "Lasso": comparators.lasso(X, y, seed=seed),
            "Spike-and-slab": comparators.spike_slab(X, y, **bayes),
            "Non-local": comparators.nonlocal_prior(X, y, **options),
        }
        return {name: result.selected for name, result in results.items()}

    def joint_with(a: float) -> dict[str, Any]:
        result = comparators.joint(*data, fit=fit, prior=prior.replace(a=a), **bayes)
        return {"Joint": result.selected}

    data, corrected = load_prostate(), load_prostate(corrected=True)
    fit = fitting.fit(*data, progress=False, **bayes)
    prior = fit.settings.prior
    narrow = fitting.fit(*data, prior=prior.replace(v1=theirs["v1"]), progress=False, **bayes)
    refit = fitting.fit(*corrected, progress=False, **bayes)
    readings = {
        "printed_v1": with_graph(*data, narrow),
        "same_prior": joint_with(prior.a),
        **{f"a={a}": joint_with(a) for a in _BETWEEN},
        "corrected": with_graph(*corrected, refit) | without_graph(*corrected),
    }
    lists = with_graph(*data, fit) | without_graph(*data)
    for key, others in readings.items():
        lists |= {f"{name.lower()}_{key}": chosen for name, chosen in others.items()}
    scores = geweke_z(np.dstack([fit.draws.beta, fit.draws.beta_tilde]))
    sets = {name: frozenset(chosen) for name, chosen in lists.items()}
    return {**sets, "geweke_mean": np.nanmean(scores)}


def score_numbers(run: StoredRun, prostate: pd.DataFrame) -> pd.DataFrame:
    """A row for each reported number: its ``part``, ``subject`` and ``quantity``, and two verdicts.

    ``verdict`` is that under our own choices, and ``overall`` also weighs the other readings. Where
    one could explain a gap, ``reading`` names it and ``other`` is our number under it. ``source``
    is the manuscript's table, figure or section.
    """
    entries = (*_tables(run.values), *_example(run.values), *_prostate(prostate))
    rows = []
    for part, subject, name, judged in entries:
        if name == "geweke_mean":  # it describes a sampler, and ours is not the manuscript's
            judged["verdict"] = NOT_SCORED
        source = "Section 4" if part == "Prostate" else SOURCES[part]
        labels = {"part": part, "source": source, "subject": subject}
        labels["quantity"] = HEADINGS.get(name, name)
        unexplained = {"overall": judged["verdict"], "reading": "", "other": np.nan}
        rows.append(labels | judged | unexplained)
    for reading, values in other_readings(run).items():
        # The prostate rows come last, and have no other reading.
        for row, (*_, other) in zip(rows, (*_tables(values), *_example(values)), strict=False):
            if explains(row, other):
                row.update(overall=DEPENDS, reading=reading, other=other["ours"])
    return pd.DataFrame(rows)


_Entry = tuple[str, str, str, dict[str, Any]]


def _records(name: str) -> list[dict[Any, Any]]:
    return reported(name).reset_index().to_dict("records")


def _tables(read: Values) -> Iterator[_Entry]:
    count = int(reported("design")["value"]["replicates"])
    for row in _records("selection"):
        values = read(Study(row["scenario"]), row["method"], row["metric"])
        judged = judge_number(values, row["mean"], count, row["sd"])
        yield SCENARIOS[row["scenario"]].title, METHODS[row["method"]].title, row["metric"], judged
    for row in _records("fit"):
        for name in ("frobenius", "graph_f1", "geweke_mean"):
            values = read(Study(row["scenario"]), "latent", name)
            judged = judge_number(values, row[name], count, relative=name == "frobenius")
            yield "Graph and convergence", SCENARIOS[row["scenario"]].title, name, judged
    for row in _records("sensitivity"):
        study = Study("scenario2", prior={row["hyperparameter"]: row["value"]})
        setting = f"{row['hyperparameter']} = {row['value']:g}".replace("-", "−")
        for name in ("fdr", "tpr", "frobenius", "graph_f1"):
            values = read(study, "latent", name)
            judged = judge_number(values, row[name], 1, relative=name == "frobenius")
            yield "Sensitivity", setting, name, judged


def _example(read: Values) -> Iterator[_Entry]:
    for row in _records("single_data_set"):
        study = Study(row["scenario"])
        active = set(np.flatnonzero(study.data().beta))
        chosen = [set(one) for one in read(study, row["method"], "selected")]
        counts = {
            "true_positives": [len(one & active) for one in chosen],
            "false_positives": [len(one - active) for one in chosen],
            "false_negatives": [len(active - one) for one in chosen],
        }
        for name, values in counts.items():
            if not np.isnan(row[name]):
                judged = judge_number(values, row[name], 1, relative=True)
                label = name.replace("_", " ").capitalize()
                yield "One data set", METHODS[row["method"]].title, label, judged


def _prostate(runs: pd.DataFrame) -> Iterator[_Entry]:
    theirs, (X, _) = reported("prostate")["value"], load_prostate()
    exact = {
        "men": ("Men", len(X)),
        "shapiro_p": ("Shapiro–Wilk p", multivariate_shapiro(X).pvalue),
    }
    for name, (label, value) in exact.items():
        judged = judge_number([value] * len(runs), theirs[name], 1, relative=True)
        yield "Prostate", "The data", label, judged
    judged = judge_number(runs["geweke_mean"], theirs["mean_geweke_z"], 1)
    yield "Prostate", "BayesKnock", "geweke_mean", judged
    # A time on another machine, with another sampler, is listed but cannot be reproduced.
    yield "Prostate", "BayesKnock", "Minutes", judge_number([], theirs["minutes"], 1)
