"""The manuscript's claims about its results, each put as an inequality between two means."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import pandas as pd

from bkfbook.replication.comparison import in_prose
from bkfbook.replication.manuscript import reported
from bkfbook.replication.prostate import COLUMNS, analysis
from bkfbook.replication.readings import OURS, Reading, family, locate, readings_of
from bkfbook.replication.scorecard import SOURCES, StoredRun, try_readings
from bkfbook.replication.verdicts import (
    MARGIN,
    NOT_SCORED,
    account_for,
    judge_claim,
    overall_claim,
)
from bkfpaper.study import Study

Values = Callable[[Study, str, str], pd.Series]  # as `StoredRun.values`

_NAMES = {
    "latent": "BayesKnock",
    "knockoff_exact": "knockoff+",
    "knockoff_glasso": "knockoff+ with an estimated covariance",
    "lasso": "the lasso",
    "spike_slab": "spike-and-slab",
    "joint": "the Joint model",
    "nonlocal": "the non-local prior",
}
_PROSTATE_NAMES = {
    "Knockoff filter": "Knockoff+",
    "Lasso": "The lasso",
    "Joint": "The Joint model",
    "Non-local": "The non-local prior",
}
# W = β − β̃ is not among them. It misses negative effects by construction, so it is no test.
_STATISTICS = {
    "latent_squares": "W = β² − β̃²",
    "latent_dead_zone": "a W that is set to 0 when it is within ±0.25",
}
_MEANINGS = {
    "holds": ", so the claim holds",
    "fails": ", so the claim fails",
    "unclear": ", but the runs vary too much to settle the claim",
}


class _Test(NamedTuple):
    """What should be the smaller, what should be the larger, and what we found, in words."""

    smaller: Any
    larger: Any
    found: str


_Claim = tuple[str, Callable[[Values], _Test]]  # the wording, and its test on any reading's rows


def score_claims(run: StoredRun, prostate: pd.DataFrame) -> pd.DataFrame:
    """A row for each claim: its ``part``, ``source`` and wording, its verdict and its account.

    ``verdict`` is that under our settings, and `account_for` gives the rule for ``account``.
    ``evidence`` says what we found, and ``fails_with`` names the other readings that oppose it.
    """
    tried = try_readings(run).query("metric == 'fdr' and data_sets > 1 and gives_row")
    given = set(zip(tried["scenario"], tried["variant"], tried["setting"], strict=True))
    parts = {
        "Scenario 1": _small(Study("scenario1")),
        "Scenario 2": _small(Study("scenario2")),
        "Scenario 3": _large(Study("scenario3")),
        "Scenario 3, censored": _censored(Study("aft")),
        "Stability": _stability(),
        "Sensitivity": _sensitivity(Study("scenario2")),
    }
    rows = [
        _row(part, wording, list(_trials(run, test, given)))
        for part, claims in parts.items()
        for wording, test in claims
    ]
    for column, trials in try_prostate(prostate).query("distinct").groupby("subject", sort=False):
        wording = f"{_PROSTATE_NAMES.get(str(column), column)} selects {in_prose(_marked(column))}"
        rows.append(_row("Prostate", wording, trials.to_dict("records")))
    kept = ["part", "source", "claim", "evidence", "smaller", "larger", "error", "verdict"]
    return pd.DataFrame(rows)[[*kept, "overall", "account", "reading", "detail", "fails_with"]]


def try_prostate(runs: pd.DataFrame) -> pd.DataFrame:
    """As `try_readings`, for each column of Table 4. ``runs`` comes from `prostate_runs`."""
    rows, seen = [], set()
    for column, method in COLUMNS.items():
        for reading in readings_of([method]):
            chosen = runs.get(column if reading == OURS else f"{column} with {reading.name}")
            if chosen is not None:
                trial = _trial(_selects(chosen, _marked(column)), reading)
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


def distance_from_majority(selections: pd.Series) -> pd.Series:
    """How many variables each selection has or lacks, against those that most of them have."""
    votes = Counter(variable for one in selections for variable in one)
    majority = {variable for variable, count in votes.items() if 2 * count > len(selections)}
    return selections.map(lambda one: len(majority ^ set(one)))


def _trial(test: _Test, reading: Reading) -> dict[str, Any]:
    labels = {"reading": reading.name, "omitted": reading.omitted, "found": test.found}
    return judge_claim(test.smaller, test.larger) | labels


def _trials(
    run: StoredRun, test: Callable[[Values], _Test], given: set[tuple[str, str, str]]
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


def _symbol(name: str) -> str:
    return name.translate(str.maketrans("01", "₀₁"))


def _mean(values: pd.Series) -> str:
    return f"{values.mean():z.3f}".replace("-", "−")


def _below(first: pd.Series, second: pd.Series, sentence: str) -> _Test:
    """That the first mean is under the second. The sentence has a place for each."""
    first, second = first.align(second, join="inner")
    return _Test(first, second, sentence.format(_mean(first), _mean(second)))


def _alike(first: pd.Series, second: pd.Series, sentence: str) -> _Test:
    """That two means are within the margin of each other."""
    first, second, found = _below(first, second, sentence)
    difference = first - second
    gap = -difference if difference.mean() < 0 else difference
    return _Test(gap, MARGIN, f"{found} (a gap of {_mean(gap)}; we allow {MARGIN:g})")


def _never(happens: pd.Series, event: str) -> _Test:
    return _Test(happens, MARGIN, f"{event} in {happens.sum():.0f} of {len(happens)} data sets")


# Each test below takes the rows last, so that a claim can be tested under any reading.


def _fdr(study: Study, method: str, under: bool, values: Values) -> _Test:
    fdr = values(study, method, "fdr")
    side = "above" if fdr.mean() > study.q else "within"
    found = f"the FDR of {_NAMES[method]} is {_mean(fdr)}, {side} the target of {study.q:g}"
    return _Test(fdr, study.q, found) if under else _Test(study.q, fdr, found)


def _finds_less(study: Study, first: str, second: str, values: Values) -> _Test:
    low, high = values(study, first, "tpr").align(values(study, second, "tpr"), join="inner")
    found = f"{_NAMES[first]} finds {low.mean():.0%} of the active variables"
    return _Test(low, high, f"{found} and {_NAMES[second]} finds {high.mean():.0%}")


def _as_good(study: Study, values: Values) -> _Test:
    """The manuscript says that BayesKnock "performs as well", so to do better is no failure."""
    rival, own, found = _finds_less(study, "knockoff_exact", "latent", values)
    return _Test(rival - own, MARGIN, found)


def _same_mcc(study: Study, rival: str, values: Values) -> _Test:
    sentence = f"the MCC is {{}} for BayesKnock and {{}} for {_NAMES[rival]}"
    return _alike(values(study, "latent", "mcc"), values(study, rival, "mcc"), sentence)


def _varies_less(study: Study, values: Values) -> _Test:
    own, rival = values(study, "latent", "tpr").align(
        values(study, "knockoff_exact", "tpr"), join="inner"
    )
    found = (
        f"the standard deviation of the TPR is {own.std():.2f} for BayesKnock and "
        f"{rival.std():.2f} for knockoff+"
    )
    return _Test((own - own.mean()) ** 2, (rival - rival.mean()) ** 2, found)


def _rules_agree(study: Study, values: Values) -> _Test:
    median, newton = values(study, "spike_slab", "selected").align(
        values(study, "spike_slab_bfdr", "selected"), join="inner"
    )
    return _never(median != newton, "the two rules select different variables")


def _newton_is_empty(study: Study, values: Values) -> _Test:
    selects = values(study, "spike_slab_bfdr", "selected").map(bool)
    return _never(selects, "it selects at least one variable")


def _harmed_less(study: Study, rival: str, values: Values) -> _Test:
    own, other = (
        values(Study("scenario3"), method, "mcc") - values(study, method, "mcc")
        for method in ("latent", rival)
    )
    own, other = own.dropna().align(other.dropna(), join="inner")
    changes = [
        f"{'raises' if lost.mean() < 0 else 'lowers'} the MCC of {name} by {abs(lost.mean()):.3f}"
        for lost, name in ((own, "BayesKnock"), (other, _NAMES[rival]))
    ]
    return _Test(own, other, f"censoring {in_prose(changes)}")


def _more_stable(study: Study, values: Values) -> _Test:
    sentence = (
        "on one data set, a seed's selection differs from that of most seeds by {} variables on "
        "average for BayesKnock and by {} for knockoff+"
    )
    ours, single = (
        distance_from_majority(values(study, method, "selected"))
        for method in ("latent", "knockoff_exact")
    )
    return _below(ours, single, sentence)


def _insensitive(study: Study, others: dict[str, tuple[Study, str]], values: Values) -> _Test:
    """That none of the other studies and methods, each under its label, changes the MCC much."""
    base, sentence = values(study, "latent", "mcc"), "the largest change in the MCC is"
    tests = [
        _alike(base, values(*other, "mcc"), f"{sentence} {label}, from {{}} to {{}}")
        for label, other in others.items()
    ]
    return max(tests, key=lambda one: one.smaller.mean() if len(one.smaller) else float("inf"))


def _worse_graph(study: Study, v0: float, values: Values) -> _Test:
    return _below(
        values(study.replace(prior={"v0": v0}), "latent", "graph_f1"),
        values(study, "latent", "graph_f1"),
        f"the graph's F1 is {{}} at v₀ = {v0:g} and {{}} at the preset's v₀",
    )


def _everywhere(study: Study) -> list[_Claim]:
    return [
        ("BayesKnock's FDR is under q", partial(_fdr, study, "latent", True)),
        ("The lasso's FDR is over q", partial(_fdr, study, "lasso", False)),
        (
            "BayesKnock's TPR varies less between data sets than that of knockoff+",
            partial(_varies_less, study),
        ),
        ("BayesKnock and the Joint model have a similar MCC", partial(_same_mcc, study, "joint")),
    ]


def _small(study: Study) -> Iterator[_Claim]:
    yield from _everywhere(study)
    yield (
        "BayesKnock and spike-and-slab have a similar MCC",
        partial(_same_mcc, study, "spike_slab"),
    )
    weaker = partial(_finds_less, study, "knockoff_exact", "latent")
    yield "Knockoff+ has a lower TPR than BayesKnock", weaker
    if study.scenario == "scenario2":
        estimated = partial(_fdr, study, "knockoff_glasso", False)
        yield "With an estimated covariance, the FDR of knockoff+ is over q", estimated
    yield (
        "For spike-and-slab, Newton's rule selects the same variables as the median rule",
        partial(_rules_agree, study),
    )


def _rivals(study: Study) -> list[_Claim]:
    return [
        ("Spike-and-slab's FDR is over q", partial(_fdr, study, "spike_slab", False)),
        (
            "Spike-and-slab has a higher TPR than BayesKnock",
            partial(_finds_less, study, "latent", "spike_slab"),
        ),
        ("The Joint model's FDR is over q", partial(_fdr, study, "joint", False)),
        ("The non-local prior's FDR is under q", partial(_fdr, study, "nonlocal", True)),
        (
            "The non-local prior has a lower TPR than BayesKnock",
            partial(_finds_less, study, "nonlocal", "latent"),
        ),
    ]


def _large(study: Study) -> Iterator[_Claim]:
    yield from _everywhere(study)
    yield "BayesKnock's TPR is as good as that of knockoff+", partial(_as_good, study)
    yield from _rivals(study)
    yield "For spike-and-slab, Newton's rule selects no variables", partial(_newton_is_empty, study)


def _censored(study: Study) -> Iterator[_Claim]:
    yield "BayesKnock's FDR is under q", partial(_fdr, study, "latent", True)
    yield from _rivals(study)
    for method in ("spike_slab", "joint", "nonlocal"):
        wording = f"Censoring harms BayesKnock less than it harms {_NAMES[method]}"
        yield wording, partial(_harmed_less, study, method)


def _stability() -> Iterator[_Claim]:
    for number in (2, 3):
        yield (
            f"In Scenario {number}, BayesKnock's selection is more stable than that of knockoff+",
            partial(_more_stable, Study(f"scenario{number}", same_data=True)),
        )


def _sensitivity(study: Study) -> Iterator[_Claim]:
    settings = reported("sensitivity").index
    for name in settings.unique(0):
        others = {
            f"at {_symbol(key)} = {value:g}".replace("-", "−"): (
                study.replace(prior={key: value}),
                "latent",
            )
            for key, value in settings
            if key == name
        }
        wording = f"The selection is not sensitive to {_symbol(name)}"
        yield wording, partial(_insensitive, study, others)
    v0 = max(value for key, value in settings if key == "v0")
    yield "A large v₀ makes the estimated graph worse", partial(_worse_graph, study, v0)
    # The manuscript does not say which other statistics it tried.
    others = {f"with {name}": (study, method) for method, name in _STATISTICS.items()}
    yield "The selection is not sensitive to the choice of W", partial(_insensitive, study, others)


@cache
def _marked(column: Any) -> list[str]:
    """The variables that a column of Table 4 selects."""
    marks = reported("prostate_selection")[column]
    return list(marks.index[marks == 1])


def _selects(chosen: pd.Series, theirs: list[str]) -> _Test:
    """That most seeds give the manuscript's set."""
    matches = [one == set(theirs) for one in chosen]
    found = f"we get that selection with {sum(matches) or 'none'} of {len(chosen)} seeds"
    if not all(matches):
        others = Counter(one for one in chosen if one != set(theirs))
        usual = sorted(others.most_common(1)[0][0])
        often = "mostly " if len(others) > 1 else ""
        found += f" ({'the others' if any(matches) else 'they'} {often}select {in_prose(usual)})"
    return _Test(0.5, matches, found)
