"""Each number that the manuscript reports, beside ours under every reading that was run."""

from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bkfbook.notebook.results import book_folder
from bkfbook.replication.comparison import HEADINGS
from bkfbook.replication.manuscript import reported
from bkfbook.replication.prostate import prostate_runs
from bkfbook.replication.readings import OURS, Reading, locate, readings_of
from bkfbook.replication.runs import FULL
from bkfbook.replication.verdicts import (
    DEPENDS,
    MATCHES,
    NAMED,
    NOT_SCORED,
    UNDECIDABLE,
    account_for,
    judge_number,
)
from bkfpaper.inputs.assumptions import multivariate_shapiro
from bkfpaper.inputs.bundled import load_prostate
from bkfpaper.study import METHODS, SCENARIOS, Study, store
from bkfpaper.study.runner import as_frame
from bkfpaper.study.store.freshness import require_current

__all__ = ["StoredRun", "prostate_runs", "score_numbers", "try_readings"]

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

_GRAPH = ("frobenius", "graph_f1")
_COUNTS = ("true_positives", "false_positives", "false_negatives")


class StoredRun:
    """Reads stored replicates, and computes none. ``counts`` says how many it has found."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = book_folder() / "data" / "results" if folder is None else folder
        self._rows: dict[str, dict[store.Key, store.Row]] = {}
        self._frames: dict[tuple[str, str], pd.DataFrame] = {}
        self.counts: dict[tuple[str, str], int] = {}

    def values(self, study: Study, method: str, column: str) -> pd.Series:
        """One column by replicate, which is empty if it is not stored. Stale rows are refused."""
        require_current(self._folder, study, self._stored(study, method))
        return self.column(study, method, column)

    def column(self, study: Study, method: str, column: str, reading: Reading = OURS) -> pd.Series:
        """As `values`, from the rows that `rows` gives."""
        rows = self.rows(study, method, reading)
        return rows[column] if len(rows) else pd.Series(dtype=float)

    def rows(self, study: Study, method: str, reading: Reading = OURS) -> pd.DataFrame:
        """The rows that stand for a study and a method under a reading, indexed by replicate.

        They are not probed for staleness, which would be slow for so many readings. The project's
        tests probe every stored row.
        """
        key = locate(reading, study, method)
        if key not in self._frames:
            rows = as_frame(self._stored(reading.study(study, method), key[1]).values())
            if len(rows):
                rows, self.counts[key] = rows.set_index("replicate"), len(rows)
            self._frames[key] = rows
        return self._frames[key]

    def _stored(self, study: Study, method: str) -> dict[store.Key, store.Row]:
        name = study.file_name
        if name not in self._rows:
            self._rows[name] = store.read_rows(self._folder, study)
        return {key: row for key, row in self._rows[name].items() if key[1] == method}


class _Line(NamedTuple):
    """Numbers that the manuscript reports together, for one method in one study."""

    part: str
    subject: str
    study: Study
    method: str
    theirs: dict[str, float]
    sd: dict[str, float] = {}
    data_sets: int = FULL


def score_numbers(run: StoredRun, prostate: pd.DataFrame | None = None) -> pd.DataFrame:
    """The account of every number in the manuscript, for the scorecard and the results pages alike.

    A row has a number's ``part``, ``source``, ``subject`` and ``quantity``, and the same in code as
    ``scenario``, ``method`` and ``metric``. So ``.query("source == 'Table 2'")`` picks out a table.
    ``theirs`` is the manuscript's value, and ``ours`` and ``verdict`` are those under our settings.
    `account_for` gives the rule for ``account`` and its further columns. The numbers about the
    prostate data are listed only if ``prostate``, from `prostate_runs`, is given.
    """
    tried = try_readings(run).query("distinct")
    records, groups = tried.to_dict("records"), tried.groupby(["part", "subject", "quantity"])
    trials: list[Any] = [
        [records[i] for i in at] for at in sorted(map(list, groups.indices.values()))
    ]
    trials += [] if prostate is None else [[one] for one in _prostate(prostate)]
    numbers = pd.DataFrame(map(account_for, trials))
    depends = numbers["account"].isin([NAMED, UNDECIDABLE])
    numbers["overall"] = numbers["verdict"].mask(depends, DEPENDS)
    return numbers.drop(columns=["setting", "variant", "omitted", "distinct"])


def try_readings(run: StoredRun) -> pd.DataFrame:
    """A row for each simulated number under our settings, and under each reading that was run.

    ``gives_row`` says whether the reading matches the method's FDR and TPR together. For a number
    about the graph it must match the graph's numbers too, and for the single data set every count.
    ``distinct`` is false where a reading cannot affect the method, and so repeats an earlier one.
    """
    order = list(SOURCES).index
    return pd.DataFrame(sorted(_all_trials(run), key=lambda trial: order(trial["part"])))


@lru_cache(maxsize=1)
def _all_trials(run: StoredRun) -> list[dict[str, Any]]:
    return [trial for line in _lines() for trial in _trials(run, line)]


def _lines() -> Iterator[_Line]:
    graphs, sensitivity = reported("fit").to_dict("index"), reported("sensitivity")
    for (scenario, method), rows in reported("selection").groupby(level=[0, 1], sort=False):
        theirs, sd = (rows.droplevel([0, 1])[column].to_dict() for column in ("mean", "sd"))
        theirs |= graphs.get(scenario, {}) if method == "latent" else {}
        part = SCENARIOS[scenario].title
        yield _Line(part, METHODS[method].title, Study(scenario), method, theirs, sd)
    for (name, value), theirs in sensitivity.to_dict("index").items():
        setting = f"{name} = {value:g}".replace("-", "−")
        study = Study("scenario2", prior={name: value})
        yield _Line("Sensitivity", setting, study, "latent", theirs, data_sets=1)
    for (scenario, method), counts in reported("single_data_set").iterrows():
        title, theirs = METHODS[method].title, counts.dropna().to_dict()
        yield _Line("One data set", title, Study(scenario), method, theirs, data_sets=1)


def _trials(run: StoredRun, line: _Line) -> Iterator[dict[str, Any]]:
    seen = set()
    for reading in readings_of([line.method]):
        rows = run.rows(line.study, line.method, reading)
        if rows.empty and reading != OURS:
            continue
        judged = {name: _judge(run, line, name, reading) for name in line.theirs}
        source = locate(reading, line.study, line.method)
        for name, trial in judged.items():
            together = [*_COUNTS, "fdr", "tpr", *(_GRAPH if name in _GRAPH else ())]
            verdicts = {judged[one]["verdict"] for one in together if one in judged}
            about_graph = line.part != "Sensitivity" and name in (*_GRAPH, "geweke_mean")
            part = "Graph and convergence" if about_graph else line.part
            yield trial | {
                **_labels(part, line.part if about_graph else line.subject, name),
                "scenario": line.study.scenario,
                "method": line.method,
                "reading": reading.name,
                "setting": reading.setting,
                "variant": reading.method(line.method),
                "omitted": reading.omitted,
                "replicates": len(rows),
                "data_sets": line.data_sets,
                "gives_row": "differs" not in verdicts and not verdicts.isdisjoint(MATCHES),
                "distinct": source not in seen,
            }
        seen.add(source)


def _judge(run: StoredRun, line: _Line, name: str, reading: Reading) -> dict[str, Any]:
    if name in _COUNTS:
        active = _active(line.study)
        chosen = [set(one) for one in run.column(line.study, line.method, "selected", reading)]
        sizes = [(len(one & active), len(one - active), len(active - one)) for one in chosen]
        values: Any = [size[_COUNTS.index(name)] for size in sizes]
    else:  # The graph's chain does not depend on y, so it is the same under either sampler.
        source = Reading(reading.setting) if name in (*_GRAPH, "geweke_mean") else reading
        values = run.column(line.study, line.method, name, source)
    sd, relative = line.sd.get(name, np.nan), name in ("frobenius", *_COUNTS)
    judged = judge_number(values, line.theirs[name], line.data_sets, sd, relative, FULL)
    # A Geweke score describes a sampler, and ours is not the manuscript's.
    return judged | {"verdict": NOT_SCORED} if name == "geweke_mean" else judged


@cache
def _active(study: Study) -> set[int]:
    return set(np.flatnonzero(study.data().beta))


def _labels(part: str, subject: str, name: str) -> dict[str, str]:
    return {
        "part": part,
        "source": "Section 4" if part == "Prostate" else SOURCES[part],
        "subject": subject,
        "quantity": HEADINGS.get(name, name[0].upper() + name[1:].replace("_", " ")),
        "metric": name,
    }


def _prostate(runs: pd.DataFrame) -> Iterator[dict[str, Any]]:
    theirs, (X, _) = reported("prostate")["value"], load_prostate()
    exact = {
        "men": ("men", len(X)),
        "shapiro_p": ("Shapiro–Wilk p", multivariate_shapiro(X).pvalue),
    }
    for name, (label, value) in exact.items():
        judged = judge_number([value] * len(runs), theirs[name], 1, relative=True)
        yield _labels("Prostate", "The data", label) | judged
    judged = judge_number(runs["geweke_mean"], theirs["mean_geweke_z"], 1)
    yield _labels("Prostate", "BayesKnock", "geweke_mean") | judged | {"verdict": NOT_SCORED}
    # A time on another machine, with another sampler, is listed but cannot be reproduced.
    yield _labels("Prostate", "BayesKnock", "minutes") | judge_number([], theirs["minutes"], 1)
