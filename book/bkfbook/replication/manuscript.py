"""The numbers that the manuscript reports, as transcribed in ``data/manuscript``."""

import pandas as pd

from bkfpaper.inputs.bundled import sources_root
from bkfpaper.inputs.checks import check_choice

_KEYS = {
    "design": ["quantity"],
    "selection": ["scenario", "method", "metric"],
    "fit": ["scenario"],
    "single_data_set": ["scenario", "method"],
    "sensitivity": ["hyperparameter", "value"],
    "prostate": ["quantity"],
    "prostate_selection": ["variable"],
}
_TABLES = {"scenario1": 1, "scenario2": 1, "scenario3": 1, "aft": 2, "sensitivity": 3}


def table_of(study: str) -> str:
    """Where the manuscript reports a scenario, or ``"sensitivity"``, in words for a sentence."""
    check_choice("study", study, tuple(_TABLES))
    return f"the manuscript's Table {_TABLES[study]}"


def reported(name: str) -> pd.DataFrame:
    """One of the manuscript's tables, indexed by its keys. ``data/README.md`` describes them."""
    check_choice("table", name, tuple(_KEYS))
    return pd.read_csv(
        sources_root() / "data" / "manuscript" / f"{name}.csv", index_col=_KEYS[name]
    )


def reported_selection(scenario: str) -> pd.DataFrame:
    """A scenario's results, laid out as `bkfpaper.study.summarise` lays out ours."""
    rows = reported("selection").reset_index()
    check_choice("scenario", scenario, tuple(rows["scenario"].unique()))
    rows = rows[rows["scenario"] == scenario]
    rows = rows.assign(se=rows["sd"] / reported("design")["value"]["replicates"] ** 0.5)
    wide = rows.pivot(index="method", columns="metric", values=["mean", "sd", "se"])
    return wide.swaplevel(axis=1).loc[rows["method"].unique(), list(rows["metric"].unique())]
