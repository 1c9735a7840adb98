"""The manuscript's claims about its results, each put as an inequality between two means.

``claim_scores.py`` judges them.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import pandas as pd

from bkfbook.replication.comparison import in_prose
from bkfbook.replication.manuscript import reported
from bkfbook.replication.verdicts import MARGIN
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


class Inequality(NamedTuple):
    """What should be the smaller, what should be the larger, and what we found, in words."""

    smaller: Any
    larger: Any
    found: str


# A claim's wording, and its test on any reading's rows.
_Claim = tuple[str, Callable[[Values], Inequality]]


def simulation_claims() -> dict[str, list[_Claim]]:
    """The claims about each part of the simulations."""
    estimated = (
        "With an estimated covariance, the FDR of knockoff+ is over q",
        partial(_fdr, Study("scenario2"), "knockoff_glasso", False),
    )
    return {
        "Scenario 1": _small(Study("scenario1")),
        "Scenario 2": _small(Study("scenario2"), estimated),
        "Scenario 3": _large(Study("scenario3")),
        "Scenario 3, censored": _censored(Study("aft")),
        "Stability": [_stability(2), _stability(3)],
        "Sensitivity": list(_sensitivity(Study("scenario2"))),
    }


def prostate_claim(column: str) -> str:
    """What a column of Table 4 claims, in words."""
    return f"{_PROSTATE_NAMES.get(column, column)} selects {in_prose(_marked(column))}"


def selects_as_reported(column: str, chosen: pd.Series) -> Inequality:
    """That most seeds give the set that a column of Table 4 selects."""
    theirs = set(_marked(column))
    matches = [one == theirs for one in chosen]
    found = f"we get that selection with {sum(matches) or 'none'} of {len(chosen)} seeds"
    if not all(matches):
        others = Counter(one for one in chosen if one != theirs)
        usual = sorted(others.most_common(1)[0][0])
        often = "mostly " if len(others) > 1 else ""
        found += f" ({'the others' if any(matches) else 'they'} {often}select {in_prose(usual)})"
    return Inequality(0.5, matches, found)


def distance_from_majority(selections: pd.Series) -> pd.Series:
    """How many variables each selection has or lacks, against those that most of them have."""
    votes = Counter(variable for one in selections for variable in one)
    majority = {variable for variable, count in votes.items() if 2 * count > len(selections)}
    return selections.map(lambda one: len(majority ^ set(one)))


def _symbol(name: str) -> str:
    return name.translate(str.maketrans("01", "₀₁"))


def _mean(values: pd.Series) -> str:
    return f"{values.mean():z.3f}".replace("-", "−")


def _below(first: pd.Series, second: pd.Series, sentence: str) -> Inequality:
    """That the first mean is under the second. The sentence has a place for each."""
    first, second = first.align(second, join="inner")
    return Inequality(first, second, sentence.format(_mean(first), _mean(second)))


def _alike(first: pd.Series, second: pd.Series, sentence: str) -> Inequality:
    """That two means are within the margin of each other."""
    first, second, found = _below(first, second, sentence)
    difference = first - second
    gap = -difference if difference.mean() < 0 else difference
    return Inequality(gap, MARGIN, f"{found} (a gap of {_mean(gap)}; we allow {MARGIN:g})")


def _never(happens: pd.Series, event: str) -> Inequality:
    return Inequality(
        happens, MARGIN, f"{event} in {happens.sum():.0f} of {len(happens)} data sets"
    )


# Each test below takes the rows last, so that a claim can be tested under any reading.


def _fdr(study: Study, method: str, under: bool, values: Values) -> Inequality:
    fdr = values(study, method, "fdr")
    side = "above" if fdr.mean() > study.q else "within"
    found = f"the FDR of {_NAMES[method]} is {_mean(fdr)}, {side} the target of {study.q:g}"
    return Inequality(fdr, study.q, found) if under else Inequality(study.q, fdr, found)


def _finds_less(study: Study, first: str, second: str, values: Values) -> Inequality:
    low, high = values(study, first, "tpr").align(values(study, second, "tpr"), join="inner")
    found = f"{_NAMES[first]} finds {low.mean():.0%} of the active variables"
    return Inequality(low, high, f"{found} and {_NAMES[second]} finds {high.mean():.0%}")


def _as_good(study: Study, values: Values) -> Inequality:
    """The manuscript says that BayesKnock "performs as well", so to do better is no failure."""
    rival, own, found = _finds_less(study, "knockoff_exact", "latent", values)
    return Inequality(rival - own, MARGIN, found)


def _same_mcc(study: Study, rival: str, values: Values) -> Inequality:
    sentence = f"the MCC is {{}} for BayesKnock and {{}} for {_NAMES[rival]}"
    return _alike(values(study, "latent", "mcc"), values(study, rival, "mcc"), sentence)


def _varies_less(study: Study, values: Values) -> Inequality:
    own, rival = values(study, "latent", "tpr").align(
        values(study, "knockoff_exact", "tpr"), join="inner"
    )
    found = (
        f"the standard deviation of the TPR is {own.std():.2f} for BayesKnock and "
        f"{rival.std():.2f} for knockoff+"
    )
    return Inequality((own - own.mean()) ** 2, (rival - rival.mean()) ** 2, found)


def _rules_agree(study: Study, values: Values) -> Inequality:
    median, newton = values(study, "spike_slab", "selected").align(
        values(study, "spike_slab_bfdr", "selected"), join="inner"
    )
    return _never(median != newton, "the two rules select different variables")


def _newton_is_empty(study: Study, values: Values) -> Inequality:
    selects = values(study, "spike_slab_bfdr", "selected").map(bool)
    return _never(selects, "it selects at least one variable")


def _harmed_less(study: Study, rival: str, values: Values) -> Inequality:
    own, other = (
        values(Study("scenario3"), method, "mcc") - values(study, method, "mcc")
        for method in ("latent", rival)
    )
    own, other = own.dropna().align(other.dropna(), join="inner")
    changes = [
        f"{'raises' if lost.mean() < 0 else 'lowers'} the MCC of {name} by {abs(lost.mean()):.3f}"
        for lost, name in ((own, "BayesKnock"), (other, _NAMES[rival]))
    ]
    return Inequality(own, other, f"censoring {in_prose(changes)}")


def _more_stable(study: Study, values: Values) -> Inequality:
    sentence = (
        "on one data set, a seed's selection differs from that of most seeds by {} variables on "
        "average for BayesKnock and by {} for knockoff+"
    )
    ours, single = (
        distance_from_majority(values(study, method, "selected"))
        for method in ("latent", "knockoff_exact")
    )
    return _below(ours, single, sentence)


def _insensitive(study: Study, others: dict[str, tuple[Study, str]], values: Values) -> Inequality:
    """That none of the other studies and methods, each under its label, changes the MCC much."""
    base, sentence = values(study, "latent", "mcc"), "the largest change in the MCC is"
    tests = [
        _alike(base, values(*other, "mcc"), f"{sentence} {label}, from {{}} to {{}}")
        for label, other in others.items()
    ]
    return max(tests, key=lambda one: one.smaller.mean() if len(one.smaller) else float("inf"))


def _worse_graph(study: Study, v0: float, values: Values) -> Inequality:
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


def _small(study: Study, *own: _Claim) -> list[_Claim]:
    """The claims that Scenarios 1 and 2 share, with any of the scenario's own."""
    return [
        *_everywhere(study),
        (
            "BayesKnock and spike-and-slab have a similar MCC",
            partial(_same_mcc, study, "spike_slab"),
        ),
        (
            "Knockoff+ has a lower TPR than BayesKnock",
            partial(_finds_less, study, "knockoff_exact", "latent"),
        ),
        *own,
        (
            "For spike-and-slab, Newton's rule selects the same variables as the median rule",
            partial(_rules_agree, study),
        ),
    ]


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


def _large(study: Study) -> list[_Claim]:
    return [
        *_everywhere(study),
        ("BayesKnock's TPR is as good as that of knockoff+", partial(_as_good, study)),
        *_rivals(study),
        (
            "For spike-and-slab, Newton's rule selects no variables",
            partial(_newton_is_empty, study),
        ),
    ]


def _censored(study: Study) -> list[_Claim]:
    harms = [
        (
            f"Censoring harms BayesKnock less than it harms {_NAMES[method]}",
            partial(_harmed_less, study, method),
        )
        for method in ("spike_slab", "joint", "nonlocal")
    ]
    return [
        ("BayesKnock's FDR is under q", partial(_fdr, study, "latent", True)),
        *_rivals(study),
        *harms,
    ]


def _stability(number: int) -> _Claim:
    return (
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
def _marked(column: str) -> list[str]:
    """The variables that a column of Table 4 selects."""
    marks = reported("prostate_selection")[column]
    return list(marks.index[marks == 1])
