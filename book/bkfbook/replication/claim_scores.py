"""Score each of the manuscript's claims, under every reading that was run."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from bkfbook.replication.claims import (
    Inequality,
    Values,
    prostate_claim,
    selects_as_reported,
    simulation_claims,
)
from bkfbook.replication.comparison import in_prose
from bkfbook.replication.prostate import COLUMNS, analysis
from bkfbook.replication.readings import OURS, Reading, family, locate, readings_of
from bkfbook.replication.scorecard import SOURCES, StoredRun, try_readings
from bkfbook.replication.verdicts import NOT_SCORED, account_for, judge_claim, overall_claim
from bkfpaper.study import Study

_MEANINGS = {
    "holds": ", so the claim holds",
    "fails": ", so the claim fails",
    "unclear": ", but the runs vary too much to settle the claim",
}


def score_claims(run: StoredRun, prostate: pd.DataFrame) -> pd.DataFrame:
    """A row for each claim: its ``part``, ``source`` and wording, its verdict and its account.

    ``verdict`` is that under our settings, and `account_for` gives the rule for ``account``.
    ``evidence`` says what we found, and ``fails_with`` names the other readings that oppose it.
    """
    tried = try_readings(run).query("metric == 'fdr' and data_sets > 1 and gives_row")
    given = set(zip(tried["scenario"], tried["variant"], tried["setting"], strict=True))
    rows = [
        _row(part, wording, list(_trials(run, test, given)))
        for part, claims in simulation_claims().items()
        for wording, test in claims
    ]
    for column, trials in try_prostate(prostate).query("distinct").groupby("subject", sort=False):
        rows.append(_row("Prostate", prostate_claim(str(column)), trials.to_dict("records")))
    kept = ["part", "source", "claim", "evidence", "smaller", "larger", "error", "verdict"]
    return pd.DataFrame(rows)[[*kept, "overall", "account", "reading", "detail", "fails_with"]]


def try_prostate(runs: pd.DataFrame) -> pd.DataFrame:
    """As `try_readings`, for each column of Table 4. ``runs`` comes from `prostate_runs`."""
    rows, seen = [], set()
    for column, method in COLUMNS.items():
        for reading in readings_of([method]):
            chosen = runs.get(column if reading == OURS else f"{column} with {reading.name}")
            if chosen is not None:
                trial = _trial(selects_as_reported(column, chosen), reading)
                labels = {"subject": column, "method": method, "setting": reading.setting}
                rows.append(
                    trial
                    | labels
                    | {
                        "variant": reading.method(method),
                        "usual": in_prose(sorted(Counter(chosen).most_common(1)[0][0])),
                        "gives_row": trial["verdict"] == "holds",
                        "distinct": analysis(reading, method) not in seen,
                    }
                )
                seen.add(analysis(reading, method))
    return pd.DataFrame(rows)


def rows_by_variant(run: StoredRun, prostate: pd.DataFrame) -> pd.DataFrame:
    """How many results in Tables 1, 2 and 4 each setting gives with each variant of each method.

    A result is a method's FDR and TPR in one design, or its prostate selection. ``given`` counts
    those that are matched, and ``run`` those that were run.
    """
    simulated = try_readings(run).query("metric == 'fdr' and data_sets > 1 and replicates > 0")
    rows = pd.concat([simulated, try_prostate(prostate)])
    groups = rows.groupby(["setting", "method", "variant"], sort=False)["gives_row"]
    return groups.agg(given="sum", run="size").reset_index()


def _trial(test: Inequality, reading: Reading) -> dict[str, Any]:
    labels = {"reading": reading.name, "omitted": reading.omitted, "found": test.found}
    return judge_claim(test.smaller, test.larger) | labels


def _trials(
    run: StoredRun, test: Callable[[Values], Inequality], given: set[tuple[str, str, str]]
) -> Iterator[dict[str, Any]]:
    """Test a claim under each reading that changes the rows which it reads, if they are stored.

    ``given`` has the scenario, study method and setting of each row of Table 1 or 2 that we match.
    """
    reads = []

    def recorded(study: Study, method: str, column: str) -> pd.Series:
        reads.append((study, method))
        return run.column(study, method, column)

    def sources(reading: Reading) -> list[tuple[str, str]]:
        return [locate(reading, *read) for read in reads]

    yield _trial(test(recorded), OURS)
    seen = [sources(OURS)]
    for reading in readings_of(method for _, method in reads):
        new = sources(reading)
        if new not in seen and all(len(run.rows(*read, reading)) for read in reads):
            seen.append(new)
            gives_row = all(
                (study.scenario, reading.method(family(method)), reading.setting) in given
                for (study, method), source, ours in zip(reads, new, seen[0], strict=True)
                if source != ours
            )
            trial = _trial(test(partial(run.column, reading=reading)), reading)
            yield trial | {"gives_row": gives_row}


def _row(part: str, wording: str, trials: list[Any]) -> dict[str, Any]:
    """A claim's account, with its evidence in words."""
    row = account_for(trials)
    found, verdict = row["found"], row["verdict"]
    if verdict == NOT_SCORED:
        evidence = "There are too few runs to judge this."
    else:
        evidence = f"{found[0].upper()}{found[1:]}{_MEANINGS[verdict]}."
    # Name the reading on which the account rests, or failing that, any under which the claim holds.
    holding = [one for one in trials if one["verdict"] == "holds" != verdict]
    for one in sorted(holding, key=lambda one: one["reading"] != row["reading"])[:1]:
        evidence += f" With {one['reading']}, {one['found']}{_MEANINGS['holds']}."
    sections = {"Newton": "Section 3.3", "choice of W": "Section 2.3"}
    return row | {
        "part": part,
        "source": next((sections[key] for key in sections if key in wording), SOURCES[part]),
        "claim": wording,
        "evidence": evidence,
        "overall": overall_claim(verdict, (one["verdict"] for one in trials)),
        "fails_with": "; ".join(one["reading"] for one in trials[1:] if one["verdict"] == "fails"),
    }
